use cacheplan_engines::{Eviction, Item};
use cacheplan_sample::{LeftOut, Object, Placing, Request, Sample, Sampler, Trace, scramble};
use cacheplan_solver_core::Policy;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Miniatures;
use super::hindsight::Hindsight;

const POLICIES: [Policy; 4] = [Policy::S3Fifo, Policy::Sieve, Policy::WTinyLfu, Policy::Gdsp];

/// Skewed requests for sizes from 1 kB to `widest` times that, with each one's count so far.
fn requests(count: usize, objects: usize, widest: f64) -> Vec<Item> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    let sizes: Vec<u64> = (0..objects).map(|_| (1e3 * widest.powf(random.random::<f64>().powi(3))) as u64).collect();
    let mut counts = vec![0.0; objects];
    let request = |_| {
        let id = (objects as f64 * random.random::<f64>().powi(5)) as usize;
        counts[id] += 1.0;
        Item { id: id as u32, size: sizes[id], frequency: counts[id] }
    };
    (0..count).map(request).collect()
}

/// The objects with odd numbers are site 1.
fn sample_of(requests: &[Item], budget: usize) -> Sample {
    let request = |item: &Item| Request::new(0.0, scramble(!u64::from(item.id)), item.size, item.id as u16 % 2);
    let mut sampler = Sampler::new(budget, LeftOut::default());
    let hosts = vec!["even".into(), "odd".into()];
    sampler.add(&requests.iter().map(request).collect::<Vec<_>>(), &hosts).unwrap();
    sampler.finish(hosts)
}

fn trace_of(sample: &Sample) -> Miniatures<'_> {
    Miniatures::new(Trace::new(sample, &[0, 1].map(|site| Some(Placing::alone(site))), 2))
}

fn exact_misses(requests: &[Item], policy: Policy, size: f64) -> f64 {
    let mut misses = 0;
    Eviction::from(policy).replay(size, requests.iter().copied(), |_| misses += 1);
    f64::from(misses) / requests.len() as f64
}

#[test]
fn a_curve_can_be_read_between_its_knots() {
    let requests = requests(20_000, 3000, 1000.0);
    let sample = sample_of(&requests, usize::MAX);
    let (mut trace, mut objects) = (trace_of(&sample), vec![Object::default(); 3000]);
    // W-TinyLFU's sketch hashes the objects' numbers, so both replays must have the same.
    for (visit, item) in trace.trace.visits.iter_mut().zip(&requests) {
        objects[item.id as usize] = trace.trace.objects[std::mem::replace(&mut visit.object, item.id) as usize];
    }
    trace.trace.objects = objects;
    for policy in POLICIES {
        let curve = trace.curve(policy);
        assert_eq!(curve[0].whole.misses, 1.0);
        assert_eq!(curve[curve.len() - 1].whole.misses, exact_misses(&requests, Policy::Lru, f64::INFINITY));
        for ends in curve.windows(2).filter(|ends| ends[0].size > 1e6) {
            let exact = exact_misses(&requests, policy, (ends[0].size * ends[1].size).sqrt());
            let read = 0.5 * (ends[0].whole.misses + ends[1].whole.misses);
            // Where one object can take a good part of the room, the curve itself is jagged.
            let bound = if ends[0].size < 2e7 { 0.015 } else { 0.005 };
            assert!((read - exact).abs() < bound, "{policy:?} at {}: {read} for {exact}", ends[0].size);
        }
    }
}

#[test]
fn a_site_alone_is_its_own_requests() {
    let requests = requests(20_000, 3000, 1000.0);
    let own: Vec<Item> = requests.iter().copied().filter(|item| item.id % 2 == 1).collect();
    let sample = sample_of(&requests, usize::MAX);
    let trace = trace_of(&sample);
    let (alone, shared) = (trace.of_site(1).replay(Policy::Sieve, 5e6), trace.replay(Policy::Sieve, 5e6));
    assert_eq!(alone.whole.misses, exact_misses(&own, Policy::Sieve, 5e6));
    assert!(shared.sites[1].misses > alone.whole.misses);
    assert_eq!(shared.sites[0].bytes + shared.sites[1].bytes, shared.whole.bytes);
}

#[test]
fn scaled_down_caches_and_stretches_are_near_full_replays() {
    let requests = requests(2_500_000, 200_000, 1000.0);
    let sample = sample_of(&requests, usize::MAX);
    let trace = trace_of(&sample);
    for policy in POLICIES {
        for size in [2e7, 1.5e9] {
            let (scaled, exact) = (trace.replay(policy, size).whole.misses, exact_misses(&requests, policy, size));
            println!("{policy:?} at {size}: {scaled} for {exact}");
            assert!((scaled - exact).abs() < 0.01, "{policy:?} at {size}: {scaled} for {exact}");
        }
    }
}

#[test]
fn a_sample_within_a_budget_is_near_a_full_replay() {
    let requests = requests(600_000, 60_000, 30.0);
    let (sample, exact) = (sample_of(&requests, 300_000), exact_misses(&requests, Policy::S3Fifo, 2e8));
    assert!(sample.requests.len() <= 300_000);
    let whole = trace_of(&sample);
    let thinned = Miniatures::new(whole.trace.thinned(|object| if object.requests > 20 { 1.0 } else { 0.5 }));
    for sampled in [whole, thinned].map(|trace| trace.replay(Policy::S3Fifo, 2e8).whole.misses) {
        assert!((sampled - exact).abs() < 0.01, "{sampled} for {exact}");
    }
}

/// The hit ratio of Belady's rule, which is the best there is for objects of one size.
fn belady(requests: &[Item], places: usize) -> f64 {
    let next = |now: usize| (now + 1..requests.len()).find(|&later| requests[later].id == requests[now].id);
    let mut wanted_at = std::collections::BTreeSet::new();
    let hits = (0..requests.len()).filter(|&now| {
        let is_hit = wanted_at.remove(&now);
        wanted_at.extend(next(now));
        if wanted_at.len() > places {
            wanted_at.pop_last();
        }
        is_hit
    });
    hits.count() as f64 / requests.len() as f64
}

#[test]
fn the_bound_is_a_little_above_beladys_rule() {
    let requests = requests(10_000, 2000, 1.0);
    let hindsight = Hindsight::new(&trace_of(&sample_of(&requests, usize::MAX)));
    for places in [5, 50, 300, 2000] {
        let gap = hindsight.hit_ratio(1e3 * places as f64) - belady(&requests, places);
        println!("{places}: {gap}");
        assert!((-1e-9..0.03).contains(&gap), "{places}: {gap}");
    }
}
