//! The requests of a measured site that come while their object is being fetched, or in its grace.
//!
//! Real requests come in bursts, so a miss has far more followers than its object's mean rate would
//! bring. The log shows how many.

use serde::{Deserialize, Serialize};

use super::Measured;
use super::curve::{Curve, Place, mix, share};
use super::lru::{starting_at, thinned_layer};
use crate::cluster::stream::Stream;
use crate::fitted::gap_gained;
use crate::outcome::Outcome;

/// The requests for an object that follow a miss of it, in caches of several sizes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Followers {
    /// Rising windows after the miss, in requests.
    pub windows: Vec<f64>,
    /// The miss ratios of the caches, rising. Smaller caches miss hotter objects, which have more followers.
    pub misses: Vec<f64>,
    /// For each cache, the mean number of followers within each window.
    pub counts: Vec<Vec<f64>>,
}

/// What merged misses and grace look up. It depends on a stream's `thinning` alone.
#[derive(Clone, Debug, PartialEq)]
pub struct MergeTable {
    /// The site's [`Followers`] as one node sees them, from a window of 0. None, if they were not measured.
    pub followers: Followers,
    /// A window to the share of the repeated requests that come within it of the one before.
    pub repeats_within: Curve,
}

impl MergeTable {
    /// The table of a valid `measured` at a node that sees one request in `thinning`.
    pub fn new(measured: &Measured, thinning: f64) -> Self {
        let seen = |counts: &Vec<f64>| starting_at(0.0, counts).iter().map(|count| count / thinning).collect();
        let followers = match &measured.followers {
            Some(all) => Followers {
                windows: starting_at(0.0, &all.windows),
                misses: all.misses.clone(),
                counts: all.counts.iter().map(seen).collect(),
            },
            None => Followers { windows: vec![0.0], misses: vec![0.0], counts: vec![vec![0.0]] },
        };
        // An LRU cache that holds a window's objects hits the repeats that come within it.
        let windows = starting_at(0.0, &measured.windows);
        let misses = thinned_layer(&measured.with_byte_misses(), &windows, thinning, 1).misses;
        let most = 1.0 - misses[misses.len() - 1];
        let within = misses.iter().scan(0.0, |reached: &mut f64, misses| {
            *reached = reached.max(share(1.0 - misses, most));
            Some(*reached)
        });
        Self { followers, repeats_within: Curve { ys: within.collect(), xs: windows } }
    }

    /// The followers of one miss within `window`, in a cache that has these `misses`.
    fn followers(&self, misses: f64, window: f64) -> f64 {
        let window = Place::of(window, &self.followers.windows);
        Place::of(misses, &self.followers.misses).blend(|cache| window.read(&self.followers.counts[cache]))
    }

    /// The share of an unbounded cache's hits that remain under a TTL and a `grace`, a window, if
    /// the TTL alone keeps the share `unexpired`.
    ///
    /// The TTL loses as many hits as come after some gap, and a grace lengthens that gap. For one
    /// object that is exact.
    fn unexpired_with(&self, unexpired: f64, grace: f64) -> f64 {
        let Curve { xs: windows, ys: shares } = &self.repeats_within;
        let gap = Place::of(unexpired, shares).read(windows);
        self.repeats_within.at(gap + gap_gained(gap, grace)).max(unexpired)
    }
}

/// What a cache would miss if no copy expired.
pub(super) struct WithoutExpiry {
    pub misses: f64,
    pub byte_misses: f64,
    /// The part of `misses` that only the size limit causes. Those are not merged.
    pub too_large: f64,
}

/// The requests that come during fetches, as shares of all.
#[derive(Clone, Copy)]
struct During {
    /// Those that come with the miss.
    early: f64,
    /// Those that come at an even rate.
    even: f64,
}

/// A stream's fetches, with every time as a window.
#[derive(Clone, Debug)]
pub(super) struct Merging {
    table: MergeTable,
    stream: Stream,
    fetch: f64,
    grace: f64,
    /// From the start of a fetch until its copy expires.
    life: Option<f64>,
}

impl Merging {
    /// `None` if the stream's fetches take no time and it has no grace. `rate` requests of the log pass in a second.
    pub fn new(measured: &Measured, stream: Stream, rate: f64) -> Option<Self> {
        (stream.fetch_time > 0.0 || stream.grace > 0.0).then(|| Self {
            table: MergeTable::new(measured, stream.thinning),
            stream,
            fetch: rate * stream.fetch_time,
            grace: rate * stream.grace,
            life: stream.ttl.map(|ttl| rate * (ttl + stream.fetch_time)),
        })
    }

    /// The outcome, given the `plain` one of a cache whose copies are there from the start of their
    /// fetch. Its TTL keeps the share `unexpired` of the hits, and `misses_under` gives its miss ratio
    /// for any such share.
    pub fn outcome(
        &self,
        plain: Outcome,
        eviction: &WithoutExpiry,
        unexpired: f64,
        misses_under: impl Fn(f64) -> f64,
    ) -> Outcome {
        let (fetches, hits) = (plain.misses, plain.hits());
        let misses = if self.grace > 0.0 {
            misses_under(self.table.unexpired_with(unexpired, self.grace)).min(fetches)
        } else {
            fetches
        };
        let refreshes = fetches - misses;
        let expired = fetches - eviction.misses;
        let refreshed_share = if expired > 0.0 { (refreshes / expired).min(1.0) } else { 0.0 };
        let byte_refreshes = refreshed_share * (plain.byte_misses - eviction.byte_misses).max(0.0);

        let During { early, even } = self.without_copy(fetches, misses, eviction);
        let followers = (early + even).min(hits);
        let from_ram = followers.min(plain.ram_hits);
        let on_disk = if hits > 0.0 { plain.disk_hits / hits } else { 0.0 };
        let mut outcome = Outcome {
            ram_hits: plain.ram_hits - from_ram + refreshes * (1.0 - on_disk),
            disk_hits: (plain.disk_hits - (followers - from_ram)).max(0.0) + refreshes * on_disk,
            misses,
            refreshes,
            // An expired copy is about twice as old as the mean one.
            stale: plain.stale + refreshes * (2.0 * plain.stale / hits.max(f64::MIN_POSITIVE)).min(1.0),
            byte_misses: plain.byte_misses - byte_refreshes,
            byte_refreshes,
            ..Outcome::default()
        };
        if self.stream.coalescing {
            (outcome.delayed_hits, outcome.early_hits) = (followers, early.min(followers));
        } else {
            outcome.misses += followers;
            outcome.byte_misses += (1.0 - plain.byte_misses) * followers / hits.max(f64::MIN_POSITIVE);
        }
        outcome
    }

    /// The requests during `fetches` that get no old copy. Clients wait for `misses` of those fetches.
    fn without_copy(&self, fetches: f64, misses: f64, eviction: &WithoutExpiry) -> During {
        let during = |misses: f64| self.during((misses - eviction.too_large).max(0.0));
        if self.stream.stale_while_updating || self.fetch == 0.0 {
            return during(eviction.misses);
        }
        let mut all = during(fetches);
        if let Some(life) = self.life {
            // Every hit comes within its copy's life. Those that no burst explains are spread evenly over it.
            let stored = (fetches - eviction.too_large).max(0.0);
            let unexplained = (1.0 - fetches - stored * self.table.followers(stored, life)).max(0.0);
            all.even += self.stream.mortal_share * unexplained * self.fetch / life;
        }
        // A refresh's followers get the old copy for as long as the grace lasts.
        let (own, served) = (during(misses), self.stream.fetch_in_grace / self.stream.fetch_time);
        During { early: mix(all.early, own.early, served), even: mix(all.even, own.even, served) }
    }

    /// The followers of `misses`. The time of a fetch varies, so their count is taken as a straight
    /// line through its values at half and at twice the mean.
    fn during(&self, misses: f64) -> During {
        let [short, long] = [0.5, 2.0].map(|factor| self.table.followers(misses, factor * self.fetch));
        let even = (long - short) / 1.5;
        let early = (short - 0.5 * even).max(0.0);
        // The first requests of a burst are the misses that admit the object.
        let admitted = (early / (1.0 + early)).powi(self.stream.admit_after as i32 - 1);
        During { early: misses * early * admitted, even: misses * even }
    }
}
