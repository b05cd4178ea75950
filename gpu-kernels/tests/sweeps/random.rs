//! Seeded random scenarios. `SWEEP_CASES=500` tries more of them.

use std::fmt::Write;

use cacheplan_gpu_kernels::Backend;
use cacheplan_solver_core::Options;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::*;

pub struct Draw(pub Xoshiro256PlusPlus);

impl Draw {
    /// A number whose logarithm is uniform.
    pub fn scale(&mut self, least: f64, most: f64) -> f64 {
        least * (most / least).powf(self.0.random())
    }

    fn count(&mut self, least: f64, most: f64) -> u64 {
        self.scale(least, most + 1.0) as u64
    }

    fn one_of(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(&mut self.0).unwrap()
    }

    /// `line` with the given chance, and otherwise nothing.
    fn maybe(&mut self, chance: f64, line: impl FnOnce(&mut Self) -> String) -> String {
        if self.0.random_bool(chance) { line(self) + "\n" } else { String::new() }
    }

    fn popularity(&mut self) -> String {
        let zipf = if self.0.random_bool(0.1) { 0.0 } else { self.scale(0.2, 2.5) };
        format!("objects = {}\nzipf = {zipf}\n", self.count(1.0, 1e8))
    }

    fn updates(&mut self) -> String {
        let class = |_| format!("{{ share = {}, every = '{} s' }},", self.scale(1e-6, 0.3), self.scale(1.0, 1e6));
        format!("updates = [{}]\n", (0..3).map(class).collect::<String>())
    }

    pub fn cluster(&mut self) -> (String, Vec<&'static str>) {
        let (balancing, partitioning) = (self.one_of(&["hash", "even"]), self.one_of(&["dynamic", "equal"]));
        let mut text = format!("[cluster]\nnodes = 3\nbalancing = '{balancing}'\npartitioning = '{partitioning}'\n");
        let (pops, cores, channels) = (self.count(1.0, 30.0), self.count(1.0, 64.0), self.count(1.0, 8.0));
        writeln!(
            text,
            "pops = {pops}\ncores = {cores}\ndisk_channels = {channels}\ndisk_time = '{} ms'",
            self.scale(0.05, 10.0)
        )
        .unwrap();
        text += &self.maybe(0.4, |draw| format!("disk = '{} GB'", draw.scale(0.01, 1e4)));
        text += &self.maybe(0.3, |draw| format!("{} = true", draw.one_of(&["coalescing", "duplicate_fetches"])));
        text += &self.maybe(0.2, |draw| format!("grace = '{} s'", draw.scale(0.01, 1e4)));
        text += &self.maybe(0.1, |_| "stale_while_updating = true".into());
        text += &self.maybe(0.3, |draw| format!("bandwidth = '{} Gbit/s'", draw.scale(0.1, 400.0)));
        text += &self.maybe(0.2, |draw| format!("byte_cpu = '{} ns'", draw.scale(0.01, 10.0)));
        text += &self.maybe(0.3, |draw| format!("[origin]\ndelay_p99 = '{} ms'", draw.scale(50.0, 1500.0)));
        for site in 0..self.count(1.0, 4.0) {
            let (rate, size) = (self.scale(0.01, 2e4), self.scale(0.3, 3e3));
            write!(
                text,
                "[[site]]\nname = 's{site}'\nrate = '{rate}/s'\nobject_size = '{size} kB'\n{}",
                self.popularity()
            )
            .unwrap();
            text += &self.maybe(0.5, Self::updates);
            text += &self.maybe(0.3, |draw| format!("ttl = '{} s'", draw.scale(0.1, 1e6)));
            text += &self.maybe(0.3, |draw| format!("uncacheable = {}", draw.scale(1e-3, 1.0)));
            text += &self.maybe(0.4, |draw| format!("nodes = {}", draw.one_of(&["[0]", "[0, 2]", "[1, 2]"])));
            text += &self.maybe(0.15, |draw| {
                format!("origin = {{ ram = '{} GB', disk_time = '5 ms' }}", draw.scale(1e-3, 100.0))
            });
        }
        (text, vec!["cluster.policy=lru,lfu,fifo,random", "cluster.ram=100kB..1TB:9:log"])
    }

    fn hierarchy(&mut self) -> (String, Vec<&'static str>) {
        let mut text = format!("model = 'hierarchy'\n[hierarchy]\nrate = '1/s'\n{}", self.popularity());
        let levels = self.count(2.0, 4.0);
        for level in 0..levels {
            let (caches, servers, time) = (self.count(1.0, 30.0), self.count(1.0, 100.0), self.scale(0.1, 20.0));
            writeln!(
                text,
                "[[level]]\nname = 'l{level}'\ncaches = {caches}\nservers = {servers}\nservice_time = '{time} ms'"
            )
            .unwrap();
            text += &self.maybe(0.7, |draw| format!("slots = {}", draw.count(1.0, 500.0) - 1));
            if level + 1 < levels {
                let is_sized = level == 0 || self.0.random_bool(0.7);
                text += &if is_sized {
                    format!("ram = '{} GB'\n", self.scale(1e-4, 100.0))
                } else {
                    "miss_ratio = 0.4\n".into()
                };
            }
        }
        (text, vec!["hierarchy.rate=1/s..1e6/s:7:log", "level.l0.ram=50kB..50GB:9:log"])
    }

    fn queue(&mut self) -> (String, Vec<&'static str>) {
        let mut text =
            format!("model = 'queue'\n[queue]\nrate = '1/s'\nservice_time = '{} s'\n", self.scale(1e-4, 10.0));
        text += &format!("servers = {}\n", self.count(1.0, 2000.0));
        text += &self.maybe(0.8, |draw| format!("slots = {}", draw.count(1.0, 3000.0) - 1));
        (text, vec!["queue.rate=0.01/s..1e7/s:60:log"])
    }

    fn consistency(&mut self) -> (String, Vec<&'static str>) {
        let (rate, proxies) = (self.scale(0.1, 1e5), self.count(1.0, 1000.0));
        let text = format!(
            "model = 'consistency'\n[consistency]\nrate = '{rate}/s'\nproxies = {proxies}\n{}{}",
            self.popularity(),
            self.updates()
        );
        (
            text,
            vec![
                "consistency.protocol=polling,ttl,invalidation,push,lease",
                "consistency.ttl=1ms..9d:4:log",
                "consistency.lease=1s..9d:3:log",
            ],
        )
    }

    fn warmup(&mut self) -> (String, Vec<&'static str>) {
        let text = format!(
            "model = 'warmup'\n[warmup]\nelapsed = '1 s'\nrate = '{}/s'\n{}",
            self.scale(0.1, 1e5),
            self.popularity()
        );
        (text, vec!["warmup.elapsed=1ms..100d:60:log"])
    }
}

fn random_scenarios(backend: Backend) {
    let usual = if backend == Backend::Cpu { 30 } else { 6 };
    let cases = std::env::var("SWEEP_CASES").map_or(usual, |cases| cases.parse().unwrap());
    let makers = [Draw::cluster, Draw::hierarchy, Draw::queue, Draw::consistency, Draw::warmup];
    let (mut faults, mut points, mut refined) = (Vec::new(), 0, 0);
    for (seed, make) in (0..cases).flat_map(|seed| makers.map(|make| (seed, make))) {
        let (text, axes) = make(&mut Draw(Xoshiro256PlusPlus::seed_from_u64(seed)));
        let options = Options::default().with_percentiles(seed % 3 == 0);
        match check_rows(&sweep(&text, &axes, options), options, backend, 100) {
            Ok(summary) => (points, refined) = (points + summary.points, refined + summary.refined),
            Err(fault) => faults.push(format!("seed {seed}: {}\n{fault}\n", text.replace('\n', "; "))),
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(refined * 10 < points, "{refined} of {points} points fell to f64");
}

on_both_back_ends!(random_scenarios);
