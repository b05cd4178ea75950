//! A cache fleet's plan as settings for Varnish or nginx: each node's caches, and a front tier that routes to them.
//!
//! [`export`] returns the files as data, and writes nothing.

#[doc(hidden)]
pub mod advice;
mod deployment;
mod dialect;
mod error;
mod expectation;
mod file;
mod fingerprint;
mod layout;
mod memory;
mod names;
mod nginx;
mod options;
mod outcome;
mod query;
mod ring;
mod rules;
mod stores;
mod summary;
mod template;
mod varnish;
mod view;
mod warning;

use cacheplan_solver_core::cluster::Cluster;
pub use cacheplan_solver_core::cluster::Server;

use self::dialect::Dialect;
#[doc(inline)]
pub use self::error::Error;
pub use self::file::File;
pub use self::names::{Address, Directory, FilePath, ForSite, Host};
pub use self::options::Options;
pub use self::outcome::{Export, NodeSummary, SiteSummary, StoreSummary};
pub use self::warning::Warning;

fn dialect(server: Server) -> Result<&'static dyn Dialect, Error> {
    match server {
        Server::Nginx => Ok(&nginx::Nginx),
        Server::Varnish => Ok(&varnish::Varnish),
        other => Err(Error::Option(format!("there is no export for {}", other.name()))),
    }
}

/// The settings that make a real server run `cluster`.
///
/// ```
/// use cacheplan_export::{Options, Server, export};
/// use cacheplan_solver_core::Popularity;
/// use cacheplan_solver_core::cluster::{Cluster, Site};
///
/// let mut cluster = Cluster::default();
/// cluster.sites.push(Site::zipf("shop.example", 500.0, Popularity::new(1_000_000, 0.8), 10e3));
/// let mut options = Options::new(Server::Nginx);
/// options.origins.push("10.0.1.1:80".parse()?);
///
/// let settings = export(&cluster, &options)?;
/// let node = settings.files.iter().find(|file| file.path == "node-0/nginx.conf").unwrap();
/// assert!(node.text.contains("server 10.0.1.1:80"));
/// # Ok::<(), cacheplan_export::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Plan`] if `cluster` cannot be evaluated, and [`Error::Option`] if `options` do not fit it.
pub fn export(cluster: &Cluster, options: &Options) -> Result<Export, Error> {
    let dialect = dialect(options.server)?;
    let (deployment, warnings) = layout::lay_out(cluster, options, dialect)?;
    let mut export = Export::new(&deployment, dialect, warnings);
    export.files.push(File::new("README.txt", summary::readme(&export)));
    Ok(export)
}

/// The most memory that `server` needs on a machine of `cluster`, as an export would say.
#[doc(hidden)]
pub fn machine_memory(cluster: &Cluster, server: Server) -> Result<f64, Error> {
    let dialect = dialect(server)?;
    let mut nodes = layout::nodes(&Options::new(server), cluster, dialect)?;
    let (mut real, _) = expectation::as_run(cluster, server, dialect);
    expectation::lower_size_limits(&mut real, &nodes);
    memory::allow(&mut nodes, cluster, server, dialect, &expectation::evaluate(&real)?);
    Ok(nodes.iter().map(|node| node.memory).fold(0.0, f64::max))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_server_is_parsed_with_this_crates_error() {
        assert_eq!("VARNISH".parse(), Ok::<_, Error>(Server::Varnish));
        assert_eq!("squid".parse::<Server>(), Err(Error::Option("expected nginx or varnish".into())));
    }
}
