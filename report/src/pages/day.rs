//! A cluster through the time of its logs.

use cacheplan_scenario::human::{number, time};
use cacheplan_solver_core::cluster::{Cluster, Step};

use super::chart::{COLOURS, GREY, LineChart, Scale, Series};
use super::page::Page;
use crate::Basis;
use crate::views::figure::Unit;

/// A line: its name, its colour, its steps and the figure that it shows.
type Line<'a> = (String, &'static str, &'a [Step], fn(&Step) -> Option<f64>);

/// Draws the course in `basis`, which is that of `cluster`, with today's beside it.
pub fn through_the_day(page: &mut Page, basis: &Basis<'_>, cluster: &Cluster) {
    let Some(course) = basis.course.filter(|course| course.timeline.len() > 1) else { return };
    let (steps, seconds) = (&course.timeline[..], course.step_seconds);
    let scaled =
        if cluster.load == 1.0 { String::new() } else { format!(", at {} times the load", number(cluster.load)) };
    let own = format!("{}{scaled}", if basis.is_planned { "the plan" } else { "predicted" });
    let (today, before) = match basis.configured_course {
        Some(configured) => (format!("as configured{scaled}"), &configured.timeline[..]),
        None => ("today, as logged".into(), basis.observed_timeline),
    };
    let x = Scale::clock(steps[0].start, steps[steps.len() - 1].start + seconds);
    let chart = |title: &str, unit: Unit, lines: Vec<Line<'_>>| {
        let series = lines.into_iter().filter(|(.., steps, figure)| steps.iter().any(|step| figure(step).is_some()));
        let series = series.map(|(name, colour, steps, figure)| Series {
            name,
            colour,
            points: steps.iter().map(|step| (step.start + 0.5 * seconds, figure(step))).collect(),
        });
        let series: Vec<Series> = series.collect();
        let highest = series.iter().flat_map(|line| &line.points).filter_map(|point| point.1).fold(0.0, f64::max);
        LineChart::new(title, x.clock_title(), x.clone(), Scale::up_to(highest, unit), series).draw()
    };
    let pair = |figure: fn(&Step) -> Option<f64>| {
        vec![(today.clone(), GREY, before, figure), (own.clone(), COLOURS[0], steps, figure)]
    };
    let mut requests = pair(|step: &Step| Some(step.origin_rate));
    requests.push((format!("all requests{scaled}"), COLOURS[1], steps, |step| Some(step.rate)));

    page.heading("Through the day");
    let source = if course.is_replayed { "a replay of the logs" } else { "the sites' daily shapes, by the formulas" };
    page.paragraph(format!("Each point is the mean of {}, from {source}.", time(seconds)));
    page.charts(
        "pair",
        [
            chart("Hit ratio", Unit::Share, pair(|step| Some(step.hit_ratio))),
            chart("Requests that reach the origins", Unit::Rate, requests),
            chart("Mean latency", Unit::Time, pair(|step| step.mean_latency)),
            chart("p99 latency", Unit::Time, pair(|step| step.p99_latency)),
        ],
    );
}
