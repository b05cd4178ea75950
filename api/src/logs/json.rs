//! The facts about a log that `fit` and `curve` both show.

use cacheplan_traces::{Overview, SkippedLine, Traffic, ZipfFit};
use serde_json::{Value, json};

use crate::json::joined;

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
        "sampling_error": traffic.sampling_error,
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
            "request_share": summary.request_share(),
            "folded_hosts": overview.folded_hosts,
            "skipped_examples": summary.examples.iter().map(example).collect::<Value>(),
        }),
    ])
}

pub fn zipf_json(zipf: Option<ZipfFit>) -> Value {
    zipf.map_or(Value::Null, |zipf| json!({ "exponent": zipf.exponent, "error": zipf.error }))
}
