//! What happens to one object under Poisson requests while it is being fetched, or is past its TTL.
//!
//! The requests that wait for another's fetch are the delayed hits of Atre, Sherry, Wang and Berger,
//! "Caching with Delayed Hits", SIGCOMM 2020.

use super::stream::Stream;
use crate::Policy;
use crate::object::Object;
use crate::outcome::Outcome;
use crate::policy::{mean_rise, odds_to_share, rise};

/// What a grace period saves of one object's fetches. Each is a mean over all its requests.
#[derive(Default)]
struct Grace {
    /// The fetches for which nobody waits.
    refreshes: f64,
    /// The requests that come during those and get the old copy.
    followers: f64,
    /// The share of the answers from the old copy that have changed.
    changed: f64,
}

impl Stream {
    /// The outcome for `object`, given the `plain` one if fetches took no time and there were no grace.
    /// It is held for the share `held` of the time, by a cache with characteristic `time`.
    ///
    /// A copy's life starts when its fetch ends. So each fetch lengthens the object's cycle by the
    /// fetch time, and the requests in that time are delayed hits, or misses too.
    pub(super) fn with_fetches(&self, object: Object, plain: Outcome, held: f64, time: f64) -> Outcome {
        if self.fetch_time == 0.0 && self.grace == 0.0 {
            return plain;
        }
        let during_fetches = object.rate * plain.misses * self.fetch_time;
        let grace = self.grace_for(object, plain.misses, held, time);
        let old_copies = grace.refreshes + grace.followers;
        let hits = plain.ram_hits + plain.disk_hits;
        let on_disk = if hits > 0.0 { plain.disk_hits / hits } else { 0.0 };
        let without_copy = (during_fetches - grace.followers).max(0.0);
        let (delayed_hits, duplicates) = if self.coalescing { (without_copy, 0.0) } else { (0.0, without_copy) };
        let outcome = Outcome {
            ram_hits: plain.ram_hits + old_copies * (1.0 - on_disk),
            disk_hits: plain.disk_hits + old_copies * on_disk,
            delayed_hits,
            misses: plain.misses - grace.refreshes + duplicates,
            refreshes: grace.refreshes,
            stale: plain.stale + old_copies * grace.changed,
            ..Outcome::default()
        };
        outcome.map(|share| share / (1.0 + during_fetches))
    }

    /// The share of the time that an object asked for at `rate` takes room, if it would be `held` so
    /// long with fetches that take no time. It takes none during the fetch that follows an eviction.
    pub(super) fn share_stored(&self, rate: f64, held: f64) -> f64 {
        if self.fetch_time == 0.0 {
            return held;
        }
        let expired = self.ttl.map_or(0.0, |ttl| (held - odds_to_share(rate * ttl)).max(0.0));
        let followers = rate * self.fetch_time;
        (held + followers * expired) / (1.0 + followers * (1.0 - held + expired))
    }

    /// `fetches` is the share of the requests that find no fresh copy.
    fn grace_for(&self, object: Object, fetches: f64, held: f64, time: f64) -> Grace {
        let expired = fetches - (1.0 - held);
        let serves_old_copies = self.grace > 0.0 || self.stale_while_updating;
        let Some(ttl) = object.ttl.filter(|_| serves_old_copies && expired > 0.0) else { return Grace::default() };
        let rate = object.rate;
        // About how long an expired copy stays if nobody asks for it.
        let stay = if self.policy == Policy::Random { time } else { (time - ttl).max(0.5 * time) };
        // The chance that a copy which lasts to its expiry is asked for before it is evicted.
        let before_eviction = if self.policy == Policy::Lru {
            // Every copy lasts the characteristic time. One that needed a hit to last longer has about half of it left.
            let outlasting = ((ttl + self.grace - time) / self.grace.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
            (expired / fetches).max(if outlasting > 0.0 { rise(0.5 * rate * time * outlasting) } else { 0.0 })
        } else {
            // Hits do not lengthen its stay.
            rise(rate * stay).max(f64::MIN_POSITIVE)
        };
        let in_time = (rise(rate * self.grace) / before_eviction).min(1.0);
        // The old copy is served until the fetch or the grace ends, whichever is first.
        let longest = if self.stale_while_updating { self.fetch_time } else { self.fetch_in_grace };
        let served = if self.stale_while_updating {
            1.0
        } else {
            let early = rise(rate * (self.grace - longest));
            ((early + (1.0 - early) * mean_rise(rate * longest)) / before_eviction).min(in_time)
        };
        let followers = rate * longest * served;
        let leader_age = if self.stale_while_updating { 1.0 / rate } else { 1.0 / (rate + 2.0 / self.grace.min(stay)) };
        let age = ttl + leader_age + 0.5 * longest * followers / (in_time + followers).max(f64::MIN_POSITIVE);
        Grace { refreshes: expired * in_time, followers: expired * followers, changed: rise(object.update_rate * age) }
    }
}
