//! nginx: an `nginx.conf` and a start script, for the front tier and for each node.

mod conf;
mod workplace;

use cacheplan_solver_core::cluster::{Cluster, Server};
use minijinja::{Value, context};

pub use self::conf::templates;
use crate::deployment::{Deployment, Load, Node, Store};
use crate::dialect::Dialect;
use crate::error::Error;
use crate::file::File;
use crate::warning::Warning;
use crate::{ring, view};

/// The key zone has room for this many times the keys expected: a full one evicts early, and
/// objects may be smaller than in the plan.
const KEY_MARGIN: f64 = 2.0;
const KEYS_PER_KIB: f64 = 8000.0 / 1024.0;
const LEAST_ZONE_KIB: u64 = 128;
/// Where Debian, Ubuntu and Alpine list the certificate authorities.
const SYSTEM_AUTHORITIES: &str = "/etc/ssl/certs/ca-certificates.crt";
/// Where a fragment's cache files go, unless the operator chose a place. nginx makes only the last part of a path.
const FRAGMENT_CACHE: &str = "/var/cache/cacheplan-";

pub struct Nginx;

impl Dialect for Nginx {
    fn least_store(&self) -> f64 {
        4096.0
    }

    fn largest_object(&self, store_size: u64) -> u64 {
        store_size
    }

    fn keeps_files(&self) -> bool {
        true
    }

    fn index_size(&self, store: &Store) -> f64 {
        1024.0 * zone_kib(store) as f64
    }

    fn merges_misses(&self, cluster: &Cluster) -> bool {
        cluster.coalescing
    }

    fn drop_what_is_lacking(&self, cluster: &mut Cluster) -> Vec<Warning> {
        Vec::from_iter((std::mem::take(&mut cluster.grace) > 0.0).then_some(Warning::NoGrace))
    }

    fn review(&self, deployment: &Deployment) -> Result<Vec<Warning>, Error> {
        if let Some(origin) = deployment.https_origins().find(|origin| !origin.is_name()) {
            return Err(Error::Option(format!(
                "option `origin` gives {origin}, and a certificate is checked against a name: give the name in it, and \
                 if need be put that name in each node's /etc/hosts"
            )));
        }
        let mut warnings = Vec::from_iter(deployment.merges_misses.then_some(Warning::SlowLock));
        if deployment.is_hashed {
            warnings.extend(ring::warning(ring_members(deployment)));
        }
        warnings.extend(prefix_outside(deployment).map(|prefix| Warning::ClosedDirectory { prefix }));
        Ok(warnings)
    }

    fn whole_files(&self, deployment: &Deployment) -> Vec<File> {
        let (templates, outside) = (templates(), prefix_outside(deployment));
        let authorities = deployment.options.origin_ca.as_ref().map_or(SYSTEM_AUTHORITIES.into(), ToString::to_string);
        // How the paths start that the workers of `member` write to. An empty one means beside the settings.
        let work = |member: &str| outside.as_ref().map_or_else(String::new, |prefix| format!("{prefix}-{member}-"));
        let member_files = |member: &str, what: &str, template: &str, sites: &[usize], own: Value| {
            let hosts: usize = sites.iter().map(|&site| deployment.sites[site].hosts.len()).sum();
            let values = context! {
                what,
                work => work(member),
                table_size => (8 * hosts).next_power_of_two().max(2048),
                authorities => authorities.as_str(),
                ..own
            };
            [
                File::new(format!("{member}/nginx.conf"), templates.render(template, &values)),
                File::new(format!("{member}/start.sh"), templates.render("start.sh", &values)),
                File::for_operator(format!("{member}/local/http.conf"), include_str!("local-http.conf")),
                File::for_operator(format!("{member}/local/server.conf"), include_str!("local-server.conf")),
            ]
        };
        let all = Vec::from_iter(0..deployment.sites.len());
        let mut files = Vec::from(member_files("front", "the front tier", "front.conf", &all, front(deployment)));
        files.push(File::for_operator("front/local/cookies.conf", include_str!("local-cookies.conf")));
        for (number, own) in deployment.members() {
            let member = format!("node-{number}");
            let values = node(deployment, number, &format!("{}cache-", work(&member)));
            files.extend(member_files(&member, &format!("node {number}"), "node.conf", &own.sites, values));
        }
        files
    }

    fn fragments(&self, deployment: &Deployment) -> Vec<File> {
        let templates = templates();
        let mut files =
            vec![File::new("front/cacheplan.conf", templates.render("front-fragment.conf", &front(deployment)))];
        for (number, own) in deployment.members() {
            let values = context! {
                mixes_hosts => mixes_hosts(deployment, own),
                ..node(deployment, number, &format!("{FRAGMENT_CACHE}node-{number}-"))
            };
            files.push(File::new(
                format!("node-{number}/cacheplan.conf"),
                templates.render("node-fragment.conf", &values),
            ));
            for &site in &own.sites {
                let path = |folder: &str| format!("node-{number}/{folder}/{}.conf", deployment.sites[site].hosts[0]);
                let values = context! { site => view::route(deployment, Some(own), Some(site)), ..values.clone() };
                files.push(File::new(path("sites"), templates.render("site-fragment.conf", &values)));
                if !deployment.sites[site].ignore_query.is_empty() {
                    files.push(File::new(path("servers"), templates.render("server-fragment.conf", &values)));
                }
            }
        }
        files
    }

    fn instructions(&self, deployment: &Deployment) -> Vec<&'static str> {
        let mut lines = if deployment.options.fragment {
            vec![
                "On each node, include cacheplan.conf in the http block, and a site's file from sites/ in place of its proxy_cache.",
                "With several nodes, include front/cacheplan.conf in the tier before them. Each file's first lines say where.",
            ]
        } else {
            vec![
                "In each directory, `./start.sh -t` checks the settings and `./start.sh` starts the server.",
                "Each node writes access.log for `cacheplan fit`. Your own rules go in local/.",
                "If an origin sends several Vary lines, use nginx 1.23 or later: older ones heed only the last.",
            ]
        };
        if deployment.options.fragment && deployment.nodes.iter().any(|node| mixes_hosts(deployment, node)) {
            lines.push(
                "Hosts share a store, so cacheplan.conf sets proxy_cache_key. Read its last lines before you reload.",
            );
        }
        if deployment.options.fragment && deployment.sites.iter().any(|site| !site.ignore_query.is_empty()) {
            lines.push("A site that ignores query parameters also has a file in servers/: include it in the site's server block.");
        }
        if deployment.members().any(|(_, node)| !node.is_on_disk) {
            lines.push(
                "The plan's caches are in RAM, and nginx's are files: option `cache_dir` must be a tmpfs of the size above.",
            );
        }
        lines
    }
}

/// The size of a store's zone of keys, in KiB. Between two trims, every request may add one. A zone that runs already
/// keeps its size until its margin is used up.
fn zone_kib(store: &Store) -> u64 {
    let keys = |load: Load| load.keys + Server::NGINX_TRIM_PERIOD * load.rate;
    let sized_for =
        if KEY_MARGIN * keys(store.sized_for) < keys(store.expected) { store.expected } else { store.sized_for };
    ((KEY_MARGIN * keys(sized_for) / KEYS_PER_KIB).ceil() as u64).max(LEAST_ZONE_KIB)
}

/// Whether a store of `node` holds pages that only their hosts tell apart.
fn mixes_hosts(deployment: &Deployment, node: &Node) -> bool {
    node.stores.iter().any(|store| store.sites.len() > 1 || Some(store.sites[0]) == deployment.catch_all)
}

fn prefix_outside(deployment: &Deployment) -> Option<String> {
    deployment
        .options
        .destination
        .as_deref()
        .filter(|_| !deployment.options.fragment)
        .and_then(workplace::prefix_outside)
}

/// A whole front tier has a ring for each site, and a fragment one for each pool. A single node needs none.
fn ring_members(deployment: &Deployment) -> usize {
    let rings: Vec<&Vec<usize>> = if deployment.options.fragment {
        deployment.pools.iter().collect()
    } else {
        deployment.sites.iter().map(|site| &deployment.pools[site.pool]).collect()
    };
    rings.into_iter().filter(|nodes| nodes.len() > 1).map(|nodes| deployment.weight_of(nodes)).sum()
}

fn front(deployment: &Deployment) -> Value {
    context! { weight => ring::points(ring_members(deployment)) / ring::STEP, ..view::front(deployment) }
}

/// The values for a node whose cache paths start with `default_prefix`, unless the operator chose a place.
fn node(deployment: &Deployment, number: usize, default_prefix: &str) -> Value {
    let store = |store: &Store| {
        context! {
            name => store.name.as_str(),
            size => store.size,
            objects => store.sized_for.objects.round() as u64,
            zone_kib => zone_kib(store),
        }
    };
    let chosen = deployment.options.cache_dir.as_ref().map(|directory| format!("{directory}/node-{number}-"));
    context! {
        stores => Value::from_iter(deployment.nodes[number].stores.iter().map(store)),
        cache_prefix => chosen.as_deref().unwrap_or(default_prefix),
        // A fragment's variables stand among the operator's own.
        prefix => if deployment.options.fragment { "cacheplan_" } else { "" },
        ..view::node(deployment, number)
    }
}
