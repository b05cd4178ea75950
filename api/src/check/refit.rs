//! A scenario with the traffic of later logs.

use cacheplan_solver_core::Formulas;
use cacheplan_solver_core::cluster::{Cluster, Start, Workload};
use cacheplan_traces::{Fit, FittedSite, OTHER};

/// The logged hosts of each site of `cluster`, the busiest first, and those that belong to none.
pub fn hosts_by_site<'a>(cluster: &Cluster, fit: &'a Fit) -> (Vec<Vec<&'a FittedSite>>, Vec<&'a FittedSite>) {
    let site_called = |name: &str| cluster.sites.iter().position(|site| site.name.eq_ignore_ascii_case(name));
    // As in an export, a plan's only site takes every host.
    let catch_all = site_called(OTHER).or((cluster.sites.len() == 1).then_some(0));
    let (mut hosts, mut strays) = (vec![Vec::new(); cluster.sites.len()], Vec::new());
    for fitted in &fit.sites {
        site_called(&fitted.site.name).or(catch_all).map_or(&mut strays, |site| &mut hosts[site]).push(fitted);
    }
    (hosts, strays)
}

/// `cluster` with the later logs' popularity and sizes, and nothing else of them. Curves do not add up, so a site
/// with several hosts keeps its own.
pub fn with_later_objects(cluster: &Cluster, hosts: &[Vec<&FittedSite>]) -> Cluster {
    let mut later = cluster.clone();
    later.formulas = Formulas::Exact;
    for (site, hosts) in later.sites.iter_mut().zip(hosts) {
        let [FittedSite { site: logged, .. }] = hosts[..] else { continue };
        if matches!(&site.workload, Workload::Measured(measured) if !measured.is_warm()) {
            // Otherwise the warm start would pass for a change in the traffic.
            later.start = Start::Cold;
        }
        site.ttl = if site.heeds_lifetimes() { logged.ttl } else { site.ttl };
        site.workload = logged.workload.clone();
    }
    later
}

/// The same at the `mean_rates` that the plan has in the later logs' hours, where it has any.
pub fn at_mean_rates(mut later: Cluster, mean_rates: impl Iterator<Item = Option<f64>>) -> Cluster {
    let load = later.load;
    for (site, mean_rate) in later.sites.iter_mut().zip(mean_rates) {
        let rate = mean_rate.zip(site.measured()).map(|(mean_rate, measured)| mean_rate / measured.pace / load);
        site.rate = rate.filter(|rate| rate.is_normal()).unwrap_or(site.rate);
    }
    later
}

/// `cluster` with all that the later logs measure. A site that is not in them stays as it is.
pub fn with_later_traffic(cluster: &Cluster, hosts: &[Vec<&FittedSite>]) -> Cluster {
    let mut later = with_later_objects(cluster, hosts);
    (later.load, later.start) = (1.0, cluster.start);
    for (site, hosts) in later.sites.iter_mut().zip(hosts) {
        site.rate *= cluster.load;
        let Some(busiest) = hosts.first() else { continue };
        site.rate = hosts.iter().map(|host| host.site.rate).sum();
        let uncacheable: f64 = hosts.iter().map(|host| host.site.rate * host.site.uncacheable).sum();
        site.uncacheable = if site.rate > 0.0 { (uncacheable / site.rate).min(1.0) } else { site.uncacheable };
        site.origin.delay = busiest.site.origin.delay.or(site.origin.delay);
    }
    later
}
