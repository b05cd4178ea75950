//! What becomes of a site's cacheable requests at a cache.

/// Shares of the cacheable requests, or of their bytes. The first four add up to 1.
///
/// Each is summed on its own, since a small miss ratio is lost in 1 − hits.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Outcome {
    /// The share answered from RAM.
    pub ram_hits: f64,
    /// The share answered from disk.
    pub disk_hits: f64,
    /// The share that wait for another request's fetch.
    pub delayed_hits: f64,
    /// The share that wait for a fetch of their own.
    pub misses: f64,
    /// The part of `delayed_hits` that come in a burst with the miss, and so wait for the whole fetch.
    pub early_hits: f64,
    /// The hits on an expired copy that start a fetch for which they do not wait.
    pub refreshes: f64,
    /// The hits on a copy which had changed at the origin. Only a TTL allows those.
    pub stale: f64,
    /// `misses`, as a share of the bytes.
    pub byte_misses: f64,
    /// `refreshes`, as a share of the bytes.
    pub byte_refreshes: f64,
}

impl Outcome {
    /// Nothing is ever held.
    pub const ALL_MISSES: Self = Self::of_misses(1.0);

    /// A cache in RAM that misses this share of the requests and of the bytes.
    pub const fn of_misses(misses: f64) -> Self {
        Self {
            ram_hits: 1.0 - misses,
            disk_hits: 0.0,
            delayed_hits: 0.0,
            misses,
            early_hits: 0.0,
            refreshes: 0.0,
            stale: 0.0,
            byte_misses: misses,
            byte_refreshes: 0.0,
        }
    }

    /// The outcome of RAM and disk together, from that of each as the only cache. The one that
    /// misses less includes the other.
    #[inline]
    pub fn behind(ram: Self, disk: Self) -> Self {
        if ram.misses <= disk.misses {
            return ram;
        }
        let ram_hits = ram.ram_hits.min(disk.ram_hits);
        Self { ram_hits, disk_hits: disk.ram_hits - ram_hits, ..disk }
    }

    /// That of a part of the requests, if the formulas give that part the outcome `own` and all of them `mean`.
    #[must_use]
    pub fn tilted(self, own: Self, mean: Self) -> Self {
        // Odds keep a share within its range.
        let tilt = |share: f64, own: f64, mean: f64| {
            let (more, less) = (share * own * (1.0 - mean), (1.0 - share) * (1.0 - own) * mean);
            if more + less > 0.0 { more / (more + less) } else { share }
        };
        let on_disk =
            |outcome: &Self| outcome.disk_hits / (outcome.ram_hits + outcome.disk_hits).max(f64::MIN_POSITIVE);
        let misses = tilt(self.misses, own.misses, mean.misses);
        let delayed_hits = self.delayed_hits.min(1.0 - misses);
        let disk_hits = (1.0 - misses - delayed_hits) * tilt(on_disk(&self), on_disk(&own), on_disk(&mean));
        Self {
            ram_hits: 1.0 - misses - delayed_hits - disk_hits,
            disk_hits,
            delayed_hits,
            misses,
            early_hits: self.early_hits.min(delayed_hits),
            byte_misses: tilt(self.byte_misses, own.byte_misses, mean.byte_misses),
            ..self
        }
    }

    /// The share that count as hits.
    pub fn hits(&self) -> f64 {
        self.ram_hits + self.disk_hits + self.delayed_hits
    }

    /// Fetches for each cacheable request.
    #[inline]
    pub fn fetches(&self) -> f64 {
        self.misses + self.refreshes
    }

    /// Adds `weight` times `other`.
    #[inline]
    pub fn add(&mut self, weight: f64, other: Self) {
        *self = self.zip(other, |own, other| own + weight * other);
    }

    /// `change` applied to each share.
    #[inline]
    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |own, _| change(own))
    }

    #[inline]
    fn zip(self, other: Self, join: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            ram_hits: join(self.ram_hits, other.ram_hits),
            disk_hits: join(self.disk_hits, other.disk_hits),
            delayed_hits: join(self.delayed_hits, other.delayed_hits),
            misses: join(self.misses, other.misses),
            early_hits: join(self.early_hits, other.early_hits),
            refreshes: join(self.refreshes, other.refreshes),
            stale: join(self.stale, other.stale),
            byte_misses: join(self.byte_misses, other.byte_misses),
            byte_refreshes: join(self.byte_refreshes, other.byte_refreshes),
        }
    }
}
