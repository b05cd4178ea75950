//! `[ctmc]`.

use cacheplan_solver_core::ctmc::{Ctmc, Transition};

use crate::Kind;
use crate::schema::{Need, Section, Visitor};

impl Section for Ctmc {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.table("ctmc", &mut |visitor| {
            visitor.compound("states", Need::Optional, &mut self.states);
            visitor.compound("start", Need::Optional, &mut self.start);
            visitor.optional("elapsed", Kind::Time, &mut self.elapsed);
            visitor.compound("target", Need::Optional, &mut self.target);
            visitor.sections("transitions", &mut self.transitions, Transition::default);
        });
    }
}

impl Section for Transition {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.compound("from", Need::Required, &mut self.from);
        visitor.compound("to", Need::Required, &mut self.to);
        visitor.required("rate", Kind::Rate, &mut self.rate);
    }
}
