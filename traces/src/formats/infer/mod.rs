//! Finds what each place of a line holds, from a file's first lines.
//!
//! What the user gave comes first, then the usual names, then the words in other names. A name is
//! believed only if its values fit. The fields that are still missing are then found by their
//! values alone. Where two readings are likely, one is taken with a warning, or the file is refused.

mod clients;
mod durations;
pub mod head;
mod headers;
pub mod hints;
mod host;
mod named;
pub mod node;
mod objects;
mod sampling;
mod size;
mod status;
mod target;
mod tiers;
mod time;
mod twins;
mod views;

pub use clients::COMBINED_AGENT;
use head::{Cell, Head};

use super::Dialect;
use super::choice::Exclusion;
use super::column::{Field, Place, Zone};
use super::splitter::Splitter;
use super::target::HostIn;
use super::time::Clock;
use super::variants::Variants;
use super::vendors::{NAMED_FORMATS, NamedFormat};

/// Why the first lines could not be read in some way.
pub enum Failure {
    /// It is not of that kind. This continues the words "its header" or "the format".
    Lacks(&'static str),
    /// It is, but the user must say more. This is a whole clause about the file.
    Asks(String),
}

pub const NO_URL: &str = "has no URL or id: name its column with option `column` url=NAME";
pub const NO_SIZE: &str =
    "has no size: name its column with option `column` size=NAME, or give one for all with option `assume_size`";

/// A head whose cells have their columns.
pub struct Inference<'a, 'd> {
    pub head: Head<'a>,
    dialect: &'d Dialect,
    clock: Clock<'d>,
    pub vendor: Option<&'static NamedFormat>,
    pub host_in: HostIn,
    pub exclusions: Vec<Exclusion>,
    pub variants: Variants,
    /// Whether it is `time id size`, with nothing of HTTP.
    is_trace: bool,
    /// What may make the reading wrong.
    pub warnings: Vec<String>,
    /// What could not be used.
    pub notes: Vec<String>,
}

impl<'a, 'd> Inference<'a, 'd> {
    pub fn new(splitter: &Splitter, lines: &[&'a [u8]], dialect: &'d Dialect) -> Result<Self, Failure> {
        let mut found = Self::of_targets(splitter, lines, dialect)?;
        // A server's other messages must not vote on the other fields.
        let target = &found.head.cells[found.target().ok_or(Failure::Lacks(NO_URL))?];
        target.check_single(splitter)?;
        let requests: Vec<&[u8]> = (0..target.texts.len())
            .filter(|&line| target.value(line).is_some())
            .map(|line| found.head.lines[line])
            .collect();
        if (1..found.head.lines.len()).contains(&requests.len()) {
            found = Self::of_targets(splitter, &requests, dialect)?;
        }
        found.check_given()?;
        found.find_time()?;
        found.find_status();
        found.find_cache_status();
        found.find_headers();
        found.find_sample_interval();
        found.find_size()?;
        found.find_host();
        found.find_durations()?;
        found.find_cache_key();
        found.variants = found.find_variants();
        found.exclusions = found.find_exclusions()?;
        found.find_node();
        found.find_clients();
        found.doubt_cache_status();
        found.doubt_misfits();
        Ok(found)
    }

    /// With the columns that names give, and the request or URL.
    fn of_targets(splitter: &Splitter, lines: &[&'a [u8]], dialect: &'d Dialect) -> Result<Self, Failure> {
        let head = Head::new(splitter, lines);
        let has = |name: &&str| head.cells.iter().any(|cell| cell.name.eq_ignore_ascii_case(name));
        let vendor = NAMED_FORMATS.iter().find(|vendor| vendor.signature.iter().all(has));
        let (clock, host_in) = (dialect.clock(), HostIn::Nowhere);
        let (exclusions, variants, is_trace, warnings, notes) = Default::default();
        let mut found = Self { head, dialect, clock, vendor, host_in, exclusions, variants, is_trace, warnings, notes };
        found.take_names();
        found.take_vendors_names();
        found.take_given();
        found.find_target();
        Ok(found)
    }

    /// The cell of the request, or else of the URL.
    fn target(&self) -> Option<usize> {
        let request = self.head.best(Field::Request).filter(|_| !self.dialect.names.is_settled(Field::Url));
        request.filter(|&index| !self.head.cells[index].is_blank()).or(self.head.best(Field::Url)).or(request)
    }

    /// Whether `field` is still to be found.
    fn wants(&self, field: Field) -> bool {
        !self.dialect.names.is_settled(field) && !self.head.has(field)
    }

    /// Which of a cache key and a sample rate the lines seem to have, used or not. If it `knows_usual_names`, those
    /// do not count.
    pub fn fields_by_name(&self, knows_usual_names: bool) -> impl Iterator<Item = Field> {
        let (mut cells, names) = (self.head.cells.iter(), &self.dialect.names);
        let has_key = !names.is_settled(Field::CacheKey) && cells.clone().any(objects::is_named_for_key);
        let is_known = |cell: &Cell<'_>| knows_usual_names && names.get(cell.name.as_bytes()).is_some();
        let is_rate = |cell: &Cell<'_>| cell.holds(Field::SampleInterval) || sampling::speaks_of_sampling(cell);
        let has_rate = self.may_be_sampled() && cells.any(|cell| is_rate(cell) && !is_known(cell));
        has_key.then_some(Field::CacheKey).into_iter().chain(has_rate.then_some(Field::SampleInterval))
    }

    /// Whether the lines start as the common format does: `[time] "request" status size`.
    pub fn is_common(&self) -> bool {
        let is_at = |field, offset| {
            self.head.best(field) == self.head.at(Place::At(Zone::Request, offset)) && self.head.has(field)
        };
        is_at(Field::Request, 0) && is_at(Field::Status, 1) && is_at(Field::Size, 2)
    }
}

/// The warning that `rival` could hold `field` as well as `chosen`.
fn two_candidates(what: &str, field: Field, chosen: &Cell<'_>, rival: &Cell<'_>) -> String {
    format!(
        "the {what} is taken from {}, but could be {}: say which with option `column` {}={}, or ={}",
        chosen.label(),
        rival.label(),
        field.name(),
        chosen.selector(),
        rival.selector()
    )
}
