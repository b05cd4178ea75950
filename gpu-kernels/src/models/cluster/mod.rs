//! The cluster model, packed for its kernel.

mod cost;
mod curves;
mod delays;
mod goals;
mod hours;
pub(crate) mod layout;
mod lifetimes;
mod node_kinds;

use std::sync::Arc;

use cacheplan_solver_core::cluster::{Balancing, Cluster, ClusterMetrics, Measured, Partitioning, Site, Workload};
use cacheplan_solver_core::internal::route::{Concentration, Sizes};
use cacheplan_solver_core::internal::{Check, ClosedForm, Stream};
use cacheplan_solver_core::{self as solver_core, Formulas, Options};
use curves::CurveStore;
use hours::Hours;
use layout::*;
use node_kinds::Kind;

use super::cost::Cost;
use super::law;
use super::packing::{Packing, shaders};
use crate::Metric;
use crate::layout::{FEATURE_GOALS, FEATURE_HOT_OBJECTS, FEATURE_TTL, FIFO, LAW_FINENESS, LFU, LRU, RANDOM, REPLAYED};
use crate::program::Packer;

pub(crate) struct ClusterPacking {
    kinds: Vec<Kind>,
    /// Each site's tenants.
    tenants: Vec<Vec<usize>>,
    /// The curves of each site that is measured.
    measured: Vec<Option<Arc<Measured>>>,
    curves: CurveStore,
    hours: Hours,
    has_goals: bool,
    /// How many nodes have columns of their own.
    shown_nodes: usize,
}

impl ClusterPacking {
    pub fn new(cluster: &Cluster, has_goals: bool, shown_nodes: usize) -> Self {
        let kinds = node_kinds::kinds(cluster);
        let mut tenants = vec![Vec::new(); cluster.sites.len()];
        for (tenant, &(site, _)) in kinds.iter().flat_map(|kind| &kind.roster).enumerate() {
            tenants[site].push(tenant);
        }
        let (measured, hours) = (measured_sites(cluster), Hours::of(cluster));
        Self { kinds, tenants, measured, curves: CurveStore::default(), hours, has_goals, shown_nodes }
    }

    fn pack_site(&self, cluster: &Cluster, index: usize, record: usize, packer: &mut Packer) {
        let site = &cluster.sites[index];
        let (origin, spread, sizes) = (cluster.origin_of(site), cluster.spread_of(site), Sizes::of(&site.workload));
        let stream = Stream::new(cluster, site, spread);
        // What the grid has no use for is zero. A measured site has no law.
        (record..record + SITE).for_each(|address| packer.value(address, 0.0));
        [SITE_LAW, SITE_FILLING_LAW].into_iter().for_each(|field| packer.word(record + field, 0));
        packer.values(
            record,
            [
                (SITE_RATE, site.rate),
                (SITE_CACHEABLE, 1.0 - site.uncacheable),
                (SITE_UNCACHEABLE, site.uncacheable),
                (SITE_SPREAD, spread as f64),
                (SITE_DAILY_PACE, site.daily_pace()),
                (SITE_MAX_OBJECT_SIZE, stream.max_object_size),
                (SITE_ADMIT_AFTER, stream.admit_after.into()),
                (SITE_OBJECT_SIZE, sizes.object),
                (SITE_RESPONSE_SIZE, sizes.response),
                (SITE_UNCACHEABLE_SIZE, sizes.uncacheable),
                (SITE_SIZE_VARIABILITY, sizes.variability),
                (ORIGIN_CORES, origin.cores.into()),
                (ORIGIN_DISK_CHANNELS, origin.disk_channels.into()),
                (ORIGIN_BANDWIDTH, origin.bandwidth.unwrap_or(f64::INFINITY)),
                (ORIGIN_RAM, origin.ram),
                (ORIGIN_REQUEST_CPU, origin.request_cpu),
                (ORIGIN_DISK_CPU, origin.disk_cpu),
                (ORIGIN_DISK_TIME, origin.disk_time),
            ],
        );
        lifetimes::pack(site, record, packer);
        self.hours.pack_site(index, record, packer);
        let (policy, admit_after) = (cluster.policy as usize as f64, f64::from(stream.admit_after));
        match &site.workload {
            Workload::Zipf { popularity, .. } => {
                let mut law = law::pack(popularity, 1, record + SITE_LAW, packer);
                let fineness = cost::fineness(cluster, site) as f64;
                packer.derived(law + LAW_FINENESS, fineness, [site.ttl.is_some().into(), policy, admit_after]);
                if packer.features[FEATURE_TTL] {
                    law = law::pack(popularity, 1, record + SITE_FILLING_LAW, packer);
                    packer.derived(law + LAW_FINENESS, cost::filling_fineness(cluster, site) as f64, [admit_after]);
                }
                packer.word(record + SITE_FILLING_LAW, law);
            }
            Workload::Measured(measured) => {
                let choices = [cluster.balancing as usize, cluster.start as usize, cluster.estimate as usize, spread];
                let numbers = [index as f64, policy, admit_after, cluster.pops.into(), cluster.object_overhead];
                let inputs = choices.map(|choice| choice as f64).into_iter().chain(numbers);
                packer.derived_choice(record + SITE_CURVES, self.curves.address(index, measured, stream), inputs);
            }
            _ => unreachable!("`check` refuses a workload without a kernel"),
        }
        if packer.features[FEATURE_HOT_OBJECTS] {
            pack_hot_objects(cluster, site, record, packer);
        }
        delays::pack(cluster, index, &stream, record, packer);
        if packer.features[FEATURE_GOALS] {
            goals::pack_site(cluster, site, record, packer);
        }
        let tenants = &self.tenants[index];
        let list = packer.list(record + SITE_TENANT_COUNT, record + SITE_TENANTS, tenants.len(), 1);
        list.zip(tenants).for_each(|(address, &tenant)| packer.word(address, tenant));
    }

    fn pack_assignment(&self, cluster: &Cluster, packer: &mut Packer) {
        let records = packer.list(KIND_COUNT, KINDS, self.kinds.len(), KIND);
        let mut tenants = packer.list(TENANT_COUNT, TENANTS, self.tenants.iter().map(Vec::len).sum(), TENANT);
        let mut first_tenant = 0;
        for (index, (record, nodes)) in records.zip(node_kinds::counts(&self.kinds, cluster.nodes)).enumerate() {
            let roster = &self.kinds[index].roster;
            packer.value(record + KIND_NODES, nodes as f64);
            packer.word(record + KIND_FIRST_TENANT, first_tenant);
            packer.word(record + KIND_TENANTS, roster.len());
            first_tenant += roster.len();
            for (&(site, position), record) in roster.iter().zip(&mut tenants) {
                let size = cluster.sites[site].ram.as_ref().and_then(|partition| partition.size_at(position));
                packer.word(record + TENANT_SITE, site);
                packer.word(record + TENANT_KIND, index);
                packer.value(record + TENANT_PARTITION, size.unwrap_or(0.0));
            }
        }
    }
}

/// The kernels work out the shares of a Zipf site's hottest objects themselves.
fn pack_hot_objects(cluster: &Cluster, site: &Site, record: usize, packer: &mut Packer) {
    let counts = cluster.balancing == Balancing::Hash && cluster.counts_hot_objects(site);
    let inputs = [
        cluster.balancing as usize as f64,
        cluster.start as usize as f64,
        cluster.hot_objects.map_or(-1.0, f64::from),
        cluster.bandwidth.is_some().into(),
        cluster.is_warm(site).into(),
    ];
    packer.derived(record + SITE_COUNTS_HOT_OBJECTS, counts.into(), inputs);
    if let Workload::Measured(_) = site.workload {
        let Concentration { requests, bytes } = Concentration::of(&site.workload);
        let [other_requests, other_bytes] =
            [requests, bytes].map(|shares| (shares.squares - shares.top.powi(2)).max(0.0));
        packer.values(record, [(SITE_TOP_REQUESTS, requests.top), (SITE_OTHER_REQUESTS, other_requests)]);
        packer.values(record, [(SITE_TOP_BYTES, bytes.top), (SITE_OTHER_BYTES, other_bytes)]);
    }
}

impl Packing for ClusterPacking {
    type Model = Cluster;
    type Metrics = ClusterMetrics;

    const CONSTANTS: &[(&str, usize)] = CONSTANTS;
    const SHADERS: &[&str] = shaders![
        "zipf",
        "quadrature",
        "direct",
        "policy",
        "erlang",
        "gamma",
        "roots",
        "quantile",
        "cluster/mod",
        "cluster/records",
        "cluster/outcome",
        "cluster/stream",
        "cluster/fill",
        "cluster/tenant",
        "cluster/zipf_tenant",
        "cluster/fetching",
        "cluster/lfu",
        "cluster/measured",
        "cluster/sheet",
        "cluster/merging",
        "cluster/origin_ram",
        "cluster/hot_objects",
        "cluster/paths",
        "cluster/stations",
        "cluster/hours",
        "cluster/service",
        "cluster/route",
        "cluster/tail",
        "cluster/goals",
    ];

    fn check(&self, cluster: &Cluster, options: Options) -> Result<(), solver_core::Error> {
        cluster.validate_complete()?;
        cluster.validate_predictable()?;
        let is_alike = node_kinds::kinds(cluster) == self.kinds && measured_sites(cluster) == self.measured;
        Check::within("").that(is_alike, "site", "must have the same entries, nodes and curves at every point")?;
        cluster.sites.iter().try_for_each(|site| match &site.workload {
            Workload::Zipf { popularity, .. } => {
                law::check(popularity, options, &Check::within(format!("site.{}", site.name)))
            }
            Workload::Measured(_) => Ok(()),
            _ => Err(Check::within("site").error(&site.name, "has a workload that cannot be swept")),
        })
    }

    fn pack(&self, cluster: &Cluster, packer: &mut Packer) {
        let record = packer.reserve(CLUSTER);
        packer.values(
            record,
            [
                (LOAD, cluster.load),
                (POPS, cluster.pops.into()),
                (RAM, cluster.ram),
                (DISK, cluster.disk),
                (IS_EVEN, (cluster.balancing == Balancing::Even).into()),
                (CORES, cluster.cores.into()),
                (DISK_CHANNELS, cluster.disk_channels.into()),
                (REQUEST_CPU, cluster.request_cpu),
                (DISK_CPU, cluster.disk_cpu),
                (FETCH_CPU, cluster.fetch_cpu),
                (DISK_TIME, cluster.disk_time),
                (BANDWIDTH, cluster.bandwidth.unwrap_or(f64::INFINITY)),
                (BYTE_CPU, cluster.byte_cpu),
                (FETCH_BYTE_CPU, cluster.fetch_byte_cpu),
                (COALESCING, cluster.coalescing.into()),
                (DUPLICATE_FETCHES, cluster.duplicate_fetches.into()),
                (STALE_WHILE_UPDATING, cluster.stale_while_updating.into()),
                (GRACE, cluster.grace),
                (CLOCK_STEP, cluster.clock_step),
                (OBJECT_OVERHEAD, cluster.object_overhead),
            ],
        );
        let partitioning = match cluster.partitioning {
            Partitioning::Dynamic => DYNAMIC,
            Partitioning::Equal => EQUAL,
            Partitioning::Fixed => FIXED,
            _ => unreachable!("a partitioning without a kernel"),
        };
        packer.choice(POLICY, policy_number(cluster.policy.closed_form()));
        packer.choice(PARTITIONING, partitioning);
        packer.choice(IS_PUBLISHED, (cluster.formulas == Formulas::Published).into());
        let records = packer.list(SITE_COUNT, SITES, cluster.sites.len(), SITE);
        records.enumerate().for_each(|(index, record)| self.pack_site(cluster, index, record, packer));
        self.pack_assignment(cluster, packer);
        for (node, record) in packer.list(SHOWN_NODE_COUNT, SHOWN_NODES, self.shown_nodes, SHOWN_NODE).enumerate() {
            let kind = node_kinds::kind_of(&self.kinds, node);
            packer.word(record + SHOWN_NODE_KIND, kind.unwrap_or(0));
            let serves = kind.is_some() && node < cluster.nodes;
            packer.derived(record + SHOWN_NODE_SERVES, serves.into(), [cluster.nodes as f64]);
        }
        if packer.features[FEATURE_GOALS] {
            goals::pack_overall(cluster, packer);
        }
    }

    fn further_metrics(&self) -> Vec<Metric> {
        (0..self.shown_nodes).flat_map(Metric::of_node).collect()
    }

    fn curves(&self) -> Vec<f32> {
        self.curves.take()
    }

    fn cost(&self, cluster: &Cluster, options: Options) -> Cost {
        cost::cost(cluster, &self.kinds, &self.tenants, self.hours.count(), options, self.has_goals)
    }
}

fn measured_sites(cluster: &Cluster) -> Vec<Option<Arc<Measured>>> {
    cluster.sites.iter().map(|site| site.measured().cloned()).collect()
}

/// Only a measured site can have a policy without formulas, and its tables then hold all that the kernels need.
fn policy_number(formulas: Option<ClosedForm>) -> usize {
    match formulas {
        Some(ClosedForm::Lru) => LRU,
        Some(ClosedForm::Lfu) => LFU,
        Some(ClosedForm::Fifo) => FIFO,
        Some(ClosedForm::Random) => RANDOM,
        None => REPLAYED,
    }
}
