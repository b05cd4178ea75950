//! Finds the `User-Agent`, and the headers that keep a response out of a cache.

use super::Inference;
use super::head::Cell;
use crate::formats::column::{Column, Field, Place, Zone};
use crate::formats::{cache_status, kinds};

/// Where the combined format has the agent.
pub const COMBINED_AGENT: Place = Place::At(Zone::Request, 4);

/// Whether `text` starts as `Mozilla/5.0` or `curl/8` does.
fn is_product(text: &[u8]) -> bool {
    let name = text.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"-_. ".contains(byte)).count();
    let is_other = text.starts_with(b"HTTP/") || kinds::is_request(text) || kinds::is_cache_word(text);
    matches!(text[name..], [b'/' | b'\\', b'0'..=b'9' | b'/', ..]) && text[0].is_ascii_alphabetic() && !is_other
}

impl Inference<'_, '_> {
    pub(super) fn find_clients(&mut self) {
        if !self.dialect.watches_clients {
            return;
        }
        let is_free = |cell: &Cell<'_>| cell.column.is_none() && !cell.is_blank();
        if self.wants(Field::Agent) {
            let cells = &self.head.cells;
            let is_named = |cell: &Cell<'_>| cell.hints.has("agent useragent ua");
            let is_combined =
                |cell: &Cell<'_>| cell.place == COMBINED_AGENT && self.is_common() && self.is_quoted(cell);
            let merit = |cell: &Cell<'_>| {
                let products = cell.share(if is_named(cell) { 0.1 } else { 0.5 }, is_product);
                let browsers = cell.values().filter(|value| value.starts_with(b"Mozilla")).count();
                let is_likely = products.is_some() && (is_named(cell) || browsers > 0) && !cell.hints.has("ch");
                (is_likely || is_combined(cell)).then(|| browsers + usize::from(is_combined(cell)))
            };
            let free = (0..cells.len()).rev().filter(|&index| is_free(&cells[index]));
            let merits = free.filter_map(|index| Some((index, merit(&cells[index])?)));
            if let Some((index, _)) = merits.max_by_key(|(_, merit)| *merit) {
                self.head.assign(index, Field::Agent);
            }
        }
        for (field, words) in [(Field::Cookie, "cookie cookies setcookie"), (Field::Authorization, "authorization")] {
            let is_named = |cell: &&mut Cell<'_>| cell.column.is_none() && cell.hints.has(words);
            for cell in self.head.cells.iter_mut().filter(is_named) {
                cell.column = Some(Column::inferred(field)).filter(|_| !self.dialect.names.is_settled(field));
            }
        }
    }

    /// Whether `cell` and the one before it stand in quotes, as a referer and an agent do.
    fn is_quoted(&self, cell: &Cell<'_>) -> bool {
        let line = self.head.lines[self.head.example];
        let start = cell.texts[self.head.example].and_then(|text| line.element_offset(text.first()?));
        start.is_some_and(|start| line[..start].ends_with(b"\" \""))
            && !cell.is(|text| cache_status::parse(text).is_some() || kinds::is_address(text) || kinds::is_url(text))
    }
}
