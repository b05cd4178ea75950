//! Goals and objectives in a sweep.

use std::fs;

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use serde_json::Value;

use super::{sweep, table, warnings};
use crate::support::{Scratch, cacheplan, json, refusal, stdout};

const RAM: &str = "cluster.ram=100MB..3GB:30";

/// The small site misses more, so it is the last to meet a goal. A miss takes 250 ms.
const FLEET: &str = "\
    origin = { delay = '250 ms' }
    [[site]]\nname = 'big'\nrate = '2000/s'\nobjects = 20000\nzipf = 1.3
    [[site]]\nname = 'small'\nrate = '50/s'\nobjects = 60000\nzipf = 0.9\n";

fn fleet(scratch: &Scratch, keys: &str) -> String {
    scratch.write("fleet.toml", format!("{keys}\n{FLEET}"))
}

/// A plan for the fleet, whose file spells out every default.
fn saved_plan(scratch: &Scratch, options: &[&str]) -> String {
    let path = scratch.path("plan.toml");
    stdout(&[&["plan", &fleet(scratch, ""), "--out", &path], options].concat());
    path
}

fn worst_p99(path: &str, ram: &str) -> f64 {
    let found = json(&["eval", path, "--ram", &format!("{ram}B")]);
    found["sites"].as_array().unwrap().iter().map(|site| site["p99_latency"].as_f64().unwrap()).fold(0.0, f64::max)
}

#[test]
fn a_goal_chooses_the_best_row_and_drops_none() {
    let scratch = Scratch::new();
    let path = fleet(&scratch, "");
    let rows = table(&stdout(&sweep(&path, &[RAM], &["--p99", "150ms", "--out", "-"])));
    let plain = table(&stdout(&sweep(&path, &[RAM], &["--out", "-"])));
    assert_eq!((rows.len(), rows[0].split_last().unwrap()), (31, (&"meets_goals".to_owned(), &plain[0][..])));
    for row in &rows[1..] {
        assert_eq!(*row.last().unwrap(), (worst_p99(&path, &row[0]) <= 0.15).to_string(), "{row:?}");
    }
    let met: Vec<f64> =
        rows.iter().filter(|row| row.last().unwrap() == "true").map(|row| row[0].parse().unwrap()).collect();

    let found = json(&sweep(&path, &[RAM], &["--p99", "150ms", "--best", "cluster.ram"]));
    assert_eq!((&found["best"]["cluster.ram"], &found["best"]["meets_goals"]), (&met[0].into(), &true.into()));
    assert_eq!([&found["matched_points"], &found["goal_points"]], [30, met.len()]);
    let of_the_mix = json(&sweep(&path, &[RAM], &["--set", "goal.overall.p99_latency=150ms", "--best", "cluster.ram"]));
    assert!(of_the_mix["best"]["cluster.ram"].as_f64().unwrap() < met[0]);

    let kept = json(&sweep(&path, &[RAM], &["--p99", "150ms", "--where", "meets_goals=true"]));
    assert_eq!(kept["matched_points"], met.len());
    let text = stdout(&sweep(&path, &[RAM], &["--p99", "150ms", "--best", "cluster.ram"]));
    assert!(text.starts_with("The least cluster.ram that meets the goals is ") && text.ends_with("yes\n"), "{text}");

    let parquet = scratch.path("grid.parquet");
    stdout(&sweep(&path, &[RAM], &["--p99", "150ms", "--out", &parquet]));
    let reader = SerializedFileReader::new(fs::File::open(&parquet).unwrap()).unwrap();
    for (row, cells) in reader.get_row_iter(None).unwrap().zip(&rows[1..]) {
        let expected = ("meets_goals".to_owned(), Field::Bool(cells.last().unwrap() == "true"));
        assert_eq!(row.unwrap().into_columns().pop(), Some(expected));
    }
}

#[test]
fn there_is_no_best_row_if_none_meets_the_goals() {
    let scratch = Scratch::new();
    let path = fleet(&scratch, "");
    assert_eq!(json(&sweep(&path, &[RAM], &["--mean", "1us"]))["best"], Value::Null);
    let text = stdout(&sweep(&path, &[RAM], &["--mean", "1us"]));
    assert!(text.starts_with("No point meets the goals.") && text.contains("meets_goals"), "{text}");
    let text = stdout(&sweep(&path, &[RAM], &["--p99", "150ms", "--where", "cluster.ram<200MB"]));
    assert!(text.starts_with("No point meets both the goals and the conditions."), "{text}");
    let output = cacheplan(&sweep(&path, &[RAM], &["--mean", "1us", "--out", "-"])).output().unwrap();
    assert!(String::from_utf8(output.stderr).unwrap().contains("No point meets the goals."));
}

#[test]
fn the_column_is_there_only_if_goals_were_given() {
    let scratch = Scratch::new();
    let has_column = |path: &str, options: &[&str]| {
        let rows = table(&stdout(&sweep(path, &["load=1,2"], &[options, &["--out", "-"]].concat())));
        rows[0].last().unwrap() == "meets_goals"
    };
    for goal in ["max_utilization = 0.8", "min_hit_ratio = 0.5", "min_nodes = 2", "overall.max_origin_rate = '9/s'"] {
        assert!(has_column(&fleet(&scratch, &format!("goal.{goal}")), &[]), "{goal}");
    }
    let path = fleet(&scratch, "");
    assert!(has_column(&path, &["--set", "site.small.goal.mean_latency=9ms"]));
    assert!(has_column(&path, &["--vary", "goal.max_utilization=0.8"]));
    let plan = saved_plan(&scratch, &[]);
    assert!(has_column(&plan, &["--set", "goal.max_utilization=0.8"]));
    for path in [&path, &plan, "fixtures/saved/version-1/fitted.toml"] {
        assert!(!has_column(path, &[]), "{path}");
    }
}

#[test]
fn the_report_marks_the_rows_that_meet_the_goals() {
    let scratch = Scratch::new();
    let (path, page) = (fleet(&scratch, ""), scratch.path("grid.html"));
    let axes = ["goal.p99_latency=150ms,1s", RAM];
    let options = ["--where", "meets_goals=true", "--best", "max:cluster.ram", "--report", &page];
    let found = json(&sweep(&path, &axes, &options));
    let met = found["matched_points"].as_u64().unwrap();
    assert!((31..60).contains(&met) && found["warnings"] == Value::Array(Vec::new()), "{found}");
    let page = fs::read_to_string(&page).unwrap();
    assert!(page.contains(&format!("{met} of the 60 points drawn meet")));
    assert!(page.contains("The greatest cluster.ram that meets the goals and the conditions is 3 GB"));
}

#[test]
fn with_no_goals_a_best_row_over_the_cap_gets_a_warning() {
    let scratch = Scratch::new();
    let (path, load) = (fleet(&scratch, ""), ["load=1..60:60"]);
    let found = warnings(&sweep(&path, &load, &["--best", "max:load"]));
    assert!(found.contains("above the cap of 80") && found.contains("--set goal.max_utilization=0.8"), "{found}");
    assert_eq!(warnings(&sweep(&path, &load, &[])), "");
    let capped = json(&sweep(&path, &load, &["--best", "max:load", "--set", "goal.max_utilization=0.8"]));
    assert!((0.75..=0.8).contains(&capped["best"]["max_utilization"].as_f64().unwrap()), "{capped}");
}

#[test]
fn a_goal_that_is_not_counted_is_named() {
    let scratch = Scratch::new();
    let cases = [
        ("goal.survive_node_loss", "goal.survive_node_loss = true"),
        ("goal.cautious", "goal.cautious = true"),
        ("goal.tune", "goal.tune = ['admit_after']"),
        ("goal.max_moves", "goal.max_moves = 0"),
        ("goal.max_fleet", "goal.max_fleet = 3"),
        ("goal.pinned", "goal.pinned = true"),
        ("surge", "surge = [{ factor = 3 }]"),
    ];
    for (key, line) in cases {
        let found = warnings(&sweep(&fleet(&scratch, line), &[RAM], &["--p99", "150ms"]));
        assert!(found.starts_with(&format!("`meets_goals` and `best` leave out `{key}`, which")), "{found}");
    }
    let path = fleet(&scratch, "");
    assert!(
        warnings(&sweep(&path, &[RAM], &["--set", "site.big.goal.pinned=true"])).contains("`site.big.goal.pinned`")
    );
    let found = warnings(&sweep(&path, &[RAM], &["--p99", "1ms", "--set", "site.*.goal.p99_latency=1s"]));
    assert_eq!(found, "`goal.p99_latency` has no effect: every site has its own");
}

#[test]
fn minimize_chooses_the_best_column_or_is_refused() {
    let scratch = Scratch::new();
    let (path, axes) = (fleet(&scratch, ""), [RAM, "cluster.nodes=1..4"]);
    for (objective, column) in [("ram", "cluster.ram"), ("nodes", "cluster.nodes"), ("latency", "mean_latency")] {
        let expected = json(&sweep(&path, &axes, &["--p99", "150ms", "--best", column]));
        assert_eq!(json(&sweep(&path, &axes, &["--p99", "150ms", "--minimize", objective])), expected);
        assert_eq!(
            json(&sweep(&path, &axes, &["--p99", "150ms", "--minimize", objective, "--best", column])),
            expected
        );
    }
    let refusals: [(&[&str], &str); 5] = [
        (&["--minimize", "nodes"], "--minimize (`goal.minimize`) is nodes, but `cluster.nodes` is not an axis"),
        (&["--minimize", "cost"], "a cost needs a [[machine]] with a price"),
        (&["--minimize", "latency", "--best", "cluster.ram"], "--best names `cluster.ram`"),
        (&["--set", "goal.minimize=ram", "--best", "hit_ratio"], "--best names `hit_ratio`"),
        (&["--minimize", "ram", "--best", "max:cluster.ram"], "--best asks for the greatest"),
    ];
    for (options, cause) in refusals {
        let message = refusal(&sweep(&path, &[RAM], options));
        assert!(message.contains(cause), "{options:?}: {message}");
    }
}

#[test]
fn the_objective_of_a_file_is_followed_where_it_can_be() {
    let scratch = Scratch::new();
    let plan = saved_plan(&scratch, &["--minimize", "ram", "--hit-ratio", "80%"]);
    let found = json(&sweep(&plan, &["load=1,2"], &[]));
    assert_eq!((&found["best_by"], &found["best"]["meets_goals"]), (&"mean_latency".into(), &true.into()));
    assert!(found["warnings"][0].as_str().unwrap().starts_with("`best` leaves out `goal.minimize`"), "{found}");
    assert_eq!(json(&sweep(&plan, &[RAM], &["--set", "cluster.partitioning=dynamic"]))["best_by"], "cluster.ram");
    assert_eq!(warnings(&sweep(&saved_plan(&scratch, &[]), &["load=0.1,0.2"], &["--best", "load"])), "");
}
