//! Every consistency protocol on one workload.

use cacheplan_engines::require_memory;
use cacheplan_simulator::{Settings, simulate_consistency};
use cacheplan_solver_core::consistency::{Consistency, Protocol};
use rayon::prelude::*;
use serde_json::Value;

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

/// One object for each protocol.
pub fn compare(workload: &Consistency, settings: &Settings) -> Result<Vec<Value>> {
    let measure = |&(name, protocol): &(&str, Protocol)| -> Result<Value> {
        let mut model = workload.clone();
        model.protocol = protocol;
        let mut comparison = Comparison::new(simulate_consistency(&model, settings)?);
        if protocol.has_closed_form() {
            comparison.set_prediction(&model.evaluate()?);
        }
        let mut row = comparison.to_json();
        row["protocol"] = name.into();
        Ok(row)
    };
    let copies = workload.popularity.objects as f64 * f64::from(workload.proxies);
    match require_memory(PROTOCOLS.len() as f64 * copies * COPY_BYTES) {
        Ok(()) => PROTOCOLS.par_iter().map(measure).collect(),
        Err(_) => PROTOCOLS.iter().map(measure).collect(),
    }
}

pub fn view(rows: &[Value]) -> View {
    let figure = |row: &Value, field: &str| row[field].as_f64().unwrap_or_default();
    let name = |row: &Value| row["protocol"].as_str().unwrap_or_default().to_owned();
    let mut table = Table::new(["protocol"].into_iter().chain(COLUMNS.map(|column| column.0)));
    for row in rows {
        table
            .row([name(row)].into_iter().chain(COLUMNS.map(|(_, field)| show(field, &row[field]).unwrap_or_default())));
    }
    let quietest = |admits: &dyn Fn(&Value) -> bool| {
        rows.iter()
            .filter(|row| admits(row))
            .min_by(|a, b| figure(a, "message_rate").total_cmp(&figure(b, "message_rate")))
            .unwrap_or(&rows[0])
    };
    let (strong, stateless) = (quietest(&|row| row["stale_ratio"] == 0.0), quietest(&|row| row["origin_state"] == 0.0));
    View {
        answer: format!(
            "With no stale answer, {} needs the fewest messages: {}.",
            name(strong),
            rate(figure(strong, "message_rate"))
        ),
        remarks: vec![
            format!(
                "With no state at the origin, {} does: {}, and {} of its answers are stale.",
                name(stateless),
                rate(figure(stateless, "message_rate")),
                percent(figure(stateless, "stale_ratio"))
            ),
            format!(
                "Each saw the same {} reads. The JSON has the confidence intervals.",
                count(figure(&rows[0], "requests") as u64)
            ),
        ],
        tables: vec![(String::new(), table)],
    }
}
