//! A replay of some logs through one cache that has been running.

use cacheplan_engines::Eviction;
use cacheplan_replay::{IdealOrigin, Rules, Script, Tier, Topology, replay};
use cacheplan_sample::{Placing, Sample, Trace};

/// The hit ratio of an LRU cache of `room` bytes, in which each object has its logged lifetime.
pub fn hit_ratio(sample: &Sample, room: f64) -> f64 {
    let sites = sample.hosts.len();
    let placings: Vec<_> = (0..sites as u16).map(|site| Some(Placing::alone(site))).collect();
    let trace = Trace::new(sample, &placings, sites);
    let mut tier = Tier::new(Topology::single(room, sites), Rules::plain(Eviction::Lru, sites), || 0);
    let mut misses = 0.0;
    replay(&trace, &mut tier, &mut IdealOrigin, &Script { is_running: true, ..Script::default() }, |_, outcome| {
        misses += outcome.miss().map_or(0.0, |_| outcome.weight);
    });
    1.0 - misses / trace.cacheable.iter().sum::<u64>() as f64
}
