//! The axes of a sweep, and the numbering of its points.

use std::fmt;
use std::iter::repeat_n;
use std::ops::Range;

use cacheplan_solver_core::{self as solver_core, Model, Policy};

use crate::listing::Listing;
use crate::points::Points;
use crate::{Error, limits};

/// A point's position along each axis.
pub(crate) type Digits = [u32; limits::AXES];

/// Turns a point into a place in a table over some axes: the sum of each position times its stride.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Strides {
    pub axes: Digits,
    /// That of the number of the listing's entry.
    pub entry: u32,
}

/// No key has more choices than the policy, unless its axis says so.
const MOST_CHOICES: usize = Policy::ALL.len();

type Setter = dyn Fn(&mut Model, f64) + Send + Sync;

/// One parameter to vary, with its values.
pub struct Axis {
    name: String,
    values: Vec<f64>,
    apply: Box<Setter>,
    is_enumerated: bool,
}

impl Axis {
    /// An axis whose `apply` writes one of `values` into a model.
    ///
    /// `apply` may set any numbers or choices, to the value or to a monotonic function of it. What it writes
    /// must not depend on what the model held before. Where two axes set one parameter, the later wins.
    pub fn new(
        name: impl Into<String>,
        values: Vec<f64>,
        apply: impl Fn(&mut Model, f64) + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), values, apply: Box::new(apply), is_enumerated: false }
    }

    /// Says that each value is a choice of its own, so that nothing follows from the values between which it lies.
    #[doc(hidden)]
    #[must_use]
    pub fn enumerated(self) -> Self {
        Self { is_enumerated: true, ..self }
    }

    /// The axis's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its values, in the order of the rows.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn len(&self) -> u32 {
        self.values.len() as u32
    }

    /// A position of each distinct value, if the values may stand for choices.
    pub(crate) fn choices(&self) -> Option<Vec<u32>> {
        if self.is_enumerated {
            return Some((0..self.len()).collect());
        }
        let mut positions = [None; MOST_CHOICES];
        for (position, &value) in (0..).zip(&self.values) {
            *positions.get_mut(value as usize).filter(|_| value.fract() == 0.0 && value >= 0.0)? = Some(position);
        }
        Some(positions.into_iter().flatten().collect())
    }

    /// The positions of the least value, the greatest, and the least above zero.
    pub(crate) fn extremes(&self) -> [u32; 3] {
        let value = |position: &u32| self.values[*position as usize];
        let order = |a: &u32, b: &u32| value(a).total_cmp(&value(b));
        let positive = (0..self.len()).filter(|position| value(position) > 0.0);
        [(0..self.len()).min_by(order), (0..self.len()).max_by(order), positive.min_by(order)].map(|at| at.unwrap_or(0))
    }
}

impl fmt::Debug for Axis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Axis").field("name", &self.name).field("values", &self.values).finish_non_exhaustive()
    }
}

/// A model and its axes. Points count from 0, and the last axis runs fastest. The axes of the listing come first,
/// and run as one.
#[derive(Debug)]
pub(crate) struct Grid {
    base: Model,
    pub axes: Vec<Axis>,
    pub listing: Listing,
    pub points: u64,
    /// The points from one value of each axis to the next, or for a listed axis from one entry to the next.
    pub steps: Vec<u64>,
}

impl Grid {
    pub fn new(base: Model, axes: Vec<Axis>, listing: Listing) -> Result<Self, Error> {
        let refuse = |problem| Err(Error::Grid(problem));
        if axes.len() > limits::AXES {
            return refuse(format!("the grid has {} axes, above the limit of {}", axes.len(), limits::AXES));
        }
        for (position, Axis { name, values, .. }) in axes.iter().enumerate() {
            if values.is_empty() || values.iter().any(|value| value.is_nan()) {
                return refuse(format!("`{name}` needs at least one value, and all must be numbers"));
            }
            if values.len() > limits::AXIS_VALUES {
                let (count, limit) = (values.len(), limits::AXIS_VALUES);
                return refuse(format!("`{name}` has {count} values, above the limit of {limit} on one axis"));
            }
            if axes[..position].iter().any(|earlier| earlier.name == *name) {
                return refuse(format!("`{name}` is varied twice"));
            }
        }
        let crossed = &axes[listing.axes()..];
        let points = listing.entries() as f64 * crossed.iter().map(|axis| f64::from(axis.len())).product::<f64>();
        if points > limits::POINTS as f64 {
            let limit = limits::POINTS as f64;
            return refuse(format!("the grid has {points:.3e} points, above the limit of {limit:e}"));
        }
        let step =
            |axis: usize| axes[listing.axes().max(axis + 1)..].iter().map(|later| u64::from(later.len())).product();
        Ok(Self { steps: (0..axes.len()).map(step).collect(), base, axes, listing, points: points as u64 })
    }

    /// The axes after the listing's, which are taken in every combination.
    pub fn crossed(&self) -> Range<usize> {
        self.listing.axes()..self.axes.len()
    }

    /// The points that each entry of the listing has.
    pub fn per_entry(&self) -> u64 {
        self.points / self.listing.entries()
    }

    #[inline]
    pub fn position(&self, point: u64, axis: usize) -> u32 {
        let (turns, length) = (point / self.steps[axis], self.axes[axis].len());
        if axis < self.listing.axes() {
            self.listing.position(turns, axis, length)
        } else {
            (turns % u64::from(length)) as u32
        }
    }

    pub fn digits(&self, point: u64) -> Digits {
        std::array::from_fn(|axis| if axis < self.axes.len() { self.position(point, axis) } else { 0 })
    }

    /// The position of each of `points` along `axis`.
    pub fn positions(&self, points: &Points, axis: usize) -> Vec<u32> {
        let mut strides = Strides::default();
        strides.axes[axis] = 1;
        self.places(points, &strides)
    }

    /// The place of each of `points` under `strides`. It wraps around at 2³².
    pub fn places(&self, points: &Points, strides: &Strides) -> Vec<u32> {
        let mut places = self.counted(points, strides);
        for (axis, &stride) in
            strides.axes[..self.listing.axes()].iter().enumerate().filter(|(_, stride)| **stride != 0)
        {
            let all =
                points.listed.get_or_init(|| (0..self.listing.axes()).map(|axis| self.listed(points, axis)).collect());
            places.iter_mut().zip(&all[axis]).for_each(|(place, position)| *place += position * stride);
        }
        places
    }

    /// The position of each of `points` along a listed `axis`.
    fn listed(&self, points: &Points, axis: usize) -> Vec<u32> {
        let (mut positions, per_entry) = (Vec::with_capacity(points.len()), self.per_entry());
        for run in points.runs() {
            for entry in run.start / per_entry..run.end.div_ceil(per_entry) {
                let repeats = run.end.min((entry + 1) * per_entry) - run.start.max(entry * per_entry);
                positions.extend(repeat_n(self.listing.position(entry, axis, self.axes[axis].len()), repeats as usize));
            }
        }
        positions
    }

    /// The part of those places that the entry and the crossed axes give, which count as an odometer's wheels do.
    fn counted(&self, points: &Points, strides: &Strides) -> Vec<u32> {
        let crossed = self.crossed().map(|axis| (u64::from(self.axes[axis].len()), strides.axes[axis]));
        let mut wheels: Vec<_> = [(self.listing.entries(), strides.entry)].into_iter().chain(crossed).collect();
        // The fastest wheel is taken a line at a time. Those at the end that do not count make one.
        let (mut length, mut stride) = (1, 0);
        while let Some(wheel) = wheels.pop_if(|wheel| stride == 0 && (wheel.1 == 0 || length == 1)) {
            (length, stride) = (length * wheel.0, wheel.1);
        }
        let (mut places, mut turns) = (Vec::with_capacity(points.len()), vec![0; wheels.len()]);
        for run in points.runs() {
            let (mut along, mut lines, mut first) = (run.start % length, run.start / length, 0_u32);
            for (turn, &(length, stride)) in turns.iter_mut().zip(&wheels).rev() {
                (*turn, lines) = (lines % length, lines / length);
                first = first.wrapping_add((*turn as u32).wrapping_mul(stride));
            }
            let mut left = run.end - run.start;
            while left > 0 {
                let (line, start) = (left.min(length - along), first.wrapping_add((along as u32).wrapping_mul(stride)));
                places.extend((0..line as u32).map(|step| start.wrapping_add(step.wrapping_mul(stride))));
                (left, along) = (left - line, 0);
                for (turn, &(length, stride)) in turns.iter_mut().zip(&wheels).rev() {
                    (*turn, first) = (*turn + 1, first.wrapping_add(stride));
                    if *turn < length {
                        break;
                    }
                    (*turn, first) = (0, first.wrapping_sub((length as u32).wrapping_mul(stride)));
                }
            }
        }
        places
    }

    pub fn values(&self, digits: &Digits) -> Vec<f64> {
        self.axes.iter().zip(digits).map(|(axis, &digit)| axis.values[digit as usize]).collect()
    }

    pub fn model(&self, digits: &Digits) -> Model {
        let mut model = self.base.clone();
        for (axis, &digit) in self.axes.iter().zip(digits) {
            (axis.apply)(&mut model, axis.values[digit as usize]);
        }
        model
    }

    /// The error for a model that is refused at `digits`.
    pub fn error_at(&self, digits: &Digits, cause: solver_core::Error) -> Error {
        Error::Point { values: self.values(digits), cause }
    }

    /// Runs `check` at the corners of the grid, with every choice of an enumerated axis. A model's
    /// domain is convex in its numbers, so the points between are then valid too.
    ///
    /// Gives whether all the combinations of the listed axes' values are valid. If not, it checks each entry.
    pub fn check(&self, mut check: impl FnMut(&Model) -> Result<(), solver_core::Error>) -> Result<bool, Error> {
        let edges = |axis: &Axis| {
            let [least, greatest, least_positive] = axis.extremes();
            (axis.choices().unwrap_or_else(|| vec![least, greatest]), least_positive)
        };
        let edges: Vec<_> = self.axes.iter().map(edges).collect();
        let mut check_at = |digits: &Digits| check(&self.model(digits)).map_err(|cause| self.error_at(digits, cause));
        let mut check_corners = |first: Digits, axes: Range<usize>| {
            // The one gap in a domain lies between zero and the smallest quantity.
            for axis in axes.clone() {
                let mut digits = first;
                digits[axis] = edges[axis].1;
                check_at(&digits)?;
            }
            (0..axes.clone().map(|axis| edges[axis].0.len()).product()).try_for_each(|mut corner: usize| {
                let mut digits = first;
                for axis in axes.clone().rev() {
                    let edge = &edges[axis].0;
                    (digits[axis], corner) = (edge[corner % edge.len()], corner / edge.len());
                }
                check_at(&digits)
            })
        };
        match check_corners(self.digits(0), 0..self.axes.len()) {
            Err(_) if self.listing.axes() > 0 => (0..self.listing.entries())
                .try_for_each(|entry| check_corners(self.digits(entry * self.per_entry()), self.crossed()))
                .map(|()| false),
            checked => checked.map(|()| true),
        }
    }
}
