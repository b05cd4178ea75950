//! Finds the columns that go by a name: a usual one, or one that the user gave.

use super::head::Cell;
use super::{Failure, Inference};
use crate::formats::column::{Column, Field, name_hash};
use crate::formats::kinds;
use crate::formats::numbers::real;

impl Inference<'_, '_> {
    pub(super) fn fits(&self, cell: &Cell<'_>, field: Field) -> bool {
        cell.is_blank() || cell.share(0.5, |value| kinds::fits(field, value, &self.clock)).is_some()
    }

    pub(super) fn take_names(&mut self) {
        let names = &self.dialect.names;
        for index in 0..self.head.cells.len() {
            let cell = &self.head.cells[index];
            if cell.name.is_empty() || cell.is_unused() {
                continue;
            }
            // These are kept even if they do not fit, unless a better is found, so that the error says what is wrong.
            let is_needed = |column: &Column| matches!(column.field, Field::Time | Field::Date | Field::Size);
            let usual =
                names.get(cell.name.as_bytes()).filter(|column| is_needed(column) || self.fits(cell, column.field));
            let hinted = || cell.hints.column(&cell.name, names).filter(|column| self.fits(cell, column.field));
            self.head.cells[index].column = usual.or_else(hinted);
        }
    }

    pub(super) fn take_vendors_names(&mut self) {
        for &(name, field) in self.vendor.map_or(&[][..], |vendor| vendor.fields) {
            if let Some(index) = self.named(name).filter(|_| !self.dialect.names.is_settled(field)) {
                self.head.assign(index, field);
            }
        }
    }

    /// The cell that the user means by `name`.
    pub(super) fn named(&self, name: &str) -> Option<usize> {
        let cells = &self.head.cells;
        let is_like = |own: &str| !own.is_empty() && name_hash(0, own.as_bytes()) == name_hash(0, name.as_bytes());
        let by_position = || {
            let position = name.parse().ok()?;
            let mut numbered = (0..cells.len()).filter(|&index| cells[index].position == Some(position));
            let (from_start, from_end) = (numbered.next()?, numbered.next());
            // In lines of many lengths, the count that gives values of fewer kinds is the right one.
            let kinds = |index: usize| {
                let mut kinds: Vec<_> = cells[index]
                    .texts
                    .iter()
                    .map(|text| text.map(|text| real(text).is_some() || text == b"-"))
                    .collect();
                kinds.sort_unstable();
                kinds.dedup();
                kinds.len()
            };
            Some(from_end.filter(|&from_end| kinds(from_end) < kinds(from_start)).unwrap_or(from_start))
        };
        cells.iter().position(|cell| is_like(&cell.name)).or_else(by_position)
    }

    pub(super) fn take_given(&mut self) {
        let is_wanted = |field| self.dialect.watches_clients || !Field::OF_CLIENTS.contains(&field);
        for given in self.dialect.names.given.iter().filter(|given| is_wanted(given.column.field)) {
            if let Some(index) = self.named(&given.name) {
                self.head.cells[index].column = Some(given.column);
            }
        }
    }

    /// Refuses a column that the user gave, if it is not there or cannot hold its field.
    pub(super) fn check_given(&self) -> Result<(), Failure> {
        for given in &self.dialect.names.given {
            let (name, field) = (&given.name, given.column.field);
            let problem = match self.named(name).map(|index| &self.head.cells[index]) {
                None => format!("it has no column `{name}`"),
                Some(_) if Field::OF_CLIENTS.contains(&field) && !self.dialect.watches_clients => continue,
                Some(cell) if !cell.holds(field) => format!("{} is given for another field too", cell.label()),
                Some(cell) if !matches!(field, Field::Time | Field::Date | Field::Host) && !self.fits(cell, field) => {
                    format!("{} holds something else", cell.label())
                }
                Some(_) => continue,
            };
            return Err(Failure::Asks(format!("option `column` {}={name} does not fit: {problem}", field.name())));
        }
        Ok(())
    }

    /// Warns of a column with the usual name of a missing field, whose values are not understood.
    pub(super) fn doubt_misfits(&mut self) {
        for cell in self.head.cells.iter().filter(|cell| cell.column.is_none() && !cell.is_unused()) {
            let field = self.dialect.names.get(cell.name.as_bytes()).map(|column| column.field);
            let is_missing = |field: &Field| match field {
                Field::Method => self.wants(Field::Method) && !self.head.has(Field::Request),
                _ => matches!(field, Field::Cache | Field::Range) && self.wants(*field),
            };
            if let Some((field, value)) = field.filter(is_missing).zip(cell.values().next()) {
                self.warnings.push(format!(
                    "{} is not used, since values such as `{}` are not understood: give option `column` {name}=NAME, or {name}= for none",
                    cell.label(),
                    crate::error::shown(value),
                    name = field.name()
                ));
            }
        }
    }
}
