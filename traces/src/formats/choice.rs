//! Which lines are a client's requests, and which are left out.

use memchr::memmem;

use super::Flaw;
use super::column::Place;
use super::numbers::whole;
use super::splitter::Splitter;

pub const NOT_CHOSEN: Flaw = Flaw::NoRequest("option `only` leaves it out");
pub const OTHER_VIEW: Flaw = Flaw::NoRequest("it is a second view of a request that another line has");

/// The option `only` for one field, as typed: `FIELD=VALUE` or `FIELD!=VALUE`.
pub struct Wanted {
    pub name: String,
    pub is_negated: bool,
    /// Any of them will do.
    pub values: Vec<Vec<u8>>,
}

impl Wanted {
    pub fn all(conditions: &[String]) -> Result<Vec<Self>, String> {
        let mut all: Vec<Self> = Vec::new();
        for text in conditions.iter().flat_map(|list| list.split(',')) {
            let misfit = || format!("option `only` must be FIELD=VALUE or FIELD!=VALUE, but is `{text}`");
            let (name, value) = text.split_once('=').ok_or_else(misfit)?;
            let (name, is_negated) = name.strip_suffix('!').map_or((name, false), |name| (name, true));
            let (name, value) = (name.trim(), value.trim().as_bytes().to_vec());
            match all.iter_mut().find(|own| own.name == name && own.is_negated == is_negated) {
                _ if name.is_empty() => return Err(misfit()),
                Some(own) => own.values.push(value),
                None => all.push(Self { name: name.to_owned(), is_negated, values: vec![value] }),
            }
        }
        Ok(all)
    }

    /// Whether it says outright that every line is wanted.
    pub fn is_any(&self) -> bool {
        !self.is_negated && self.values.iter().any(|value| value == b"*")
    }
}

/// Whether a line has one of some values at a place or, if it `is_negated`, none of them.
#[derive(Clone)]
pub struct Test {
    pub place: Place,
    /// A `*` at the end of one stands for any text. A line that lacks the place has the empty value.
    pub values: Vec<Vec<u8>>,
    pub is_negated: bool,
}

impl Test {
    pub fn passes(&self, text: &[u8]) -> bool {
        let is = |value: &Vec<u8>| value.strip_suffix(b"*").map_or(text == &value[..], |start| text.starts_with(start));
        // A spreadsheet or a data frame writes 0 as `0.0`.
        let is_whole = |value: &Vec<u8>| text.strip_suffix(b".0") == Some(value) && whole(value).is_some();
        self.values.iter().any(|value| is(value) || is_whole(value)) != self.is_negated
    }

    /// Whether `line` may pass, which is quicker to tell than where its values are.
    fn may_pass(&self, line: &[u8]) -> bool {
        let is_in_line = |value: &Vec<u8>| memmem::find(line, value.strip_suffix(b"*").unwrap_or(value)).is_some();
        self.is_negated || self.values.iter().any(is_in_line)
    }
}

/// A line that passes all the tests is left out for the reason.
#[derive(Clone)]
pub struct Exclusion {
    pub tests: Vec<Test>,
    pub reason: Flaw,
}

impl Exclusion {
    pub fn covers(&self, line: &[u8], splitter: &Splitter) -> bool {
        self.tests.iter().all(|test| test.may_pass(line))
            && self.tests.iter().all(|test| {
                let mut found: &[u8] = b"";
                splitter.split_without_names(line, &mut |place, _, text| {
                    found = if place == test.place { text } else { found };
                });
                test.passes(found)
            })
    }
}
