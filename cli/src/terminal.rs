//! What people read in a terminal. Colour follows `NO_COLOR`, and is off in a pipe.

use std::io::{self, ErrorKind, Write};

use anstyle::{AnsiColor, Style};
use cacheplan_api::internal::views::View;
pub use cacheplan_api::scenario::human::{self, Table, safe};
use cacheplan_api::{Error, Remarks, Result};
use miette::{Diagnostic, GraphicalReportHandler, GraphicalTheme};
use serde_json::Value;

use crate::flags::with_flags;

/// So many rows of a table are shown, unless all are asked for.
const MOST_ROWS: usize = 60;
/// Sentences wrap at this many characters.
const LINE_WIDTH: usize = 100;
const BOLD: Style = Style::new().bold();

/// `text`, made [`safe`], in bold.
pub fn strong(text: &str) -> String {
    format!("{BOLD}{}{BOLD:#}", safe(text))
}

/// `text`, made safe, in lines. A number stays with its unit.
pub fn wrapped(text: &str) -> String {
    let (mut lines, mut may_break) = (vec![String::new()], false);
    for word in safe(text).split_whitespace() {
        let last = lines.len() - 1;
        if may_break && lines[last].chars().count() + 1 + word.chars().count() > LINE_WIDTH {
            lines.push(word.to_owned());
        } else {
            lines[last] = format!("{} {word}", lines[last]).trim_start().to_owned();
        }
        may_break = !word.ends_with(|last: char| last.is_ascii_digit());
    }
    lines.join("\n")
}

/// `table` under a bold header.
pub fn columns(table: &Table) -> String {
    let text = table.to_string();
    let (header, rows) = text.split_at(text.find('\n').unwrap_or(text.len()));
    strong(header) + rows
}

/// The answer, its remarks, and then its tables.
pub fn render(view: &View, shows_all: bool) -> String {
    let opening = [strong(&view.answer)].into_iter().chain(view.remarks.iter().map(|remark| wrapped(remark)));
    let tables = view.tables.iter().map(|(_, table)| match table.rows.len().checked_sub(MOST_ROWS) {
        Some(hidden @ 1..) if !shows_all => {
            let first = Table { rows: table.rows[..MOST_ROWS].to_vec(), ..table.clone() };
            format!("{}\n… and {hidden} more; --all lists them", columns(&first))
        }
        _ => columns(table),
    });
    [opening.collect::<Vec<_>>().join("\n")].into_iter().chain(tables).collect::<Vec<_>>().join("\n\n")
}

/// Prints `text` and a newline on standard output.
pub fn print(text: impl AsRef<str>) -> Result<()> {
    unless_reader_left(writeln!(anstream::stdout().lock(), "{}", text.as_ref()), ()).map_err(stdout_failure)
}

/// Prints `text` and a newline on standard error.
pub fn print_aside(text: &str) {
    // With standard error closed there is nowhere left to complain.
    let _ = writeln!(anstream::stderr().lock(), "{text}");
}

/// Prints one JSON object on standard output.
pub fn print_json(value: &impl serde::Serialize) -> Result<()> {
    let mut object =
        serde_json::to_value(value).map_err(|error| Error::input(format!("cannot write JSON: {error}")))?;
    for warning in object.get_mut("warnings").and_then(Value::as_array_mut).into_iter().flatten() {
        if let Value::String(text) = warning {
            *text = with_flags(text);
        }
    }
    stream_json(&object)
}

/// The same for a `value` whose warnings name flags already, with no copy of it in memory.
pub fn stream_json(value: &impl serde::Serialize) -> Result<()> {
    let mut stdout = io::BufWriter::new(io::stdout().lock());
    let written = serde_json::to_writer_pretty(&mut stdout, value).map_err(io::Error::from);
    unless_reader_left(written.and_then(|()| writeln!(stdout)).and_then(|()| stdout.flush()), ())
        .map_err(stdout_failure)
}

/// A reader that leaves, as `head` does, is no failure: the command goes on to its files and its exit status.
fn unless_reader_left<T>(written: io::Result<T>, instead: T) -> io::Result<T> {
    match written {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(instead),
        written => written,
    }
}

pub fn stdout_failure(error: io::Error) -> Error {
    Error::io("cannot write to standard output", &error)
}

/// Standard output, which drops what it is given once its reader has left.
pub struct StandardOutput;

impl Write for StandardOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_reader_left(io::stdout().write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        unless_reader_left(io::stdout().flush(), ())
    }
}

/// The notes of a result, which are printed when this is dropped.
#[must_use = "the notes belong after the answer"]
pub struct Notes<'a>(&'a [String]);

impl Drop for Notes<'_> {
    fn drop(&mut self) {
        self.0.iter().for_each(note);
    }
}

/// Prints the warnings, made [`safe`], on standard error. Only they make an answer doubtful, so the notes wait for it.
pub fn print_remarks(remarks: &Remarks) -> Notes<'_> {
    remarks.warnings.iter().for_each(|warning| print_labelled("warning", AnsiColor::Yellow, &safe(&warning.message)));
    Notes(&remarks.notes)
}

/// Prints a remark, made [`safe`], on standard error.
pub fn note(message: impl AsRef<str>) {
    print_labelled("note", AnsiColor::Cyan, &safe(message.as_ref()));
}

/// Prints `failure`, and the line of the file that it points at.
pub fn print_failure(failure: &Error) {
    let mut lines = vec![safe(&failure.to_string())];
    let mut theme = GraphicalTheme::none();
    theme.characters.error.clear();
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_context_lines(1);
    let mut rendered = String::new();
    if failure.source_code().is_some() && handler.render_report(&mut rendered, failure).is_ok() {
        lines.extend(rendered.lines().skip_while(|line| !line.trim_start().starts_with(",-")).map(safe));
    }
    print_labelled("error", AnsiColor::Red, lines.join("\n").trim_end());
}

fn print_labelled(label: &str, colour: AnsiColor, text: &str) {
    let style = colour.on_default().bold();
    print_aside(&format!("{style}{label}:{style:#} {}", with_flags(text)));
}
