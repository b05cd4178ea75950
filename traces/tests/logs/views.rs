//! One request on several lines.

use std::collections::HashSet;

use cacheplan_traces::{MeasureOptions, SampledLogs};

use crate::support::{OBJECTS, Read, VISITS, Visit, read, read_with, visits, with_reader};

/// A log in which each miss has a `second` line before the client's.
fn doubled(first: impl Fn(Visit) -> String, second: impl Fn(Visit) -> String) -> String {
    visits(|own| if own.is_hit { first(own) } else { format!("{}\n{}", second(own), first(own)) })
}

fn from_client(visit: Visit) -> String {
    visit.common(&format!("192.0.2.{}", visit.index % 200), "")
}

fn only(log: &str, conditions: &[&str]) -> Result<Read, String> {
    let conditions = conditions.iter().map(|own| (*own).to_owned()).collect();
    read_with(log, |options| options.only = conditions).map_err(|error| error.to_string())
}

#[test]
fn a_view_that_names_itself_is_left_out() {
    let with = |more: &'static str| move |own: Visit| own.json(&format!(r#""cache":"{}",{more}"#, own.cache()));
    let logs = [
        doubled(with(r#""is_edge":"1""#), with(r#""is_edge":"0""#)),
        doubled(with(r#""side":"c""#), with(r#""side":"b""#)),
        doubled(with(r#""on_shield":false"#), with(r#""on_shield":true"#)),
        doubled(with(r#""tier":"edge""#), with(r#""tier":"shield""#)),
        doubled(with(r#""pop":"ams-1""#), with(r#""pop":"parent-iad""#)),
        doubled(|own| format!("{} {}", from_client(own), own.cache()), |own| own.common("::1", "") + " MISS"),
        // A Worker's own line, with no count of its subrequests.
        visits(|own| {
            let parent = own.json(r#""CacheCacheStatus":"unknown","ParentRayID":"00""#);
            format!("{parent}\n{}", own.json(&format!(r#""CacheCacheStatus":"{}","ParentRayID":"a1""#, own.cache())))
        }),
    ];
    for log in logs {
        let found = read(&log);
        assert_eq!((found.requests.len(), found.hits()), (VISITS, VISITS - OBJECTS), "{}", &log[..300]);
        assert!(found.summary.warnings.is_empty() && found.summary.notes.concat().contains("counts once"));
    }
}

#[test]
fn a_shields_own_log_is_read_with_a_warning() {
    let log = visits(|own| own.json(r#""fastly_is_edge":false"#));
    let found = read(&log);
    assert_eq!(found.requests.len(), VISITS);
    found.assert_warns("option `only` fastly_is_edge!=false");
    assert_eq!(only(&log, &["fastly_is_edge=*"]).unwrap().summary.warnings, [""; 0]);
}

#[test]
fn pairs_that_no_word_explains_are_asked_about() {
    let log = doubled(from_client, |own| own.common(["10.0.0.1", "10.0.0.2"][own.object % 2], ""));
    let found = read(&log);
    assert_eq!(found.requests.len(), VISITS + OBJECTS);
    found.assert_warns("option `only` 1!=10.0.0.1,1!=10.0.0.2;");
    for conditions in [
        &["1!=10.0.0.1", "1!=10.0.0.2"][..],
        &["1!=10.0.0.1,1!=10.0.0.2"],
        &["1!=10.*"],
        &["1=192.0.2.*", "status=200"],
    ] {
        let chosen = only(&log, conditions).unwrap();
        assert_eq!((chosen.requests.len(), chosen.summary.warnings.len()), (VISITS, 0));
    }
    let with_id = |own: Visit| own.json(&format!(r#""requestId":"r{}""#, own.index));
    read(doubled(with_id, with_id)).assert_warns("with the same `requestId`");
}

#[test]
fn a_busy_client_on_the_same_machine_is_no_second_tier() {
    let log = visits(|own| if own.index % 3 == 0 { own.common("127.0.0.1", "") } else { from_client(own) });
    let crowded = visits(|own| Visit { time: 1_767_268_800, ..own }.common(["127.0.0.1", "::2"][own.index % 2], ""));
    for found in [read(log), read(crowded)] {
        assert_eq!((found.requests.len(), found.summary.warnings.len()), (VISITS, 0));
    }
}

#[test]
fn a_choice_that_makes_no_sense_is_refused_or_reported() {
    let log = visits(from_client);
    assert!(only(&log, &["side"]).unwrap_err().contains("must be FIELD=VALUE"));
    assert!(only(&log, &["side=c"]).unwrap_err().contains("no column `side`"));
    assert!(only(&log, &["status=500"]).unwrap_err().contains("option `only` leaves it out"));
    only(&log, &["status=200"]).unwrap().assert_warns("option `only` has no effect");
}

#[test]
fn a_choice_follows_its_column_when_the_fields_change() {
    let log = "#Fields: time cs-uri-stem sc-bytes pop\n1 /a 10 x\n2 /b 20 y\n\
               #Fields: pop time cs-uri-stem sc-bytes\nx 3 /c 30\ny 4 /d 40\n";
    assert_eq!(only(log, &["pop=x"]).unwrap().brief(), ["file 10", "file 30"]);
}

fn with_status(visit: Visit, client: &str) -> String {
    format!("{} {}", visit.common(client, ""), visit.cache())
}

fn in_tier(visit: Visit, more: &str) -> String {
    visit.json(&format!(r#""cache":"{}",{more}"#, visit.cache()))
}

#[test]
fn a_vague_mark_with_no_twins_is_kept_and_asked_about() {
    for (name, marked, other) in
        [("is_edge", "false", "true"), ("fastly_is_shield", "true", "false"), ("side", "b", "c")]
    {
        let found =
            read(visits(|own| in_tier(own, &format!(r#""{name}":"{}""#, [other, marked, marked][own.index % 3]))));
        assert_eq!(found.requests.len(), VISITS);
        found.assert_warns(&format!("option `only` {name}!={marked}"));
    }
    let buckets = read(visits(|own| format!("{} {}", from_client(own), ["b", "c"][own.index % 2])));
    assert_eq!(buckets.requests.len(), VISITS);
    let unpaired = read(visits(|own| in_tier(own, [r#""tier":"edge""#, r#""tier":"shield""#][own.index % 2])));
    unpaired.assert_warns("option `only` tier!=shield");
}

#[test]
fn requests_that_only_come_together_are_all_read() {
    let hit = |own: Visit| Visit { is_hit: true, ..own };
    let with_agent = |own: Visit, agent: &str| format!(r#"{} "-" "{agent}""#, from_client(own));
    let check = |own: Visit, client| Visit { object: OBJECTS, ..own }.common(client, "");
    let live = |own: Visit| Visit { object: own.index / 5, time: 1_767_268_800 + own.index as i64 / 5 * 6, ..own };
    let logs = [
        (doubled(|own| with_agent(own, "Mozilla/5.0"), |own| with_agent(own, "node-fetch/1.0")), VISITS + OBJECTS),
        (
            doubled(|own| with_status(hit(own), if own.is_hit { "::2" } else { "::1" }), |own| with_status(own, "::2")),
            VISITS + OBJECTS,
        ),
        (
            doubled(from_client, |own| format!("{}\n{}", check(own, "10.0.0.1"), check(own, "::1"))),
            VISITS + 2 * OBJECTS,
        ),
        (visits(|own| live(own).common(&format!("127.0.{}.1", own.index % 5), "")), VISITS),
    ];
    for (log, requests) in logs {
        let found = read(&log);
        assert_eq!((found.requests.len(), found.summary.warnings), (requests, vec![]), "{}", &log[..300]);
    }
}

#[test]
fn twins_are_found_however_they_differ() {
    let (outer, inner) = (|own| with_status(own, "192.0.2.1"), |own| with_status(own, "127.0.0.1"));
    let busy = |own: Visit| Visit { time: 1_767_268_800 + own.index as i64 / 100, ..own };
    let both = |first: &dyn Fn(Visit) -> String, second: &dyn Fn(Visit) -> String| {
        visits(|own| format!("{}\n{}", second(own), first(own)))
    };
    let logs = [
        doubled(|own| outer(busy(own)), |own| inner(busy(own))),
        doubled(outer, |own| inner(Visit { time: own.time - 3, ..own })),
        doubled(outer, |own| inner(own).replace(" 200 ", " 304 ")),
        doubled(outer, |own| inner(Visit { is_hit: true, ..own })),
        doubled(
            |own| in_tier(own, r#""host":"www.example.com""#),
            |own| in_tier(own, r#""host":"origin.example.com""#),
        ),
        both(&outer, &inner),
        both(&|own| in_tier(own, r#""tier":"edge""#), &|own| in_tier(own, r#""tier":"parent""#)),
        // A proxy for TLS stands in front of the cache.
        both(&|own| from_client(own) + " -", &inner),
    ];
    for log in logs {
        let found = read(&log);
        let counts = (found.requests.len(), found.hits(), found.summary.warnings.len());
        assert_eq!(counts, (VISITS, VISITS - OBJECTS, 0), "{}", &log[..300]);
        assert_eq!(found.sites.iter().collect::<HashSet<_>>().len(), 1);
    }
}

#[test]
fn the_advice_explains_all_the_twins() {
    let from =
        |own: Visit, layer| in_tier(own, &format!(r#""client":"10.{layer}.0.{}","layer":"L{layer}""#, own.object % 7));
    read(doubled(|own| from(own, 1), |own| from(own, 2))).assert_warns("option `only` layer!=L2;");
    let pool = doubled(from_client, |own| own.common(&format!("10.0.0.{}", own.object % 40), ""));
    read(&pool).assert_warns("option `only` 1!=10.0.0.*;");
    assert_eq!(only(&pool, &["1!=10.0.0.*"]).unwrap().requests.len(), VISITS);
}

#[test]
fn leaving_out_most_lines_is_a_warning() {
    let found = read(visits(|own| own.json(&format!(r#""fastly_is_edge":{}"#, own.index % 3 == 0))));
    assert_eq!(found.requests.len(), VISITS / 3);
    found.assert_warns("they are 200 of the first 300");
}

#[test]
fn a_saved_sample_has_no_lines_to_choose() {
    let mut saved = Vec::new();
    let logs = with_reader(visits(from_client), |reader| SampledLogs::read(reader, &MeasureOptions::default()));
    logs.write(&mut saved).unwrap();
    let found = read_with(saved, |options| options.only.push("status=200".into())).unwrap();
    assert_eq!(found.summary.warnings, ["option `only` has no effect: a saved sample has no lines"]);
}
