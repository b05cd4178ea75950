//! A finished sweep.

use std::sync::Arc;

use cacheplan_gpu_kernels::{Rows, Summary};
use cacheplan_report::sweep::Pictures;
use cacheplan_report::views::View;
use cacheplan_scenario::Key;
use cacheplan_scenario::human::{self, Table};
use rayon::prelude::*;
use serde::{Serialize, Serializer};

use super::asked::Asked;
use super::columns::Values;
use super::options::SweepOptions;
use super::slice::slice;
use super::{answers, json, notes, tables, words};
use crate::error::{Error, Result, refuse};
use crate::remarks::{Remarks, WarningKind};

/// A page's table has at most so many of an answer's rows.
const MOST_PAGE_ROWS: usize = 500;

/// What [`Sweep::run`](crate::Sweep::run) found. It serialises as the summary, without the rows.
#[derive(Debug)]
#[non_exhaustive]
pub struct Swept {
    /// The counts, the range of each metric, the best row, and the answers to the other questions.
    pub summary: Summary,
    /// The rows that meet the conditions, if they were to be kept and are few enough.
    pub rows: Option<Rows>,
    /// How long the run took.
    pub seconds: f64,
    /// What the reader should know.
    pub remarks: Remarks,
    pub(super) asked: Arc<Asked>,
    /// The numbers of the shards that it covers.
    pub(super) parts: Vec<u64>,
}

impl Swept {
    /// The axes and the metrics that [`rows`](Self::rows) refer to.
    pub fn grid(&self) -> &cacheplan_gpu_kernels::Sweep {
        &self.asked.grid.sweep
    }

    /// The kept [`rows`](Self::rows) as named columns: the axes, the metrics, and `meets_goals` if goals were given.
    pub fn columns(&self) -> Option<Vec<(&str, Values)>> {
        let (grid, rows) = (&self.asked.grid, self.rows.as_ref()?);
        let columns: Vec<_> = grid.columns().collect();
        Some(columns.into_par_iter().map(|column| (grid.name(column), Values::of(grid, rows, column))).collect())
    }

    /// The result of several `shards` of one sweep together. All of them give that of the whole.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// use cacheplan_api::{Input, RowOutput, SweepOptions, Swept, sweep};
    ///
    /// let mut options = SweepOptions::new(["cluster.machine=small,memory,flash", "cluster.nodes=1..20"]);
    /// options.pareto = vec!["cost".into(), "mean_latency".into()];
    /// let mut run = |shard| {
    ///     options.shard = shard;
    ///     sweep(&Input::new(["../examples/plan-cost.toml"]), &options)?
    ///         .run(RowOutput::Memory(0), |_| ControlFlow::Continue(()))
    /// };
    /// let merged = Swept::merge([&run(Some((1, 2)))?, &run(Some((2, 2)))?])?;
    /// assert_eq!(merged.summary.pareto, run(None)?.summary.pareto);
    /// # Ok::<(), cacheplan_api::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there are none, if they differ in their scenario or options, or if a shard is there twice.
    pub fn merge<'a>(shards: impl IntoIterator<Item = &'a Self>) -> Result<Self> {
        let mut shards: Vec<&Self> = shards.into_iter().collect();
        shards.sort_by_key(|shard| shard.parts[0]);
        let Some((first, others)) = shards.split_first() else { refuse!("there are no shards to merge") };
        let (mut summary, mut rows, mut parts) = (first.summary.clone(), first.rows.clone(), first.parts.clone());
        for other in others {
            if !first.is_shard_beside(other) {
                refuse!("only shards of one sweep can be merged: these differ in their scenario, points or options");
            }
            if let Some(part) = other.parts.iter().find(|part| parts.contains(part)) {
                refuse!("shard {part} would be counted twice");
            }
            parts.extend(&other.parts);
            summary.merge(&other.summary);
            rows = rows.zip(other.rows.as_ref()).map(|(mut rows, others)| {
                rows.append(others);
                rows
            });
        }
        let (seconds, remarks) = (shards.iter().map(|shard| shard.seconds).sum(), first.asked.remarks_on(&summary));
        Ok(Self { summary, rows, seconds, remarks, asked: Arc::clone(&first.asked), parts })
    }

    fn is_shard_beside(&self, other: &Self) -> bool {
        // Each machine may have its own back end, and its own copy of the points.
        let [own, others] = [self, other].map(|swept| {
            let Asked { grid, options, .. } = &*swept.asked;
            let shard = options.shard.map(|(_, parts)| (1, parts));
            let options = SweepOptions { shard, backend: Default::default(), points: None, ..options.clone() };
            (options, &grid.study().scenario().model, grid.sweep.metrics())
        });
        own == others && self.grid().has_points_of(other.grid())
    }

    /// A self-contained HTML page. It leads with the answers, and then draws the metrics over one or two axes.
    /// It holds the others where [`SweepOptions::at`] says, or else as the scenario has them.
    ///
    /// # Errors
    ///
    /// If the model refuses a point that the page draws.
    pub fn report(&self) -> Result<String> {
        let (asked @ Asked { grid, selection, options, .. }, summary) = (&*self.asked, &self.summary);
        let (slice, drawn) = slice(asked, self.best_point())?;
        // A page gives the notes of its basis as the logs'.
        let mut basis = grid.study().basis(&self.remarks, None);
        basis.notes.clone_from(&asked.remarks.notes);
        let advice = notes::advice(grid, selection, options).into_iter().map(|note| format!("Note: {note}."));
        let answer: Vec<String> = words::answer(grid, selection, summary).into_iter().chain(advice).collect();
        let mut model = basis.scenario.model.clone();
        if let Some(axis) = grid.keys.iter().position(Key::is_machine) {
            let own = grid.keys[axis].values_in(&model)[0];
            let machine = selection.held_at(axis).or(own).unwrap_or(grid.sweep.values(self.best_point())[axis]);
            grid.keys[axis].apply(&mut model, machine);
        }
        Ok(Pictures { slice, ..self.pictures() }.page(&basis, &model, &answer, &tables::axes(grid, drawn)))
    }

    fn best_point(&self) -> u64 {
        self.summary.best.as_ref().map_or(0, |best| best.point)
    }

    /// The first picture of the [`report`](Self::report), as an SVG document.
    ///
    /// # Errors
    ///
    /// If the model refuses a point that it draws, or there is nothing to draw.
    pub fn plot(&self) -> Result<String> {
        let mut pictures = self.pictures();
        if let Some(answer) = pictures.plot() {
            return Ok(answer);
        }
        pictures.slice = slice(&self.asked, self.best_point())?.0;
        pictures
            .plot()
            .ok_or_else(|| Error::input("there is nothing to plot: no answer has rows, and no axis can be drawn"))
    }

    /// Says which of a report and a plot will be drawn, so that option `at` gets a warning if neither has a use for it.
    #[doc(hidden)]
    pub fn will_draw(&mut self, has_report: bool, has_plot: bool) {
        let Summary { pareto, sensitivity, best_per, .. } = &self.summary;
        let plots_slice = has_plot && pareto.is_empty() && sensitivity.is_empty() && best_per.is_empty();
        if !(self.asked.options.at.is_empty() || has_report || plots_slice) {
            let warning =
                "option `at` has no effect: it chooses the slice in the heat maps and lines of option `report`";
            self.remarks.warn(WarningKind::NoEffect, [warning]);
        }
    }

    /// Those of the answers.
    fn pictures(&self) -> Pictures {
        let (Asked { grid, selection, .. }, summary) = (&*self.asked, &self.summary);
        let (front, leaders) = (answers::front(grid, selection, summary), answers::leaders(grid, selection, summary));
        Pictures {
            front: front.map(|front| (front, tables::front(grid, selection, summary, MOST_PAGE_ROWS))),
            shares: answers::shares(grid, selection, summary),
            leaders: leaders.map(|leaders| (leaders, tables::leaders(grid, selection, summary, MOST_PAGE_ROWS))),
            slice: None,
        }
    }

    /// The tables of the answers, each of at most `most_rows`. With none, the rows if they are as few, and otherwise
    /// the range of each metric.
    #[doc(hidden)]
    pub fn view(&self, most_rows: usize) -> View {
        let (Asked { grid, selection, options, .. }, summary) = (&*self.asked, &self.summary);
        let shard = options.shard.map(|(_, count)| (&self.parts[..], count));
        let shard = shard.filter(|&(parts, count)| parts.len() == 1 || parts.len() < count as usize);
        let mut remarks = vec![words::counts(grid, selection, summary, shard)];
        remarks.extend(words::worst_row(grid, selection, summary));
        let mut thinned = |rows: &Rows, name: &str, table: Table| {
            if table.rows.len() < rows.len() {
                let all = human::count(rows.len() as u64);
                remarks.push(format!("The table has {most_rows} of the {all} rows that the JSON gives as `{name}`."));
            }
            Some(table).filter(|table| !table.rows.is_empty())
        };
        let answers = [
            thinned(&summary.pareto, "pareto", tables::front(grid, selection, summary, most_rows)),
            answers::shares(grid, selection, summary).map(|shares| tables::shares(&shares)),
            thinned(&summary.best_per, "best_per", tables::leaders(grid, selection, summary, most_rows)),
        ];
        let mut tables: Vec<Table> = answers.into_iter().flatten().collect();
        if tables.is_empty() {
            tables.extend(match self.rows.as_ref().filter(|rows| (1..=most_rows).contains(&rows.len())) {
                Some(rows) => Some(tables::rows(grid, rows)),
                None => (!summary.statistics.is_empty()).then(|| tables::ranges(grid, summary)),
            });
        }
        let tables = tables.into_iter().map(|table| (String::new(), table)).collect();
        View { answer: words::answer(grid, selection, summary).join(" "), remarks, tables }
    }
}

impl Serialize for Swept {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        json::serialize(&self.asked, &self.summary, &self.remarks, serializer)
    }
}
