//! How far a sweep has got.

use std::ops::{ControlFlow, Range};

use crate::batch::BatchResult;
use crate::reductions::{Front, Groups, Leaders, Variance};
use crate::results::Findings;
use crate::running_summary::RunningSummary;
use crate::selection::Selection;
use crate::{Device, Rows, Sweep};

/// A sweep under way. A back end takes up its points wherever the last one stopped.
pub(crate) struct Run<'a> {
    pub sweep: &'a Sweep,
    pub selection: &'a Selection,
    pub front: Front,
    totals: RunningSummary,
    leaders: Option<Leaders>,
    variance: Option<Variance>,
    /// The last that were handed over, whose memory is used again.
    rows: Rows,
    is_cancelled: bool,
    receive: &'a mut dyn FnMut(&Rows, u64) -> ControlFlow<()>,
}

/// A run that has ended.
pub(crate) struct Finished {
    pub findings: Findings,
    pub device: Device,
    /// Why the CPU took over from a GPU.
    pub fallback: Option<String>,
}

impl<'a> Run<'a> {
    pub fn new(
        sweep: &'a Sweep,
        selection: &'a Selection,
        receive: &'a mut dyn FnMut(&Rows, u64) -> ControlFlow<()>,
    ) -> Self {
        Self {
            sweep,
            selection,
            front: Front::default(),
            totals: RunningSummary::default(),
            leaders: selection.groups.as_ref().map(|groups| Leaders::new(groups, &selection.order)),
            variance: selection.sensitivity.map(|_| Variance::new(&sweep.grid)),
            rows: Rows::default(),
            is_cancelled: false,
            receive,
        }
    }

    /// The turns that have not been delivered.
    pub fn remaining(&self) -> Range<u64> {
        let Range { start, end } = self.selection.turns;
        if self.is_cancelled { end..end } else { start + self.totals.points..end }
    }

    /// Takes the `results` of the first of the remaining turns, and hands over their rows.
    pub fn deliver(&mut self, results: Vec<BatchResult>) {
        self.rows.points.clear();
        self.rows.metrics.clear();
        let mut all_corners = Vec::new();
        for BatchResult { summary, rows, contenders, corners, variance } in results {
            self.totals.add(summary);
            self.rows.append(&rows);
            all_corners.push(corners);
            if let Some(leaders) = &mut self.leaders {
                leaders.add(&self.sweep.grid, &self.selection.order, contenders);
            }
            if let Some(all) = &mut self.variance {
                all.add(variance);
            }
        }
        self.front.add(all_corners, self.selection.pareto.len());
        self.is_cancelled = (self.receive)(&self.rows, self.totals.points).is_break();
    }

    pub fn finish(self, device: Device) -> Finished {
        let Self { sweep, selection, front, totals, mut leaders, variance, .. } = self;
        // A run that was stopped may not have seen the last designs at their worst.
        if let Some(leaders) = leaders.as_mut().filter(|_| totals.points == selection.turns.end - selection.turns.start)
        {
            leaders.close_window(&sweep.grid);
        }
        let findings = Findings {
            totals,
            goal_metric: sweep.goal_metric(),
            leaders: leaders.map(|leaders| leaders.finish(&sweep.grid)).unwrap_or_default(),
            lists_leaders: selection.groups.as_ref().is_some_and(Groups::are_wanted),
            corners: front.finish(),
            is_front_falling: selection.pareto.first().is_some_and(|first| first.sign < 0.0),
            variance,
        };
        Finished { findings, device, fallback: None }
    }
}
