//! Stage 1: refuse what cannot be planned.

use cacheplan_solver_core::cluster::{Cluster, Partitioning};
use cacheplan_solver_core::goal::Objective;
use cacheplan_solver_core::internal::Check;
use cacheplan_solver_core::{Error, limits};

use crate::assignment::everywhere;
use crate::hardware::most_nodes;
use crate::settings::Settings;

pub(super) fn validate(cluster: &Cluster, settings: &Settings<'_>) -> Result<(), Error> {
    if settings.running_hardware.is_some() { cluster.validate_for_resizing() } else { cluster.validate() }?;
    // A search may put any sites together, so the model must take them all on one node.
    let partitioning = if settings.keep_partitioning { cluster.partitioning } else { Partitioning::Fixed };
    everywhere(cluster, partitioning).validate_predictable()?;
    Check::within("").positive("effort", settings.effort)?;
    settings.running_nodes.map_or(Ok(()), |nodes| Check::within("").count("running_nodes", nodes, 1, limits::NODES))?;
    let goal = &cluster.goal;
    let has_machines = goal.minimize != Objective::Cost || !goal.machines.is_empty();
    Check::within("goal").that(has_machines, "minimize", "is \"cost\", which needs a [[machine]] with a price")?;
    let grows = matches!(goal.minimize, Objective::Nodes | Objective::Cost);
    let none_left = "has only retired nodes: add some, or minimise \"cost\" or \"nodes\" to have the plan add them";
    Check::within("").that(
        cluster.count_in_service() > 0 || (grows && goal.max_fleet > cluster.nodes),
        "node",
        none_left,
    )?;
    let has_ram_to_choose = cluster.groups().any(|(_, group)| !group.retire && cluster.lends_ram_to(group));
    let own_ram =
        "is \"ram\", which is `cluster.ram`, but every [[node]] has its own: leave it out where the plan is to choose";
    Check::within("goal").that(has_ram_to_choose || goal.minimize != Objective::Ram, "minimize", own_ram)?;
    let most = most_nodes(cluster);
    let is_within = cluster.nodes <= most || (grows && cluster.node_groups.is_empty());
    let too_many = format_args!(
        "is {}, above the limit of {most} for `goal.survive_node_loss` with this many sites",
        cluster.nodes
    );
    Check::within("cluster").that(is_within, "nodes", too_many)?;
    for surge in &goal.surges {
        let Some(name) = &surge.site else { continue };
        let exists = cluster.sites.iter().any(|site| site.name == *name);
        Check::within("surge").child(&surge.name).that(
            exists,
            "site",
            format_args!("is {name:?}, but no site has that name"),
        )?;
    }
    Ok(())
}
