//! What a sweep gives back.

use std::collections::{BTreeMap, HashMap};

use crate::Device;
use crate::reductions::{Corner, Leader, Variance, front_of};
use crate::running_summary::RunningSummary;

/// Rows of a sweep. A metric is infinite where the model has it unbounded.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rows {
    pub(crate) points: Vec<u64>,
    /// Row after row.
    pub(crate) metrics: Vec<f32>,
}

impl Rows {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// The number of the grid point of `row`. Panics if there is no such row.
    #[inline]
    pub fn point(&self, row: usize) -> u64 {
        self.points[row]
    }

    /// The metrics of `row`, in the order of [`Sweep::metrics`](crate::Sweep::metrics). Panics if there is no such row.
    #[inline]
    pub fn metrics(&self, row: usize) -> &[f32] {
        let width = self.metrics.len() / self.points.len();
        &self.metrics[row * width..][..width]
    }

    /// Adds `later` at the end.
    pub fn append(&mut self, later: &Self) {
        self.points.extend_from_slice(&later.points);
        self.metrics.extend_from_slice(&later.metrics);
    }
}

/// One metric over the points that are not saturated.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// Its least value.
    pub min: f32,
    /// Its mean.
    pub mean: f32,
    /// Its greatest value.
    pub max: f32,
}

/// The row that a [`Query::best`](crate::Query::best) found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Best {
    /// The number of its grid point.
    pub point: u64,
    /// Its metrics.
    pub metrics: Vec<f32>,
}

/// A finished run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The points evaluated.
    pub points: u64,
    /// Those that are saturated.
    pub saturated: u64,
    /// Those that meet every condition.
    pub matched: u64,
    /// In a sweep [with goals](crate::Sweep::with_goals), those that meet them, whatever the conditions.
    pub meeting_goals: Option<u64>,
    /// Those that the f64 model evaluated, because f32 could not vouch for them.
    pub refined: u64,
    /// One for each metric, whatever the conditions; empty if every point is saturated.
    pub statistics: Vec<Statistics>,
    /// The best row, if one was asked for and any qualifies.
    pub best: Option<Best>,
    /// The device that finished the run.
    pub device: Device,
    /// Why the CPU had to take over from a GPU, if it did.
    pub fallback: Option<String>,
    /// The best row for each combination of the [`per`](crate::Query::per) axes that has one, in the axes' order.
    pub best_per: Rows,
    /// The rows of the [front](crate::Query::pareto), from the least value in its first column to the greatest.
    pub pareto: Rows,
    /// The [share](crate::Query::sensitivity) of each axis; empty if the column has no finite value at a steady point.
    pub sensitivity: Vec<f64>,
    findings: Findings,
}

/// What a run has found, in the form that merges. Of the leaders and corners it has only the points.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Findings {
    pub totals: RunningSummary,
    pub goal_metric: Option<usize>,
    pub leaders: BTreeMap<usize, Leader>,
    /// Whether each leader is wanted, and not only the best of them.
    pub lists_leaders: bool,
    pub corners: Vec<Corner>,
    /// Whether the corners are in the order of falling values.
    pub is_front_falling: bool,
    pub variance: Option<Variance>,
}

impl Findings {
    /// The points whose rows a summary needs, in order.
    pub fn points(&self) -> Vec<u64> {
        let leaders = self.leaders.values().map(|leader| leader.point);
        let mut points: Vec<u64> = leaders.chain(self.corners.iter().map(|corner| corner.point)).collect();
        points.sort_unstable();
        points.dedup();
        points
    }
}

impl Summary {
    /// `known` has the rows of all the [points](Findings::points).
    pub(crate) fn new(mut findings: Findings, known: &[&Rows], device: Device, fallback: Option<String>) -> Self {
        let all = known.iter().flat_map(|rows| (0..rows.len()).map(|row| (rows.point(row), rows.metrics(row))));
        let known: HashMap<u64, &[f32]> = all.collect();
        let rows_of = |points: Vec<u64>| Rows {
            metrics: points.iter().flat_map(|point| known[point]).copied().collect(),
            points,
        };
        if let Some(&first) = findings.leaders.values().reduce(|best, next| if next < best { next } else { best }) {
            findings.totals.best = Some((first, known[&first.point].to_vec()));
        }
        if !findings.lists_leaders {
            findings.leaders.clear();
        }
        let mut corners: Vec<u64> = findings.corners.iter().map(|corner| corner.point).collect();
        if findings.is_front_falling {
            corners.reverse();
        }
        let RunningSummary { points, steady, matched, refined, ref extents, ref best } = findings.totals;
        Self {
            points,
            saturated: points - steady,
            matched,
            meeting_goals: findings.goal_metric.map(|flag| extents.get(flag).map_or(0, |extent| extent.sum as u64)),
            refined,
            statistics: findings.totals.ranges().map(|[min, mean, max]| Statistics { min, mean, max }).collect(),
            best: best.clone().map(|(Leader { point, .. }, metrics)| Best { point, metrics }),
            device,
            fallback,
            best_per: rows_of(findings.leaders.values().map(|leader| leader.point).collect()),
            pareto: rows_of(corners),
            sensitivity: findings.variance.as_ref().map_or(Vec::new(), Variance::shares),
            findings,
        }
    }

    /// Adds `other`, which the same query found in another [shard](crate::Query::shard) of the same sweep. All the
    /// shards, in any order, merge to the summary of the whole, but for the rounding of means and shares.
    pub fn merge(&mut self, other: &Self) {
        let (mut own, others) = (std::mem::take(&mut self.findings), &other.findings);
        own.totals.add(others.totals.clone());
        others.leaders.iter().for_each(|(&group, &leader)| leader.contend(own.leaders.entry(group).or_insert(leader)));
        own.corners = front_of([&own.corners[..], &others.corners].concat());
        own.variance.iter_mut().zip(&others.variance).for_each(|(own, other)| own.merge(other));
        let known = [&self.best_per, &self.pareto, &other.best_per, &other.pareto];
        *self = Self::new(own, &known, self.device.clone(), self.fallback.clone().or(other.fallback.clone()));
    }
}
