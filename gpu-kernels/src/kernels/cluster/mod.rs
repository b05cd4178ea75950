//! The cluster model: fill the caches, load the stations, add up the latencies.

mod fill;
mod lfu;
mod measured;
mod origin_ram;
mod route;
mod tail;
mod tenant;

use fearless_simd::Simd;
use fill::Fill;
use route::{Load, Machine, Route};
use tail::Mixture;
use tenant::{Resident, Tenants};

use super::Kernel;
use super::lanes::{Mask, Real, vectorized};
use super::math::ratio;
use super::point::{Point, Row};
use crate::models::cluster::layout::*;

/// Misses below this share are swayed by the rounding of a cache that nearly holds everything.
const FEW_MISSES: f32 = 5e-3;

pub(crate) struct ClusterKernel<S: Simd> {
    tenants: Tenants<S>,
    /// One for each placement.
    residents: Vec<Resident<S>>,
    /// One for each kind of node.
    nodes: Vec<Machine<S>>,
    mixture: Mixture<S>,
}

#[inline(always)]
fn site_record<S: Simd>(point: &Point<'_, S>, site: usize) -> usize {
    point.word(SITES) + SITE * site
}

#[inline(always)]
fn placement_record<S: Simd>(point: &Point<'_, S>, placement: usize) -> usize {
    point.word(PLACEMENTS) + PLACEMENT * placement
}

#[inline(always)]
fn site_of<S: Simd>(point: &Point<'_, S>, placement: usize) -> usize {
    point.word(placement_record(point, placement) + PLACEMENT_SITE)
}

/// A placement of a site, with its kind of node and its share of the site's traffic.
#[inline(always)]
fn home<S: Simd>(point: &Point<'_, S>, record: usize, index: usize) -> (usize, usize, Real<S>) {
    let placement = point.word(point.word(record + SITE_HOMES) + index);
    let kind = point.word(placement_record(point, placement) + PLACEMENT_KIND);
    (placement, kind, point.value(point.word(KINDS) + KIND * kind + KIND_NODES) / point.value(record + SITE_SPREAD))
}

/// The figures of one site, or their weighted sums.
struct Figures<S: Simd> {
    mean_latency: Real<S>,
    cacheable_latency: Real<S>,
    hit_ratio: Real<S>,
    miss_ratio: Real<S>,
    stale_ratio: Real<S>,
    origin_rate: Real<S>,
    utilization: Real<S>,
}

impl<S: Simd> Figures<S> {
    #[inline(always)]
    fn new(zero: Real<S>) -> Self {
        let [mean_latency, cacheable_latency, hit_ratio, miss_ratio, stale_ratio, origin_rate, utilization] = [zero; 7];
        Self { mean_latency, cacheable_latency, hit_ratio, miss_ratio, stale_ratio, origin_rate, utilization }
    }

    #[inline(always)]
    fn add(&mut self, traffic: Real<S>, cacheable: Real<S>, site: &Self) {
        self.mean_latency += traffic * site.mean_latency;
        self.cacheable_latency += cacheable * site.cacheable_latency;
        self.hit_ratio += cacheable * site.hit_ratio;
        self.miss_ratio += cacheable * site.miss_ratio;
        self.stale_ratio += cacheable * site.stale_ratio;
        self.origin_rate += site.origin_rate;
        self.utilization = self.utilization.max(site.utilization);
    }
}

impl<S: Simd> Kernel<S> for ClusterKernel<S> {
    fn evaluate(&mut self, point: &Point<'_, S>, row: &mut Row<S>) {
        vectorized!(point.simd, {
            self.tenants.prepare(point);
            self.residents.clear();
            self.nodes.clear();
            self.mixture.clear();
            let mut whole = Figures::new(point.constant(0.0));
            for kind in 0..point.word(KIND_COUNT) {
                whole.utilization = whole.utilization.max(self.solve_node(point, kind));
            }
            self.add_sites(point, &mut whole);

            row.limit_by(whole.utilization);
            row.put_bounded(whole.mean_latency);
            if point.options.percentiles {
                self.mixture.put_percentiles(point, row);
            }
            row.put_bounded(whole.cacheable_latency);
            row.put(whole.hit_ratio.min(1.0));
            row.put(whole.stale_ratio);
            row.put(whole.origin_rate);
            row.put(whole.utilization);
            row.put_saturated();
            row.unsure |= self.tenants.unsure | (self.tenants.nearly_full & whole.miss_ratio.lt(FEW_MISSES));
        })
    }
}

impl<S: Simd> ClusterKernel<S> {
    pub fn new(point: &Point<'_, S>) -> Self {
        Self { tenants: Tenants::new(point), residents: Vec::new(), nodes: Vec::new(), mixture: Mixture::new() }
    }

    /// Solves one kind of node, and gives its highest utilisation.
    fn solve_node(&mut self, point: &Point<'_, S>, kind: usize) -> Real<S> {
        vectorized!(point.simd, {
            let record = point.word(KINDS) + KIND * kind;
            let first = point.word(record + KIND_FIRST_PLACEMENT);
            let placements = first..first + point.word(record + KIND_PLACEMENTS);
            // A kind may have no nodes at some points. No room makes it cheap there.
            let exists = point.value(record + KIND_NODES).gt(0.0);
            let (ram, partitioning) = (exists.pick(point.value(RAM), 0.0), point.choice(PARTITIONING));
            let disk = Fill::new(point, &mut self.tenants, placements.clone(), exists.pick(point.value(DISK), 0.0));
            let shared =
                (partitioning == DYNAMIC).then(|| Fill::new(point, &mut self.tenants, placements.clone(), ram));

            let mut load = Load::none(point);
            for placement in placements.clone() {
                let room = match partitioning {
                    FIXED => exists.pick(point.value(placement_record(point, placement) + PLACEMENT_PARTITION), 0.0),
                    _ => ram / placements.len() as f32,
                };
                let ram = shared.unwrap_or_else(|| Fill::new(point, &mut self.tenants, placement..placement + 1, room));
                let site = site_of(point, placement);
                let resident = self.tenants.resident(point, site, &ram, &disk);
                load.add_node_load(point, site_record(point, site), &resident);
                self.residents.push(resident);
            }
            let node = Machine::new(point.value(CORES), point.value(DISK_CHANNELS), &load);
            self.nodes.push(node);
            exists.pick(node.utilization(), 0.0)
        })
    }

    #[inline(always)]
    fn add_sites(&mut self, point: &Point<'_, S>, whole: &mut Figures<S>) {
        let sites = point.word(SITE_COUNT);
        let [mut all_traffic, mut all_cacheable] = [point.constant(0.0); 2];
        for site in 0..sites {
            let record = site_record(point, site);
            all_traffic += point.value(record + SITE_RATE);
            all_cacheable += point.value(record + SITE_RATE) * point.value(record + SITE_CACHEABLE);
        }
        for site in 0..sites {
            let record = site_record(point, site);
            let rate = point.value(record + SITE_RATE);
            let traffic = weight(rate, all_traffic, sites);
            let figures = self.solve_site(point, site, traffic);
            whole.add(traffic, weight(rate * point.value(record + SITE_CACHEABLE), all_cacheable, sites), &figures);
        }
    }

    /// The figures of a site that has the share `traffic` of all requests.
    #[inline(always)]
    fn solve_site(&mut self, point: &Point<'_, S>, site: usize, traffic: Real<S>) -> Figures<S> {
        let record = site_record(point, site);
        let homes = 0..point.word(record + SITE_HOME_COUNT);
        let mut figures = Figures::new(point.constant(0.0));
        for index in homes.clone() {
            let (placement, _, share) = home(point, record, index);
            let resident = &self.residents[placement];
            figures.hit_ratio += share * (resident.ram_hits + resident.disk_hits);
            figures.miss_ratio += share * resident.misses;
            figures.stale_ratio += share * resident.stale;
        }
        let origin_disk_share = self.tenants.origin_disk_share(point, site, &self.residents, figures.miss_ratio);
        let load = Load::at_origin(point, record, figures.miss_ratio, origin_disk_share);
        let origin =
            Machine::new(point.value(record + ORIGIN_CORES), point.value(record + ORIGIN_DISK_CHANNELS), &load);
        for index in homes {
            let (placement, kind, share) = home(point, record, index);
            let (resident, node) = (&self.residents[placement], &self.nodes[kind]);
            let route = Route { point, record, resident, origin_disk_share, node, origin: &origin };
            let (cacheable_latency, mean_latency) = route.latencies();
            figures.cacheable_latency += share * cacheable_latency;
            figures.mean_latency += share * mean_latency;
            if point.options.percentiles {
                self.mixture.add(traffic * share, &route);
            }
        }
        let fetched =
            point.value(record + SITE_CACHEABLE).mul_add(figures.miss_ratio, point.value(record + SITE_UNCACHEABLE));
        figures.origin_rate = point.value(record + SITE_RATE) * point.value(LOAD) * fetched;
        figures.utilization = origin.utilization();
        figures
    }
}

/// A site's share of `total`; equal shares if there is none.
#[inline(always)]
fn weight<S: Simd>(amount: Real<S>, total: Real<S>, sites: usize) -> Real<S> {
    let has_any: Mask<S> = total.gt(0.0);
    has_any.pick(ratio(amount, total), 1.0 / sites as f32)
}
