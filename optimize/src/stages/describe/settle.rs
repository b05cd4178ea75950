//! What a plan writes down so that an export of it gives a node no new settings for nothing.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, KeptStore, Partitioning, Server};

use crate::running::layouts;

/// Numbers the sites of `planned` as those that are `running`, unless no name has a number in it.
pub(super) fn number_stores(running: &Cluster, planned: &mut Cluster) {
    let numbers = running.store_numbers();
    if planned.partitioning != Partitioning::Dynamic || numbers != planned.store_numbers() {
        planned.sites.iter_mut().zip(numbers).for_each(|(site, number)| site.store_number = Some(number));
    }
}

/// What each store of `cluster` is sized for. It has none if the formulas cannot say what it holds.
pub(super) fn sizings(cluster: &Cluster) -> Vec<KeptStore> {
    let stores: Result<_, Error> = cluster.validate_complete().and_then(|()| cluster.stores());
    stores.into_iter().flatten().flatten().map(|store| store.sized_for).collect()
}

/// The same for the fleet that is `running`, which does not have its newcomers.
pub(super) fn running_sizings(running: &Cluster) -> Vec<KeptStore> {
    let mut fleet = running.clone();
    fleet.sites.retain(|site| !site.is_newcomer());
    fleet.goal.surges.clear();
    sizings(&fleet)
}

/// Keeps the `old` sizings of the stores that go on running in `planned`, where its traffic would give them others.
/// nginx takes new sizes with a reload, so under it only the nodes that are left alone keep theirs.
pub(super) fn keep_stores(running: &Cluster, old: &[KeptStore], planned: &mut Cluster, restarted: &[usize]) {
    let [before, after] = [running, planned].map(layouts);
    let is_kept = |node: usize| match running.server {
        _ if restarted.contains(&node) => false,
        Some(Server::Nginx) => before.get(node) == after.get(node),
        _ => true,
    };
    if !old.iter().any(|store| is_kept(store.node)) {
        return;
    }
    let kept = |new: KeptStore| {
        let of_node = &old[old.partition_point(|own| own.node < new.node)..];
        let old = of_node.iter().take_while(|own| own.node == new.node).find(|own| own.site == new.site)?;
        let differs =
            old.object_size != new.object_size || (old.rate != new.rate && running.server != Some(Server::Varnish));
        (is_kept(new.node) && differs).then(|| old.clone())
    };
    planned.kept_stores = sizings(planned).into_iter().filter_map(kept).collect();
}
