//! Finds what each request asked for.

use super::head::Cell;
use super::{Inference, two_candidates};
use crate::formats::column::Field;
use crate::formats::names::is_vague_url;
use crate::formats::numbers::whole;
use crate::formats::{domain, kinds};

impl Inference<'_, '_> {
    pub(super) fn find_target(&mut self) {
        let head = &self.head;
        let is_request = |cell: &Cell<'_>| cell.is(kinds::is_request);
        // A column named for the URL may hold the whole request.
        let misnamed = head.best(Field::Url).filter(|&index| is_request(&head.cells[index]));
        if let Some(index) = misnamed
            .or_else(|| head.likeliest(Field::Request, kinds::is_request).filter(|_| self.wants(Field::Request)))
        {
            self.head.assign(index, Field::Request);
        }
        if self.wants(Field::Method)
            && !self.head.has(Field::Request)
            && let Some(index) = self.head.likeliest(Field::Method, kinds::is_method)
        {
            self.head.assign(index, Field::Method);
        }
        if self.dialect.names.is_settled(Field::Url) {
            return;
        }
        let head = &self.head;
        let is_vague = |index: usize| is_vague_url(&head.cells[index].name) && !head.cells[index].is(kinds::is_url);
        let named = head.best(Field::Url);
        if head.cell(Field::Request).is_some_and(|cell| !cell.is_blank()) {
            if named.is_some_and(is_vague) {
                self.head.clear(Field::Url);
            }
        } else if named.is_none_or(is_vague) {
            self.find_url(named);
        }
    }

    /// Looks for URLs, which beat the `vague`ly named column if there is one.
    fn find_url(&mut self, vague: Option<usize>) {
        let head = &self.head;
        let after_method = head.best(Field::Method).and_then(|method| head.beside(method, 1));
        let is_unnamed_path = |&index: &usize| {
            let cell = &head.cells[index];
            cell.name.is_empty()
                && cell.column.is_none()
                && !cell.is(domain::is_domain)
                && !cell.is(kinds::is_address)
                && cell
                    .share(0.5, |value| value.contains(&b'/') && !value.contains(&b' ') && !value.starts_with(b"HTTP"))
                    .is_some()
        };
        let is_on_most = |index: &usize| vague.is_none() || head.cells[*index].presence() > 0.5;
        // A referer is a URL too, but seldom a bare path, and is often missing.
        let path = head.likeliest(Field::Url, kinds::is_path).filter(|&index| head.cells[index].distinct() > 1);
        let url = after_method.filter(is_unnamed_path).or(path).or_else(|| head.likeliest(Field::Url, kinds::is_url));
        if let Some(index) = url.filter(is_on_most) {
            let (own, is_path) = (&head.cells[index], head.cells[index].is(kinds::is_path));
            let is_rival = |cell: &Cell<'_>| {
                cell.presence() >= 0.9 * own.presence()
                    && !cell.repeats(own)
                    && cell.distinct() > 1
                    && cell.is(if is_path { kinds::is_path } else { kinds::is_url })
                    && cell.distinct() != own.distinct()
            };
            if let Some((_, rival)) =
                head.free_for(Field::Url).find(|(_, cell)| is_rival(cell)).filter(|_| url != after_method)
            {
                self.warnings.push(two_candidates("URL", Field::Url, own, rival));
            }
            self.head.assign(index, Field::Url);
        } else if vague.is_none() {
            self.find_trace_id();
        }
    }

    /// With no names and nothing of HTTP, a line is `time id size`.
    fn find_trace_id(&mut self) {
        let cells = &self.head.cells;
        let is_plain = |cell: &Cell<'_>| cell.name.is_empty() && cell.position.is_some();
        let is_time = |cell: &Cell<'_>| {
            cell.holds(Field::Time) || cell.share(0.5, |value| self.clock.parse(value).is_ok()).is_some()
        };
        let is_number = |cell: &Cell<'_>| cell.share(0.5, |value| whole(value).is_some()).is_some();
        if let [time, id, rest @ ..] = &cells[..]
            && is_plain(time)
            && is_plain(id)
            && is_time(time)
            && id.column.is_none()
            && (rest.first().is_some_and(is_number)
                || self.dialect.names.is_settled(Field::Size)
                || (rest.is_empty() && self.dialect.assumed_size.is_some()))
        {
            self.head.assign(1, Field::Url);
            self.is_trace = true;
        }
    }
}
