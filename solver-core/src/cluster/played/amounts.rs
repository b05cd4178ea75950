//! What some requests asked for, and what became of them.

use crate::cluster::route::{Service, Sizes};
use crate::outcome::Outcome;

/// Sums over the requests of some stretch of time. Bytes that miss are counted at their objects' sizes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Amounts {
    /// The requests that a log had there, whatever factor the other sums have been given.
    pub logged: f64,
    pub requests: f64,
    pub cacheable: f64,
    /// The bytes sent for the cacheable requests, and for the others.
    pub sent: f64,
    pub passed: f64,
    /// The bytes of the objects that the cacheable ones asked for.
    pub asked: f64,
    // The parts of an `Outcome`.
    pub disk_hits: f64,
    pub delayed_hits: f64,
    pub early_hits: f64,
    pub misses: f64,
    pub refreshes: f64,
    pub byte_misses: f64,
    pub byte_refreshes: f64,
}

fn share(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { (part / whole).clamp(0.0, 1.0) } else { 0.0 }
}

impl Amounts {
    /// Those of so many `requests` of `service`, with this `outcome`.
    pub fn of(requests: f64, service: &Service, outcome: &Outcome) -> Self {
        let (cacheable, sizes) = (requests * (1.0 - service.uncacheable), service.sizes);
        let asked = cacheable * sizes.object;
        Self {
            logged: requests,
            requests,
            cacheable,
            sent: cacheable * sizes.response,
            passed: (requests - cacheable) * sizes.uncacheable,
            asked,
            disk_hits: cacheable * outcome.disk_hits,
            delayed_hits: cacheable * outcome.delayed_hits,
            early_hits: cacheable * outcome.early_hits,
            misses: cacheable * outcome.misses,
            refreshes: cacheable * outcome.refreshes,
            byte_misses: asked * outcome.byte_misses,
            byte_refreshes: asked * outcome.byte_refreshes,
        }
    }

    /// Adds `other` at `weight` times its traffic.
    #[inline]
    pub fn add(&mut self, weight: f64, other: &Self) {
        macro_rules! weighted {
            ($($field:ident),+) => { Self { logged: self.logged + other.logged, $($field: self.$field + weight * other.$field),+ } };
        }
        *self = weighted!(
            requests,
            cacheable,
            sent,
            passed,
            asked,
            disk_hits,
            delayed_hits,
            early_hits,
            misses,
            refreshes,
            byte_misses,
            byte_refreshes
        );
    }

    /// The same at `weight` times the traffic.
    #[must_use]
    pub fn times(&self, weight: f64) -> Self {
        let mut scaled = Self::default();
        scaled.add(weight, self);
        scaled
    }

    /// Moves its miss ratio as a whole that goes from the first of `misses` to the second: by a share of its hits, or of
    /// its misses.
    #[inline]
    pub fn follow(&mut self, [from, to]: [f64; 2]) {
        if to > from {
            let lost = share(to - from, 1.0 - from);
            self.misses += lost * (self.cacheable - self.misses).max(0.0);
            self.byte_misses += lost * (self.asked - self.byte_misses).max(0.0);
            let Self { disk_hits, delayed_hits, early_hits, refreshes, byte_refreshes, .. } = self;
            [disk_hits, delayed_hits, early_hits, refreshes, byte_refreshes]
                .into_iter()
                .for_each(|hits| *hits *= 1.0 - lost);
        } else if to < from {
            (self.misses, self.byte_misses) = (self.misses * to / from, self.byte_misses * to / from);
        }
    }

    /// Gives its cacheable requests and their bytes the outcome of those of `whole`.
    pub fn fare_as(&mut self, whole: &Self) {
        let [requests, bytes] = [share(self.cacheable, whole.cacheable), share(self.asked, whole.asked)];
        let Self { disk_hits, delayed_hits, early_hits, misses, refreshes, .. } = whole.times(requests);
        let Self { byte_misses, byte_refreshes, .. } = whole.times(bytes);
        *self = Self { disk_hits, delayed_hits, early_hits, misses, refreshes, byte_misses, byte_refreshes, ..*self };
    }

    /// The requests that reach an origin.
    pub fn fetches(&self) -> f64 {
        self.requests - self.cacheable + self.misses + self.refreshes
    }

    /// The bytes that those get.
    pub fn fetched(&self) -> f64 {
        self.passed + self.byte_misses + self.byte_refreshes
    }

    /// The bytes that the clients get.
    pub fn bytes_sent(&self) -> f64 {
        self.sent + self.passed
    }

    /// That of the cacheable requests. A sample's misses are estimates, and may exceed the requests that were counted.
    pub fn outcome(&self) -> Outcome {
        if self.cacheable <= 0.0 {
            return Outcome::ALL_MISSES;
        }
        let of_requests = |part| share(part, self.cacheable);
        let misses = of_requests(self.misses);
        let delayed_hits = of_requests(self.delayed_hits).min(1.0 - misses);
        let disk_hits = of_requests(self.disk_hits).min(1.0 - misses - delayed_hits);
        Outcome {
            ram_hits: 1.0 - misses - delayed_hits - disk_hits,
            disk_hits,
            delayed_hits,
            misses,
            early_hits: of_requests(self.early_hits).min(delayed_hits),
            refreshes: of_requests(self.refreshes),
            stale: 0.0,
            byte_misses: if self.asked > 0.0 { share(self.byte_misses, self.asked) } else { misses },
            byte_refreshes: share(self.byte_refreshes, self.asked),
        }
    }

    /// Gives `service` the traffic of these requests, which came in so many `seconds`.
    pub(super) fn impose_on(&self, service: &mut Service, seconds: f64) {
        let mean = |bytes: f64, requests: f64, usual: f64| if requests > 0.0 { bytes / requests } else { usual };
        let (usual, uncacheable) = (service.sizes, self.requests - self.cacheable);
        (service.rate, service.uncacheable) = (self.requests / seconds, share(uncacheable, self.requests));
        service.sizes = Sizes {
            object: mean(self.asked, self.cacheable, usual.object),
            response: mean(self.sent, self.cacheable, usual.response),
            uncacheable: mean(self.passed, uncacheable, usual.uncacheable),
            ..usual
        };
    }
}
