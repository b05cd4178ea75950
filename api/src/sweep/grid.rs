//! A sweep together with the keys that its axes stand for.

use cacheplan_gpu_kernels::internal::Extras;
use cacheplan_gpu_kernels::{Axis, Column, Error as SweepError, Sweep, Unit};
use cacheplan_report::views::figure;
use cacheplan_scenario::{Key, Kind, Scenario};
use cacheplan_solver_core::{Model, Options};
use serde_json::Value;

use super::axes::{Axes, Varied};
use crate::error::{Error, ErrorKind, Result};
use crate::study::Study;

/// A sweep of a study.
#[derive(Debug)]
pub struct Grid {
    study: Study,
    /// The axes and the kernels.
    pub sweep: Sweep,
    /// One for each axis.
    pub keys: Vec<Key>,
}

/// The columns that a model gives only if asked.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub meets_goals: bool,
    pub per_node: bool,
}

impl Grid {
    pub(super) fn of(study: &Study, axes: Axes, options: Options, wanted: Wanted) -> Result<Self> {
        let (scenario, Axes { varied, listing }) = (study.scenario(), axes);
        let shown_nodes = if wanted.per_node { most_nodes(&scenario.model, &varied) } else { 0 };
        let (names, keys): (Vec<_>, Vec<_>) = varied.iter().map(|axis| (axis.name.clone(), axis.key.clone())).unzip();
        let axis = |Varied { name, key, values, is_left_alone }| {
            let is_machine = key.is_machine();
            let axis = Axis::new(name, values, move |model, value| {
                if !is_left_alone {
                    key.apply(model, value);
                }
            });
            if is_machine { axis.enumerated() } else { axis }
        };
        let extras = Extras { has_goals: wanted.meets_goals, shown_nodes, listing };
        match Sweep::with_extras(scenario.model.clone(), varied.into_iter().map(axis).collect(), options, extras) {
            Ok(sweep) => Ok(Self { study: study.clone(), sweep, keys }),
            Err(error) => Err(failure(scenario, &Vec::from_iter(names.iter().map(String::as_str)), &keys, error)),
        }
    }

    /// `error` in the user's own keys and units.
    pub fn failure(&self, error: SweepError) -> Error {
        let names: Vec<&str> = self.sweep.axes().iter().map(Axis::name).collect();
        failure(self.study.scenario(), &names, &self.keys, error)
    }

    pub(crate) fn study(&self) -> &Study {
        &self.study
    }

    /// The axes, then the metrics.
    pub fn columns(&self) -> impl Iterator<Item = Column> + use<> {
        (0..self.keys.len()).map(Column::Axis).chain((0..self.sweep.metrics().len()).map(Column::Metric))
    }

    /// The column called `name`, or else what there is.
    pub(super) fn column(&self, name: &str) -> Result<Column, String> {
        let name = name.trim();
        let exact = self.columns().find(|&column| self.name(column) == name);
        exact.or_else(|| self.columns().find(|&column| self.name(column).eq_ignore_ascii_case(name))).ok_or_else(|| {
            let names: Vec<&str> = self.columns().map(|column| self.name(column)).collect();
            format!("this sweep has no column `{name}`; it has {}", names.join(", "))
        })
    }

    /// The position of the axis called `name`, or else what there is.
    pub(super) fn axis(&self, name: &str) -> Result<usize, String> {
        let Ok(Column::Axis(axis)) = self.column(name) else {
            let names: Vec<&str> = self.sweep.axes().iter().map(Axis::name).collect();
            return Err(format!("this sweep has no axis `{}`; it has {}", name.trim(), names.join(", ")));
        };
        Ok(axis)
    }

    /// What `column` is called in the rows.
    pub fn name(&self, column: Column) -> &str {
        match column {
            Column::Axis(axis) => self.sweep.axes()[axis].name(),
            Column::Metric(metric) => self.sweep.metrics()[metric].name,
        }
    }

    /// What the values of `column` are.
    pub fn kind(&self, column: Column) -> Kind {
        match column {
            Column::Axis(axis) => self.keys[axis].kind(),
            Column::Metric(metric) => match self.sweep.metrics()[metric].unit {
                Unit::Time => Kind::Time,
                Unit::Share => Kind::Share,
                Unit::Rate => Kind::Rate,
                Unit::Bandwidth => Kind::Bandwidth,
                Unit::Size => Kind::Size,
                Unit::Flag => Kind::Flag,
                _ => Kind::Number,
            },
        }
    }

    /// The value of `column` in the row of `point`, which has these `metrics`.
    pub fn value(&self, column: Column, point: u64, metrics: &[f32]) -> f64 {
        match column {
            Column::Axis(axis) => self.sweep.axes()[axis].values()[self.sweep.position(point, axis)],
            Column::Metric(metric) => widen(metrics[metric]),
        }
    }

    /// The same, where a metric's last digits do not matter.
    pub(super) fn rough_value(&self, column: Column, point: u64, metrics: &[f32]) -> f64 {
        if let Column::Metric(metric) = column { metrics[metric].into() } else { self.value(column, point, metrics) }
    }

    /// `value` for people.
    pub fn shown(&self, column: Column, value: f64) -> String {
        let kind = self.kind(column);
        match (kind, column) {
            (Kind::Flag, _) => if value == 0.0 { "no" } else { "yes" }.into(),
            (_, Column::Metric(_)) if value.is_infinite() => "-".into(),
            (Kind::Choice(_), _) => kind.format(value),
            _ if value.is_infinite() => kind.format(value),
            // An axis keeps the digits that tell its values apart, if they are few.
            (_, Column::Axis(_)) if kind.format(value).bytes().filter(u8::is_ascii_digit).count() <= 6 => {
                kind.format(value)
            }
            _ => figure::in_column(value, kind),
        }
    }

    /// `value` as JSON, in which unbounded is `null`.
    pub fn json(&self, column: Column, value: f64) -> Value {
        match self.kind(column) {
            Kind::Flag => (value != 0.0).into(),
            kind @ Kind::Choice(_) => kind.format(value).into(),
            kind if kind.is_count() && value.is_finite() => (value as u64).into(),
            _ => value.into(),
        }
    }
}

/// The most nodes that a cluster has at any point.
fn most_nodes(model: &Model, varied: &[Varied]) -> usize {
    let mut model = model.clone();
    varied.iter().for_each(|axis| axis.key.apply(&mut model, axis.values.iter().copied().fold(0.0, f64::max)));
    if let Model::Cluster(cluster) = model { cluster.nodes } else { 0 }
}

/// The f64 with the same shortest decimal, so that 0.1 stays 0.1.
pub fn widen(metric: f32) -> f64 {
    metric.to_string().parse().unwrap_or(metric.into())
}

fn failure(scenario: &Scenario, names: &[&str], keys: &[Key], error: SweepError) -> Error {
    match error {
        SweepError::Point { values, cause, .. } => {
            let settings: Vec<String> = names
                .iter()
                .zip(keys)
                .zip(values)
                .map(|((name, key), value)| format!("{name}={}", key.kind().format(value)))
                .collect();
            Error::from(scenario.locate(&cause))
                .within(format!("the grid cannot be evaluated at {}", settings.join(", ")))
        }
        SweepError::UnsupportedModel(_) => {
            Error::input(format!("{error}: run `eval` with option `set` for each value"))
        }
        SweepError::NoDevice(_) | SweepError::Device(_) => {
            Error::new(ErrorKind::Device, format!("{error} (option `backend` cpu needs none)"))
        }
        other => Error::input(other),
    }
}
