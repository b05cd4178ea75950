//! The keys that the rest of a scenario leaves nothing to do.

use cacheplan_solver_core::cluster::{Balancing, Cluster, NodeGroup, Partitioning, Site, Workload};
use cacheplan_solver_core::consistency::{Consistency, Protocol};
use cacheplan_solver_core::goal::{Objective, Setting};
use cacheplan_solver_core::laplace::{RandomTime, TimeKind};
use cacheplan_solver_core::{Model, Policy};

use super::{Call, Unused, applying};

/// The keys whose rules hold for a file too. The others describe hardware, or count as soon as the fleet grows.
pub const IN_FILES: [&str; 4] =
    ["cluster.grace", "cluster.clock_step", "cluster.stale_while_updating", "cluster.lock_poll"];

pub fn unused(model: &Model, call: Call) -> Vec<Unused> {
    let mut unused = match model {
        Model::Cluster(cluster) => return of_cluster(cluster, call),
        Model::Consistency(model) if call != Call::Compare => of_protocol(model),
        Model::Hierarchy(model) => applying([(
            model.levels.iter().all(|level| level.ram.is_none()),
            "hierarchy.objects hierarchy.object_size hierarchy.zipf",
            "no level has a `ram`, so their miss ratios are given",
        )]),
        Model::Link(model) => of_time(&model.transfer),
        Model::Coherence(model) if model.update_rate == 0.0 => applying([(
            true,
            "coherence.eviction.kind coherence.eviction.shape coherence.eviction.scv coherence.eviction.step",
            "only the mean time counts while `coherence.update_rate` is 0",
        )]),
        Model::Coherence(model) => of_time(&model.eviction),
        Model::Ctmc(model) => applying([(
            model.elapsed.is_none() && model.target.is_none(),
            "ctmc.start",
            "there is no `ctmc.elapsed` or `ctmc.target`",
        )]),
        _ => Vec::new(),
    };
    let has_shortcuts = matches!(model, Model::Queue(_) | Model::Hierarchy(_));
    unused.extend(applying([(!has_shortcuts, "formulas", "this model's paper takes no shortcut")]));
    unused
}

fn of_cluster(cluster: &Cluster, call: Call) -> Vec<Unused> {
    let (goal, is_plan) = (&cluster.goal, call == Call::Plan);
    let all = |holds: &dyn Fn(&Site) -> bool| cluster.sites.iter().all(holds);
    let buys = is_plan && goal.minimize == Objective::Cost;
    let has_disk = cluster.has_disks() || (buys && goal.machines.iter().any(|machine| machine.disk > Some(0.0)));
    let may_spread = buys || (is_plan && (goal.minimize == Objective::Nodes || cluster.nodes > 1));
    let has_logs =
        matches!(call, Call::Check | Call::Why) || !all(&|site| matches!(site.workload, Workload::Zipf { .. }));
    let can_tune =
        |setting: &Setting| if *setting == Setting::AdmitAfter { cluster.policy == Policy::Lru } else { has_logs };
    let is_fixed = cluster.partitioning == Partitioning::Fixed;
    // A replayed log may show lifetimes that the scenario does not know of.
    let is_replayed =
        |site: &Site| matches!(call, Call::Hits | Call::Why) || (call == Call::Simulate && site.measured().is_some());
    let never_expires = |site: &Site| site.lifetimes().is_none() && !(is_replayed(site) && site.heeds_lifetimes());
    // A real server gives a lifetime to a site that has none, and its fetches take time.
    let has_ttl = call == Call::Export || !all(&never_expires);
    let fetches_take_time = call == Call::Export || cluster.coalescing || cluster.duplicate_fetches;
    // A machine that is bought may take any key from the cluster.
    let adds_nodes = buys || (is_plan && goal.minimize == Objective::Nodes);
    macro_rules! of_every_node {
        ($key:ident) => {{
            let has_own = |group: &NodeGroup| {
                group.$key.is_some()
                    || (group.machine.is_some() && cluster.machine_of(group).is_some_and(|own| own.$key.is_some()))
            };
            let is_overruled =
                !cluster.node_groups.is_empty() && !adds_nodes && cluster.node_groups.iter().all(has_own);
            (is_overruled, concat!("cluster.", stringify!($key)), "every [[node]] has its own")
        }};
    }
    applying([
        of_every_node!(ram),
        of_every_node!(cores),
        of_every_node!(disk),
        of_every_node!(disk_channels),
        of_every_node!(disk_time),
        of_every_node!(bandwidth),
        (
            is_fixed && !is_plan,
            "cluster.ram node.ram",
            "`cluster.partitioning` is \"fixed\", so each site keeps the partition in its own `ram` (option `set` \
             cluster.partitioning=dynamic shares the whole)",
        ),
        (!is_fixed && !is_plan, "site.ram", "`cluster.partitioning` is not \"fixed\""),
        (cluster.sites.len() == 1 && !is_fixed, "cluster.partitioning", "there is only one site"),
        (
            !has_disk,
            "cluster.disk_time cluster.disk_channels cluster.disk_cpu node.disk_time node.disk_channels",
            "there is no `cluster.disk`",
        ),
        (!has_ttl, "cluster.grace cluster.clock_step cluster.stale_while_updating", "no site has a `ttl`"),
        (
            !fetches_take_time,
            "cluster.stale_while_updating",
            "fetches take no time without `cluster.coalescing` or `cluster.duplicate_fetches`",
        ),
        (!cluster.coalescing, "cluster.lock_poll", "`cluster.coalescing` is off"),
        (cluster.coalescing, "cluster.duplicate_fetches", "`cluster.coalescing` is on"),
        (
            !may_spread && all(&|site| cluster.spread_of(site) == 1),
            "cluster.balancing cluster.hot_objects node.weight",
            "each site is on one node",
        ),
        (cluster.balancing != Balancing::Hash, "cluster.hot_objects", "`cluster.balancing` is not \"hash\""),
        (
            !goal.tune.is_empty() && !goal.tune.iter().any(can_tune),
            "goal.tune",
            "a size limit is tuned for sites from logs alone, and `admit_after` under \"lru\" alone",
        ),
        (!has_logs, "cluster.start", "no site is from a log"),
        (
            all(&|site| !cluster.has_range(site)),
            "goal.cautious",
            "only a running cache of a site from a log has a range",
        ),
        (
            all(&|site| cluster.origin_of(site).ram.is_infinite()),
            "origin.disk_time origin.disk_channels origin.disk_cpu",
            "`origin.ram` is unbounded, so no origin reads its disk",
        ),
    ])
}

fn of_time(time: &RandomTime) -> Vec<Unused> {
    let (is, reason) = (|kind| time.kind == kind, "a time of this `kind` has none");
    applying([
        (!is(TimeKind::Erlang) && !is(TimeKind::Gamma), "link.transfer.shape coherence.eviction.shape", reason),
        (!is(TimeKind::Hyperexponential), "link.transfer.scv coherence.eviction.scv", reason),
        (!is(TimeKind::Geometric), "link.transfer.step coherence.eviction.step", reason),
    ])
}

fn of_protocol(model: &Consistency) -> Vec<Unused> {
    let is = |protocol| model.protocol == protocol;
    applying([
        (!is(Protocol::Ttl), "consistency.ttl", "`consistency.protocol` is not \"ttl\""),
        (!is(Protocol::Lease), "consistency.lease", "`consistency.protocol` is not \"lease\""),
        (!is(Protocol::Split), "consistency.max_leases", "`consistency.protocol` is not \"split\""),
        (
            !is(Protocol::AdaptiveTtl) && !is(Protocol::Split),
            "consistency.ttl_fraction consistency.min_ttl consistency.max_ttl",
            "`consistency.protocol` is neither \"adaptive-ttl\" nor \"split\"",
        ),
    ])
}
