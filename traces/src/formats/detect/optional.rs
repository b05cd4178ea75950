//! The fields that a log may gain after its first lines, and that then go unread.

use crate::formats::Layout;
use crate::formats::column::Field;
use crate::formats::infer::Inference;
use crate::formats::splitter::Splitter;

const BY_VALUES: [Field; 3] = [Field::Host, Field::Cache, Field::Elapsed];

/// Those fields of some lines whose absence does not stop a reading, and is worth a warning.
#[derive(Default)]
pub struct Optional {
    format: &'static str,
    fields: Vec<Field>,
    /// Whether the file has no other lines.
    pub(super) are_all_lines: bool,
}

impl Optional {
    /// Of lines in which these `fields` were `found`.
    pub(super) fn new(layout: &Layout, found: &Inference<'_, '_>, fields: &[Field]) -> Self {
        // A usual JSON key is read whenever it comes.
        let is_json = matches!(layout.splitter, Splitter::Json);
        let by_values = BY_VALUES.into_iter().filter(|field| is_json || fields.contains(field));
        let fields = by_values.chain(found.fields_by_name(is_json)).collect();
        Self { format: layout.name, fields, are_all_lines: false }
    }

    /// Whether later lines could have one that would go unread.
    pub fn may_grow(&self) -> bool {
        !self.format.is_empty() && !self.are_all_lines
    }

    /// The names of those that `later` lines of the same format have, and these lack.
    pub fn lacks_of(&self, later: &Self) -> Vec<&'static str> {
        let gained = later.fields.iter().filter(|field| later.format == self.format && !self.fields.contains(field));
        gained.map(|field| field.name()).collect()
    }
}
