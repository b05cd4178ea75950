//! The objects of a trace, and the requests for them.

use crate::request::Lifetime;

/// One object of a trace.
#[derive(Clone, Copy, Debug, Default)]
pub struct Object {
    /// The largest logged for it.
    pub size: f32,
    /// Its requests.
    pub requests: u32,
    /// How many objects it stands for.
    pub weight: f32,
    /// How many requests each one after its first stands for.
    pub repeat_weight: f32,
    /// The chance that it had of staying, if the trace is thinned.
    pub chance: f32,
    /// Random bits of its key.
    pub hash: u32,
    /// The number of its site.
    pub site: u16,
    /// The longest logged for it. A log may show it only on a miss, or count it down on hits.
    pub lifetime: Lifetime,
    /// Whether it is no logged object, but has the requests of the hot ones that were left out.
    pub is_stand_in: bool,
}

/// A cacheable request.
#[derive(Clone, Copy, Debug)]
pub struct Visit {
    /// Its position among the sample's requests, and then those of the stand-ins.
    pub row: u32,
    /// The number of its object.
    pub object: u32,
    /// That object's requests so far, this one included.
    pub count: u32,
    /// Its size before this request.
    pub previous_size: f32,
    /// Its size from now on.
    pub size: f32,
}

impl Object {
    /// One with no requests yet.
    pub(crate) fn new(site: u16, hash: u32, weight: f32) -> Self {
        Self { weight, repeat_weight: weight, chance: 1.0, hash, site, ..Self::default() }
    }

    /// How many requests all of its own stand for.
    #[inline]
    pub fn stands_for(&self) -> f64 {
        f64::from(self.weight) + f64::from(self.requests - 1) * f64::from(self.repeat_weight)
    }

    /// How many requests one of its `visits` stands for.
    #[inline(always)]
    pub fn weight_of(&self, visit: &Visit) -> f32 {
        if visit.count == 1 { self.weight } else { self.repeat_weight }
    }
}
