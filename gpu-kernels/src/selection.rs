//! A query, checked against its sweep.

use std::ops::Range;

use crate::condition::Condition;
use crate::order::Order;
use crate::reading::{Ranking, Reading};
use crate::reductions::Groups;
use crate::{Column, Error, Query, Sweep, limits};

#[derive(Clone, Debug)]
pub(crate) struct Selection {
    pub order: Order,
    pub turns: Range<u64>,
    pub conditions: Vec<Condition>,
    pub best: Option<Ranking>,
    /// Only where the best is wanted for each of several groups, or of whole designs.
    pub groups: Option<Groups>,
    pub pareto: Vec<Ranking>,
    pub sensitivity: Option<Column>,
    /// The ranked metrics whose zeros the f64 model is to tell apart.
    pub tiny: Vec<usize>,
    pub wants_rows: bool,
}

impl Selection {
    pub fn new(query: &Query, sweep: &Sweep) -> Result<Self, Error> {
        check(query, sweep).map_err(Error::Grid)?;
        let ranked = || query.best.iter().chain(&query.pareto);
        // An axis may have millions of values, so it is ranked once however often it is named.
        let mut readings: Vec<(Column, Reading)> = Vec::new();
        let named = query.conditions.iter().map(|condition| condition.0).chain(ranked().map(|ranked| ranked.0));
        for column in named.chain(query.sensitivity) {
            if readings.iter().all(|(known, _)| *known != column) {
                readings.push((column, Reading::new(column, sweep)?));
            }
        }
        let reading_of = |column| readings.iter().find(|(known, _)| *known == column).expect("read above").1.clone();
        let condition = |&(column, comparison, bound)| Condition::new(reading_of(column), comparison, bound, sweep);
        let ranking = |&(column, direction)| Ranking::new(reading_of(column), direction);
        let is_small = sweep.points() <= limits::EXACTLY_RANKED_POINTS;
        let (order, turns) = query.order(sweep)?;
        let has_groups = !query.per.is_empty() || !query.across.is_empty();
        Ok(Self {
            order,
            turns,
            conditions: query.conditions.iter().map(condition).collect::<Result<_, Error>>()?,
            best: query.best.as_ref().map(ranking),
            groups: has_groups.then(|| Groups::new(&sweep.grid, &query.per)).transpose()?,
            pareto: query.pareto.iter().map(ranking).collect(),
            sensitivity: query.sensitivity,
            tiny: ranked().filter(|_| is_small).flat_map(|ranked| sweep.tiny_metrics(ranked.0)).collect(),
            wants_rows: !query.skips_rows,
        })
    }

    /// The selection that gives the rows of `points` just as this one does, and asks nothing of them.
    pub fn picking(&self, points: Vec<u64>) -> Self {
        Self {
            turns: 0..points.len() as u64,
            order: Order::Picked(points),
            conditions: self.conditions.clone(),
            best: None,
            groups: None,
            pareto: Vec::new(),
            sensitivity: None,
            tiny: self.tiny.clone(),
            wants_rows: true,
        }
    }
}

fn check(query: &Query, sweep: &Sweep) -> Result<(), String> {
    if query.conditions.len() > limits::CONDITIONS {
        return Err(format!("there are more conditions than the limit of {}", limits::CONDITIONS));
    }
    if !matches!(query.pareto.len(), 0 | 2 | 3) {
        return Err("a front needs two or three columns".into());
    }
    for &axis in query.per.iter().chain(&query.across) {
        let name = sweep.axes().get(axis).ok_or_else(|| format!("the sweep has no axis {axis}"))?.name();
        match (query.per.contains(&axis), query.across.contains(&axis)) {
            _ if query.best.is_none() => return Err("a best row per axis, or across one, needs a best column".into()),
            (true, true) => return Err(format!("a design cannot be best both for each `{name}` and across all")),
            (_, true) if axis < sweep.listed_axes() => {
                return Err(format!(
                    "a design can be judged only across an axis of a grid, and `{name}` is listed or drawn"
                ));
            }
            _ => {}
        }
    }
    Ok(())
}
