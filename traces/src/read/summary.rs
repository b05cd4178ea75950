//! What a reading met, beside the requests.

use serde::{Deserialize, Serialize};

use super::night_hours::NightHours;
use crate::formats::Explanation;
use crate::nodes::Writers;

/// The format of a saved sample.
pub(super) const SAMPLE: &str = "sample";
/// Of warnings, of notes and of layouts, a directory may give a screenful.
const MOST: usize = 20;
/// Examples kept of each kind of skipped line.
const EXAMPLES: usize = 3;

/// A line that gave no request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SkippedLine {
    /// The file's name.
    pub file: String,
    /// The line's number, counted from 1.
    pub line: u64,
    /// Why it gave none.
    pub reason: &'static str,
    /// Its start, with control characters escaped.
    pub text: String,
    /// Whether it breaks the format, and is not just a message of another kind or an empty request.
    pub is_damaged: bool,
}

/// One way in which files were read.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FoundFormat {
    /// Its name.
    pub format: &'static str,
    /// The first file that is read so.
    pub file: String,
    /// How many are.
    pub files: u64,
    /// A line of that file, with its fields. It is empty for binary records.
    #[serde(flatten)]
    pub explanation: Explanation,
}

/// The counts of a reading so far.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The files that were read.
    pub files: u64,
    /// The names of their formats, each once.
    pub formats: Vec<&'static str>,
    /// All lines, or binary records, headers and blank lines included.
    pub lines: u64,
    /// The lines that gave a request.
    pub requests: u64,
    /// The requests that a cache could answer.
    pub cacheable_requests: u64,
    /// The lines, other than headers and blank ones, that gave no request.
    pub skipped: u64,
    /// The skipped lines that break their format.
    pub damaged: u64,
    /// The first few skipped lines.
    pub examples: Vec<SkippedLine>,
    /// What may make the result wrong, one sentence each.
    pub warnings: Vec<String>,
    /// What else was done to the logs, or could not be taken from them, one sentence each.
    pub notes: Vec<String>,
    /// The optional fields that the logs have: `host`, `cache status`, `origin time`, `total time`,
    /// `byte range` and `lifetime`.
    pub found: Vec<&'static str>,
    /// Those that they do not have.
    pub lacking: Vec<&'static str>,
    /// The size of a slice, if objects are slices.
    pub slice_bytes: Option<u64>,
    /// The requests whose origin time is the origin's own, and not the whole request's.
    #[serde(skip)]
    pub(crate) upstream_times: u64,
    /// The requests whose lines have a status.
    #[serde(skip)]
    #[doc(hidden)]
    pub with_status: u64,
    #[serde(skip)]
    pub(crate) writers: Writers,
    /// The fingerprint of the keys' salt.
    #[serde(skip)]
    pub(super) salt: Option<u64>,
    /// The entries that say which query parameters the keys leave out.
    #[serde(skip)]
    pub(super) ignore_query: Vec<String>,
    /// How many of the warnings cast no doubt on the requests.
    #[serde(skip)]
    pub(super) harmless_warnings: usize,
    #[serde(skip)]
    pub(super) seen: Seen,
    #[serde(skip)]
    pub(super) totals: Totals,
    #[serde(skip)]
    pub(super) unlogged: Unlogged,
    #[serde(skip)]
    pub(super) night_hours: NightHours,
    #[serde(skip)]
    pub(super) layouts: Vec<FoundFormat>,
}

/// Sums over the cacheable requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Totals {
    pub bytes: u64,
    /// The responses of 206 of which neither the range nor the object's size is known, and their bytes.
    pub blind_ranges: u64,
    pub blind_bytes: u64,
}

/// The requests that sampled logs left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Unlogged {
    pub requests: f64,
    /// The sum over the lines of the squares of theirs, which tells whether all stand for as many.
    pub squares: f64,
}

impl Unlogged {
    pub fn is_empty(&self) -> bool {
        self.requests == 0.0
    }

    /// Adds `each` for so many `logged` requests.
    pub fn add(&mut self, each: f64, logged: u64) {
        self.requests += each * logged as f64;
        self.squares += each * each * logged as f64;
    }
}

/// The optional fields that some request had.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Seen {
    pub hosts: bool,
    pub cache_statuses: bool,
    pub origin_times: bool,
    pub total_times: bool,
    pub ranges: bool,
    pub lifetimes: bool,
    #[serde(default)]
    pub agents: bool,
    #[serde(default)]
    pub cookies: bool,
    /// Whether some had no time, and were numbered instead.
    #[serde(default)]
    pub untimed: bool,
}

impl Seen {
    fn by_name(&mut self) -> [(&'static str, &mut bool); 6] {
        [
            ("host", &mut self.hosts),
            ("cache status", &mut self.cache_statuses),
            ("origin time", &mut self.origin_times),
            ("total time", &mut self.total_times),
            ("byte range", &mut self.ranges),
            ("lifetime", &mut self.lifetimes),
        ]
    }
}

impl Summary {
    /// Whether the keys have a salt that no saved sample needs.
    #[doc(hidden)]
    pub fn is_salted_afresh(&self) -> bool {
        self.salt.is_some() && !self.formats.contains(&SAMPLE)
    }

    /// The query parameters that the keys of `site` leave out.
    #[doc(hidden)]
    pub fn ignored_by(&self, site: &str) -> Vec<String> {
        super::ignored::patterns_of(&self.ignore_query, site).into_iter().map(Into::into).collect()
    }

    /// The share of the requests that were logged: 1, unless the logs are a sample of them. Counts are those of the
    /// logs, and rates are divided by this.
    pub fn request_share(&self) -> f64 {
        let logged = self.requests.max(1) as f64;
        logged / (logged + self.unlogged.requests.max(0.0))
    }

    /// Whether some request showed its agent, under `ReadOptions::watches_clients`.
    #[doc(hidden)]
    pub fn has_agents(&self) -> bool {
        self.seen.agents
    }

    /// The same for a cookie. A place for one that is always empty shows nothing, since many services leave it so.
    #[doc(hidden)]
    pub fn has_cookies(&self) -> bool {
        self.seen.cookies
    }

    /// Whether some requests had no time, and were numbered instead.
    pub(crate) fn lacks_times(&self) -> bool {
        self.seen.untimed
    }

    /// [`found`](Self::found) and [`lacking`](Self::lacking) in one line.
    pub fn fields_line(&self) -> String {
        let listed = |names: &[&str]| if names.is_empty() { "none".into() } else { names.join(", ") };
        format!("optional fields found: {}; lacking: {}", listed(&self.found), listed(&self.lacking))
    }

    pub(super) fn wants_example(&self, is_damaged: bool) -> bool {
        self.examples.iter().filter(|example| example.is_damaged == is_damaged).count() < EXAMPLES
    }

    /// Adds the counts and examples of `part`.
    pub(super) fn add(&mut self, mut part: Self) {
        self.found.clear();
        self.lacking.clear();
        for ((name, is_seen), (_, is_in_part)) in self.seen.by_name().into_iter().zip(part.seen.by_name()) {
            *is_seen |= *is_in_part;
            if *is_seen { &mut self.found } else { &mut self.lacking }.push(name);
        }
        self.seen.agents |= part.seen.agents;
        self.seen.cookies |= part.seen.cookies;
        self.seen.untimed |= part.seen.untimed;
        self.unlogged.requests += part.unlogged.requests;
        self.unlogged.squares += part.unlogged.squares;
        if self.slice_bytes.zip(part.slice_bytes).is_some_and(|(own, other)| own != other) {
            self.warn("a sample and a log have slices of different sizes: give option `slice`".into());
        }
        self.slice_bytes = self.slice_bytes.or(part.slice_bytes);
        extend_without_repeats(&mut self.notes, part.notes);
        self.notes.truncate(MOST);
        self.totals.bytes = self.totals.bytes.saturating_add(part.totals.bytes);
        self.totals.blind_ranges += part.totals.blind_ranges;
        self.totals.blind_bytes = self.totals.blind_bytes.saturating_add(part.totals.blind_bytes);
        for layout in part.layouts {
            let is_same = |known: &&mut FoundFormat| {
                known.format == layout.format && known.explanation.pins == layout.explanation.pins
            };
            match self.layouts.iter_mut().find(is_same) {
                Some(known) => known.files += layout.files,
                None => self.layouts.push(layout),
            }
        }
        self.layouts.truncate(MOST);
        self.files += part.files;
        self.lines += part.lines;
        self.requests += part.requests;
        self.cacheable_requests += part.cacheable_requests;
        self.skipped += part.skipped;
        self.damaged += part.damaged;
        self.upstream_times += part.upstream_times;
        self.with_status += part.with_status;
        self.writers.add(part.writers);
        self.night_hours.add(part.night_hours);
        for example in part.examples {
            if self.wants_example(example.is_damaged) {
                self.examples.push(example);
            }
        }
        extend_without_repeats(&mut self.formats, part.formats);
        part.warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    /// Adds a warning that casts no doubt on the requests.
    pub(super) fn warn_of_needless(&mut self, warning: String) {
        let before = self.warnings.len();
        self.warn(warning);
        self.harmless_warnings += self.warnings.len() - before;
    }

    /// Adds a warning, unless it is there already or a directory has given a screenful.
    pub(crate) fn warn(&mut self, warning: String) {
        match self.warnings.len() {
            ..MOST => extend_without_repeats(&mut self.warnings, vec![warning]),
            MOST => self.warnings.push("further warnings are left out".into()),
            _ => {}
        }
    }
}

fn extend_without_repeats<T: PartialEq>(list: &mut Vec<T>, more: Vec<T>) {
    for item in more {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
