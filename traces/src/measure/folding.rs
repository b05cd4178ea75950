//! Which hosts are sites of their own, and which go into [`OTHER`].

use std::cmp::Reverse;

use crate::{OTHER, Request};

/// In a crowded log, a host needs one request in this many to be a site.
const SMALLEST_PART: u64 = 1000;
/// A host that was folded becomes a site no sooner than after this many requests.
const REQUESTS_TO_UNFOLD: u64 = 1000;

#[derive(Clone, Copy, Default)]
enum HostRoute {
    #[default]
    Unseen,
    Own(u16),
    /// In [`OTHER`], with its requests so far.
    Folded(u16, u64),
}

pub struct Folding {
    /// The sites' names.
    pub names: Vec<String>,
    routes: Vec<HostRoute>,
    most_sites: usize,
    other: Option<u16>,
}

impl Folding {
    /// Decides on the hosts of the log's first `requests`.
    pub fn new(requests: &[Request], hosts: &[String], most_sites: usize) -> Self {
        let mut counts = vec![0; hosts.len()];
        requests.iter().for_each(|request| counts[request.host()] += 1);
        let mut busiest: Vec<usize> = (0..hosts.len()).filter(|&host| counts[host] > 0).collect();
        busiest.sort_by_key(|&host| (Reverse(counts[host]), &hosts[host]));
        let is_crowded = busiest.len() > most_sites;
        let mut folding =
            Self { names: Vec::new(), routes: vec![HostRoute::Unseen; hosts.len()], most_sites, other: None };
        for (rank, &host) in busiest.iter().enumerate() {
            let is_small = counts[host] * SMALLEST_PART < requests.len() as u64 || counts[host] < 10;
            let is_folded = is_crowded && (is_small || rank + 1 >= most_sites);
            folding.routes[host] = folding.route(&hosts[host], is_folded);
        }
        folding
    }

    fn route(&mut self, name: &str, is_folded: bool) -> HostRoute {
        let mut add = |name: &str| {
            self.names.push(name.to_owned());
            self.names.len() as u16 - 1
        };
        if !is_folded && name != OTHER {
            return HostRoute::Own(add(name));
        }
        let other = *self.other.get_or_insert_with(|| add(OTHER));
        if name == OTHER { HostRoute::Own(other) } else { HostRoute::Folded(other, 0) }
    }

    /// The site that a host which has been seen is in now.
    pub fn current_site_of(&self, host: usize) -> usize {
        match self.routes[host] {
            HostRoute::Own(site) | HostRoute::Folded(site, _) => usize::from(site),
            HostRoute::Unseen => 0,
        }
    }

    /// The site of `host`, after `seen` requests in all.
    #[inline(always)]
    pub fn site_of(&mut self, host: usize, hosts: &[String], seen: u64) -> u16 {
        match self.routes.get(host) {
            Some(&HostRoute::Own(site)) => site,
            _ => self.site_of_small(host, hosts, seen),
        }
    }

    fn site_of_small(&mut self, host: usize, hosts: &[String], seen: u64) -> u16 {
        self.routes.resize(self.routes.len().max(host + 1), HostRoute::Unseen);
        let sites = self.names.len();
        self.routes[host] = match self.routes[host] {
            // Half the places are kept for hosts that prove to be busy.
            HostRoute::Unseen => self.route(&hosts[host], self.other.is_some() || 2 * sites >= self.most_sites),
            HostRoute::Folded(_, count)
                if sites < self.most_sites && count >= REQUESTS_TO_UNFOLD.max(seen / SMALLEST_PART) =>
            {
                self.route(&hosts[host], false)
            }
            HostRoute::Folded(other, count) => HostRoute::Folded(other, count + 1),
            own @ HostRoute::Own(_) => own,
        };
        self.current_site_of(host) as u16
    }

    /// How many hosts are in [`OTHER`].
    pub fn folded_hosts(&self) -> usize {
        self.routes.iter().filter(|home| matches!(home, HostRoute::Folded(..))).count()
    }
}
