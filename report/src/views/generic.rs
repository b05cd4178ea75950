//! Any other model's results, laid out from their figures, so that a new model needs no view of its own.

use cacheplan_solver_core::Metrics;
use cacheplan_solver_core::ctmc::CtmcMetrics;
use cacheplan_solver_core::figures::{Figure, FigureSet, HasFigures, Value};

use super::View;
use super::figure::{capitalized, label, show};
use crate::views::Table;
use cacheplan_scenario::human::{number, percent, time};

/// The figures that make the opening sentence, as far as a model has them.
const HEADLINE: [&str; 10] = [
    "mean_latency",
    "p99_latency",
    "blocking",
    "hit_ratio",
    "loss",
    "origin_blocking",
    "miss_ratio",
    "control_message_rate",
    "transfer_rate",
    "stale_ratio",
];

pub fn view(metrics: &Metrics) -> View {
    if let Metrics::Ctmc(chain) = metrics {
        return chain_view(chain);
    }
    let figures = metrics.figures();
    let mut tables = vec![("Results".to_owned(), listing("figure", &figures))];
    for Figure { name, value, .. } in &figures.0 {
        let table = match value {
            Value::Part(part) => Some(listing(&format!("after the {}", label(name)), part)),
            _ => rows(&figures.parts(name)),
        };
        tables.extend(table.map(|table| (label(name), table)));
    }
    View { answer: capitalized(&answer(&figures)), remarks: Vec::new(), tables }
}

pub fn answer(figures: &FigureSet) -> String {
    if figures.in_column("saturated") == 1.0 {
        return "saturated: work arrives faster than it can be done, so latency has no bound.".into();
    }
    let parts = HEADLINE.iter().filter_map(|name| Some(format!("{} {}", label(name), show(figures.get(name)?)?)));
    parts.collect::<Vec<_>>().join(", ") + "."
}

fn listing(heading: &str, figures: &FigureSet) -> Table {
    let mut table = Table::new([heading, "value"]);
    for figure in &figures.0 {
        show(figure).into_iter().for_each(|shown| table.row([label(figure.name), shown]));
    }
    table
}

/// A row for each of `parts`, if there are any.
fn rows(parts: &[&FigureSet]) -> Option<Table> {
    let mut table = Table::new(parts.first()?.0.iter().map(|figure| label(figure.name)));
    parts.iter().for_each(|part| table.row(part.0.iter().map(|figure| show(figure).unwrap_or_default())));
    Some(table)
}

fn chain_view(chain: &CtmcMetrics) -> View {
    let mut order: Vec<usize> = (0..chain.states.len()).collect();
    order.sort_by(|&a, &b| chain.steady[b].total_cmp(&chain.steady[a]));
    let answer = format!(
        "In the long run the chain is in {} {} of the time.",
        chain.states[order[0]],
        percent(chain.steady[order[0]])
    );
    let mut remarks =
        vec![format!("Solved by {}, with a residual of {}.", chain.method.name(), number(chain.residual))];
    remarks
        .extend(chain.transient_error_bound.map(|bound| format!("The transient is within {} in all.", number(bound))));
    remarks.extend(
        chain.mean_time_to_target.map(|mean| format!("The target is reached after {} on average.", time(mean))),
    );

    let digits = |probability: f64| {
        if probability >= 1e-4 || probability == 0.0 {
            format!("{probability:.8}")
        } else {
            format!("{probability:.4e}")
        }
    };
    let mut table = Table::new(["state", "steady"].into_iter().chain(chain.transient.as_ref().map(|_| "transient")));
    for state in order {
        let transient = chain.transient.as_ref().map(|probabilities| digits(probabilities[state]));
        table.row([chain.states[state].clone(), digits(chain.steady[state])].into_iter().chain(transient));
    }
    View { answer, remarks, tables: vec![("States".into(), table)] }
}
