//! `sweep` and `devices`.

mod costs;
mod formulas;
mod goals;
mod pictures;
mod points;
mod questions;
mod unused;

use std::fs;

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use serde_json::Value;

use crate::support::{Scratch, cacheplan, json, refusal, stdout};

const LRU: &str = "benches/peers/sweep-lru.toml";
const LOG: &str = "fixtures/half-minute.log.gz";
const QUEUE: &str = "fixtures/reference/queue-small.toml";

fn sweep<'a>(input: &'a str, axes: &[&'a str], options: &[&'a str]) -> Vec<&'a str> {
    ["sweep", input]
        .into_iter()
        .chain(axes.iter().flat_map(|axis| ["--vary", axis]))
        .chain(options.iter().copied())
        .collect()
}

fn table(text: &str) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
    reader.records().map(|record| record.unwrap().iter().map(String::from).collect()).collect()
}

/// The rows of a run, with numbers as JSON has them.
fn written(arguments: &[&str]) -> Vec<Value> {
    let rows = table(&stdout(&[arguments, &["--out", "-"]].concat()));
    let cell = |text: &String| {
        if text.is_empty() { Value::Null } else { serde_json::from_str(text).unwrap_or(text.as_str().into()) }
    };
    rows[1..].iter().map(|row| rows[0].iter().cloned().zip(row.iter().map(cell)).collect()).collect()
}

#[track_caller]
fn number(row: &Value, column: &str) -> f64 {
    row[column].as_f64().unwrap_or_else(|| panic!("{column} in {row}"))
}

/// The `warnings` of a run's JSON, one to a line.
fn warnings(arguments: &[&str]) -> String {
    let found = json(arguments);
    found["warnings"].as_array().unwrap().iter().map(|text| text.as_str().unwrap()).collect::<Vec<_>>().join("\n")
}

/// `scenario` is `input`, or what is fitted to it.
fn rows_match_eval([input, scenario]: [&str; 2], backend: &str, tolerance: f64) {
    let axes = ["load=0.5,400", "cluster.policy=lru,lfu", "cluster.ram=3MB,2GB"];
    let rows = table(&stdout(&sweep(input, &axes, &["--out", "-", "--percentiles", "--backend", backend])));
    assert_eq!(rows[0][..5], ["load", "cluster.policy", "cluster.ram", "mean_latency", "p50_latency"]);
    assert_eq!((rows.len(), &rows[2][..3]), (9, &["0.5", "lru", "2000000000.0"].map(String::from)[..]));
    for row in &rows[1..] {
        let settings =
            [format!("load={}", row[0]), format!("cluster.policy={}", row[1]), format!("cluster.ram={}B", row[2])];
        let expected = json(&["eval", scenario, "--set", &settings[0], "--set", &settings[1], "--set", &settings[2]]);
        for (name, cell) in rows[0].iter().zip(row).skip(3) {
            match &expected[name] {
                Value::Null => assert_eq!(cell, ""),
                Value::Bool(flag) => assert_eq!(*cell, flag.to_string()),
                number => {
                    let (got, number) = (cell.parse::<f64>().unwrap(), number.as_f64().unwrap());
                    assert!(
                        (got - number).abs() <= tolerance * number + 1e-6,
                        "{name} at {settings:?}: {got}, {number}"
                    );
                }
            }
        }
    }
}

#[test]
fn rows_match_eval_for_a_scenario_and_for_a_log() {
    rows_match_eval([LRU; 2], "cpu", 1e-4);
    let scratch = Scratch::new();
    let fitted = scratch.path("fitted.toml");
    stdout(&["fit", LOG, "--out", &fitted]);
    rows_match_eval([LOG, &fitted], "auto", 1e-4);
}

#[test]
fn notes_say_where_the_rows_of_a_log_may_differ_from_eval() {
    let notes = |input: &str, options: &[&str]| {
        let output = cacheplan(&sweep(input, &["load=1,2"], options)).output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        ["`eval` on the logs replays", "at the busy time only"].map(|note| printed.contains(note))
    };
    assert_eq!(notes(LRU, &["--p99", "1s"]), [false, false]);
    assert_eq!(notes(LOG, &["--hit-ratio", "10%"]), [true, false]);
    assert_eq!(notes(LOG, &["--p99", "1s"]), [true, true]);
    assert_eq!(notes(LOG, &["--vary", "goal.overall.mean_latency=1s,2s"]), [true, true]);
}

#[test]
#[cfg(feature = "gpu")]
#[ignore = "needs a graphics adapter"]
fn rows_match_eval_on_a_gpu() {
    rows_match_eval([LRU; 2], "gpu", 1e-3);
    assert_eq!(json(&sweep(QUEUE, &["queue.servers=1..9"], &["--backend", "gpu"]))["backend"], "gpu");
}

#[test]
fn the_json_has_the_summary_and_the_best_row() {
    // M/M/1 with a service of 2 ms: 4 ms at half load, 8 ms at three quarters, saturated at 500/s.
    let axes = ["queue.servers=1", "queue.slots=unbounded", "queue.rate=250/s..500/s:3"];
    let found = json(&sweep(QUEUE, &axes, &["--where", "mean_latency<=9ms", "--best", "max:queue.rate"]));
    assert_eq!([&found["points"], &found["saturated_points"], &found["matched_points"]], [3, 1, 2]);
    assert_eq!(found["backend"], "cpu");
    for (field, expected) in [("min", 0.004), ("mean", 0.006), ("max", 0.008)] {
        assert!((found["summary"]["mean_latency"][field].as_f64().unwrap() - expected).abs() < 1e-8);
    }
    assert_eq!((&found["best"]["queue.rate"], &found["best"]["queue.slots"]), (&375.0.into(), &Value::Null));

    let none = json(&sweep(QUEUE, &axes, &["--where", "p99_latency<0.001"]));
    assert_eq!((&none["best"], &none["matched_points"]), (&Value::Null, &0.into()));
}

#[test]
fn people_get_the_answer_first() {
    let text =
        stdout(&sweep(LRU, &["cluster.ram=1GB..8GB:8"], &["--where", "hit_ratio > 70%", "--best", "cluster.ram"]));
    assert!(text.starts_with("The least cluster.ram that meets the conditions is "), "{text}");
    let text = stdout(&sweep(LRU, &["load=100..200:60"], &[]));
    assert!(text.starts_with("Every point is saturated."), "{text}");
}

#[test]
fn shards_together_are_the_whole_sweep() {
    let axes = ["site.*.zipf=0.6..1.4:5", "cluster.ram=1GB..8GB:21", "cluster.policy=lru,lfu"];
    let part = |shard: &str| stdout(&sweep(LRU, &axes, &["--out", "-", "--where", "hit_ratio>0.6", "--shard", shard]));
    let later = ["2/3", "3/3"].map(|shard| part(shard).split_once('\n').unwrap().1.to_owned());
    assert_eq!(part("1/3") + &later.concat(), part("1/1"));
}

#[test]
fn parquet_holds_what_the_csv_does() {
    let scratch = Scratch::new();
    let (path, axes) = (
        scratch.path("grid.parquet"),
        ["formulas=exact,published", "queue.slots=3,unbounded", "queue.rate=0/s..2000/s:9"],
    );
    stdout(&sweep(QUEUE, &axes, &["--out", &path]));
    let expected = table(&stdout(&sweep(QUEUE, &axes, &["--out", "-"])));
    let reader = SerializedFileReader::new(fs::File::open(&path).unwrap()).unwrap();
    assert_eq!(reader.metadata().file_metadata().num_rows(), 36);
    for (row, cells) in reader.get_row_iter(None).unwrap().zip(&expected[1..]) {
        for (((name, field), cell), heading) in row.unwrap().get_column_iter().zip(cells).zip(&expected[0]) {
            assert_eq!(name, heading);
            match field {
                Field::Null => assert_eq!(cell, ""),
                Field::Str(word) => assert_eq!(word, cell),
                Field::Float(number) => assert_eq!(*number, cell.parse::<f32>().unwrap()),
                Field::Double(number) => assert_eq!(*number, cell.parse::<f64>().unwrap()),
                other => assert_eq!(other.to_string(), *cell),
            }
        }
    }
}

#[test]
fn a_site_name_stays_text() {
    let scratch = Scratch::new();
    let path = scratch.write("odd.toml", "[[site]]\nname = \"=SUM(1,\\\"2\\\")\\u001b[31m\"\nrate = '5/s'");
    let axes = ["site.=SUM(1,\"2\")\u{1b}[31m.rate=1/s,2/s"];
    let rows = stdout(&sweep(&path, &axes, &["--out", "-"]));
    assert_eq!(table(&rows)[0][0], "site.=SUM(1,\"2\")\\u{1b}[31m.rate");
    assert!(!stdout(&sweep(&path, &axes, &[])).contains('\u{1b}'));
}

#[test]
fn bad_input_names_its_cause() {
    let fixed = "fixtures/reference/cluster-lru-fixed-even.toml";
    let cases = [
        (sweep(LRU, &["load"], &[]), "has no values"),
        (sweep(LRU, &["cluster.rom=1GB,2GB"], &[]), "did you mean `ram`"),
        (sweep(LRU, &["cluster.ram=1..8:3"], &[]), "no unit"),
        (sweep(fixed, &["load=1,2", "cluster.ram=1MB..9GB:5"], &[]), "at load=1, cluster.ram=1 MB: fixtures/"),
        (sweep(LRU, &["load=1,2"], &["--where", "latency<3ms"]), "it has load, mean_latency"),
        (sweep(LRU, &["load=1,2"], &["--where", "load!=1"]), "one of < <= = >= >"),
        (sweep(LRU, &["load=1,2"], &["--where", "mean_latency<3GB"]), "no unit here"),
        (sweep(LRU, &["load=1,2"], &["--shard", "0/4"]), "K from 1 to N"),
        (sweep(LRU, &["load=1,2"], &["--out", LRU]), "also an input"),
        (sweep(LRU, &["load=1,2"], &["--device", "99"]), "no GPU to sweep on"),
        (
            sweep(LRU, &["load=1..2:1e5", "origin.delay=1ms..1s:1e5", "cluster.ram=1GB..2GB:1e5"], &[]),
            "above the limit",
        ),
        (sweep("fixtures/reference/ctmc-stiff.toml", &["ctmc.elapsed=1s,2s"], &[]), "cannot be swept"),
    ];
    for (arguments, cause) in cases {
        let message = refusal(&arguments);
        assert!(message.contains(cause), "{arguments:?}: {message}");
    }
}

#[test]
fn an_axis_that_changes_nothing_gets_a_warning() {
    let output = cacheplan(&sweep(LRU, &["goal.max_utilization=0.5,0.9"], &[])).assert().success().get_output().clone();
    assert!(String::from_utf8(output.stderr).unwrap().contains("`goal.max_utilization` has no effect"));
}

#[test]
#[cfg(target_os = "linux")]
fn without_an_adapter_the_gpu_is_refused_and_an_old_file_stays() {
    let scratch = Scratch::new();
    let path = scratch.write("grid.csv", "old");
    let mut command = cacheplan(&sweep(QUEUE, &["queue.servers=1,2"], &["--backend", "gpu", "--out", &path]));
    let output = command.env("WGPU_BACKEND", "metal").assert().code(2).get_output().clone();
    assert!(String::from_utf8(output.stderr).unwrap().contains("no GPU to sweep on"));
    assert_eq!(
        (fs::read_to_string(&path).unwrap().as_str(), fs::read_dir(scratch.directory()).unwrap().count()),
        ("old", 1)
    );
    assert!(
        refusal(&sweep(QUEUE, &["queue.rate=1/s..9/s:90000"], &["--out", "/dev/full"]))
            .contains("cannot write /dev/full")
    );
}

#[test]
fn the_cpu_is_always_the_first_device() {
    assert_eq!(json(&["devices"])["devices"][0]["backend"], "cpu");
}

#[test]
fn looking_for_a_gpu_with_no_desktop_prints_no_error() {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_cacheplan"));
    let output = command.arg("devices").env_remove("XDG_RUNTIME_DIR").env_remove("NODEVICE_SELECT").output().unwrap();
    assert!(output.status.success() && !String::from_utf8_lossy(&output.stderr).contains("XDG"), "{output:?}");
}

#[test]
#[cfg(feature = "gpu")]
#[ignore = "needs a graphics adapter"]
fn every_device_passes_its_check() {
    let found = json(&["devices", "--bench"]);
    let devices = found["devices"].as_array().unwrap();
    assert!(devices.len() > 1);
    for outcome in devices.iter().flat_map(|device| device["bench"].as_array().unwrap()) {
        assert!(
            outcome["largest_error"].as_f64().unwrap() < 1e-3 && outcome["points_per_second"].as_f64().unwrap() > 0.0
        );
    }
}
