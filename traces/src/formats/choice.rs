//! Which lines are a client's requests, and which are left out.

use super::Flaw;
use super::column::Place;
use super::numbers::whole;

pub const NOT_CHOSEN: Flaw = Flaw::NoRequest("option `only` leaves it out");
pub const OTHER_VIEW: Flaw = Flaw::NoRequest("it is a second view of a request that another line has");

/// A line's [`Verdicts`] have room for this many.
const MOST_FIELDS: usize = 32;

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
        if all.len() > MOST_FIELDS {
            return Err(format!("option `only` names more than the limit of {MOST_FIELDS} fields"));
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
}

/// A line that passes all the tests is left out for the reason.
#[derive(Clone)]
pub struct Exclusion {
    pub tests: Vec<Test>,
    pub reason: Flaw,
}

/// Which of the tests of some exclusions a line passes, by its values so far.
pub struct Verdicts<'e> {
    exclusions: &'e [Exclusion],
    /// A bit for each test.
    passed: u64,
}

impl<'e> Verdicts<'e> {
    pub fn new(exclusions: &'e [Exclusion]) -> Self {
        let tests = exclusions.iter().flat_map(|own| &own.tests).enumerate();
        Self { exclusions, passed: tests.fold(0, |all, (bit, test)| all | u64::from(test.passes(b"")) << bit) }
    }

    #[inline]
    pub fn see(&mut self, place: Place, text: &[u8]) {
        let mut bit = 1;
        for exclusion in self.exclusions {
            for test in &exclusion.tests {
                if test.place == place {
                    self.passed = if test.passes(text) { self.passed | bit } else { self.passed & !bit };
                }
                bit <<= 1;
            }
        }
    }

    /// The reason why the line is left out, if it is.
    pub fn reason(mut self) -> Option<Flaw> {
        let covers = |exclusion: &&Exclusion| {
            let is_covered = self.passed.trailing_ones() as usize >= exclusion.tests.len();
            self.passed >>= exclusion.tests.len();
            is_covered
        };
        self.exclusions.iter().find(covers).map(|exclusion| exclusion.reason)
    }
}
