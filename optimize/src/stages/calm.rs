//! Stage 5: among equal plans, take the one that disturbs the running fleet least.

use cacheplan_solver_core::cluster::{Cluster, Partition, Partitioning};
use cacheplan_solver_core::{Error, Options};

use crate::assignment::{assignment_of, overlap};
use crate::context::Context;
use crate::goals::SearchObjective;
use crate::judge::{Candidate, TIE, model_work_of, weighted_latency};
use crate::placement::Change;
use crate::rules::Rules;
use crate::running::layouts;

/// Matching nodes takes time in their square, so a larger fleet keeps its numbers.
const MOST_RENUMBERED: usize = 500;
/// The tenants that may be evaluated to see which parts of a change can be taken back.
const MOST_WORK: f64 = 3e4;

/// `best` with its nodes renumbered to match the running ones, and without each part of its change that gains nothing.
pub(super) fn calm(context: &Context<'_>, mut best: Candidate) -> Result<Candidate, Error> {
    let (running, work) = (&context.running, model_work_of(&best.cluster));
    if !context.is_running() {
        return Ok(best);
    }
    let or_calmer = |best: Candidate, cluster: Cluster| {
        let is_worth_it = Change::between(running, &cluster) < best.change && context.clock.has_time_for(work.verdict);
        let judged = is_worth_it.then(|| context.judge(cluster)).transpose()?;
        Ok::<_, Error>(judged.filter(|judged| judged.violation() <= best.violation() * (1.0 + TIE)).unwrap_or(best))
    };
    if let Some(cluster) = renumbered(running, &best.cluster) {
        best = or_calmer(best, cluster)?;
    }
    if context.prefers_calm() || !best.is_feasible() || running.partitioning != best.cluster.partitioning {
        return Ok(best);
    }
    let objective = |cluster: &Cluster| {
        let metrics = cluster.evaluate_with(Options::default().with_percentiles(false).with_ranges(false)).ok()?;
        Some(SearchObjective::of(cluster).value(weighted_latency(cluster, &metrics), metrics.origin_bandwidth))
    };
    let parts = parts(running, &best.cluster).into_iter().take((MOST_WORK / work.evaluation) as usize);
    let allowed = objective(&best.cluster).map(|own| own * (1.0 + TIE));
    for part in parts.take_while(|_| context.clock.has_time_for(2.0 * work.verdict)) {
        let cluster = taken_back(running, &best.cluster, &part);
        if objective(&cluster).is_some_and(|own| Some(own) <= allowed) {
            best = or_calmer(best, cluster)?;
        }
    }
    Ok(best)
}

/// `planned` with the nodes of each class renumbered to match the running ones.
fn renumbered(running: &Cluster, planned: &Cluster) -> Option<Cluster> {
    let rules = Rules::new(running, planned);
    if rules.sites.iter().any(|rule| rule.pin.is_some()) || planned.nodes > MOST_RENUMBERED {
        return None;
    }
    let (mut old, new) = (running.sites_on_nodes(), planned.sites_on_nodes());
    old.resize(planned.nodes, Vec::new());
    let mut pairs: Vec<(usize, usize)> =
        (0..new.len()).flat_map(|from| (0..old.len()).map(move |to| (from, to))).collect();
    pairs.retain(|&(from, to)| rules.classes[from] == rules.classes[to]);
    pairs.sort_by_cached_key(|&(from, to)| std::cmp::Reverse(overlap(&new[from], &old[to])));
    let (mut numbers, mut taken) = (vec![usize::MAX; new.len()], vec![false; new.len()]);
    for (from, to) in pairs {
        if numbers[from] == usize::MAX && !taken[to] {
            (numbers[from], taken[to]) = (to, true);
        }
    }
    let mut cluster = planned.clone();
    for site in &mut cluster.sites {
        let Some(nodes) = &mut site.nodes else { continue };
        let mut order: Vec<usize> = (0..nodes.len()).collect();
        order.sort_by_key(|&position| numbers[nodes[position]]);
        *nodes = order.iter().map(|&position| numbers[nodes[position]]).collect();
        if let Some(Partition::PerNode(sizes)) = &mut site.ram {
            *sizes = order.iter().map(|&position| sizes[position]).collect();
        }
    }
    Some(cluster)
}

/// Some sites that moved, and the nodes whose partitions go with them.
#[derive(Default)]
struct Part {
    sites: Vec<usize>,
    nodes: Vec<usize>,
}

/// The parts of a change that can be taken back alone: each set of nodes that trade sites with no other, and without
/// fixed partitions each site too.
fn parts(running: &Cluster, planned: &Cluster) -> Vec<Part> {
    let (old, new) = (layouts(running), layouts(planned));
    let changed = (0..old.len().max(new.len())).filter(|&node| old.get(node) != new.get(node));
    let mut parts: Vec<Part> = changed.map(|node| Part { sites: Vec::new(), nodes: vec![node] }).collect();
    let mut alone = Vec::new();
    for (site, (from, to)) in
        assignment_of(running).iter().zip(&assignment_of(planned)).enumerate().filter(|(_, (from, to))| from != to)
    {
        let mut joined = Part { sites: vec![site], nodes: Vec::new() };
        for part in parts.extract_if(.., |part| part.nodes.iter().any(|node| from.contains(node) != to.contains(node)))
        {
            joined.sites.extend(part.sites);
            joined.nodes.extend(part.nodes);
        }
        parts.push(joined);
        alone.push(Part { sites: vec![site], nodes: Vec::new() });
    }
    parts.extend(alone.into_iter().filter(|_| planned.partitioning != Partitioning::Fixed));
    parts
}

/// `planned` with this `part` as it is in `running`. That may be no valid cluster.
fn taken_back(running: &Cluster, planned: &Cluster, part: &Part) -> Cluster {
    let mut cluster = planned.clone();
    for (index, site) in cluster.sites.iter_mut().enumerate() {
        let size_in = |cluster: &Cluster, node: usize| {
            let own = &cluster.sites[index];
            own.ram.as_ref()?.size_at(cluster.nodes_of(own).iter().position(|&other| other == node)?)
        };
        let source = if part.sites.contains(&index) { running } else { planned };
        let nodes = source.nodes_of(&source.sites[index]);
        let sizes = nodes.iter().map(|&node| size_in(if part.nodes.contains(&node) { running } else { planned }, node));
        (site.ram, site.nodes) =
            (sizes.collect::<Option<_>>().filter(|_| site.ram.is_some()).map(Partition::PerNode), Some(nodes));
    }
    cluster
}
