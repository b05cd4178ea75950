//! The keys of a Zipf law, which several tables share.

use cacheplan_solver_core::{Popularity, UpdateClass};

use crate::Kind;
use crate::schema::{Section, Visitor};

/// `objects` and `zipf`, for the models that know no updates.
pub(super) fn unchanging_keys(popularity: &mut Popularity, visitor: &mut dyn Visitor) {
    visitor.optional("objects", Kind::Count, &mut popularity.objects);
    visitor.optional("zipf", Kind::Number, &mut popularity.zipf);
}

impl Section for Popularity {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        unchanging_keys(self, visitor);
        visitor.sections("updates", &mut self.updates, UpdateClass::default);
    }
}

impl Section for UpdateClass {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.required("share", Kind::Share, &mut self.share);
        visitor.required("every", Kind::Time, &mut self.every);
    }
}
