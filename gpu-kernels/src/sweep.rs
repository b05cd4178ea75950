//! A model over a grid, and running it on a back end.

use std::ops::{ControlFlow, Range};

use cacheplan_solver_core::{Model, Options, Sums};

use crate::grid::Grid;
use crate::harvest::Tally;
use crate::models::{Compiled, compile};
use crate::query::Selection;
use crate::{Axis, Backend, Device, Error, Metric, Query, Rows, Summary, cpu};

/// A model over a grid, checked and made ready for both back ends. Points count from 0, and the
/// last axis runs fastest.
#[derive(Debug)]
pub struct Sweep {
    pub(crate) grid: Grid,
    pub(crate) options: Options,
    pub(crate) compiled: Compiled,
    /// The points from one value of each axis to the next.
    strides: Vec<u64>,
}

impl Sweep {
    /// Fails if the model refuses any point of the grid. `options` say how sums are taken, and
    /// whether there are columns of percentiles.
    pub fn new(model: Model, axes: Vec<Axis>, options: Options) -> Result<Self, Error> {
        let grid = Grid::new(model, axes)?;
        let compiled = compile(&grid, options)?;
        let options = if compiled.cost.is_direct(options) { options } else { options.with_sums(Sums::Quadrature) };
        let stride = |axis: usize| grid.axes[axis + 1..].iter().map(|later| u64::from(later.len())).product();
        Ok(Self { strides: (0..grid.axes.len()).map(stride).collect(), grid, options, compiled })
    }

    /// The axes.
    pub fn axes(&self) -> &[Axis] {
        &self.grid.axes
    }

    /// The metrics in each row.
    pub fn metrics(&self) -> &[Metric] {
        &self.compiled.metrics
    }

    /// The position of the metric called `name`.
    pub fn metric(&self, name: &str) -> Option<usize> {
        self.metrics().iter().position(|metric| metric.name == name)
    }

    /// The number of points in the grid.
    pub fn points(&self) -> u64 {
        self.grid.points
    }

    /// Which of the values of `axis` is that of `point`. Panics if there is no such axis.
    #[inline]
    pub fn position(&self, point: u64, axis: usize) -> usize {
        (point / self.strides[axis] % u64::from(self.grid.axes[axis].len())) as usize
    }

    /// The value of each axis at `point`.
    pub fn values(&self, point: u64) -> Vec<f64> {
        self.grid.values(&self.grid.digits(point))
    }

    /// The model at `point`.
    pub fn model(&self, point: u64) -> Model {
        self.grid.model(&self.grid.digits(point))
    }

    /// Whether `axis` changes anything that the kernels read.
    pub fn is_moved_by(&self, axis: usize) -> bool {
        axis < self.axes().len() && self.compiled.program.moving_axes & (1 << axis) != 0
    }

    /// Runs the sweep in bounded memory. `receive` gets the rows in order, a batch at a time, with the
    /// number of points evaluated so far. If it breaks, the summary covers those points.
    pub fn run(
        &self,
        query: &Query,
        backend: Backend,
        mut receive: impl FnMut(&Rows, u64) -> ControlFlow<()>,
    ) -> Result<Summary, Error> {
        Run::new(self, query, &mut receive)?.finish_on(backend)
    }

    /// Runs the sweep, and keeps all of its rows in memory.
    pub fn collect(&self, query: &Query, backend: Backend) -> Result<(Rows, Summary), Error> {
        let mut all = Rows::default();
        let summary = self.run(query, backend, |rows, _| {
            all.append(rows);
            ControlFlow::Continue(())
        })?;
        Ok((all, summary))
    }
}

/// A sweep under way. A back end takes up its points wherever the last one stopped.
pub(crate) struct Run<'a> {
    pub sweep: &'a Sweep,
    pub selection: Selection,
    tally: Tally,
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
            tally: Tally::default(),
            is_cancelled: false,
            receive,
        })
    }

    /// The points that have not been delivered.
    pub fn remaining(&self) -> Range<u64> {
        let Range { start, end } = self.selection.points;
        if self.is_cancelled { end..end } else { start + self.tally.points..end }
    }

    /// Notes that the first of the remaining points are done. Their rows must follow.
    pub fn count(&mut self, tally: Tally) {
        self.tally.add(tally);
    }

    pub fn hand_over(&mut self, rows: &Rows) {
        self.is_cancelled = (self.receive)(rows, self.tally.points).is_break();
    }

    fn finish_on(self, backend: Backend) -> Result<Summary, Error> {
        match backend {
            Backend::Cpu | Backend::Device(0) => self.finish_on_cpu(),
            #[cfg(feature = "gpu")]
            _ => crate::gpu::finish(self, backend),
            #[cfg(not(feature = "gpu"))]
            Backend::Auto => self.finish_on_cpu(),
            #[cfg(not(feature = "gpu"))]
            _ => Err(Error::NoDevice("this build has no GPU back end, since its `gpu` feature is off".into())),
        }
    }

    pub fn finish_on_cpu(mut self) -> Result<Summary, Error> {
        cpu::run(&mut self)?;
        Ok(self.into_summary(cpu::device()))
    }

    pub fn into_summary(self, device: Device) -> Summary {
        let Tally { points, steady, matched, refined, .. } = self.tally;
        let statistics = self.tally.statistics();
        let best = self.tally.best.map(|(_, best)| best);
        let saturated = points - steady;
        Summary { points, saturated, matched, refined, statistics, best, device, fallback: None }
    }
}
