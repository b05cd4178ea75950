//! The values behind a result that nobody measured or gave.

use cacheplan_scenario::human::{counted, time};
use cacheplan_solver_core::cluster::{Cluster, Site};
use cacheplan_solver_core::goal::Objective;

use super::sizes::ram_size;
use crate::Basis;

/// One such value.
pub struct Assumption {
    /// The key that would give it.
    pub key: &'static str,
    /// What is taken to be so.
    pub text: String,
}

/// ` for shop`, if only some sites are `affected`; `None` if none is.
fn for_sites(cluster: &Cluster, affected: impl Fn(&Site) -> bool) -> Option<String> {
    let names: Vec<&str> = cluster.sites.iter().filter(|site| affected(site)).map(|site| site.name.as_str()).collect();
    Some(match names[..] {
        [] => return None,
        _ if names.len() == cluster.sites.len() => String::new(),
        [only] => format!(" for {only}"),
        _ => format!(" for {}", counted(names.len(), "site")),
    })
}

/// Those that the answer for `cluster` rests on, the weightiest first.
pub fn assumptions(basis: &Basis<'_>, cluster: &Cluster) -> Vec<Assumption> {
    let is_default = |key| !basis.scenario.gives(key);
    let has_made_up_rate = |site: &Site| {
        basis.logged(&site.name).is_some_and(|fitted| fitted.has_counter_for_time && fitted.site.rate == site.rate)
    };
    let rate = for_sites(cluster, has_made_up_rate).map(|sites| format!("a request a second{sites}"));
    let delay = for_sites(cluster, |site| site.origin.delay.is_none() && is_default("origin.delay"))
        .map(|sites| format!("an origin delay of {}{sites}", time(cluster.origin.delay)));
    let is_constant = |site: &Site| {
        let origin = cluster.origin_of(site);
        site.measured_delays().is_none() && origin.delay_p99.is_none() && origin.delay > 0.0
    };
    let spread =
        for_sites(cluster, is_constant).map(|sites| format!("no slow fetches{sites}, which makes p99 too low"));
    let cpu = (cluster.server.is_none() && is_default("cluster.request_cpu"))
        .then(|| format!("{} of CPU a request", time(cluster.request_cpu)));
    let all = [("site.*.rate", rate), ("origin.delay", delay), ("origin.delay_p99", spread), ("cluster.server", cpu)];
    let of_fleet = of_fleet(cluster).into_iter().filter(|(key, _)| basis.is_planned && is_default(key));
    let all = all.into_iter().chain(of_fleet);
    all.filter_map(|(key, text)| Some(Assumption { key, text: text? })).collect()
}

/// What a planned fleet is taken to be, as far as the plan has not chosen it.
fn of_fleet(cluster: &Cluster) -> Vec<(&'static str, Option<String>)> {
    let chooses = |objective| {
        cluster.goal.minimize == objective
            || (cluster.goal.minimize == Objective::Cost && cluster.node_groups.is_empty())
    };
    let is_immortal = |site: &Site| site.measured().is_some() && site.heeds_lifetimes() && site.lifetimes().is_none();
    let (origin, cores) = (cluster.origin, counted(cluster.cores as usize, "core"));
    let has_logs = cluster.has_measured_sites();
    let shared = |is_own: fn(&Site) -> bool, text: String| (!cluster.sites.iter().all(is_own)).then_some(text);
    let in_service = || cluster.groups().map(|(_, group)| group).filter(|group| !group.retire);
    let lends_ram = in_service().any(|group| cluster.lends_ram_to(group));
    let lends_cores = in_service().any(|group| {
        group.cores.or(group.machine.as_ref().and(cluster.machine_of(group)).and_then(|own| own.cores)).is_none()
    });
    let lacks_link = cluster.hardware_in_use().any(|node| node.bandwidth.is_none());
    vec![
        (
            "cluster.ram",
            (!chooses(Objective::Ram) && lends_ram).then(|| format!("{} of RAM", ram_size(cluster, cluster.ram))),
        ),
        (
            "cluster.nodes",
            (!chooses(Objective::Nodes) && cluster.node_groups.is_empty()).then(|| counted(cluster.nodes, "node")),
        ),
        ("site.*.ttl", for_sites(cluster, is_immortal).map(|sites| format!("no expiry{sites}"))),
        (
            "cluster.policy",
            cluster.server.is_none().then(|| format!("{} eviction", cluster.policy.name().to_uppercase())),
        ),
        ("cluster.cores", (!chooses(Objective::Cost) && lends_cores).then(|| format!("{cores} a node"))),
        ("cluster.bandwidth", (lacks_link && has_logs).then(|| "no limit on a node's link".into())),
        (
            "origin.cores",
            shared(|site| site.origin.cores.is_some(), format!("{} an origin", counted(origin.cores as usize, "core"))),
        ),
        (
            "origin.request_cpu",
            shared(
                |site| site.origin.request_cpu.is_some(),
                format!("{} of CPU a request there", time(origin.request_cpu)),
            ),
        ),
    ]
}

/// The same, in a sentence.
pub fn sentence(basis: &Basis<'_>, cluster: &Cluster) -> Option<String> {
    let mut parts: Vec<String> =
        assumptions(basis, cluster).iter().map(|assumed| format!("{} ({})", assumed.text, assumed.key)).collect();
    if !basis.is_planned
        && basis.fit.is_some()
        && !basis.scenario.gives("cluster.ram")
        && cluster.groups().any(|(_, group)| cluster.lends_ram_to(group))
    {
        parts.push(format!("{} of RAM (cluster.ram)", ram_size(cluster, cluster.ram)));
    }
    (!parts.is_empty()).then(|| format!("Assumed, not measured: {}.", parts.join("; ")))
}
