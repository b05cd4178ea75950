//! Records of Docker, Loki and OpenTelemetry, which must be rewritten before they can be read.

use serde_json::{Map, Value};

use super::column::Field;
use super::{domain, kinds, names};

/// The keys under which each item of a list of Loki's or OpenTelemetry's is put on a line of its own.
pub const LOKI_ENTRY: &str = "logEntry";
pub const OTLP_RECORD: &str = "logRecord";

/// The keys of the labels that stand before those lists, and hold for all their items.
pub const LABELS: [&str; 2] = ["stream", "resource"];
/// The key under which the site that they name is put beside each item.
const SITE: &str = "site";

/// What a record holds.
pub struct Opened {
    /// The line that a server printed, or plain JSON.
    pub line: Vec<u8>,
    /// The record, with the time and the site that it may have of its own.
    record: Value,
}

impl Opened {
    pub fn time(&self) -> Option<&[u8]> {
        let time = self.record.get("time").or_else(|| self.record.get(LOKI_ENTRY)?.get(0));
        time?.as_str().map(str::as_bytes)
    }

    pub fn site(&self) -> Option<&[u8]> {
        self.record.get(SITE)?.as_str().map(str::as_bytes)
    }
}

/// What `line` holds, if it is such a record.
#[inline]
pub fn opened(line: &[u8]) -> Option<Opened> {
    let inner: fn(&mut Value) -> Option<Vec<u8>> = match line.strip_prefix(b"{\"log")? {
        [b'"', b':', b'"', ..] => |record| printed(record.get("log")?),
        [b'E', ..] => |record| printed(record.get(LOKI_ENTRY)?.get(1)?),
        [b'R', ..] => |record| serde_json::to_vec(&flat_record(record.get_mut(OTLP_RECORD)?)).ok(),
        _ => return None,
    };
    let mut record = parsed(line)?;
    Some(Opened { line: inner(&mut record)?, record })
}

/// Whether a label with this `name` and `value` is a site's name. A shipper's `host` is often its machine's.
pub fn is_site_label(name: &str, value: &[u8]) -> bool {
    names::usual(name.as_bytes()) == Some(Field::Host) && domain::is_domain(value) && !kinds::is_machine(value)
}

/// The member to put beside each item, with its comma, if the `labels` of a stream or a resource name a site.
pub fn site_member(labels: &[u8]) -> Option<String> {
    let mut labels = parsed(labels)?;
    let labels = match labels.get_mut("attributes") {
        Some(attributes) => pairs(attributes.take()),
        None => std::mem::take(labels.as_object_mut()?),
    };
    let sites =
        labels.iter().filter(|(name, value)| value.as_str().is_some_and(|own| is_site_label(name, own.as_bytes())));
    sites.min_by_key(|(name, _)| *name == "host").map(|(_, site)| format!(",\"{SITE}\":{site}"))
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
