//! Varnish: a VCL file and scripts, for the front tier and for each node.

mod vcl;

use cacheplan_solver_core::cluster::{Cluster, Server};
use minijinja::{Value, context};

use self::vcl::STREAMS_AT_ONCE;
pub use self::vcl::templates;
use crate::deployment::{Deployment, Node, Store};
use crate::dialect::Dialect;
use crate::error::Error;
use crate::file::File;
use crate::warning::Warning;
use crate::{ring, view};

/// A response of up to this many bytes may be fetched whole before any of it is sent.
const MOST_HELD: u64 = 32 << 20;
/// What a node holds open to one origin among several. Each takes two of its 10,000 threads.
const MOST_CONNECTIONS: usize = 1000;

const COMMON_PARAMETERS: [&str; 9] = [
    // With it on, a Content-Range in a unit other than bytes crashes the server (varnish-cache#4276).
    "http_range_support=off",
    // Room for headers as long as nginx takes.
    "http_max_hdr=256",
    "http_req_hdr_len=32k",
    "http_req_size=64k",
    "http_resp_hdr_len=32k",
    "http_resp_size=64k",
    "workspace_client=192k",
    "workspace_backend=192k",
    // Varnish's own 5 s would end an upload that pauses, and close connections that the front tier means to reuse.
    "timeout_idle=75",
];
/// The front tier outwaits a node, which outwaits its origin.
const FRONT_PARAMETERS: [&str; 5] = [
    "connect_timeout=2",
    "first_byte_timeout=300",
    "between_bytes_timeout=75",
    "send_timeout=3600",
    "http_gzip_support=off",
];
const NODE_PARAMETERS: [&str; 6] = [
    // Only the origin and the VCL give lifetimes. An expired copy can be revalidated for as long as in a stock Varnish.
    "default_ttl=0",
    "default_grace=0",
    "default_keep=10",
    // A newer Varnish would let the requests that waited for an uncacheable response go on three at a time.
    "rush_exponent=100",
    "send_timeout=86400",
    // Room for whole URLs in the log.
    "vsl_reclen=4084",
];
/// With no `-s`, Varnish would take 100 MB.
const NO_STORAGE: &str = "-s malloc,1m";

pub struct Varnish;

impl Dialect for Varnish {
    fn least_store(&self) -> f64 {
        1_048_576.0
    }

    /// One that is not cut short: either it is fetched whole before any is sent, or many of its size fit at once.
    fn largest_object(&self, store_size: u64) -> u64 {
        MOST_HELD.max(store_size / STREAMS_AT_ONCE)
    }

    fn keeps_files(&self) -> bool {
        false
    }

    fn index_size(&self, store: &Store) -> f64 {
        store.expected.objects * Server::Varnish.overheads().outside
    }

    /// A plan with neither key takes a copy to be there from its miss on. Varnish comes closest by merging.
    fn merges_misses(&self, cluster: &Cluster) -> bool {
        cluster.coalescing || !cluster.duplicate_fetches
    }

    fn drop_what_is_lacking(&self, cluster: &mut Cluster) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if cluster.sites.iter().any(|site| cluster.admit_after_of(site) > 1) {
            cluster.admit_after = 1;
            cluster.sites.iter_mut().for_each(|site| site.admit_after = None);
            warnings.push(Warning::NoAdmission);
        }
        warnings.extend(std::mem::take(&mut cluster.stale_while_updating).then_some(Warning::NoStaleWhileUpdating));
        warnings
    }

    fn review(&self, deployment: &Deployment) -> Result<Vec<Warning>, Error> {
        if let Some(origin) = deployment.https_origins().next() {
            return Err(Error::Option(format!(
                "option `origin` gives {origin}, and Varnish cannot speak HTTPS to an origin: on each node, put a proxy in \
                 front of the origin that does (HAProxy, stunnel or nginx) and give its address, or export to nginx"
            )));
        }
        let mut warnings = Vec::new();
        if deployment.options.cache_dir.is_some() && !deployment.members().any(|(_, node)| node.is_on_disk) {
            warnings.push(Warning::Unused { option: "cache_dir", reason: "Varnish keeps this plan's caches in RAM" });
        }
        if deployment.is_hashed {
            warnings.extend(ring::warning(ring_members(deployment)));
        }
        let sliced = deployment.sites.iter().filter(|site| site.slice.is_some());
        warnings.extend(sliced.map(|site| Warning::NoSlices { site: site.name.clone() }));
        Ok(warnings)
    }

    fn whole_files(&self, deployment: &Deployment) -> Vec<File> {
        let templates = templates();
        let front = context! {
            what => "the front tier",
            storages => vec![NO_STORAGE],
            parameters => [&FRONT_PARAMETERS[..], &COMMON_PARAMETERS].concat(),
            ..front(deployment, "")
        };
        let mut files = vec![
            File::new("front/default.vcl", templates.render("front.vcl", &front)),
            File::new("front/start.sh", templates.render("start.sh", &front)),
            File::for_operator("front/local.vcl", include_str!("local-front.vcl")),
        ];
        for (number, node) in deployment.members() {
            let fixed = NODE_PARAMETERS.into_iter().chain(COMMON_PARAMETERS).map(String::from);
            let has_several = deployment.origins_of(node).len() > 1;
            let values = context! {
                what => format!("node {number}"),
                storages => storages(deployment, number, "$here"),
                parameters => Value::from_iter(store_parameters(node).into_iter().chain(fixed)),
                connection_limit => if has_several { format!(" .max_connections = {MOST_CONNECTIONS};") } else { String::new() },
                ..view::node(deployment, number)
            };
            files.extend([
                File::new(format!("node-{number}/default.vcl"), templates.render("node.vcl", &values)),
                File::new(format!("node-{number}/start.sh"), templates.render("start.sh", &values)),
                File::new(format!("node-{number}/log.sh"), templates.render("log.sh", &values)),
                File::for_operator(format!("node-{number}/local.vcl"), include_str!("local-node.vcl")),
            ]);
        }
        files
    }

    fn fragments(&self, deployment: &Deployment) -> Vec<File> {
        let templates = templates();
        let front = templates.render("front-fragment.vcl", &front(deployment, "cacheplan_"));
        let mut files = vec![File::new("front/cacheplan.vcl", front)];
        for (number, node) in deployment.members() {
            let values = context! {
                storages => storages(deployment, number, "/var/lib/varnish"),
                parameters => store_parameters(node),
                ..view::node(deployment, number)
            };
            files.extend([
                File::new(format!("node-{number}/cacheplan.vcl"), templates.render("node-fragment.vcl", &values)),
                File::new(
                    format!("node-{number}/varnishd-options.txt"),
                    templates.render("varnishd-options.txt", &values),
                ),
            ]);
        }
        files
    }

    fn instructions(&self, deployment: &Deployment) -> Vec<&'static str> {
        if deployment.options.fragment {
            return vec![
                "On each node, give varnishd the options in varnishd-options.txt, and include cacheplan.vcl in your VCL.",
                "With several nodes, include front/cacheplan.vcl in the tier before them. Each file's first lines say where.",
            ];
        }
        let mut lines = vec![
            "In each directory, `./start.sh -C` checks the settings and `./start.sh` starts the server.",
            "On each node, `./log.sh` writes access.log for `cacheplan fit`. Your own rules go in local.vcl.",
            "Each write bans its URL, at a cost for every object on the node: local.vcl shows how to exempt a busy path.",
            "Varnish 7.1 holds the whole of a response in memory for a slow client: for large files, use 7.3 or later.",
        ];
        if deployment.has_several_origins() {
            lines.push("An origin that accepts a WebSocket gets its handshake twice. If it works only once, see the manual's limits.");
        }
        lines
    }
}

fn ring_members(deployment: &Deployment) -> usize {
    deployment.pools.iter().map(|pool| deployment.weight_of(pool)).sum()
}

/// The values for a front tier whose backends and directors have names that start with `prefix`.
fn front(deployment: &Deployment, prefix: &str) -> Value {
    context! { prefix, ring_points => ring::points(ring_members(deployment)), ..view::front(deployment) }
}

/// The `-s` options of a node. Its cache file goes in `directory`, unless the operator chose one.
fn storages(deployment: &Deployment, number: usize, directory: &str) -> Vec<String> {
    let storage = |Store { name, size, .. }: &Store| match &deployment.options.cache_dir {
        _ if !deployment.nodes[number].is_on_disk => format!("-s {name}=malloc,{size}"),
        Some(chosen) => format!("-s {name}=file,{chosen}/node-{number}.bin,{size}"),
        None => format!("-s \"{name}=file,{directory}/cache.bin,{size}\""),
    };
    let stores = &deployment.nodes[number].stores;
    if stores.is_empty() { vec![NO_STORAGE.into()] } else { stores.iter().map(storage).collect() }
}

/// The parameters that make the stores of `node` behave as in the plan.
fn store_parameters(node: &Node) -> Vec<String> {
    // A large object may displace most of a store; past the limit its fetch would fail.
    let most_objects = node.stores.iter().map(|store| store.sized_for.objects).fold(0.0, f64::max);
    let nuke_limit = (4.0 * most_objects).clamp(1e5, 1e7) as u64;
    vec![format!("nuke_limit={nuke_limit}"), "lru_interval=0".into(), "shortlived=0".into()]
}
