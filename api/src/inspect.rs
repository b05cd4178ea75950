//! What is understood of some logs.

use cacheplan_traces::{Inspection, Source};
use serde_json::{Value, json};

use crate::error::Result;
use crate::input::Input;
use crate::json::{joined, serialize_as_json};
use crate::remarks::{Remarks, WarningKind};
use crate::unused;

/// What [`inspect`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inspected {
    /// A line of each layout with its fields, and the counts of the part that was read.
    pub inspection: Inspection,
    /// What the reader should know.
    pub remarks: Remarks,
}

/// Reads the start of the logs of `input`, and tells how each field was found.
///
/// ```
/// use cacheplan_api::{Input, inspect};
///
/// let found = inspect(&Input::new(["../examples/access.log.gz"]))?.inspection;
/// assert!(found.layouts[0].explanation.values.iter().any(|value| value.field == Some("size")));
/// # Ok::<(), cacheplan_api::Error>(())
/// ```
///
/// # Errors
///
/// If a source is no log, cannot be read, or cannot be read without a further option.
pub fn inspect(input: &Input) -> Result<Inspected> {
    let sources: Vec<Source> = input.sources.iter().map(|log| Source::parse(log)).collect();
    let inspection = cacheplan_traces::inspect(&sources, &input.reading)?;
    let mut remarks = Remarks { notes: inspection.summary.notes.clone(), ..Remarks::default() };
    remarks.warn(WarningKind::Log, inspection.summary.warnings.clone());
    remarks.warn(WarningKind::NoEffect, unused::without_measuring(input));
    remarks.warn(WarningKind::NoEffect, unused::without_sampling(input));
    remarks.warn(WarningKind::NoEffect, crate::logs::remarks::on_salt(&inspection.summary));
    Ok(Inspected { inspection, remarks })
}

impl Inspected {
    fn to_json(&self) -> Value {
        let Inspection { layouts, summary, is_whole, sites, site_count, .. } = &self.inspection;
        let own = json!({ "is_whole": is_whole, "sites": sites, "site_count": site_count, "layouts": layouts });
        joined([json!(summary), own])
    }
}
serialize_as_json!(Inspected);
