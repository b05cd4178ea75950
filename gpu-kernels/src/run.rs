//! How far a sweep has got.

use std::ops::{ControlFlow, Range};

use crate::query::Selection;
use crate::running_summary::RunningSummary;
use crate::{Device, Error, Query, Rows, Summary, Sweep};

/// A sweep under way. A back end takes up its points wherever the last one stopped.
pub(crate) struct Run<'a> {
    pub sweep: &'a Sweep,
    pub selection: Selection,
    summary: RunningSummary,
    is_cancelled: bool,
    receive: &'a mut dyn FnMut(&Rows, u64) -> ControlFlow<()>,
}

impl<'a> Run<'a> {
    pub fn new(
        sweep: &'a Sweep,
        query: &Query,
        receive: &'a mut dyn FnMut(&Rows, u64) -> ControlFlow<()>,
    ) -> Result<Self, Error> {
        Ok(Self {
            sweep,
            selection: Selection::new(query, sweep)?,
            summary: RunningSummary::default(),
            is_cancelled: false,
            receive,
        })
    }

    /// The points that have not been delivered.
    pub fn remaining(&self) -> Range<u64> {
        let Range { start, end } = self.selection.points;
        if self.is_cancelled { end..end } else { start + self.summary.points..end }
    }

    /// Notes that the first of the remaining points are done. Their rows must follow.
    pub fn count(&mut self, summary: RunningSummary) {
        self.summary.add(summary);
    }

    pub fn hand_over(&mut self, rows: &Rows) {
        self.is_cancelled = (self.receive)(rows, self.summary.points).is_break();
    }

    pub fn into_summary(self, device: Device) -> Summary {
        let RunningSummary { points, steady, matched, refined, .. } = self.summary;
        let statistics = self.summary.statistics();
        let count_of = |flag: usize| self.summary.extents.get(flag).map_or(0, |extent| extent.sum as u64);
        let meeting_goals = self.sweep.goal_metric().map(count_of);
        let best = self.summary.best.map(|(_, best)| best);
        let saturated = points - steady;
        Summary { points, saturated, matched, meeting_goals, refined, statistics, best, device, fallback: None }
    }
}
