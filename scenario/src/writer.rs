//! Writes a model as a scenario file.

use std::fmt::Write;

use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::Site;
use toml_writer::{ToTomlKey, ToTomlValue, TomlStringBuilder};

use crate::error::Place;
use crate::machine::as_written;
use crate::path::join;
use crate::schema::{Compound, List, Need, Scalar, Section, Visitor, write_scalar};
use crate::tree::{Entry, Node, Value};
use crate::{Error, Kind};

/// A nested table goes on one line if that is no longer than this.
const LINE_WIDTH: usize = 100;

/// The comment for the key or the table at a path.
pub(crate) type Notes<'a> = &'a dyn Fn(&str) -> Option<String>;

/// The scenario file that reads back as exactly `model`.
///
/// # Errors
///
/// If a value has no written form.
pub fn to_toml(model: &Model) -> Result<String, Error> {
    to_toml_with_notes(model, &|_| None)
}

/// [`to_toml`], with the comment that `note` gives for a key's path (`site.shop.rate`) or a
/// table's (`site.shop`) on its line.
pub fn to_toml_with_notes(model: &Model, note: &dyn Fn(&str) -> Option<String>) -> Result<String, Error> {
    to_toml_leaving_out(model, note, None)
}

/// [`to_toml_with_notes`], in which one key is only a comment. `left_out` has its path, and the reason.
#[doc(hidden)]
pub fn to_toml_leaving_out(model: &Model, note: Notes<'_>, left_out: Option<(&str, &str)>) -> Result<String, Error> {
    let is_too_large = |site: &Site| site.measured().is_some_and(|own| own.requests > i64::MAX as u64);
    if matches!(model, Model::Cluster(cluster) if cluster.sites.iter().any(is_too_large)) {
        return Err(Place::Nowhere.error("cannot write `measured`: its `requests` are too many for TOML"));
    }
    let mut printer = Printer { text: String::new(), note, left_out };
    printer.table(&write_table(&mut |visitor| as_written(model).keys(visitor)), "", "");
    Ok(printer.text)
}

/// The tree of the section that `keys` shows.
pub(crate) fn write_table(keys: &mut dyn FnMut(&mut dyn Visitor)) -> Node {
    let mut entries = Vec::new();
    keys(&mut entries);
    Value::Table(entries).into()
}

/// Writing a key adds it to the entries of its table.
impl Visitor for Vec<Entry> {
    fn scalar(&mut self, key: &'static str, kind: Kind, need: Need, slot: &mut dyn Scalar) {
        let value = slot.get().filter(|&value| need != Need::Neutral(value));
        self.extend(value.map(|value| Entry::new(key, write_scalar(value, kind))));
    }

    fn compound(&mut self, key: &'static str, _: Need, slot: &mut dyn Compound) {
        self.extend(slot.write().map(|node| Entry::new(key, node)));
    }

    fn table(&mut self, key: &'static str, keys: &mut dyn FnMut(&mut dyn Visitor)) {
        let table = write_table(keys);
        self.extend((!table.entries().is_empty()).then(|| Entry::new(key, table)));
    }

    fn list(&mut self, key: &'static str, items: &mut dyn List) {
        let count = items.names().len();
        let tables = (0..count).map(|index| write_table(&mut |visitor| items.item(index).keys(visitor)));
        self.extend((count > 0).then(|| Entry::new(key, Value::List(tables.collect()).into())));
    }
}

struct Printer<'a> {
    text: String,
    note: Notes<'a>,
    left_out: Option<(&'a str, &'a str)>,
}

impl Printer<'_> {
    fn line(&mut self, line: &str, path: &str) {
        if let Some((_, reason)) = self.left_out.filter(|(key, _)| *key == path) {
            let _ = write!(self.text, "# {reason}: ");
        }
        self.text.push_str(line);
        if let Some(note) = (self.note)(path) {
            let _ = write!(self.text, "  # {}", note.replace(char::is_control, " "));
        }
        self.text.push('\n');
    }

    /// `header` is the table's name in the file, and `path` its key path, which also names items.
    fn table(&mut self, table: &Node, header: &str, path: &str) {
        let (blocks, lines): (Vec<_>, Vec<_>) =
            table.entries().iter().partition(|entry| needs_header(&entry.node, header.is_empty()));
        for Entry { key, node, .. } in lines {
            let value = match &node.value {
                Value::List(items) if items.len() > 1 && items.iter().all(|item| item.scalar().is_none()) => {
                    format!("[\n{}]", items.iter().map(|item| format!("  {},\n", inline(item))).collect::<String>())
                }
                _ => inline(node),
            };
            let path = join(path, key);
            let noted_inside =
                node.entries().iter().map(|entry| join(&path, &entry.key)).find(|inner| (self.note)(inner).is_some());
            self.line(&format!("{} = {value}", key.to_toml_key()), noted_inside.as_ref().unwrap_or(&path));
        }
        for Entry { key, node, .. } in blocks {
            let (header, path) = (join(header, key.to_toml_key()), join(path, key));
            let Value::List(items) = &node.value else {
                self.line(&format!("\n[{header}]"), &path);
                self.table(node, &header, &path);
                continue;
            };
            for (index, item) in items.iter().enumerate() {
                let path = item.name().map_or_else(|| join(&path, index), |name| join(&path, name));
                self.line(&format!("\n[[{header}]]"), &path);
                self.table(item, &header, &path);
            }
        }
    }
}

fn needs_header(node: &Node, is_top_level: bool) -> bool {
    match &node.value {
        Value::Table(_) | Value::Measured(..) => {
            is_top_level || floats_in(node) > LINE_WIDTH || inline(node).len() > LINE_WIDTH
        }
        Value::List(items) => {
            items.iter().all(|item| matches!(item.value, Value::Table(_)))
                && items.iter().any(|item| needs_header(item, is_top_level))
        }
        Value::Text(_) | Value::Bare(_) | Value::Floats(_) => false,
    }
}

/// Counting them is much quicker than writing them out.
fn floats_in(node: &Node) -> usize {
    match &node.value {
        Value::Floats(floats) => floats.len(),
        Value::List(items) => items.iter().map(floats_in).sum(),
        _ => node.entries().iter().map(|entry| floats_in(&entry.node)).sum(),
    }
}

fn inline_floats(floats: &[f64]) -> String {
    let (mut text, mut digits) = (String::from("["), zmij::Buffer::new());
    for (index, &float) in floats.iter().enumerate() {
        text.push_str(if index > 0 { ", " } else { "" });
        // Within this range the quicker writer uses no exponent either.
        match (1e-4..1e12).contains(&float) {
            true => text.push_str(digits.format_finite(float)),
            false => text.push_str(&float.to_toml_value()),
        }
    }
    text + "]"
}

fn inline(node: &Node) -> String {
    match &node.value {
        Value::Text(text) => TomlStringBuilder::new(text).as_basic().to_toml_value(),
        Value::Bare(text) => text.clone(),
        Value::List(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Floats(floats) => inline_floats(floats),
        Value::Table(_) | Value::Measured(..) => {
            let pairs: Vec<_> = node
                .entries()
                .iter()
                .map(|entry| format!("{} = {}", entry.key.to_toml_key(), inline(&entry.node)))
                .collect();
            format!("{{ {} }}", pairs.join(", "))
        }
    }
}
