//! Why a cache misses, and what would help: one replay counted by cause, and one more for each change.

mod causes;
mod evidence;
mod fix;
mod fleet;
mod lifetimes;
mod paths;
mod queries;
mod remedies;
mod trial;
mod uncached;
mod view;

use cacheplan_scenario::human::number;
use cacheplan_solver_core::cluster::Server;
use cacheplan_traces::{MeasureOptions, NamedLogs, Source};
use serde_json::{Value, json};

pub use self::causes::{Breakdown, Causes, SiteBreakdown, UncacheableReasons};
pub use self::fix::{Fix, FixKind, Together};
use self::fleet::Fleet;
use self::remedies::Remedies;
use self::trial::Bench;
use crate::error::{Result, refuse};
use crate::input::Input;
use crate::json::{joined, serialize_as_json};
use crate::remarks::{Remarks, WarningKind};

/// A gain is a difference between two replays of the same objects, and needs fewer of them than a hit ratio does. So the
/// fixes are replayed on one part in this many of the requests that are kept, or on the fewest below if those are more.
const TRIAL_PART: usize = 3;
const FEWEST_IN_TRIALS: usize = 650_000;

/// What [`why`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explained {
    /// What becomes of all the requests today.
    pub whole: Breakdown,
    /// The same for each site.
    pub sites: Vec<SiteBreakdown>,
    /// What would help, by the requests that each keeps from the origins, the most first.
    pub fixes: Vec<Fix>,
    /// The best few at once, if there are several.
    pub together: Option<Together>,
    /// The hit ratio by the logs' own cache status, if they have one.
    pub observed_hit_ratio: Option<f64>,
    /// What the reader should know.
    pub remarks: Remarks,
    /// The caches that were replayed, in words.
    caches: String,
    server: Option<Server>,
    usual_paths: [Option<(String, f64)>; causes::REASONS],
}

/// Replays the logs of `input` through its caches, counts why requests miss, and scores each change that would help.
///
/// ```
/// use cacheplan_api::{FixKind, Input, why};
///
/// let explained = why(&Input::new(["../examples/access.log.gz"]).set("cluster.ram=32MB"))?;
/// assert!(explained.whole.causes.evicted > 0.0);
/// let more_ram = explained.fixes.iter().find(|fix| fix.kind == FixKind::MoreRam).unwrap();
/// assert!(more_ram.hit_ratio > explained.whole.hit_ratio);
/// # Ok::<(), cacheplan_api::Error>(())
/// ```
///
/// # Errors
///
/// As [`load`](crate::load), and if the input has no log or no request is for one of its sites.
pub fn why(input: &Input) -> Result<Explained> {
    let (document, logs) = input.split()?;
    if logs.is_empty() {
        refuse!("`why` needs a log or a saved sample, and {} is a scenario", input.sources.join(" "));
    }
    let mut reading = input.keyed_as_fleet(&document).reading;
    reading.watches_clients = true;
    let sources: Vec<Source> = logs.iter().map(|log| Source::parse(log)).collect();
    let named = NamedLogs::read(&sources, &reading, &input.measuring)?;
    let (fleet, mut remarks) = Fleet::new(input, document, &named)?;

    let bench = Bench::new(&fleet, &named);
    let (mut proposals, today) = rayon::join(|| queries::propose(&bench, &mut remarks), || bench.today());
    let ((whole, sites), usual_paths) = (causes::of(&bench, &today), causes::usual_paths(&bench));
    remarks.add(fleet.remarks_on(whole.hit_ratio, today.remembered / bench.requests()));

    let (keep, sample) = (input.measuring.keep, bench.trace.sample);
    let wants_all = keep > MeasureOptions::default().keep;
    let budget = if wants_all { keep } else { keep.min(FEWEST_IN_TRIALS.max(sample.requests.len() / TRIAL_PART)) };
    let (fixes, together) = if sample.requests.len() <= budget && (sample.is_whole() || proposals.is_empty()) {
        Remedies::new(&bench, &today, &today).find(&proposals, &mut remarks)?
    } else {
        drop(bench);
        let named = named.for_trials(budget, proposals.iter().map(|own| own.rewrite.clone()).collect(), &reading)?;
        let untried = proposals.extract_if(.., |_| !named.can_try_keys());
        remarks.warn(WarningKind::Log, untried.map(|own| own.untried(&fleet, keep)));
        let (bench, share) = (Bench::new(&fleet, &named), number(1.0 / named.logs.sample.rate()));
        remarks.notes.push(format!("the gains are those of 1 in {share} of the objects (see option `keep`)"));
        Remedies::new(&bench, &bench.today(), &today).find(&proposals, &mut remarks)?
    };
    input.progress().check()?;
    let observed_hit_ratio = fleet.overview.traffic.observed_hit_ratio;
    let (caches, server) = (fleet.caches(), fleet.cluster().server);
    Ok(Explained { whole, sites, fixes, together, observed_hit_ratio, remarks, caches, server, usual_paths })
}

impl Explained {
    fn to_json(&self) -> Value {
        let own = json!({
            "observed_hit_ratio": self.observed_hit_ratio,
            "sites": self.sites,
            "fixes": self.fixes,
            "together": self.together,
            "answer": self.view().answer,
            "warnings": self.remarks.messages(),
            "notes": self.remarks.notes,
        });
        joined([json!(self.whole), own])
    }
}
serialize_as_json!(Explained);
