//! By how much goals are missed, and what that costs.

use cacheplan_solver_core::internal::route::StationKind;

use crate::goals::{PerGoal, ServiceGoal, UTILIZATION_WEIGHT, allowed_misses};

/// The share of the requests that may take longer than the 99th percentile.
const TAIL: f64 = 0.01;
/// The sizes of partitions settle this share within each goal, so that rounding to whole bytes breaks none.
pub(crate) const AIM: f64 = 1e-5;

/// The estimate's figure for each goal. Less is better, and the sites' parts add up: a hit ratio
/// stands as the share that misses, and a percentile as the share that takes longer than its goal.
pub(crate) type Figures = PerGoal<f64>;

/// One value for each kind of station, in the order of [`StationKind::ALL`].
pub(crate) type PerStation = [f64; StationKind::ALL.len()];

/// The largest figure that meets a goal of `limit`.
pub(crate) fn allowance(service: ServiceGoal, limit: f64) -> f64 {
    match service {
        ServiceGoal::P99Latency => TAIL,
        ServiceGoal::HitRatio | ServiceGoal::ByteHitRatio => allowed_misses(limit),
        ServiceGoal::MeanLatency | ServiceGoal::OriginRate | ServiceGoal::OriginBandwidth => limit,
    }
}

/// By how much `value` is above `allowed`, roughly as a share.
pub(super) fn excess_over(value: f64, allowed: f64) -> f64 {
    let ratio = value / allowed;
    if ratio <= 1.0 { ratio - 1.0 } else { ratio.ln() }
}

/// By how much each goal of a node, a site or the whole is missed. Negative where it is met.
#[derive(Clone, Copy)]
pub(crate) struct Excess {
    pub service: PerGoal<f64>,
    /// Of the cap on utilisation, at each station of the node or of the site's origin.
    pub stations: PerStation,
    /// Of a site's `min_ram`, and of its `max_ram`.
    pub ram: [f64; 2],
}

impl Excess {
    pub const NO_GOALS: Self = Self::all(f64::NEG_INFINITY);

    pub const fn all(value: f64) -> Self {
        Self { service: PerGoal::all(value), stations: [value; StationKind::ALL.len()], ram: [value; 2] }
    }

    #[inline]
    pub fn of_service(limits: &PerGoal<Option<f64>>, figures: &Figures) -> Self {
        let excess = |service| {
            limits[service].map_or(f64::NEG_INFINITY, |limit| excess_over(figures[service], allowance(service, limit)))
        };
        Self { service: PerGoal::from_fn(excess), ..Self::NO_GOALS }
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.service.values().chain(self.stations).chain(self.ram)
    }

    /// `combine` of each goal's entries in `self` and `other`.
    pub fn zip_with(&self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            service: PerGoal::from_fn(|service| combine(self.service[service], other.service[service])),
            stations: std::array::from_fn(|kind| combine(self.stations[kind], other.stations[kind])),
            ram: std::array::from_fn(|end| combine(self.ram[end], other.ram[end])),
        }
    }

    /// The most by which a goal is missed.
    pub fn worst(&self) -> f64 {
        self.values().fold(f64::NEG_INFINITY, f64::max)
    }
}

/// What missing goals adds to the merit, which is otherwise ln(objective).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Penalty {
    /// This weight times the violation.
    Linear(f64),
    /// An augmented Lagrangian: `weight` times the square of each shifted excess. It is smooth, and
    /// its minimum lies `aim` within each goal once the shifts have settled.
    Augmented { weight: f64, aim: f64 },
}

/// Sums over the goals of some nodes and sites.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct GoalSums {
    /// Their parts of the overall figures.
    pub totals: Figures,
    /// What their importance adds to their part of the mean latency.
    pub emphasis: f64,
    pub penalty: f64,
    pub violation: f64,
    /// How many are missed. Unlike the sums, it does not drift as parts are swapped.
    pub broken: f64,
}

impl GoalSums {
    #[inline]
    pub fn new(totals: Figures, excess: &Excess, shifts: &Excess, penalty: Penalty, margin: f64) -> Self {
        let mut sums = Self { totals, ..Self::default() };
        let mut count = |importance: f64, excess: f64, shift: f64| {
            if excess == f64::NEG_INFINITY {
                return;
            }
            let excess = excess + margin;
            if excess > 0.0 {
                sums.violation += importance * excess;
                sums.broken += 1.0;
            }
            sums.penalty += importance
                * match penalty {
                    Penalty::Linear(weight) => weight * excess.max(0.0),
                    Penalty::Augmented { weight, aim } => weight * (excess + aim + shift).max(0.0).powi(2),
                };
        };
        for service in ServiceGoal::ALL {
            count(1.0, excess.service[service], shifts.service[service]);
        }
        for (excess, shift) in excess.stations.into_iter().zip(shifts.stations) {
            count(UTILIZATION_WEIGHT, excess, shift);
        }
        for (excess, shift) in excess.ram.into_iter().zip(shifts.ram) {
            count(1.0, excess, shift);
        }
        sums
    }

    #[inline]
    pub fn add(&mut self, sign: f64, other: &Self) {
        self.totals = PerGoal::from_fn(|service| self.totals[service] + sign * other.totals[service]);
        self.emphasis += sign * other.emphasis;
        self.penalty += sign * other.penalty;
        self.violation += sign * other.violation;
        self.broken += sign * other.broken;
    }
}

/// How good an assignment is, whatever the penalty. Lower is better, the violation first.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Standing {
    /// Exactly 0 if every goal is met.
    pub violation: f64,
    pub log_objective: f64,
}

impl Standing {
    pub fn is_feasible(&self) -> bool {
        self.violation == 0.0
    }

    /// Whether it is lower than `other` by more than the rounding of the sums behind it.
    pub fn is_clearly_below(self, other: Self) -> bool {
        let differs = |own: f64, others: f64| (own - others).abs() > 1e-9;
        if self.is_feasible() != other.is_feasible() || differs(self.violation, other.violation) {
            return self.violation < other.violation;
        }
        differs(self.log_objective, other.log_objective) && self.log_objective < other.log_objective
    }
}
