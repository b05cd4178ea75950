//! A sweep together with the keys that its axes stand for.

use cacheplan_gpu_kernels::{Axis, Column, Error as SweepError, Sweep, Unit};
use cacheplan_scenario::{Key, Kind, Scenario};
use cacheplan_solver_core::Options;
use serde_json::Value;

use super::goals;
use crate::error::{Error, ErrorKind, Result};
use crate::study::Study;
use cacheplan_report::views::figure;

/// A sweep of a study.
#[derive(Debug)]
pub struct Grid {
    study: Study,
    /// The axes and the kernels.
    pub sweep: Sweep,
    /// One for each axis.
    pub keys: Vec<Key>,
}

impl Grid {
    /// Each of `axes` is `KEY=VALUES`.
    pub fn new(study: &Study, axes: &[String], options: Options) -> Result<Self> {
        let scenario = study.scenario();
        let (mut names, mut keys, mut grid) = (Vec::new(), Vec::new(), Vec::new());
        for text in axes {
            // A site's name may hold an equals sign, and a value may not.
            let (name, values) = text.rsplit_once('=').ok_or_else(|| {
                Error::input(format!(
                    "option `vary` {text} has no values: write KEY=A..B:N, KEY=A..B:N:log or KEY=A,B,C"
                ))
            })?;
            let key = scenario.key(name)?;
            let setter = key.clone();
            grid.push(Axis::new(name.trim(), key.parse_values(values)?, move |model, value| {
                setter.apply(model, value)
            }));
            names.push(name.trim());
            keys.push(key);
        }
        let new_sweep = if goals::are_given(study, axes, &keys) { Sweep::with_goals } else { Sweep::new };
        match new_sweep(scenario.model.clone(), grid, options) {
            Ok(sweep) => Ok(Self { study: study.clone(), sweep, keys }),
            Err(error) => Err(failure(scenario, &names, &keys, error)),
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

    /// `value` for people.
    pub fn shown(&self, column: Column, value: f64) -> String {
        let kind = self.kind(column);
        match (kind, column) {
            (Kind::Flag, _) => if value == 0.0 { "no" } else { "yes" }.into(),
            (_, Column::Metric(_)) if value.is_infinite() => "-".into(),
            _ if value.is_infinite() => kind.format(value),
            // An axis keeps the digits that tell its values apart, if they are few.
            (_, Column::Axis(_)) if kind.format(value).bytes().filter(u8::is_ascii_digit).count() <= 6 => {
                kind.format(value)
            }
            _ => figure::in_unit(value, figure::unit_of(kind)),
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
