//! A model's results as a sentence and tables, for the terminal and the report alike.

pub mod cluster;
pub mod figure;
pub mod generic;

use cacheplan_solver_core::{Metrics, Model};

use crate::input::Loaded;
use crate::terminal::{Table, safe, strong};

/// The terminal shows this many rows of a table, unless asked for all.
const MOST_ROWS: usize = 60;

/// Results in plain text that has not been escaped.
pub struct View {
    pub answer: String,
    pub remarks: Vec<String>,
    /// Each with its title.
    pub tables: Vec<(String, Table)>,
}

impl View {
    pub fn of(loaded: &Loaded, metrics: &Metrics) -> Self {
        match (&loaded.scenario.model, metrics) {
            (Model::Cluster(cluster), Metrics::Cluster(metrics)) => {
                cluster::view(cluster, metrics, &loaded.observed_hit_ratios)
            }
            _ => generic::view(metrics),
        }
    }

    pub fn to_terminal(&self, shows_all: bool) -> String {
        let opening = [strong(&self.answer)].into_iter().chain(self.remarks.iter().map(|remark| safe(remark)));
        let tables = self.tables.iter().map(|(_, table)| match table.rows.len().checked_sub(MOST_ROWS) {
            Some(hidden @ 1..) if !shows_all => {
                format!(
                    "{}\n… and {hidden} more; --all lists them",
                    Table { rows: table.rows[..MOST_ROWS].to_vec(), ..table.clone() }
                )
            }
            _ => table.to_string(),
        });
        [opening.collect::<Vec<_>>().join("\n")].into_iter().chain(tables).collect::<Vec<_>>().join("\n\n")
    }
}
