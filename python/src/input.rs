//! The calls that take files.

use std::path::PathBuf;

use cacheplan_api::internal::{parse_budget, policies_named};
use cacheplan_api::model::Policy;
use cacheplan_api::scenario::Kind;
use cacheplan_api::{self as api, CurveOptions, FitOptions};
use pyo3::prelude::*;

use crate::answer::Answer;
use crate::background::in_background;
use crate::errors::{bad_option, exception};
use crate::quantity::Quantity;
use crate::study::Study;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Reading {
    log_format: Option<String>,
    column: Vec<(String, String)>,
    time_format: Option<String>,
    assume_size: Option<Quantity>,
    slice: Option<Quantity>,
    ignore_query: Vec<String>,
    only: Vec<String>,
    request_share: Option<Quantity>,
    sort: bool,
    keep: Option<String>,
    salt: Option<String>,
    max_objects: Option<usize>,
    max_sites: Option<usize>,
    logged_ram: Option<Quantity>,
}

fn policies_of(names: &[String]) -> PyResult<Vec<Policy>> {
    if names.is_empty() {
        Ok(Vec::new())
    } else {
        policies_named(&names.join(",")).map_err(|error| bad_option("policy", error))
    }
}

#[pyclass(frozen, module = "cacheplan._native")]
pub struct Input(api::Input);

impl Input {
    fn call<T: Send + 'static>(
        &self,
        py: Python<'_>,
        call: impl FnOnce(&api::Input) -> api::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let mut input = self.0.clone();
        in_background(py, move |stop| {
            input.reading.progress = Some(stop.reading.clone());
            call(&input)
        })
    }
}

#[pymethods]
impl Input {
    #[new]
    fn new(sources: Vec<String>, overrides: Vec<String>, reading: Reading) -> PyResult<Self> {
        let size = |name, size: Option<Quantity>| size.map(|size| size.value(name, Kind::Size)).transpose();
        let mut input = api::Input::new(sources);
        input.overrides = overrides;
        (input.reading.log_format, input.reading.time_format) = (reading.log_format, reading.time_format);
        (input.reading.columns, input.reading.ignore_query) = (reading.column, reading.ignore_query);
        input.reading.assumed_size = size("assume_size", reading.assume_size)?.map(|size| size as u64);
        input.reading.slice = match reading.slice {
            Some(Quantity::Text(text)) if text == "off" => Some(0),
            slice => size("slice", slice)?.map(|size| size.ceil() as u64),
        };
        input.reading.only = reading.only;
        input.reading.request_share =
            reading.request_share.map(|share| share.value("request_share", Kind::Share)).transpose()?;
        (input.reading.sort, input.reading.salt) = (reading.sort, reading.salt);
        if let Some(budget) = reading.keep {
            input.measuring.keep = parse_budget(&budget).map_err(|problem| bad_option("keep", problem))?;
        }
        input.measuring.max_objects = reading.max_objects.unwrap_or(input.measuring.max_objects);
        input.measuring.max_sites = reading.max_sites.unwrap_or(input.measuring.max_sites);
        input.measuring.logged_ram = size("logged_ram", reading.logged_ram)?.map(|size| size.ceil() as u64);
        Ok(Self(input))
    }

    fn load(&self, py: Python<'_>) -> PyResult<Study> {
        self.call(py, api::load).map(Study)
    }

    fn save(&self, path: PathBuf, text: &str) -> PyResult<()> {
        self.0.save(&path, text).map_err(exception)
    }

    fn fit(&self, py: Python<'_>, cpu_utilization: Option<Quantity>, policies: Vec<String>) -> PyResult<Answer> {
        let mut options = FitOptions::default();
        options.policies = policies_of(&policies)?;
        options.cpu_utilization = cpu_utilization.map(|seen| seen.value("cpu_utilization", Kind::Share)).transpose()?;
        self.call(py, move |input| api::fit(input, &options)).map(Answer::new)
    }

    fn why(&self, py: Python<'_>) -> PyResult<Answer> {
        self.call(py, api::why).map(Answer::new)
    }

    fn inspect(&self, py: Python<'_>) -> PyResult<Answer> {
        self.call(py, api::inspect).map(Answer::new)
    }

    fn sample(&self, py: Python<'_>) -> PyResult<Answer> {
        self.call(py, api::sample).map(Answer::new)
    }

    fn curve(&self, py: Python<'_>, sizes: Vec<Quantity>, policies: Vec<String>) -> PyResult<Answer> {
        let mut options = CurveOptions::default();
        options.policies = policies_of(&policies)?;
        options.sizes = sizes.iter().map(|size| size.value("sizes", Kind::Size)).collect::<PyResult<_>>()?;
        self.call(py, move |input| api::curve(input, &options)).map(Answer::new)
    }
}
