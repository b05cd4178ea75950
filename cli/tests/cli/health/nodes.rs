//! Nodes that fall silent, and logs that only look so.

use serde_json::Value;

use super::{HEADER, HOUR, START, check, draw, healthy, row, scenario, seconds, warns_that};
use crate::support::{Scratch, stdout};

/// Checks these `files`, each a name and its text, and gives the result and the names of the silent nodes.
fn silent_among(files: &[(&str, String)], options: &[&str]) -> (Value, Vec<String>) {
    let scratch = Scratch::new();
    let write = |(name, text): &(&str, String)| {
        std::fs::create_dir_all(scratch.directory().join(name).parent().unwrap()).unwrap();
        scratch.write(name, text)
    };
    let paths: Vec<String> = [scenario(&scratch, &["shop"])].into_iter().chain(files.iter().map(write)).collect();
    let found = check(&paths.iter().map(String::as_str).chain(options.iter().copied()).collect::<Vec<_>>());
    let name = |node: &Value| node["name"].as_str().unwrap().replace(&scratch.path(""), "");
    let silent: Vec<String> = found["silent_nodes"].as_array().unwrap().iter().map(name).collect();
    assert_eq!(found["meets_goals"], silent.is_empty(), "{found}");
    (found, silent)
}

fn silent(files: &[(&str, String)]) -> Vec<String> {
    silent_among(files, &[]).1
}

fn day(node: u64) -> String {
    healthy(node, 0..24 * HOUR, 20)
}

#[test]
fn a_file_that_stops_early_or_is_empty_is_a_silent_node() {
    let alive = ("node-1/access.log", healthy(1, 0..HOUR, 2));
    let files = [alive.clone(), ("node-2/access.log", healthy(2, 0..3000, 2))];
    for options in [&[][..], &["--keep=300"], &["--since=5min"]] {
        let (found, silent) = silent_among(&files, options);
        assert_eq!(silent, ["node-2/access.log"]);
        assert_eq!(found["silent_nodes"][0]["last_request"], (START + seconds(2, 0..3000, 2).last().unwrap()) as f64);
        assert!(
            found["answer"].as_str().unwrap().contains("node-2/access.log has no request in the last 10"),
            "{found}"
        );
    }
    assert_eq!(silent(&[alive.clone(), ("node-2/access.log", String::new())]), ["node-2/access.log"]);
    assert_eq!(silent(&[alive.clone(), ("spare.log", HEADER.into())]), ["spare.log"]);
    assert_eq!(silent(&[("10.0.0.1.log", alive.1.clone()), ("10.0.0.2.log", healthy(2, 0..900, 2))]), ["10.0.0.2.log"]);

    let twice = healthy(2, 0..600, 2) + &healthy(2, 2000..2900, 2)[HEADER.len()..];
    assert_eq!(silent_among(&[alive.clone(), ("again.log", twice)], &["--since=10min"]).1, ["again.log"]);

    // A log that was copied two minutes before the others.
    let files = [alive, ("node-2/access.log", healthy(2, 0..HOUR - 120, 2))];
    assert!(silent(&files).is_empty());
    assert_eq!(silent_among(&files, &["--since=100s"]).1, ["node-2/access.log"]);
}

#[test]
fn a_saved_sample_of_each_node_shows_its_silence() {
    let scratch = Scratch::new();
    let samples = [(1, HOUR), (2, HOUR / 2)].map(|(node, end)| {
        let (log, sample) = (scratch.write("log", healthy(node, 0..end, 1)), scratch.path(&format!("{node}.parquet")));
        stdout(&["sample", &log, "--keep=500", "--out", &sample]);
        sample
    });
    let found = check(&[&scenario(&scratch, &["shop"]), &samples[0], &samples[1]]);
    assert!(found["silent_nodes"][0]["name"] == samples[1] && found["silent_nodes"][1].is_null(), "{found}");
    assert_eq!(found["silent_nodes"][0]["last_request"], (START + HOUR / 2 - 1) as f64);
}

#[test]
fn machines_that_the_lines_name_are_the_nodes() {
    let common = r#"192.0.2.1 - - [14/Mar/2026:18:MM:SS +0000] "GET /NN HTTP/1.1" 200 190 "-" "-""#;
    let fields = r#""time":"2026-03-14T18:MM:SSZ","request":"GET /NN HTTP/1.1","status":200,"body_bytes_sent":190"#;
    let formats = [
        format!(r#"{{"hostname":"NODE",{fields}}}"#),
        format!(r#"{{"host":"NODE",{fields}}}"#),
        format!(r#"{{"host":"shop.example","hostname":"NODE",{fields}}}"#),
        format!(r#"{{"_HOSTNAME":"NODE","MESSAGE":"{}"}}"#, common.replace('"', "\\\"")),
        format!("NODE {common}"),
        format!("Mar 14 18:MM:SS NODE nginx: {common}"),
        format!("<190>1 2026-03-14T18:MM:SSZ NODE nginx - - - {common}"),
        format!("2026-03-14T18:MM:SS+00:00 NODE nginx[7]: {common}"),
        format!("NODE  | {common}"),
    ];
    for format in formats {
        let log = |last_of_third: u64| {
            let line = |second: u64| {
                let node = 1 + draw(second) % if second < last_of_third { 3 } else { 2 };
                let timed = format.replace("MM", &format!("{:02}", second / 60));
                let timed = timed.replace(":SS", &format!(":{:02}", second % 60));
                timed.replace("NODE", &format!("web-{node}")).replace("NN", &(second % 7).to_string()) + "\n"
            };
            [("all.log", (0..1800).map(line).collect())]
        };
        let (found, none) = silent_among(&log(1800), &["--set=cluster.nodes=9"]);
        assert!(none.is_empty() && warns_that(&found, "show 3 nodes"), "{format}: {found}");
        assert_eq!(silent(&log(900)), ["web-3"], "{format}");
        assert!(silent_among(&log(900), &["--column=node="]).1.is_empty(), "{format}");
    }
}

#[test]
fn files_that_follow_one_another_are_one_node() {
    let hour = |node, hour| healthy(node, hour * HOUR..(hour + 1) * HOUR, 5);
    for names in [
        ["access.log.2", "access.log.1", "access.log"],
        ["access-20270114.log", "access-20270115.log", "access-20270116.log"],
        ["09.log", "10.log", "11.log"],
        ["xaa", "xab", "xac"],
    ] {
        let paths = [1, 2].map(|node| names.map(|name| format!("node-{node}/{name}")));
        let of_node =
            |node: usize| (0..).zip(&paths[node]).map(move |(at, path)| (path.as_str(), hour(node as u64, at)));
        let files: Vec<_> = of_node(0).chain(of_node(1)).collect();
        let (found, none) = silent_among(&files, &["--since=30min", "--set=cluster.nodes=9"]);
        assert!(none.is_empty() && warns_that(&found, "show 2 nodes"), "{found}");
        assert_eq!(silent(&files[..5]), [paths[1][1].clone()]);
        assert!(silent(&files[..3]).is_empty());
    }
    assert!(silent(&[("access.log.1", hour(1, 0)), ("access.log", String::new())]).is_empty());
    assert!(silent(&[("access.log.1", healthy(1, 0..HOUR + 300, 5)), ("access.log", hour(2, 1))]).is_empty());
    assert!(silent(&[("01.log", hour(1, 0)), ("02.log", hour(1, 1)), ("03.log", String::new())]).is_empty());
    assert!(silent(&[("access.log", hour(1, 0)), ("error.log", String::new())]).is_empty());
    let delivered =
        [("E2.2027-01-15-08.a1b2c3d4.log", healthy(2, 0..600, 1)), ("E2.2027-01-15-08.9f8e7d6c.log", hour(1, 0))];
    assert!(silent(&delivered).is_empty());
}

#[test]
fn a_quiet_node_or_night_is_not_silence() {
    let rows = |seconds: &mut dyn Iterator<Item = u64>| {
        HEADER.to_owned()
            + &seconds.map(|second| row(second, "shop", draw(second) % 50, 200, "HIT")).collect::<String>()
    };
    let evening = |node| rows(&mut seconds(node, 0..20 * HOUR, 20).chain(seconds(node, 20 * HOUR..24 * HOUR, 3000)));
    assert!(silent(&[("a.log", evening(1)), ("b.log", evening(2)), ("c.log", evening(3))]).is_empty());

    let bursts = (0..6).flat_map(|burst| seconds(2, burst * 4 * HOUR..burst * 4 * HOUR + 60, 1));
    for (what, quiet) in [
        ("rare", healthy(2, 0..22 * HOUR, 4000)),
        ("office hours", healthy(2, 9 * HOUR..17 * HOUR, 150)),
        ("bursts", rows(&mut { bursts })),
        ("one visit", rows(&mut (0..8).map(|_| 30))),
    ] {
        for options in [&[][..], &["--since=1h"]] {
            assert!(silent_among(&[("a.log", day(1)), ("b.log", quiet.clone())], options).1.is_empty(), "{what}");
        }
    }
    assert_eq!(silent(&[("a.log", day(1)), ("b.log", healthy(2, 0..12 * HOUR, 200))]), ["b.log"]);
}

#[test]
fn neither_a_quiet_sites_empty_log_nor_a_node_with_no_log_pages() {
    let scratch = Scratch::new();
    let (busy, empty) = (scratch.write("shop.example.log", day(1)), scratch.write("blog.example.log", ""));
    let errors = scratch.write("shop.example.error.log", "");
    let found = check(&[&scenario(&scratch, &["shop", "blog"]), &busy, &empty, &errors, "--set=cluster.nodes=3"]);
    assert!(found["meets_goals"] == true && warns_that(&found, "has 3 nodes, and the logs show 1 node"), "{found}");
}
