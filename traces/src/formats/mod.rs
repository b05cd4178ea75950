//! The log formats: from a line to an [`Entry`].
//!
//! A [`Splitter`](splitter::Splitter) cuts a line into values, each at a place. [`detect`] chooses
//! one for a file, and [`infer`] maps the places to fields. Together they are a [`Layout`].
//! A vendor's format is a row in [`vendors`], and a usual name one in [`names`].

mod cache_status;
mod choice;
mod client;
mod column;
mod common;
mod detect;
mod domain;
mod entry;
pub mod envelopes;
mod explain;
mod fields;
mod infer;
mod json;
mod kinds;
mod layout;
mod months;
mod names;
mod numbers;
pub mod oracle;
mod percent;
mod prefix;
pub mod ranges;
mod search;
mod splitter;
mod table;
mod target;
mod template;
mod time;
mod triple;
mod variants;
mod vendors;
mod words;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use choice::Wanted;
pub use client::{CRAWLER_WORDS, Client};
use column::Field;
pub use detect::{Optional, detect};
pub use entry::{Entry, Extras};
pub use explain::{Explanation, LabelledValue, Pin};
use fields::Values;
pub use layout::Layout;
use memchr::memchr;
use names::Names;
use template::Template;
use time::Clock;

use crate::{Error, ReadOptions, limits};

/// Why a line gives no request. A reason continues the words "skipped because".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// A header, a comment or a blank line.
    NotData,
    /// A sound line that is about something else.
    NoRequest(&'static str),
    /// A line that breaks the format.
    Damaged(&'static str),
}

/// [`ReadOptions`], checked and made ready.
pub struct Dialect {
    /// The user's format, and its text.
    template: Option<(Template, String)>,
    names: Names,
    time_format: Option<String>,
    assumed_size: Option<u64>,
    /// Whether a line has needed that size.
    lacked_size: AtomicBool,
    watches_nodes: bool,
    watches_clients: bool,
    /// The lines that the user chose, and whether any other has been met.
    wanted: Vec<Wanted>,
    met_unwanted: AtomicBool,
}

impl Dialect {
    pub fn new(options: &ReadOptions) -> Result<Self, Error> {
        let mut names = Names::new(&options.columns).map_err(Error::Request)?;
        if !options.watches_clients {
            names.usual.retain(|_, column| !Field::OF_CLIENTS.contains(&column.field));
        }
        if options.request_share.is_some() {
            if names.given.iter().any(|given| given.column.field == Field::SampleInterval) {
                let problem = "option `request_share` and option `column` sample_interval say the same: give one";
                return Err(Error::Request(problem.into()));
            }
            names.settle(Field::SampleInterval);
        }
        let mut time_format = options.time_format.clone();
        let parse = |text: &String| {
            let format = match percent::translate(text).transpose()? {
                Some(translation) => {
                    time_format = time_format.take().or(translation.time_pattern);
                    translation.format
                }
                None => template::format_of_directive(text),
            };
            Ok((Template::new(&format, time_format.as_deref())?, text.clone()))
        };
        let template = options.log_format.as_ref().map(parse).transpose();
        let template = template.map_err(|problem: String| Error::Request(format!("the log format {problem}")))?;
        let assumed_size = options.assumed_size.map(|size| size.min(limits::OBJECT_BYTES));
        Ok(Self {
            template,
            names,
            time_format,
            assumed_size,
            lacked_size: AtomicBool::new(false),
            watches_nodes: options.watches_nodes,
            watches_clients: options.watches_clients,
            wanted: Wanted::all(&options.only).map_err(Error::Request)?,
            met_unwanted: AtomicBool::new(false),
        })
    }

    /// Whether to find a machine's name in the lines. That slows their reading, so it is done only when asked.
    fn looks_for_node(&self) -> bool {
        self.watches_nodes && !self.is_node_given()
    }

    /// Whether the user has said where that is, or that it is nowhere.
    pub fn is_node_given(&self) -> bool {
        self.names.is_settled(column::Field::Node)
    }

    /// The names of the fields about clients that the user has placed, and that are not looked for.
    pub fn unused_client_fields(&self) -> impl Iterator<Item = &'static str> {
        let is_unused = |field: &Field| !self.watches_clients && self.names.is_settled(*field);
        Field::OF_CLIENTS.into_iter().filter(is_unused).map(Field::name)
    }

    /// Whether the user chose some lines, and every line so far was one of them.
    pub fn is_choice_unused(&self) -> bool {
        self.wanted.iter().any(|wanted| !wanted.is_any()) && !self.met_unwanted.load(Relaxed)
    }

    /// Whether a size was given for the lines that have none, and every line so far had one.
    pub fn is_assumed_size_unused(&self) -> bool {
        self.assumed_size.is_some() && !self.lacked_size.load(Relaxed)
    }

    /// The size to assume for a line with these `values`.
    fn assumed_size(&self, values: &Values<'_, '_>) -> Option<u64> {
        let size = self.assumed_size?;
        if !values.is_logged(Field::Size) && !values.is_logged(Field::ObjectSize) {
            raise(&self.lacked_size);
        }
        Some(size)
    }

    fn clock(&self) -> Clock<'_> {
        Clock::new(self.time_format.as_deref())
    }
}

/// Sets `flag`. Reading first keeps the threads from taking its cache line from each other.
#[inline]
pub(crate) fn raise(flag: &AtomicBool) {
    if !flag.load(Relaxed) {
        flag.store(true, Relaxed);
    }
}

/// The first line of `text` without its line feed, and the rest.
#[inline]
fn first_line(text: &[u8]) -> (&[u8], &[u8]) {
    memchr(b'\n', text).map_or((text, &[]), |end| (&text[..end], &text[end + 1..]))
}

/// `line` without its carriage return, or `None` if it is blank.
#[inline]
fn content(line: &[u8]) -> Option<&[u8]> {
    // Files that were joined keep their byte-order marks, and DOS ends a file with 0x1A.
    let line = line.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(line);
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    (!matches!(line.trim_ascii_start(), [] | [0x1A])).then_some(line)
}
