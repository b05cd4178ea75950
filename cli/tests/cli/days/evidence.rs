//! A short log of a large cache.

use std::collections::HashSet;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::traffic::assert_near;
use crate::support::{Scratch, json};

/// The last hundredth of the requests to an unbounded cache, many of them for small sites. Also its size and hit ratio.
fn short_log() -> (String, String, f64) {
    let (mut random, mut seen) = (Xoshiro256PlusPlus::seed_from_u64(2), HashSet::new());
    let (mut text, mut hits) = (String::from("time,host,url,size,cache_status\n"), 0.0);
    for turn in -990_000..10_000 {
        let object = (1e6 * random.random::<f64>().powi(5)) as u64;
        let (is_hit, host) = (!seen.insert(object), if object % 8 == 7 { object / 8 % 40 + 1 } else { 0 });
        if turn >= 0 {
            let status = if is_hit { "HIT" } else { "MISS" };
            text += &format!("{},h{host}.example,/{object},10000,{status}\n", 1_800_000_000 + turn / 100);
            hits += f64::from(is_hit);
        }
    }
    (text, format!("{}kB", 10 * seen.len()), hits / 1e4)
}

#[test]
fn first_requests_that_were_logged_as_hits_are_evidence() {
    let (scratch, (text, ram, observed)) = (Scratch::new(), short_log());
    let log = scratch.write("short.csv", text);
    let eval = |more: &[&str]| json(&[&["eval", &log], more].concat());
    assert!(eval(&["--ram=unbounded"])["hit_ratio"].as_f64().unwrap() >= observed - 1e-3);
    assert!(
        json(&["curve", &log, "--sizes=1000TB"])["curve"][0]["warm_hit_ratio"].as_f64().unwrap() >= observed - 0.005
    );

    assert_near(&eval(&["--ram", &ram, "--logged-ram", &ram])["hit_ratio"], observed, 0.01);
    assert_near(
        &json(&["curve", &log, "--sizes", &ram, "--logged-ram", &ram])["curve"][0]["warm_hit_ratio"],
        observed,
        0.01,
    );

    assert!(eval(&["--ram=200MB"])["warnings"].to_string().contains("give its size as --logged-ram"));
    assert!(eval(&["--ram=5MB", "--logged-ram=5MB"])["warnings"].to_string().contains("it may be larger"));
}

#[test]
fn nothing_waits_for_the_fetch_of_an_object_that_was_logged_as_a_hit() {
    let scratch = Scratch::new();
    let line = |turn: u32| format!("{},/{},10000,HIT\n", 1.8e9 + f64::from(turn) / 200.0, turn / 3);
    let log = scratch
        .write("bursts.csv", "time,url,size,cache_status\n".to_owned() + &(0..9000).map(line).collect::<String>());
    for server in ["nginx", "varnish"] {
        let found = json(&["eval", &log, "--ram=unbounded", "--server", server]);
        assert_near(&found["hit_ratio"], 1.0, 0.001);
        assert_near(&found["delayed_hit_ratio"], 0.0, 0.001);
    }
}
