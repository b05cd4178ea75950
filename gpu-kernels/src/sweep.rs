//! A model over a grid.

use cacheplan_solver_core::{Model, Options, Sums};

use crate::goals::MEETS_GOALS;
use crate::grid::Grid;
use crate::models::{Compiled, compile};
use crate::{Axis, Error, Metric};

/// A model over a grid, checked and made ready for both back ends. Points count from 0, and the
/// last axis runs fastest.
#[derive(Debug)]
pub struct Sweep {
    pub(crate) grid: Grid,
    pub(crate) options: Options,
    pub(crate) compiled: Compiled,
    /// The points from one value of each axis to the next.
    pub(crate) strides: Vec<u64>,
}

impl Sweep {
    /// `options` say how sums are taken, and whether there are columns of percentiles. The crate's page has examples.
    ///
    /// # Errors
    ///
    /// If the model cannot be swept or refuses any point of the grid, or if the grid passes one of the
    /// [`limits`](crate::limits).
    pub fn new(model: Model, axes: Vec<Axis>, options: Options) -> Result<Self, Error> {
        Self::build(model, axes, options, false)
    }

    /// As [`new`](Self::new), and a cluster gets a last metric `meets_goals`. Only a row that meets them can be best.
    ///
    /// It counts the service goals of each site and of the whole, the utilisation cap, and each site's `min_nodes` and
    /// `max_nodes`, under normal traffic with every node up. The f64 model decides the close cases.
    ///
    /// # Errors
    ///
    /// As [`new`](Self::new).
    pub fn with_goals(model: Model, axes: Vec<Axis>, options: Options) -> Result<Self, Error> {
        Self::build(model, axes, options, true)
    }

    fn build(model: Model, axes: Vec<Axis>, options: Options, has_goals: bool) -> Result<Self, Error> {
        // No column holds a range.
        let (grid, options) = (Grid::new(model, axes)?, options.with_ranges(false));
        let compiled = compile(&grid, options, has_goals)?;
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

    /// The position of `meets_goals`, in a sweep [with goals](Self::with_goals).
    pub fn goal_metric(&self) -> Option<usize> {
        self.metric(MEETS_GOALS.name)
    }

    /// How it takes its sums: by quadrature if it has none, whatever was asked for.
    pub fn sums(&self) -> Sums {
        self.options.sums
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
}
