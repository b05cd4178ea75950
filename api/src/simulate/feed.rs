//! From a log's requests to those of a cluster's sites.

use cacheplan_sample::{Placing, Request, Sample};
use cacheplan_scenario::human::{count, percent};
use cacheplan_simulator::{Replay, ReplayedRequest};
use cacheplan_solver_core::cluster::{Cluster, Workload};
use cacheplan_traces::{Progress, Reader, SamplingError};

use super::weights::Weights;
use crate::error::{Error, Result, refuse};
use crate::hosts::SitesByName;

/// A site's uncacheable share may be this far from the log's without a warning.
const UNCACHEABLE_MARGIN: f64 = 0.01;
/// A sample is fed this many requests at a time.
const BATCH: usize = 1 << 14;

pub struct Feed<'a> {
    cluster: &'a Cluster,
    /// The positions of the sites that get their requests from the log.
    logged: &'a [usize],
    by_name: SitesByName,
    /// Those of the hosts.
    placings: Vec<Option<Placing>>,
    /// Each site's uncacheable and cacheable requests.
    replayed: Vec<[f64; 2]>,
    /// The requests for hosts that have no site, and the first such host.
    strays: (f64, Option<String>),
    /// The requests that the replay still wants. Later ones are not counted, since a batch's length varies by machine.
    wanted: u64,
    /// Whether some request has shown its object's lifetime.
    pub has_lifetimes: bool,
}

impl<'a> Feed<'a> {
    pub fn new(cluster: &'a Cluster, logged: &'a [usize], replay: &Replay<'_>) -> Self {
        let by_name = SitesByName::new(cluster, logged.iter().copied(), None);
        let (replayed, wanted) = (vec![[0.0; 2]; cluster.sites.len()], replay.most_requests());
        Self {
            cluster,
            logged,
            by_name,
            placings: Vec::new(),
            replayed,
            strays: (0.0, None),
            wanted,
            has_lifetimes: false,
        }
    }

    /// Gives `replay` the requests of `reader` as they are read.
    pub fn stream(&mut self, reader: &mut Reader, replay: &mut Replay<'_>) -> Result<()> {
        let mut batch = Vec::new();
        replay.feed_from(|requests| {
            reader.swap_batch(&mut batch)?;
            self.place(reader.hosts());
            batch.iter().for_each(|request| self.add(request, [1.0; 2], reader.hosts(), requests));
            Ok(!batch.is_empty())
        })
    }

    /// Gives `replay` those of `sample`, with their weights. Returns its sampling errors, unless it is whole.
    pub fn play(
        &mut self,
        sample: &Sample,
        replay: &mut Replay<'_>,
        progress: &Progress,
    ) -> Result<Vec<SamplingError>> {
        self.place(&sample.hosts);
        let (placings, sites) = (self.placings.clone(), self.replayed.len());
        let weights = (!sample.is_whole()).then(|| Weights::new(sample, &placings, sites));
        let (mut batches, mut visit) = (sample.requests.chunks(BATCH), 0);
        replay.expect(sample.requests.len() as u64);
        replay.feed_from(|requests| {
            if progress.is_cancelled() {
                return Err(Error::from(cacheplan_traces::Error::Cancelled));
            }
            let Some(batch) = batches.next() else { return Ok(false) };
            let mut add = |request: &Request, stands_for| self.add(request, stands_for, &sample.hosts, requests);
            match &weights {
                Some(weights) => batch.iter().for_each(|request| weights.weigh(request, &mut visit, &mut add)),
                None => batch.iter().for_each(|request| add(request, [1.0; 2])),
            }
            Ok(true)
        })?;
        Ok(weights.map_or_else(Vec::new, |weights| weights.errors))
    }

    /// Finds the sites of those `hosts` that are new.
    fn place(&mut self, hosts: &[String]) {
        self.placings.extend(hosts[self.placings.len()..].iter().map(|host| self.by_name.placing(host)));
    }

    #[inline(always)]
    fn add(&mut self, request: &Request, stands_for: [f32; 2], hosts: &[String], requests: &mut Vec<ReplayedRequest>) {
        // What the proxy answered by itself is no part of a fitted site's rate.
        if request.is_local() || self.wanted == 0 {
            return;
        }
        let Some(placing) = self.placings[request.host()] else {
            self.strays.0 += f64::from(stands_for[1]);
            self.strays.1.get_or_insert_with(|| hosts[request.host()].clone());
            return;
        };
        let site = usize::from(placing.site);
        self.replayed[site][usize::from(request.cacheable)] += f64::from(stands_for[1]);
        self.wanted -= 1;
        let mut replayed = match request.cacheable {
            true => ReplayedRequest::cacheable(site, request.time, placing.key_of(request), request.size),
            false => ReplayedRequest::uncacheable(site, request.time),
        };
        (replayed.stands_for, replayed.lifetime) = (stands_for, request.lifetime);
        self.has_lifetimes |= request.cacheable && request.lifetime().is_some();
        requests.push(replayed.with_bytes_sent(request.bytes_sent()));
    }

    /// How the requests fit the sites. It is an error if none did.
    pub fn warnings(&self) -> Result<Vec<String>> {
        let Self { cluster, logged, replayed, .. } = self;
        if replayed.iter().all(|counts| *counts == [0.0; 2]) {
            refuse!(
                "no request in the logs is for a measured site of the scenario, such as {}: name a log's site with NAME=PATH",
                logged.first().map_or("", |&site| &cluster.sites[site].name)
            );
        }
        let mut warnings = Vec::new();
        if let (strays, Some(host)) = &self.strays {
            let strays = count(*strays as u64);
            warnings.push(format!(
                "{strays} requests were left out: the scenario has no site for their hosts, such as {host}"
            ));
        }
        if let Some(&idle) = logged.iter().find(|&&site| replayed[site] == [0.0; 2]) {
            warnings
                .push(format!("no request was replayed for {}, so its figures mean nothing", cluster.sites[idle].name));
        }
        let logged_share = |site: usize| replayed[site][0] / (replayed[site][0] + replayed[site][1]);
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
        Ok(warnings)
    }
}
