//! `cacheplan simulate`.

use cacheplan_api::scenario::Kind;
use cacheplan_api::{EventKind, EventOptions, Result, SimulateOptions, compare_protocols, simulate, simulate_event};

use crate::input::InputArgs;
use crate::progress::while_reading;
use crate::terminal::{note, print, print_json, print_remarks, render};
use crate::usual_keys::UsualKeys;

const EXAMPLES: &str = "\
Examples:
  cacheplan simulate plan.toml access.log.gz
  cacheplan simulate access.log.gz --set cluster.ram=1GB --set cluster.policy=gdsp --hits-only
  cacheplan simulate plan.toml access.log.gz --event purge --at 20h
  cacheplan simulate consistency.toml --compare";

/// Check a prediction by replaying logs, or by simulating a scenario
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    keys: UsualKeys,

    #[command(flatten)]
    input: InputArgs,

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

    /// Replay logs through running caches, and empty them all, empty the busiest node, or remove it
    #[arg(long, value_name = "purge|restart|node-loss", conflicts_with_all = ["compare", "requests", "warmup", "seed"])]
    event: Option<EventKind>,

    /// When the event comes: a timestamp, or an offset from the logs' start such as 20h [default: the worst moment]
    #[arg(long, value_name = "TIME", requires = "event", conflicts_with_all = ["compare", "requests", "warmup", "seed"])]
    at: Option<String>,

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
    pub fn run(self) -> Result<()> {
        let mut options = SimulateOptions::default().with_seed(self.seed);
        (options.requests, options.warmup_requests, options.hits_only) = (self.requests, self.warmup, self.hits_only);
        let call = if self.compare { compare_protocols } else { simulate };
        let input = self.keys.added_to(self.input.input());
        let mut event = self.event.map(EventOptions::new);
        event.iter_mut().for_each(|event| event.at.clone_from(&self.at));
        let run = || event.as_ref().map_or_else(|| call(&input, &options), |event| simulate_event(&input, event));
        let simulated = while_reading(&input, "simulating", run)?;
        (self.hits_only && event.is_some())
            .then(|| note("option `hits_only` has no effect: an event's replay has no queues"));
        let _notes = print_remarks(&simulated.remarks);
        if self.json { print_json(&simulated) } else { print(render(&simulated.view(), self.all)) }
    }
}
