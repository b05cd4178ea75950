//! `[goal]`, a site's own `goal`, `[[surge]]` and `[[machine]]`.

use cacheplan_solver_core::goal::{Goal, MachineType, Objective, OverallGoal, Setting, SiteGoal, Surge};

use crate::Kind;
use crate::schema::{Need, Section, Visitor, Word, choices};

choices!(Objective { "latency" => Latency, "nodes" => Nodes, "ram" => Ram, "cost" => Cost, "moves" => Moves });
choices!(Setting { "max_object_size" => MaxObjectSize, "admit_after" => AdmitAfter });

/// The tables of a cluster's file that only `plan` reads.
pub(super) fn top_level_keys(goal: &mut Goal, visitor: &mut dyn Visitor) {
    visitor.table("goal", &mut |visitor| {
        visitor.choice("minimize", &mut goal.minimize);
        visitor.optional("max_utilization", Kind::Share, &mut goal.max_utilization);
        let usual_errors = Need::Neutral(Goal::default().max_error_ratio);
        visitor.scalar("max_error_ratio", Kind::Share, usual_errors, &mut goal.max_error_ratio);
        goal.each_site.keys(visitor);
        visitor.scalar("survive_node_loss", Kind::Flag, Need::Neutral(0.0), &mut goal.survive_node_loss);
        visitor.scalar("survive_zone_loss", Kind::Flag, Need::Neutral(0.0), &mut goal.survive_zone_loss);
        visitor.optional("max_moves", Kind::Count, &mut goal.max_moves);
        visitor.optional("max_restarts", Kind::Count, &mut goal.max_restarts);
        visitor.scalar("max_fleet", Kind::Count, Need::Neutral(Goal::default().max_fleet as f64), &mut goal.max_fleet);
        visitor.scalar("cautious", Kind::Flag, Need::Neutral(0.0), &mut goal.cautious);
        let mut tune = Some(goal.tune.iter().copied().map(Word).collect::<Vec<_>>()).filter(|tune| !tune.is_empty());
        visitor.compound("tune", Need::Optional, &mut tune);
        goal.tune = tune.into_iter().flatten().map(|Word(setting)| setting).collect();
        visitor.scalar("origin_price_per_gb", Kind::Number, Need::Neutral(0.0), &mut goal.origin_price_per_gb);
        visitor.scalar("price_period", Kind::Time, Need::Neutral(Goal::default().price_period), &mut goal.price_period);
        visitor.section("overall", &mut goal.overall);
    });
    visitor.sections("surge", &mut goal.surges, Surge::default);
    visitor.sections("machine", &mut goal.machines, MachineType::default);
}

/// The goals that a site has in common with the whole, in fields of the same names.
macro_rules! service_keys {
    ($goal:ident, $visitor:ident) => {
        $visitor.optional("mean_latency", Kind::Time, &mut $goal.mean_latency);
        $visitor.optional("p99_latency", Kind::Time, &mut $goal.p99_latency);
        $visitor.optional("min_hit_ratio", Kind::Share, &mut $goal.min_hit_ratio);
        $visitor.optional("max_origin_rate", Kind::Rate, &mut $goal.max_origin_rate);
        $visitor.optional("min_byte_hit_ratio", Kind::Share, &mut $goal.min_byte_hit_ratio);
        $visitor.optional("max_origin_bandwidth", Kind::Bandwidth, &mut $goal.max_origin_bandwidth);
    };
}

impl Section for SiteGoal {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        service_keys!(self, visitor);
        visitor.optional("min_nodes", Kind::Count, &mut self.min_nodes);
        visitor.optional("max_nodes", Kind::Count, &mut self.max_nodes);
        visitor.optional("pinned", Kind::Flag, &mut self.pinned);
        visitor.optional("min_ram", Kind::Size, &mut self.min_ram);
        visitor.optional("max_ram", Kind::Room, &mut self.max_ram);
        visitor.optional("importance", Kind::Number, &mut self.importance);
        visitor.optional("dedicated", Kind::Flag, &mut self.dedicated);
    }
}

impl Section for OverallGoal {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        service_keys!(self, visitor);
    }
}

impl Section for Surge {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.compound("name", Need::Required, &mut self.name);
        visitor.compound("site", Need::Optional, &mut self.site);
        visitor.required("factor", Kind::Number, &mut self.factor);
    }

    fn name(&self) -> Option<&str> {
        Some(&self.name)
    }
}

/// The hardware of a machine type or of some nodes, in fields of the same names.
macro_rules! hardware_keys {
    ($given:ident, $visitor:ident) => {
        $visitor.optional("ram", Kind::Room, &mut $given.ram);
        $visitor.optional("cores", Kind::Count, &mut $given.cores);
        $visitor.optional("disk", Kind::Room, &mut $given.disk);
        $visitor.optional("disk_channels", Kind::Count, &mut $given.disk_channels);
        $visitor.optional("disk_time", Kind::Time, &mut $given.disk_time);
        $visitor.optional("bandwidth", Kind::Bandwidth, &mut $given.bandwidth);
    };
}
pub(super) use hardware_keys;

impl Section for MachineType {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.compound("name", Need::Required, &mut self.name);
        visitor.required("price", Kind::Number, &mut self.price);
        hardware_keys!(self, visitor);
    }

    fn name(&self) -> Option<&str> {
        Some(&self.name)
    }
}
