//! A deployment as the templates of either server see it.

use minijinja::{Value, context};

use crate::deployment::{Deployment, Node};
use crate::names::Address;
use crate::query;

/// The values for the front tier's files.
pub fn front(deployment: &Deployment) -> Value {
    let member = |number: usize| {
        let node = &deployment.nodes[number];
        context! { weight => node.weight, ..backend("node", number, &node.address) }
    };
    let nodes = Value::from_iter(deployment.members().map(|(number, _)| member(number)));
    let pools = Vec::from_iter(deployment.pools.iter().enumerate().map(|(index, members)| {
        let is_weighted = members.iter().any(|&number| deployment.nodes[number].weight != deployment.nodes[members[0]].weight);
        context! { name => format!("pool{index}"), is_weighted, nodes => Value::from_iter(members.iter().copied().map(member)) }
    }));
    let sites = Value::from_iter(deployment.routes(0..deployment.sites.len()).into_iter().map(|site| {
        let pool = pools[site.map_or(0, |site| deployment.sites[site].pool)].clone();
        context! { pool, ..route(deployment, None, site) }
    }));
    context! {
        listen => deployment.options.listen.to_string(),
        address => deployment.options.listen.to_string(),
        has_several_origins => deployment.has_several_origins(),
        is_hashed => deployment.is_hashed,
        nodes,
        pools,
        sites,
    }
}

/// The values for the files of one node.
pub fn node(deployment: &Deployment, number: usize) -> Value {
    let node = &deployment.nodes[number];
    let (sites, origins) = (deployment.routes(node.sites.iter().copied()), deployment.origins_of(node));
    // A node numbers its own origins, so that other nodes' sites rename none.
    let first = usize::from(origins[0] != 0);
    let origin = |index: usize| {
        let position = origins.iter().position(|&own| own == index).unwrap_or_default();
        backend("origin", first + position, &deployment.origins[index])
    };
    let route = |site| context! { origin => origin(deployment.origin_of(site)), ..route(deployment, Some(node), site) };
    context! {
        number,
        listen => deployment.options.listen.to_string(),
        address => node.address.to_string(),
        origins => Value::from_iter(origins.iter().copied().map(origin)),
        sites => Value::from_iter(sites.into_iter().map(route)),
        has_several_origins => deployment.has_several_origins(),
        is_on_disk => node.is_on_disk,
        merges_misses => deployment.merges_misses,
        grace => deployment.grace,
        plans_stale => deployment.plans_stale,
        serves_stale => deployment.serves_stale,
    }
}

/// What happens to the requests of `site`, or of the hosts that are not in the plan. The route that takes all other
/// hosts lists none. On a `node` with a store for the site, it has a `cache`.
pub fn route(deployment: &Deployment, node: Option<&Node>, site: Option<usize>) -> Value {
    let own = site.map(|site| &deployment.sites[site]);
    let hosts = own.filter(|_| site != deployment.catch_all).map_or(&[][..], |own| &own.hosts);
    let store = node.zip(site).and_then(|(node, site)| node.store_of(site));
    let cache = own.zip(store).map(|(own, store)| {
        context! {
            store => store.name.as_str(),
            store_size => store.size,
            limit => store.limit_for(own),
            ttl => own.ttl,
            planned_ttl => own.planned_ttl,
            admit_after => own.admit_after,
            slice => own.slice,
            origin_delay => own.origin_delay,
        }
    });
    context! {
        name => site.map_or_else(|| "unplanned".into(), |site| format!("site{site}")),
        label => deployment.describe(site),
        hosts => Value::from_iter(hosts.iter().map(ToString::to_string)),
        first_host => own.map(|own| own.hosts[0].to_string()),
        ignores_cookies => own.is_some_and(|own| own.ignores_cookies),
        query => own.and_then(|own| query::dropping(&own.ignore_query)),
        cache,
    }
}

/// A node or an origin, as the tier before it sees it.
fn backend(kind: &str, index: usize, address: &Address) -> Value {
    context! {
        name => format!("{kind}{index}"),
        address => address.host_and_port(),
        host => address.host.as_str(),
        port => address.port,
        tls_name => address.is_https.then_some(address.host.as_str()),
    }
}
