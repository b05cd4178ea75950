//! Completes a layout with the fields that are inferred, and a fast parser if one fits them.

use super::{COMMON, Detector, Found, Optional, spread};
use crate::formats::column::{Field, Place, Zone};
use crate::formats::infer::head::Cell;
use crate::formats::infer::{COMBINED_AGENT, Failure, Inference};
use crate::formats::layout::Shortcut;
use crate::formats::splitter::Splitter;
use crate::formats::{Explanation, Layout, common, triple};

/// It is found without cutting the line into words.
fn is_combined_agent(cell: &Cell<'_>) -> bool {
    cell.place == COMBINED_AGENT && cell.column.is_some_and(|own| own.field == Field::Agent && !own.is_given())
}

impl Detector<'_> {
    /// Completes `layout` from `lines`, which are in `format` if they have a stated one.
    pub(super) fn infer(&self, mut layout: Layout, lines: &[&[u8]], format: Option<&str>) -> Result<Found, Failure> {
        let mut found = Inference::new(&layout.splitter, lines, self.dialect)?;
        layout.adopt(&found);
        if let Some(vendor) = found.vendor.filter(|_| format.is_none()) {
            layout.name = vendor.name;
        }
        if matches!(layout.splitter, Splitter::Words) {
            layout.shortcut = self.shortcut(&mut found);
            layout.has_combined_agent = found.head.cells.iter().any(is_combined_agent);
            layout.name = match layout.shortcut {
                Shortcut::Common { .. } => COMMON,
                Shortcut::Triple => "time id size",
                _ => layout.name,
            };
        }
        let mut fields: Vec<Field> = found
            .head
            .cells
            .iter()
            .filter(|cell| !cell.is_blank())
            .filter_map(|cell| Some(cell.column?.field))
            .collect();
        fields.sort_by_key(|field| *field as usize);
        fields.dedup();
        let explanation = Explanation::new(&found, format);
        let misfit = Some("its lines do not fit the fields that were found in them");
        let optional = Optional::new(&layout, &found, &fields);
        Ok(Found {
            explanation,
            warnings: found.warnings,
            notes: found.notes,
            optional,
            fields,
            misfit,
            ..Found::bare(layout)
        })
    }

    /// The fast parser that reads words as they were `found` to be, if there is one.
    fn shortcut(&self, found: &mut Inference<'_, '_>) -> Shortcut {
        let head = &found.head;
        let used = || head.cells.iter().filter_map(|cell| Some((cell, cell.column?)));
        let plain: Vec<_> = used().map(|(cell, column)| (cell.place, column.field, column.unit())).collect();
        let at = |index, field| (Place::At(Zone::Start, index), field, None);
        let starts_with_number = spread(&head.lines).any(|line| triple::parse(line, &self.dialect.clock()).is_ok());
        if plain == [at(0, Field::Time), at(1, Field::Url), at(2, Field::Size)] && starts_with_number {
            return Shortcut::Triple;
        }
        let request = head.cell(Field::Request).and_then(|cell| cell.position);
        let is_in_tail = |cell: &Cell<'_>| match cell.place {
            Place::At(Zone::Request, index) => index > 2,
            Place::At(zone, _) => zone == Zone::End,
            Place::Key(_) => cell.position.is_none() || cell.position > request,
        };
        let is_core = |place, field| {
            matches!(
                (place, field),
                (Place::At(Zone::Start, 0), Field::Host)
                    | (Place::At(Zone::Time, 0), Field::Time)
                    | (Place::At(Zone::Request, ..=2), _)
            )
        };
        let is_plain = used().all(|(cell, column)| {
            (is_core(cell.place, column.field) && column.unit().is_none())
                || (is_in_tail(cell) && column.field != Field::Url)
        });
        let may_have_host = found.may_start_with_host();
        let first = head.at(Place::At(Zone::Start, 0));
        let mut clock = self.dialect.clock();
        let hosts: Vec<Option<&[u8]>> = spread(&head.lines)
            .map(|line| common::parse(line, may_have_host, &mut clock).ok().map(|(entry, _)| entry.host))
            .collect();
        let most = |test: fn(&&Option<&[u8]>) -> bool| 2 * hosts.iter().filter(test).count() > hosts.len();
        let has_hosts = most(|host| host.is_some_and(|host| !host.is_empty()));
        let needs_hosts = first.is_some_and(|index| head.cells[index].holds(Field::Host));
        if !(found.is_common() && is_plain && most(|host| host.is_some()) && (has_hosts || !needs_hosts)) {
            return Shortcut::None;
        }
        let has_tail = used().any(|(cell, _)| is_in_tail(cell) && !is_combined_agent(cell));
        // A host need have no dot, where the common format has one.
        if let Some(index) = first.filter(|_| has_hosts && !needs_hosts) {
            found.head.assign(index, Field::Host);
        }
        Shortcut::Common { may_have_host, has_tail }
    }
}
