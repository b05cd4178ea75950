//! One tier of caches that serves requests. It has no formula and no queue.
//!
//! [`Tier::serve`] takes a [`Lookup`] and an [`Upstream`] to ask on a miss, and gives an [`Outcome`]. [`replay`] does
//! that for every request of a trace, from empty or from a running start. A question about a log is a sum over those
//! outcomes.
//!
//! It serves the other cacheplan crates, and carries no promise of stability.

mod fetches;
mod layout;
mod lookup;
mod play;
mod rules;
mod stores;
mod tier;

pub use layout::{Layout, Tenant};
pub use lookup::{Lookup, Miss, Origin, Outcome, Response, Source, Stamp, Upstream};
pub use play::{Script, play, replay};
pub use rules::{Rules, SiteRules};
pub use stores::Stores;
pub use tier::{Event, Tier};
