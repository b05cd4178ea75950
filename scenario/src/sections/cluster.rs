//! `[cluster]` and `[origin]`.

use cacheplan_solver_core::Policy;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Origin, OriginOverrides, Partitioning};

use crate::Kind;
use crate::schema::{Need, Section, Visitor, choices};

choices!(Policy { "lru" => Lru, "lfu" => Lfu, "fifo" => Fifo, "random" => Random });
choices!(Partitioning { "dynamic" => Dynamic, "equal" => Equal, "fixed" => Fixed });
choices!(Balancing { "hash" => Hash, "even" => Even });

impl Section for Cluster {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.optional("load", Kind::Number, &mut self.load);
        visitor.choice("formulas", &mut self.formulas);
        visitor.table("cluster", &mut |visitor| {
            visitor.optional("pops", Kind::Count, &mut self.pops);
            visitor.optional("nodes", Kind::Count, &mut self.nodes);
            visitor.optional("ram", Kind::Room, &mut self.ram);
            visitor.optional("disk", Kind::Room, &mut self.disk);
            visitor.choice("policy", &mut self.policy);
            visitor.choice("partitioning", &mut self.partitioning);
            visitor.choice("balancing", &mut self.balancing);
            visitor.optional("cores", Kind::Count, &mut self.cores);
            visitor.optional("disk_channels", Kind::Count, &mut self.disk_channels);
            visitor.optional("request_cpu", Kind::Time, &mut self.request_cpu);
            visitor.optional("disk_cpu", Kind::Time, &mut self.disk_cpu);
            visitor.optional("fetch_cpu", Kind::Time, &mut self.fetch_cpu);
            visitor.optional("disk_time", Kind::Time, &mut self.disk_time);
            visitor.scalar("max_object_size", Kind::SizeLimit, Need::Neutral(f64::INFINITY), &mut self.max_object_size);
            visitor.scalar("object_overhead", Kind::Size, Need::Neutral(0.0), &mut self.object_overhead);
        });
        visitor.section("origin", &mut self.origin);
        super::goal::top_level_keys(&mut self.goal, visitor);
        visitor.list("site", &mut self.sites);
    }
}

/// An origin and its overrides have the same keys, in fields of different types.
macro_rules! origin_keys {
    ($($type:ty),+) => {$(
        impl Section for $type {
            fn keys(&mut self, visitor: &mut dyn Visitor) {
                visitor.optional("cores", Kind::Count, &mut self.cores);
                visitor.optional("disk_channels", Kind::Count, &mut self.disk_channels);
                visitor.optional("ram", Kind::Room, &mut self.ram);
                visitor.optional("request_cpu", Kind::Time, &mut self.request_cpu);
                visitor.optional("disk_cpu", Kind::Time, &mut self.disk_cpu);
                visitor.optional("disk_time", Kind::Time, &mut self.disk_time);
                visitor.optional("delay", Kind::Time, &mut self.delay);
            }
        }
    )+};
}
origin_keys!(Origin, OriginOverrides);
