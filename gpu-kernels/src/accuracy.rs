//! How far a kernel's figure may be from the f64 model's. `docs/accuracy.md` states it, and the tests hold it.

use crate::layout::{ABSOLUTE_ERROR, ACCURATE_IDLE_SHARE, NEGLIGIBLE, SATURATION_MARGIN};
use crate::models::Twin;
use crate::{Column, Direction, Sweep, Unit};

/// Figures that are products of probabilities, like all of a queue's. They keep their digits until they are negligible.
const PRODUCTS: [&str; 2] = ["loss", "origin_blocking"];

/// The errors of one of a kernel's metrics.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    relative: f64,
    absolute: f64,
    /// A hit ratio near 1 is as accurate as its misses.
    has_complement: bool,
    /// The metric of the utilisation, if the error grows as that nears 1.
    pub utilization: Option<usize>,
}

impl Accuracy {
    pub fn new(sweep: &Sweep, metric: usize, relative: f32) -> Self {
        let own = sweep.metrics()[metric];
        let utilization = sweep.metric("max_utilization").or(sweep.metric("utilization"));
        let (relative, absolute) = match own.unit {
            Unit::Flag => (0.0, 0.0),
            _ if sweep.is_product(metric) => (relative, 2.0 * NEGLIGIBLE),
            _ => (relative, ABSOLUTE_ERROR),
        };
        Self {
            relative: relative.into(),
            absolute: absolute.into(),
            has_complement: own.unit == Unit::Share && own.better == Direction::Greatest,
            utilization: utilization.filter(|_| matches!(own.unit, Unit::Time | Unit::Number)),
        }
    }

    /// The error of `value` away from saturation. An unbounded one has none.
    #[inline]
    pub fn error_of(&self, value: f64) -> f64 {
        let size = if self.has_complement { value.min(1.0 - value) } else { value };
        if value.is_finite() { self.relative * size.abs() + self.absolute } else { 0.0 }
    }
}

/// The factor on an error at this `utilization`. Only a finite queue is steady and all but full, and it is accurate.
#[inline]
pub(crate) fn growth(utilization: f32) -> f64 {
    let idle = 1.0 - utilization;
    f64::from(if idle < SATURATION_MARGIN { 1.0 } else { (ACCURATE_IDLE_SHARE / idle).max(1.0) })
}

impl Sweep {
    fn is_product(&self, metric: usize) -> bool {
        let own = self.metrics()[metric];
        let is_queues = matches!(self.compiled.twin, Twin::Queue) && self.formula(metric).is_none();
        own.unit != Unit::Flag && (is_queues || PRODUCTS.contains(&own.name))
    }

    /// The metrics behind `column` whose zeros may be figures too small for a kernel.
    #[doc(hidden)]
    pub fn tiny_metrics(&self, column: Column) -> Vec<usize> {
        let Column::Metric(own) = column else { return Vec::new() };
        let is_behind = |metric: usize| {
            self.formula(own).map_or(metric == own, |formula| formula.reads_metric(self.metrics()[metric].name))
        };
        (0..self.metrics().len()).filter(|&metric| is_behind(metric) && self.is_product(metric)).collect()
    }
}
