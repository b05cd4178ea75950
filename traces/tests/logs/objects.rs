//! Objects that are not their URLs.

use std::collections::HashSet;

use crate::support::{OBJECTS, VISITS, Visit, read, read_with, visits};

#[test]
fn a_logged_key_names_the_object() {
    let keyed = |own: Visit| format!(r#""https://a.example/{}?size=2""#, own.object % 20);
    // The paths under one key are one object, with one size.
    let among = |own: Visit, keys: usize| Visit { size: 5000 + 997 * (own.object % keys), ..own };
    let log = visits(|own| {
        format!("{} cache_key={}", among(own, 20).common("::1", &format!("?t={}", own.index)), keyed(own))
    });
    assert_eq!(read(&log).distinct(), 20);
    let by_url = read_with(&log, |options| options.columns.push(("cache_key".into(), String::new())));
    assert_eq!(by_url.unwrap().distinct(), VISITS);
    // A line with none has its URL.
    let key = |own: Visit| if own.object < 10 { "-".into() } else { format!("k{}", own.object % 5) };
    assert_eq!(read(visits(|own| among(own, 5).json(&format!(r#""X-Cache-Key":"{}""#, key(own))))).distinct(), 15);
    assert_eq!(read(visits(|own| own.json(&format!(r#""cacheKey":"k{}""#, own.index)))).distinct(), OBJECTS);
}

/// A log in which `more` gives the keys for each variant, and its objects, if its cache `stores_apart` each.
fn with_variants(stores_apart: bool, more: impl Fn(Visit, &str) -> String) -> (String, usize) {
    let mut stored = HashSet::new();
    let log = visits(|own| {
        let variant = ["de", "fr"][own.index % 2];
        let is_hit = !stored.insert((own.object, if stores_apart { variant } else { "" }));
        own.json(&format!(r#""cache":"{}",{}"#, Visit { is_hit, ..own }.cache(), more(own, variant)))
    });
    (log, stored.len())
}

#[test]
fn each_variant_is_an_object_if_the_cache_stores_it_apart() {
    let forms: [fn(Visit, &str) -> String; 3] = [
        |_, own| {
            format!(r#""sent_http_vary":"Origin, Accept-Language","http_origin":"","http_accept_language":"{own}""#)
        },
        |_, own| format!(r#""request":{{"X-Device":["{own}"]}},"resp_headers":{{"Vary":["x-device"]}}"#),
        |_, own| format!(r#""content_encoding":"{own}""#),
    ];
    for (form, stores_apart) in forms.into_iter().flat_map(|form| [(form, true), (form, false)]) {
        let (log, objects) = with_variants(stores_apart, form);
        let found = read(&log);
        assert_eq!((found.distinct(), found.summary.warnings.len()), (objects, 0), "{}", &log[..200]);
    }
    let vary = |own: Visit| if own.object < 5 { "Accept" } else { "" };
    let some = visits(|own| own.json(&format!(r#""vary":"{}","content_type":"image/{}""#, vary(own), own.index % 2)));
    assert_eq!(read(some).distinct(), OBJECTS + 5);
}

#[test]
fn a_variant_that_is_not_logged_by_its_name_is_asked_for() {
    let (log, objects) = with_variants(true, |_, own| format!(r#""vary":"Accept-Language","lang":"{own}""#));
    read(&log).assert_warns("vary by Accept-Language");
    let given = read_with(&log, |options| options.columns.push(("variant".into(), "lang".into()))).unwrap();
    assert_eq!((given.distinct(), given.summary.warnings.len()), (objects, 0));
}

#[test]
fn parameters_that_the_cache_ignores_are_named_and_no_others() {
    let mut stored = HashSet::new();
    let log = visits(|own| {
        let (width, index) = (own.index % 2, own.index);
        let own = Visit { is_hit: !stored.insert((own.object, width)), size: own.size * (1 + width), ..own };
        format!("{} {}", own.common("::1", &format!("?w={width}&v=1&hdnts=e{index}")), own.cache())
    });
    let warnings = read(&log).summary.warnings;
    assert!(warnings.iter().any(|warning| warning.ends_with("option `ignore_query` hdnts")), "{warnings:?}");
    assert_eq!(read_with(&log, |options| options.ignore_query.push("hdnts".into())).unwrap().summary.warnings, [""; 0]);
    let warm = visits(|own| own.common("::1", &format!("?token={}", own.index)) + " HIT");
    read(warm).assert_warns("option `ignore_query` token");
}

#[test]
fn a_warm_cache_that_keys_on_queries_is_not_doubted() {
    let queries: [fn(Visit) -> (String, usize); 2] = [
        |own| (format!("?campaign={}", own.index % 7), own.size),
        |own| (format!("?page={}", own.index / 2), own.size + own.index * own.index),
    ];
    for query in queries {
        let log = visits(|own| Visit { size: query(own).1, ..own }.common("::1", &query(own).0) + " HIT");
        assert!(!read(log).summary.warnings.concat().contains("ignore_query"));
    }
}

#[test]
fn a_key_that_spans_paths_of_other_sizes_is_not_used() {
    for name in ["cache_hash_bucket", "surrogate_cache_key", "has_cache_key", "cache_key"] {
        for value in [|own: Visit| own.object % 8, |own: Visit| own.index % 2] {
            let found = read(visits(|own| own.json(&format!(r#""{name}":"k{}""#, value(own)))));
            assert_eq!(found.distinct(), OBJECTS, "{name}");
            assert!(found.summary.notes.concat().contains(&format!("option `column` cache_key={name}")));
        }
    }
    let both = |own: Visit| {
        format!(r#""cache_hash_bucket":{},"cache_key":"{}-{}""#, own.object % 8, own.object, own.object % 2)
    };
    assert!(read(visits(|own| own.json(&both(own)))).summary.notes.concat().contains("named by `cache_key`"));
}

#[test]
fn an_upstream_is_not_the_origin_header() {
    let with =
        |start: &str| read(visits(|own| own.json(&format!(r#""vary":"Origin","origin":"{start}{}""#, own.index % 2))));
    for found in [with("10.0.0."), with("http://10.0.0."), with("pool-")] {
        assert_eq!(found.distinct(), OBJECTS);
        found.assert_warns("vary by Origin");
    }
    assert!(with("https://shop.example:808").distinct() > OBJECTS);
}
