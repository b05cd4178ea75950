//! Node assignment, RAM partitioning and sizing for a fleet of HTTP caches.
//!
//! [`plan`] takes a cluster with its goals and returns a [`Plan`]. The search runs on tables
//! interpolated from the cluster model; every figure in the result comes from the model itself.
//!
//! # Find the least RAM that meets a goal
//!
//! ```
//! use cacheplan_optimize::{Settings, plan};
//! use cacheplan_solver_core::Popularity;
//! use cacheplan_solver_core::cluster::{Cluster, Site};
//! use cacheplan_solver_core::goal::Objective;
//!
//! let mut cluster = Cluster::default();
//! cluster.nodes = 2;
//! cluster.sites.push(Site::zipf("shop", 500.0, Popularity::new(1_000_000, 0.0), 10e3));
//! cluster.goal.minimize = Objective::Ram;
//! cluster.goal.each_site.min_hit_ratio = Some(0.9);
//!
//! let plan = plan(&cluster, &Settings::default())?;
//! // Nine tenths of 10 GB of equally popular objects, hashed over two nodes.
//! assert!(plan.feasible);
//! assert!((plan.cluster.ram / 4.5e9 - 1.0).abs() < 1e-3);
//! # Ok::<(), cacheplan_solver_core::Error>(())
//! ```
//!
//! # Learn why there is no plan
//!
//! ```
//! use cacheplan_optimize::{Reason, Settings, plan};
//! use cacheplan_solver_core::Popularity;
//! use cacheplan_solver_core::cluster::{Cluster, Site};
//!
//! let mut cluster = Cluster::default();
//! cluster.sites.push(Site::zipf("api", 100.0, Popularity::new(1000, 0.8), 10e3));
//! cluster.sites[0].uncacheable = 0.5;
//! cluster.goal.each_site.mean_latency = Some(0.010);
//!
//! let plan = plan(&cluster, &Settings::default())?;
//! assert!(!plan.feasible);
//! assert_eq!(plan.shortfalls[0].reason, Reason::Origin);
//! # Ok::<(), cacheplan_solver_core::Error>(())
//! ```

// Each module uses only those below it.
//
//   stages      validate, size, confirm, relax, compare, calm, describe, try tuning and weights: one after the other
//   search      the best assignment on given hardware
//   partition   the best sizes for one assignment        bound   what no plan beats
//   context     what the steps of one run share          aims    the goals, corrected for the formulas' error
//   estimate    a fast stand-in for the model            judge, trial   the verdict of the model, or of a replay
//   goals, placement, rules, running, hardware, assignment, admission, clock, settings, bisect, bill
mod admission;
mod aims;
mod assignment;
mod bill;
mod bisect;
mod bound;
mod clock;
mod context;
mod estimate;
mod goals;
mod hardware;
mod judge;
mod partition;
mod placement;
mod rules;
mod running;
mod search;
mod settings;
mod stages;
mod trial;

pub use bill::{Bill, SizedBy};
pub use goals::{Condition, Measure, Reading, Unit};
pub use judge::Stress;
#[doc(hidden)]
pub use judge::{missed_goals, missed_goals_in_any_condition};
pub use settings::Settings;
#[doc(hidden)]
pub use stages::plan_replayed;
pub use stages::{
    Action, Addition, Alternative, Bound, ChangeStep, Choice, Coverage, Headroom, Move, Plan, Purchase, Reason,
    Relaxation, Shortfall, SuggestedWeights, TuningGain, WarmUp, plan,
};
