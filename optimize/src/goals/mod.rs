//! What a plan must achieve, and how near it comes.

mod condition;
mod measure;
mod objective;
mod reading;
mod service;

pub use condition::Condition;
pub(crate) use condition::{cold_shares, conditions, under, zones_to_lose};
pub use measure::{Measure, Unit};
pub(crate) use objective::{SearchObjective, emphases, pays_for_bytes};
pub use reading::Reading;
pub(crate) use reading::{UTILIZATION_WEIGHT, allowed_misses};
pub(crate) use service::{PerGoal, ServiceGoal};
