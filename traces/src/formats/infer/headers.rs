//! Finds the `Range` and `Cache-Control` headers, and a query that stands apart.

use super::Inference;
use super::head::NEARLY_ALL;
use crate::formats::column::Field;
use crate::formats::kinds;
use crate::formats::ranges::{CacheControl, Range};

impl Inference<'_, '_> {
    pub(super) fn find_headers(&mut self) {
        if self.wants(Field::Range)
            && let Some(index) = self.head.likeliest(Field::Range, Range::is_header)
        {
            self.head.assign(index, Field::Range);
        }
        // A request's header has `no-cache` or `max-age=0`, and never a lifetime.
        let has_lifetime = |value: &[u8]| CacheControl::parse(value).is_some_and(|header| header.lifetime > Some(0.0));
        if self.wants(Field::Lifetime)
            && let Some(index) = self.head.likeliest(Field::Lifetime, |value| CacheControl::parse(value).is_some())
            && self.head.cells[index].values().any(has_lifetime)
        {
            self.head.assign(index, Field::Lifetime);
        }
        let is_query = |value: &[u8]| value.contains(&b'=') && !value.contains(&b' ') && !kinds::is_url(value);
        if self.wants(Field::Query)
            && !self.head.has(Field::Request)
            && !self.is_trace
            && let Some(url) = self.head.best(Field::Url)
            && !self.head.cells[url].values().any(|url| url.contains(&b'?'))
            && let Some(index) = self.head.likeliest(Field::Query, is_query)
        {
            let cell = &self.head.cells[index];
            if self.head.beside(url, 1) == Some(index)
                || cell.hints.has("query args qs")
                || cell.is(|value| value[0] == b'?')
            {
                self.head.assign(index, Field::Query);
            } else if cell.name.is_empty() && cell.presence() < NEARLY_ALL {
                self.warnings.push(format!(
                    "{} may be the URL's query, and is not used: if it is, give option `column` query={}",
                    cell.label(),
                    cell.selector()
                ));
            }
        }
    }
}
