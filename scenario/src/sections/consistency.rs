//! `[consistency]`.

use cacheplan_solver_core::consistency::{Consistency, Protocol};

use crate::Kind;
use crate::schema::{Section, Visitor, choices};

choices!(Protocol {
    "polling" => Polling,
    "ttl" => Ttl,
    "adaptive-ttl" => AdaptiveTtl,
    "invalidation" => Invalidation,
    "push" => Push,
    "lease" => Lease,
    "split" => Split,
});

impl Section for Consistency {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.table("consistency", &mut |visitor| {
            visitor.choice("protocol", &mut self.protocol);
            visitor.required("rate", Kind::Rate, &mut self.rate);
            visitor.optional("proxies", Kind::Count, &mut self.proxies);
            self.popularity.keys(visitor);
            visitor.optional("object_size", Kind::Size, &mut self.object_size);
            visitor.optional("message_size", Kind::Size, &mut self.message_size);
            visitor.optional("ttl", Kind::Time, &mut self.ttl);
            visitor.optional("lease", Kind::Time, &mut self.lease);
            visitor.optional("ttl_fraction", Kind::Share, &mut self.ttl_fraction);
            visitor.optional("min_ttl", Kind::Time, &mut self.min_ttl);
            visitor.optional("max_ttl", Kind::Time, &mut self.max_ttl);
            visitor.optional("max_leases", Kind::Count, &mut self.max_leases);
        });
    }
}
