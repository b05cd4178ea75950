//! Where the fleet that a plan takes to run may not be the one that does.

use cacheplan_optimize::Plan;
use cacheplan_solver_core::cluster::{Cluster, Partitioning, Site};

use crate::study::Study;

/// The ends of the keys that an export writes, and that a plan does not count as a change.
const EXPORTED: &str = "server object_overhead max_object_size admit_after ttl grace coalescing duplicate_fetches \
                        stale_while_updating balancing";

impl Study {
    /// Those for the change from `cluster` to `plan`.
    pub(super) fn cautions_on_change(&self, cluster: &Cluster, plan: &Plan) -> Vec<String> {
        if plan.moves.is_none() || !self.file_fleet.has_sites {
            return Vec::new();
        }
        let newcomer = self.likely_newcomer(cluster).map(|site| {
            format!(
                "{} has no `nodes`, so it is taken to be warm on every node: give a newcomer `nodes = []`",
                site.name
            )
        });
        let document = self.scenario().document();
        let paths = self.input.overrides.iter().filter_map(|text| Some(document.split_assignment(text)?.0.trim()));
        let is_exported =
            |path: &&str| EXPORTED.split(' ').any(|key| path.to_ascii_lowercase().ends_with(&format!(".{key}")));
        let settings = paths.filter(is_exported).map(|path| {
            format!("`{path}` is taken to run already: if it is new, it changes nodes that the steps do not list, and may restart them")
        });
        let is_unplayed = self.measured.is_none() && cluster.has_measured_sites() && plan.newcomers.is_empty();
        let needless = (is_unplayed && !plan.restarts.is_empty()).then(|| {
            "a fleet that just meets its goals in a replay may just miss them by the formulas, so these restarts may be \
             needless: give the logs, or a sample of them, beside the file"
                .into()
        });
        newcomer.into_iter().chain(settings).chain(needless).collect()
    }

    /// A site with no `nodes` that alone has no partitions either, or that only a log adds to the file's own.
    fn likely_newcomer<'a>(&self, cluster: &'a Cluster) -> Option<&'a Site> {
        let has_sizes =
            cluster.partitioning == Partitioning::Fixed && cluster.sites.iter().any(|site| site.ram.is_some());
        let has_others = self.fit.as_ref().is_some_and(|fit| fit.sites.len() < cluster.sites.len());
        let is_added =
            |site: &Site| self.unfitted.as_ref().is_some_and(|file| !file.gives(&format!("site.{}", site.name)));
        let mut unplaced = cluster.sites.iter().filter(|site| site.nodes.is_none());
        unplaced.find(|site| (has_sizes && site.ram.is_none()) || (has_others && is_added(site)))
    }
}
