//! Finds the lines that are a second view of a request: a shield's, a backend's or a Worker's.

use std::collections::{BTreeMap, HashSet};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::head::Cell;
use super::{Failure, Inference};
use crate::error::shown;
use crate::formats::cache_status::flag;
use crate::formats::choice::{Exclusion, NOT_CHOSEN, OTHER_VIEW, Test};
use crate::formats::column::{FIELDS, Field, Place, Zone, name_hash};
use crate::formats::domain::is_among;
use crate::hashed::ByHash;

const NO: &str = "false 0 False FALSE";
const YES: &str = "true 1 True TRUE";
/// Names that say whose view a line is, and the values that they have for a second one.
const FLAGS: [(&str, &str); 6] = [
    ("fastlyisedge isedge", NO),
    ("fastlyisshield isshield isbackgroundfetch reqisbackgroundfetch", YES),
    ("varnishside", "b"),
    ("fastlyffvisitsthisservice visitsthisservice", "1 2 3"),
    ("clientrequestsource", "earlyHintsCache"),
    // Vercel's revalidations in the background.
    ("proxystatuscode", "-1"),
];
/// The names that show a Cloudflare Worker's subrequest, with its values there or, if the flag is set, all the others.
const SUBREQUESTS: [(&str, &str, bool); 3] = [
    ("WorkerSubrequest", YES, false),
    ("ParentRayID", "00 0 null ", true),
    ("ClientRequestSource", "edgeWorker*", false),
];
const INNER_TIERS: &str = "shield parent mid midgress backend origin upstream bereq fetch";
/// Two views of one request start within so many seconds.
const SAME_REQUEST: f64 = 2.0;
/// Fewer lines with a twin may have it by chance.
const ENOUGH_TWINS: usize = 8;

fn test(cell: &Cell<'_>, values: &str, is_negated: bool) -> Test {
    Test { place: cell.place, values: values.split(' ').map(Vec::from).collect(), is_negated }
}

/// Whether `value` in `cell` says that a line is not a client's.
fn is_inner(cell: &Cell<'_>, value: &[u8]) -> bool {
    match flag(value) {
        Some(is_set) => cell.hints.has(if is_set { "shield parent subrequest" } else { "edge" }),
        None if matches!(value, b"127.0.0.1" | b"::1" | b"unix:" | b"b") => true,
        None => value.split(|byte| !byte.is_ascii_alphabetic()).any(|word| is_among(word, INNER_TIERS)),
    }
}

impl<'a> Inference<'a, '_> {
    /// The lines to leave out: those that the user does not want, or else the second views.
    pub(super) fn find_exclusions(&mut self) -> Result<Vec<Exclusion>, Failure> {
        if !self.dialect.wanted.is_empty() {
            return self.unwanted();
        }
        let mut found: Vec<Vec<Test>> = self.by_flags();
        found.truncate(FLAGS.len());
        found.extend(self.by_subrequests());
        if !found.iter().any(|tests| self.passing(tests) > 0) && !self.is_trace {
            found.extend(self.by_twins().map(|test| vec![test]));
        }
        Ok(found.into_iter().map(|tests| Exclusion { tests, reason: OTHER_VIEW }).collect())
    }

    fn unwanted(&self) -> Result<Vec<Exclusion>, Failure> {
        let mut exclusions = Vec::new();
        for wanted in self.dialect.wanted.iter().filter(|wanted| !wanted.is_any()) {
            let field = FIELDS.iter().find(|(name, _)| name.eq_ignore_ascii_case(&wanted.name));
            let Some(index) = self.named(&wanted.name).or(field.and_then(|(_, field)| self.head.best(*field))) else {
                return Err(Failure::Asks(format!(
                    "option `only` does not fit: it has no column `{}` (`inspect` shows their names and positions)",
                    wanted.name
                )));
            };
            let (place, values) = (self.head.cells[index].place, wanted.values.clone());
            let tests = vec![Test { place, values, is_negated: !wanted.is_negated }];
            exclusions.push(Exclusion { tests, reason: NOT_CHOSEN });
        }
        Ok(exclusions)
    }

    /// How many of the first lines pass all the `tests`.
    fn passing(&self, tests: &[Test]) -> usize {
        let cells: Vec<_> =
            tests.iter().filter_map(|test| Some((test, &self.head.cells[self.head.at(test.place)?]))).collect();
        let passes = |line: &usize| cells.iter().all(|(test, cell)| test.passes(cell.texts[*line].unwrap_or_default()));
        (0..self.head.lines.len()).filter(passes).count()
    }

    fn note_left_out(&mut self, which: &str) {
        self.notes.push(format!("a request counts once, so {which} are left out (see option `only`)"));
    }

    fn by_flags(&mut self) -> Vec<Vec<Test>> {
        let mut found = Vec::new();
        for index in 0..self.head.cells.len() {
            let cell = &self.head.cells[index];
            let is_own = |name: &str| name_hash(0, name.as_bytes()) == name_hash(0, cell.name.as_bytes());
            let named = FLAGS.iter().find(|(names, _)| names.split(' ').any(is_own)).map(|(_, values)| *values);
            // varnishncsa's `%{Varnish:side}x`.
            let is_side = || cell.share(1.0, |value| matches!(value, b"b" | b"c")).is_some() && cell.distinct() == 2;
            let has_side = || cell.column.is_none() && (cell.name.is_empty() || cell.hints.has("side")) && is_side();
            let Some(values) = named.or_else(|| has_side().then_some("b")) else { continue };
            let (tests, label) = (vec![test(cell, values, false)], cell.label());
            let value = cell.texts.iter().flatten().find(|text| tests[0].passes(text)).map(|text| shown(text));
            match value {
                Some(value) if self.passing(&tests) == self.head.lines.len() => {
                    self.warnings.push(format!(
                        "{label} is `{value}` on all the first lines, so they are a second tier's. They are all read, \
                         and a request that another line has too counts twice: choose lines with option `only` \
                         {name}!={value}, or all with {name}=*",
                        name = cell.selector()
                    ));
                    continue;
                }
                Some(value) => self.note_left_out(&format!("the lines in which {label} is `{value}`")),
                None => {}
            }
            found.push(tests);
        }
        found
    }

    /// A Worker answers the client, and its subrequest is the one that the cache sees.
    fn by_subrequests(&mut self) -> Option<Vec<Test>> {
        let cell = |name: &str| self.named(name).map(|index| &self.head.cells[index]);
        let of_name = |&(name, values, is_negated)| Some(test(cell(name)?, values, is_negated));
        let is_subrequest = SUBREQUESTS.iter().find_map(of_name)?;
        let is_own = Test { is_negated: !is_subrequest.is_negated, ..is_subrequest.clone() };
        // A log of clients' requests alone, or of subrequests alone, has each once.
        if [0, self.head.lines.len()].contains(&self.passing(std::slice::from_ref(&is_own))) {
            return None;
        }
        let parents = "the lines of Workers whose subrequests are logged";
        let (tests, which) = match (cell("WorkerSubrequestCount"), self.head.best(Field::Cache)) {
            (_, None) => (vec![is_subrequest], "Workers' subrequests"),
            (Some(count), _) => (vec![test(count, "0 null ", true)], parents),
            (None, Some(cache)) => (vec![test(&self.head.cells[cache], "unknown", false), is_own], parents),
        };
        if self.passing(&tests) > 0 {
            self.note_left_out(which);
        }
        Some(tests)
    }

    /// For each line, the others that have the same request and answer at about the same time.
    fn twins(&self) -> Vec<Vec<usize>> {
        let cell = |field| self.head.best(field).map(|index| &self.head.cells[index]);
        let same = [Field::Request, Field::Method, Field::Url, Field::Query, Field::Host, Field::Status].map(cell);
        let (times, mut groups) = (self.line_times(), ByHash::<Vec<usize>>::default());
        for line in 0..self.head.lines.len() {
            let mut key = same.map(|cell| cell.and_then(|cell| cell.value(line)));
            // Tiers speak different versions of HTTP.
            key[0] = key[0].map(|text| &text[..memchr::memmem::rfind(text, b" HTTP").unwrap_or(text.len())]);
            let key = key.iter().fold(0, |hash, text| xxh3_64_with_seed(text.unwrap_or_default(), hash));
            groups.entry(key).or_default().push(line);
        }
        let mut twins = vec![Vec::new(); times.len()];
        for (group, &line) in groups.values().flat_map(|group| group.iter().map(move |line| (group, line))) {
            let is_near = |other: &usize| *other != line && (times[*other] - times[line]).abs() <= SAME_REQUEST;
            // Two are as telling as more.
            twins[line] = group.iter().copied().filter(is_near).take(2).collect();
        }
        twins
    }

    /// The values of `cell` whose lines nearly all repeat a request that was no hit, with the number of those lines.
    fn repeating_values(&self, cell: &Cell<'a>, twins: &[Vec<usize>]) -> Vec<(&'a [u8], usize)> {
        let mut lines_of: BTreeMap<&[u8], Vec<usize>> = BTreeMap::new();
        (0..twins.len()).for_each(|line| lines_of.entry(cell.texts[line].unwrap_or_default()).or_default().push(line));
        let repeats = |(value, lines): &(&[u8], Vec<usize>)| {
            let is_lone_twin = |line: &&usize| match twins[**line][..] {
                [twin] => cell.texts[twin].unwrap_or_default() != *value && self.is_hit(twin) != Some(true),
                _ => false,
            };
            // Popular URLs have twins by chance, and two visitors of one page have them for a moment.
            let lone = lines.iter().filter(is_lone_twin).count();
            let paired = lines.iter().filter(|&&line| !twins[line].is_empty()).count();
            let is_lasting = 2 * (lines[lines.len() - 1] - lines[0]) > twins.len();
            lone >= ENOUGH_TWINS && 2 * lone >= lines.len() && 10 * paired >= 9 * lines.len() && is_lasting
        };
        lines_of.into_iter().filter(repeats).map(|(value, lines)| (value, lines.len())).collect()
    }

    /// Where no name says so, lines that come in pairs show a second tier. They are left out only if a value says
    /// which of the two is not the client's.
    fn by_twins(&mut self) -> Option<Test> {
        let twins = self.twins();
        if twins.iter().filter(|own| own.len() == 1).count() < 2 * ENOUGH_TWINS {
            self.doubt_repeated_ids(&twins);
            return None;
        }
        let may_tell = |cell: &&Cell<'_>| {
            cell.column.is_none_or(|own| matches!(own.field, Field::Node | Field::Service))
                && !matches!(cell.place, Place::At(Zone::End, _))
                && !cell.selector().is_empty()
        };
        let cells = self.head.cells.iter().filter(may_tell);
        let mut telling: Vec<_> = cells.map(|cell| (cell, self.repeating_values(cell, &twins))).collect();
        telling.retain(|(_, values)| !values.is_empty());
        let inner = telling.iter().find_map(|(cell, values)| {
            let inner: Vec<Vec<u8>> =
                values.iter().filter(|own| is_inner(cell, own.0)).map(|own| own.0.to_vec()).collect();
            let test = Test { place: cell.place, values: inner, is_negated: false };
            (1..twins.len()).contains(&self.passing(std::slice::from_ref(&test))).then(|| (cell.label(), test))
        });
        if let Some((label, test)) = inner {
            self.note_left_out(&format!(
                "the lines in which {label} is `{}`",
                shown(&test.values.join(&b"` or `"[..]))
            ));
            return Some(test);
        }
        let Some((cell, values)) = telling.first() else {
            self.doubt_repeated_ids(&twins);
            return None;
        };
        let mut values = values.clone();
        // Where every request has both views, either half will do.
        values.sort_by_key(|(_, lines)| *lines);
        let mut lines = 0;
        values.retain(|(_, own)| {
            let fits = lines == 0 || 20 * (lines + own) <= 11 * twins.len();
            lines += own * usize::from(fits);
            fits
        });
        let conditions = values.iter().map(|(value, _)| format!("{}!={}", cell.selector(), shown(value)));
        self.warnings.push(format!(
            "many requests seem to be logged twice, as by a second tier or for a backend: {lines} of the first {} \
             lines, in which {} is such as `{}`, repeat another. To count them once, give option `only` {}; to keep \
             all, {}=*",
            twins.len(),
            cell.label(),
            shown(values[0].0),
            conditions.collect::<Vec<_>>().join(","),
            cell.selector()
        ));
        None
    }

    /// Warns if lines with the same request have the same request id too.
    fn doubt_repeated_ids(&mut self, twins: &[Vec<usize>]) {
        let is_id = |cell: &&Cell<'_>| {
            let has_name =
                (cell.hints.has("request req ray") && cell.hints.has("id")) || cell.hints.has("requestid rid");
            has_name && 10 * cell.distinct() > twins.len()
        };
        let repeated = |cell: &Cell<'_>| {
            let has_twin = |line: &usize| twins[*line].iter().any(|&twin| cell.value(twin) == cell.value(*line));
            (0..twins.len()).filter(has_twin).filter_map(|line| cell.value(line)).collect::<HashSet<_>>().len()
        };
        let is_common = |cell: &&Cell<'_>| repeated(cell) >= ENOUGH_TWINS.max(twins.len() / 50);
        if let Some(cell) = self.head.cells.iter().filter(is_id).find(is_common) {
            self.warnings.push(format!(
                "many requests are on several lines, with the same {}, and count more than once: choose one kind of \
                 line with option `only` FIELD=VALUE",
                cell.label()
            ));
        }
    }
}
