//! `cacheplan simulate`.

mod comparison;
mod protocols;
mod replay;

use cacheplan_scenario::{Kind, Scenario};
use cacheplan_simulator::{
    Eviction, Settings, simulate_cluster, simulate_consistency, simulate_hierarchy, simulate_link, simulate_queue,
};
use cacheplan_solver_core::{Model, Options};
use comparison::Comparison;
use miette::{Result, bail};

use super::Status;
use crate::input::{Input, caveats};
use crate::terminal::{print, print_json, warn, while_spinning};

const EXAMPLES: &str = "\
Examples:
  cacheplan simulate plan.toml access.log.gz
  cacheplan simulate access.log.gz --set cluster.ram=1GB --set cluster.policy=gdsp --hits-only
  cacheplan simulate consistency.toml --compare";

/// Check a prediction by replaying logs, or by simulating a scenario
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    /// Measure this many requests [default: a whole log, or else 2e6; 4e7 for a consistency protocol]
    #[arg(long, value_name = "N", value_parser = parse_requests)]
    requests: Option<u64>,

    /// Leave this many requests unmeasured first [default: none of a log, or else until the caches settle]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    warmup: Option<u64>,

    /// Seed the random draws
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Replay logs for their hit ratios alone, with no queues and no prediction, which is quicker
    #[arg(long)]
    hits_only: bool,

    /// Simulate every consistency protocol on the scenario's workload, side by side
    #[arg(long, conflicts_with = "hits_only")]
    compare: bool,

    /// Print one JSON object, in seconds, bytes and requests per second
    #[arg(long)]
    json: bool,

    /// List every site and node, however many there are
    #[arg(long)]
    all: bool,
}

fn parse_count(text: &str) -> Result<u64, String> {
    Kind::Count.parse(text).map(|count| count as u64)
}

fn parse_requests(text: &str) -> Result<u64, String> {
    Some(parse_count(text)?).filter(|count| *count > 0).ok_or_else(|| "expected at least 1".into())
}

impl Args {
    pub fn run(mut self) -> Result<Status> {
        let mut settings = Settings::default().with_seed(self.seed);
        (settings.requests, settings.warmup_requests, settings.hits_only) =
            (self.requests, self.warmup, self.hits_only);
        let (document, logs) = self.input.split()?;
        if self.input.asks_for_gdsp(&document) {
            // The scenario keeps a policy that the models know, and the simulator overrides it.
            self.input.overrides.push("cluster.policy=lru".into());
            settings.eviction = Some(Eviction::Gdsp);
        }
        if self.compare {
            let Model::Consistency(model) = self.input.finish(document)?.model else {
                bail!("--compare needs a scenario with `model = \"consistency\"`");
            };
            if let Some(log) = logs.first() {
                bail!("--compare takes its workload from the scenario, and cannot use the log {log}");
            }
            protocols::compare(&model, &settings, self.json)?;
            return Ok(Status::Done);
        }
        let (scenario, mut comparison) = if !logs.is_empty() {
            replay::replay(&self.input, document, &logs, &settings)?
        } else if self.hits_only {
            bail!("--hits-only needs a log to replay");
        } else {
            let scenario = self.input.finish(document)?;
            let comparison = while_spinning("simulating", || simulate(&scenario, &settings))?;
            (scenario, comparison)
        };
        let has_formula = !matches!(&scenario.model, Model::Consistency(model) if !model.protocol.has_closed_form());
        if has_formula && settings.eviction.is_none() && !self.hits_only {
            comparison
                .set_prediction(&scenario.model.evaluate(Options::default()).map_err(|error| scenario.locate(&error))?);
        }
        caveats(&scenario.model).iter().for_each(warn);
        if matches!(&scenario.model, Model::Queue(queue) if queue.step_rate.is_some()) {
            warn("only the steady state before the step is simulated");
        }
        if comparison.is_warmup_cut_short {
            warn(
                "the warm-up ended before everything had settled; if the figures matter, raise --warmup or --requests",
            );
        }
        if self.json { print_json(&comparison.to_json()) } else { print(comparison.view().to_terminal(self.all)) }?;
        Ok(Status::Done)
    }
}

fn simulate(scenario: &Scenario, settings: &Settings) -> Result<Comparison> {
    let simulated = match &scenario.model {
        Model::Cluster(model) => simulate_cluster(model, settings).map(Comparison::new),
        Model::Queue(model) => simulate_queue(model, settings).map(Comparison::new),
        Model::Link(model) => simulate_link(model, settings).map(Comparison::new),
        Model::Hierarchy(model) => simulate_hierarchy(model, settings).map(Comparison::new),
        Model::Consistency(model) => simulate_consistency(model, settings).map(Comparison::new),
        other => bail!(
            "there is no simulation of the {} model, only of cluster, queue, link, hierarchy and consistency",
            other.name()
        ),
    };
    Ok(simulated.map_err(|error| scenario.locate(&error))?)
}
