//! Stage 2: find the hardware that the goal asks for, and the best plan on it.

mod cost;
mod nodes;
mod ram;

use cacheplan_solver_core::Error;
use cacheplan_solver_core::goal::Objective;

pub use self::cost::Purchase;
pub(super) use self::cost::bill_of;
use self::cost::{Purchases, cheapest, cost_of};
pub(super) use self::nodes::fewest_nodes;
use self::ram::least_ram;
pub(super) use self::ram::{RAM_TOLERANCE, ample_ram, refit_ram, shrink_ram, without_idle_ram};
use crate::context::Context;
use crate::judge::Candidate;
use crate::search::{Aim, Found, Search};

/// The quantity that was minimised, with what the search learnt about it.
#[derive(Clone)]
pub(super) enum Minimized {
    Latency,
    Ram,
    Nodes { bound: usize },
    Cost(Purchases),
}

impl Minimized {
    pub fn value_of(&self, plan: &Candidate) -> f64 {
        match self {
            Self::Latency => plan.latency,
            Self::Ram => plan.cluster.ram,
            Self::Nodes { .. } => plan.cluster.nodes as f64,
            Self::Cost(purchases) => cost_of(&purchases.machine, plan),
        }
    }

    /// The value that no plan beats, if the search found one on its way.
    pub fn bound(&self) -> Option<f64> {
        match self {
            Self::Latency | Self::Ram => None,
            Self::Nodes { bound } => Some(*bound as f64),
            Self::Cost(purchases) => Some(purchases.bound),
        }
    }

    pub fn lower_bound_to(&mut self, least: f64) {
        match self {
            Self::Latency | Self::Ram => {}
            Self::Nodes { bound } => *bound = least as usize,
            Self::Cost(purchases) => purchases.bound = least,
        }
    }
}

pub(super) fn size(context: &Context<'_>) -> Result<(Found, Minimized), Error> {
    let configured = context.configured;
    Ok(match configured.goal.minimize {
        Objective::Ram => (least_ram(context)?, Minimized::Ram),
        Objective::Nodes => {
            let (found, bound) = fewest_nodes(context, configured, Aim::Best)?;
            (found, Minimized::Nodes { bound: bound.unwrap_or(1) })
        }
        Objective::Cost => {
            let (found, purchases) = cheapest(context)?;
            (found, Minimized::Cost(purchases))
        }
        _ => (Search::new(context, configured, Aim::Best).run(None)?, Minimized::Latency),
    })
}
