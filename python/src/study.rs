//! The calls on a loaded scenario.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::atomic::Ordering;
use std::time::Duration;

use cacheplan_api::kernels::Backend;
use cacheplan_api::model::Sums;
use cacheplan_api::scenario::Kind;
use cacheplan_api::{
    self as api, CheckOptions, EventOptions, ExportOptions, Fitted, PlanOptions, Planned, RowOutput, SimulateOptions,
    SweepOptions,
};
use pyo3::prelude::*;

use crate::answer::{Answer, warnings};
use crate::background::in_background;
use crate::errors::{bad_option, exception};
use crate::quantity::Quantity;

#[pyclass(frozen, module = "cacheplan._native")]
pub struct Study(pub api::Study);

#[derive(FromPyObject)]
enum Processor {
    Number(usize),
    Name(String),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct SweepArguments {
    vary: Vec<String>,
    conditions: Vec<String>,
    best: Option<String>,
    shard: Option<(u64, u64)>,
    percentiles: bool,
    sums: String,
    backend: Processor,
    lets: Vec<String>,
    per: Vec<String>,
    across: Vec<String>,
    pareto: Vec<String>,
    sensitivity: Option<String>,
    points: Option<PathBuf>,
    random: Option<u64>,
    seed: Option<u64>,
    per_node: bool,
    at: Vec<String>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ExportArguments {
    to: String,
    fragment: bool,
    listen: Option<String>,
    node: Vec<String>,
    origin: Vec<String>,
    origin_ca: Option<String>,
    host: Vec<String>,
    cache_dir: Option<String>,
    default_ttl: Option<Quantity>,
    ignore_cookies: Vec<String>,
}

fn parsed<T: FromStr<Err: std::fmt::Display>>(name: &str, text: &str) -> PyResult<T> {
    text.parse().map_err(|problem| bad_option(name, format!("`{text}`: {problem}")))
}

fn all_parsed<T: FromStr<Err: std::fmt::Display>>(name: &str, texts: &[String]) -> PyResult<Vec<T>> {
    texts.iter().map(|text| parsed(name, text)).collect()
}

impl SweepArguments {
    fn options(self) -> PyResult<SweepOptions> {
        let mut options = SweepOptions::new(self.vary);
        (options.conditions, options.best, options.shard) = (self.conditions, self.best, self.shard);
        (options.percentiles, options.per_node, options.lets) = (self.percentiles, self.per_node, self.lets);
        (options.per, options.across, options.at) = (self.per, self.across, self.at);
        (options.pareto, options.sensitivity) = (self.pareto, self.sensitivity);
        (options.points, options.random, options.seed) = (self.points, self.random, self.seed);
        options.sums = match self.sums.as_str() {
            "quadrature" => Sums::Quadrature,
            "direct" => Sums::Direct,
            _ => return Err(bad_option("sums", "expected quadrature or direct")),
        };
        options.backend = match self.backend {
            Processor::Number(number) => Backend::Device(number),
            Processor::Name(name) if name == "auto" => Backend::Auto,
            Processor::Name(name) if name == "cpu" => Backend::Cpu,
            Processor::Name(name) if name == "gpu" => Backend::Gpu,
            Processor::Name(_) => return Err(bad_option("backend", "expected auto, cpu, gpu or a device's number")),
        };
        Ok(options)
    }
}

impl ExportArguments {
    fn options(self) -> PyResult<ExportOptions> {
        let mut options = ExportOptions::new(parsed("to", &self.to)?);
        if let Some(listen) = self.listen {
            options.listen = parsed("listen", &listen)?;
        }
        options.nodes = all_parsed("node", &self.node)?;
        options.origins = all_parsed("origin", &self.origin)?;
        options.origin_ca = self.origin_ca.map(|file| parsed("origin_ca", &file)).transpose()?;
        options.fragment = self.fragment;
        options.hosts = all_parsed("host", &self.host)?;
        options.cache_dir = self.cache_dir.map(|directory| parsed("cache_dir", &directory)).transpose()?;
        options.ignore_cookies = self.ignore_cookies;
        if let Some(ttl) = self.default_ttl {
            options.default_ttl = ttl.value("default_ttl", Kind::Time)?;
        }
        Ok(options)
    }
}

#[pymethods]
impl Study {
    /// The scenario of a fit or a plan.
    #[staticmethod]
    fn of(answer: &Answer) -> PyResult<Self> {
        let fitted = answer.as_a::<Fitted>().map(|fitted| fitted.study.clone());
        fitted.or_else(|_| answer.as_a::<Planned>()?.to_study()).map(Self).map_err(exception)
    }

    fn warnings(&self) -> Vec<(String, String)> {
        warnings(self.0.remarks())
    }

    fn with_overrides(&self, py: Python<'_>, overrides: Vec<String>) -> PyResult<Self> {
        let study = self.0.clone();
        in_background(py, move |stop| study.watched_by(stop.reading.clone()).with(&overrides)).map(Self)
    }

    fn to_toml(&self) -> PyResult<String> {
        self.0.to_toml().map_err(exception)
    }

    fn eval(&self, py: Python<'_>) -> PyResult<Answer> {
        let study = self.0.clone();
        in_background(py, move |stop| study.watched_by(stop.reading.clone()).eval()).map(Answer::new)
    }

    fn plan(&self, py: Python<'_>, seed: u64, effort: f64, time_limit: Option<Quantity>) -> PyResult<Answer> {
        let seconds = time_limit.map(|limit| limit.value("time_limit", Kind::Time)).transpose()?;
        let time_limit = seconds.map(Duration::try_from_secs_f64).transpose();
        let (study, time_limit) = (self.0.clone(), time_limit.map_err(|problem| bad_option("time_limit", problem))?);
        let planned = in_background(py, move |stop| {
            let mut options = PlanOptions::default();
            (options.seed, options.effort, options.time_limit, options.cancel) =
                (seed, effort, time_limit, Some(&stop.flag));
            study.plan(&options)
        });
        planned.map(Answer::new)
    }

    fn sweep(
        &self,
        py: Python<'_>,
        arguments: SweepArguments,
        out: Option<PathBuf>,
        keeps_rows: bool,
    ) -> PyResult<Answer> {
        let (study, options) = (self.0.clone(), arguments.options()?);
        let swept = in_background(py, move |stop| {
            let in_memory = RowOutput::Memory(if keeps_rows { usize::MAX } else { 0 });
            let go_on =
                |_| if stop.flag.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
            study
                .watched_by(stop.reading.clone())
                .sweep(&options)?
                .run(out.as_deref().map_or(in_memory, RowOutput::File), go_on)
        });
        swept.map(Answer::new)
    }

    /// `counts` are the requests to measure, and those of the warm-up.
    fn simulate(
        &self,
        py: Python<'_>,
        logs: Vec<String>,
        counts: (Option<u64>, Option<u64>),
        seed: u64,
        hits_only: bool,
        compare: bool,
    ) -> PyResult<Answer> {
        let (study, mut options) = (self.0.clone(), SimulateOptions::default().with_seed(seed));
        ((options.requests, options.warmup_requests), options.hits_only) = (counts, hits_only);
        let simulated = in_background(py, move |stop| match compare {
            true => study.compare_protocols(&options),
            false => study.watched_by(stop.reading.clone()).simulate(&logs, &options),
        });
        simulated.map(Answer::new)
    }

    fn simulate_event(&self, py: Python<'_>, logs: Vec<String>, event: &str, at: Option<String>) -> PyResult<Answer> {
        let (study, mut options) = (self.0.clone(), EventOptions::new(parsed("event", event)?));
        options.at = at;
        in_background(py, move |stop| study.watched_by(stop.reading.clone()).simulate_event(&logs, &options))
            .map(Answer::new)
    }

    fn check(&self, py: Python<'_>, logs: Vec<String>, since: Option<Quantity>) -> PyResult<Answer> {
        let (study, mut options) = (self.0.clone(), CheckOptions::default());
        options.since = since.map(|since| since.value("since", Kind::Time)).transpose()?;
        in_background(py, move |stop| study.watched_by(stop.reading.clone()).check_with(&logs, &options))
            .map(Answer::new)
    }

    fn export(&self, py: Python<'_>, arguments: ExportArguments, out: PathBuf) -> PyResult<Answer> {
        let (study, mut options) = (self.0.clone(), arguments.options()?);
        options.destination = Some(out.clone());
        in_background(py, move |_| study.export(&options)?.write(out)).map(Answer::new)
    }
}
