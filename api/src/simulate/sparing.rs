//! A fit for one simulation, which spares a long log the measurements that its cluster does without.

use cacheplan_scenario::Document;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Site, Workload};
use cacheplan_solver_core::{Model, Popularity};
use cacheplan_traces::Unneeded;

use crate::error::Result;
use crate::input::Input;
use crate::study::Study;

/// The study of `document` with the sites of `logs`, which must not be saved or given other settings.
pub fn study(input: &Input, document: Document, logs: &[String]) -> Result<Study> {
    let mut sparing = input.clone();
    sparing.measuring.unneeded = foreseen(input, document.clone()).unwrap_or_default();
    let study = Study::new(&sparing, document.clone(), logs, &[])?;
    // A log whose lifetimes begin late gives a TTL that nothing foretold. With no expiry measured, there is one TTL.
    let lacks_expiry = |site: &Site| match &site.workload {
        Workload::Measured(measured) => (site.ttl.is_some() || measured.purged) && measured.expiry.ttls.len() == 1,
        _ => false,
    };
    match &study.scenario().model {
        Model::Cluster(cluster) if sparing.measuring.unneeded.expiry && cluster.sites.iter().any(lacks_expiry) => {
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
    let Cluster { pops, nodes, balancing, coalescing, duplicate_fetches, .. } = cluster;
    let expiry = cluster.sites.iter().all(|site| site.ttl.is_none());
    // The thinned curves help to choose the knots of the others, which matters for the few that `admit_after` keeps.
    let stores_at_once = cluster.sites.iter().all(|site| cluster.admit_after_of(site) == 1);
    Some(Unneeded {
        thinning: stores_at_once && pops == 1 && (nodes == 1 || balancing == Balancing::Hash),
        expiry,
        followers: !coalescing && !duplicate_fetches,
    })
}
