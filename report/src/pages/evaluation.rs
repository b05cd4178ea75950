//! The report of `eval`.

use cacheplan_solver_core::figures::{FigureSet, HasFigures};
use cacheplan_solver_core::{Metrics, Model, Options};
use rayon::prelude::*;

use super::assumptions::assumptions;
use super::chart::{Bar, COLOURS, LineChart, Scale, Series, bars};
use super::page::Page;
use super::{day, fleet, response};
use crate::Basis;
use crate::views;
use crate::views::figure::{Unit, capitalized, label, unit_of};
use cacheplan_scenario::human::percent;

const STEPS: u32 = 60;
const MOST_STATE_BARS: usize = 20;

/// The page for the `metrics` of the scenario in `basis`.
pub fn evaluation_page(basis: &Basis<'_>, metrics: &Metrics) -> String {
    let view = views::evaluation(basis, metrics);
    let model = &basis.scenario.model;
    let mut page = Page::new("eval", &view.answer);
    view.remarks.iter().for_each(|remark| page.paragraph(remark));
    page.warnings(&basis.warnings);
    if let (Model::Cluster(cluster), Metrics::Cluster(metrics)) = (model, metrics) {
        fleet::assignment(&mut page, cluster, metrics);
        view.tables.iter().for_each(|(_, table)| page.table(table));
        day::through_the_day(&mut page, basis, cluster);
        fleet::utilization(&mut page, cluster, metrics);
        response::latency_against_load(&mut page, cluster, metrics, None);
        response::hit_ratio_curves(&mut page, cluster, metrics);
    } else {
        for (title, table) in &view.tables {
            page.heading(&capitalized(title));
            page.table(table);
        }
        match metrics {
            Metrics::Ctmc(chain) => likeliest_states(&mut page, &chain.states, &chain.steady),
            _ => _ = sensitivity(&mut page, basis, &metrics.figures()),
        }
    }
    assumptions(&mut page, basis, model);
    page.finish()
}

fn likeliest_states(page: &mut Page, names: &[String], probabilities: &[f64]) {
    let mut states: Vec<_> = names.iter().zip(probabilities).collect();
    states.sort_by(|a, b| b.1.total_cmp(a.1));
    let bar =
        |(name, &probability): (&String, &f64)| Bar::plain(name.clone(), probability, COLOURS[0], percent(probability));
    page.heading("The likeliest states in the long run");
    page.html(&bars(&states.into_iter().take(MOST_STATE_BARS).map(bar).collect::<Vec<_>>(), None));
}

/// The model's main figures, from none to twice its rate, or its elapsed time for a warm-up.
fn sensitivity(page: &mut Page, basis: &Basis<'_>, figures: &FigureSet) -> Option<()> {
    let model = &basis.scenario.model;
    let (key, now, fields) = match model {
        Model::Queue(queue) => {
            ("rate", queue.rate, ["mean_latency", if queue.slots.is_some() { "blocking" } else { "wait_probability" }])
        }
        Model::Link(link) => ("rate", link.rate, ["mean_latency", "utilization"]),
        Model::Hierarchy(hierarchy) => ("rate", hierarchy.rate, ["mean_latency", "max_utilization"]),
        Model::Coherence(coherence) => ("rate", coherence.rate, ["mean_latency", "hit_ratio"]),
        Model::Consistency(consistency) => ("rate", consistency.rate, ["message_rate", "stale_ratio"]),
        Model::Warmup(warmup) => ("elapsed", warmup.elapsed, ["origin_rate", "miss_ratio"]),
        _ => return None,
    };
    let path = format!("{}.{key}", model.name());
    let key = basis.scenario.key(&path).ok().filter(|_| now > 0.0)?;
    let x = Scale::linear(0.0, 2.0 * now, unit_of(key.kind()));
    let evaluate = |step: u32| {
        let (value, mut varied) = (x.at(f64::from(step) / f64::from(STEPS)), model.clone());
        key.apply(&mut varied, value);
        if let Model::Queue(queue) = &mut varied {
            (queue.step_rate, queue.elapsed) = (None, None);
        }
        Some((value, varied.evaluate(Options::default().with_percentiles(false)).ok()?.figures()))
    };
    let runs: Vec<_> = (0..=STEPS).into_par_iter().filter_map(evaluate).collect();
    let chart = |field: &str| {
        let points: Vec<(f64, Option<f64>)> = runs.iter().map(|(value, run)| (*value, run.number(field))).collect();
        let unit = figures.get(field).map_or(Unit::Plain, |figure| figure.unit);
        let y = Scale::for_metric(points.iter().map(|point| point.1), unit);
        let series = vec![Series { name: String::new(), colour: COLOURS[0], points }];
        LineChart {
            marks: vec![(now, "as given".into())],
            ..LineChart::new(capitalized(&label(field)), &path, x.clone(), y, series)
        }
        .draw()
    };
    page.heading(&format!("Against {path}"));
    page.charts("pair", fields.map(chart));
    Some(())
}
