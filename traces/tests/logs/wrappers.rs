//! Logs as Elasticsearch, Loki and OpenTelemetry give them back, and in Parquet.

use serde_json::{Value, json};

use crate::support::{Visit, fixture, read, read_with, refusal, visits};

fn line(visit: Visit) -> String {
    format!("{} {}", visit.common("::1", ""), visit.cache())
}

fn each(record: impl Fn(Visit) -> Value) -> Vec<Value> {
    visits(|own| record(own).to_string()).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn fields(own: Visit) -> Value {
    serde_json::from_str(&own.json(&format!(r#""cache":"{}""#, own.cache()))).unwrap()
}

#[track_caller]
fn assert_same(log: impl AsRef<[u8]>) {
    let (found, right) = (read(log), read(visits(line)));
    assert_eq!((found.requests, found.summary.warnings, found.summary.skipped), (right.requests, vec![], 0));
}

#[track_caller]
fn assert_same_however_laid_out(document: &Value) {
    assert_same(document.to_string());
    assert_same(format!("```json\n{document:#}\n```\n"));
}

#[test]
fn elasticsearch_gives_its_documents() {
    for source in [fields, |own| json!({ "message": line(own), "log": { "offset": own.index } })] {
        let hits =
            each(|own| json!({ "_index": "logs", "_id": own.index, "_score": 1, "_source": source(own), "sort": [1] }));
        assert_same(hits.iter().map(|hit| format!("{hit}\n")).collect::<String>());
        let shards = json!({ "total": 1, "failures": [{ "shard": 0 }] });
        assert_same_however_laid_out(
            &json!({ "took": 3, "_shards": shards, "hits": { "total": { "value": 9 }, "hits": hits } }),
        );
    }
}

#[test]
fn loki_gives_its_lines() {
    for line in [line, |own| fields(own).to_string()] {
        for labels in ["{}", r#"{filename="/var/log/a.log", job="web"}"#] {
            assert_same(visits(|own| format!("{} {labels}   {}", own.stamp("%FT%T+00:00"), line(own))));
        }
        assert_same(visits(|own| {
            json!({ "labels": { "job": "web" }, "line": line(own), "timestamp": own.stamp("%FT%TZ") }).to_string()
        }));
        let entries = each(|own| json!([format!("{}000000000", own.time), line(own)]));
        let streams: Value =
            entries.chunks(100).map(|values| json!({ "stream": { "job": "web" }, "values": values })).collect();
        assert_same_however_laid_out(
            &json!({ "status": "success", "data": { "resultType": "streams", "result": streams } }),
        );
    }
}

#[test]
fn opentelemetry_gives_its_attributes_or_its_bodies() {
    fn pairs(own: Visit) -> Value {
        let typed = |value: &Value| {
            if value.is_string() { json!({ "stringValue": value }) } else { json!({ "intValue": value.to_string() }) }
        };
        fields(own)
            .as_object()
            .unwrap()
            .iter()
            .map(|(key, value)| json!({ "key": key, "value": typed(value) }))
            .collect()
    }
    let file = json!([{ "key": "log.file.path", "value": { "stringValue": "/var/log/a.log" } }]);
    let records = [
        each(|own| json!({ "timeUnixNano": "0", "attributes": pairs(own), "body": {} })),
        each(|own| json!({ "body": { "kvlistValue": { "values": pairs(own) } } })),
        each(|own| json!({ "observedTimeUnixNano": "1", "body": { "stringValue": line(own) }, "attributes": file })),
    ];
    for records in records {
        let scopes: Value = records.chunks(100).map(|some| json!({ "scope": {}, "logRecords": some })).collect();
        assert_same_however_laid_out(
            &json!({ "resourceLogs": [{ "resource": { "attributes": file }, "scopeLogs": scopes }] }),
        );
    }
}

#[test]
fn a_list_under_an_unknown_key_is_refused_and_not_read_as_one_request() {
    for batch in [each(fields), each(|own| line(own).into())] {
        assert!(
            refusal(json!({ "count": 300, "batch": batch }).to_string()).contains("several requests in one record")
        );
    }
    assert_same(
        json!({ "owner": "1", "logEvents": each(|own| json!({ "id": own.index, "message": line(own) })) }).to_string(),
    );
}

/// `fixtures/logs/parquet/make.py` wrote them, with pyarrow.
#[test]
fn parquet_is_read_with_any_usual_codec_and_types() {
    let right = read(std::fs::read(fixture("parquet/requests.csv")).unwrap());
    for name in ["gzip", "zstd-nested", "lz4-int96", "plain-date-and-hour"] {
        let bytes = std::fs::read(fixture(&format!("parquet/{name}.parquet"))).unwrap();
        for found in [read(&bytes), read(zstd::encode_all(&bytes[..], 1).unwrap())] {
            assert_eq!(
                (&found.requests, &found.sites, &found.summary.formats[..]),
                (&right.requests, &right.sites, &["Parquet"][..]),
                "{name}"
            );
        }
        assert!(refusal(&bytes[..bytes.len() - 9]).contains("damaged or truncated"));
    }
}

#[test]
fn a_request_with_a_member_like_a_wrappers_is_still_a_request() {
    for member in [r#""form":{"values":[["1","2"]]}"#, r#""answer":{"hits":{"hits":[{"_id":"1"}]}}"#] {
        for index in [0, 7] {
            let more = |own: Visit| if own.index == index { member } else { r#""a":1"# };
            assert_same(visits(|own| own.json(&format!(r#""cache":"{}",{}"#, own.cache(), more(own)))));
        }
    }
}

#[test]
fn a_wrapper_gives_the_time_that_its_line_lacks() {
    let as_json = |own: Visit| {
        json!({ "method": "GET", "url": format!("/{}", own.object), "status": 200, "bytes": own.size, "cache": own.cache() }).to_string()
    };
    let as_text = |own: Visit| format!(r#""GET /{} HTTP/1.1" 200 {} {}"#, own.object, own.size, own.cache());
    for line in [as_json, as_text] {
        let nanoseconds = |own: Visit| format!("{}000000000", own.time);
        let values = each(|own| json!([nanoseconds(own), line(own), { "trace": "x" }]));
        assert_same_however_laid_out(&json!({ "streams": [{ "stream": { "job": "web" }, "values": values }] }));
        assert_same(visits(|own| json!({ "line": line(own), "timestamp": own.stamp("%FT%TZ") }).to_string()));
        assert_same(visits(|own| json!({ "log": line(own), "time": own.stamp("%FT%TZ") }).to_string()));
        let records = each(|own| json!({ "timeUnixNano": nanoseconds(own), "body": { "stringValue": line(own) } }));
        assert_same(json!({ "resourceLogs": [{ "scopeLogs": [{ "logRecords": records }] }] }).to_string());
    }
}

#[test]
fn labels_give_the_site_that_a_line_lacks() {
    let names = ["a.example.com", "web-1.example.com", "b.example.com"];
    let thirds = |record: fn(Visit) -> Value, group: &dyn Fn(&str, &[Value]) -> Value| -> Value {
        each(record).chunks(100).zip(names).map(|(items, name)| group(name, items)).collect()
    };
    let streams = thirds(
        |own| json!([format!("{}000000000", own.time), line(own)]),
        &|name, values| json!({ "stream": { "host": name }, "values": values }),
    );
    let resources = thirds(|own| json!({ "body": { "stringValue": line(own) } }), &|name, records| {
        let attributes = json!([{ "key": "server.address", "value": { "stringValue": name } }]);
        json!({ "resource": { "attributes": attributes }, "scopeLogs": [{ "logRecords": records }] })
    });
    for log in [json!({ "streams": streams }).to_string(), format!("{:#}", json!({ "resourceLogs": resources }))] {
        let found = read(&log);
        assert_eq!([0, 100, 200].map(|index| &found.sites[index][..]), ["a.example.com", "file", "b.example.com"]);
        found.assert_warns("option `column` host=");
        let told = read_with(&log, |options| options.columns.push(("host".into(), String::new()))).unwrap();
        assert_eq!((told.sites, told.summary.warnings), (vec!["file".to_owned(); 300], vec![]));
    }
    let found =
        read(visits(|own| json!({ "labels": { "vhost": names[own.index % 2 * 2] }, "line": line(own) }).to_string()));
    assert_eq!(found.sites[..2], ["a.example.com", "b.example.com"]);
}
