//! Real traces through real servers, and the logs that they leave.

use std::thread;

use cacheplan_export::Server;
use cacheplan_solver_core::cluster::Site;

use crate::harness::fleet::{LocalFleet, cluster};
use crate::harness::http::{get, post};
use crate::harness::load::{Delay, Object, play, real_trace, schedule};
use crate::harness::logs::{Figures, field, fit_logs};
use crate::harness::runs::{HOST, Run, site_of};

on_both_servers!(fit_reads_the_nodes_logs);

#[test]
#[ignore = "needs nginx and ../shared"]
fn one_nginx_runs_log_predicts_another() {
    one_runs_log_predicts_another(Server::Nginx);
}

#[test]
#[ignore = "needs varnishd and ../shared"]
fn one_varnish_runs_log_predicts_another() {
    one_runs_log_predicts_another(Server::Varnish);
}

#[test]
#[ignore = "needs varnishd and ../shared"]
fn varnish_hits_as_predicted_on_real_traces() {
    let logs = [("epa", "epa-1995.log.gz"), ("adaptsize", "adaptsize.tr.gz"), ("shop", "shop-2013.tr.gz")];
    let traces = logs.map(|(name, file)| (name, real_trace(file, 10_000)));
    let mut plan = cluster(
        "[cluster]\nnodes = 2\nram = '18 MB'\npartitioning = 'equal'\nobject_overhead = '1350 B'\nstart = 'cold'
        [[site]]\nrate = '1/s'",
    );
    let site = |(name, trace): &(&str, Vec<Object>)| -> Site {
        let mut site = site_of(trace);
        site.name = (*name).to_owned();
        site
    };
    plan.sites = traces.iter().map(site).collect();
    let mut fleet = LocalFleet::export(Server::Varnish, &plan);
    assert_eq!(fleet.export.warnings, []);
    fleet.start();

    let replay = |(name, trace): &(&str, Vec<Object>)| {
        let mut client = fleet.client();
        trace.iter().filter(|object| client.fetch(&object.request(name)).is_hit()).count()
    };
    let hits = thread::scope(|scope| {
        traces.each_ref().map(|trace| scope.spawn(|| replay(trace))).map(|it| it.join().unwrap())
    });
    for (site, hits) in fleet.export.sites.iter().zip(hits) {
        let (predicted, measured) = (site.planned_hit_ratio, hits as f64 / 10_000.0);
        println!("{}: predicted {predicted:.4}, Varnish {measured:.4}", site.name);
        assert!((measured - predicted).abs() <= 0.006);
    }
    assert_eq!(
        fleet.origin.fetches("/").len(),
        30_000 - hits.iter().sum::<usize>(),
        "the origin sees exactly the misses"
    );
}

fn fit_reads_the_nodes_logs(server: Server) {
    const DELAY: f64 = 0.3;
    let mut fleet = LocalFleet::export(server, &cluster("[cluster]\nnodes = 2\n[[site]]\nrate = '1/s'"));
    fleet.start();
    fleet.start_logging();
    let objects: Vec<Object> = (0..100).map(|key| Object { key, size: 5000 }).collect();
    for pass in 0..4 {
        let requests = schedule(&objects, "Site.Example:8000", 500.0, Delay { median: DELAY, sigma: 0.0 }, pass);
        play(fleet.address(fleet.front()), requests);
    }
    let client = &mut fleet.client();
    for path in (0..10).map(|id| format!("/own/{id}")) {
        client.fetch(&get(HOST, &path).with("Cookie", "id=7"));
        client.fetch(&get(HOST, &path).reply("Cache-Control: no-store"));
    }
    client.fetch(&post(HOST, "/form").with_body(10));
    client.fetch(&get(HOST, "/objects/unsized").with("X-Chunked", 0).delay(DELAY));
    client.send(&get(HOST, "/part").with("Cookie", "id=7").with("Range", "bytes=10-19"));

    let logs = fleet.logs(423);
    let line = |path| logs.iter().flat_map(|log| log.lines()).find(|line| line.contains(path)).unwrap();
    assert_eq!(field(line("/part"), "range"), Some("bytes=10-19"));
    for time in ["origin_time", "request_time"] {
        assert!(field(line("/unsized"), time).unwrap().parse::<f64>().unwrap() > 0.9 * DELAY, "{}", line("/unsized"));
    }
    let fitted = fit_logs(&logs);
    assert_eq!(fitted.site.name, HOST);
    assert_eq!((fitted.traffic.requests, fitted.traffic.cacheable_requests), (423, 401));
    let fetches = fleet.origin.fetches("/objects/").len() as f64;
    assert_eq!(fitted.traffic.observed_hit_ratio, Some((401.0 - fetches) / 401.0));
    // The 22 uncacheable requests are answered at once, and a busy machine adds to every delay. A fit has three digits.
    let (delay, least) = (fitted.site.origin.delay.unwrap(), (101.0 / 123.0 * DELAY * 1e3).round() / 1e3);
    assert!((least..1.3 * DELAY).contains(&delay), "{delay}");
}

/// A short form of the live benchmark. Its origin is slow, so that a busy machine adds little to the latencies.
fn one_runs_log_predicts_another(server: Server) {
    let trace = real_trace("shop-2013.tr.gz", 3000);
    let fitted = Run::new(server, 2e6, 400.0, Delay { median: 0.2, sigma: 0.5 });
    let other = Run { ram: 6e6, rate: 500.0, seed: 2, ..fitted };
    let site = site_of(&trace);
    let [log, other_log] = thread::scope(|scope| {
        [&fitted, &other].map(|run| scope.spawn(|| run.play(&run.cluster(&site), &trace))).map(|it| it.join().unwrap())
    });
    let (real, predicted) = (Figures::counted(&other_log), other.predict(&fit_logs(&log).site));
    println!("{server:?}: real {real:.3?}, predicted {predicted:.3?}");
    // On nginx a seventh of these requests miss only because a fetch is under way, and the error is 0.014.
    assert!((predicted.hit_ratio - real.hit_ratio).abs() <= 0.02);
    assert!((predicted.mean / real.mean - 1.0).abs() <= 0.10);
    assert!((predicted.p99 / real.p99 - 1.0).abs() <= 0.15);
}
