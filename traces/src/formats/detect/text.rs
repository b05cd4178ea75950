//! Finds the format of lines of text: their prefix, and then the user's format, a vendor's or plain words.

use std::sync::LazyLock;

use super::{Detector, Found, NO_TIME, mentions_request, spread};
use crate::error::shown;
use crate::formats::column::Field;
use crate::formats::fields::is_nothing;
use crate::formats::infer::{Failure, NO_URL};
use crate::formats::layout::Shortcut;
use crate::formats::prefix::Prefixes;
use crate::formats::splitter::Splitter;
use crate::formats::table::Table;
use crate::formats::template::Template;
use crate::formats::vendors::{LINE_FORMATS, LineFormat};
use crate::formats::{Layout, kinds, names, numbers, time};

static VENDORS: LazyLock<Vec<(&LineFormat, Template)>> = LazyLock::new(|| {
    LINE_FORMATS.iter().filter_map(|vendor| Some((vendor, Template::new(vendor.format, None).ok()?))).collect()
});

impl Detector<'_> {
    pub(super) fn of_text(&self, lines: &[&[u8]]) -> Result<Found, Failure> {
        // A server's other messages are left out, where there are requests to go by.
        let is_request =
            |line: &&[u8]| mentions_request(line) && memchr::memmem::find(line, b", request: \"").is_none();
        let requests: Vec<&[u8]> = lines.iter().copied().filter(is_request).collect();
        let is_trace = spread(lines).all(|line| line.len() < 80 && !line.contains(&b'"'));
        let lines = if requests.is_empty() || is_trace { lines } else { &requests };
        let prefixes = self.prefixes(lines);
        let stripped: Vec<&[u8]> = lines.iter().map(|line| prefixes.strip(line).1).collect();
        let mut found = self.of_bare_text(&stripped)?;
        found.layout.prefixes = prefixes;
        if let Some(line) = lines
            .iter()
            .zip(&stripped)
            .find(|(line, rest)| rest.len() < line.len())
            .map(|(line, rest)| &line[..line.len() - rest.len()])
        {
            found.explanation.passed_over.push(format!("a prefix such as `{}`", shown(line.trim_ascii_end())));
        }
        if !found.layout.has_time
            && !lines.iter().any(|line| prefixes.strip(line).0.time.is_some())
            && !self.dialect.names.is_settled(Field::Time)
        {
            found.warnings.push(NO_TIME.into());
        }
        Ok(found)
    }

    /// The prefixes that most of `lines` have.
    fn prefixes(&self, lines: &[&[u8]]) -> Prefixes {
        let most =
            |test: &dyn Fn(&[u8]) -> bool| 2 * spread(lines).filter(|line| test(line)).count() > spread(lines).count();
        if let Some((template, _)) = &self.dialect.template
            && most(&|line| self.fits(template, line))
        {
            return Prefixes::None;
        }
        // A time that stands first is the line's own, unless the line has another.
        let has_two_times = |line: &[u8]| {
            let (rest, mut has_time) = (Prefixes::HeadersAndTimes.strip(line).1, false);
            let is_time = |text: &[u8]| {
                kinds::is_written_time(text)
                    || time::epoch(text).is_some_and(|time| kinds::CLOCK.contains(&time) && text.contains(&b'.'))
            };
            Splitter::Words.split_fully(rest, &mut |_, _, text| has_time |= is_time(text));
            rest.len() < Prefixes::Headers.strip(line).1.len() && has_time
        };
        if most(&has_two_times) {
            Prefixes::HeadersAndTimes
        } else if most(&|line| Prefixes::Headers.strip(line).1.len() < line.len()) {
            Prefixes::Headers
        } else {
            Prefixes::None
        }
    }

    /// Whether `line` has the text of `template`, and each variable that is used a value of its kind.
    fn fits(&self, template: &Template, line: &[u8]) -> bool {
        let (clock, mut is_sound) = (self.dialect.clock(), true);
        let mut check = |_, name: &[u8], value: &[u8]| {
            let field = match names::usual(name) {
                _ if name.starts_with(b"_") || !is_sound || is_nothing(value) => return,
                Some(Field::Host | Field::Service | Field::Cache) => return is_sound = !value.contains(&b' '),
                Some(field) => field,
                None if name.ends_with(b"_ms") => {
                    return is_sound = numbers::whole(value.strip_prefix(b"+").unwrap_or(value)).is_some();
                }
                None => return,
            };
            is_sound = kinds::fits(field, value, &clock);
        };
        template.split(line, &mut check).is_some() && is_sound
    }

    /// Of lines with no prefix.
    fn of_bare_text(&self, lines: &[&[u8]]) -> Result<Found, Failure> {
        let layout = |name, splitter| Layout::new(name, splitter, self.dialect);
        if let Some((template, text)) = &self.dialect.template {
            return self.of_given_format(template, text, lines);
        }
        for (vendor, template) in VENDORS.iter() {
            if 2 * spread(lines).filter(|line| self.fits(template, line)).count() > spread(lines).count() {
                match self.infer(layout(vendor.name, Splitter::Template(template.clone())), lines, Some(vendor.format))
                {
                    Err(Failure::Lacks(_)) => {}
                    outcome => return outcome,
                }
            }
        }
        let tables = Table::without_header(lines).map(|table| layout("columns with no header", Splitter::Table(table)));
        let attempts = tables
            .chain([layout("inferred from its values", Splitter::Words)])
            .map(|layout| self.infer(layout, lines, None));
        // The reading that finds the most fields wins, and the first among equals.
        let merit = |attempt: &Result<Found, Failure>| match attempt {
            Ok(found) => 3 + found.fields.len(),
            Err(Failure::Asks(_)) => 2,
            Err(Failure::Lacks(problem)) => usize::from(*problem != NO_URL),
        };
        let found = attempts
            .reduce(|best, next| if merit(&next) > merit(&best) { next } else { best })
            .unwrap_or(Err(Failure::Lacks(NO_URL)))?;
        // Any text has a path and a number in it somewhere.
        let has = |field| found.fields.contains(&field);
        let is_log = has(Field::Status)
            || found.layout.shortcut == Shortcut::Triple
            || (has(Field::Time) && found.warnings.is_empty());
        if is_log || !self.is_strict && (has(Field::Time) || !self.dialect.names.given.is_empty()) {
            Ok(found)
        } else {
            Err(Failure::Lacks(NO_URL))
        }
    }

    /// Of lines in the user's `template`, which was typed as `text`.
    fn of_given_format(&self, template: &Template, text: &str, lines: &[&[u8]]) -> Result<Found, Failure> {
        const MISFIT: &str = "it does not fit option `log_format`";
        let names_target = |name: &str| matches!(names::usual(name.as_bytes()), Some(Field::Url | Field::Request));
        let layout = Layout::new("the given log format", Splitter::Template(template.clone()), self.dialect);
        let problem = if !template.names().any(names_target) && self.dialect.names.given.is_empty() {
            "option `log_format` needs $request, $request_uri or $uri (%r or %U)".into()
        } else if !lines.iter().any(|line| template.split(line, &mut |_, _, _| ()).is_some()) {
            format!("{MISFIT}, because it lacks some of the format's text")
        } else {
            match self.infer(layout, lines, Some(text)) {
                Ok(found) => return Ok(Found { misfit: Some(MISFIT), ..found }),
                Err(Failure::Asks(problem)) => problem,
                Err(Failure::Lacks(NO_URL)) => format!("{MISFIT}, because its request is not where the format has it"),
                Err(_) => {
                    "option `log_format` needs $body_bytes_sent or $bytes_sent (%b), or else option `assume_size`"
                        .into()
                }
            }
        };
        Err(Failure::Asks(problem))
    }
}
