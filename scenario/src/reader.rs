//! Fills a section from a tree.

use crate::error::suggest;
use crate::path::join;
use crate::schema::{Compound, List, Need, Scalar, Visitor, read_scalar};
use crate::tree::{Node, Value};
use crate::{Error, Kind};

/// Reads the table `node`, which is at `path`, into the section that `keys` shows.
pub(crate) fn read_table(node: &Node, path: &str, keys: &mut dyn FnMut(&mut dyn Visitor)) -> Result<(), Error> {
    if !matches!(node.value, Value::Table(_)) {
        return Err(node.place.error(format_args!("`{path}`: expected a table of keys")));
    }
    let mut reader = Reader { table: node, path, known: Vec::new(), refused: Vec::new(), error: None };
    keys(&mut reader);
    // An unknown key comes first: it is the likely cause of a missing one.
    let is_known = |key: &str| reader.known.contains(&key) || reader.refused.contains(&key);
    if let Some(entry) = node.entries().iter().find(|entry| !is_known(&entry.key)) {
        let (key, hint) = (join(path, &entry.key), suggest(&entry.key, &reader.known));
        return Err(entry.key_place.error(format_args!("unknown key `{key}`; {hint}")));
    }
    reader.error.map_or(Ok(()), Err)
}

struct Reader<'a> {
    table: &'a Node,
    path: &'a str,
    known: Vec<&'static str>,
    refused: Vec<&'static str>,
    error: Option<Error>,
}

impl Reader<'_> {
    fn visit(&mut self, key: &'static str, need: Need, read: impl FnOnce(&Node, &str) -> Result<(), Error>) {
        self.known.push(key);
        let path = join(self.path, key);
        let result = match self.table.get(key) {
            Some(node) => read(node, &path),
            None if need == Need::Required => {
                Err(self.table.place.error(format_args!("`{path}` is missing, and has no default")))
            }
            None => Ok(()),
        };
        self.error = self.error.take().or(result.err());
    }
}

impl Visitor for Reader<'_> {
    fn scalar(&mut self, key: &'static str, kind: Kind, need: Need, slot: &mut dyn Scalar) {
        self.visit(key, need, |node, path| read_scalar(node, kind, path).map(|value| slot.set(value)));
    }

    fn compound(&mut self, key: &'static str, need: Need, slot: &mut dyn Compound) {
        self.visit(key, need, |node, path| slot.read(node, path));
    }

    fn table(&mut self, key: &'static str, keys: &mut dyn FnMut(&mut dyn Visitor)) {
        self.visit(key, Need::Optional, |node, path| read_table(node, path, keys));
        if !self.finds(key) {
            // A table that is left out may still have a required key.
            let empty = Node { value: Value::Table(Vec::new()), place: self.table.place.clone() };
            self.error = self.error.take().or(read_table(&empty, &join(self.path, key), keys).err());
        }
    }

    fn list(&mut self, key: &'static str, items: &mut dyn List) {
        self.visit(key, Need::Optional, |node, path| {
            let Value::List(nodes) = &node.value else {
                return Err(node
                    .place
                    .error(format_args!("`{path}`: expected a list of tables, each under [[{key}]] or in [{{ … }}]")));
            };
            items.reset(nodes.len());
            nodes.iter().enumerate().try_for_each(|(index, node)| {
                let path = node.name().map_or_else(|| join(path, index), |name| join(path, name));
                read_table(node, &path, &mut |visitor| items.item(index).keys(visitor))
            })
        });
    }

    fn finds(&self, key: &str) -> bool {
        self.table.get(key).is_some()
    }

    fn refuse(&mut self, key: &'static str, why: &str) {
        self.refused.push(key);
        if let Some(node) = self.table.get(key) {
            self.error.get_or_insert_with(|| node.place.error(format_args!("`{}` {why}", join(self.path, key))));
        }
    }
}
