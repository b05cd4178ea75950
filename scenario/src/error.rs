//! An error that points at a place in a file or at an argument.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use miette::{Diagnostic, LabeledSpan, NamedSource, SourceCode};

/// A longer line is not shown under the message.
const LONGEST_SHOWN_LINE: usize = 200;

/// A decoded scenario file.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
}

/// Where a key or value came from.
#[derive(Clone, Debug, Default)]
pub(crate) enum Place {
    /// A default, or a measurement.
    #[default]
    Nowhere,
    /// A file as a whole, or an argument as typed.
    Whole(Arc<str>),
    Span(Arc<Source>, Range<usize>),
}

/// What is wrong with a scenario, and where.
///
/// It displays as `file:line:column: message`. As a [`miette::Diagnostic`] it also shows the line.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    excerpt: Option<Box<(NamedSource<String>, Range<usize>)>>,
}

impl Place {
    /// The comment that follows it on its line, without the `#`.
    pub fn comment(&self) -> Option<&str> {
        let Self::Span(source, span) = self else { return None };
        Some(source.text.get(span.end..)?.lines().next()?.trim_start().strip_prefix('#')?.trim_start())
    }

    pub fn error(&self, problem: impl fmt::Display) -> Error {
        let (source, span) = match self {
            Self::Nowhere => return Error { message: problem.to_string(), excerpt: None },
            Self::Whole(name) => return Error { message: format!("{name}: {problem}"), excerpt: None },
            Self::Span(source, span) => (source, span),
        };
        let text = &source.text;
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |newline| start + newline);
        let line = text[..start].matches('\n').count() + 1;
        let column = text[line_start..start].chars().count() + 1;
        let excerpt = (1..=LONGEST_SHOWN_LINE).contains(&(line_end - line_start)).then(|| {
            let shown = NamedSource::new(&source.name, text[..line_end].to_owned());
            Box::new((shown, start..text.floor_char_boundary(span.end.clamp(start, line_end))))
        });
        Error { message: format!("{}:{line}:{column}: {problem}", source.name), excerpt }
    }
}

impl Diagnostic for Error {
    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.excerpt.as_ref().map(|excerpt| &excerpt.0 as &dyn SourceCode)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let span = self.excerpt.as_ref()?.1.clone();
        Some(Box::new(std::iter::once(LabeledSpan::new_primary_with_span(Some("here".into()), span))))
    }
}

/// The end of a message about an unknown word: the nearest of `known`, or else the first few.
pub(crate) fn suggest(unknown: &str, known: &[&str]) -> String {
    const LONGEST_LIST: usize = 24;
    let unknown = unknown.to_lowercase();
    // Jaro's measure misses a slip of one key in a short word.
    let likeness =
        |word| if strsim::osa_distance(&unknown, word) <= 1 { 1.0 } else { 0.0 } + strsim::jaro_winkler(&unknown, word);
    let scored = known.iter().map(|word| (likeness(word), word));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((score, nearest)) if score > 0.75 => format!("did you mean `{nearest}`?"),
        Some(_) if known.len() > LONGEST_LIST => format!("expected one of {}, …", known[..LONGEST_LIST].join(", ")),
        Some(_) => format!("expected one of {}", known.join(", ")),
        None => "there are none".into(),
    }
}
