//! A site under a Zipf law at one node.

use std::sync::Arc;

use super::tenant::{Fill, Stream, Tiers};
use crate::policy::{Object, Outcome};
use crate::popularity::Ranking;
use crate::{Formulas, Policy};

#[derive(Clone, Debug)]
pub(super) struct ZipfTenant {
    pub ranking: Arc<Ranking>,
    pub object_size: f64,
    pub stream: Stream,
}

/// What an LFU cache holds: the top ranks wholly, and those that tie for the last place in part.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    last_whole: u64,
    last_tied: u64,
    tied_share: f64,
}

impl Cut {
    fn share_held(&self, rank: u64) -> f64 {
        if rank <= self.last_whole {
            1.0
        } else if rank <= self.last_tied {
            self.tied_share
        } else {
            0.0
        }
    }
}

/// Ranks that an LFU node treats alike.
#[derive(Clone, Copy)]
pub(super) struct Band {
    pub first: u64,
    pub last: u64,
    /// The share of the time that each is in RAM.
    pub in_ram: f64,
    /// The share of the time that each is in RAM or on disk.
    pub held: f64,
}

impl ZipfTenant {
    pub fn new(ranking: Arc<Ranking>, object_size: f64, stream: Stream) -> Self {
        Self { ranking, object_size, stream }
    }

    pub fn is_storable(&self) -> bool {
        self.object_size <= self.stream.max_object_size
    }

    pub fn object(&self, probability: f64, update_rate: f64) -> Object {
        Object { rate: self.stream.rate() * probability, update_rate, ttl: self.stream.ttl }
    }

    pub fn bytes_held(&self, time: f64) -> f64 {
        if !self.is_storable() {
            return 0.0;
        }
        let requests = self.stream.rate() * time;
        let objects = match self.stream.policy {
            _ if time == f64::INFINITY => self.ranking.objects as f64,
            Policy::Lfu => self.most_popular(time) as f64,
            policy => {
                self.ranking.terms.iter().map(|term| term.weight * policy.occupancy(requests * term.probability)).sum()
            }
        };
        objects * (self.object_size + self.stream.object_overhead) / self.stream.shards
    }

    /// How many objects are asked for at least once in `time`, on average.
    fn most_popular(&self, time: f64) -> u64 {
        self.ranking.objects_above(1.0 / (self.stream.rate() * time))
    }

    pub fn outcome(&self, tiers: &Tiers) -> Outcome {
        if !self.is_storable() {
            return Outcome::ALL_MISSES;
        }
        if self.stream.policy == Policy::Lfu {
            return self.lfu_outcome(tiers);
        }
        let ram_time = tiers.ram.time.low;
        let time = ram_time.max(tiers.disk.time.low);
        let mut total = Outcome::default();
        for term in &self.ranking.terms {
            let object = self.object(term.probability, term.update_rate);
            total.add(term.weight * term.probability, object.outcome(self.stream.policy, ram_time, time));
        }
        within_bounds(total)
    }

    fn cut(&self, fill: &Fill) -> Cut {
        Cut {
            last_whole: self.most_popular(fill.time.low),
            last_tied: self.most_popular(fill.time.high),
            tied_share: fill.time.mix,
        }
    }

    /// All ranks under LFU, from the most popular down.
    pub fn bands(&self, tiers: &Tiers) -> impl Iterator<Item = Band> {
        let (ram, disk) = (self.cut(&tiers.ram), self.cut(&tiers.disk));
        let mut ends = [0, ram.last_whole, ram.last_tied, disk.last_whole, disk.last_tied, self.ranking.objects];
        ends.sort_unstable();
        (1..ends.len()).filter(move |&index| ends[index - 1] < ends[index]).map(move |index| {
            let last = ends[index];
            let in_ram = ram.share_held(last);
            Band { first: ends[index - 1] + 1, last, in_ram, held: in_ram.max(disk.share_held(last)) }
        })
    }

    fn lfu_outcome(&self, tiers: &Tiers) -> Outcome {
        let mut total = Outcome::default();
        let mut requests_in_ram = 0.0;
        for band in self.bands(tiers) {
            self.ranking.for_each_term(band.first, band.last, |term| {
                let requests = term.weight * term.probability;
                let held = self.object(term.probability, term.update_rate).always_held();
                total.add(requests * band.in_ram, held);
                total.add(
                    requests * (band.held - band.in_ram),
                    Outcome { ram_hits: 0.0, disk_hits: held.ram_hits, ..held },
                );
                total.misses += requests * (1.0 - band.held);
                requests_in_ram += requests * band.in_ram;
            });
        }
        if self.stream.formulas == Formulas::Published {
            // Eq. 2 takes staleness and popularity as independent.
            let hits = total.ram_hits + total.disk_hits;
            total.ram_hits = hits * requests_in_ram;
            total.disk_hits = hits - total.ram_hits;
        }
        within_bounds(total)
    }
}

/// Quadrature's negative weights can leave a share a hair outside 0..1.
fn within_bounds(outcome: Outcome) -> Outcome {
    let [ram_hits, disk_hits, misses, stale] =
        [outcome.ram_hits, outcome.disk_hits, outcome.misses, outcome.stale].map(|share| share.clamp(0.0, 1.0));
    Outcome { ram_hits, disk_hits, misses, stale }
}
