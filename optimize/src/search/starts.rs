//! The assignment that one would make by hand, from which a search starts.

use cacheplan_solver_core::cluster::Cluster;

use crate::assignment::Assignment;
use crate::rules::Rules;

/// Greedy packing, as one would do by hand: the sites from the busiest down, each on as many nodes
/// as its share of the requests would fill, and on those with the fewest requests so far.
pub(crate) fn greedy_assignment(cluster: &Cluster, rules: &Rules) -> Assignment {
    let rates: Vec<f64> = cluster.sites.iter().map(|site| site.rate.max(1e-100)).collect();
    let total: f64 = rates.iter().sum();
    let mut order: Vec<usize> = (0..rates.len()).collect();
    let is_free = |site: usize| rules.sites[site].pin.is_none();
    order.sort_by(|&a, &b| is_free(a).cmp(&is_free(b)).then(rates[b].total_cmp(&rates[a])));

    let mut loads = vec![0.0; rules.nodes];
    let mut assignment = vec![Vec::new(); rates.len()];
    for site in order {
        let (rule, nodes) = (&rules.sites[site], &mut assignment[site]);
        nodes.extend(rule.pin.iter().flatten().filter(|&&node| rules.is_usable(node)));
        nodes.iter().for_each(|&node| loads[node] += rates[site] / rule.least as f64);
        let fills = rules.usable.len() as f64 * rates[site] / total;
        // Thinner shares leave the other nodes room for those of a lost one.
        let count = if cluster.goal.survives_losses() && !rule.is_dedicated { 2.0 * fills + 1.0 } else { fills }.ceil()
            as usize;
        rules.add_quietest(nodes, (count.clamp(rule.least, rule.most), &rules.usable), rates[site], &mut loads);
    }
    rules.repair(cluster, &assignment)
}

/// The dedicated sites as in `assignment`, and the others on all the nodes that those leave.
pub(super) fn pooled(cluster: &Cluster, rules: &Rules, assignment: &Assignment) -> Assignment {
    let nodes = assignment
        .iter()
        .zip(&rules.sites)
        .map(|(own, rule)| if rule.is_dedicated { own } else { &rules.usable }.clone());
    rules.repair(cluster, &nodes.collect())
}
