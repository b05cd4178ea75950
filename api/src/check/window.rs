//! The part of the logs that a check looks at.

use std::sync::Arc;

use cacheplan_scenario::human::{counted, time};
use cacheplan_traces::{Recent, SampledLogs, limits};

use crate::error::{Result, refuse};
use crate::input::Input;
use crate::remarks::{Remarks, WarningKind};

/// How to check.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CheckOptions {
    /// Only so many seconds of the logs count, up to their last request.
    pub since: Option<f64>,
}

/// The requests to check.
pub(super) struct Window {
    /// Only those of the window. Their `summary` and `writers` are of the whole logs.
    pub logs: Arc<SampledLogs>,
    /// When it starts, if the logs have earlier requests.
    pub cut_at: Option<f64>,
    /// The time of the last request; `None` if the logs have no clock.
    pub end: Option<f64>,
    pub remarks: Remarks,
}

/// Reads `logs` once, with the options of `input`.
pub(super) fn read(input: &Input, logs: &[String], options: &CheckOptions) -> Result<Window> {
    if let Some(seconds) = options.since.filter(|seconds| !(seconds.is_finite() && *seconds > 0.0)) {
        refuse!("option `since` must be a time above 0, but is {seconds} s");
    } else if let Some(seconds) = options.since.filter(|seconds| *seconds > limits::SPAN_SECONDS) {
        refuse!("option `since` is {seconds:e} s, past the limit of 100 years");
    }
    let (mut input, mut remarks) = (input.clone(), Remarks::default());
    input.reading.watches_nodes = true;
    let (logs, start) = match options.since {
        None => (input.sample(logs)?, None),
        Some(seconds) => {
            let Recent { logs, start, is_estimated } = Recent::read(input.reader(logs)?, &input.measuring, seconds)?;
            let estimated = "a saved sample has only some of its requests, so under option `since` the observed hit \
                             ratios and latencies are estimates. The requests and the errors are exact";
            remarks.warn(WarningKind::Log, is_estimated.then_some(estimated));
            (Arc::new(logs), Some(start))
        }
    };
    let (all, end) = (logs.writers.together(), logs.writers.end());
    let cut_at = start.filter(|&start| all.span().is_some_and(|[first, _]| first < start));
    if let Some(end) = end {
        let strays = (all.requests() - all.until(end).requests()) as usize;
        let ahead = all.span().map_or(0.0, |[_, last]| last - end);
        let (strays, ahead) = ((strays > 0).then(|| counted(strays, "request")), time(ahead));
        let warning =
            |strays| format!("the logs are taken to end before {strays} dated up to {ahead} after all others");
        remarks.warn(WarningKind::Log, strays.map(warning));
        remarks.notes.extend(cut_at.map(|start| format!("only the last {} of the logs is checked", time(end - start))));
    }
    if options.since.is_some() && cut_at.is_none() {
        remarks.notes.push("the logs are shorter than option `since`, so all of them are checked".into());
    }
    Ok(Window { logs, cut_at, end, remarks })
}
