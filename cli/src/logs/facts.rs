//! The facts about a log that `fit` and `curve` both show.

use cacheplan_traces::{Overview, SkippedLine, Traffic, ZipfFit};
use serde_json::{Value, json};

use crate::terminal::Table;
use crate::terminal::human::counted;

/// `1,234 requests in 2 files (Squid)`.
pub fn input(overview: &Overview) -> String {
    let summary = &overview.summary;
    let (requests, files) = (counted(summary.requests as usize, "request"), counted(summary.files as usize, "file"));
    format!("{requests} in {files} ({})", summary.formats.join("; "))
}

/// Removes the columns that the log has nothing for.
pub fn drop_empty_columns(table: &mut Table) {
    for (column, heading) in table.header.clone().iter().enumerate().rev() {
        if table.rows.iter().all(|row| row[column].is_empty()) {
            table.drop_column(heading);
        }
    }
}

/// One object with the fields of all the `objects`.
pub fn joined(objects: impl IntoIterator<Item = Value>) -> Value {
    let fields = |object| if let Value::Object(fields) = object { fields } else { Default::default() };
    Value::Object(objects.into_iter().flat_map(fields).collect())
}

pub fn traffic_json(traffic: &Traffic) -> Value {
    json!({
        "requests": traffic.requests,
        "cacheable_requests": traffic.cacheable_requests,
        "uncacheable": traffic.uncacheable(),
        "objects": traffic.objects,
        "distinct_bytes": traffic.bytes,
        "largest_object": traffic.largest_object,
        "asked_once": traffic.asked_once,
        "ceiling": traffic.ceiling(),
        "observed_hit_ratio": traffic.observed_hit_ratio,
    })
}

pub fn overview_json(overview: &Overview) -> Value {
    let (summary, span) = (&overview.summary, &overview.traffic.span);
    let example = |skipped: &SkippedLine| json!({ "file": skipped.file, "line": skipped.line, "reason": skipped.reason, "text": skipped.text });
    joined([
        json!({ "files": summary.files, "formats": summary.formats, "lines": summary.lines, "skipped": summary.skipped }),
        traffic_json(&overview.traffic),
        json!({
            "start": span.start,
            "duration": span.seconds,
            "sampled": overview.sample_rate < 1.0,
            "sample_rate": overview.sample_rate,
            "folded_hosts": overview.folded_hosts,
            "skipped_examples": summary.examples.iter().map(example).collect::<Value>(),
        }),
    ])
}

pub fn zipf_json(zipf: Option<ZipfFit>) -> Value {
    zipf.map_or(Value::Null, |zipf| json!({ "exponent": zipf.exponent, "error": zipf.error }))
}
