//! One tier of caches that serves requests. It has no formula and no queue.
//!
//! [`Tier::serve`] takes a [`Lookup`] and an [`Upstream`] to ask on a miss, and gives an [`Outcome`]. [`replay`] does
//! that for every request of a trace, from empty or from a running start. A question about a log is a sum over those
//! outcomes.
//!
//! It serves the other cacheplan crates, and carries no promise of stability.

mod fetches;
mod history;
mod lookup;
mod play;
mod rules;
mod stores;
mod tier;
mod topology;

pub use lookup::{IdealOrigin, Lookup, Miss, Outcome, Response, ServedFrom, Stamp, Upstream};
pub use play::{Script, play, replay};
pub use rules::{OwnGrace, Rules, SiteRules};
pub use stores::Stores;
pub use tier::{Event, Tier};
pub use topology::{Tenant, Topology};
