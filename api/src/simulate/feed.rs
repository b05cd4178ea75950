//! From a log's requests to those of a cluster's sites.

use std::collections::HashMap;

use cacheplan_scenario::human::{count, percent};
use cacheplan_simulator::{Replay, ReplayedRequest};
use cacheplan_solver_core::cluster::{Cluster, Workload};
use cacheplan_traces::{OTHER, Reader};

use crate::error::{Result, refuse};

/// A site's uncacheable share may be this far from the log's without a warning.
const UNCACHEABLE_MARGIN: f64 = 0.01;

pub struct Feed<'a> {
    reader: Reader,
    cluster: &'a Cluster,
    /// The positions of the sites that get their requests from the log.
    logged: &'a [usize],
    by_name: HashMap<String, usize>,
    site_of_host: Vec<Option<usize>>,
    /// Each site's uncacheable and cacheable requests.
    replayed: Vec<[u64; 2]>,
    /// The requests for hosts that have no site.
    strays: u64,
    /// The requests that the replay still wants. Later ones are not counted, since a batch's length varies by machine.
    wanted: u64,
}

impl<'a> Feed<'a> {
    pub fn new(reader: Reader, cluster: &'a Cluster, logged: &'a [usize]) -> Self {
        let by_name = logged.iter().map(|&site| (cluster.sites[site].name.to_lowercase(), site)).collect();
        let replayed = vec![[0; 2]; cluster.sites.len()];
        Self { reader, cluster, logged, by_name, site_of_host: Vec::new(), replayed, strays: 0, wanted: 0 }
    }

    /// Gives `replay` all the requests that it wants.
    pub fn play(&mut self, replay: &mut Replay<'_>) -> Result<()> {
        self.wanted = replay.most_requests();
        replay.feed_from(|requests| self.read(requests))
    }

    /// Adds the next batch to `requests`. Gives false at the end of the log.
    fn read(&mut self, requests: &mut Vec<ReplayedRequest>) -> Result<bool> {
        let Some(batch) = self.reader.next_batch()? else { return Ok(false) };
        let site_of = |host: &String| self.by_name.get(&host.to_lowercase()).or(self.by_name.get(OTHER)).copied();
        self.site_of_host.extend(batch.hosts[self.site_of_host.len()..].iter().map(site_of));
        // What the proxy answered by itself is no part of a fitted site's rate.
        for request in batch.requests.iter().filter(|request| !request.is_local()) {
            let counts = u64::from(self.wanted > 0);
            let Some(site) = self.site_of_host[request.host()] else {
                self.strays += counts;
                continue;
            };
            self.replayed[site][usize::from(request.cacheable)] += counts;
            self.wanted -= counts;
            let replayed = match request.cacheable {
                true => ReplayedRequest::cacheable(site, request.time, request.key, request.size),
                false => ReplayedRequest::uncacheable(site, request.time),
            };
            requests.push(replayed.with_bytes_sent(request.bytes_sent()));
        }
        Ok(true)
    }

    /// What the reading found, and how the requests fit the sites. It is an error if none did.
    pub fn warnings(&self) -> Result<Vec<String>> {
        let Self { cluster, logged, replayed, .. } = self;
        if replayed.iter().all(|counts| *counts == [0; 2]) {
            refuse!(
                "no request in the logs is for a measured site of the scenario, such as {}: name a log's site with NAME=PATH",
                logged.first().map_or("", |&site| &cluster.sites[site].name)
            );
        }
        let mut warnings = Vec::new();
        if let Some(host) = self.site_of_host.iter().position(Option::is_none).filter(|_| self.strays > 0) {
            warnings.push(format!(
                "{} requests were left out: the scenario has no site for their hosts, such as {}",
                count(self.strays),
                self.reader.hosts()[host]
            ));
        }
        if let Some(&idle) = logged.iter().find(|&&site| replayed[site] == [0; 2]) {
            warnings
                .push(format!("no request was replayed for {}, so its figures mean nothing", cluster.sites[idle].name));
        }
        let logged_share = |site: usize| replayed[site][0] as f64 / (replayed[site][0] + replayed[site][1]) as f64;
        let differs = |&&site: &&usize| {
            matches!(cluster.sites[site].workload, Workload::Measured(_))
                && (logged_share(site) - cluster.sites[site].uncacheable).abs() > UNCACHEABLE_MARGIN
        };
        if let Some(&site) = logged.iter().find(differs) {
            let [replayed, predicted] = [logged_share(site), cluster.sites[site].uncacheable].map(percent);
            warnings.push(format!(
                "{replayed} of the replayed requests for {} are uncacheable, but the prediction is for {predicted}",
                cluster.sites[site].name
            ));
        }
        warnings.extend_from_slice(&self.reader.summary().warnings);
        Ok(warnings)
    }
}
