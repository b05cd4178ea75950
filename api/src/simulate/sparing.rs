//! A fit for one simulation, which spares a long log the measurements that its cluster does without.

use cacheplan_scenario::Document;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning, Site, Workload};
use cacheplan_solver_core::{Model, Popularity};
use cacheplan_traces::{Fit, Unneeded};

use crate::error::Result;
use crate::input::Input;
use crate::study::Study;

/// The study of `document` with the sites of `logs`, which must not be saved or given other settings.
pub fn study(input: &Input, document: Document, logs: &[String]) -> Result<Study> {
    let mut sparing = input.clone();
    sparing.measuring.unneeded = foreseen(input, document.clone()).unwrap_or_default();
    let study = Study::new(&sparing, document.clone(), logs, &[])?;
    match (&study.scenario().model, &study.fit) {
        (Model::Cluster(cluster), Some(fit)) if !is_enough(fit, unneeded_by(cluster)) => {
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
    Some(unneeded_by(&cluster))
}

fn unneeded_by(cluster: &Cluster) -> Unneeded {
    // The thinned curves help to choose the knots of the others, which matters for the few that `admit_after` keeps.
    if cluster.sites.iter().any(|site| cluster.admit_after_of(site) > 1) {
        return Unneeded::default();
    }
    let is_purged = |site: &Site| matches!(&site.workload, Workload::Measured(measured) if measured.purged);
    Unneeded {
        thinning: cluster.pops == 1 && (cluster.nodes == 1 || cluster.balancing == Balancing::Hash),
        expiry: cluster.sites.iter().all(|site| site.ttl.is_none() && !is_purged(site)),
        followers: !cluster.coalescing && !cluster.duplicate_fetches,
        sizes_within: always_stored(cluster) as u64,
    }
}

/// A size that every cache of `cluster` takes. Partitions are not worked out.
fn always_stored(cluster: &Cluster) -> f64 {
    let ram = if cluster.partitioning == Partitioning::Dynamic { cluster.ram } else { 0.0 };
    let room = if cluster.disk > 0.0 { ram.min(cluster.disk) } else { ram } - cluster.object_overhead;
    cluster.sites.iter().map(|site| cluster.max_object_size_of(site)).fold(room, f64::min)
}

/// Whether `fit` left out only what is `unneeded`. A stand-in cannot foretell a TTL or a large object late in the log,
/// nor the sites that an override passes over.
fn is_enough(fit: &Fit, unneeded: Unneeded) -> bool {
    let Unneeded { thinning, expiry, followers, sizes_within } = fit.left_out;
    (!thinning || unneeded.thinning)
        && (!expiry || unneeded.expiry)
        && (!followers || unneeded.followers)
        && (sizes_within == 0 || fit.overview.traffic.largest_object <= unneeded.sizes_within)
}
