//! The ways to cut a line into values.

use super::column::{Place, Zone};
use super::table::Table;
use super::template::Template;
use super::{json, words};

#[derive(Clone)]
pub enum Splitter {
    Words,
    /// The variables of a format, and then words.
    Template(Template),
    Table(Table),
    Json,
}

impl Splitter {
    /// Hands every value of `line` to `take`, with its place and name, and says whether the line fits.
    pub fn split_fully<'a>(&self, line: &'a [u8], take: &mut impl FnMut(Place, &[u8], &'a [u8])) -> bool {
        match self {
            Self::Words => {
                words::split(line, (Zone::Start, 0), true, take);
                true
            }
            Self::Template(template) => {
                template.split(line, take).map(|rest| words::split(rest, (Zone::Start, 0), true, take)).is_some()
            }
            Self::Table(table) => !table.is_filler(line) && table.split(line, usize::MAX, take) > 0,
            Self::Json => json::split(line, true, take).is_some(),
        }
    }

    /// The same, but quicker, since the names of JSON's values are not put together.
    pub fn split_without_names<'a>(&self, line: &'a [u8], take: &mut impl FnMut(Place, &[u8], &'a [u8])) {
        match self {
            Self::Json => _ = json::split(line, false, take),
            _ => _ = self.split_fully(line, take),
        }
    }

    /// The text at `place` of `line`, without the escapes that it needed there.
    pub fn inner_line(&self, line: &[u8], place: Place) -> Option<Vec<u8>> {
        let mut found = None;
        let mut take = |own, _: &[u8], text| found = if own == place { Some(text) } else { found };
        let mut text = match self {
            Self::Table(table) => {
                table.split(line, usize::MAX, &mut take);
                String::from_utf8_lossy(found?).replace("\"\"", "\"").into_bytes()
            }
            _ => json::split(line, false, &mut take).and(found).and_then(json::unescaped)?,
        };
        text.truncate(text.trim_ascii_end().len());
        Some(text)
    }
}
