//! What a draft holds: the state of every node and site in every condition.

use cacheplan_solver_core::internal::Outcome;
use cacheplan_solver_core::internal::route::{Load, Machine, Servers};

use super::demand::RamDemands;
use super::excess::{Excess, Figures, GoalSums, Penalty};
use super::grid::{CurvePoint, UNIT};
use super::problem::Problem;
use super::score::SiteScore;
use crate::assignment::Assignment;

/// How each node's RAM is divided.
#[derive(Clone)]
pub(crate) enum Split<'a> {
    Shared,
    Equal,
    /// Partitions that the sites buy at one price per byte: see [`RamDemands`].
    Priced(&'a RamDemands),
    /// For each node, the size of each of its sites in their order.
    Given(Vec<Vec<f64>>),
}

/// What the last change replaced.
#[derive(Default)]
pub(super) struct Journal {
    pub assignment: Vec<(usize, Vec<usize>)>,
    pub variant: Option<(usize, usize)>,
    pub sizes: Option<(usize, Vec<f64>)>,
    pub held: Option<(Vec<usize>, Vec<bool>)>,
    pub nodes: Vec<(usize, usize, NodeState)>,
    pub sites: Vec<(usize, usize, SiteState)>,
    pub sums: Vec<(usize, GoalSums)>,
}

/// An assignment under evaluation: change it, read its merit, and take the change back.
pub(crate) struct Draft<'a> {
    pub problem: &'a Problem<'a>,
    pub assignment: Assignment,
    /// The variant of each site.
    pub variants: Vec<usize>,
    /// The sites of each node, in rising order.
    pub rosters: Vec<Vec<usize>>,
    pub split: Split<'a>,
    /// The kind of each node.
    pub(super) kinds: Vec<usize>,
    /// The real nodes that each node here stands for, where it is a whole class; otherwise empty.
    pub(super) members: Vec<Vec<usize>>,
    /// The nodes in the order in which they get the restarts that other sites do not take.
    pub priority: Vec<usize>,
    /// Whether each node keeps the partitions that it runs with; empty unless the restarts have a cap.
    pub(super) is_held: Vec<bool>,
    pub(super) penalty: Penalty,
    /// The normal condition first.
    pub(super) conditions: Vec<ConditionState>,
    pub(super) journal: Journal,
}

/// A site at a node.
#[derive(Clone, Copy)]
pub(super) struct TenantState {
    pub site: usize,
    pub ram: CurvePoint,
    /// Were the disk the only tier.
    pub disk: Outcome,
}

impl TenantState {
    #[inline]
    pub fn outcome(&self) -> Outcome {
        Outcome::behind(self.ram.outcome, self.disk)
    }
}

#[derive(Clone)]
pub(super) struct NodeState {
    pub tenants: Vec<TenantState>,
    pub load: Load,
    pub machine: Machine,
    pub excess: Excess,
    pub sums: GoalSums,
    /// Where the last searches for the RAM's and the disk's levels ended.
    pub hints: [usize; 2],
}

impl NodeState {
    pub fn tenant(&self, site: usize) -> &TenantState {
        &self.tenants[self.tenants.partition_point(|tenant| tenant.site < site)]
    }
}

#[derive(Clone, Copy)]
pub(super) struct SiteState {
    pub score: SiteScore,
    pub sums: GoalSums,
}

pub(super) struct ConditionState {
    pub traffic: usize,
    /// The nodes that are lost, rising, each with how many of the real nodes that it stands for.
    pub lost: Vec<(usize, usize)>,
    /// About one in so many of a site's nodes is lost, if any is.
    pub lost_one_in: Option<usize>,
    pub nodes: Vec<NodeState>,
    pub sites: Vec<SiteState>,
    /// The sum over nodes and sites.
    pub sums: GoalSums,
    /// The augmented Lagrangian's shifts: for each node, each site and then the whole.
    pub shifts: Vec<Excess>,
}

impl ConditionState {
    pub fn new(traffic: usize, nodes: usize, sites: usize) -> Self {
        let (load, sums) = (Load::default(), GoalSums::default());
        let machine = Machine::new(Servers::new(1, 1), &load);
        Self {
            traffic,
            lost: Vec::new(),
            lost_one_in: None,
            nodes: vec![
                NodeState {
                    tenants: Vec::new(),
                    load,
                    machine,
                    excess: Excess::NO_GOALS,
                    sums,
                    hints: [UNIT; 2]
                };
                nodes
            ],
            sites: vec![SiteState { score: SiteScore::ABSENT, sums }; sites],
            sums,
            shifts: vec![Excess::all(0.0); nodes + sites + 1],
        }
    }

    pub fn is_normal(&self) -> bool {
        self.traffic == 0 && self.lost.is_empty()
    }

    pub fn overall_excess(&self, problem: &Problem<'_>, totals: &Figures) -> Excess {
        Excess::of_service(&problem.traffics[self.traffic].overall_limits, totals)
    }
}
