//! The models of one cache: `[link]`, `[warmup]`, and `[coherence]` with its `[proxy]` and `[origin]`.

use cacheplan_solver_core::coherence::{Coherence, Server};
use cacheplan_solver_core::laplace::{RandomTime, TimeKind};
use cacheplan_solver_core::link::{Discipline, Link};
use cacheplan_solver_core::warmup::Warmup;

use super::popularity::unchanging_keys;
use crate::Kind;
use crate::schema::{Section, Visitor, choices};

choices!(Discipline { "priority" => Priority, "fifo" => Fifo });
choices!(TimeKind {
    "exponential" => Exponential,
    "constant" => Constant,
    "erlang" => Erlang,
    "gamma" => Gamma,
    "hyperexponential" => Hyperexponential,
    "geometric" => Geometric,
});

impl Section for RandomTime {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.choice("kind", &mut self.kind);
        visitor.required("mean", Kind::Time, &mut self.mean);
        visitor.optional("shape", Kind::Number, &mut self.shape);
        visitor.optional("scv", Kind::Number, &mut self.scv);
        visitor.optional("step", Kind::Time, &mut self.step);
    }
}

impl Section for Link {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.table("link", &mut |visitor| {
            visitor.required("rate", Kind::Rate, &mut self.rate);
            unchanging_keys(&mut self.popularity, visitor);
            visitor.optional("cached_objects", Kind::Count, &mut self.cached_objects);
            visitor.choice("discipline", &mut self.discipline);
            visitor.section("transfer", &mut self.transfer);
        });
    }
}

impl Section for Warmup {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.table("warmup", &mut |visitor| {
            visitor.required("rate", Kind::Rate, &mut self.rate);
            unchanging_keys(&mut self.popularity, visitor);
            visitor.required("elapsed", Kind::Time, &mut self.elapsed);
        });
    }
}

impl Section for Server {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.optional("setup_time", Kind::Time, &mut self.setup_time);
        visitor.optional("buffer", Kind::Size, &mut self.buffer);
        visitor.optional("pass_time", Kind::Time, &mut self.pass_time);
        visitor.optional("copy_rate", Kind::Bandwidth, &mut self.copy_rate);
        visitor.optional("bandwidth", Kind::Bandwidth, &mut self.bandwidth);
    }
}

impl Section for Coherence {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.table("coherence", &mut |visitor| {
            visitor.required("rate", Kind::Rate, &mut self.rate);
            visitor.optional("update_rate", Kind::Rate, &mut self.update_rate);
            visitor.optional("cacheable", Kind::Share, &mut self.cacheable);
            visitor.optional("object_size", Kind::Size, &mut self.object_size);
            visitor.section("eviction", &mut self.eviction);
        });
        visitor.section("proxy", &mut self.proxy);
        visitor.table("origin", &mut |visitor| {
            self.origin.keys(visitor);
            visitor.optional("other_rate", Kind::Rate, &mut self.other_rate);
            visitor.optional("capacity", Kind::Count, &mut self.capacity);
        });
    }
}
