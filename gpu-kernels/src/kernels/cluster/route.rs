//! The load that requests put on CPUs and disks, and their mean latency through them.

use fearless_simd::Simd;

use super::tenant::Resident;
use crate::kernels::erlang::Station;
use crate::kernels::lanes::Real;
use crate::kernels::point::Point;
use crate::models::cluster::layout::*;

/// The offered load on one machine, in busy cores and busy disk channels.
#[derive(Clone, Copy)]
pub(super) struct Load<S: Simd> {
    pub cpu: Real<S>,
    /// Σ rate × demand² at the CPU, which sets how long a backlog lasts.
    pub cpu_squared: Real<S>,
    pub disk: Real<S>,
}

impl<S: Simd> Load<S> {
    #[inline(always)]
    pub fn none(point: &Point<'_, S>) -> Self {
        let zero = point.constant(0.0);
        Self { cpu: zero, cpu_squared: zero, disk: zero }
    }

    #[inline(always)]
    fn add_cpu_work(&mut self, rate: Real<S>, demand: Real<S>) {
        self.cpu += rate * demand;
        self.cpu_squared += rate * demand * demand;
    }

    /// Adds the load of the site at `record` on one of its nodes.
    #[inline(always)]
    pub fn add_node_load(&mut self, point: &Point<'_, S>, record: usize, resident: &Resident<S>) {
        let nodes = point.value(POPS) * point.value(record + SITE_SPREAD);
        let rate = point.value(record + SITE_RATE) * point.value(LOAD) / nodes;
        let cacheable = rate * point.value(record + SITE_CACHEABLE);
        let fetches = cacheable * resident.misses + rate * point.value(record + SITE_UNCACHEABLE);
        self.add_cpu_work(rate, point.value(REQUEST_CPU));
        self.add_cpu_work(cacheable * resident.disk_hits, point.value(DISK_CPU));
        self.add_cpu_work(fetches, point.value(FETCH_CPU));
        let disk_operations = point.value(DISK).gt(0.0).pick(cacheable * (resident.disk_hits + resident.misses), 0.0);
        self.disk += disk_operations * point.value(DISK_TIME);
    }

    /// The load on the origin of the site at `record`.
    #[inline(always)]
    pub fn at_origin(point: &Point<'_, S>, record: usize, miss_ratio: Real<S>, disk_share: Real<S>) -> Self {
        let rate = point.value(record + SITE_RATE) * point.value(LOAD);
        let misses = rate * point.value(record + SITE_CACHEABLE) * miss_ratio;
        let fetches = misses + rate * point.value(record + SITE_UNCACHEABLE);
        let mut load = Self { disk: misses * disk_share * point.value(record + ORIGIN_DISK_TIME), ..Self::none(point) };
        load.add_cpu_work(fetches, point.value(record + ORIGIN_REQUEST_CPU));
        load.add_cpu_work(misses * disk_share, point.value(record + ORIGIN_DISK_CPU));
        load
    }
}

/// A node or an origin under load.
#[derive(Clone, Copy)]
pub(super) struct Machine<S: Simd> {
    pub cpu: Station<S>,
    pub disk: Station<S>,
    pub load: Load<S>,
}

impl<S: Simd> Machine<S> {
    #[inline(always)]
    pub fn new(cores: Real<S>, disk_channels: Real<S>, load: &Load<S>) -> Self {
        Self { cpu: Station::new(cores, load.cpu), disk: Station::new(disk_channels, load.disk), load: *load }
    }

    #[inline(always)]
    pub fn utilization(&self) -> Real<S> {
        self.cpu.utilization.max(self.disk.utilization)
    }
}

/// The requests of the site at `record` through one kind of node.
pub(super) struct Route<'a, S: Simd> {
    pub point: &'a Point<'a, S>,
    pub record: usize,
    pub resident: &'a Resident<S>,
    pub origin_disk_share: Real<S>,
    pub node: &'a Machine<S>,
    pub origin: &'a Machine<S>,
}

impl<S: Simd> Route<'_, S> {
    /// One of the site's words.
    #[inline(always)]
    pub fn site(&self, field: usize) -> Real<S> {
        self.point.value(self.record + field)
    }

    /// The mean latency of the cacheable requests, and of all.
    #[inline(always)]
    pub fn latencies(&self) -> (Real<S>, Real<S>) {
        let Self { point, resident, node, origin, .. } = self;
        let request = point.value(REQUEST_CPU) * node.cpu.stretch;
        let trip = point.value(FETCH_CPU) * node.cpu.stretch
            + self.site(ORIGIN_REQUEST_CPU) * origin.cpu.stretch
            + self.site(ORIGIN_DELAY);
        let disk_read = point.value(DISK_CPU) * node.cpu.stretch + point.value(DISK_TIME) * node.disk.stretch;
        let origin_read =
            self.site(ORIGIN_DISK_CPU) * origin.cpu.stretch + self.site(ORIGIN_DISK_TIME) * origin.disk.stretch;
        let cacheable =
            request + resident.disk_hits * disk_read + resident.misses * (trip + self.origin_disk_share * origin_read);
        (cacheable, self.site(SITE_CACHEABLE) * cacheable + self.site(SITE_UNCACHEABLE) * (request + trip))
    }
}
