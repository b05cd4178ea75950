//! The caches whose misses are explained. A replay needs no curves, so the logs' sites are only outlined.

use cacheplan_sample::Sample;
use cacheplan_scenario::Document;
use cacheplan_scenario::human::{counted, percent, size};
use cacheplan_solver_core::Popularity;
use cacheplan_solver_core::cluster::{Cluster, Partitioning, Site};
use cacheplan_solver_core::internal::Hardware;
use cacheplan_traces::{NamedLogs, Overview, Progress, SiteOutline};

use crate::error::{Result, refuse};
use crate::hosts::placings;
use crate::input::{Input, last_value};
use crate::logs::remarks::{KEEP, on_reading, on_thin_cluster, on_thin_sites};
use crate::recording::too_large;
use crate::remarks::{Remarks, WarningKind};
use crate::study::{DELAY, Study, require_keys};
use crate::unused::{self, Call};

/// A hit ratio or a share of the requests is notable from this size on.
const NOTABLE: f64 = 0.02;

pub struct Fleet {
    cluster: Cluster,
    pub overview: Overview,
    pub progress: Progress,
    /// Whether the size of the caches is given, and not the default.
    is_sized: bool,
    /// Whether its keys are given, and so perhaps not those of the cache that wrote the logs.
    is_rekeyed: bool,
}

fn outlined(outline: &SiteOutline, named: &NamedLogs, takes_delay: bool) -> Site {
    let mean_size = outline.traffic.bytes / outline.traffic.objects.max(1) as f64;
    let mut site = Site::zipf(&outline.name, 1.0, Popularity::default(), mean_size.max(1.0));
    site.origin.delay = outline.origin_delay.filter(|_| takes_delay);
    site.ignore_query = named.logs.summary.ignored_by(&outline.name);
    site
}

impl Fleet {
    /// That of `document`, with the sites of the logs unless it has measured ones.
    pub fn new(input: &Input, mut document: Document, named: &NamedLogs) -> Result<(Self, Remarks)> {
        let (overview, outlines) = named.outline(&input.measuring)?;
        if !document.has_measured_sites() {
            let takes_delay = !document.gives(DELAY) && last_value(&input.overrides, DELAY).is_none();
            outlines.iter().try_for_each(|outline| document.add_site(&outlined(outline, named, takes_delay)))?;
        }
        let study = Study::new(input, document, &[], &[])?;
        let (scenario, cluster) = (study.scenario(), study.cluster("why")?.clone());
        cluster.validate_complete().map_err(|error| scenario.locate(&error))?;
        if let Some(cause) = too_large(&cluster) {
            refuse!("the logs cannot be replayed, since {cause}");
        }
        // A saved site is read with its own names and any that are given, as in `check`.
        for site in cluster
            .sites
            .iter()
            .filter(|site| site.measured().is_none() && outlines.iter().any(|own| own.name == site.name))
        {
            require_keys(site, &named.logs.summary.ignored_by(&site.name))?;
        }

        let mut remarks = on_reading(&overview);
        remarks.add(study.remarks().clone());
        let thin = outlines.iter().filter(|site| site.traffic.is_thinly_sampled).map(|site| site.name.as_str());
        remarks.warn(WarningKind::Log, on_thin_sites(thin, KEEP));
        remarks.warn(WarningKind::Log, on_thin_cluster(overview.thinly_sampled_below, &cluster));
        let apart = "the logs cover different periods, and are replayed as they were logged: one after another";
        remarks.warn(WarningKind::Approximate, (!overview.is_concurrent).then_some(apart));
        remarks.warn(
            WarningKind::NoEffect,
            match overview.traffic.lifetimes {
                Some(_) => unused::keys(input, scenario, Call::Why, &[]),
                None => unused::keys_without_lifetimes(input, scenario, Call::Why),
            },
        );
        let mut unmeasured = input.clone();
        unmeasured.measuring.max_sites = cacheplan_traces::MeasureOptions::default().max_sites;
        remarks.warn(WarningKind::NoEffect, unused::without_measuring(&unmeasured));

        let is_sized = ["cluster.ram", "cluster.disk", "cluster.machine", "node"].iter().any(|key| scenario.gives(key));
        let fleet = Self {
            cluster,
            overview,
            progress: input.progress(),
            is_sized,
            is_rekeyed: !input.reading.ignore_query.is_empty(),
        };
        fleet.match_hosts(&named.logs.sample, &mut remarks)?;
        Ok((fleet, remarks))
    }

    /// Refuses logs that have nothing for the sites, and warns of hosts and sites that lack each other.
    fn match_hosts(&self, sample: &Sample, remarks: &mut Remarks) -> Result<()> {
        let placings = placings(&self.cluster, sample);
        let (mut is_idle, mut strays) = (vec![true; self.cluster.sites.len()], vec![]);
        for (host, _) in sample.busiest_hosts() {
            match placings[host] {
                Some(placing) => is_idle[usize::from(placing.site)] = false,
                None => strays.push(&sample.hosts[host]),
            }
        }
        let idle: Vec<usize> = (0..is_idle.len()).filter(|&site| is_idle[site]).collect();
        if idle.len() == is_idle.len() {
            let name = self.name_of(0);
            refuse!(
                "no request in the logs is for a site of the scenario, such as {name}: name a log's site with NAME=PATH"
            );
        }
        let hosts = counted(strays.len(), "host");
        let stray =
            strays.first().map(|first| format!("left out {hosts} with no site in the scenario, such as {first}"));
        let idle = idle.first().map(|&first| {
            let (sites, name) = (counted(idle.len(), "site"), self.name_of(first));
            format!(
                "the logs have no request for {sites}, such as {name}, so the others have a shared cache to themselves"
            )
        });
        remarks.warn(WarningKind::Log, stray.into_iter().chain(idle));
        Ok(())
    }

    pub fn cluster(&self) -> &Cluster {
        &self.cluster
    }

    pub fn name_of(&self, site: usize) -> &str {
        &self.cluster.sites[site].name
    }

    /// The host that a server knows `site` by, if its name is one.
    pub fn host_of(&self, site: usize) -> Option<&str> {
        Some(self.name_of(site)).filter(|name| self.overview.summary.found.contains(&"host") && name.contains('.'))
    }

    /// The bytes that its largest node can hold.
    pub fn room(&self) -> f64 {
        self.cluster.most(Hardware::room)
    }

    /// Whether every node has one store, in RAM and of the same size.
    pub fn has_one_kind_of_store(&self) -> bool {
        let is_shared = self.cluster.partitioning == Partitioning::Dynamic;
        is_shared && !self.cluster.has_disks() && self.cluster.node_kinds().kinds.len() == 1
    }

    /// Its caches, in words.
    pub fn caches(&self) -> String {
        let machines = self.cluster.nodes * self.cluster.pops as usize;
        let up_to = if self.cluster.node_kinds().kinds.len() > 1 { "up to " } else { "" };
        match machines {
            _ if self.room().is_infinite() => "caches with room for everything".into(),
            1 => format!("a cache of {}", size(self.room())),
            _ => format!("{} of {up_to}{}", counted(machines, "cache"), size(self.room())),
        }
    }

    /// What casts doubt on today's `hit_ratio`, where the share `remembered` of the requests met only their own copies.
    pub fn remarks_on(&self, hit_ratio: f64, remembered: f64) -> Remarks {
        let (mut remarks, caches, traffic) = (Remarks::default(), self.caches(), &self.overview.traffic);
        let assumed = format!("the causes are those of {caches}, which is assumed: give the real size as option `ram`");
        remarks.warn(WarningKind::Deployment, (!self.is_sized).then_some(assumed));
        let floor = format!(
            "the logs are too short to fill {caches}: up to {} of the requests count as first ones, and might hit a \
             cache that has run for longer. So the hit ratios are floors, and more RAM may gain more than is shown",
            percent(remembered)
        );
        remarks.warn(WarningKind::Extrapolated, (remembered > NOTABLE).then_some(floor));
        let gap = traffic
            .observed_hit_ratio
            .filter(|observed| observed - hit_ratio > NOTABLE || (hit_ratio - observed > NOTABLE && !self.is_rekeyed));
        remarks.warn(WarningKind::Log, gap.map(|observed| {
            format!(
                "the cache that wrote the logs hit {}, and the replay hits {}, so its causes may be others: give its \
                 size, its nodes and its lifetimes as they are, and option `ignore_query` for what its keys leave \
                 out. nginx also drops what is idle for its `inactive`, 10 minutes by default, and the replay does not",
                percent(observed),
                percent(hit_ratio)
            )
        }));
        let counter = "the logs' time is a counter, taken as seconds, so the rates and any expiry mean little";
        remarks.notes.extend(self.overview.has_counter_for_time().then(|| counter.into()));
        if traffic.lifetimes.is_none() && self.cluster.sites.iter().all(|site| site.ttl.is_none()) {
            remarks.notes.push("the logs show no lifetime, so nothing expires: give one as `site.*.ttl`".into());
        }
        remarks
    }
}
