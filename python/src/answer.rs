//! The result of any call.

use std::any::Any;
use std::path::PathBuf;
use std::sync::Arc;

use cacheplan_api::internal::views;
use cacheplan_api::{
    Checked, Curve, Error, Evaluated, Explained, Exported, Fitted, Inspected, Planned, Remarks, Result, Sampled,
    Simulated, Swept,
};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use serde::Serialize;

use crate::background::in_background;
use crate::errors::exception;
use crate::rows;

/// A sweep with up to this many rows shows them.
const SHOWN_ROWS: usize = 20;

/// What every result has in common.
pub trait Outcome: Any + Send + Sync {
    fn json(&self) -> serde_json::Result<String>;
    fn remarks(&self) -> &Remarks;
    fn text(&self) -> String;
    fn report(&self) -> Option<Result<String>>;
}

macro_rules! outcome {
    ($type:ty, |$it:ident| $text:expr, $report:expr) => {
        impl Outcome for $type {
            fn json(&self) -> serde_json::Result<String> {
                serde_json::to_string(self)
            }

            fn remarks(&self) -> &Remarks {
                &self.remarks
            }

            fn text(&self) -> String {
                let $it = self;
                $text.to_string()
            }

            fn report(&self) -> Option<Result<String>> {
                let $it = self;
                $report
            }
        }
    };
}
outcome!(Checked, |_it| _it.view(), None);
outcome!(Curve, |it| views::curve::view(&it.curve), Some(Ok(it.report())));
outcome!(Evaluated, |it| it.view(), Some(Ok(it.report())));
outcome!(Explained, |it| it.text(), Some(Ok(it.report())));
outcome!(Exported, |_it| _it.export.summary("the directory".as_ref(), str::to_owned), None);
outcome!(Fitted, |_it| views::fit::view(&_it.fit), None);
outcome!(Inspected, |_it| views::inspection::view(&_it.inspection), None);
outcome!(Planned, |it| views::plan::view(&it.basis(), &it.plan), Some(Ok(it.report())));
outcome!(Sampled, |_it| _it.view(), None);
outcome!(Simulated, |_it| _it.view(), None);
outcome!(Swept, |it| it.view(SHOWN_ROWS), Some(it.report()));

/// The kind and the message of each warning.
pub fn warnings(remarks: &Remarks) -> Vec<(String, String)> {
    fn name(kind: impl Serialize) -> String {
        serde_json::to_value(kind).unwrap_or_default().as_str().unwrap_or_default().to_owned()
    }
    remarks.warnings.iter().map(|warning| (name(warning.kind), views::safe(&warning.message))).collect()
}

fn no_such_part() -> Error {
    Error::input("this kind of result has no such part")
}

#[pyclass(frozen, module = "cacheplan._native")]
pub struct Answer(Arc<dyn Outcome>);

impl Answer {
    pub fn new(outcome: impl Outcome) -> Self {
        Self(Arc::new(outcome))
    }

    pub fn as_a<T: Outcome>(&self) -> Result<&T> {
        (&*self.0 as &dyn Any).downcast_ref().ok_or_else(no_such_part)
    }
}

#[pymethods]
impl Answer {
    fn json(&self) -> PyResult<String> {
        self.0.json().map_err(|error| exception(Error::input(error)))
    }

    fn warnings(&self) -> Vec<(String, String)> {
        warnings(self.0.remarks())
    }

    fn notes(&self) -> Vec<String> {
        self.0.remarks().notes.clone()
    }

    fn text(&self) -> String {
        self.0.text()
    }

    fn report(&self, py: Python<'_>) -> PyResult<String> {
        let outcome = Arc::clone(&self.0);
        in_background(py, move |_| outcome.report().unwrap_or_else(|| Err(no_such_part())))
    }

    /// The scenario of a fit or a plan, as a file.
    fn to_toml(&self) -> PyResult<String> {
        let fitted = self.as_a::<Fitted>().map(|fitted| fitted.toml.clone());
        fitted.or_else(|_| self.as_a::<Planned>()?.to_toml()).map_err(exception)
    }

    /// The metrics of a check.
    fn to_prometheus(&self) -> PyResult<String> {
        self.as_a().map(Checked::to_prometheus).map_err(exception)
    }

    /// Writes a sample.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.as_a::<Sampled>()?.save(path)).map_err(exception)
    }

    /// Writes the steps of a plan.
    fn save_steps(&self, py: Python<'_>, directory: PathBuf) -> PyResult<()> {
        py.detach(|| self.as_a::<Planned>()?.write_steps(directory)).map_err(exception)
    }

    /// The main picture of a sweep.
    fn plot(&self, py: Python<'_>) -> PyResult<String> {
        py.detach(|| self.as_a::<Swept>()?.plot()).map_err(exception)
    }

    /// Several shards of a sweep together.
    #[staticmethod]
    fn merge(py: Python<'_>, shards: Vec<Py<Self>>) -> PyResult<Self> {
        let merge = || Swept::merge(shards.iter().map(|shard| shard.get().as_a()).collect::<Result<Vec<_>>>()?);
        py.detach(merge).map(Self::new).map_err(exception)
    }

    /// The rows of a sweep.
    fn arrow_stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let stream = py.detach(|| rows::stream(self.as_a()?)).map_err(exception)?;
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }
}
