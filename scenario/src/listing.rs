//! The paths of a model's keys.

use crate::schema::{Compound, List, Need, Scalar, Section, Visitor};
use crate::{Kind, Scenario};

impl Scenario {
    /// Every key that it could give, with `0` for the first item of a list. An empty list shows none of its own.
    #[doc(hidden)]
    pub fn key_paths(&self) -> Vec<String> {
        let mut lister = Lister::default();
        self.model.clone().keys(&mut lister);
        lister.paths
    }
}

#[derive(Default)]
struct Lister {
    table: String,
    paths: Vec<String>,
}

impl Visitor for Lister {
    fn scalar(&mut self, key: &'static str, _: Kind, _: Need, _: &mut dyn Scalar) {
        self.paths.push(format!("{}{key}", self.table));
    }

    fn compound(&mut self, key: &'static str, _: Need, _: &mut dyn Compound) {
        self.paths.push(format!("{}{key}", self.table));
    }

    fn table(&mut self, key: &'static str, keys: &mut dyn FnMut(&mut dyn Visitor)) {
        let outer = self.table.len();
        self.table += &format!("{key}.");
        keys(self);
        self.table.truncate(outer);
    }

    fn list(&mut self, key: &'static str, items: &mut dyn List) {
        if !items.names().is_empty() {
            self.table(key, &mut |visitor| visitor.table("0", &mut |visitor| items.item(0).keys(visitor)));
        }
    }
}
