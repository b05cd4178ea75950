//! `--ignore-query`.

use std::fs;

use serde_json::Value;

use super::traffic::LOG;
use super::{dropped, number};
use crate::support::{Scratch, json, refusal, stdout};

const IGNORED: &str = "utm_*,www.example=clk";

/// The start of the log, and the same with what [`IGNORED`] drops taken out by hand.
fn logs(scratch: &Scratch) -> [String; 2] {
    let lines = || LOG.lines().take(8000);
    let stripped = lines().map(|line| match line.find("?utm_").or(line.find("?clk")) {
        Some(start) => format!("{}{}\n", &line[..start], &line[start + line[start..].find(',').unwrap()..]),
        None => format!("{line}\n"),
    });
    let whole: String = lines().map(|line| format!("{line}\n")).collect();
    [scratch.write("whole.csv", whole), scratch.write("stripped.csv", stripped.collect::<String>())]
}

fn figures(arguments: &[&str]) -> Value {
    let mut answer = json(arguments);
    answer.as_object_mut().unwrap().retain(|field, _| !["warnings", "notes", "layouts"].contains(&field.as_str()));
    answer
}

#[test]
fn every_command_reads_the_log_as_if_the_parameters_were_not_there() {
    let scratch = Scratch::new();
    let [whole, stripped] = logs(&scratch);
    for line in [
        "fit",
        "curve",
        "eval --ram 5MB",
        "simulate --ram 5MB --hits-only",
        "why --ram 5MB",
        "plan --minimize ram --hit-ratio 10%",
    ] {
        let line: Vec<&str> = line.split(' ').collect();
        let [ignoring, by_hand, neither] = [&[&whole, "--ignore-query", IGNORED][..], &[&stripped], &[&whole]]
            .map(|input| figures(&[&line, input].concat()));
        assert!(ignoring == by_hand && ignoring != neither, "{line:?}");
    }
}

#[test]
fn a_site_keeps_its_parameters_through_a_sample_a_fit_a_plan_and_an_export() {
    let scratch = Scratch::new();
    let [whole, stripped] = logs(&scratch);
    let [sample, fitted, plan, deploy] =
        ["sample.parquet", "fitted.toml", "plan.toml", "deploy"].map(|name| scratch.path(name));
    stdout(&["sample", &whole, "--ignore-query", IGNORED, "--out", &sample]);
    stdout(&["fit", &sample, "--ram", "5MB", "--out", &fitted]);
    stdout(&["plan", &fitted, "--out", &plan]);
    let text = fs::read_to_string(&plan).unwrap();
    assert!(text.contains("ignore_query = [\"clk\", \"utm_*\"]") && text.contains("ignore_query = [\"utm_*\"]"));
    stdout(&["export", &plan, "--to", "nginx", "--out", &deploy]);
    assert!(fs::read_to_string(scratch.path("deploy/node-0/nginx.conf")).unwrap().contains("lose clk, utm_*"));

    // Later logs are read as the plan's servers key them, with no option.
    for line in ["eval", "simulate --hits-only", "simulate --event purge"] {
        let run = |log: &str| figures(&[&Vec::from_iter(line.split(' '))[..], &[&plan, log]].concat());
        assert!(run(&whole) == run(&stripped) && run(&whole) == run(&sample), "{line}");
    }
    let refitted = |log: &str| number(&json(&["check", &plan, log])["sites"][0]["refitted"]["hit_ratio"]);
    assert_eq!(refitted(&whole), refitted(&stripped));
    assert_eq!(dropped(&json(&["why", &plan, &whole])), ["kx", "until"]);
}

#[test]
fn what_cannot_be_done_is_refused_and_what_does_nothing_is_reported() {
    let scratch = Scratch::new();
    let ([whole, _], sample) = (logs(&scratch), scratch.path("sample.parquet"));
    stdout(&["sample", &whole, "--ignore-query", "clk", "--out", &sample]);
    assert!(refusal(&["fit", &sample, "--ignore-query", "kx"]).contains("was taken ignoring clk"));
    assert!(refusal(&["fit", &sample, &whole]).contains("was taken ignoring clk"));
    assert!(refusal(&["fit", &whole, "--ignore-query", "other=clk"]).contains("no one host"));
    assert!(refusal(&["fit", &whole, "--ignore-query", "a;b"]).contains("\"a;b\""));
    assert!(
        refusal(&["eval", "examples/hosting.toml", "--set", "site.0.ignore_query=['a b']"]).contains("ignore_query")
    );
    for command in ["eval", "why"] {
        assert!(
            refusal(&[command, &whole, "--set", "site.0.ignore_query=['clk']"])
                .contains("--ignore-query www.example=NAME")
        );
    }
    let warnings = json(&["curve", &whole, "--ignore-query", "clk,gclid,files.example=clk"])["warnings"].to_string();
    assert!(warnings.contains("gclid,files.example=clk matches nothing"), "{warnings}");

    let arguments = ["export", &whole, "--ignore-query", "*,w", "--to", "varnish", "--out", &scratch.path("deploy")];
    let output = crate::support::cacheplan(&arguments).output().unwrap();
    let warnings = String::from_utf8_lossy(&output.stderr);
    assert!(warnings.contains("*, which may be a signature") && warnings.contains("w, which usually chooses"));
}

#[test]
fn the_slices_of_a_file_are_joined_too() {
    let line = |turn: u64| {
        let (file, first) = (turn % 7, (turn / 7 % 5) << 20);
        format!(
            "{},/{file}.mp4?Signature={},206,1048576,bytes={first}-{}\n",
            1_800_000_000 + turn,
            turn * 7919,
            first + (1 << 20) - 1
        )
    };
    let scratch = Scratch::new();
    let log =
        scratch.write("video.csv", "time,url,status,size,range\n".to_owned() + &(0..700).map(line).collect::<String>());
    let answer = json(&["why", &log, "--ram", "1GB", "--set", "cluster.start=cold"]);
    assert_eq!((number(&answer["hit_ratio"]), number(&answer["fixes"][0]["hit_ratio"])), (0.0, 1.0 - 35.0 / 700.0));
}
