//! The requests that one level lets through to the next.
//!
//! An LRU cache does not miss an object twice within its characteristic time, so its misses are
//! more evenly spaced than Poisson arrivals, and the next level hits less than their rates suggest.
//! Further apart than that dead time, one cache's misses of an object are independent. The spacing of
//! two LRU levels counts, less what they have in common: the last, and the strongest before it.
//! With no updates only ratios of rates matter, so the clients' rate is 1.

use crate::policy::rise;
use crate::popularity::Ranking;
use crate::roots::find_crossing;

/// The most misses of one object in a dead time: the peak of x·e^−x.
const MOST_MISSES: f64 = 1.0 / std::f64::consts::E;

/// The requests for one object that reach a level.
#[derive(Clone, Copy)]
struct Flow {
    /// The number of objects that it stands for.
    objects: f64,
    /// The rate of those that come at random: from clients, or past a full queue.
    random: f64,
    /// The rate of the misses of the last LRU level.
    spaced: f64,
}

/// The requests for all objects that reach a level.
#[derive(Default)]
pub(super) struct Stream {
    flows: Vec<Flow>,
    /// Of the last LRU level, and of the strongest before it.
    spacings: [Spacing; 2],
}

/// How an LRU level spaces its misses.
#[derive(Clone, Copy)]
struct Spacing {
    /// Its caches.
    sources: f64,
    /// The least time between two misses of one object at one of them.
    dead_time: f64,
}

impl Default for Spacing {
    fn default() -> Self {
        Self { sources: 1.0, dead_time: 0.0 }
    }
}

impl Spacing {
    /// ln of the chance that requests at `rate` in all leave `time` quiet: before a random moment,
    /// and before one of them.
    fn log_quiet(self, rate: f64, time: f64) -> [f64; 2] {
        let from_one = rate / self.sources;
        let dead_time = self.dead_time.min(MOST_MISSES / from_one.max(1e-300));
        // Inclusion and exclusion is exact up to two dead times. The hazard hardly changes after that.
        let from_a_source = |time: f64| {
            let exact = time.min(2.0 * dead_time);
            let second = from_one * (exact - dead_time).max(0.0);
            let seen = from_one * exact - 0.5 * second * second;
            (-seen).ln_1p() - from_one * (1.0 - second) / (1.0 - seen) * (time - exact)
        };
        let (any_source, own_source) = (from_a_source(time), from_a_source((time - dead_time).max(0.0)));
        [self.sources * any_source, (self.sources - 1.0) * any_source + own_source]
    }
}

/// What one cache has seen of an object in its characteristic time.
struct Window {
    /// The chance of a request, at a random moment.
    held: f64,
    /// The chance of none, at a random moment.
    random_miss: f64,
    /// The chance of none, at the moment of a spaced request.
    spaced_miss: f64,
}

impl Stream {
    pub fn from_clients(ranking: &Ranking) -> Self {
        let flows = ranking
            .terms
            .iter()
            .map(|term| Flow { objects: term.weight, random: term.probability, spaced: 0.0 })
            .collect();
        Self { flows, ..Self::default() }
    }

    /// Passes a level that misses any object with the chance `miss_ratio`, and returns that.
    pub fn pass_blindly(&mut self, miss_ratio: f64, blocking: f64) -> f64 {
        let passed = blocking + (1.0 - blocking) * miss_ratio;
        for flow in &mut self.flows {
            flow.random *= passed;
            flow.spaced *= passed;
        }
        miss_ratio
    }

    /// Passes `caches` LRU caches with room for `places` objects each, and returns their miss ratio.
    pub fn pass_lru(&mut self, places: f64, caches: u32, blocking: f64, admitted: f64) -> f64 {
        let arrivals: f64 = self.flows.iter().map(|flow| flow.objects * (flow.random + flow.spaced)).sum();
        if places == 0.0 {
            return self.pass_blindly(1.0, blocking);
        }
        let share = admitted / f64::from(caches);
        let held = |time| self.flows.iter().map(|flow| flow.objects * self.window(flow, share, time).held).sum::<f64>();
        let asked_for: f64 =
            self.flows.iter().filter(|flow| flow.random + flow.spaced > 0.0).map(|flow| flow.objects).sum();
        let time =
            if asked_for <= places * (1.0 + 1e-9) { f64::INFINITY } else { find_crossing(places, places, held).low };

        let mut misses = 0.0;
        for index in 0..self.flows.len() {
            let flow = self.flows[index];
            let window = self.window(&flow, share, time);
            let missed = flow.random * window.random_miss + flow.spaced * window.spaced_miss;
            misses += flow.objects * missed;
            self.flows[index] =
                Flow { random: blocking * (flow.random + flow.spaced), spaced: admitted * missed, ..flow };
        }
        let [last, earlier] = self.spacings;
        let is_earlier_stronger = earlier.dead_time * last.sources > last.dead_time * earlier.sources;
        self.spacings =
            [Spacing { sources: caches.into(), dead_time: time }, if is_earlier_stronger { earlier } else { last }];
        if arrivals > 0.0 { (misses / arrivals).clamp(0.0, 1.0) } else { 0.0 }
    }

    /// For a cache that admits `share` of the level's requests.
    fn window(&self, flow: &Flow, share: f64, time: f64) -> Window {
        if time == f64::INFINITY {
            return Window { held: 1.0, random_miss: 0.0, spaced_miss: 0.0 };
        }
        let [last, earlier] = self.spacings;
        let both =
            Spacing { sources: last.sources * earlier.sources, dead_time: last.dead_time.min(earlier.dead_time) };
        let [last, earlier, both] = [last, earlier, both].map(|spacing| spacing.log_quiet(flow.spaced * share, time));
        let [random, spaced] =
            [0, 1].map(|moment| (last[moment] + earlier[moment] - both[moment]).min(0.0) - flow.random * share * time);
        Window { held: rise(-random), random_miss: random.exp(), spaced_miss: spaced.exp() }
    }
}
