//! Why a call gave no result.

use std::fmt::Display;
use std::io;

use miette::{Diagnostic, LabeledSpan, SourceCode};

/// The result of a call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A scenario, log or option makes no sense, or is past a limit.
    Input,
    /// The system could not read or write a file.
    Io(io::ErrorKind),
    /// The GPU that was asked for is missing, or failed.
    Device,
    /// The caller asked for the work to stop.
    Stopped,
}

/// What is wrong, and where. As a [`miette::Diagnostic`] it also shows a scenario's line.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    located: Option<cacheplan_scenario::Error>,
}

impl Error {
    /// An error of this `kind`.
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string(), located: None }
    }

    /// An error of the kind [`ErrorKind::Input`].
    pub fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// The system's `cause`, after what was `tried`: `cannot write plan.toml`.
    pub fn io(tried: impl Display, cause: &io::Error) -> Self {
        Self::new(ErrorKind::Io(cause.kind()), format_args!("{tried}: {cause}"))
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The same error, with `context` in front.
    pub(crate) fn within(self, context: impl Display) -> Self {
        Self { message: format!("{context}: {}", self.message), ..self }
    }
}

/// Returns an error of the kind [`ErrorKind::Input`].
macro_rules! refuse {
    ($($message:tt)+) => {
        return Err($crate::error::Error::input(format_args!($($message)+)))
    };
}
pub(crate) use refuse;

impl From<cacheplan_scenario::Error> for Error {
    fn from(error: cacheplan_scenario::Error) -> Self {
        Self { kind: ErrorKind::Input, message: error.to_string(), located: Some(error) }
    }
}

impl From<cacheplan_solver_core::Error> for Error {
    fn from(error: cacheplan_solver_core::Error) -> Self {
        Self::input(error)
    }
}

impl From<cacheplan_traces::Error> for Error {
    fn from(error: cacheplan_traces::Error) -> Self {
        match &error {
            cacheplan_traces::Error::Io { cause, .. } => Self::new(ErrorKind::Io(cause.kind()), &error),
            cacheplan_traces::Error::Cancelled => Self::new(ErrorKind::Stopped, error),
            _ => Self::input(error),
        }
    }
}

impl Diagnostic for Error {
    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.located.as_ref()?.source_code()
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        self.located.as_ref()?.labels()
    }
}
