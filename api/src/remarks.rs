//! What the reader of a result should know.

use serde::Serialize;

/// What a warning is about. The kinds are in the order of what they can cost the answer, the most first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningKind {
    /// A log may have been misread, or part of it left out, so any figure may be wrong.
    Log,
    /// A real server, machine or network will not do what the result takes it to.
    Deployment,
    /// The result goes beyond what the logs show.
    Extrapolated,
    /// The model or the simulation is rough in this case.
    Approximate,
    /// Something that was given has no effect, or was done another way.
    NoEffect,
}

/// Something that may make a result wrong.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// What it is about.
    pub kind: WarningKind,
    /// One sentence. It may hold a log's text, so escape it for wherever it is shown.
    pub message: String,
}

/// The warnings and notes that come with a result. A call prints nothing itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Remarks {
    /// What may make the result wrong, in the order of their kinds.
    pub warnings: Vec<Warning>,
    /// How the result was reached.
    pub notes: Vec<String>,
}

impl Remarks {
    /// Adds the `messages` that are new.
    #[doc(hidden)]
    pub fn warn(&mut self, kind: WarningKind, messages: impl IntoIterator<Item = impl Into<String>>) {
        for message in messages {
            let warning = Warning { kind, message: message.into() };
            if !self.warnings.contains(&warning) {
                self.warnings.insert(self.warnings.partition_point(|known| known.kind <= kind), warning);
            }
        }
    }

    /// Adds the warnings and notes of `other`.
    pub(crate) fn add(&mut self, other: Self) {
        other.warnings.into_iter().for_each(|warning| self.warn(warning.kind, [warning.message]));
        self.notes.extend(other.notes);
    }

    pub(crate) fn messages(&self) -> Vec<String> {
        self.warnings.iter().map(|warning| warning.message.clone()).collect()
    }
}
