//! The keys of a `[[machine]]`, which count as the cluster's own where that names it.

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::Objective;

use super::Call;

/// Why `path` does nothing for `call`. `of_key` says so for a cluster that names no machine.
pub fn reason(
    cluster: &Cluster,
    call: Call,
    path: &str,
    of_key: impl Fn(&str) -> Option<&'static str>,
) -> Option<&'static str> {
    let (is_sweep, machines) = (matches!(call, Call::Sweep { .. }), &cluster.goal.machines);
    if call == Call::Plan && cluster.goal.minimize == Objective::Cost {
        return of_key(path);
    }
    if path.eq_ignore_ascii_case("cluster.machine") {
        if !cluster.node_groups.is_empty()
            && cluster.node_groups.iter().all(|group| group.machine.is_some())
            && call != Call::Plan
        {
            return Some("every [[node]] has its own");
        }
        let gives_nothing = cluster.hardware() == cluster.own_hardware()
            && !(is_sweep && machines.len() > 1)
            && !matches!(call, Call::Eval | Call::Plan | Call::Simulate);
        return gives_nothing.then_some("the cluster has that machine's hardware already");
    }
    let Some((item, key)) = path.strip_prefix("machine.").and_then(|rest| rest.rsplit_once('.')) else {
        return of_key(path);
    };
    let is_named = machines.iter().enumerate().any(|(position, machine)| {
        let is_meant = item.contains('*')
            || item.parse() == Ok(position)
            || item.trim_matches(['"', '\'']).eq_ignore_ascii_case(&machine.name);
        is_meant && cluster.groups().any(|(_, group)| cluster.machine_of(group) == Some(machine))
    });
    match key {
        "price" | "name" if !is_sweep || is_named || cluster.machine.is_none() => of_key(path),
        _ if is_named => {
            of_key(&format!("{}.{key}", if cluster.node_groups.is_empty() { "cluster" } else { "node.0" }))
        }
        _ if is_sweep => Some("`cluster.machine` does not name that machine"),
        _ => of_key(path),
    }
}

/// A warning for each key of the file's `[cluster]` that the named machine replaces, and that no other takes either.
pub fn replaced_keys(cluster: &Cluster) -> Vec<String> {
    let Some(named) = cluster.named_machine() else { return Vec::new() };
    let (own, used, usual) = (cluster.own_hardware(), cluster.hardware(), Cluster::default().hardware());
    macro_rules! replaced {
        ($($key:ident),+) => {
            [$((own.$key != used.$key && own.$key != usual.$key && cluster.goal.machines.iter().all(|machine| machine.$key.is_some()))
                .then_some(stringify!($key))),+]
        };
    }
    let keys = replaced!(ram, cores, disk, disk_channels, disk_time, bandwidth).into_iter().flatten();
    keys.map(|key| format!("`cluster.{key}` has no effect: `cluster.machine` is {}, which has its own", named.name))
        .collect()
}
