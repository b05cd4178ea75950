//! What was understood of a file's lines, for a person to check.

use serde::Serialize;

use super::column::{Field, Place, Zone};
use super::infer::Inference;
use crate::error::shown;

/// One value of an example line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LabelledValue {
    /// Its number in the line, from 1, after any prefix.
    pub position: usize,
    /// Its key, heading or variable, if it has one.
    pub name: Option<String>,
    /// As logged, with control characters escaped.
    pub value: String,
    /// The field that it is read as, by its name in [`ReadOptions::columns`](crate::ReadOptions::columns).
    /// `None` if it is ignored.
    pub field: Option<&'static str>,
    /// The unit that it is read in.
    pub unit: Option<&'static str>,
}

/// An option that fixes part of a reading, so that it no longer depends on the first lines.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Pin {
    /// `log_format` or `column`.
    pub option: &'static str,
    /// Its value; for a column, `FIELD=NAME`.
    pub value: String,
}

/// How a file's lines are read.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The start of a typical line, without any prefix or wrapper.
    pub line: String,
    /// What is taken off each line first, if anything: a prefix, or the record of a log shipper.
    pub passed_over: Vec<String>,
    /// The values of that line.
    pub values: Vec<LabelledValue>,
    /// The options that give the same reading.
    pub pins: Vec<Pin>,
}

impl Explanation {
    /// Of the columns that were `found`, in lines of `format` if they have a stated one.
    pub(super) fn new(found: &Inference<'_, '_>, format: Option<&str>) -> Self {
        let (head, mut explanation) = (&found.head, Self::default());
        explanation.line = head.lines.get(head.example).map(|line| shown(line)).unwrap_or_default();
        for cell in &head.cells {
            let Some((position, text)) = cell.position.and_then(|position| Some((position, cell.texts[head.example]?)))
            else {
                continue;
            };
            let name =
                Some(if cell.is_unused() { &cell.name[1..] } else { &cell.name }).filter(|name| !name.is_empty());
            let (field, unit) =
                (cell.column.map(|column| column.field.name()), cell.column.and_then(|column| column.unit()));
            let value = LabelledValue { position, name: name.map(str::to_owned), value: shown(text), field, unit };
            match explanation.values.iter_mut().find(|known| known.position == position) {
                Some(known) if field.is_some() => *known = value,
                Some(_) => {}
                None => explanation.values.push(value),
            }
        }
        explanation.pins.extend(format.map(|format| Pin { option: "log_format", value: format.replace('\t', "\\t") }));
        let is_in_format = |place| format.is_some() && matches!(place, Place::At(Zone::Fixed, _));
        let mut used: Vec<_> = head.cells.iter().filter_map(|cell| Some((cell, cell.column?))).collect();
        // A field that the format states in full needs no more.
        let open: Vec<_> = used
            .iter()
            .filter(|(cell, column)| !is_in_format(cell.place) || column.is_given())
            .map(|(_, column)| column.field)
            .collect();
        used.retain(|(cell, column)| open.contains(&column.field) && !cell.selector().is_empty());
        // A variant that is given counts on every line, and one that is found only where `Vary` says so.
        used.retain(|(_, column)| column.field != Field::Variant || column.is_given());
        used.sort_by_key(|(_, column)| (column.field as usize, column.rank));
        for (cell, column) in used {
            let unit = column.unit().map(|unit| format!(":{unit}")).unwrap_or_default();
            explanation
                .pins
                .push(Pin { option: "column", value: format!("{}={}{unit}", column.field.name(), cell.selector()) });
        }
        explanation
    }
}
