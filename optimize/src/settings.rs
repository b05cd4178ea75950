//! How long and how hard to search.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use cacheplan_solver_core::cluster::Cluster;

/// How the search runs. Without a time limit or a stop, the same settings always give the same plan.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings<'a> {
    /// Seeds every random choice.
    pub seed: u64,
    /// A factor on the work that the search may do.
    pub effort: f64,
    /// Whether the plan must use the cluster's partitioning. Otherwise it takes the best.
    pub keep_partitioning: bool,
    /// The number of nodes that run now, where the cluster has the number to plan for. A site without
    /// [`nodes`](cacheplan_solver_core::cluster::Site::nodes) of its own is on all of these, and its moves count from there.
    pub running_nodes: Option<usize>,
    /// A cluster with the hardware, the partitioning and the load that run now, where the one to plan for has others.
    #[doc(hidden)]
    pub running_hardware: Option<&'a Cluster>,
    /// The time in which to return the best plan so far. Checking one plan is never cut short, so a
    /// limit below that takes as long as the check.
    pub time_limit: Option<Duration>,
    /// A flag that another thread sets to end the search. The best plan so far is still checked, and described
    /// as far as another second allows.
    pub stop: Option<&'a AtomicBool>,
    /// A flag that another thread sets to give up: planning then fails as soon as it can.
    pub cancel: Option<&'a AtomicBool>,
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self {
            seed: 0,
            effort: 1.0,
            keep_partitioning: false,
            running_nodes: None,
            running_hardware: None,
            time_limit: None,
            stop: None,
            cancel: None,
        }
    }
}
