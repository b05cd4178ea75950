//! What a reading met, beside the requests.

/// Examples kept of each kind of skipped line.
const EXAMPLES: usize = 3;

/// A line that gave no request.
#[derive(Clone, Debug, PartialEq, Eq)]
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

/// The counts of a reading so far.
#[derive(Clone, Debug, Default, PartialEq)]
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
    /// The requests whose delay is the origin's own.
    pub(crate) upstream_times: u64,
}

impl Summary {
    pub(super) fn wants_example(&self, is_damaged: bool) -> bool {
        self.examples.iter().filter(|example| example.is_damaged == is_damaged).count() < EXAMPLES
    }

    /// Adds the counts and examples of `part`.
    pub(super) fn add(&mut self, part: Self) {
        self.files += part.files;
        self.lines += part.lines;
        self.requests += part.requests;
        self.cacheable_requests += part.cacheable_requests;
        self.skipped += part.skipped;
        self.damaged += part.damaged;
        self.upstream_times += part.upstream_times;
        for example in part.examples {
            if self.wants_example(example.is_damaged) {
                self.examples.push(example);
            }
        }
        extend_without_repeats(&mut self.formats, part.formats);
        part.warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    /// Adds a warning, unless it is there already or a directory has given a screenful.
    pub(crate) fn warn(&mut self, warning: String) {
        const MOST: usize = 20;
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
