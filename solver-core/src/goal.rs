//! What a plan must achieve.

use crate::Error;
use crate::error::Check;

/// The quantity that a plan makes as small as it can.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// The traffic-weighted mean latency.
    #[default]
    Latency,
    /// The number of nodes.
    Nodes,
    /// The RAM of each node.
    Ram,
    /// The price of the fleet.
    Cost,
}

/// The goals of a whole plan.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Goal {
    /// What to minimise.
    pub minimize: Objective,
    /// The highest utilisation allowed for any CPU or disk.
    pub max_utilization: f64,
    /// The goals of each site that does not set its own.
    pub each_site: SiteGoal,
}

impl Default for Goal {
    fn default() -> Self {
        Self { minimize: Objective::default(), max_utilization: 0.8, each_site: SiteGoal::default() }
    }
}

impl Goal {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        let check = Check::within("goal");
        check.share("max_utilization", self.max_utilization)?;
        self.each_site.validate(&check)
    }
}

/// The goals of one site. `None` sets no goal.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SiteGoal {
    /// The highest mean latency, in seconds.
    pub mean_latency: Option<f64>,
    /// The highest 99th percentile of latency, in seconds.
    pub p99_latency: Option<f64>,
}

impl SiteGoal {
    pub(crate) fn validate(&self, check: &Check) -> Result<(), Error> {
        self.mean_latency.map_or(Ok(()), |goal| check.positive("mean_latency", goal))?;
        self.p99_latency.map_or(Ok(()), |goal| check.positive("p99_latency", goal))
    }
}
