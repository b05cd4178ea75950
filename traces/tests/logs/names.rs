//! Fields whose names mislead, or state a unit.

use cacheplan_traces::CacheStatus;

use crate::support::{OBJECTS, VISITS, Visit, read, read_with, refusal, visits};

#[test]
fn words_beat_a_counter_of_hits() {
    for name in ["cache_state", "state", "fastly_info"] {
        let log = visits(|own| {
            let (state, hits) = match (own.is_hit, own.index % 3) {
                (true, 0) => ("HIT-STALE", 0),
                (true, _) => ("HIT-CLUSTER", 3),
                _ => ("MISS-CLUSTER", 0),
            };
            own.json(&format!(r#""cache_hits":{hits},"{name}":"{state}""#))
        });
        assert_eq!(read(log).hits(), VISITS - OBJECTS, "{name}");
    }
}

#[test]
fn vercels_request_is_its_proxys() {
    let found = read(visits(|own| {
        let Visit { time, object, size, .. } = own;
        format!(
            r#"{{"id":"{time}","timestamp":{time}000,"host":"app-x1.vercel.app","path":"/[id]","statusCode":500,"proxy":{{"timestamp":{time}000,"method":"GET","host":"shop.example","path":"/p?id={object}","statusCode":200,"responseByteSize":{size},"vercelCache":"{}"}}}}"#,
            own.cache()
        )
    }));
    assert_eq!(
        (found.distinct(), found.hits(), &found.brief()[0][..]),
        (OBJECTS, VISITS - OBJECTS, "shop.example 5000")
    );
}

#[test]
fn a_host_that_varies_beats_a_distributions_name() {
    let found =
        read(visits(|own| own.json(&format!(r#""host":"d1.cdn.example","viewer_host":"s{}.example""#, own.index % 2))));
    assert_eq!(found.sites[..2], ["s0.example", "s1.example"]);
}

#[test]
fn a_unit_in_a_heading_is_heeded() {
    for (header, seconds) in
        [("time_us,id,size (kB)", 1e-6), ("Time [ms];Key;Size kB", 1e-3), ("ts_ns,obj,size_kb", 1e-9)]
    {
        let mark = if header.contains(';') { ';' } else { ',' };
        let found =
            read(format!("{header}\n{}", visits(|own| format!("{}{mark}{}{mark}7", own.index * 1000, own.object))));
        assert_eq!((found.requests[2].time, found.requests[2].size), (2000.0 * seconds, 7000), "{header}");
    }
}

#[test]
fn milliseconds_with_decimals_are_not_taken_for_seconds() {
    let log = visits(|own| {
        format!("{} {} {}", own.common("::1", ""), own.cache(), if own.is_hit { "0.412" } else { "12.345" })
    });
    let found = read(log);
    assert!(found.requests.iter().all(|request| request.origin_time().is_none()));
    assert!(found.summary.notes.concat().contains("option `column` elapsed=9:ms"));
}

#[test]
fn a_column_of_ones_and_zeros_is_asked_about() {
    let log = visits(|own| format!("{} {} {}", own.common("::1", ""), own.index % 2, u8::from(own.is_hit)));
    read(&log).assert_warns("option `column` cache=9");
    let given = read_with(&log, |options| options.columns.push(("cache".into(), "9".into()))).unwrap();
    assert_eq!((given.hits(), given.requests[0].cache_status), (VISITS - OBJECTS, CacheStatus::Miss));
}

#[test]
fn json_with_no_size_is_refused_although_some_answers_need_none() {
    let log = visits(|own| format!(r#"{{"method":"GET","url":"/a","status":{}}}"#, if own.is_hit { 304 } else { 200 }));
    assert!(refusal(log).contains("option `assume_size`"));
}

#[test]
fn a_stream_that_gains_fields_gets_a_warning() {
    let (early, late) =
        (visits(|own| own.common("::1", "")), visits(|own| format!("{} {}", own.common("::1", ""), own.cache())));
    let packed = zstd::encode_all((early.repeat(4) + &late).as_bytes(), 1).unwrap();
    read(packed).assert_warns("its last lines have fields that its first lack (cache)");
}

#[test]
fn json_that_gains_a_rate_or_a_key_gets_a_warning() {
    let gaining =
        |more: fn(Visit) -> String| visits(|own| own.json(r#""a":1"#)).repeat(4) + &visits(|own| own.json(&more(own)));
    for (log, field) in [
        (gaining(|_| r#""sample_rate":0.01"#.into()), "(sample_interval)"),
        (gaining(|own| format!(r#""cache_key":"k{}""#, own.object)), "(cache_key)"),
    ] {
        read(&log).assert_warns(field);
        read(zstd::encode_all(log.as_bytes(), 1).unwrap()).assert_warns(field);
    }
    assert!(!read(gaining(|_| r#""sampleInterval":10"#.into())).summary.warnings.concat().contains("not read"));
}

#[test]
fn seconds_are_still_seconds_where_hits_are_slow_too() {
    let found = read(visits(|own| {
        format!("{} {} {}", own.common("::1", ""), own.cache(), if own.is_hit { "0.800" } else { "3.500" })
    }));
    assert_eq!(found.requests[0].origin_time(), Some(3.5));
    assert!(found.summary.notes.concat().contains("option `column` elapsed=9:ms"));
}

#[test]
fn a_traces_column_of_ones_and_zeros_is_asked_about() {
    let log = visits(|own| format!("{} {} {} {}", own.time, own.object, own.size, u8::from(own.is_hit)));
    read(&log).assert_warns("option `column` cache=4");
    assert_eq!(
        read_with(&log, |options| options.columns.push(("cache".into(), "4".into()))).unwrap().hits(),
        VISITS - OBJECTS
    );
}

#[test]
fn a_size_may_be_in_bits_or_beside_a_bare_one() {
    assert_eq!(read("time,url,size_bits\n1,/a,8000\n").brief(), ["file 1000"]);
    let found =
        read(visits(|own| format!(r#"{{"url":"/{}","size":400,"response":{{"size":{}}}}}"#, own.object, own.size)));
    assert_eq!(found.requests[0].size, 5000);
    found.assert_warns("size=response.size, or =size");
}
