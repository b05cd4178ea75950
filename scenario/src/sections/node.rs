//! `[[node]]` and `[[store]]`.

use cacheplan_solver_core::cluster::{KeptStore, NodeGroup};

use super::goal::hardware_keys;
use crate::Kind;
use crate::schema::{Need, Section, Visitor};

impl Section for NodeGroup {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.optional("count", Kind::Count, &mut self.count);
        visitor.compound("machine", Need::Optional, &mut self.machine);
        hardware_keys!(self, visitor);
        visitor.scalar("weight", Kind::Number, Need::Neutral(1.0), &mut self.weight);
        visitor.compound("zone", Need::Optional, &mut self.zone);
        visitor.scalar("retire", Kind::Flag, Need::Neutral(0.0), &mut self.retire);
    }
}

impl Section for KeptStore {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.required("node", Kind::Count, &mut self.node);
        visitor.compound("site", Need::Optional, &mut self.site);
        visitor.required("object_size", Kind::Size, &mut self.object_size);
        visitor.required("rate", Kind::Rate, &mut self.rate);
    }
}
