//! Levels of caches before an origin.
//!
//! As in the model, a miss takes a turn at a level's servers but goes on without waiting for it.
//! Every delay is constant, so requests reach each level in their original order.

use cacheplan_engines::{Cache, Eviction, Item, require_memory};
use cacheplan_solver_core::Error;
use cacheplan_solver_core::hierarchy::{Hierarchy, HierarchyMetrics, Level, LevelMetrics};
use cacheplan_solver_core::internal::Check;

use crate::batches::{Batches, ratio, sums};
use crate::random::{Catalog, Random};
use crate::servers::Servers;
use crate::settings::USUAL_REQUESTS;
use crate::{MAX_COPIES, Settings, Simulation};

#[derive(Clone, Default)]
struct LevelTotals {
    arrivals: f64,
    admitted: f64,
    answered: f64,
    work: f64,
    answered_time: f64,
    admitted_time: f64,
}
sums!(LevelTotals { arrivals, admitted, answered, work, answered_time, admitted_time });

#[derive(Clone)]
struct Totals {
    seconds: f64,
    levels: Vec<LevelTotals>,
}
sums!(Totals { seconds } { levels });

struct Tier<'a> {
    level: &'a Level,
    servers: Vec<Servers>,
    /// Empty where a fixed share of the requests miss.
    caches: Vec<Cache<()>>,
}

struct System<'a> {
    hierarchy: &'a Hierarchy,
    tiers: Vec<Tier<'a>>,
    catalog: Option<Catalog>,
    random: Random,
    now: f64,
}

impl<'a> System<'a> {
    fn new(hierarchy: &'a Hierarchy, seed: u64) -> Result<Self, Error> {
        let objects = hierarchy.popularity.objects;
        // A cache with room for everything is warm in the long run, however long that takes.
        let places =
            |level: &Level| level.ram.map(|ram| ram / hierarchy.object_size).filter(|places| *places < objects as f64);
        let caches: u64 =
            hierarchy.levels.iter().filter(|level| places(level).is_some()).map(|level| u64::from(level.caches)).sum();
        let is_small = caches.saturating_mul(objects) <= MAX_COPIES;
        Check::within("hierarchy").that(
            is_small,
            "objects",
            format_args!("times the caches is above the simulator's limit of {MAX_COPIES}"),
        )?;

        let bytes = |level: &Level| {
            let cache = |places| Cache::<()>::most_bytes(Eviction::Lru, places, Some(objects as f64));
            f64::from(level.caches) * (size_of::<Servers>() as f64 + places(level).map_or(0.0, cache))
        };
        if let Some(largest) = hierarchy.levels.iter().max_by(|a, b| bytes(a).total_cmp(&bytes(b))) {
            require_memory(hierarchy.levels.iter().map(bytes).sum()).map_err(|lack| {
                let key = if places(largest).is_some() { "ram" } else { "caches" };
                Check::within(format!("level.{}", largest.name))
                    .error(key, format!("is too large: the simulation {lack}"))
            })?;
        }

        let mut random = Random::new(seed);
        let tier = |level: &'a Level| Tier {
            level,
            servers: vec![Servers::new(level.servers, level.slots); level.caches as usize],
            caches: (0..level.caches)
                .filter_map(|_| Some(Cache::new(places(level)?, Eviction::Lru, true, random.seed())))
                .collect(),
        };
        let tiers = hierarchy.levels.iter().map(tier).collect();
        Ok(Self {
            hierarchy,
            tiers,
            catalog: (caches > 0).then(|| Catalog::new(&hierarchy.popularity)),
            random,
            now: 0.0,
        })
    }

    fn step(&mut self, totals: &mut Totals) {
        let gap = self.random.gap(self.hierarchy.rate);
        self.now += gap;
        totals.seconds += gap;
        let item = Item {
            id: self.catalog.as_ref().map_or(0, |catalog| catalog.pick(&mut self.random)) as u32,
            size: 1,
            frequency: 0.0,
        };
        let mut delays = 0.0;
        for (tier, totals) in self.tiers.iter_mut().zip(&mut totals.levels) {
            delays += tier.level.request_delay + tier.level.reply_delay;
            let (chosen, demand) =
                (self.random.below(tier.servers.len()), self.random.exponential(tier.level.service_time));
            totals.arrivals += 1.0;
            if let Some(wait) = tier.servers[chosen].admit(self.now, demand) {
                totals.admitted += 1.0;
                totals.work += demand;
                totals.admitted_time += delays + wait + demand;
                let is_hit = match tier.caches.get_mut(chosen) {
                    Some(cache) => cache.request(item),
                    None => self.random.uniform() >= tier.level.miss_ratio.unwrap_or(0.0),
                };
                if is_hit {
                    totals.answered += 1.0;
                    totals.answered_time += delays + wait + demand;
                    return;
                }
            }
            delays += tier.level.miss_delay;
        }
    }

    fn is_settled(&self) -> bool {
        self.tiers.iter().flat_map(|tier| &tier.caches).all(Cache::has_turned_over)
    }
}

/// Simulates `hierarchy`, with real LRU caches at the levels that give a `ram`.
pub fn simulate_hierarchy(hierarchy: &Hierarchy, settings: &Settings) -> Result<Simulation<HierarchyMetrics>, Error> {
    hierarchy.validate()?;
    Check::within("hierarchy").positive("rate", hierarchy.rate)?;
    let length = settings.length(USUAL_REQUESTS)?;
    let mut system = System::new(hierarchy, settings.seed)?;
    let blank = Totals { seconds: 0.0, levels: vec![LevelTotals::default(); hierarchy.levels.len()] };
    let mut ignored = blank.clone();
    let warmup = length.warm_up(&mut system, |system| system.step(&mut ignored), System::is_settled);
    let mut batches = Batches::new(blank);
    (0..length.measured).for_each(|_| system.step(batches.next()));
    Ok(batches.finish(warmup, |totals| metrics(hierarchy, totals)))
}

fn metrics(hierarchy: &Hierarchy, totals: &Totals) -> HierarchyMetrics {
    let requests = totals.levels[0].arrivals;
    let mut metrics = HierarchyMetrics::default();
    let (mut answered, mut answered_time) = (0.0, 0.0);
    for (level, own) in hierarchy.levels.iter().zip(&totals.levels) {
        let mut figures = LevelMetrics::default();
        figures.name.clone_from(&level.name);
        figures.rate = own.arrivals / totals.seconds;
        figures.blocking = ratio(own.arrivals - own.admitted, own.arrivals);
        figures.miss_ratio = ratio(own.admitted - own.answered, own.admitted);
        figures.hit_ratio = 1.0 - figures.miss_ratio;
        figures.answered_ratio = own.answered / requests;
        figures.utilization = own.work / totals.seconds / (f64::from(level.caches) * f64::from(level.servers));
        let saturated = level.slots.is_none() && figures.utilization >= 1.0;
        figures.mean_latency = (!saturated && own.admitted > 0.0).then(|| own.admitted_time / own.admitted);

        (metrics.hit_ratio, metrics.origin_rate) = (answered / requests, figures.rate);
        metrics.max_utilization = metrics.max_utilization.max(figures.utilization);
        metrics.saturated |= saturated;
        metrics.levels.push(figures);
        answered += own.answered;
        answered_time += own.answered_time;
    }
    metrics.loss = 1.0 - answered / requests;
    metrics.mean_latency = (!metrics.saturated && answered > 0.0).then(|| answered_time / answered);
    metrics
}
