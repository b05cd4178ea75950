//! `[goal]`, and a site's own `goal`.

use cacheplan_solver_core::goal::{Goal, Objective, SiteGoal};

use crate::Kind;
use crate::schema::{Section, Visitor, choices};

choices!(Objective { "latency" => Latency, "nodes" => Nodes, "ram" => Ram, "cost" => Cost });

/// The tables of a cluster's file that only `plan` reads.
pub(super) fn top_level_keys(goal: &mut Goal, visitor: &mut dyn Visitor) {
    visitor.table("goal", &mut |visitor| {
        visitor.choice("minimize", &mut goal.minimize);
        visitor.optional("max_utilization", Kind::Share, &mut goal.max_utilization);
        goal.each_site.keys(visitor);
    });
}

impl Section for SiteGoal {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.optional("mean_latency", Kind::Time, &mut self.mean_latency);
        visitor.optional("p99_latency", Kind::Time, &mut self.p99_latency);
    }
}
