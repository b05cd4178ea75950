//! What a log says reaches every command the same way.

use std::sync::Arc;

use cacheplan_api::model::Model;
use cacheplan_api::model::cluster::Workload;
use cacheplan_api::model::figures::HasFigures;
use cacheplan_api::scenario::Document;
use cacheplan_api::{FitOptions, Input, PlanOptions, Study, fit, load};

use crate::support::{Scratch, cacheplan, json, repository, stdout};

fn log() -> Input {
    Input::new([repository().join("fixtures/half-minute.log.gz").to_str().unwrap()]).set("cluster.ram=300MB")
}

#[test]
fn the_study_of_a_plan_or_a_fit_is_that_of_its_file() {
    let mut scaled = FitOptions::default();
    scaled.cpu_utilization = Some(0.3);
    for input in [log(), log().set("cluster.server=nginx").set("origin.delay=50ms")] {
        let planned = load(&input).unwrap().plan(&PlanOptions::default()).unwrap();
        let fitted = fit(&input, &scaled).unwrap();
        for (study, file) in [(planned.to_study().unwrap(), planned.to_toml().unwrap()), (fitted.study, fitted.toml)] {
            let saved = Study::from_document(Document::parse("saved", file.as_bytes()).unwrap()).unwrap();
            for change in ["load=1", "cluster.server=varnish", "site.*.measured.purged=true"] {
                // The text has every value, and marks those that are not given.
                let [own, saved] =
                    [&study, &saved].map(|study| study.with(&[change.into()]).unwrap().to_toml().unwrap());
                assert!(own == saved, "{change}");
            }
            assert_eq!(study.scenario().document().text("site.0.measured.purged"), Some("false"));
        }
    }
}

#[test]
fn studies_share_the_curves_of_their_fit() {
    let fitted = fit(&log(), &FitOptions::default()).unwrap();
    let changed = fitted.study.with(&["site.*.ttl=1min".into()]).unwrap();
    let study = changed.plan(&PlanOptions::default()).unwrap().to_study().unwrap();
    let Model::Cluster(cluster) = &study.scenario().model else { unreachable!() };
    let workloads = (&cluster.sites[0].workload, &fitted.fit.sites[0].site.workload);
    assert!(matches!(workloads, (Workload::Measured(own), Workload::Measured(logged)) if Arc::ptr_eq(own, logged)));
}

#[test]
fn a_models_figures_are_its_json() {
    let files = repository().join("fixtures/reference").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let names = files.map(|path| path.to_str().unwrap().to_owned());
    for name in names.filter(|name| name.ends_with(".toml") && !name.ends_with("ctmc-stiff.toml")) {
        let metrics = load(&Input::new([&name])).unwrap().eval().unwrap().metrics;
        assert_eq!(
            serde_json::to_string(&metrics.figures()).unwrap(),
            serde_json::to_string(&metrics).unwrap(),
            "{name}"
        );
    }
}

#[test]
fn a_fitted_scenario_plans_as_its_log_does() {
    let scratch = Scratch::new();
    let (log, fitted) = ("fixtures/half-minute.log.gz", scratch.path("fleet.toml"));
    stdout(&["fit", log, "--out", &fitted]);
    let [direct, saved] = [log, &fitted].map(|input| json(&["plan", input, "--set", "cluster.ram=300MB"]));
    assert_eq!([&saved["partitioning"], &direct["partitioning"]], ["fixed", "fixed"]);
    assert_eq!([&saved["replayed"], &direct["replayed"]], [false, true]);
    assert_eq!(saved["mean_latency"], direct["formulas"]["mean_latency"]);
}

#[test]
fn an_axis_over_the_origins_delay_wins_over_the_measured_one() {
    let scratch = Scratch::new();
    let line = |n| {
        format!(
            "{}.0 900 192.0.2.1 TCP_MISS/200 400 GET http://a.example/{n} - DIRECT/192.0.2.2 text/plain\n",
            1_700_000_000 + n
        )
    };
    let log = scratch.write("squid.log", (0..20).map(line).collect::<String>());
    let swept =
        json(&["sweep", &log, "--vary", "origin.delay=10ms,300ms"])["summary"]["mean_latency"]["min"].as_f64().unwrap();
    let set = json(&["eval", &log, "--set", "origin.delay=10ms"])["mean_latency"].as_f64().unwrap();
    assert!((swept / set - 1.0).abs() < 1e-4 && set < 0.02, "{swept} {set}");
}

#[test]
fn a_host_is_kept_before_a_list_of_clients() {
    let scratch = Scratch::new();
    let line =
        |host| format!("{host} 192.0.2.9, 192.0.2.1 - - [14/Nov/2023:22:13:20 +0000] \"GET /o HTTP/1.1\" 200 1050\n");
    let curve = json(&["curve", &scratch.write("x.log", line("a.example") + &line("b.example"))]);
    assert_eq!((curve["sites"].as_array().unwrap().len(), &curve["objects"]), (2, &2.into()));
}

#[test]
fn regrouping_sites_that_peak_at_different_hours_gets_a_warning() {
    let scratch = Scratch::new();
    let mut state = 1_u64;
    let line = |n: u64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let site = (n / 2000 % 2 + 2 * (n % 2), (state >> 33) % 100);
        format!("{},s{}.example,/{},1000\n", 1_700_000_000 + n, site.0, site.1)
    };
    let log =
        scratch.write("shifts.csv", "time,host,url,bytes\n".to_owned() + &(0..20_000).map(line).collect::<String>());
    let warns = |placement: &[&str]| {
        let sets = ["cluster.nodes=2", "cluster.ram=100kB"]
            .iter()
            .chain(placement)
            .flat_map(|assignment| ["--set", assignment]);
        let output = cacheplan(&["eval", &log]).args(sets).assert().success().get_output().stderr.clone();
        String::from_utf8(output).unwrap().contains("neighbours")
    };
    assert!(warns(&["site.*.nodes=[0]", "site.s0.example.nodes=[1]", "site.s2.example.nodes=[1]"]) && !warns(&[]));
}
