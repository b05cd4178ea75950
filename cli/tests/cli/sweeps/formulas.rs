//! `--let`.

use serde_json::Value;

use super::{LRU, QUEUE, number, sweep, written};
use crate::support::{json, refusal, stdout};

const AXES: [&str; 3] = ["cluster.ram=100MB,1GiB", "site.*.zipf=0.6,1.1", "cluster.policy=lru,lfu"];

#[test]
fn a_formula_is_what_its_columns_give() {
    type Expected = fn(&dyn Fn(&str) -> f64) -> f64;
    let cases: [(&str, Expected); 9] = [
        ("total=cluster.ram*cluster.nodes", |of| of("cluster.ram") * 2.0),
        ("a = total / 1 GB - 2 - 1", |of| of("cluster.ram") * 2e-9 - 3.0),
        ("b=site.*.zipf*site.*.zipf/2/4", |of| of("site.*.zipf").powi(2) / 8.0),
        ("c=-(mean_latency-30ms)*2", |of| 0.06 - 2.0 * of("mean_latency")),
        ("d=origin_rate/500/s+1e-1", |of| of("origin_rate") / 500.0 + 0.1),
        ("e=max(1 - hit_ratio, 15%, 0) + min(a, 0)", |of| (1.0 - of("hit_ratio")).max(0.15) + of("a").min(0.0)),
        ("f=-2^2*mean_latency^-0.5", |of| -4.0 / of("mean_latency").sqrt()),
        ("g=p99_latency/mean_latency", |of| of("p99_latency") / of("mean_latency")),
        ("h=nodes.1.cpu_utilization*load", |of| of("nodes.1.cpu_utilization")),
    ];
    let options: Vec<&str> = cases.iter().flat_map(|case| ["--let", case.0]).collect();
    for row in written(&sweep(LRU, &AXES, &options)) {
        for (text, expected) in cases {
            let (found, expected) =
                (number(&row, text.split('=').next().unwrap().trim()), expected(&|name| number(&row, name)));
            assert!((found - expected).abs() <= 1e-6 * expected.abs().max(0.1), "{text}: {found} for {expected}");
        }
    }
}

#[test]
fn it_is_a_column_like_any_other() {
    let options = ["--let", "total=cluster.ram*cluster.pops", "--let", "slack=50ms-mean_latency", "--mean", "1s"];
    let run = |more: &[&'static str]| [&sweep(LRU, &AXES, &options)[..], more].concat();
    let found = json(&run(&["--where", "total<=1GB", "--where", "slack>-1s", "--best", "max:slack"]));
    assert_eq!((&found["matched_points"], number(&found["best"], "total")), (&4.into(), 1e9));
    assert_eq!(found["summary"]["total"]["min"], 1e9);
    assert_eq!(found["best"].as_object().unwrap().keys().next_back().unwrap(), "meets_goals");
    assert!(stdout(&run(&["--best", "total"])).starts_with("The least total that meets the goals is 1 GB"));
}

#[test]
fn a_formula_with_no_value_is_empty_and_never_best() {
    let options = ["--let", "x=(queue.servers-2)/(queue.servers-2)/(queue.servers-1)", "--best", "max:x"];
    let arguments = sweep(QUEUE, &["queue.servers=1..3"], &options);
    assert_eq!(Vec::from_iter(written(&arguments).iter().map(|row| row["x"].as_f64())), [None, None, Some(0.5)]);
    let found = json(&arguments);
    assert_eq!((&found["best"]["queue.servers"], &found["summary"]["x"]["mean"]), (&3.into(), &Value::Null));
}

#[test]
fn a_saturated_row_has_no_slack() {
    let kept = |condition| {
        let options =
            ["--set", "queue.slots=unbounded", "--let", "slack=30ms-mean_latency", "--let", "none=max(slack-slack,0)"];
        let rows =
            written(&[&sweep(QUEUE, &["queue.rate=100/s,99999/s"], &options)[..], &["--where", condition]].concat());
        Vec::from_iter(rows.iter().map(|row| number(row, "queue.rate")))
    };
    assert_eq!(
        [kept("slack>0"), kept("slack<0"), kept("none>=0"), kept("none<1")],
        [[100.0], [99_999.0], [100.0], [100.0]]
    );
}

#[test]
fn a_formula_of_a_tiny_figure_is_ranked_in_f64() {
    let lets = ["--let", "drops=blocking*queue.rate", "--let", "between=1/drops"];
    for best in ["drops", "max:between"] {
        let options = [&lets[..], &["--best", best, "--pareto", "queue.slots,drops"]].concat();
        let found = json(&sweep(QUEUE, &["queue.slots=1..300"], &options));
        assert_eq!((&found["best"]["queue.slots"], found["pareto"].as_array().unwrap().len()), (&300.into(), 300));
    }
    let large = json(&sweep(
        QUEUE,
        &["queue.slots=1..400", "queue.servers=2..400"],
        &[&lets[..], &["--best", "drops"]].concat(),
    ));
    assert!(large["warnings"].to_string().contains("`blocking` is below 1e-15"));
}

#[test]
fn a_bad_formula_is_refused_with_its_cause() {
    let (deep, long) = (format!("x={}1", "(".repeat(999)), format!("x={}1", "1+".repeat(999)));
    let cases = [
        ("cluster.ram*2", "expected NAME=FORMULA"),
        ("2x=1", "starts with a letter"),
        ("hit_ratio=1", "of its own"),
        ("x=cluster.ram+mean_latency", "a size and a time cannot be added"),
        ("x=mean_latency-30", "give each number its unit"),
        ("x=3 parsecs", "before `parsecs`"),
        ("x=3km", "a number with a unit"),
        ("x=hit_raito", "no column `hit_raito`"),
        ("x=cluster.policy*2", "is a choice"),
        ("x=cluster.bandwidth", "is not set"),
        ("x=site.*.rate*2", "`site.*.rate` is not set to one value"),
        ("x=(1+2", "expected `)` at its end"),
        ("x=", "expected a column"),
        ("x=2^1s", "an exponent cannot be a time"),
        (&deep, "nested deeper"),
        (&long, "more operations"),
    ];
    for (formula, cause) in cases {
        let message = refusal(&sweep(LRU, &AXES, &["--let", formula]));
        assert!(message.contains("--let") && message.replace('\n', " ").contains(cause), "{message}");
    }
}
