//! A key that a sweep can vary.

use cacheplan_solver_core::Model;

use crate::error::{Place, suggest};
use crate::machine::{IsOverridden, MACHINE, Machines};
use crate::path::{select, split_key};
use crate::schema::{Compound, List, Need, Scalar, Section, Visitor};
use crate::{Error, Kind};

/// The most values that one range may have.
pub const MAX_AXIS_VALUES: usize = 10_000_000;

const RANGE_FORMS: &str = "a range is A..B:N or A..B:N:log, with N values";

#[derive(Clone, Copy)]
struct Range {
    from: f64,
    to: f64,
    count: Option<f64>,
    is_logarithmic: bool,
}

impl Range {
    /// The value at this `share` of the way.
    fn at(self, share: f64) -> f64 {
        let Self { from, to, .. } = self;
        if self.is_logarithmic { from * (to / from).powf(share) } else { from + (to - from) * share }
    }
}

/// A numeric or enumerated key of a model, from [`Scenario::key`](crate::Scenario::key).
#[derive(Clone, Debug)]
pub struct Key {
    path: String,
    kind: Kind,
    /// Only for `cluster.machine`.
    machines: Option<Machines>,
}

impl Key {
    pub(crate) fn find(model: &Model, path: &str, is_overridden: IsOverridden<'_>) -> Result<Self, Error> {
        let path = path.trim();
        let found = match model {
            Model::Cluster(cluster) if path.eq_ignore_ascii_case(MACHINE) => {
                Machines::of(cluster, is_overridden).map(|(machines, kind)| (Some(machines), kind))
            }
            _ => walk(path, &mut |_| {}, &mut |visitor| model.clone().keys(visitor)).map(|kind| (None, kind)),
        };
        let (machines, kind) =
            found.map_err(|problem| Place::Nowhere.error(format_args!("cannot vary `{path}`: {problem}")))?;
        Ok(Self { path: path.into(), kind, machines })
    }

    /// What its values are.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Sets the key in `model`, on every item that a `*` selects. It does not validate the result.
    pub fn apply(&self, model: &mut Model, value: f64) {
        match (&self.machines, model) {
            (Some(machines), Model::Cluster(cluster)) => machines.install(cluster, value as usize),
            // A model that lacks the key is left as it is.
            (_, model) => _ = walk(&self.path, &mut |slot| slot.set(value), &mut |visitor| model.keys(visitor)),
        }
    }

    /// What `model` has for the key, on each item that it selects. `None` is unset.
    #[doc(hidden)]
    pub fn values_in(&self, model: &Model) -> Vec<Option<f64>> {
        if let (Some(machines), Model::Cluster(cluster)) = (&self.machines, model) {
            return vec![machines.position_in(cluster).map(|position| position as f64)];
        }
        let mut values = Vec::new();
        let _ = walk(&self.path, &mut |slot| values.push(slot.get()), &mut |visitor| model.clone().keys(visitor));
        values
    }

    /// Whether it is `cluster.machine`.
    #[doc(hidden)]
    pub fn is_machine(&self) -> bool {
        self.machines.is_some()
    }

    /// The word for `value` if the key is enumerated.
    pub fn label(&self, value: f64) -> Option<&'static str> {
        self.kind.word(value).filter(|_| matches!(self.kind, Kind::Choice(_) | Kind::Flag))
    }

    /// Reads `A..B:N`, `A..B:N:log` or a list `A,B,C`. Both ends of a range are included. The values
    /// of a count are rounded, and its `A..B` takes every whole number.
    pub fn parse_values(&self, text: &str) -> Result<Vec<f64>, Error> {
        self.values_of(text, |range| self.steps(range))
    }

    /// Reads a list as it is. Of a range, which needs no `:N`, it gives the value at each of the `shares` of the way.
    /// Each whole number of a count has an equal part of the way, and is given once if there are enough shares.
    #[doc(hidden)]
    pub fn draw_values(&self, text: &str, shares: impl ExactSizeIterator<Item = f64>) -> Result<Vec<f64>, Error> {
        self.values_of(text, |range| {
            let (from, to) = (range.from.min(range.to), range.from.max(range.to));
            let range = Range { from, to, count: None, ..range };
            match self.kind.is_count() {
                true if !range.is_logarithmic && to - from < shares.len() as f64 => self.steps(range),
                true => Ok(shares.map(|share| Range { to: to + 1.0, ..range }.at(share).floor().min(to)).collect()),
                false => Ok(shares.map(|share| self.tidy(range.at(share))).collect()),
            }
        })
    }

    fn values_of(&self, text: &str, fill: impl FnOnce(Range) -> Result<Vec<f64>, String>) -> Result<Vec<f64>, Error> {
        let values = match text.split_once("..") {
            Some((from, rest)) => self.parse_range(from, rest).and_then(fill),
            None => text.split(',').map(|item| self.kind.parse(item)).collect(),
        };
        values.map_err(|problem| {
            Place::Nowhere.error(format_args!("cannot vary `{}` over `{text}`: {problem}", self.path))
        })
    }

    fn parse_range(&self, from: &str, rest: &str) -> Result<Range, String> {
        if matches!(self.kind, Kind::Choice(_) | Kind::Flag) {
            return Err(format!("it takes a list, each {}", self.kind.example()));
        }
        let parts: Vec<&str> = rest.split(':').map(str::trim).collect();
        let (from, to) = (self.kind.parse(from)?, self.kind.parse(parts[0])?);
        let is_logarithmic = parts.len() > 1 && parts[parts.len() - 1].eq_ignore_ascii_case("log");
        let count = match parts[1..parts.len() - usize::from(is_logarithmic)] {
            [] => None,
            [count] => Some(Kind::Count.parse(count)?),
            _ => return Err(RANGE_FORMS.into()),
        };
        if from.is_infinite() || to.is_infinite() {
            return Err("a range needs finite ends; use a list".into());
        }
        if is_logarithmic && from.min(to) == 0.0 {
            return Err("a logarithmic range cannot reach zero".into());
        }
        Ok(Range { from, to, count, is_logarithmic })
    }

    fn steps(&self, range: Range) -> Result<Vec<f64>, String> {
        let Range { from, to, .. } = range;
        let whole_numbers = (self.kind.is_count() && !range.is_logarithmic).then(|| (to - from).abs() + 1.0);
        let count = range.count.or(whole_numbers).ok_or(RANGE_FORMS)?;
        if count > MAX_AXIS_VALUES as f64 {
            return Err(format!("{count} values are above the limit of {MAX_AXIS_VALUES} for one axis"));
        }
        if count < 1.0 || (count < 2.0 && from != to) {
            return Err("a range includes both ends, so it needs at least 2 values".into());
        }
        let last = count as usize - 1;
        let value = |index: usize| match index {
            0 => from,
            _ if index == last => to,
            _ => self.tidy(range.at(index as f64 / last as f64)),
        };
        Ok((0..=last).map(value).collect())
    }

    /// Rounds a count to a whole number, and anything else to 14 digits, so that a step lands on
    /// 0.3 and not on 0.30000000000000004.
    fn tidy(&self, value: f64) -> f64 {
        let decimals = 13 - value.log10().floor().max(-100.0) as i32;
        if self.kind.is_count() || decimals < 0 {
            return value.round();
        }
        let scale = 10f64.powi(decimals.min(22));
        if decimals > 22 { value } else { (value * scale).round() / scale }
    }
}

type Action<'a> = dyn FnMut(&mut dyn Scalar) + 'a;

/// Follows `path` through the section that `keys` shows, and does `action` to the key there.
fn walk(path: &str, action: &mut Action<'_>, keys: &mut dyn FnMut(&mut dyn Visitor)) -> Result<Kind, String> {
    let (wanted, rest) = split_key(path);
    let mut walker = Walker { wanted, rest, action, known: Vec::new(), found: None };
    keys(&mut walker);
    walker.found.unwrap_or_else(|| Err(format!("unknown key `{wanted}`; {}", suggest(wanted, &walker.known))))
}

struct Walker<'a> {
    wanted: &'a str,
    rest: &'a str,
    action: &'a mut Action<'a>,
    known: Vec<&'static str>,
    found: Option<Result<Kind, String>>,
}

impl Walker<'_> {
    fn is_at(&mut self, key: &'static str) -> bool {
        self.known.push(key);
        key.eq_ignore_ascii_case(self.wanted)
    }
}

impl Visitor for Walker<'_> {
    fn scalar(&mut self, key: &'static str, kind: Kind, _: Need, slot: &mut dyn Scalar) {
        if !self.is_at(key) {
            return;
        }
        self.found = Some(if self.rest.is_empty() { Ok(kind) } else { Err(format!("`{key}` has no keys inside it")) });
        (self.action)(slot);
    }

    fn compound(&mut self, key: &'static str, need: Need, slot: &mut dyn Compound) {
        match slot.as_scalar() {
            Some((kind, slot)) => self.scalar(key, kind, need, slot),
            None => self.refuse(key, slot.why_not_varied()),
        }
    }

    fn table(&mut self, key: &'static str, keys: &mut dyn FnMut(&mut dyn Visitor)) {
        if self.is_at(key) {
            self.found = Some(walk(self.rest, self.action, keys));
        }
    }

    fn list(&mut self, key: &'static str, items: &mut dyn List) {
        if !self.is_at(key) {
            return;
        }
        self.found = Some(select(self.rest, &items.names()).and_then(|(selected, rest)| {
            // `site.*.zipf` passes over the measured sites, as long as one site has the key.
            let results = selected
                .into_iter()
                .map(|index| walk(rest, self.action, &mut |visitor| items.item(index).keys(visitor)));
            results.reduce(Result::or).unwrap_or_else(|| Err(format!("`{key}` is empty")))
        }));
    }

    fn refuse(&mut self, key: &'static str, why: &str) {
        if key.eq_ignore_ascii_case(self.wanted) {
            self.found = Some(Err(format!("`{key}` {why}")));
        }
    }
}
