//! `--points` and `--random`.

use serde_json::Value;

use super::{LOG, LRU, QUEUE, number, sweep, warnings, written};
use crate::support::{Scratch, json, refusal};

#[test]
fn a_table_gives_its_own_points_in_their_order() {
    let scratch = Scratch::new();
    let text = "\u{feff}cluster.ram, load,cluster.policy,site.*.ttl\r\n2 GB,0.5,lfu,1min\r\n3e8,1,lru,\r\n2GB,1.5,sieve,20\r\n";
    let points = scratch.write("points.csv", text);
    let rows = written(&sweep(LOG, &["cluster.nodes=1,2"], &["--points", &points]));
    assert_eq!(rows.len(), 6);
    let grids = [["2GB", "0.5", "lfu", "1min"], ["300MB", "1", "lru", "none"], ["2GB", "1.5", "sieve", "20s"]];
    for (own, values) in rows.chunks(2).zip(grids) {
        let keys = ["cluster.ram", "load", "cluster.policy", "site.*.ttl", "cluster.nodes"];
        let axes: Vec<String> =
            keys.iter().zip(values.into_iter().chain(["1,2"])).map(|(key, value)| format!("{key}={value}")).collect();
        for (row, expected) in
            own.iter().zip(written(&sweep(LOG, &Vec::from_iter(axes.iter().map(String::as_str)), &[])))
        {
            assert!(keys.iter().all(|key| row[key] == expected[key]), "{row}");
            assert!((number(row, "mean_latency") / number(&expected, "mean_latency") - 1.0).abs() < 1e-4, "{row}");
        }
    }
}

#[test]
fn the_rows_of_a_sweep_are_points_for_another() {
    let scratch = Scratch::new();
    let axes =
        ["queue.slots=3,unbounded", "queue.servers=1..4", "formulas=exact,published", "queue.service_time=1ms..3ms:7"];
    let questions = ["--sensitivity", "mean_latency", "--per", "queue.servers"];
    for name in ["rows.csv", "rows.parquet"] {
        let path = scratch.path(name);
        let expected = json(&[&sweep(QUEUE, &axes, &questions)[..], &["--out", &path]].concat());
        let again = [&["sweep", QUEUE, "--points", &path], &questions[..]].concat();
        assert_eq!(written(&again), written(&sweep(QUEUE, &axes, &[])));
        assert!(warnings(&again).contains("worked out again: blocking,"));
        let found = json(&again);
        assert_eq!(found["best_per"], expected["best_per"]);
        assert!(
            (number(&found["sensitivity"][0], "share") - number(&expected["sensitivity"][0], "share")).abs() < 1e-9
        );
        assert!(refusal(&[&again[..], &["--out", &path]].concat()).contains("input"));
    }
}

#[test]
fn a_bad_table_is_refused_at_its_place() {
    let scratch = Scratch::new();
    let cases = [
        ("", "has no points"),
        ("load\n", "has no points"),
        ("load,lod\n1,2\n", "column 2: cannot vary `lod`"),
        ("load,\n1,2\n", "column 2 has no name"),
        ("load;cluster.ram\n \n1,5;2\n", "line 3: `load`: `1,5` has a comma"),
        ("load,cluster.nodes\n1,2\n1\n", "line 3 has 1 cells"),
        ("load,cluster.nodes\n1,2\n1,2.5\n", "line 3: `cluster.nodes`: expected a whole number"),
        ("load,cluster.nodes\n,2\n", "line 2: `load`: the cell is empty"),
        ("load\nnan\n", "expected a number"),
        ("load,load\n1,2\n", "varied twice"),
        ("mean_latency\n1\n", "no column that is a key"),
        ("load,cluster.nodes\n1,2\n7,0\n", "at load=7, cluster.nodes=0"),
        ("PAR1 and no more", "points.csv"),
    ];
    for (text, cause) in cases {
        let message = refusal(&["sweep", LRU, "--points", &scratch.write("points.csv", text)]);
        assert!(message.contains(cause), "{text}: {message}");
    }
    assert!(refusal(&["sweep", LRU, "--points", "missing.csv"]).contains("cannot read missing.csv"));
}

#[test]
fn a_hypercube_has_one_point_in_each_stratum() {
    let axes = ["load=0.5..2", "cluster.ram=10MB..10GB:3:log", "cluster.pops=1..8", "cluster.policy=lru,lfu"];
    let draw = |more: &[&'static str]| written(&[&sweep(LRU, &axes, &["--random", "400"])[..], more].concat());
    let rows = draw(&[]);
    let strata = |share: &dyn Fn(&Value) -> f64| {
        let mut strata: Vec<usize> = rows.iter().map(|row| (400.0 * share(row)) as usize).collect();
        strata.sort_unstable();
        strata
    };
    assert!(strata(&|row| (number(row, "load") - 0.5) / 1.5).into_iter().eq(0..400));
    assert!(strata(&|row| (number(row, "cluster.ram") / 1e7).log10() / 3.0).into_iter().eq(0..400));
    assert!((1..=8).all(|pops| rows.iter().filter(|row| row["cluster.pops"] == pops).count() == 50));
    assert_eq!(rows.iter().filter(|row| row["cluster.policy"] == "lru").count(), 200);

    assert_eq!([draw(&["--shard", "1/2"]), draw(&["--shard", "2/2"])].concat(), rows);
    assert_ne!(draw(&["--seed", "1"])[0]["load"], rows[0]["load"]);
    assert_eq!(json(&sweep(LRU, &axes, &["--random", "1"]))["points"], 1);
    assert!(
        refusal(&sweep(LRU, &axes, &["--random", "9", "--across", "load"])).contains("only across an axis of a grid")
    );
    assert!(refusal(&sweep(LRU, &axes, &[])).contains("a range is A..B:N"));
}
