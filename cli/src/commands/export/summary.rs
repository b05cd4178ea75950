//! What an export asks of each machine, and what to expect of it.

use std::path::Path;

use serde_json::{Value, json};

use super::deployment::{Deployment, Node};
use super::nginx::zone_kib;
use super::{File, Server};
use crate::terminal::human::{count, counted, node_list, percent, size};
use crate::terminal::{Table, strong};

/// The terminal shows this many rows of a table; the README has all.
const SHOWN_ROWS: usize = 20;
/// What Varnish's allocator takes, over what it is asked for.
const VARNISH_ALLOCATOR: f64 = 1.25;
/// Its shared log, a few hundred threads, and responses in transit.
const VARNISH_PROCESS: f64 = 256e6;
/// nginx trims a cache some seconds after it overflows.
const NGINX_OVERSHOOT: f64 = 1.25;
const NGINX_PROCESS: f64 = 64e6;

fn stored(node: &Node) -> f64 {
    node.stores.iter().map(|store| store.size as f64).sum()
}

fn objects(node: &Node) -> f64 {
    node.stores.iter().map(|store| store.objects).sum()
}

/// The bytes that the stores of `node` take at their fullest, in RAM or on disk.
fn space(deployment: &Deployment, node: &Node) -> f64 {
    match deployment.server {
        Server::Nginx => NGINX_OVERSHOOT * stored(node),
        Server::Varnish if deployment.is_on_disk => stored(node),
        Server::Varnish => VARNISH_ALLOCATOR * stored(node),
    }
}

/// The memory to allow for the server on `node`, its stores included unless they are on disk.
fn memory(deployment: &Deployment, node: &Node) -> f64 {
    let rest = match deployment.server {
        Server::Nginx => NGINX_PROCESS + node.stores.iter().map(|store| 1024.0 * zone_kib(store) as f64).sum::<f64>(),
        Server::Varnish => VARNISH_PROCESS + objects(node) * deployment.server.overheads().outside,
    };
    if deployment.is_on_disk { rest } else { rest + space(deployment, node) }
}

fn tables(deployment: &Deployment) -> [Table; 2] {
    let place = if deployment.is_on_disk { "disk needed" } else { "tmpfs needed" };
    let mut nodes = Table::new(["node", "address", "sites", "stores", "their size", "objects", place, "memory needed"])
        .with_text_columns(2);
    for (number, node) in deployment.nodes.iter().enumerate() {
        let [sites, stores] = [node.sites.len(), node.stores.len()].map(|amount| count(amount as u64));
        let [stored, space, memory] = [stored(node), space(deployment, node), memory(deployment, node)].map(size);
        nodes.row([
            number.to_string(),
            node.address.to_string(),
            sites,
            stores,
            stored,
            count(objects(node) as u64),
            space,
            memory,
        ]);
    }
    if deployment.server == Server::Varnish {
        nodes.drop_column("tmpfs needed");
    }
    let on_server = format!("on {}", deployment.server.name());
    let mut sites =
        Table::new(["site", "hosts", "nodes", "origin", "planned hit ratio", &on_server]).with_text_columns(4);
    for (index, site) in deployment.sites.iter().enumerate() {
        let hosts = site.hosts.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
        sites.row([
            site.name.clone(),
            if deployment.catch_all == Some(index) { "any not listed".into() } else { hosts },
            node_list(&deployment.pools[site.pool]),
            deployment.origins[site.origin].to_string(),
            percent(site.planned_hit_ratio),
            percent(site.expected_hit_ratio),
        ]);
    }
    [nodes, sites]
}

fn instructions(deployment: &Deployment) -> String {
    let mut lines = vec![match deployment.server {
        Server::Varnish => "In each directory, `./start.sh -C` checks the settings and `./start.sh` starts the server.",
        Server::Nginx => {
            "In each directory, `nginx -p \"$PWD\" -c nginx.conf` starts the server; with -t it only checks."
        }
    }];
    if deployment.server == Server::Nginx && !deployment.is_on_disk {
        lines.push(
            "The plan's caches are in RAM, and nginx's are files: --cache-dir must be a tmpfs of the size above.",
        );
    }
    if deployment.pops > 1 {
        lines.push("These are the settings of one point of presence: export again with the addresses of each.");
    }
    lines.join("\n")
}

pub fn text(deployment: &Deployment, directory: &Path) -> String {
    let (server, nodes) = (deployment.server.name(), counted(deployment.nodes.len(), "node"));
    let lead = format!(
        "Wrote {server} settings for {nodes} and a front tier at {} to {}.",
        deployment.listen,
        directory.display()
    );
    let [nodes, sites] = tables(deployment).map(|mut table| {
        let more = table.rows.len().saturating_sub(SHOWN_ROWS);
        table.rows.truncate(SHOWN_ROWS);
        if more == 0 {
            table.to_string()
        } else {
            format!("{table}\n… and {} more in README.txt", count(more as u64))
        }
    });
    format!("{}\n\n{nodes}\n\n{sites}\n\n{}", strong(&lead), instructions(deployment))
}

pub fn readme(deployment: &Deployment) -> String {
    let [nodes, sites] = tables(deployment).map(|table| anstream::adapter::strip_str(&table.to_string()).to_string());
    let warnings: String =
        deployment.warnings.iter().map(|warning| format!("\nWarning: {}.", crate::terminal::safe(warning))).collect();
    format!(
        "{} settings, written by cacheplan. Clients connect to front/, at {}; node-N/ is for node N.\n\n{nodes}\n\n{sites}\n\n{}\n{warnings}\n",
        deployment.server.name(),
        deployment.listen,
        instructions(deployment)
    )
}

pub fn json(deployment: &Deployment, files: &[File]) -> Value {
    let nodes = deployment.nodes.iter().map(|node| {
        let stores = node.stores.iter().map(|store| {
            let sites: Vec<_> = store.sites.iter().map(|&site| &deployment.sites[site].name).collect();
            json!({ "name": store.name, "sites": sites, "size": store.size, "objects": store.objects })
        });
        let (space, memory) = (space(deployment, node), memory(deployment, node));
        json!({ "address": node.address.to_string(), "stores": stores.collect::<Vec<_>>(), "space": space, "memory": memory })
    });
    let sites = deployment.sites.iter().map(|site| {
        json!({
            "name": site.name,
            "hosts": site.hosts.iter().map(ToString::to_string).collect::<Vec<_>>(),
            "nodes": deployment.pools[site.pool],
            "origin": deployment.origins[site.origin].to_string(),
            "planned_hit_ratio": site.planned_hit_ratio,
            "expected_hit_ratio": site.expected_hit_ratio,
        })
    });
    json!({
        "files": files.iter().map(|file| &file.path).collect::<Vec<_>>(),
        "listen": deployment.listen.to_string(),
        "nodes": nodes.collect::<Vec<_>>(),
        "sites": sites.collect::<Vec<_>>(),
        "warnings": deployment.warnings,
    })
}
