//! What a plan does not say: the server, the addresses and the host names.

use std::path::PathBuf;
use std::str::FromStr;

use cacheplan_solver_core::cluster;

use crate::{Address, Directory, Error, ForSite, Host};

const FRONT_PORT: u16 = 8000;
const DAY: f64 = 86_400.0;

/// A server that settings can be written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Server {
    /// nginx 1.22 or later.
    Nginx,
    /// Varnish 7.1 or later.
    Varnish,
}

impl Server {
    /// The one whose costs are those of `preset`.
    #[doc(hidden)]
    pub fn of(preset: cluster::Server) -> Option<Self> {
        [Self::Nginx, Self::Varnish].into_iter().find(|server| server.preset() == preset)
    }

    pub(crate) fn preset(self) -> cluster::Server {
        match self {
            Self::Nginx => cluster::Server::Nginx,
            Self::Varnish => cluster::Server::Varnish,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Nginx => "nginx",
            Self::Varnish => "Varnish",
        }
    }
}

impl FromStr for Server {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let server = [Self::Nginx, Self::Varnish].into_iter().find(|server| server.name().eq_ignore_ascii_case(text));
        server.ok_or_else(|| Error::expected("nginx or varnish"))
    }
}

/// How to export. By default everything is on 127.0.0.1, so that the fleet can be tried on one machine.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The server to configure.
    pub server: Server,
    /// Where the front tier listens. The default is port 8000.
    pub listen: Address,
    /// Where each node listens, from node 0 up. If empty, on ports 8100 and up.
    pub nodes: Vec<Address>,
    /// The origin of one site, or of all the others. The default is port 8080.
    pub origins: Vec<ForSite<Address>>,
    /// The `Host` headers that mean a site. The default is the site's name.
    pub hosts: Vec<ForSite<Host>>,
    /// Where nodes keep cache files. The default is beside the settings.
    pub cache_dir: Option<Directory>,
    /// Seconds to keep a response that gives no lifetime, for a site with no `ttl`. The default is a day.
    pub default_ttl: f64,
    /// The sites whose pages do not depend on cookies. Their GET and HEAD requests lose them, and can be cached.
    pub ignore_cookies: Vec<String>,
    /// Where the files will be written. It is only looked at, to see whether nginx's workers can enter it.
    pub destination: Option<PathBuf>,
}

impl Options {
    /// The defaults for `server`.
    pub fn new(server: Server) -> Self {
        Self {
            server,
            listen: Address::loopback(FRONT_PORT),
            nodes: Vec::new(),
            origins: Vec::new(),
            hosts: Vec::new(),
            cache_dir: None,
            default_ttl: DAY,
            ignore_cookies: Vec::new(),
            destination: None,
        }
    }
}
