//! One goal beside the value that a plan gives it.

use cacheplan_solver_core::cluster::Cluster;

use super::condition::Condition;
use super::measure::Measure;
use super::service::ServiceGoal;

/// The ratio that stands for an unbounded latency.
const UNBOUNDED_RATIO: f64 = 1e6;
/// Where no plan meets every goal, a utilisation cap counts this many times a service goal, so
/// that the closest plan is still one that can run.
pub(crate) const UTILIZATION_WEIGHT: f64 = 10.0;
/// The same for an assignment goal, which the search never trades away.
const ASSIGNMENT_WEIGHT: f64 = 1e6;
/// The same for a saturated station. It is the cause of every unbounded latency, so it is named first.
const SATURATION_WEIGHT: f64 = 1e3;

/// One goal, and the value that the model gives for it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// What the goal limits.
    pub measure: Measure,
    /// The position of the site that it is about, or whose origin it is about.
    pub site: Option<usize>,
    /// The node that it is about. With no site and no node, it is about the whole.
    pub node: Option<usize>,
    /// When the value holds.
    pub condition: Condition,
    /// Whether it is that of the first five minutes after the loss of a node, while the objects that moved are cold.
    pub is_just_after: bool,
    /// The goal.
    pub limit: f64,
    /// The value; `None` for an unbounded latency.
    pub value: Option<f64>,
}

impl Reading {
    /// One in normal running, of a `site` or of the whole.
    pub(crate) fn normal(measure: Measure, site: Option<usize>, limit: f64, value: f64) -> Self {
        Self {
            measure,
            site,
            node: None,
            condition: Condition::Normal,
            is_just_after: false,
            limit,
            value: Some(value),
        }
    }

    /// The share of 5xx responses that a log shows for a `site`, or for the whole.
    #[doc(hidden)]
    pub fn of_errors(site: Option<usize>, limit: f64, value: f64) -> Self {
        Self::normal(Measure::ErrorRatio, site, limit, value)
    }

    /// The share of its allowance that the value uses: above 1 the goal is broken.
    #[doc(hidden)]
    pub fn ratio(&self) -> f64 {
        let Some(value) = self.value else { return UNBOUNDED_RATIO };
        match self.measure {
            measure if measure.is_hit_ratio() => (1.0 - value) / allowed_misses(self.limit),
            Measure::Utilization(_) => value / self.limit.clamp(1e-12, 1.0 - 1e-9),
            Measure::MinNodes | Measure::MinZones => self.limit / value,
            Measure::MinRam => (1.0 + self.limit) / (1.0 + value),
            Measure::MaxRam => ((1.0 + value) / (1.0 + self.limit)).min(UNBOUNDED_RATIO),
            Measure::Pinned | Measure::Moves | Measure::Dedicated | Measure::Retired | Measure::Restarts => {
                (1.0 + value) / (1.0 + self.limit)
            }
            _ => value / self.limit,
        }
    }

    /// Whether the value misses the goal.
    pub fn is_broken(&self) -> bool {
        self.ratio() > 1.0
    }

    /// Whether the limit is one that the site sets for itself in `cluster`, and not one of `[goal]`.
    pub fn is_set_by_site(&self, cluster: &Cluster) -> bool {
        let Some(mut own) = self.site.and_then(|site| cluster.sites.get(site)).map(|site| site.goal.clone()) else {
            return false;
        };
        match self.measure {
            Measure::MinNodes => own.min_nodes.is_some(),
            Measure::MaxNodes => own.max_nodes.is_some(),
            Measure::Pinned => own.pinned.is_some(),
            Measure::MinRam => own.min_ram.is_some(),
            Measure::MaxRam => own.max_ram.is_some(),
            Measure::Dedicated => own.dedicated.is_some(),
            measure => ServiceGoal::of(measure).is_some_and(|service| service.site_limit(&mut own).is_some()),
        }
    }

    /// How much a broken goal counts against a plan.
    pub(crate) fn severity(&self) -> f64 {
        let weight = match self.measure {
            Measure::Utilization(_) if self.value >= Some(1.0) => return SATURATION_WEIGHT * self.ratio(),
            Measure::Utilization(_) => UTILIZATION_WEIGHT,
            measure if measure.is_about_assignment() => ASSIGNMENT_WEIGHT,
            _ => 1.0,
        };
        weight * self.ratio().ln()
    }

    /// Whether `other` is the same goal of the same site or node, in any condition.
    pub(crate) fn is_same_goal(&self, other: &Self) -> bool {
        (self.measure, self.site, self.node) == (other.measure, other.site, other.node)
    }
}

/// The miss ratio that a least hit ratio allows. A goal of 1 allows for rounding.
pub(crate) fn allowed_misses(min_hit_ratio: f64) -> f64 {
    (1.0 - min_hit_ratio).max(1e-9)
}
