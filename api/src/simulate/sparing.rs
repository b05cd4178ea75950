//! A fit for one simulation, which spares a long log the measurements that its cluster does without.

use cacheplan_scenario::Document;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning, Site, Workload};
use cacheplan_solver_core::{Model, Popularity};
use cacheplan_traces::Unneeded;

use crate::error::Result;
use crate::input::Input;
use crate::study::Study;

/// The study of `document` with the sites of `logs`, which must not be saved or given other settings.
pub fn study(input: &Input, document: Document, logs: &[String]) -> Result<Study> {
    let (mut sparing, unneeded) = (input.clone(), foreseen(input, document.clone()).unwrap_or_default());
    sparing.measuring.unneeded = unneeded;
    let study = Study::new(&sparing, document.clone(), logs, &[])?;
    match &study.scenario().model {
        Model::Cluster(cluster) if cluster.sites.iter().any(|site| needs_more(site, unneeded)) => {
            Study::new(input, document, logs, &[])
        }
        _ => Ok(study),
    }
}

/// What the cluster does without, judged with a stand-in for the logged sites. It is `None` if the scenario or an
/// override needs the real ones.
fn foreseen(input: &Input, mut document: Document) -> Option<Unneeded> {
    document.add_site(&Site::zipf("any logged site", 1.0, Popularity::default(), 1.0)).ok()?;
    input.overrides.iter().try_for_each(|assignment| document.set(assignment)).ok()?;
    let Model::Cluster(cluster) = document.read().ok()?.model else { return None };
    // The thinned curves help to choose the knots of the others, which matters for the few that `admit_after` keeps.
    if cluster.sites.iter().any(|site| cluster.admit_after_of(site) > 1) {
        return None;
    }
    Some(Unneeded {
        thinning: cluster.pops == 1 && (cluster.nodes == 1 || cluster.balancing == Balancing::Hash),
        expiry: cluster.sites.iter().all(|site| site.ttl.is_none()),
        followers: !cluster.coalescing && !cluster.duplicate_fetches,
        sizes_within: always_stored(&cluster) as u64,
    })
}

/// A size that every cache of `cluster` takes. Partitions are not worked out.
fn always_stored(cluster: &Cluster) -> f64 {
    let ram = if cluster.partitioning == Partitioning::Dynamic { cluster.ram } else { 0.0 };
    let room = if cluster.disk > 0.0 { ram.min(cluster.disk) } else { ram } - cluster.object_overhead;
    cluster.sites.iter().map(|site| cluster.max_object_size_of(site)).fold(room, f64::min)
}

/// Whether the rest of its log gave `site` a TTL or a large object that its first requests did not foretell.
/// A site that was spared those measurements has one TTL, or one band of sizes.
fn needs_more(site: &Site, unneeded: Unneeded) -> bool {
    let Workload::Measured(measured) = &site.workload else { return false };
    let expires = unneeded.expiry && (site.ttl.is_some() || measured.purged);
    let is_large = unneeded.sizes_within > 0 && measured.largest_object() > unneeded.sizes_within as f64;
    (expires && measured.expiry.ttls.len() == 1) || (is_large && measured.bands.len() == 1)
}
