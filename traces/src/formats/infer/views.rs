//! Finds the lines that are a second view of a request: a shield's, a backend's or a Worker's.

use super::head::Cell;
use super::tiers::unproven_tier;
use super::twins::Twins;
use super::{Failure, Inference};
use crate::error::shown;
use crate::formats::choice::{Exclusion, NOT_CHOSEN, OTHER_VIEW, Test};
use crate::formats::column::{FIELDS, Field, name_hash};

const NO: &str = "false 0 False FALSE";
const YES: &str = "true 1 True TRUE";
/// Names that may say whose view a line is, and the values that they have for a second one. They need twins, since
/// `is_edge` is a browser too, and Fastly's `is_shield` is also set where a client came straight to the shield.
const VAGUE_FLAGS: [(&str, &str); 2] = [("isedge", NO), ("fastlyisshield isshield", YES)];
/// Those that leave no doubt.
const FLAGS: [(&str, &str); 6] = [
    ("fastlyisedge", NO),
    ("isbackgroundfetch reqisbackgroundfetch", YES),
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

fn test(cell: &Cell<'_>, values: &str, is_negated: bool) -> Test {
    Test { place: cell.place, values: values.split(' ').map(Vec::from).collect(), is_negated }
}

impl Inference<'_, '_> {
    /// The lines to leave out: those that the user does not want, or else the second views.
    pub(super) fn find_exclusions(&mut self) -> Result<Vec<Exclusion>, Failure> {
        if !self.dialect.wanted.is_empty() {
            return self.unwanted();
        }
        if self.is_trace {
            return Ok(Vec::new());
        }
        let twins = Twins::new(self);
        let mut found: Vec<Vec<Test>> = self.by_flags(&twins);
        found.truncate(FLAGS.len());
        found.extend(self.by_subrequests());
        if found.iter().all(|tests| self.passing(tests).is_empty()) {
            found.extend(self.by_twins(&twins).map(|test| vec![test]));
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

    /// Those of the first lines that pass all the `tests`.
    fn passing(&self, tests: &[Test]) -> Vec<usize> {
        let cells: Vec<_> =
            tests.iter().filter_map(|test| Some((test, &self.head.cells[self.head.at(test.place)?]))).collect();
        let passes = |line: &usize| cells.iter().all(|(test, cell)| test.passes(cell.texts[*line].unwrap_or_default()));
        (0..self.head.lines.len()).filter(passes).collect()
    }

    /// Says `which` lines the `tests` leave out.
    pub(super) fn note_left_out(&mut self, which: &str, tests: &[Test]) {
        let (remark, lines) = (format!("a request counts once, so {which} are left out"), self.head.lines.len());
        match self.passing(tests).len() {
            0 => {}
            // The first lines may end between two twins.
            left_out if 2 * left_out > lines + 2 => self.warnings.push(format!(
                "{remark}, although they are {left_out} of the first {lines}: if that is wrong, choose lines with \
                 option `only` FIELD=VALUE, or all with FIELD=*"
            )),
            _ => self.notes.push(format!("{remark} (see option `only`)")),
        }
    }

    fn by_flags(&mut self, twins: &Twins) -> Vec<Vec<Test>> {
        let mut found = Vec::new();
        for index in 0..self.head.cells.len() {
            let cell = &self.head.cells[index];
            let hash = name_hash(0, cell.name.as_bytes());
            let is_own = |name: &str| !cell.name.is_empty() && name_hash(0, name.as_bytes()) == hash;
            let among = |flags: &[(&str, &'static str)]| {
                flags.iter().find(|(names, _)| names.split(' ').any(is_own)).map(|(_, values)| *values)
            };
            // varnishncsa's `%{Varnish:side}x`.
            let is_side = || cell.share(1.0, |value| matches!(value, b"b" | b"c")).is_some() && cell.distinct() == 2;
            let has_side = || cell.column.is_none() && (cell.name.is_empty() || cell.hints.has("side")) && is_side();
            let sure = among(&FLAGS);
            let Some(values) = sure.or(among(&VAGUE_FLAGS)).or_else(|| has_side().then_some("b")) else { continue };
            let (tests, label) = (vec![test(cell, values, false)], cell.label());
            let lines = self.passing(&tests);
            let Some(value) = lines.first().and_then(|&line| cell.texts[line]) else {
                found.push(tests);
                continue;
            };
            if lines.len() == self.head.lines.len() {
                self.warnings.push(format!(
                    "{label} is `{value}` on all the first lines, so they may be a second tier's. They are all read, \
                     and a request that another line has too counts twice: choose lines with option `only` \
                     {name}!={value}, or all with {name}=*",
                    name = cell.selector(),
                    value = shown(value)
                ));
            } else if sure.is_some() || twins.of(&lines).is_some() {
                self.note_left_out(&format!("the lines in which {label} is `{}`", shown(value)), &tests);
                found.push(tests);
            } else {
                self.warnings.push(unproven_tier(cell, value));
            }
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
        if [0, self.head.lines.len()].contains(&self.passing(std::slice::from_ref(&is_own)).len()) {
            return None;
        }
        let parents = "the lines of Workers whose subrequests are logged";
        let (tests, which) = match (cell("WorkerSubrequestCount"), self.head.best(Field::Cache)) {
            (_, None) => (vec![is_subrequest], "Workers' subrequests"),
            (Some(count), _) => (vec![test(count, "0 null ", true)], parents),
            (None, Some(cache)) => (vec![test(&self.head.cells[cache], "unknown", false), is_own], parents),
        };
        self.note_left_out(which, &tests);
        Some(tests)
    }
}
