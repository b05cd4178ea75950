//! One site with two lifetimes on a running Varnish. One run's log predicts another run, with more RAM and a purge.

use std::fs;

use cacheplan_api::{EventKind, EventOptions, Input, load};
use cacheplan_export::Server;
use rand::{Rng, SeedableRng};
use rand_distr::Zipf;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::to_value;

use super::harness::fleet::LocalFleet;
use super::harness::http::get;
use super::harness::load::{Delay, Object, play, schedule};
use super::harness::logs::{Figures, field};
use super::harness::runs::{HOST, Run, site_of};

const RATE: usize = 400;
/// The seconds of a run that warm the cache, those until the purge, and those after it.
const PARTS: [usize; 3] = [30, 40, 20];
/// Of every third object, and of the others.
const LIFETIMES: [u32; 2] = [2, 3600];
const DELAY: Delay = Delay { median: 0.02, sigma: 0.5 };
const PURGE: &str = "sub vcl_recv { if (req.url == \"/.purge\") { ban(\"obj.status != 0\"); return (synth(200)); } }";

/// The lines of a node with so much `ram`, after those that warm it.
fn log_of(ram: f64, seed: u64, is_purged: bool) -> Vec<String> {
    let (mut random, ranks) = (Xoshiro256PlusPlus::seed_from_u64(seed), Zipf::new(20_000.0, 0.95).unwrap());
    let object = |key: u64| Object { key, size: 4000 + 1000 * (key % 13) };
    let trace: Vec<_> = (0..RATE * PARTS.iter().sum::<usize>()).map(|_| object(random.sample(ranks) as u64)).collect();
    let mut requests = schedule(&trace, HOST, RATE as f64, DELAY, seed);
    for ((_, request), object) in requests.iter_mut().zip(&trace) {
        *request = request.reply(&format!("Cache-Control: max-age={}", LIFETIMES[usize::from(object.key % 3 != 0)]));
    }
    if is_purged {
        let at = RATE * (PARTS[0] + PARTS[1]);
        requests.insert(at, (requests[at].0, get(HOST, "/.purge")));
    }
    let plan = Run::new(Server::Varnish, ram, RATE as f64, DELAY).cluster(&site_of(&trace));
    let mut fleet = LocalFleet::export(Server::Varnish, &plan);
    fs::write(fleet.directory(0).join("local.vcl"), PURGE).unwrap();
    fleet.start_members([0]);
    fleet.start_logging();
    play(fleet.address(0), requests);
    fleet.logs(trace.len())[0].split_inclusive('\n').skip(RATE * PARTS[0]).map(str::to_owned).collect()
}

pub fn run(server: Server) {
    if server != Server::Varnish {
        return;
    }
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("access.log");
    let (fitted, later) = (log_of(8e6, 1, false), log_of(20e6, 2, true));
    fs::write(&path, fitted.concat()).unwrap();
    let study = |ram: &str| {
        let input = Input::new([path.display().to_string()]).set("cluster.server=varnish").set("cluster.grace=0s");
        load(&input.set(format!("cluster.ram={ram}"))).unwrap()
    };
    let hit_ratio = |ram| 100.0 * to_value(study(ram).eval().unwrap()).unwrap()["hit_ratio"].as_f64().unwrap();
    let counted = |lines: &[String]| 100.0 * Figures::counted(lines).hit_ratio;
    let (before, after) = later.split_at(RATE * PARTS[1]);
    println!("| | Real | Predicted |\n|---|---|---|");
    println!("| Hit ratio at 8 MB, which wrote the log | {:.1}% | {:.1}% |", counted(&fitted), hit_ratio("8MB"));
    println!("| Hit ratio at 20 MB, on other requests | {:.1}% | {:.1}% |", counted(before), hit_ratio("20MB"));

    let mut options = EventOptions::new(EventKind::Purge);
    options.at = Some(format!("{}s", PARTS[1]));
    let event = &to_value(study("20MB").simulate_event(&[], &options).unwrap()).unwrap()["event"];
    let misses = |lines: &[String]| lines.iter().filter(|line| field(line, "cache") != Some("hit")).count() as f64;
    let row = |what: &str, lines: &[String], predicted: Option<f64>| {
        let real = misses(lines) / lines.len() as f64 * RATE as f64;
        println!("| Origin's rate {what} | {real:.0}/s | {:.0}/s |", predicted.unwrap());
    };
    let step = event["curve"][1]["elapsed"].as_f64().unwrap() as usize;
    row(
        &format!("in the first {step} s after a purge"),
        &after[..RATE * step],
        event["curve"][0]["origin_rate"].as_f64(),
    );
    row(&format!("in the first {} s", PARTS[2]), after, event["peak_origin_rate"].as_f64());
}
