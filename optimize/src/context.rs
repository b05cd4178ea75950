//! What all the steps of one planning run share.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, Partitioning, Site};
use cacheplan_solver_core::goal::Objective;

use crate::assignment::everywhere;
use crate::clock::Clock;
use crate::estimate::Workloads;
use crate::goals::Condition;
use crate::judge::Candidate;
use crate::running::running;
use crate::settings::Settings;
use crate::trial::{Standard, Trial};

/// The work of one full search, over the square root of sites × nodes. A unit of work is one
/// site's figures at one node.
const WORK_SCALE: f64 = 8e5;
/// The sites × nodes beyond which a search gets no more work.
const LARGEST_SCALE: usize = 50_000;
/// A series of searches ends after this many times the work of a full one.
const SERIES_WORK: u64 = 8;
/// Or after this much, if that is more: small problems can afford to be exact.
const LEAST_SERIES_WORK: f64 = 3e8;
/// A purchase for up to so many logged sites can afford every search and every replay.
const FEW_SITES: usize = 20;

pub(crate) struct Context<'a> {
    /// The cluster as the user gave it, at the low end of its range if the goal is cautious.
    pub configured: &'a Cluster,
    /// The same with each site where it is now, on as many nodes as that takes.
    pub running: Cluster,
    pub settings: &'a Settings<'a>,
    /// What its verdicts go by. A search needs the default.
    pub standard: Standard<'a>,
    pub workloads: Workloads,
    pub clock: Clock<'a>,
    /// Whether the model can predict these sites in one cache.
    pub can_share: bool,
    spent: AtomicU64,
}

impl<'a> Context<'a> {
    pub fn new(configured: &'a Cluster, settings: &'a Settings<'a>) -> Result<Self, Error> {
        Ok(Self {
            clock: Clock::start(settings),
            configured,
            running: running(configured, settings),
            settings,
            standard: Standard::default(),
            workloads: Workloads::new(configured)?,
            can_share: everywhere(configured, Partitioning::Dynamic).validate_predictable().is_ok(),
            spent: AtomicU64::new(0),
        })
    }

    /// Does `work` by the formulas on the goals of `aimed`, in the share `of_time` of what is left for searching.
    pub fn by_formulas<T>(
        &self,
        aimed: &Cluster,
        of_time: f64,
        work: impl FnOnce(&Context<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let time_limit = Duration::try_from_secs_f64(of_time * self.clock.search_time()).ok();
        let settings = Settings { time_limit, ..self.settings.clone() };
        let context = Context::new(aimed, &settings)?;
        let result = work(&context);
        context.clock.was_stopped().then(|| self.clock.note_stop());
        result
    }

    /// Whether the cluster has another number of nodes than the fleet that runs.
    pub fn is_resized(&self) -> bool {
        self.settings.running_nodes.is_some_and(|nodes| nodes != self.configured.nodes)
    }

    /// Whether the input says where its sites are, or what partitions they have.
    pub fn is_assigned(&self) -> bool {
        let Cluster { sites, partitioning, .. } = self.configured;
        sites.iter().any(|site| site.nodes.is_some() || (site.ram.is_some() && *partitioning == Partitioning::Fixed))
    }

    /// Whether there is a fleet that runs, so that a plan is a change to it.
    pub fn is_running(&self) -> bool {
        let Cluster { goal, node_groups, .. } = self.configured;
        let grows = matches!(goal.minimize, Objective::Nodes | Objective::Cost);
        (self.is_resized() || self.is_assigned() || goal.minimize == Objective::Moves)
            || goal.max_moves.or(goal.max_restarts).is_some()
            || node_groups.iter().any(|group| group.retire || grows)
    }

    /// Whether the least change, and not the lowest latency, decides between fleets of one size or price.
    pub fn prefers_calm(&self) -> bool {
        let Cluster { goal, node_groups, sites, .. } = self.configured;
        let is_kept = (!node_groups.is_empty() && self.is_assigned()) || sites.iter().any(Site::is_newcomer);
        goal.minimize == Objective::Moves || (is_kept && matches!(goal.minimize, Objective::Nodes | Objective::Cost))
    }

    /// Whether the cheapest fleet is sought for so many logged sites that each verdict and each search takes seconds.
    pub fn buys_for_many_logs(&self) -> bool {
        let Cluster { goal, sites, .. } = self.configured;
        goal.minimize == Objective::Cost && sites.iter().filter(|site| site.measured().is_some()).count() > FEW_SITES
    }

    /// The partitionings to try, the simplest first. Fixed sizes can do all that equal ones can.
    pub fn partitionings(&self) -> Vec<Partitioning> {
        // Only a partition makes sure of a site's RAM.
        let limits_ram = |site| self.configured.goal.of_site(site).ram_range() != [0.0, f64::INFINITY];
        if self.settings.keep_partitioning {
            vec![self.configured.partitioning]
        } else if self.configured.sites.iter().any(limits_ram) {
            vec![Partitioning::Fixed]
        } else if self.configured.sites.len() == 1 {
            vec![Partitioning::Dynamic]
        } else if !self.can_share {
            vec![Partitioning::Fixed]
        } else {
            vec![Partitioning::Dynamic, Partitioning::Fixed]
        }
    }

    /// Whether weighing every assignment weighs every plan. Sizes and admissions are found by a local search, and
    /// the least RAM by bisection, which a dip in a curve can mislead.
    pub fn is_assignment_all(&self) -> bool {
        let has_sizes = self.partitionings().contains(&Partitioning::Fixed);
        let may_miss_dips = self.configured.goal.minimize == Objective::Ram && self.workloads.has_dips();
        !has_sizes && !may_miss_dips && !self.workloads.is_tunable()
    }

    /// The work that one chain of a full search may do on `nodes` nodes.
    pub fn budget(&self, nodes: usize) -> u64 {
        let scale = (self.configured.sites.len() * nodes).min(LARGEST_SCALE) as f64;
        (WORK_SCALE * self.settings.effort * scale.sqrt()) as u64
    }

    pub fn spend(&self, work: u64) {
        self.spent.fetch_add(work, Relaxed);
    }

    /// A test for the end of a series of searches that starts now. It is asked only between
    /// searches, so its answers do not depend on the threads.
    pub fn series(&self, nodes: usize) -> impl Fn() -> bool {
        let allowed = self.budget(nodes).saturating_mul(SERIES_WORK);
        let allowed = allowed.max((LEAST_SERIES_WORK * self.settings.effort) as u64);
        let end = self.spent.load(Relaxed).saturating_add(allowed);
        move || self.clock.must_stop() || self.spent.load(Relaxed) > end
    }

    /// The verdict on `cluster`.
    pub fn judge(&self, cluster: Cluster) -> Result<Candidate, Error> {
        Candidate::new(&self.running, cluster, self.standard, &self.clock)
    }

    /// `cluster` evaluated in one condition.
    pub fn trial(&self, cluster: &Cluster, condition: Condition) -> Result<Trial, Error> {
        self.clock.check_cancel()?;
        Trial::new(cluster, condition, self.standard)
    }
}
