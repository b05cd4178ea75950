//! A site under a Zipf law at one node.

use std::sync::Arc;

use super::stream::{Fill, Stream, Tiers};
use crate::Formulas;
use crate::object::Object;
use crate::outcome::Outcome;
use crate::policy::ClosedForm;
use crate::popularity::Ranking;

#[derive(Clone, Debug)]
pub(super) struct ZipfTenant {
    pub ranking: Arc<Ranking>,
    pub object_size: f64,
    pub stream: Stream,
    pub policy: ClosedForm,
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
pub(super) struct RankRange {
    pub first: u64,
    pub last: u64,
    /// The share of the time that each is in RAM.
    pub in_ram: f64,
    /// The share of the time that each is in RAM or on disk.
    pub held: f64,
}

impl ZipfTenant {
    pub fn new(ranking: Arc<Ranking>, object_size: f64, stream: Stream) -> Self {
        let policy = stream.policy.closed_form().expect("validation refuses a Zipf site under this policy");
        Self { ranking, object_size, stream, policy }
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
        let objects = match self.policy {
            _ if time == f64::INFINITY => self.ranking.objects as f64,
            ClosedForm::Lfu => self.most_popular(time) as f64,
            policy @ (ClosedForm::Lru | ClosedForm::Fifo | ClosedForm::Random) => {
                let stored = |probability: f64| {
                    let seen = policy.occupancy(requests * probability);
                    self.admitted(seen) * self.stream.share_stored(self.stream.rate() * probability, seen)
                };
                self.ranking.terms.iter().map(|term| term.weight * stored(term.probability)).sum()
            }
        };
        objects * (self.object_size + self.stream.object_overhead) / self.stream.shards
    }

    /// The share of an object's requests that are late enough to store it, if the cache remembers
    /// the object for the share `seen` of the time. Each earlier request had to find it remembered.
    fn admitted(&self, seen: f64) -> f64 {
        if self.stream.admit_after == 1 { 1.0 } else { seen.powi(self.stream.admit_after as i32 - 1) }
    }

    /// The outcome for one object, under any policy but LFU. The RAM's characteristic time is
    /// `ram_time`, and that of RAM and disk together is `time`.
    pub fn object_outcome(&self, object: Object, ram_time: f64, time: f64) -> Outcome {
        let plain = object.outcome(self.policy, ram_time, time);
        if self.stream.admit_after == 1 && self.stream.fetch_time == 0.0 && self.stream.grace == 0.0 {
            return plain;
        }
        let seen = |time| self.policy.occupancy(object.rate * time);
        let stored = self.stream.with_fetches(object, plain, seen(time), time);
        let admitted = self.admitted(seen(time));
        let mut outcome = stored.map(|share| admitted * share);
        outcome.misses += 1.0 - admitted;
        // The RAM keeps its own counts.
        let only_on_disk = outcome.ram_hits - self.admitted(seen(ram_time)) * stored.ram_hits;
        outcome.ram_hits -= only_on_disk;
        outcome.disk_hits += only_on_disk;
        outcome
    }

    /// The outcome for one object of `band`, under LFU.
    pub fn lfu_object_outcome(&self, object: Object, band: &RankRange) -> Outcome {
        let held = self.stream.with_fetches(object, object.always_held(), 1.0, f64::INFINITY);
        let mut outcome = Outcome::default();
        outcome.add(band.in_ram, held);
        outcome.add(band.held - band.in_ram, Outcome { ram_hits: 0.0, disk_hits: held.ram_hits, ..held });
        outcome.add(1.0 - band.held, self.stream.with_fetches(object, Outcome::ALL_MISSES, 0.0, 0.0));
        outcome
    }

    /// How many objects are asked for at least once in `time`, on average.
    fn most_popular(&self, time: f64) -> u64 {
        self.ranking.objects_above(1.0 / (self.stream.rate() * time))
    }

    pub fn outcome(&self, tiers: &Tiers) -> Outcome {
        if !self.is_storable() {
            return Outcome::ALL_MISSES;
        }
        if self.policy == ClosedForm::Lfu {
            return self.lfu_outcome(tiers);
        }
        let ram_time = tiers.ram.time.low;
        let time = ram_time.max(tiers.disk.time.low);
        let mut total = Outcome::default();
        for term in &self.ranking.terms {
            let object = self.object(term.probability, term.update_rate);
            total.add(term.weight * term.probability, self.object_outcome(object, ram_time, time));
        }
        completed(total)
    }

    fn cut(&self, fill: &Fill) -> Cut {
        Cut {
            last_whole: self.most_popular(fill.time.low),
            last_tied: self.most_popular(fill.time.high),
            tied_share: fill.time.mix,
        }
    }

    /// All ranks under LFU, from the most popular down.
    pub fn bands(&self, tiers: &Tiers) -> impl Iterator<Item = RankRange> {
        let (ram, disk) = (self.cut(&tiers.ram), self.cut(&tiers.disk));
        let mut ends = [0, ram.last_whole, ram.last_tied, disk.last_whole, disk.last_tied, self.ranking.objects];
        ends.sort_unstable();
        (1..ends.len()).filter(move |&index| ends[index - 1] < ends[index]).map(move |index| {
            let last = ends[index];
            let in_ram = ram.share_held(last);
            RankRange { first: ends[index - 1] + 1, last, in_ram, held: in_ram.max(disk.share_held(last)) }
        })
    }

    fn lfu_outcome(&self, tiers: &Tiers) -> Outcome {
        let mut total = Outcome::default();
        let mut requests_in_ram = 0.0;
        for band in self.bands(tiers) {
            self.ranking.for_each_term(band.first, band.last, |term| {
                let requests = term.weight * term.probability;
                total.add(requests, self.lfu_object_outcome(self.object(term.probability, term.update_rate), &band));
                requests_in_ram += requests * band.in_ram;
            });
        }
        if self.stream.formulas == Formulas::Published {
            // Eq. 2 takes staleness and popularity as independent.
            let hits = total.ram_hits + total.disk_hits;
            total.ram_hits = hits * requests_in_ram;
            total.disk_hits = hits - total.ram_hits;
        }
        completed(total)
    }
}

/// Objects of one size miss as many bytes as requests. Quadrature's negative weights can leave a
/// share a hair outside 0..1.
fn completed(sum: Outcome) -> Outcome {
    Outcome { byte_misses: sum.misses, byte_refreshes: sum.refreshes, ..sum }.map(|share| share.clamp(0.0, 1.0))
}
