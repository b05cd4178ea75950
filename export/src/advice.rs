//! The lines that make one change to a cache that runs, for its operator to paste.

use minijinja::{Value, context};

use crate::names::Host;
use crate::{Server, nginx, query, varnish};

/// A change to what a cache stores, or for how long.
#[derive(Clone, Debug)]
pub enum Change<'a> {
    /// These parameters leave the query, and the others are put in order if it `sorts`.
    IgnoreQuery { names: &'a [String], sorts: bool },
    /// What lives for `lifetime` seconds is kept for `seconds`, or served for so many more `as_grace`. If it has the
    /// `paths` to itself, they are given: `/news/*` or `*.html`.
    Outlive { lifetime: f64, seconds: f64, as_grace: bool, paths: &'a [String] },
    /// GET and HEAD requests lose their cookies.
    IgnoreCookies,
    /// Nothing is stored for an agent that has one of these words, which spaces separate.
    PassCrawlers { words: &'a str },
    /// Every store is twice as large. If each node has one in RAM, of the same size, these are its new bytes.
    Double(Option<f64>),
    /// An object is stored at its request of this number.
    AdmitAfter(u32),
}

/// The lines for `server`. If the change is for one `site` whose name is a host's, they are for that host alone.
pub fn lines(server: Server, site: Option<&str>, change: &Change<'_>) -> String {
    let host = site.and_then(|site| site.parse::<Host>().ok()).map(|host| host.to_string());
    let own = match *change {
        Change::IgnoreQuery { names, sorts } => context! { kind => "query", query => query::dropping(names), sorts },
        Change::Outlive { lifetime, seconds, as_grace, paths } => context! {
            kind => if as_grace { "grace" } else { "ttl" },
            lifetime => lifetime.round() as u64,
            seconds => seconds.round() as u64,
            listed_paths => paths.join(", "),
            paths => Vec::from_iter(paths.iter().map(|path| path_pattern(path))).join("|"),
        },
        Change::IgnoreCookies => context! { kind => "cookies" },
        Change::PassCrawlers { words } => {
            context! { kind => "crawlers", agents => Vec::from_iter(words.split_whitespace()).join("|") }
        }
        Change::Double(bytes) => context! { kind => "size", bytes => bytes.map(|bytes| bytes as u64) },
        Change::AdmitAfter(uses) => context! { kind => "admission", uses },
    };
    let values: Value = context! { host, ..own };
    match server {
        Server::Varnish => varnish::templates().render("advice.vcl", &values),
        _ => nginx::templates().render("advice.conf", &values),
    }
}

fn path_pattern(path: &str) -> String {
    let path = path.replace('.', "[.]");
    match (path.strip_prefix('*'), path.strip_suffix('*')) {
        (Some(end), _) => format!("^[^?]*{end}([?]|$)"),
        (_, Some(start)) => format!("^{start}"),
        _ => format!("^{path}([?]|$)"),
    }
}
