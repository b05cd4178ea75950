//! The node on which a site is scored while its own nodes are not known.

use cacheplan_solver_core::internal::Outcome;
use cacheplan_solver_core::internal::route::{Load, Servers};

use super::demand::{TypicalNode, TypicalTenant};
use super::score::unsaturated;
use super::state::{ConditionState, Draft};

/// A typical node is no busier than the goal allows, nor than this.
const BUSIEST: f64 = 0.95;

impl Draft<'_> {
    /// For each kind of node, one with the mean load in each condition. Of the losses, only the first of a node and the
    /// first of a zone are taken.
    pub fn typical_nodes(&self) -> Vec<Vec<TypicalNode>> {
        let mut states: Vec<&ConditionState> = self.conditions.iter().collect();
        states.dedup_by(|later, first| later.lost_one_in.is_some() && later.lost_one_in == first.lost_one_in);
        let of_kind = |kind| states.iter().map(|state| self.typical_node(state, kind)).collect();
        (0..self.problem.kinds.kinds.len()).map(of_kind).collect()
    }

    fn typical_node(&self, state: &ConditionState, kind: usize) -> TypicalNode {
        let hardware = self.problem.hardware_of(kind);
        let (servers, cap) = (Servers::of_node(hardware), self.problem.hardware.goal.max_utilization.min(BUSIEST));
        let (mut load, alike) =
            (Load::default(), Vec::from_iter((0..state.nodes.len()).filter(|&node| self.kinds[node] == kind)));
        alike.iter().for_each(|&node| load.add(1.0 / alike.len() as f64, state.nodes[node].load));
        let tenant = |(site, nodes): (usize, &Vec<usize>)| {
            let up = nodes.iter().filter(|&&node| self.is_up(state, node));
            up.min_by_key(|&&node| self.kinds[node] != kind).map_or(TypicalTenant::ABSENT, |&node| {
                let tenant = state.nodes[node].tenant(site);
                TypicalTenant {
                    ram: tenant.ram.outcome,
                    disk: if hardware.disk > 0.0 { tenant.disk } else { Outcome::ALL_MISSES },
                }
            })
        };
        TypicalNode {
            traffic: state.traffic,
            kind,
            lost_one_in: state.lost_one_in,
            machine: unsaturated(servers, &load.capped(servers, cap)),
            tenants: self.assignment.iter().enumerate().map(tenant).collect(),
        }
    }
}
