//! Which hosts are sites of their own, and which go into [`OTHER`].

use cacheplan_sample::{Placing, Sample};

use crate::OTHER;

/// In a crowded log, a host needs one request in this many to be a site,
const SMALLEST_PART: u64 = 1000;
/// and this many requests.
const FEWEST_REQUESTS: u64 = 10;

pub struct Folding {
    /// The sites' names, from the busiest down, with [`OTHER`] last.
    pub names: Vec<String>,
    /// Those of the hosts. One with no request has none.
    pub placings: Vec<Option<Placing>>,
    /// How many hosts are in [`OTHER`].
    pub folded_hosts: usize,
}

impl Folding {
    pub fn new(sample: &Sample, most_sites: usize) -> Self {
        let (mut busiest, hosts) = (sample.busiest_hosts(), &sample.hosts);
        busiest.sort_by_key(|&(host, _)| hosts[host] == OTHER);
        let least = busiest.iter().map(|host| host.1).sum::<u64>().div_ceil(SMALLEST_PART).max(FEWEST_REQUESTS);
        let is_site = |&(rank, &(host, requests)): &(usize, &(usize, u64))| {
            hosts[host] != OTHER && (busiest.len() <= most_sites || (requests >= least && rank + 1 < most_sites))
        };
        let (own, folded) = busiest.split_at(busiest.iter().enumerate().take_while(is_site).count());
        let (mut placings, other) = (vec![None; hosts.len()], own.len() as u16);
        (0..).zip(own).for_each(|(site, &(host, _))| placings[host] = Some(Placing::alone(site)));
        folded.iter().for_each(|&(host, _)| placings[host] = Some(Placing::among_others(other, &hosts[host])));
        let names = own.iter().map(|&(host, _)| hosts[host].clone()).chain(folded.first().map(|_| OTHER.to_owned()));
        let folded_hosts = folded.iter().filter(|&&(host, _)| hosts[host] != OTHER).count();
        Self { names: names.collect(), placings, folded_hosts }
    }

    #[inline]
    pub fn site_of(&self, host: usize) -> Option<usize> {
        self.placings[host].map(|placing| placing.site.into())
    }
}
