//! What [`fit`](crate::fit) and [`curve`](crate::curve) share: one pass over a sample.

mod busy;
mod changes;
mod evidence;
mod folding;
mod gaps;
mod histogram;
mod popularity;
mod queries;
mod running;
mod sampling;
mod stack;
mod steps;
mod survey;
mod times;
mod traffic;
mod zipf;

pub(crate) use cacheplan_engines::{AHEAD, prefetch};
use cacheplan_solver_core::Policy;

pub use busy::Period;
#[doc(hidden)]
pub use busy::span_of;
pub(crate) use busy::{busiest, windows};
#[doc(hidden)]
pub use evidence::{Chances, Unshown};
pub(crate) use gaps::{Gaps, footprint, monotone};
pub(crate) use histogram::{Amount, CoarseHistogram, CoarsePairedHistogram, Histogram, PairedHistogram};
pub(crate) use popularity::PopularityClasses;
pub(crate) use queries::Queries;
pub(crate) use running::{for_each_miss, thinned_to};
#[doc(hidden)]
pub use sampling::{SamplingError, sampling_errors};
pub(crate) use stack::{ABSENT, BATCH, Batch, Slot, Stack};
pub(crate) use steps::{Access, Step, TICKS_PER_SECOND, for_each_step};
pub(crate) use survey::Survey;
pub(crate) use times::{OriginTimes, Times};
pub(crate) use traffic::LoggedSite;
pub use traffic::{Overview, Traffic};
pub use zipf::ZipfFit;

use crate::{Error, limits};

/// A site with fewer cacheable requests says too little about a running cache, and is predicted from empty.
pub(crate) const LEAST_WARM_REQUESTS: u64 = 100;
/// Of requests, or of objects.
const FEWEST_KEPT: usize = 100;

/// What to measure, and the bounds on its memory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MeasureOptions {
    /// The most requests to keep; `usize::MAX` keeps all. Past that, all the requests for some of the objects are kept,
    /// and the others are only counted.
    pub keep: usize,
    /// Past this many objects among them, the hottest and a part of the others are measured.
    pub max_objects: usize,
    /// With more hosts than this, the small ones are folded into [`OTHER`](crate::OTHER).
    pub max_sites: usize,
    /// The eviction policies that are replayed as well. [`curve`](crate::curve) compares them, and
    /// [`fit`](crate::fit) saves the curves of those that have no formula.
    pub policies: Vec<Policy>,
    /// The bytes of the cache that wrote the logs, on all its nodes together. A larger cache than the logs fill is
    /// extrapolated through what their cache status shows at that size.
    pub logged_ram: Option<u64>,
}

impl Default for MeasureOptions {
    /// 3.5 million requests, all their objects and a hundred sites, and no replays of other policies.
    fn default() -> Self {
        Self { keep: 3_500_000, max_objects: 3_500_000, max_sites: 100, policies: Vec::new(), logged_ram: None }
    }
}

impl MeasureOptions {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        if self.keep < FEWEST_KEPT {
            return Err(Error::Request(format!("option `keep` must be at least {FEWEST_KEPT}, but is {}", self.keep)));
        }
        if self.logged_ram == Some(0) {
            return Err(Error::Request("option `logged_ram` must be above zero".into()));
        }
        let bounds = [
            ("sites", self.max_sites, 1, limits::SITES),
            ("objects", self.max_objects, FEWEST_KEPT, limits::TRACKED_OBJECTS),
        ];
        match bounds.into_iter().find(|&(_, value, least, most)| !(least..=most).contains(&value)) {
            Some((name, value, least, most)) => {
                Err(Error::Request(format!("the most {name} to keep must be from {least} to {most}, but is {value}")))
            }
            None => Ok(()),
        }
    }
}
