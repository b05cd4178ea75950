//! A model over a grid.

use std::ops::Range;

use cacheplan_solver_core::{Model, Options, Sums};

use crate::formula::Formula;
use crate::goals::MEETS_GOALS;
use crate::grid::Grid;
use crate::layout::FEATURE_GOALS;
use crate::listing::Listing;
use crate::models::{Compiled, compile};
use crate::{Axis, Error, Metric, Unit, limits};

/// What a sweep has beyond a plain grid and the model's top-level metrics.
#[derive(Clone, Debug, Default)]
pub struct Extras {
    /// See [`Sweep::with_goals`].
    pub has_goals: bool,
    /// How many of a cluster's nodes have columns of their utilisations.
    pub shown_nodes: usize,
    /// The points of the first axes.
    pub listing: Listing,
}

/// A model over a grid, checked and made ready for both back ends. Points count from 0, and the
/// last axis runs fastest.
#[derive(Debug)]
pub struct Sweep {
    pub(crate) grid: Grid,
    pub(crate) options: Options,
    pub(crate) compiled: Compiled,
    /// Those of the kernel, with one for each formula before any `meets_goals`.
    metrics: Vec<Metric>,
    pub(crate) formulas: Vec<Formula>,
}

impl Sweep {
    /// `options` say how sums are taken, and whether there are columns of percentiles. The crate's page has examples.
    ///
    /// # Errors
    ///
    /// If the model cannot be swept or refuses any point of the grid, or if the grid passes one of the
    /// [`limits`](crate::limits).
    pub fn new(model: Model, axes: Vec<Axis>, options: Options) -> Result<Self, Error> {
        Self::with_extras(model, axes, options, Extras::default())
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
        Self::with_extras(model, axes, options, Extras { has_goals: true, ..Extras::default() })
    }

    #[doc(hidden)]
    pub fn with_extras(model: Model, axes: Vec<Axis>, options: Options, extras: Extras) -> Result<Self, Error> {
        let Extras { has_goals, shown_nodes, listing } = extras;
        if shown_nodes > limits::SHOWN_NODES {
            let limit = limits::SHOWN_NODES;
            return Err(Error::Grid(format!(
                "the nodes can have columns of their own only up to {limit} nodes, and some point has {shown_nodes}"
            )));
        }
        // No column holds a range.
        let (grid, options) = (Grid::new(model, axes, listing)?, options.with_ranges(false));
        let compiled = compile(&grid, options, has_goals, shown_nodes)?;
        let options = if compiled.cost.is_direct(options) { options } else { options.with_sums(Sums::Quadrature) };
        Ok(Self { metrics: compiled.metrics.clone(), formulas: Vec::new(), grid, options, compiled })
    }

    /// Adds a metric that `formula` works out from the columns so far.
    #[doc(hidden)]
    pub fn add_metric(&mut self, name: &str, unit: Unit, formula: Formula) {
        self.metrics.insert(self.derived().end, Metric::named(name, unit));
        self.formulas.push(formula);
    }

    /// The positions of the metrics that come from formulas.
    pub(crate) fn derived(&self) -> Range<usize> {
        let first = self.compiled.metrics.len() - usize::from(self.compiled.cost.features[FEATURE_GOALS]);
        first..first + self.formulas.len()
    }

    /// The formula of `metric`, if it has one.
    pub(crate) fn formula(&self, metric: usize) -> Option<&Formula> {
        self.formulas.get(metric.checked_sub(self.derived().start)?)
    }

    /// How many of the first axes are those of a listing.
    #[doc(hidden)]
    pub fn listed_axes(&self) -> usize {
        self.grid.listing.axes()
    }

    /// Whether `other` has the same values of the same axes at each point.
    #[doc(hidden)]
    pub fn has_points_of(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|sweep| sweep.axes().iter().map(|axis| (axis.name(), axis.values())));
        self.grid.listing == other.grid.listing && own.eq(others)
    }

    /// The axes.
    pub fn axes(&self) -> &[Axis] {
        &self.grid.axes
    }

    /// The metrics in each row.
    pub fn metrics(&self) -> &[Metric] {
        &self.metrics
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
        self.grid.position(point, axis) as usize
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
