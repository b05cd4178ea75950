//! The hit ratios that the real server will give, and why they differ from the plan's.

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Server};
use cacheplan_solver_core::{Error, Formulas, Options, Policy};

use crate::deployment::Node;
use crate::dialect::Dialect;
use crate::warning::Warning;

/// A site's hit ratio on the real server may fall this far below the plan's without a warning.
const NOTABLE_LOSS: f64 = 0.01;

pub fn evaluate(cluster: &Cluster) -> Result<ClusterMetrics, Error> {
    cluster.evaluate_with(Options::default().with_percentiles(false))
}

/// `cluster` as `server` runs it, and what it lacks.
pub fn as_run(cluster: &Cluster, server: Server, dialect: &dyn Dialect) -> (Cluster, Vec<Warning>) {
    let mut real = cluster.clone();
    let is_other_policy = std::mem::replace(&mut real.policy, Policy::Lru) != Policy::Lru;
    let mut warnings = Vec::from_iter(is_other_policy.then_some(Warning::OtherPolicy { server }));
    warnings.extend(dialect.drop_what_is_lacking(&mut real));
    real.formulas = Formulas::Exact;
    real.object_overhead = cluster.object_overhead.max(server.overheads().inside);
    (real, warnings)
}

/// Gives the sites of `real` the size limits that the stores of `nodes` need, and says whether any needs one.
pub fn lower_size_limits(real: &mut Cluster, nodes: &[Node]) -> bool {
    let lowered: Vec<_> = nodes.iter().flat_map(|node| &node.stores).filter(|store| store.is_limit_lowered).collect();
    for store in &lowered {
        for &site in &store.sites {
            let limit = real.max_object_size_of(&real.sites[site]).min(store.largest_object as f64);
            real.sites[site].max_object_size = Some(limit);
        }
    }
    !lowered.is_empty()
}

/// The figures of `cluster` as `server` runs it on `nodes`, and each difference that matters.
pub fn on_server(
    cluster: &Cluster,
    planned: &ClusterMetrics,
    server: Server,
    dialect: &dyn Dialect,
    nodes: &[Node],
) -> Result<(ClusterMetrics, Vec<Warning>), Error> {
    let ((mut real, mut warnings), overheads) = (as_run(cluster, server, dialect), server.overheads());
    let unlimited = evaluate(&real)?;
    if let Some(site) = greatest_loss(planned, &unlimited).filter(|_| warnings.is_empty()) {
        warnings.push(Warning::Overhead {
            server,
            overhead: overheads.inside + overheads.outside,
            site: cluster.sites[site].name.clone(),
            planned: planned.sites[site].hit_ratio,
            expected: unlimited.sites[site].hit_ratio,
        });
    }

    if !lower_size_limits(&mut real, nodes) {
        return Ok((unlimited, warnings));
    }
    let limited = evaluate(&real)?;
    if let Some(site) = greatest_loss(&unlimited, &limited) {
        warnings.push(Warning::SizeLimit {
            server,
            limit: real.max_object_size_of(&real.sites[site]),
            site: cluster.sites[site].name.clone(),
            planned: planned.sites[site].hit_ratio,
            expected: limited.sites[site].hit_ratio,
        });
    }
    Ok((limited, warnings))
}

/// The site whose hit ratio falls most, if it falls notably.
fn greatest_loss(before: &ClusterMetrics, after: &ClusterMetrics) -> Option<usize> {
    let loss = |site: &usize| before.sites[*site].hit_ratio - after.sites[*site].hit_ratio;
    (0..before.sites.len()).max_by(|a, b| loss(a).total_cmp(&loss(b))).filter(|site| loss(site) > NOTABLE_LOSS)
}
