//! A request to a tier, whom the tier asks when it misses, and what becomes of it.

use cacheplan_engines::Item;

/// A cacheable request.
#[derive(Clone, Copy, Debug)]
pub struct Lookup {
    /// The position of its site.
    pub site: usize,
    /// Its object, at the size of its body.
    pub object: Item,
    /// When it comes, on its site's clock.
    pub time: f64,
    /// The seconds for which a response to it may be served. Its site's TTL overrides this.
    pub lifetime: Option<f64>,
    /// How many objects its object stands for. It takes the room of them all.
    pub objects: f32,
    /// How many requests it stands for.
    pub requests: f32,
    /// Whether what it fetches is stored. A site that [is simple](crate::Tier::is_simple) stores all.
    pub stores: bool,
}

impl Lookup {
    /// One that stands for itself, and has no lifetime.
    #[inline(always)]
    pub fn new(site: usize, object: Item, time: f64) -> Self {
        Self { site, object, time, lifetime: None, objects: 1.0, requests: 1.0, stores: true }
    }
}

/// What a cache knows of its copy of an object, on the clock of the object's site.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    /// When it left the origin. Its age counts from then, through every tier.
    pub fetched: f64,
    /// The seconds for which it may be served; infinite if it came with none.
    pub lifetime: f64,
    /// When the origin's next changes.
    pub changes: f64,
}

/// An upstream's answer.
#[derive(Clone, Copy, Debug)]
pub struct Response<T> {
    /// What the upstream has to tell about it.
    pub trip: T,
    /// When it has arrived. Until then the fetch is under way.
    pub ready: f64,
    /// The copy.
    pub stamp: Stamp,
}

/// Whom a tier asks for what it does not have: an origin, or another tier.
pub trait Upstream {
    /// What it has to tell about a fetch.
    type Trip: Copy;

    /// Answers `lookup`.
    fn fetch(&mut self, lookup: &Lookup) -> Response<Self::Trip>;
}

/// An origin that answers at once, and whose objects never change.
pub struct IdealOrigin;

impl Upstream for IdealOrigin {
    type Trip = ();

    #[inline(always)]
    fn fetch(&mut self, lookup: &Lookup) -> Response<()> {
        let lifetime = lookup.lifetime.unwrap_or(f64::INFINITY);
        Response {
            trip: (),
            ready: lookup.time,
            stamp: Stamp { fetched: lookup.time, lifetime, changes: f64::INFINITY },
        }
    }
}

/// Why a request found no copy to be served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Miss {
    /// Its node had not been asked for the object before. Only a tier that [keeps a history](crate::Tier::keep_history)
    /// tells this from the next.
    First,
    /// In a second lap, it found only the copy that its own visit left in the first. So it is a first request, which a
    /// cache that had run for longer than the log might have hit.
    MetItself {
        /// Whether that copy could still have been served.
        is_fresh: bool,
    },
    /// The copy was evicted or purged, or has not been admitted or has not arrived yet.
    Evicted,
    /// The copy was too old, or had changed.
    Expired,
    /// The object is larger than the node stores.
    TooLarge,
}

/// Where a request's answer came from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ServedFrom {
    /// A copy in RAM.
    Ram,
    /// A copy on disk.
    Disk,
    /// The fetch of an earlier request, for which it waited so many seconds.
    Delayed(f64),
    /// A fetch of its own.
    Upstream(Miss),
}

/// What became of one request.
#[derive(Clone, Copy, Debug)]
pub struct Outcome<T> {
    /// Where its answer came from.
    pub source: ServedFrom,
    /// The fetch that it started. With a copy as its source, it did not wait for that.
    pub trip: Option<T>,
    /// The copy that it got, unless its site [is simple](crate::Tier::is_simple) and it hit.
    pub stamp: Option<Stamp>,
    /// How many requests it counts for.
    pub weight: f64,
}

impl<T> Outcome<T> {
    /// Why it missed, if it did.
    #[inline(always)]
    pub fn miss(&self) -> Option<Miss> {
        if let ServedFrom::Upstream(cause) = self.source { Some(cause) } else { None }
    }
}
