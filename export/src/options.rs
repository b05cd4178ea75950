//! What a plan does not say: the server, the addresses and the host names.

use std::collections::BTreeSet;
use std::path::PathBuf;

use cacheplan_solver_core::cluster::{Cluster, Server};

use crate::error::Error;
use crate::names::{Address, Directory, FilePath, ForSite, Host};
use crate::warning::Warning;

const FRONT_PORT: u16 = 8000;
const DAY: f64 = 86_400.0;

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
    /// The file on each node with the authorities that an HTTPS origin's certificate must come from. The default is
    /// `/etc/ssl/certs/ca-certificates.crt`.
    pub origin_ca: Option<FilePath>,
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
    /// Whether to write only what the plan decides, to be included in configurations that exist.
    pub fragment: bool,
}

impl Options {
    /// The defaults for `server`.
    pub fn new(server: Server) -> Self {
        Self {
            server,
            listen: Address::loopback(FRONT_PORT),
            nodes: Vec::new(),
            origins: Vec::new(),
            origin_ca: None,
            hosts: Vec::new(),
            cache_dir: None,
            default_ttl: DAY,
            ignore_cookies: Vec::new(),
            destination: None,
            fragment: false,
        }
    }

    /// Refuses what does not fit `cluster`, and warns of what will not do as one might expect.
    pub(crate) fn check(&self, cluster: &Cluster) -> Result<Vec<Warning>, Error> {
        self.check_sites(cluster)?;
        if self.default_ttl.is_nan() || self.default_ttl < 0.0 {
            return Err(Error::Option("option `default_ttl` must be zero or more".into()));
        }
        let mut own = self.nodes.iter().map(|node| ("node", node)).chain([("listen", &self.listen)]);
        if let Some((option, address)) = own.find(|(_, address)| address.is_https) {
            return Err(Error::Option(format!("option `{option}` gives {address}, and only an origin can be HTTPS")));
        }
        Ok(if self.fragment { self.unused_by_fragments() } else { self.review_origins() })
    }

    fn check_sites(&self, cluster: &Cluster) -> Result<(), Error> {
        if self.hosts.iter().any(|given| given.site.is_none()) {
            return Err(Error::Option(
                "option `host` needs the site that the host means: option `host` SITE=HOST".into(),
            ));
        }
        let hosts = self.hosts.iter().filter_map(|given| Some(("host", given.site.as_ref()?)));
        let origins = self.origins.iter().filter_map(|given| Some(("origin", given.site.as_ref()?)));
        let mut named = hosts.chain(origins).chain(self.ignore_cookies.iter().map(|name| ("ignore_cookies", name)));
        match named.find(|(_, name)| cluster.sites.iter().all(|site| site.name != **name)) {
            Some((option, name)) => {
                Err(Error::Option(format!("option `{option}` names the site `{name}`, which the plan does not have")))
            }
            None => Ok(()),
        }
    }

    fn review_origins(&self) -> Vec<Warning> {
        let origins = || self.origins.iter().map(|given| &given.value);
        let plain = origins().find(|origin| !origin.is_https && origin.port == Address::HTTPS_PORT);
        let mut warnings = Vec::from_iter(plain.map(|origin| Warning::PlainOrigin { origin: origin.to_string() }));
        let names: BTreeSet<&String> = origins().filter(|origin| origin.is_name()).map(|origin| &origin.host).collect();
        if let Some(&first) = names.first() {
            warnings.push(Warning::ResolvedOnce { server: self.server, count: names.len(), first: first.clone() });
        }
        if self.origin_ca.is_some() && !origins().any(|origin| origin.is_https) {
            warnings.push(Warning::Unused { option: "origin_ca", reason: "no origin is HTTPS" });
        }
        warnings
    }

    fn unused_by_fragments(&self) -> Vec<Warning> {
        let defaults = Self::new(self.server);
        let given = [
            ("listen", self.listen != defaults.listen),
            ("origin", !self.origins.is_empty()),
            ("origin_ca", self.origin_ca.is_some()),
            ("default_ttl", self.default_ttl != defaults.default_ttl),
            ("ignore_cookies", !self.ignore_cookies.is_empty()),
        ];
        let reason = "a fragment leaves that to your own configuration";
        given
            .into_iter()
            .filter(|(_, is_given)| *is_given)
            .map(|(option, _)| Warning::Unused { option, reason })
            .collect()
    }
}
