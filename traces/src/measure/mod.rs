//! What [`fit`](crate::fit) and [`curve`](crate::curve) share: one pass over a log, in bounded memory.

mod busy;
mod counts;
mod folding;
mod gaps;
mod histogram;
mod intake;
mod objects;
mod observed;
mod origin_times;
mod popularity;
mod queries;
mod stack;
mod traffic;
mod zipf;

pub(crate) use cacheplan_engines::{AHEAD, prefetch};
use cacheplan_solver_core::Policy;

pub use busy::Period;
pub(crate) use counts::RequestCounts;
pub(crate) use gaps::{Gaps, footprint, monotone};
pub(crate) use histogram::{CoarseHistogram, CoarsePairedHistogram, Histogram, PairedHistogram};
pub(crate) use intake::{Access, Intake, Step, TICKS_PER_SECOND};
pub(crate) use objects::{Fate, Object, Touch, keep_survivors};
pub(crate) use origin_times::{OriginTimes, Times};
pub(crate) use popularity::PopularityClasses;
pub(crate) use queries::Queries;
pub(crate) use stack::{ABSENT, BATCH, Batch, Slot, Stack};
pub(crate) use traffic::LoggedSite;
pub use traffic::{Overview, Traffic};
pub use zipf::ZipfFit;

/// A site with fewer cacheable requests says too little about a running cache, and is predicted from empty.
pub(crate) const LEAST_WARM_REQUESTS: u64 = 100;

/// What to measure, and the bounds on its memory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MeasureOptions {
    /// Past this many objects, the hottest and a sample of the others are tracked.
    pub max_objects: usize,
    /// With more hosts than this, the small ones are folded into [`OTHER`](crate::OTHER).
    pub max_sites: usize,
    /// The eviction policies that are replayed as well. [`curve`](crate::curve) compares them, and
    /// [`fit`](crate::fit) saves the curves of those that have no formula.
    pub policies: Vec<Policy>,
    /// What [`fit`](crate::fit) may leave out of a long log's sites, which must then not be saved.
    #[doc(hidden)]
    pub unneeded: Unneeded,
}

/// The measurements that one known cluster does without.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Unneeded {
    /// Those for nodes that see only some of an object's requests.
    pub thinning: bool,
    /// Those for a TTL. They are made all the same if the log's first requests have lifetimes.
    pub expiry: bool,
    /// Those for fetches in progress.
    pub followers: bool,
    /// Those for caches that turn away objects of up to these bytes. If the log's first objects are all far smaller,
    /// sizes are not told apart at all.
    pub sizes_within: u64,
    /// The choice of few enough knots for a file.
    pub few_knots: bool,
}

impl Default for MeasureOptions {
    /// A million objects and a hundred sites, and no replays of other policies.
    fn default() -> Self {
        Self { max_objects: 1_000_000, max_sites: 100, policies: Vec::new(), unneeded: Unneeded::default() }
    }
}
