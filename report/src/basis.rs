//! What a result rests on.

use cacheplan_optimize::Reading;
use cacheplan_scenario::Scenario;
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::{Cluster, Course, Step};
use cacheplan_traces::{Fit, FittedSite};

/// The scenario behind a result, and what its reader should know.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Basis<'a> {
    /// The scenario as it was given.
    pub scenario: &'a Scenario,
    /// What may make the result wrong.
    pub warnings: Vec<String>,
    /// How the logs were measured.
    pub notes: Vec<String>,
    /// The logs that its sites were measured from, if they were given.
    pub fit: Option<&'a Fit>,
    /// The bytes of memory that each machine needs, if the server is known.
    pub machine_memory: Option<f64>,
    /// The goals that the result misses, if they were judged in more than normal running.
    pub missed_goals: Option<&'a [Reading]>,
    /// The result's peak and timeline, if it has sites from logs.
    pub course: Option<&'a Course>,
    /// What the cache that wrote the logs did in each step, if they show that.
    pub observed_timeline: &'a [Step],
    /// Whether the result is a plan, which has chosen what its goal minimises.
    pub is_planned: bool,
    /// The course of the fleet as it was configured, to set beside a plan's.
    pub configured_course: Option<&'a Course>,
}

impl<'a> Basis<'a> {
    /// A scenario with nothing to remark on.
    pub fn new(scenario: &'a Scenario) -> Self {
        Self {
            scenario,
            warnings: Vec::new(),
            notes: Vec::new(),
            fit: None,
            machine_memory: None,
            missed_goals: None,
            course: None,
            is_planned: false,
            observed_timeline: &[],
            configured_course: None,
        }
    }

    /// What the logs say of the site called `name`.
    #[doc(hidden)]
    pub fn logged(&self, name: &str) -> Option<&'a FittedSite> {
        crate::views::logs::logged(self.fit?, name)
    }

    pub(crate) fn cluster(&self) -> Option<&'a Cluster> {
        if let Model::Cluster(cluster) = &self.scenario.model { Some(cluster) } else { None }
    }
}
