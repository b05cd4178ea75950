//! The lifetimes that a log shows for its objects.

use super::number;
use crate::support::{Scratch, json, stdout};

/// A request's second of the day, its object, and the `max-age` that its line shows.
type Line = (u32, u32, Option<u32>);

const OBJECT_BYTES: usize = 1000;

fn log(scratch: &Scratch, name: &str, lines: &[Line]) -> String {
    let line = |&(second, object, max_age): &Line| {
        let clock = format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60);
        let header = max_age.map_or("-".into(), |seconds| format!("max-age={seconds}"));
        format!(
            "192.0.2.1 - - [23/Sep/2026:{clock} +0000] \"GET /{object} HTTP/1.1\" 200 {OBJECT_BYTES} \"-\" \"-\" \
             host=a.example cache_control=\"{header}\"\n"
        )
    };
    scratch.write(name, lines.iter().map(line).collect::<String>())
}

/// The hits of a replay, which are the same with and without the queues.
fn hits(arguments: &[&str]) -> f64 {
    let [all, only_hits] = [&[][..], &["--hits-only"]].map(|more| {
        let run = json(&[&["simulate"], arguments, more].concat());
        (number(&run["hit_ratio"]) * number(&run["requests"])).round()
    });
    assert_eq!(all, only_hits);
    all
}

const BY_HAND: [Line; 16] = [
    (0, 1, Some(10)),
    (1, 2, None),
    (2, 3, Some(5)),
    (3, 4, None),
    // A hit, which counts down.
    (6, 1, Some(4)),
    (8, 3, Some(60)),
    // A hit, since the longest lifetime counts and not the last.
    (9, 1, Some(1)),
    (12, 1, None),
    // A hit, which starts the 20 seconds.
    (15, 4, Some(20)),
    // Three hits.
    (21, 1, None),
    (30, 3, None),
    (34, 4, None),
    (36, 4, None),
    (40, 1, None),
    (90, 3, None),
    // A hit.
    (900, 2, None),
];

#[test]
fn each_object_has_the_longest_so_far_unless_its_site_has_a_ttl() {
    let scratch = Scratch::new();
    let path = log(&scratch, "a.log", &BY_HAND);
    assert_eq!(hits(&[&path]), 7.0);
    assert_eq!(hits(&[&path, "--set", "site.*.ttl=none"]), 12.0);
    assert_eq!(hits(&[&path, "--set", "site.*.ttl=35s"]), 9.0);
}

/// The hits of a plain LRU cache of so many `objects`.
fn plain_replay(lines: &[Line], objects: usize) -> f64 {
    let (mut longest, mut hits) = (std::collections::HashMap::new(), 0.0);
    // Each object, and when it expires. The last was asked for last.
    let mut held: Vec<(u32, Option<u32>)> = Vec::new();
    for &(now, object, max_age) in lines {
        let lifetime = longest.entry(object).or_insert(None);
        *lifetime = max_age.max(*lifetime);
        let copy = held.iter().position(|copy| copy.0 == object).map(|position| held.remove(position).1);
        let valid = copy.filter(|expires| expires.is_none_or(|expires| now < expires));
        hits += f64::from(valid.is_some());
        held.push((object, valid.flatten().or(lifetime.map(|seconds| now + seconds))));
        held.drain(..held.len().saturating_sub(objects));
    }
    hits
}

/// Its first 40,000 lines show no lifetime. Then a third of the lines of most objects do.
fn with_late_lifetimes() -> Vec<Line> {
    let mut state = 1_u64;
    let mut uniform = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 32) as f64 / 2_f64.powi(32)
    };
    let line = |index: u32| {
        let object = 3000_f64.powf(uniform()) as u32;
        let max_age = [None, Some(20), Some(300), Some(86_400)][object as usize % 4];
        (index / 4, object, max_age.filter(|_| index >= 40_000 && uniform() < 0.3))
    };
    (0..70_000).map(line).collect()
}

#[test]
fn a_log_that_shows_them_late_equals_a_plain_replay() {
    let (scratch, lines) = (Scratch::new(), with_late_lifetimes());
    let (path, early, fitted) =
        (log(&scratch, "a.log", &lines), log(&scratch, "early.log", &lines[..9000]), scratch.path("fitted.toml"));
    stdout(&["fit", &early, "--out", &fitted]);
    let (expected, ram) = (plain_replay(&lines, 400), format!("cluster.ram={}B", 400 * OBJECT_BYTES));
    assert_eq!(hits(&[&path, "--set", &ram]), expected);
    // A fitted scenario's log is replayed as it is read.
    assert_eq!(hits(&[&fitted, &path, "--set", &ram]), expected);
    // With a disk, every copy has its time of fetch from the start.
    let disk = format!("cluster.disk={}B", 400 * OBJECT_BYTES);
    assert_eq!(hits(&[&fitted, &path, "--set", "cluster.ram=20kB", "--set", &disk]), expected);
    assert!(hits(&[&path, "--set", &ram, "--set", "site.*.ttl=none"]) > 1.01 * expected);
}

#[test]
fn a_saved_sample_keeps_them() {
    let scratch = Scratch::new();
    let (path, sample) = (log(&scratch, "a.log", &with_late_lifetimes()), scratch.path("sample.parquet"));
    stdout(&["sample", &path, "--keep", "50000", "--out", &sample]);
    let cost = |path: &str| {
        let hit_ratio =
            |more: &[&str]| number(&json(&[&["simulate", path, "--hits-only"], more].concat())["hit_ratio"]);
        hit_ratio(&["--set", "site.*.ttl=none"]) - hit_ratio(&[])
    };
    let (whole, sampled) = (cost(&path), cost(&sample));
    assert!(whole > 0.03 && (sampled / whole - 1.0).abs() < 0.2, "{sampled} for {whole}");
}

#[test]
fn keys_of_time_are_called_unused_only_where_the_log_shows_none() {
    let scratch = Scratch::new();
    let without: Vec<Line> = BY_HAND.iter().map(|&(second, object, _)| (second, object, None)).collect();
    let (with, without) = (log(&scratch, "with.log", &BY_HAND), log(&scratch, "without.log", &without));
    for (path, more, unused) in [(&with, &[][..], 0), (&with, &["--set", "site.*.ttl=none"], 2), (&without, &[], 2)] {
        let run =
            json(&[&["simulate", path, "--hits-only", "--set", "load=2", "--set", "cluster.grace=9s"], more].concat());
        assert_eq!(run["warnings"].to_string().matches("has no effect").count(), unused, "{}", run["warnings"]);
    }
}
