//! A cluster's results.

use cacheplan_optimize::missed_goals;
use cacheplan_scenario::human::{Table, bandwidth, latency, node_list, percent, rate, time};
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Resource, SiteMetrics};

use super::{View, context, goals, nodes};
use crate::Basis;

/// Up to this many sites keep the order of the scenario; more go by traffic.
const FEW_SITES: usize = 60;

pub fn view(basis: &Basis<'_>, cluster: &Cluster, metrics: &ClusterMetrics) -> View {
    let busiest = format!("{} at {}", bottleneck(metrics), percent(metrics.max_utilization));
    let hits = format!("{} of the cacheable requests hit", percent(metrics.hit_ratio));
    let (answer, remark) = match (metrics.mean_latency, metrics.p99_latency) {
        (Some(mean), Some(p99)) => (
            format!("Mean latency is {} and p99 {}; {hits}.", time(mean), time(p99)),
            format!("The bottleneck is {busiest}."),
        ),
        _ => (format!("Saturated, with {busiest}: latency has no bound."), format!("{hits}.")),
    };
    let mut remarks = context::sentences(basis, cluster, metrics);
    remarks.push(remark);
    let missed = basis.missed_goals.map_or_else(|| missed_goals(cluster, metrics), <[_]>::to_vec);
    remarks.extend(goals::worst(cluster, &missed));
    let tables = vec![("Sites".into(), sites(basis, cluster, metrics)), ("Nodes".into(), node_runs(cluster, metrics))];
    View { answer, remarks, tables }
}

/// `the CPU of node 2`.
pub fn bottleneck(metrics: &ClusterMetrics) -> String {
    let index = metrics.bottleneck.index;
    match metrics.bottleneck.resource {
        Resource::NodeDisk => format!("the disk of node {index}"),
        Resource::OriginCpu => format!("the origin CPU of {}", metrics.sites[index].name),
        Resource::OriginDisk => format!("the origin disk of {}", metrics.sites[index].name),
        Resource::NodeNetwork => format!("the network of node {index}"),
        Resource::OriginNetwork => format!("the origin network of {}", metrics.sites[index].name),
        _ => format!("the CPU of node {index}"),
    }
}

/// The positions of the sites, the busiest first.
pub fn by_traffic(metrics: &ClusterMetrics) -> Vec<usize> {
    let mut order: Vec<usize> = (0..metrics.sites.len()).collect();
    order.sort_by(|&a, &b| metrics.sites[b].rate.total_cmp(&metrics.sites[a].rate));
    order
}

/// The positions of the sites, as a table lists them.
pub fn table_order(metrics: &ClusterMetrics) -> Vec<usize> {
    if metrics.sites.len() > FEW_SITES { by_traffic(metrics) } else { (0..metrics.sites.len()).collect() }
}

fn sites(basis: &Basis<'_>, cluster: &Cluster, metrics: &ClusterMetrics) -> Table {
    let hits = ["hit ratio", "range", "observed hits", "from disk", "waiting", "stale", "of bytes"];
    let latencies = ["mean", "observed mean", "p50", "p95", "p99", "observed p99"];
    let origin = ["origin sends", "origin CPU", "origin disk", "origin network"];
    let mut table =
        Table::new([&["site", "nodes", "requests"][..], &hits, &latencies, &origin].concat()).with_text_columns(2);
    for index in table_order(metrics) {
        let site = &metrics.sites[index];
        let names = [site.name.clone(), node_list(&cluster.nodes_of(&cluster.sites[index])), rate(site.rate)];
        let [observed_hits, observed_mean, observed_p99] = context::observed_cells(basis, site);
        let hits = [percent(site.hit_ratio), context::hit_ratio_range(site), observed_hits];
        let shares = [site.disk_hit_ratio, site.delayed_hit_ratio, site.stale_ratio, site.byte_hit_ratio].map(percent);
        let [mean, p50, p95, p99] =
            [site.mean_latency, site.p50_latency, site.p95_latency, site.p99_latency].map(latency);
        let latencies = [mean, observed_mean, p50, p95, p99, observed_p99, bandwidth(site.origin_bandwidth)];
        let origin = [site.origin_cpu_utilization, site.origin_disk_utilization, site.origin_network_utilization];
        table.row(names.into_iter().chain(hits).chain(shares).chain(latencies).chain(origin.map(percent)));
    }
    table.drop_empty_columns();
    if table.header.iter().any(|heading| heading == "observed p99") {
        // The table would not fit a terminal, and these have nothing beside them.
        ["p50", "p95"].into_iter().for_each(|heading| table.drop_column(heading));
    }
    let mut drop_unless = |heading, is_telling: fn(&SiteMetrics) -> bool| {
        if !metrics.sites.iter().any(is_telling) {
            table.drop_column(heading);
        }
    };
    drop_unless("from disk", |site| site.disk_hit_ratio > 0.0);
    drop_unless("waiting", |site| site.delayed_hit_ratio >= 5e-4);
    drop_unless("stale", |site| site.stale_ratio > 0.0);
    drop_unless("of bytes", |site| percent(site.byte_hit_ratio) != percent(site.hit_ratio));
    drop_unless("origin disk", |site| site.origin_disk_utilization > 0.0);
    drop_unless("origin network", |site| site.origin_network_utilization > 0.0);
    table
}

/// One row for each run of nodes that would have the same one.
fn node_runs(cluster: &Cluster, metrics: &ClusterMetrics) -> Table {
    let rows: Vec<_> = nodes::rows(cluster, metrics).into_iter().enumerate().collect();
    let mut table = Table::new(["node"].into_iter().chain(nodes::HEADER));
    for alike in rows.chunk_by(|a, b| a.1 == b.1) {
        let members: Vec<usize> = alike.iter().map(|row| row.0).collect();
        table.row([node_list(&members)].into_iter().chain(alike[0].1.clone()));
    }
    table.drop_empty_columns();
    table
}
