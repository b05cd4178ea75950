//! `--per`, `--across`, `--pareto` and `--sensitivity`, against the written rows. `gpu-kernels` tries them at random.

use serde_json::Value;

use super::{QUEUE, number, sweep, warnings, written};
use crate::support::{cacheplan, json, refusal, stdout};

const FLEET: &str = "examples/plan-cost.toml";
const AXES: [&str; 3] = ["load=3,0.5,1,400", "cluster.machine=small,memory,flash", "cluster.nodes=1..14"];

/// The first of `rows` with the least `cost`.
fn cheapest<'a>(rows: impl Iterator<Item = &'a Value>) -> Option<&'a Value> {
    rows.min_by(|a, b| number(a, "cost").total_cmp(&number(b, "cost")))
}

fn the_json_has_the_answers_of_the_rows(backend: &str) {
    let run = |options: &[&'static str]| [&sweep(FLEET, &AXES, options)[..], &["--backend", backend]].concat();
    let rows = written(&run(&[]));
    let fit = || rows.iter().filter(|row| row["meets_goals"] == true);

    let per: Vec<&Value> =
        [3.0, 0.5, 1.0].into_iter().filter_map(|load| cheapest(fit().filter(|row| row["load"] == load))).collect();
    assert_eq!(json(&run(&["--per", "load"]))["best_per"], serde_json::json!(per));
    assert!(stdout(&run(&["--per", "load"])).contains("1 of the 4 has none."));

    assert!(stdout(&run(&["--across", "load"])).starts_with("No design meets the goals at every load."));
    let design = |row: &Value| (row["cluster.machine"].clone(), row["cluster.nodes"].clone());
    let robust = fit().filter(|row| fit().filter(|other| design(other) == design(row)).count() == 3);
    let axes = ["load=3,0.5,1", AXES[1], AXES[2]];
    assert_eq!(
        Some(&json(&sweep(FLEET, &axes, &["--across", "load", "--backend", backend]))["best"]),
        cheapest(robust)
    );

    let steady = || rows.iter().filter(|row| row["saturated"] == false && row["load"] == 1.0);
    let pair = |row: &Value| [number(row, "cost"), -number(row, "hit_ratio")];
    let beats = |a: [f64; 2], b: [f64; 2]| a[0] <= b[0] && a[1] <= b[1] && a != b;
    let mut front: Vec<&Value> = steady().filter(|row| !steady().any(|other| beats(pair(other), pair(row)))).collect();
    front.sort_by(|a, b| pair(a)[0].total_cmp(&pair(b)[0]));
    assert_eq!(json(&run(&["--where", "load=1", "--pareto", "cost,hit_ratio"]))["pareto"], serde_json::json!(front));
}

#[test]
fn the_json_has_the_answers_of_the_rows_on_the_cpu() {
    the_json_has_the_answers_of_the_rows("cpu");
}

#[test]
#[cfg(feature = "gpu")]
#[ignore = "needs a graphics adapter"]
fn the_json_has_the_answers_of_the_rows_on_a_gpu() {
    the_json_has_the_answers_of_the_rows("gpu");
}

/// For servers × slots with 1 or 3 servers and 0 or 2 slots, the means along each axis are 1 and 3, and 0 and 4.
/// The variance is 6, of which those give 1 and 4.
#[test]
fn the_shares_are_those_worked_out_by_hand() {
    let arguments = sweep(
        QUEUE,
        &["queue.servers=1,3", "queue.slots=0,2"],
        &["--let", "x=queue.servers*queue.slots", "--sensitivity", "x"],
    );
    let expected = serde_json::json!([{ "axis": "queue.slots", "share": 4.0 / 6.0 }, { "axis": "queue.servers", "share": 1.0 / 6.0 }]);
    assert_eq!(json(&arguments)["sensitivity"], expected);
    let text = stdout(&arguments).replace('\n', " ");
    assert!(
        text.starts_with(
            "queue.slots matters most: alone it explains 66.7% of the variance of x. Interactions explain 16.7%."
        ),
        "{text}"
    );
    assert_eq!(
        json(&sweep(QUEUE, &["queue.servers=1..9"], &["--sensitivity", "blocking"]))["sensitivity"][0]["share"],
        1.0
    );
    let constant = sweep(QUEUE, &["queue.servers=1..9"], &["--let", "x=0.1", "--sensitivity", "x"]);
    assert!(stdout(&constant).starts_with("x is the same at every unsaturated point."));
}

#[test]
fn an_answer_that_is_less_than_it_seems_says_so() {
    let found = |options| warnings(&sweep(FLEET, &AXES, options));
    assert!(found(&["--sensitivity", "cost", "--shard", "1/2"]).contains("this shard's points alone"));
    assert!(found(&["--across", "load", "--pareto", "cost,mean_latency"]).contains("the front is of single rows"));
    assert!(found(&["--per", "load", "--pareto", "cost,mean_latency"]).contains("the front is of single rows"));
    let tiny = warnings(&sweep(QUEUE, &["queue.slots=1..400", "queue.servers=2..400"], &["--best", "blocking"]));
    assert!(tiny.contains("below 1e-15 are ranked as 0"));
    let notes = |options| String::from_utf8(cacheplan(&sweep(FLEET, &AXES, options)).output().unwrap().stderr).unwrap();
    assert!(
        notes(&[]).contains("also chooses the traffic: --per load") && !notes(&["--per", "load"]).contains("traffic: ")
    );
    assert!(
        notes(&["--pareto", "cost,mean_latency", "--out", "-"]).contains("The trade-off between cost and mean_latency")
    );
    assert!(notes(&["--pareto", "cost,mean_latency"]).contains("the front also chooses the traffic"));
}

#[test]
fn a_bad_question_is_refused() {
    let cases: [(&[&str], &str); 7] = [
        (&["--per", "cost"], "--per cost: this sweep has no axis `cost`; it has load,"),
        (&["--per", "load", "--across", "load"], "both for each `load` and across"),
        (&["--pareto", "cost"], "two or three different columns"),
        (&["--pareto", "cost,max:cost"], "two or three different columns"),
        (&["--pareto", "cost,speed"], "no column `speed`"),
        (&["--sensitivity", "cluster.machine"], "is a choice"),
        (&["--at", "cluster.ram=1GB"], "no axis `cluster.ram`"),
    ];
    for (options, cause) in cases {
        let message = refusal(&sweep(FLEET, &AXES, options));
        assert!(message.contains(cause), "{message}");
    }
}
