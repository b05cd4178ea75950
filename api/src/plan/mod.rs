//! Choosing the assignment, the partitions and the hardware.

mod cautions;
pub mod json;

use std::fs;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use cacheplan_export::File;
use cacheplan_optimize::{ChangeStep, Plan, Settings};
use cacheplan_report::Basis;
use cacheplan_report::views::plan::words;
use cacheplan_report::views::safe;
use cacheplan_scenario::{Document, to_toml_with_notes};
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::{Cluster, Step};
use serde_json::Value;

use crate::caveats::machine_memory;
use crate::error::{Error, Result, refuse};
use crate::export::directory;
use crate::json::serialize_as_json;
use crate::remarks::{Remarks, WarningKind};
use crate::replaying::replayer;
use crate::study::Study;
use crate::unused::Call;

/// The keys that a plan settles, even where it keeps their defaults.
const CHOSEN: &[&str] = &["cluster.nodes", "cluster.ram", "cluster.partitioning"];
const STEP_HEADING: &str = "The fleet after step";
const EFFORTS: RangeInclusive<f64> = 1e-3..=1e3;

/// What [`Study::plan`] chose. If no plan meets the goals, the one that comes closest.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Planned {
    /// The plan, with its metrics and what it was weighed against.
    pub plan: Plan,
    /// The bytes of memory that each machine needs, if `cluster.server` says what runs on it.
    pub machine_memory: Option<f64>,
    /// What the reader should know.
    pub remarks: Remarks,
    observed_timeline: Vec<Step>,
    pub(crate) study: Study,
}

impl Study {
    /// Chooses each site's nodes and share of the RAM, and the least hardware that meets the scenario's goals.
    /// A partitioning that the scenario gives is kept. If the study has the sites' requests, the plan is replayed, and
    /// corrected until the replay meets the goals.
    ///
    /// ```
    /// use cacheplan_api::{Input, PlanOptions, load};
    ///
    /// let input = Input::new(["../examples/access.log.gz"]).set("goal.minimize=ram").set("goal.min_hit_ratio=0.5");
    /// let planned = load(&input)?.plan(&PlanOptions::default())?;
    /// assert!(planned.plan.feasible && planned.answer().starts_with("The least RAM"));
    /// # Ok::<(), cacheplan_api::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the scenario is not a cluster, or its goals make no sense. Goals out of reach are no error: see
    /// [`Plan::feasible`].
    pub fn plan(&self, options: &Settings<'_>) -> Result<Planned> {
        if !EFFORTS.contains(&options.effort) {
            refuse!("option `effort` must be a factor from {} to {}", EFFORTS.start(), EFFORTS.end());
        }
        let mut settings = options.clone();
        settings.keep_partitioning |= self.scenario().gives("cluster.partitioning");
        let cluster = self.cluster("plan")?;
        settings.running_nodes = settings.running_nodes.or(self.file_fleet.running_nodes(cluster));
        settings.running_hardware = self.file_fleet.running_hardware(cluster);
        let recording = self.recording(cluster);
        let plan = cacheplan_optimize::plan_replayed(cluster, &settings, replayer(recording.as_ref()));
        let plan = plan.map_err(|error| self.failure(&error))?;
        let mut remarks = self.remarks_on_replay(&plan.cluster, &plan.metrics, recording.as_ref());
        let is_unplayed = self.measured.is_none() && cluster.has_measured_sites();
        let unplayed = "the plan was not replayed, and the formulas can be a few points off, or more where single objects are \
                        large next to a cache: plan from the logs, or from a sample of them, to have it replayed";
        remarks.warn(WarningKind::Approximate, is_unplayed.then_some(unplayed));
        remarks.warn(WarningKind::NoEffect, self.unused_by(Call::Plan, &[]));
        remarks.warn(WarningKind::Deployment, self.cautions_on_change(cluster, &plan));
        let (machine_memory, observed_timeline) =
            (machine_memory(&plan.cluster, &mut remarks), self.observed_timeline(recording.as_ref()));
        Ok(Planned { machine_memory, plan, remarks, observed_timeline, study: self.clone() })
    }
}

impl Planned {
    /// The answer, in one sentence.
    pub fn answer(&self) -> String {
        words::answer(&self.plan)
    }

    /// The plan as a scenario file.
    ///
    /// # Errors
    ///
    /// If it does not meet its goals.
    pub fn to_toml(&self) -> Result<String> {
        self.require_feasible("saved")?;
        self.file_of(&self.plan.cluster, &self.answer())
    }

    fn file_of(&self, cluster: &Cluster, heading: &str) -> Result<String> {
        let keys = to_toml_with_notes(&Model::Cluster(cluster.clone()), &|path| self.study.note_on(path, CHOSEN))?;
        Ok(format!("# {}\n{keys}", safe(heading)))
    }

    /// Writes the fleet after each of the plan's [steps](Plan::steps) into `directory`, as `step-1.toml` and so on.
    /// Any later steps of an earlier plan there are removed.
    ///
    /// # Errors
    ///
    /// If the plan does not meet its goals, or a file cannot be written or is also an input.
    pub fn write_steps(&self, directory: impl AsRef<Path>) -> Result<()> {
        self.require_feasible("saved")?;
        let (directory, name) = (directory.as_ref(), |number: usize| format!("step-{number}.toml"));
        let (count, inputs) = (self.plan.steps.len(), self.study.input.paths());
        let file = |(number, step): (usize, &ChangeStep)| {
            let heading =
                format!("{STEP_HEADING} {number} of {count}: deploy only node {}, and then the front tier.", step.node);
            Ok(File::new(name(number), self.file_of(&step.cluster, &heading)?))
        };
        directory::write(directory, &(1..).zip(&self.plan.steps).map(file).collect::<Result<Vec<_>>>()?, &inputs)?;
        let is_input =
            |path: &PathBuf| inputs.iter().any(|input| same_file::is_same_file(input, path).unwrap_or(false));
        let is_step =
            |path: &PathBuf| fs::read_to_string(path).is_ok_and(|text| text.starts_with(&format!("# {STEP_HEADING} ")));
        let stale = (count + 1..).map(|number| directory.join(name(number))).take_while(is_step);
        stale.filter(|path| !is_input(path)).try_for_each(|path| {
            fs::remove_file(&path).map_err(|error| Error::io(format_args!("cannot remove {}", path.display()), &error))
        })
    }

    /// The plan as a study, to evaluate, simulate or check.
    ///
    /// # Errors
    ///
    /// If it does not meet its goals.
    pub fn to_study(&self) -> Result<Study> {
        self.require_feasible("saved")?;
        let model = Model::Cluster(self.plan.cluster.clone());
        self.study.succeeded_by(Document::of_model("the plan", &model, &|path| self.study.note_on(path, CHOSEN)))
    }

    /// A self-contained HTML page with charts.
    pub fn report(&self) -> String {
        // Where the logs do not show what their cache did, the fleet as it is configured stands for today.
        let today =
            (self.plan.course.is_some() && self.observed_timeline.is_empty()).then(|| self.study.eval().ok()?.course);
        let (today, mut basis) = (today.flatten(), self.basis());
        basis.configured_course = today.as_ref();
        cacheplan_report::plan_page(&basis, &self.plan)
    }

    /// Keeps a plan that misses its goals from being deployed by a program that did not look.
    pub(crate) fn require_feasible(&self, done: &str) -> Result<()> {
        if !self.plan.feasible {
            refuse!("the plan cannot be {done}. {}", self.answer());
        }
        Ok(())
    }

    #[doc(hidden)]
    pub fn basis(&self) -> Basis<'_> {
        let mut basis = self.study.basis(&self.remarks, self.machine_memory);
        (basis.course, basis.observed_timeline) = (self.plan.course.as_ref(), &self.observed_timeline);
        basis.is_planned = true;
        basis
    }

    fn to_json(&self) -> Value {
        json::object(&self.basis(), &self.plan)
    }
}
serialize_as_json!(Planned);
