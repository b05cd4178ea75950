//! Finds the name of the machine that wrote a line.

use super::Inference;
use super::head::Cell;
use super::host::names_machines;
use crate::formats::column::{Column, Field, Place, Zone, name_hash};
use crate::formats::{domain, kinds};

/// The names that say so, with nothing but their letters.
const NAMES: &str = "hostname node nodename machine machinename serverhostname serveridentity scomputername \
                     agenthostname kubernetesnodename kuberneteshost";

/// Whether the name of `cell` is that of the logging machine, and nearly every line has one.
pub fn is_named_so(cell: &Cell<'_>) -> bool {
    let is_own = |name: &str| name_hash(0, name.as_bytes()) == name_hash(0, cell.name.as_bytes());
    cell.presence() > 0.9 && (NAMES.split(' ').any(is_own) || (is_own("host") && names_machines(cell)))
}

impl Inference<'_, '_> {
    pub(super) fn find_node(&mut self) {
        if !self.dialect.looks_for_node() {
            return;
        }
        let host = self.head.cell(Field::Host);
        let is_site = |cell: &Cell<'_>| host.is_some_and(|host| host.texts == cell.texts);
        let looks_so = |cell: &Cell<'_>| {
            let may_be = cell.place == Place::At(Zone::Start, 0)
                || cell.hints.has("server instance")
                || cell.is(domain::is_domain);
            may_be && cell.presence() > 0.9 && names_machines(cell) && !cell.is(kinds::is_path)
        };
        let is_of_others = |cell: &Cell<'_>| cell.hints.has("upstream origin backend target remote client peer for");
        let free = self.head.free_for(Field::Node);
        let free: Vec<_> = free
            .filter(|(index, cell)| !is_site(cell) && !is_of_others(cell) && !self.is_client_or_user(*index))
            .collect();
        let found = free.iter().find(|(_, cell)| is_named_so(cell)).or(free.iter().find(|(_, cell)| looks_so(cell)));
        if let Some(&(index, _)) = found {
            self.head.cells[index].column = Some(Column::inferred(Field::Node));
        }
    }
}
