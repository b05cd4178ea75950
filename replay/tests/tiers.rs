//! A tier against plain loops and worked cases.

use cacheplan_engines::Eviction;
use cacheplan_replay::{
    Event, IdealOrigin, Lookup, Miss, Response, Rules, Script, ServedFrom, Tier, Topology, Upstream, replay,
};
use cacheplan_sample::{LeftOut, Lifetime, Placing, Request, Sample, Sampler, Trace, scramble};
use cacheplan_solver_core::Popularity;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Site};

const DAY: f64 = 86_400.0;
const HIT: Option<Miss> = None;
const FIRST: Option<Miss> = Some(Miss::First);
const EVICTED: Option<Miss> = Some(Miss::Evicted);
const EXPIRED: Option<Miss> = Some(Miss::Expired);

fn request(time: f64, object: u64, size: u64, lifetime: Option<f64>) -> Request {
    Request { lifetime: Lifetime::new(lifetime), ..Request::new(time, scramble(!object), size, 0) }
}

fn sample_of(requests: &[Request], budget: usize) -> Sample {
    let mut sampler = Sampler::new(budget, LeftOut::default());
    sampler.add(requests, &["site".into()]).unwrap();
    sampler.finish(vec!["site".into()])
}

fn lru(room: f64) -> Tier {
    Tier::new(Topology::single(room, 1), Rules::plain(Eviction::Lru, 1), || 0)
}

/// Each request's miss, and its weight.
fn play(sample: &Sample, mut tier: Tier, upstream: &mut impl Upstream, script: &Script) -> Vec<(Option<Miss>, f64)> {
    let (trace, mut outcomes) = (Trace::new(sample, &[Some(Placing::alone(0))], 1), Vec::new());
    replay(&trace, &mut tier, upstream, script, |_, outcome| outcomes.push((outcome.miss(), outcome.weight)));
    outcomes
}

fn misses(requests: &[Request], tier: Tier, script: &Script) -> Vec<Option<Miss>> {
    play(&sample_of(requests, usize::MAX), tier, &mut IdealOrigin, script)
        .into_iter()
        .map(|outcome| outcome.0)
        .collect()
}

fn running() -> Script {
    Script { is_running: true, ..Script::default() }
}

#[test]
fn each_miss_has_its_cause_and_each_object_its_own_lifetime() {
    let (page, logo) = (|time| request(time, 1, 40, Some(10.0)), |time| request(time, 2, 40, None));
    let others = [request(21.0, 3, 40, None), page(22.0), logo(23.0), request(24.0, 4, 101, None)];
    let requests = [&[page(0.0), logo(1.0), page(9.0), page(10.0), logo(20.0)][..], &others].concat();
    let expected = [FIRST, FIRST, HIT, EXPIRED, HIT, FIRST, EVICTED, EVICTED, Some(Miss::TooLarge)];
    assert_eq!(misses(&requests, lru(100.0), &Script::default()), expected);

    let mut rules = Rules::plain(Eviction::Lru, 1);
    rules.sites[0].ttl = Some(15.0);
    let with_ttl = Tier::new(Topology::single(100.0, 1), rules, || 0);
    assert_eq!(misses(&requests[..5], with_ttl, &Script::default()), [FIRST, FIRST, HIT, HIT, EXPIRED]);
}

#[test]
fn a_purge_empties_every_node_and_a_restart_one() {
    let mut cluster = Cluster::default();
    (cluster.nodes, cluster.balancing) = (2, Balancing::Hash);
    cluster.sites.push(Site::zipf("site", 1.0, Popularity::default(), 1.0));
    let requests: Vec<_> = (0..300).map(|time| request(time as f64, time % 100, 10, None)).collect();
    let lost = |event| {
        let script = Script { events: vec![(100.0, event)], ..Script::default() };
        let misses = misses(&requests, Tier::new(Topology::of(&cluster), Rules::of(&cluster), || 0), &script);
        assert!(misses[200..].iter().all(Option::is_none));
        misses.iter().filter(|miss| **miss == EVICTED).count()
    };
    let [one, other] = [0, 1].map(|node| lost(Event::Restart(node)));
    assert_eq!((lost(Event::Purge), one + other), (100, 100));
    assert!((30..70).contains(&one));
}

/// A tier as the upstream of another.
struct Shield(Tier, Vec<ServedFrom>);

impl Upstream for Shield {
    type Trip = ();

    fn fetch(&mut self, lookup: &Lookup) -> Response<()> {
        let outcome = self.0.serve(self.0.stores.topology.route(0, None, |_| 0), lookup, &mut IdealOrigin);
        self.1.push(outcome.source);
        Response { trip: (), ready: lookup.time, stamp: outcome.stamp.unwrap() }
    }
}

#[test]
fn a_copy_keeps_its_age_through_a_shield() {
    let page = |time| request(time, 1, 60, Some(10.0));
    let requests = [page(0.0), request(1.0, 2, 60, None), page(8.0), page(9.0), page(11.0)];
    let mut shield = Shield(lru(1000.0), Vec::new());
    shield.0.keep_history();
    let outcomes = play(&sample_of(&requests, 100), lru(100.0), &mut shield, &Script::default());
    assert_eq!(outcomes.iter().map(|outcome| outcome.0).collect::<Vec<_>>(), [FIRST, FIRST, EVICTED, HIT, EXPIRED]);
    let [first, expired] = [Miss::First, Miss::Expired].map(ServedFrom::Upstream);
    assert_eq!(shield.1, [first, first, ServedFrom::Ram, expired]);
}

#[test]
fn a_request_that_meets_only_its_own_visit_misses() {
    // Object 1 is asked for once, 2 in one visit, and 3 all day.
    let asked = [(0.0, 3), (100.0, 1), (200.0, 2), (300.0, 2)].into_iter();
    let asked = asked.chain((1..=200).map(|turn| (f64::from(turn) * 431.0, 3)));
    let requests: Vec<_> = asked.map(|(time, object)| request(time, object, 10, None)).collect();
    let (found, itself) = (misses(&requests, lru(1e9), &running()), Some(Miss::MetItself { is_fresh: true }));
    assert_eq!(found[..4], [HIT, itself, itself, HIT]);
    assert_eq!(found[4..], [HIT; 200]);
}

#[test]
fn the_laps_of_a_day_and_a_half_lie_a_day_apart() {
    // An object that lasts an hour is asked for around midnight. The log ends at noon.
    let times = [0.0, DAY - 60.0, DAY + 60.0, 1.5 * DAY];
    let requests = times.map(|time| request(time, u64::from(time == 1.5 * DAY), 10, Some(3600.0)));
    assert_eq!(misses(&requests, lru(1e9), &running()), [HIT, EXPIRED, HIT, FIRST]);
}

/// Two days of skewed requests, in which every third object lasts ten minutes.
fn two_days(seed: u64, daily: u64) -> Vec<Request> {
    let draw = |index: u64| (scramble(seed << 32 | index) >> 11) as f64 / (1u64 << 53) as f64;
    let request = |index: u64| {
        let object = (daily as f64).powf(draw(index).sqrt()) as u64;
        let lifetime = object.is_multiple_of(3).then_some(600.0);
        request(
            (index as f64 * DAY / daily as f64).floor(),
            seed << 32 | object,
            500 + scramble(object) % 1000,
            lifetime,
        )
    };
    (0..2 * daily).map(request).collect()
}

/// The hit ratio of the second day in a list that has seen the first.
fn by_a_list(requests: &[Request], room: u64) -> f64 {
    let (mut list, mut used, mut hits) = (Vec::<(Request, f64)>::new(), 0, 0.0);
    for request in requests {
        let held = list.iter().rposition(|(own, _)| own.key == request.key).map(|place| list.remove(place).1);
        let fresh = held.filter(|&expires| request.time < expires);
        hits += f64::from(fresh.is_some() && request.time >= DAY);
        used += if held.is_none() { request.size } else { 0 };
        list.push((*request, fresh.unwrap_or(request.time + request.lifetime().unwrap_or(f64::INFINITY))));
        while used > room {
            used -= list.remove(0).0.size;
        }
    }
    hits / (requests.len() / 2) as f64
}

fn hit_ratio(outcomes: &[(Option<Miss>, f64)]) -> f64 {
    let weight = |is_hit: bool| outcomes.iter().filter(|own| own.0.is_none() == is_hit).map(|own| own.1).sum::<f64>();
    weight(true) / (weight(true) + weight(false))
}

#[test]
fn a_running_start_is_near_a_cache_that_saw_the_day_before() {
    let requests = two_days(1, 30_000);
    let (day, truth) = (sample_of(&requests[30_000..], usize::MAX), by_a_list(&requests, 3_000_000));
    let [warm, cold] =
        [running(), Script::default()].map(|script| hit_ratio(&play(&day, lru(3e6), &mut IdealOrigin, &script)));
    assert!((warm - truth).abs() < 0.003 && truth - cold > 0.01, "{warm} and {cold} for {truth}");
}

#[test]
fn a_weighted_sample_counts_every_request_and_is_near_the_whole() {
    let mut bias = 0.0;
    for seed in 0..8 {
        let requests = &two_days(seed, 200_000)[..200_000];
        let [whole, part] = [usize::MAX, 50_000]
            .map(|budget| play(&sample_of(requests, budget), lru(1e7), &mut IdealOrigin, &running()));
        assert!((part.iter().map(|own| own.1).sum::<f64>() / 200e3 - 1.0).abs() < 1e-3);
        let error = hit_ratio(&part) - hit_ratio(&whole);
        assert!(error.abs() < 0.015, "{seed}: {error}");
        bias += error / 8.0;
    }
    assert!(bias.abs() < 0.004, "{bias}");
}
