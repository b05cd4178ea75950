//! Where the sites are, and how busy the machines.

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Partitioning};

use super::chart::{Bar, COLOURS, GREY, Segment, Swatch, bars, legend};
use super::page::Page;
use crate::views::cluster::{bottleneck, by_traffic};
use crate::views::sizes::ram_size;
use cacheplan_scenario::human::{counted, node_list, percent};

const MOST_NODE_BARS: usize = 120;
const MOST_STATION_BARS: usize = 12;

/// The busiest sites get a colour each, the same in every chart, and the rest are grey.
pub fn site_colours(metrics: &ClusterMetrics) -> Vec<&'static str> {
    let mut colours = vec![GREY; metrics.sites.len()];
    by_traffic(metrics).into_iter().zip(COLOURS).for_each(|(site, colour)| colours[site] = colour);
    colours
}

fn node_name(nodes: &[usize]) -> String {
    format!("{} {}", if nodes.len() == 1 { "node" } else { "nodes" }, node_list(nodes))
}

/// Gathers the positions of equal `rows`, in order of first appearance.
fn group_alike<T: PartialEq>(rows: impl IntoIterator<Item = T>) -> Vec<(Vec<usize>, T)> {
    let mut groups: Vec<(Vec<usize>, T)> = Vec::new();
    for (position, row) in rows.into_iter().enumerate() {
        match groups.iter_mut().find(|group| group.1 == row) {
            Some(group) => group.0.push(position),
            None => groups.push((vec![position], row)),
        }
    }
    groups
}

pub fn assignment(page: &mut Page, cluster: &Cluster, metrics: &ClusterMetrics) {
    let (order, colours) = (by_traffic(metrics), site_colours(metrics));
    let mut holdings = vec![Vec::new(); cluster.nodes];
    for &site in &order {
        let nodes = cluster.nodes_of(&cluster.sites[site]);
        nodes
            .into_iter()
            .zip(&metrics.sites[site].ram_used)
            .for_each(|(node, &bytes)| holdings[node].push((site, bytes)));
    }
    let fullest = metrics.nodes.iter().map(|node| node.ram_used).fold(1.0, f64::max);
    let largest = cluster.most(|node| node.ram);
    let room = if largest.is_finite() { largest.max(1.0) } else { fullest };
    let groups = group_alike(holdings);
    let bar = |(nodes, holdings): &(Vec<usize>, Vec<(usize, f64)>)| {
        let segment = |&(site, bytes): &(usize, f64)| Segment {
            share: bytes / room,
            colour: colours[site],
            label: format!("{}: {}", metrics.sites[site].name, ram_size(cluster, bytes)),
        };
        let value =
            format!("{}, {}", counted(holdings.len(), "site"), ram_size(cluster, metrics.nodes[nodes[0]].ram_used));
        Bar { name: node_name(nodes), segments: holdings.iter().map(segment).collect(), value }
    };

    page.heading("Sites on the nodes");
    let how = if cluster.partitioning == Partitioning::Dynamic {
        "in the cache that they share"
    } else {
        "in its own partition"
    };
    let bar_is = if cluster.hardware_in_use().all(|node| node.ram == largest) {
        "one node's RAM"
    } else {
        "a node, as wide as the most RAM"
    };
    page.paragraph(format!("Each bar is {bar_is} ({}), with what each site holds {how}.", ram_size(cluster, largest)));
    page.html(&bars(&groups.iter().take(MOST_NODE_BARS).map(bar).collect::<Vec<_>>(), None));
    if groups.len() > MOST_NODE_BARS {
        page.paragraph(format!("{} more kinds of node are not drawn.", groups.len() - MOST_NODE_BARS));
    }
    let others = format!(
        "{} (point at a segment for its name)",
        counted(order.len().saturating_sub(COLOURS.len()), "other site")
    );
    let named = order.iter().take(COLOURS.len()).map(|&site| (colours[site], metrics.sites[site].name.as_str()));
    let entries = named.chain((order.len() > COLOURS.len()).then_some((GREY, others.as_str())));
    page.html(&legend(&Vec::from_iter(entries.map(|(colour, name)| (Swatch::Filled(colour.into()), name.into())))));
}

pub fn utilization(page: &mut Page, cluster: &Cluster, metrics: &ClusterMetrics) {
    let cpus = group_alike(metrics.nodes.iter().map(|node| node.cpu_utilization.max(node.busiest_cpu_utilization)));
    let links =
        group_alike(metrics.nodes.iter().map(|node| node.network_utilization.max(node.busiest_network_utilization)));
    let disks = group_alike(metrics.nodes.iter().map(|node| node.disk_utilization));
    let at_nodes = [("CPU", cpus), ("disk", disks), ("network", links)].into_iter().flat_map(|(kind, groups)| {
        groups.into_iter().map(move |(nodes, busy)| (format!("{kind} of {}", node_name(&nodes)), busy, COLOURS[0]))
    });
    let at_origins = metrics.sites.iter().flat_map(|site| {
        [
            ("CPU", site.origin_cpu_utilization),
            ("disk", site.origin_disk_utilization),
            ("network", site.origin_network_utilization),
        ]
        .map(|(kind, busy)| (format!("origin {kind} of {}", site.name), busy, GREY))
    });
    let mut stations: Vec<_> = at_nodes.chain(at_origins).filter(|station| station.1 > 0.0).collect();
    stations.sort_by(|a, b| b.1.total_cmp(&a.1));

    page.heading("Utilisation");
    let shown = if stations.len() > MOST_STATION_BARS {
        format!(" These are the busiest {MOST_STATION_BARS} of {}.", stations.len())
    } else {
        String::new()
    };
    page.paragraph(format!(
        "The bottleneck is {}, at {}. The dashed line is the cap of {}.{shown}",
        bottleneck(metrics),
        percent(metrics.max_utilization),
        percent(cluster.goal.max_utilization)
    ));
    let rows: Vec<Bar> = stations
        .into_iter()
        .take(MOST_STATION_BARS)
        .map(|(name, busy, colour)| Bar::plain(name, busy, colour, percent(busy)))
        .collect();
    page.html(&bars(&rows, Some(cluster.goal.max_utilization)));
}
