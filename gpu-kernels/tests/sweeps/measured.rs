//! Sites measured from a log.

use std::path::Path;
use std::sync::Arc;

use cacheplan_gpu_kernels::{Backend, Sweep};
use cacheplan_scenario::Document;
use cacheplan_solver_core::cluster::Workload;
use cacheplan_solver_core::internal::{DelayShape, DelayShapes};
use cacheplan_solver_core::{Model, Options, Policy};
use cacheplan_traces::{MeasureOptions, ReadOptions, Reader, Source, fit};

use crate::cluster::THREE_SITES;
use crate::support::*;

pub const SHORT_LOG: &str = "fixtures/half-minute.log.gz";

/// The sites of `logs` added to the scenario `text`.
fn sweep_of_logs(logs: &[&str], text: &str, axes: &[&str], options: Options) -> Sweep {
    try_sweep(with_logs(logs, text, MeasureOptions::default()), axes, options).unwrap()
}

pub fn with_logs(logs: &[&str], text: &str, measuring: MeasureOptions) -> Document {
    let mut document = document(text);
    for log in logs {
        let source = Source::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(log));
        let fitted = fit(Reader::open(&[source], &ReadOptions::default()).unwrap(), &measuring).unwrap();
        fitted.sites.iter().for_each(|fitted| document.add_site(&fitted.site).unwrap());
    }
    document
}

fn check_logs(logs: &[&str], backend: Backend) {
    let (ram, policies) = ("cluster.ram=20kB..20GB:13:log", "cluster.policy=lru,lfu,fifo");
    let merging = [
        "cluster.coalescing=false,true",
        "cluster.duplicate_fetches=true",
        "cluster.stale_while_updating=false,true",
        "cluster.grace=0,10ms,5s",
        "site.*.ttl=none,2s",
        "cluster.max_object_size=30kB,unbounded",
        "cluster.bandwidth=40Gbit/s",
        "cluster.nodes=3",
        "cluster.ram=200kB..2GB:7:log",
    ];
    let grids: [(&str, &[&str]); 5] = [
        (
            "",
            &["cluster.nodes=1,3", "cluster.balancing=hash,even", "cluster.partitioning=dynamic,equal", policies, ram],
        ),
        (
            "",
            &["site.*.ttl=none,20s,1h", "cluster.max_object_size=30kB,unbounded", "cluster.object_overhead=0,1kB", ram],
        ),
        ("", &["origin.ram=0,3MB,unbounded", "origin.disk_time=90ms", "cluster.disk=none,50MB", "load=0,1,30", ram]),
        (THREE_SITES, &["cluster.pops=1,5", policies, ram]),
        ("", &merging),
    ];
    for (index, (text, axes)) in grids.into_iter().enumerate() {
        let options = Options::default().with_percentiles(index >= 3);
        assert_sweep_matches(&sweep_of_logs(logs, text, axes, options), options, backend);
    }
}

fn a_short_log(backend: Backend) {
    check_logs(&[SHORT_LOG], backend);
}

fn starts_admission_and_replayed_policies(backend: Backend) {
    let ram = "cluster.ram=200kB..20GB:9:log";
    let axes = ["cluster.start=warm,cold", "cluster.admit_after=1..4", "site.*.max_object_size=30kB,unbounded", ram];
    assert_sweep_matches(&sweep_of_logs(&[SHORT_LOG], "", &axes, means()), means(), backend);

    let mut measuring = MeasureOptions::default();
    measuring.policies = vec![Policy::S3Fifo, Policy::Sieve, Policy::WTinyLfu, Policy::Gdsp];
    let sweep = |axes: &[&str]| try_sweep(with_logs(&[SHORT_LOG], "", measuring.clone()), axes, means());
    let policies = "cluster.policy=lru,s3-fifo,sieve,w-tinylfu,gdsp";
    let axes = ["cluster.start=warm,cold", "cluster.nodes=1,3", policies, ram];
    assert_sweep_matches(&sweep(&axes).unwrap(), means(), backend);
    let refusal = sweep(&[policies, "cluster.max_object_size=unbounded,30kB"]).unwrap_err().to_string();
    assert!(refusal.contains("simulate"), "{refusal}");
}

/// A log with the origin's times gives delays that differ from site to site, and between misses and the rest.
fn measured_delays(backend: Backend) {
    let axes = [
        "cluster.coalescing=false,true",
        "cluster.lock_poll=0,500ms",
        "cluster.grace=0,50ms",
        "cluster.bandwidth=1Gbit/s",
        "cluster.nodes=1,4",
        "site.*.ttl=30s",
        "cluster.ram=2MB..2GB:4:log",
    ];
    let scenario = with_logs(&[SHORT_LOG], "", MeasureOptions::default()).read().unwrap();
    let Model::Cluster(mut cluster) = scenario.model.clone() else { unreachable!() };
    for (site, growth) in cluster.sites.iter_mut().zip([1.05, 1.6, 1.3]) {
        let shape = |least: f64| DelayShape {
            mean: 1.0,
            quantiles: (0..13).map(|knot| least * f64::powi(growth, knot - 5)).collect(),
        };
        let Workload::Measured(measured) = &mut site.workload else { unreachable!() };
        Arc::make_mut(measured).delays = Some(DelayShapes { misses: shape(0.8), uncacheable: Some(shape(1.1)) });
        (site.origin.delay, site.uncacheable) = (Some(0.04), 0.03);
    }
    let sweep = Sweep::new(Model::Cluster(cluster), axes_of(&scenario, &axes), Options::default()).unwrap();
    assert_sweep_matches(&sweep, Options::default(), backend);
}

on_both_back_ends!(a_short_log, starts_admission_and_replayed_policies, measured_delays);

#[test]
#[ignore = "needs ../shared/logs"]
fn real_logs() {
    let logs = ["blog-2016.log.gz", "epa-1995.log.gz", "adaptsize.tr.gz", "shop-2013.tr.gz"]
        .map(|name| format!("../shared/logs/{name}"));
    check_logs(&[&logs[0]], Backend::Cpu);
    check_logs(&logs.each_ref().map(String::as_str), Backend::Cpu);
}
