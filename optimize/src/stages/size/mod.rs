//! Stage 2: find the hardware that the goal asks for, and the best plan on it.

mod change;
mod cost;
mod mix;
mod nodes;
mod purchases;
mod ram;

use cacheplan_solver_core::Error;
use cacheplan_solver_core::goal::Objective;

use self::change::{fewest_moves, least_change};
use self::cost::cheapest;
pub(super) use self::nodes::fewest_nodes;
pub(super) use self::purchases::additions;
pub use self::purchases::{Addition, Purchase};
use self::purchases::{Purchases, cost_of};
use self::ram::least_ram;
pub(super) use self::ram::{RAM_TOLERANCE, ample_ram, refit_ram, shrink_ram, without_idle_ram};
use crate::context::Context;
use crate::judge::{Candidate, TIE};
use crate::search::{Aim, Found, Search};

/// The quantity that was minimised, with what the search learnt about it.
#[derive(Clone)]
pub(super) enum Minimized {
    Latency,
    Ram,
    Nodes { bound: usize },
    Cost(Purchases),
    Moves { bound: usize },
}

impl Minimized {
    pub fn value_of(&self, plan: &Candidate) -> f64 {
        match self {
            Self::Latency => plan.latency,
            Self::Ram => plan.cluster.ram,
            Self::Nodes { .. } => plan.cluster.count_in_service() as f64,
            Self::Cost(_) => cost_of(plan),
            Self::Moves { .. } => plan.change.moves as f64,
        }
    }

    /// The value that no plan beats, if the search found one on its way.
    pub fn bound(&self) -> Option<f64> {
        match self {
            Self::Latency | Self::Ram => None,
            Self::Nodes { bound } | Self::Moves { bound } => Some(*bound as f64),
            Self::Cost(purchases) => Some(purchases.bound),
        }
    }

    /// What more money buys, if cost is minimised.
    pub fn frontier(&self, context: &Context<'_>) -> Result<Vec<Purchase>, Error> {
        if let Self::Cost(purchases) = self { purchases.frontier(context) } else { Ok(Vec::new()) }
    }

    pub fn lower_bound_to(&mut self, least: f64) {
        match self {
            Self::Latency | Self::Ram => {}
            Self::Nodes { bound } | Self::Moves { bound } => *bound = least as usize,
            Self::Cost(purchases) => purchases.bound = least,
        }
    }
}

pub(super) fn size(context: &Context<'_>) -> Result<(Found, Minimized), Error> {
    let configured = context.configured;
    let (mut found, mut minimized) = match configured.goal.minimize {
        Objective::Ram => (least_ram(context)?, Minimized::Ram),
        Objective::Nodes => {
            let (found, bound) = fewest_nodes(context, configured, Aim::Best)?;
            let retired = configured.nodes - configured.count_in_service();
            (found, Minimized::Nodes { bound: bound.map_or(1, |bound| bound - retired) })
        }
        Objective::Cost => {
            let (found, purchases) = cheapest(context)?;
            (found, Minimized::Cost(purchases))
        }
        Objective::Moves => return fewest_moves(context).map(|(found, bound)| (found, Minimized::Moves { bound })),
        _ => (Search::new(context, configured, Aim::Best).run(None)?, Minimized::Latency),
    };
    if context.prefers_calm() && found.best.is_feasible() && !context.clock.must_stop() {
        let calm = least_change(context, &found.best)?.0.best;
        if minimized.value_of(&calm) <= minimized.value_of(&found.best) * (1.0 + TIE) {
            found.best = calm;
        }
        if let Minimized::Cost(purchases) = &mut minimized {
            purchases.settle_on(configured, &found.best);
        }
    }
    Ok((found, minimized))
}
