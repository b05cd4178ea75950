//! What makes an evaluation less than it seems: logs that say little about its caches, and keys that have no effect.

use cacheplan_report::views::logs::has_warm_site;
use cacheplan_scenario::human::{bandwidth, counted, number, percent, size, time};
use cacheplan_solver_core::cluster::{Balancing, Cluster, ClusterMetrics, Partitioning, Site, Workload};
use cacheplan_solver_core::internal::Hardware;

use crate::remarks::{Remarks, WarningKind};

/// A node that must send more bytes a second than this, 10 Gbit/s, gets a warning unless its link is given.
const USUAL_BANDWIDTH: f64 = 1.25e9;
/// A cache with room for fewer objects of a Zipf site gets a warning.
const FEWEST_OBJECTS: f64 = 20.0;
/// An object above this share of a cache is large next to it.
const LARGE_SHARE: f64 = 0.25;
/// A site's hit ratio depends on its neighbours if they move it by more than this.
const LARGE_SWAY: f64 = 0.03;
/// An uncacheable share from this on gets a warning.
const MUCH_UNCACHEABLE: f64 = 0.4;

pub fn of_cluster(cluster: &Cluster, metrics: Option<&ClusterMetrics>) -> Remarks {
    let mut remarks = on_logged_sites(cluster);
    remarks.warn(WarningKind::Deployment, metrics.and_then(|metrics| too_much_bandwidth(cluster, metrics)));
    remarks.warn(WarningKind::Deployment, metrics.and_then(|metrics| without_cache(cluster, metrics)));
    remarks.warn(WarningKind::Extrapolated, metrics.and_then(|metrics| extrapolated(cluster, metrics)));
    remarks.warn(WarningKind::Approximate, fitted_by_an_older_release(cluster));
    remarks.warn(WarningKind::Deployment, mostly_uncacheable(cluster));
    remarks.warn(WarningKind::NoEffect, small_disk(cluster, metrics));
    remarks.notes.extend(on_load(cluster));
    remarks.warn(WarningKind::Approximate, cluster.sites.iter().find_map(|site| too_few_objects(cluster, site)));
    remarks
}

/// The memory that each machine needs if the server is known, or a warning that says why there is no figure.
pub fn machine_memory(cluster: &Cluster, remarks: &mut Remarks) -> Option<f64> {
    let server = cluster.server?;
    let warning = |error| format!("the memory that a machine needs under {} is not known: {error}", server.name());
    let memory = cacheplan_export::machine_memory(cluster, server);
    memory.map_err(|error| remarks.warn(WarningKind::Deployment, [warning(error)])).ok()
}

fn too_much_bandwidth(cluster: &Cluster, metrics: &ClusterMetrics) -> Option<String> {
    let unlimited = metrics.nodes.iter().zip(cluster.node_hardware()).filter(|(_, own)| own.bandwidth.is_none());
    let most = unlimited.map(|(node, _)| node.bandwidth).fold(0.0, f64::max);
    (most > USUAL_BANDWIDTH).then(|| {
        format!(
            "a node would send {}, and its network is taken to have no limit: set `cluster.bandwidth`",
            bandwidth(most)
        )
    })
}

fn mostly_uncacheable(cluster: &Cluster) -> Option<String> {
    let sum = |share: fn(&Site) -> f64| {
        cluster.sites.iter().map(|site| site.daily_pace() * site.rate * share(site)).sum::<f64>()
    };
    let share = sum(|site| site.uncacheable) / sum(|_| 1.0);
    (share >= MUCH_UNCACHEABLE).then(|| {
        format!("{} of the requests are uncacheable, and go to the origin whatever the cache: hit ratios are over the others", percent(share))
    })
}

/// A disk holds what is in RAM too, so a smaller one adds nothing, unless a site has a still smaller partition.
fn small_disk(cluster: &Cluster, metrics: Option<&ClusterMetrics>) -> Option<String> {
    let has_no_hits = metrics.is_some_and(|metrics| metrics.sites.iter().all(|site| site.disk_hit_ratio == 0.0));
    let is_idle = has_no_hits || cluster.partitioning == Partitioning::Dynamic;
    let fate =
        if is_idle { "is ignored as a cache" } else { "only serves the sites whose partitions are smaller still" };
    cluster.hardware_in_use().find(|node| node.disk > 0.0 && node.disk < node.ram).map(|node| {
        format!(
            "the disk of {} is smaller than the RAM, and {fate}: `cluster.disk` includes what is in RAM, so it must be larger to add hits",
            size(node.disk)
        )
    })
}

/// The warning for sites whose partitions hold nothing, which a plan may choose where no goal stands in the way.
fn without_cache(cluster: &Cluster, metrics: &ClusterMetrics) -> Option<String> {
    /// So many of the sites are named.
    const NAMED: usize = 10;
    /// A hit ratio that is shown as 0.0%.
    const NO_HITS: f64 = 5e-4;
    let is_cacheable = |site: &Site| site.rate > 0.0 && site.uncacheable < 1.0;
    let has_no_room = cluster.most(Hardware::room) == 0.0;
    let sites = cluster.sites.iter().zip(&metrics.sites).filter(|(site, own)| {
        let is_starved = cluster.partitioning == Partitioning::Fixed && own.hit_ratio - own.delayed_hit_ratio < NO_HITS;
        is_cacheable(site) && (has_no_room || is_starved)
    });
    let names: Vec<&str> = sites.map(|(site, _)| site.name.as_str()).collect();
    let others = and_other_sites(names.len().saturating_sub(NAMED));
    let (named, verb) = (names[..names.len().min(NAMED)].join(", "), if names.len() == 1 { "gets" } else { "get" });
    (!names.is_empty()).then(|| {
        format!(
            "{named}{others} {verb} no cache, or too little to hit: to have a plan set some aside, give a `goal.min_ram` or a `goal.min_hit_ratio`"
        )
    })
}

/// The warning for sites whose running caches hold more than their logs show.
fn extrapolated(cluster: &Cluster, metrics: &ClusterMetrics) -> Option<String> {
    let needs = cluster.sites.iter().zip(&metrics.sites).filter_map(|(site, own)| {
        let measured = site.measured()?;
        let seconds = measured.requests as f64 / (measured.pace * site.rate * (1.0 - site.uncacheable));
        Some((&site.name, own.logs_needed?, seconds))
    });
    let (name, logs, seconds) = needs.clone().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let others = and_other_sites(needs.count() - 1);
    let length = if seconds.is_finite() {
        format!("of {} or more", time(logs * seconds))
    } else {
        format!("{} times as long", number(logs))
    };
    Some(format!(
        "the log is too short to fill the cache of {name}{others}, so the hit ratio is extrapolated: a log {length} would settle it"
    ))
}

fn and_other_sites(count: usize) -> String {
    if count == 0 { String::new() } else { format!(" and {}", counted(count, "other site")) }
}

fn fitted_by_an_older_release(cluster: &Cluster) -> Option<String> {
    let is_old = |site: &&Site| site.measured().is_some_and(|measured| !measured.has_measured_bytes());
    cluster.sites.iter().find(is_old).map(|site| {
        format!(
            "sites such as {} were fitted by an older release, so their caches start empty, their bytes are estimated and \
             their bursts unknown: fit their logs again",
            site.name
        )
    })
}

/// What a factor on a log's traffic takes the new requests to ask for.
fn on_load(cluster: &Cluster) -> Option<String> {
    let is_logged = cluster.has_measured_sites();
    let error = match cluster.load {
        1.0 => return None,
        ..1.0 => "If less traffic also asks for fewer objects, the cache will hit more than predicted",
        _ => {
            "If more traffic also asks for other objects (more content, new audiences), the cache will hit less than predicted"
        }
    };
    let load = number(cluster.load);
    is_logged.then(|| format!("a load of {load} plays the logs at {load} times their speed, with the same objects in the same order. {error}"))
}

/// The formulas for a Zipf site take objects as divisible, which fails where only a few fit.
fn too_few_objects(cluster: &Cluster, site: &Site) -> Option<String> {
    let Workload::Zipf { object_size, .. } = site.workload else { return None };
    let ram = cluster.hardware_in_use().map(|node| node.ram).fold(f64::INFINITY, f64::min);
    let room = match cluster.partitioning {
        Partitioning::Fixed => site.ram.as_ref()?.size_at(0)?,
        Partitioning::Equal if site.nodes.is_none() => ram / cluster.sites.len() as f64,
        _ => ram,
    };
    (room > 0.0 && room < FEWEST_OBJECTS * object_size && object_size <= cluster.max_object_size).then(|| {
        format!(
            "the objects of {}, at {}, are large next to its {} of RAM: the model counts parts of objects as held, so check with `simulate`",
            site.name,
            size(object_size),
            size(room)
        )
    })
}

/// The warning for a cache of `room` bytes that a log with `distinct` bytes never fills.
fn too_short(distinct: f64, room: f64) -> Option<String> {
    (room > distinct && room.is_finite() && distinct > 0.0).then(|| {
        format!(
            "the log is too short to fill a cache of {}: its objects come to {}, and a longer log may hit more",
            size(room),
            size(distinct)
        )
    })
}

/// The warning for a cache of `room` bytes that an object of `largest` bytes is large next to.
pub fn too_large(largest: f64, room: f64) -> Option<String> {
    (room > 0.0 && largest > LARGE_SHARE * room).then(|| {
        format!(
            "the largest object, {}, is large next to a cache of {}: single objects sway the hit ratio, and any \
             larger than the cache is never stored",
            size(largest),
            size(room)
        )
    })
}

/// Where the logs behind a cluster's measured sites say little about caches of its size.
fn on_logged_sites(cluster: &Cluster) -> Remarks {
    let (mut per_node, mut largest) = (vec![0.0; cluster.nodes], 0.0_f64);
    let kinds = cluster.node_kinds();
    for site in &cluster.sites {
        let Some(measured) = site.measured() else {
            cluster.nodes_of(site).into_iter().for_each(|node| per_node[node] = f64::INFINITY);
            continue;
        };
        let nodes = cluster.nodes_of(site);
        for (&node, portion) in nodes.iter().zip(kinds.portions(&nodes)) {
            per_node[node] +=
                measured.distinct_bytes() / if cluster.balancing == Balancing::Hash { portion.one_in } else { 1.0 };
        }
        largest = largest.max(measured.largest_object().min(cluster.max_object_size));
    }
    // For each kind of node, the most that any of them could hold.
    let mut fullest: Vec<(f64, Hardware)> = kinds.kinds.iter().map(|kind| (0.0, kind.hardware)).collect();
    for (node, bytes) in per_node.into_iter().enumerate() {
        fullest[kinds.position(node)].0 = bytes.max(fullest[kinds.position(node)].0);
    }
    let unfilled =
        fullest.iter().find_map(|&(bytes, node)| too_short(bytes, node.ram).or_else(|| too_short(bytes, node.disk)));
    let unfilled = unfilled.filter(|_| !has_warm_site(cluster));
    let crowded = fullest.iter().find_map(|&(bytes, node)| too_large(largest, node.ram).filter(|_| bytes > node.ram));
    let in_partition = || cluster.sites.iter().find_map(|site| on_partition(cluster, site));
    let mut remarks = Remarks::default();
    remarks.warn(WarningKind::Extrapolated, unfilled);
    remarks.warn(WarningKind::Approximate, crowded.or_else(in_partition).into_iter().chain(on_neighbours(cluster)));
    remarks
}

/// The warning for a site whose hits depend on when its neighbours are busy, and which shares a cache
/// with only some of those that it was logged with.
fn on_neighbours(cluster: &Cluster) -> Option<String> {
    let logged = cluster.sites.iter().filter_map(|site| Some((site, site.measured()?)));
    let logged = logged.filter(|(_, measured)| !measured.shared_misses.is_empty());
    let mut present = vec![0; cluster.nodes];
    logged.clone().flat_map(|(site, _)| cluster.nodes_of(site)).for_each(|node| present[node] += 1);
    let all = logged.clone().count();
    logged.filter(|_| cluster.partitioning == Partitioning::Dynamic).find_map(|(site, measured)| {
        let alone = &measured.bands.last()?.misses;
        let sway = alone.iter().zip(&measured.shared_misses).map(|(alone, shared)| (alone - shared).abs()).fold(0.0, f64::max);
        let has_other_neighbours = cluster.nodes_of(site).into_iter().any(|node| (2..all).contains(&present[node]));
        (sway > LARGE_SWAY && has_other_neighbours).then(|| {
            format!(
                "the hit ratio of {} depends by up to {:.0} points on when its neighbours are busy, and here it has other \
                 neighbours than in the log: check with `simulate`",
                site.name,
                100.0 * sway
            )
        })
    })
}

/// The warning for a measured site whose objects are large next to its smallest fixed partition.
fn on_partition(cluster: &Cluster, site: &Site) -> Option<String> {
    let measured = site.measured()?;
    let partition = site.ram.as_ref().filter(|_| cluster.partitioning == Partitioning::Fixed)?;
    let room = (0..cluster.spread_of(site)).filter_map(|position| partition.size_at(position)).reduce(f64::min)?;
    let warning = too_large(measured.largest_object().min(cluster.max_object_size), room)?;
    (measured.distinct_bytes() > room).then(|| format!("in the partition of {}, {warning}", site.name))
}

#[test]
fn a_memory_that_cannot_be_worked_out_is_a_warning() {
    let (mut cluster, mut remarks) = (Cluster::default(), Remarks::default());
    cacheplan_export::Server::Nginx.apply(&mut cluster);
    assert_eq!(machine_memory(&cluster, &mut remarks), None);
    assert!(remarks.messages()[0].contains("under nginx is not known: `site` is missing"), "{remarks:?}");
}
