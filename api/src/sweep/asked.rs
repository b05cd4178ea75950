//! A sweep as it was asked for, checked and ready.

use cacheplan_gpu_kernels::Summary;
use cacheplan_solver_core::Options;

use super::asked_axes::AskedAxes;
use super::axes::Axes;
use super::grid::{Grid, Wanted};
use super::options::SweepOptions;
use super::query::Selection;
use super::{cautions, derived, goals, notes, unused};
use crate::error::Result;
use crate::remarks::{Remarks, WarningKind};
use crate::study::Study;

#[derive(Debug)]
pub struct Asked {
    pub grid: Grid,
    pub selection: Selection,
    pub options: SweepOptions,
    /// Those that are known before it runs.
    pub remarks: Remarks,
}

impl Grid {
    /// Each of `axes` is `KEY=VALUES`.
    pub fn new(study: &Study, axes: &[String], options: Options) -> Result<Self> {
        let (axes, _) = AskedAxes::new(&SweepOptions::new(axes))?.resolve(study.scenario())?;
        let wanted = Wanted { meets_goals: goals::are_given(study, &axes.varied), per_node: false };
        Self::of(study, axes, options, wanted)
    }

    /// With the columns that `options` ask for.
    pub(super) fn with_columns(study: &Study, axes: Axes, options: &SweepOptions, meets_goals: bool) -> Result<Self> {
        let work = Options::default().with_sums(options.sums).with_percentiles(options.percentiles);
        let mut grid = Self::of(study, axes, work, Wanted { meets_goals, per_node: options.per_node })?;
        derived::add_columns(&mut grid, &options.lets)?;
        Ok(grid)
    }
}

impl Asked {
    /// `load` gives the study that is ready for some axes, each `KEY=VALUES`.
    pub fn new(options: &SweepOptions, load: impl FnOnce(&[String]) -> Result<Study>) -> Result<Self> {
        let options = options.completed();
        let axes = AskedAxes::new(&options)?;
        let study = load(&axes.texts())?;
        let (axes, results) = axes.resolve(study.scenario())?;
        let has_goals = goals::are_given(&study, &axes.varied);
        let grid = Grid::with_columns(&study, axes, &options, has_goals)?;

        let mut remarks = study.remarks().clone();
        remarks.add(study.remarks_on_logged_ram());
        remarks.warn(WarningKind::NoEffect, unused::listed_results(&results));
        let selection = options.resolve(&grid, &mut remarks)?;
        remarks.notes.extend(notes::on_logged_sites(&grid));
        Ok(Self { grid, selection, options, remarks })
    }

    /// All that the reader of `summary` should know.
    pub fn remarks_on(&self, summary: &Summary) -> Remarks {
        let Self { grid, selection, options, .. } = self;
        let mut remarks = self.remarks.clone();
        remarks.notes.extend(
            notes::advice(grid, selection, options).into_iter().chain(notes::on_speed(grid, selection, summary)),
        );
        remarks.warn(WarningKind::Deployment, cautions::over_the_cap(grid, summary));
        remarks.warn(WarningKind::Approximate, cautions::on_answers(grid, selection, summary));
        remarks.warn(
            WarningKind::NoEffect,
            (0..grid.keys.len()).filter_map(|axis| unused::idle_axis(grid, axis, summary)),
        );
        remarks.warn(WarningKind::NoEffect, goals::left_out(&grid.study().scenario().model));
        remarks.warn(WarningKind::NoEffect, unused::keys(grid));
        remarks.warn(WarningKind::NoEffect, unused::options(grid, options, summary));
        remarks
    }
}
