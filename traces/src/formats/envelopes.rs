//! Records of Docker, Loki and OpenTelemetry, which must be rewritten before they can be read.

use serde_json::{Map, Value};

/// The keys under which each item of a list of Loki's or OpenTelemetry's is put on a line of its own.
pub const LOKI_ENTRY: &str = "logEntry";
pub const OTLP_RECORD: &str = "logRecord";

/// What `line` holds, if it is such a record: the line that a server printed, or plain JSON.
#[inline]
pub fn opened(line: &[u8]) -> Option<Vec<u8>> {
    match line.strip_prefix(b"{\"log")? {
        [b'"', b':', b'"', ..] => printed(parsed(line)?.get("log")?),
        [b'E', ..] => printed(parsed(line)?.get(LOKI_ENTRY)?.get(1)?),
        [b'R', ..] => serde_json::to_vec(&flat_record(parsed(line)?.get_mut(OTLP_RECORD)?)).ok(),
        _ => None,
    }
}

fn parsed(line: &[u8]) -> Option<Value> {
    serde_json::from_slice(line).ok()
}

fn printed(text: &Value) -> Option<Vec<u8>> {
    Some(text.as_str()?.trim_end().into())
}

/// The time, the attributes and the body of a `LogRecord`, side by side.
fn flat_record(record: &mut Value) -> Map<String, Value> {
    let mut take = |key: &str| record.get_mut(key).map(Value::take);
    let mut flat = take("attributes").map(pairs).unwrap_or_default();
    match take("body").map(untyped) {
        Some(Value::Object(fields)) => flat.extend(fields),
        body => flat.extend(body.map(|body| ("body".into(), body))),
    }
    // 0 stands for a time that is not known.
    let times = ["timeUnixNano", "observedTimeUnixNano"].into_iter().filter_map(take);
    flat.extend(times.filter(|time| time != "0" && time != 0).take(1).map(|time| ("timeUnixNano".into(), time)));
    flat
}

/// A list of `{"key": …, "value": …}`, as an object.
fn pairs(mut list: Value) -> Map<String, Value> {
    let pair = |pair: &mut Value| Some((pair.get("key")?.as_str()?.to_owned(), untyped(pair.get_mut("value")?.take())));
    list.as_array_mut().into_iter().flatten().filter_map(pair).collect()
}

/// The value in `{"stringValue": …}` and the like.
fn untyped(typed: Value) -> Value {
    let Value::Object(typed) = typed else { return typed };
    let Some((kind, mut value)) = typed.into_iter().next() else { return Value::Null };
    match (kind.as_str(), value.get_mut("values").map(Value::take)) {
        ("kvlistValue", Some(list)) => Value::Object(pairs(list)),
        ("arrayValue", Some(Value::Array(items))) => items.into_iter().map(untyped).collect(),
        _ => value,
    }
}
