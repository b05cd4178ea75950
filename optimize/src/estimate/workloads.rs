//! What is known of each site whatever the hardware.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

use cacheplan_solver_core::cluster::{Cluster, Site, Workload};
use cacheplan_solver_core::internal::{Fill, Locality, Portion, Stream, Tenant, Tiers, fill, origin_disk_share};
use cacheplan_solver_core::{Error, Policy, Sums};

use crate::admission::Admission;

/// The most tenants of measured sites that are kept from one search to the next.
const REMEMBERED: usize = 1024;
/// The samples of the origins' disk reads: for all sites together, and their range for one.
const DISK_SAMPLES: usize = 1000;
const DISK_SAMPLES_EACH: (usize, usize) = (8, 48);

/// A site under one admission.
#[derive(Clone, Copy)]
pub(crate) struct Variant {
    pub site: usize,
    pub admission: Admission,
}

pub(crate) struct Workloads {
    /// Those of each site in turn, its configured one first.
    pub variants: Vec<Variant>,
    /// By variant, and the bits of the portion and of the rate. A measured tenant's tables are slow to make.
    measured_tenants: Mutex<HashMap<(usize, u64, u64), Tenant>>,
    pub localities: Vec<Locality>,
    /// Each site alone on one node.
    tenants: Vec<Tenant>,
    footprints: Vec<OnceLock<f64>>,
    origin_rams: Vec<f64>,
    dips: Vec<bool>,
    /// Pairs of a miss ratio, rising, and the share of those misses that the origin reads from disk.
    disk_shares: Vec<OnceLock<Vec<(f64, f64)>>>,
}

impl Workloads {
    pub fn new(cluster: &Cluster) -> Result<Self, Error> {
        let sites = &cluster.sites;
        let localities: Vec<_> =
            sites.iter().map(|site| Locality::new(site, Sums::default())).collect::<Result<_, _>>()?;
        let alone = |(site, locality)| Tenant::new(locality, Stream::new(cluster, site, 1));
        let variants_of = |(index, site)| {
            Admission::choices(cluster, site).into_iter().map(move |admission| Variant { site: index, admission })
        };
        let keeps_old_copies = cluster.policy == Policy::Fifo || cluster.grace > 0.0 || cluster.stale_while_updating;
        let may_dip =
            |site: &Site| matches!(site.workload, Workload::Measured(_)) || (site.ttl.is_some() && keeps_old_copies);
        Ok(Self {
            variants: sites.iter().enumerate().flat_map(variants_of).collect(),
            measured_tenants: Mutex::default(),
            tenants: sites.iter().zip(&localities).map(alone).collect(),
            localities,
            footprints: sites.iter().map(|_| OnceLock::new()).collect(),
            origin_rams: sites.iter().map(|site| cluster.origin_of(site).ram).collect(),
            dips: sites.iter().map(may_dip).collect(),
            disk_shares: sites.iter().map(|_| OnceLock::new()).collect(),
        })
    }

    /// The positions of the variants of `site`.
    pub fn variants_of(&self, site: usize) -> Range<usize> {
        self.variants.partition_point(|variant| variant.site < site)
            ..self.variants.partition_point(|variant| variant.site <= site)
    }

    /// The variant that each site of `cluster` has.
    pub fn variants_in(&self, cluster: &Cluster) -> Vec<usize> {
        let find = |(index, site)| {
            let all = self.variants_of(index);
            all.clone().find(|&variant| self.variants[variant].admission == Admission::of(site)).unwrap_or(all.start)
        };
        cluster.sites.iter().enumerate().map(find).collect()
    }

    /// Whether some site has a choice of admission.
    pub fn is_tunable(&self) -> bool {
        self.variants.len() > self.localities.len()
    }

    /// A `variant` at a node of `cluster` that gets this `portion` of it.
    pub fn tenant(&self, cluster: &Cluster, variant: usize, portion: Portion) -> Tenant {
        let Variant { site, admission, .. } = self.variants[variant];
        let stream = admission.stream(cluster, &cluster.sites[site], portion);
        if !self.is_measured(site) {
            return Tenant::new(&self.localities[site], stream);
        }
        let key = (variant, portion.one_in.to_bits(), stream.site_rate.to_bits());
        let known = || self.measured_tenants.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(tenant) = known().get(&key) {
            return tenant.clone();
        }
        let (tenant, mut known) = (Tenant::new(&self.localities[site], stream), known());
        if known.len() >= REMEMBERED {
            known.clear();
        }
        known.insert(key, tenant.clone());
        tenant
    }

    pub fn is_measured(&self, site: usize) -> bool {
        matches!(self.localities[site], Locality::Measured(_))
    }

    /// Whether more RAM may make `site` miss more: by letting in an object that flushes it, or by keeping expired copies.
    pub fn may_dip(&self, site: usize) -> bool {
        self.dips[site]
    }

    pub fn has_dips(&self) -> bool {
        self.dips.contains(&true)
    }

    pub fn has_measured_sites(&self) -> bool {
        (0..self.localities.len()).any(|site| self.is_measured(site))
    }

    /// The bytes of all the objects of `site`.
    pub fn footprint(&self, site: usize) -> f64 {
        *self.footprints[site].get_or_init(|| self.tenants[site].bytes_held(f64::INFINITY, f64::INFINITY))
    }

    /// The share of its misses that the origin of `site` reads from disk (q), if its nodes all
    /// have the miss ratio `misses`. The model's own figure costs a thousand times as much.
    pub fn disk_share(&self, site: usize, misses: f64) -> f64 {
        if self.origin_rams[site] == f64::INFINITY {
            return 0.0;
        }
        let samples = self.disk_shares[site].get_or_init(|| self.sample_disk_shares(site));
        let above = samples.partition_point(|sample| sample.0 < misses).clamp(1, samples.len() - 1);
        let (low, high) = (samples[above - 1], samples[above]);
        let mix = if high.0 > low.0 { ((misses - low.0) / (high.0 - low.0)).clamp(0.0, 1.0) } else { 0.0 };
        low.1 + mix * (high.1 - low.1)
    }

    fn sample_disk_shares(&self, site: usize) -> Vec<(f64, f64)> {
        let (tenant, footprint) = (&self.tenants[site], self.footprint(site));
        let count = (DISK_SAMPLES / self.tenants.len()).clamp(DISK_SAMPLES_EACH.0, DISK_SAMPLES_EACH.1);
        let sample = |step: usize| {
            // Dense at both ends, where the share changes fastest.
            let size = footprint * (0.5 * std::f64::consts::PI * step as f64 / count as f64).sin().powi(4);
            let tiers = Tiers { ram: fill(&[tenant], size), disk: Fill::EMPTY };
            (tenant.outcome(&tiers).misses, origin_disk_share(&[(tenant, tiers, 1.0)], self.origin_rams[site]))
        };
        let mut samples: Vec<_> = (0..=count).map(sample).collect();
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        samples
    }
}
