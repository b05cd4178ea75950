//! What a server spends in CPU time and memory: the figures behind `cluster.server`.

use std::path::Path;
use std::process::Command;
use std::{fs, thread};

use cacheplan_export::Server;
use cacheplan_solver_core::Popularity;
use cacheplan_solver_core::cluster::Site;
use rand::{Rng, SeedableRng};
use rand_distr::{LogNormal, Zipf};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::harness::fleet::LocalFleet;
use super::harness::http::Client;
use super::harness::load::{Delay, Object, play, schedule};
use super::harness::runs::{HOST, Run, site_of};

const QUICK: Delay = Delay { median: 0.002, sigma: 0.5 };
const SMALL: u64 = 1000;
const LARGE: u64 = 1_000_000;

fn node(run: &Run, site: &Site) -> LocalFleet {
    let mut fleet = LocalFleet::export(run.server, &run.cluster(site));
    fleet.start_members([0]);
    fleet.start_logging();
    fleet
}

fn uniform_site(size: u64) -> Site {
    Site::zipf(HOST, 1.0, Popularity::new(1_000_000, 0.0), size as f64)
}

/// The CPU time of the node for each request of `trace`, in seconds.
fn cpu_each(fleet: &LocalFleet, trace: &[Object], rate: f64) -> f64 {
    let requests = schedule(trace, HOST, rate, QUICK, 1);
    let before = fleet.cpu_time(0);
    play(fleet.address(0), requests);
    (fleet.cpu_time(0) - before) / trace.len() as f64
}

/// Zipf requests for objects whose sizes are log-normal, up to 8 MB.
fn mix(requests: usize, objects: f64, median_size: f64) -> Vec<Object> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let (ranks, spread) = (Zipf::new(objects, 0.9).unwrap(), LogNormal::new(median_size.ln(), 1.5).unwrap());
    let sizes: Vec<u64> = (0..=objects as usize).map(|_| random.sample(spread).min(8e6) as u64).collect();
    (0..requests).map(|_| random.sample(ranks) as u64).map(|key| Object { key, size: sizes[key as usize] }).collect()
}

/// Times hits and misses of two sizes, and then checks the preset on mixes of sizes that it was not made from.
pub fn cpu(server: Server) {
    let run = Run::new(server, 100e6, 1500.0, QUICK);
    let [(small_hit, small_miss), (large_hit, large_miss)] = [(SMALL, 2000.0), (LARGE, 300.0)].map(|(size, rate)| {
        let fleet = node(&run, &uniform_site(size));
        let requests = 3 * rate as u64;
        let trace = |key: &dyn Fn(u64) -> u64| Vec::from_iter((0..requests).map(|id| Object { key: key(id), size }));
        let (same, fresh) = (trace(&|id| id % 20), trace(&|id| 20 + id));
        cpu_each(&fleet, &same[..100], rate);
        (cpu_each(&fleet, &same, rate), cpu_each(&fleet, &fresh, rate))
    });
    let line = |small: f64, large: f64| {
        let slope = (large - small) / (LARGE - SMALL) as f64;
        format!("{:.0} us, and {:.2} ns a byte", 1e6 * (small - slope * SMALL as f64), 1e9 * slope)
    };
    println!("a request: {}", line(small_hit, large_hit));
    println!("a fetch: a further {}", line(small_miss - small_hit, large_miss - large_hit));

    for (median_size, objects, rate) in [(5e3, 50_000.0, 2500.0), (80e3, 2000.0, 1000.0)] {
        let (run, trace) = (Run { rate, ..run }, mix(4 * rate as usize, objects, median_size));
        let site = site_of(&trace);
        let (real, plan) = (cpu_each(&node(&run, &site), &trace, rate), run.cluster(&site));
        let predicted = plan.evaluate().unwrap().nodes[0].cpu_utilization * f64::from(plan.cores) / rate;
        println!(
            "sizes around {} kB: {:.0} us a request, predicted {:.0} us ({:+.0}%)",
            median_size / 1e3,
            1e6 * real,
            1e6 * predicted,
            100.0 * (predicted / real - 1.0)
        );
    }
}

fn fetch_all(fleet: &LocalFleet, trace: &[Object]) {
    thread::scope(|scope| {
        for part in trace.chunks(trace.len().div_ceil(8)) {
            let mut client = Client::new(fleet.address(0));
            scope.spawn(move || part.iter().for_each(|object| _ = client.fetch(&object.request(HOST))));
        }
    });
}

/// The bytes that the node counts against the size of its store.
fn stored(fleet: &LocalFleet) -> u64 {
    fn blocks(path: &Path) -> u64 {
        match fs::read_dir(path) {
            Ok(entries) => entries.flatten().map(|entry| blocks(&entry.path())).sum(),
            Err(_) => fs::metadata(path).map_or(0, |file| file.len().next_multiple_of(4096)),
        }
    }
    if fleet.server == Server::Nginx {
        return blocks(&fleet.directory(0).join("cache-shared"));
    }
    let mut command = Command::new("varnishstat");
    let output = command.args(["-1", "-f", "SMA.shared.g_bytes", "-n"]).arg(fleet.working_directory(0)).output();
    String::from_utf8_lossy(&output.unwrap().stdout).split_whitespace().nth(1).unwrap().parse().unwrap()
}

/// The memory of the node's processes, each shared page counted once, and of nginx's files.
fn resident(fleet: &LocalFleet) -> u64 {
    let share = |id: u32| {
        let account = fs::read_to_string(format!("/proc/{id}/smaps_rollup")).ok()?;
        account.lines().find_map(|line| line.strip_prefix("Pss:")?.split_whitespace().next()?.parse::<u64>().ok())
    };
    let files = if fleet.server == Server::Nginx { stored(fleet) } else { 0 };
    files + 1024 * fleet.process_ids(0).into_iter().filter_map(share).sum::<u64>()
}

/// Stores many small objects to find what each costs, and then churns a cache to check the memory that is stated.
pub fn memory(server: Server) {
    const OBJECTS: u64 = 20_000;
    let run = Run::new(server, 512e6, 1000.0, QUICK);
    let fleet = node(&run, &uniform_site(4000));
    let objects =
        |first: u64| Vec::from_iter((first..first + OBJECTS).map(|key| Object { key, size: 1 + key * 997 % 8192 }));
    // Varnish's log is shared memory, and fills with the first requests.
    let held = || [stored(&fleet), if server == Server::Nginx { resident(&fleet) } else { fleet.memory(0, "RssAnon") }];
    fetch_all(&fleet, &objects(0));
    let (before, measured) = (held(), objects(OBJECTS));
    fetch_all(&fleet, &measured);
    let (after, bodies) = (held(), measured.iter().map(|object| object.size).sum::<u64>());
    let [inside, all] = [0, 1].map(|figure| (after[figure] - before[figure] - bodies) / OBJECTS);
    println!("an object: {inside} B inside its store, and {} B outside", all - inside);
    drop(fleet);

    let trace = mix(24_000, 100_000.0, 30e3);
    let fleet = node(&Run { rate: 1500.0, ..run }, &site_of(&trace));
    let idle = resident(&fleet);
    let most = thread::scope(|scope| {
        let load = scope.spawn(|| cpu_each(&fleet, &trace, 1500.0));
        let mut most = 0;
        while !load.is_finished() {
            most = resident(&fleet).max(most);
            thread::sleep(std::time::Duration::from_millis(500));
        }
        most
    });
    let stated = fleet.export.nodes[0].memory / 1e6;
    println!(
        "a cache of 512 MB: {} MB when idle, {} MB at most, {stated:.0} MB stated",
        idle / 1_000_000,
        most / 1_000_000
    );
}
