//! `[queue]`.

use cacheplan_solver_core::queue::Queue;

use crate::Kind;
use crate::schema::{Section, Visitor};

impl Section for Queue {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.choice("formulas", &mut self.formulas);
        visitor.table("queue", &mut |visitor| {
            visitor.required("rate", Kind::Rate, &mut self.rate);
            visitor.required("service_time", Kind::Time, &mut self.service_time);
            visitor.optional("servers", Kind::Count, &mut self.servers);
            visitor.count_limit("slots", &mut self.slots);
            visitor.optional("step_rate", Kind::Rate, &mut self.step_rate);
            visitor.optional("elapsed", Kind::Time, &mut self.elapsed);
        });
    }
}
