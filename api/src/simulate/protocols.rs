//! Every consistency protocol on one workload.

use cacheplan_engines::require_memory;
use cacheplan_simulator::{Settings, simulate_consistency};
use cacheplan_solver_core::consistency::{Consistency, ConsistencyMetrics, Protocol};
use rayon::prelude::*;
use serde::Serialize;

use super::comparison::Comparison;
use crate::error::Result;
use cacheplan_report::views::figure::show;
use cacheplan_report::views::{Table, View};
use cacheplan_scenario::human::{count, percent, rate};

const PROTOCOLS: [(&str, Protocol); 7] = [
    ("polling", Protocol::Polling),
    ("ttl", Protocol::Ttl),
    ("adaptive-ttl", Protocol::AdaptiveTtl),
    ("invalidation", Protocol::Invalidation),
    ("push", Protocol::Push),
    ("lease", Protocol::Lease),
    ("split", Protocol::Split),
];

/// The most memory that a simulation takes for one object at one proxy.
const COPY_BYTES: f64 = 130.0;

const COLUMNS: [(&str, &str); 8] = [
    ("messages", "message_rate"),
    ("bytes", "byte_rate"),
    ("control", "control_message_rate"),
    ("transfers", "transfer_rate"),
    ("needless", "needless_validation_rate"),
    ("stale answers", "stale_ratio"),
    ("time stale", "stale_time_ratio"),
    ("origin state", "origin_state"),
];

/// One protocol's simulation.
#[derive(Clone, Debug, Serialize)]
pub struct Row {
    #[serde(flatten)]
    comparison: Comparison<ConsistencyMetrics>,
    protocol: &'static str,
}

pub fn compare(workload: &Consistency, settings: &Settings) -> Result<Vec<Row>> {
    let measure = |&(name, protocol): &(&'static str, Protocol)| -> Result<Row> {
        let mut model = workload.clone();
        model.protocol = protocol;
        let mut comparison = Comparison::new(simulate_consistency(&model, settings)?);
        comparison.predicted = protocol.has_closed_form().then(|| model.evaluate()).transpose()?;
        Ok(Row { comparison, protocol: name })
    };
    let copies = workload.popularity.objects as f64 * f64::from(workload.proxies);
    match require_memory(PROTOCOLS.len() as f64 * copies * COPY_BYTES) {
        Ok(()) => PROTOCOLS.par_iter().map(measure).collect(),
        Err(_) => PROTOCOLS.iter().map(measure).collect(),
    }
}

pub fn view(rows: &[Row]) -> View {
    let figure = |row: &Row, field: &str| row.comparison.simulated.number(field).unwrap_or_default();
    let mut table = Table::new(["protocol"].into_iter().chain(COLUMNS.map(|column| column.0)));
    for row in rows {
        let cells = COLUMNS.map(|(_, field)| row.comparison.simulated.get(field).and_then(show).unwrap_or_default());
        table.row([row.protocol.to_owned()].into_iter().chain(cells));
    }
    let quietest = |without: &str| {
        rows.iter()
            .filter(|row| figure(row, without) == 0.0)
            .min_by(|a, b| figure(a, "message_rate").total_cmp(&figure(b, "message_rate")))
            .unwrap_or(&rows[0])
    };
    let (strong, stateless) = (quietest("stale_ratio"), quietest("origin_state"));
    View {
        answer: format!(
            "With no stale answer, {} needs the fewest messages: {}.",
            strong.protocol,
            rate(figure(strong, "message_rate"))
        ),
        remarks: vec![
            format!(
                "With no state at the origin, {} does: {}, and {} of its answers are stale.",
                stateless.protocol,
                rate(figure(stateless, "message_rate")),
                percent(figure(stateless, "stale_ratio"))
            ),
            format!(
                "Each saw the same {} reads. The JSON has the confidence intervals.",
                count(rows[0].comparison.requests)
            ),
        ],
        tables: vec![(String::new(), table)],
    }
}
