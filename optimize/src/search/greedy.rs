//! Greedy packing: the layout that one would make by hand.

use cacheplan_solver_core::cluster::Cluster;

use crate::rules::{Layout, Rules, add_quietest};

/// Takes the sites from the busiest down. Each gets as many nodes as its share of the requests
/// would fill, and those with the fewest requests so far.
pub(crate) fn greedy_layout(cluster: &Cluster, rules: &Rules) -> Layout {
    let rates: Vec<f64> = cluster.sites.iter().map(|site| site.rate.max(1e-100)).collect();
    let total: f64 = rates.iter().sum();
    let mut order: Vec<usize> = (0..rates.len()).collect();
    let is_free = |site: usize| rules.sites[site].pin.is_none();
    order.sort_by(|&a, &b| is_free(a).cmp(&is_free(b)).then(rates[b].total_cmp(&rates[a])));

    let mut loads = vec![0.0; rules.nodes];
    let mut layout = vec![Vec::new(); rates.len()];
    for site in order {
        let (rule, nodes) = (&rules.sites[site], &mut layout[site]);
        nodes.extend(rule.pin.iter().flatten().filter(|&&node| node < rules.nodes));
        nodes.iter().for_each(|&node| loads[node] += rates[site] / rule.least as f64);
        let count = (rules.nodes as f64 * rates[site] / total).ceil() as usize;
        add_quietest(nodes, count.clamp(rule.least, rule.most), rates[site], &mut loads);
    }
    layout
}
