//! The keys that one call has no use for, though another has.

use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::{Cluster, Partitioning};
use cacheplan_solver_core::goal::{MachineType, Objective};

use super::{Call, Unused, applying};

/// What a node's work costs, and what it has to do that with.
const SPEEDS: &str = "cluster.cores cluster.bandwidth cluster.disk_channels cluster.request_cpu cluster.byte_cpu \
                      cluster.disk_cpu cluster.fetch_cpu cluster.fetch_byte_cpu cluster.disk_time cluster.hot_objects \
                      node.cores node.bandwidth node.disk_channels node.disk_time";

pub fn unused(model: &Model, call: Call) -> Vec<Unused> {
    let has_curves =
        matches!(model, Model::Cluster(cluster) if cluster.sites.iter().any(|site| site.measured().is_some()));
    let reads_logs = matches!(call, Call::Check | Call::Why)
        || (has_curves && matches!(call, Call::Simulate | Call::Hits | Call::Event));
    let mut unused = applying([
        (call != Call::Check, "goal.max_error_ratio", "only `check` counts errors"),
        (
            !reads_logs && call != Call::Export,
            "site.ignore_query",
            "it says how logs are read and what `export` writes, and changes no curve that is saved",
        ),
    ]);
    unused.extend(match model {
        Model::Cluster(cluster) if call == Call::Plan => of_plan(cluster),
        Model::Cluster(cluster) => of_cluster(cluster, call),
        _ => applying([
            (call == Call::Compare, "consistency.protocol", "all protocols are compared"),
            (matches!(call, Call::Sweep { .. }), "queue.step_rate queue.elapsed", "only `eval` gives the transient"),
        ]),
    });
    unused
}

fn of_plan(cluster: &Cluster) -> Vec<Unused> {
    let goal = &cluster.goal;
    let sizes_fleet = matches!(goal.minimize, Objective::Nodes | Objective::Cost);
    let has_groups = !cluster.node_groups.is_empty();
    let caps_change = goal.max_moves.or(goal.max_restarts).is_some();
    let is_running = caps_change || has_groups || cluster.sites.iter().any(|site| site.nodes.is_some());
    let buys_all = goal.minimize == Objective::Cost && !has_groups;
    let machines_have = |own: fn(&MachineType) -> bool| buys_all && goal.machines.iter().all(own);
    let importance = |site| goal.of_site(site).importance.unwrap_or(1.0);
    let are_alike = cluster.sites.windows(2).all(|pair| importance(&pair[0]) == importance(&pair[1]));
    let overruled = "every machine has its own, and only the choice \"as configured\" has the given value";
    let chosen = "the plan chooses it, and only the choice \"as configured\" has the given value";
    applying([
        (!sizes_fleet, "goal.max_fleet", "neither nodes nor cost are minimised"),
        (
            goal.minimize != Objective::Cost && cluster.price().is_none(),
            "goal.origin_price_per_gb goal.price_period machine",
            "cost is not minimised",
        ),
        (buys_all, "cluster.machine", chosen),
        (goal.origin_price_per_gb == 0.0, "goal.price_period", "there is no `goal.origin_price_per_gb`"),
        (goal.minimize == Objective::Ram, "cluster.ram", chosen),
        (sizes_fleet && !is_running, "cluster.nodes", chosen),
        (cluster.partitioning != Partitioning::Fixed, "site.ram", chosen),
        (are_alike, "goal.importance", "every site has the same"),
        (machines_have(|machine| machine.ram.is_some()), "cluster.ram", overruled),
        (machines_have(|machine| machine.cores.is_some()), "cluster.cores", overruled),
        (machines_have(|machine| machine.disk.is_some()), "cluster.disk", overruled),
        (machines_have(|machine| machine.disk_time.is_some()), "cluster.disk_time", overruled),
        (machines_have(|machine| machine.disk_channels.is_some()), "cluster.disk_channels", overruled),
        (machines_have(|machine| machine.bandwidth.is_some()), "cluster.bandwidth", overruled),
    ])
}

fn of_cluster(cluster: &Cluster, call: Call) -> Vec<Unused> {
    let fetches_take_time = cluster.coalescing || cluster.duplicate_fetches;
    let is_timeless =
        !fetches_take_time && cluster.sites.iter().all(|site| site.ttl.is_none() && !site.heeds_lifetimes());
    let (is_hits, is_export) = (matches!(call, Call::Hits | Call::Event | Call::Why), call == Call::Export);
    let (no_queues, no_setting) = (
        match call {
            Call::Event => "an event's replay has no queues",
            Call::Why => "`why` counts hits, and has no queues",
            _ => "option `hits_only` has no queues and no prediction",
        },
        "no server has a setting for it",
    );
    let (is_sweep, machines) = (matches!(call, Call::Sweep { .. }), cluster.goal.machines.len());
    applying([
        (
            is_sweep && cluster.price().is_none() && (machines != 1 || !cluster.node_groups.is_empty()),
            "goal.origin_price_per_gb goal.price_period machine",
            "the sweep has no cost, since `cluster.machine` names no [[machine]]",
        ),
        (
            is_sweep && cluster.goal.origin_price_per_gb == 0.0,
            "goal.price_period",
            "there is no `goal.origin_price_per_gb`",
        ),
        (is_hits || is_export, "goal surge machine", "this command judges no goals"),
        (call == Call::Simulate, "goal surge machine", "only the prediction in a simulation's JSON is held to goals"),
        (
            matches!(call, Call::Eval | Call::Check),
            "goal.minimize goal.tune goal.max_moves goal.max_restarts goal.max_fleet goal.pinned goal.importance",
            "only `plan` uses it",
        ),
        (
            call == Call::Check || (call == Call::Eval && cluster.price().is_none()),
            "goal.origin_price_per_gb goal.price_period machine",
            "only `plan` uses it",
        ),
        (!is_export, "store site.store_number", "only `export` uses it"),
        (cluster.partitioning == Partitioning::Dynamic, "site.store_number", "the sites share their stores"),
        (!matches!(call, Call::Eval | Call::Simulate), "node.zone", "no zone is lost here"),
        (
            call == Call::Check,
            "goal.survive_node_loss goal.survive_zone_loss goal.cautious goal.min_nodes goal.max_nodes goal.min_ram \
             goal.max_ram goal.dedicated surge",
            "`check` judges what the logs show, and `eval` the fleet",
        ),
        (
            call == Call::Sweep { has_tails: false } && !fetches_take_time,
            "origin.delay_p99",
            "it shapes only the tail, which option `percentiles` adds",
        ),
        (is_export, SPEEDS, no_setting),
        (is_export, "cluster.clock_step", no_setting),
        (is_export && !cluster.coalescing, "origin", no_setting),
        (is_hits, SPEEDS, no_queues),
        (
            call == Call::Why,
            "site.rate site.uncacheable site.objects site.object_size site.zipf site.updates",
            "the traffic is that of the logs, times `load`",
        ),
        (call == Call::Why && !fetches_take_time, "origin.delay", "a copy is taken to be there from its miss on"),
        (call == Call::Why, "origin.delay_p99 origin.ram", no_queues),
        (call == Call::Hits, "cluster.start", no_queues),
        (
            call == Call::Hits && is_timeless,
            "load origin.delay origin.delay_p99",
            "nothing in this replay depends on time",
        ),
        (
            is_hits,
            "origin.cores origin.request_cpu origin.bandwidth origin.disk_time origin.disk_channels origin.disk_cpu",
            no_queues,
        ),
    ])
}
