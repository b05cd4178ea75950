//! One run of a cluster: requests in, metrics out.

use cacheplan_engines::{Eviction, Item};
use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics};
use cacheplan_solver_core::internal::route::Sizes;
use foldhash::HashMap;

use super::answers::{Answer, Path};
use super::caches::{Caches, Tenant};
use super::fetches::Fetches;
use super::network::{Errand, Network, Ticket};
use super::preload::preload;
use super::sites::Sites;
use super::size::checked_layout;
use super::totals::Totals;
use crate::batches::Batches;
use crate::random::Random;
use crate::settings::Warmup;
use crate::{Settings, Simulation};

/// An origin's RAM has learnt which objects miss most when it has seen this many fetches for each.
const FETCHES_TO_LEARN: f64 = 10.0;

/// A request as it reaches the cluster.
pub(super) struct Arrival {
    pub site: usize,
    /// The object, and the key that hash balancing goes by; `None` if uncacheable.
    pub object: Option<(Item, u64)>,
    /// The bytes of its answer.
    pub sent: u64,
    /// The time on the clock of the site's TTL and updates.
    pub time: f64,
    /// How many requests it stands for in the queues, which it skips at 0.
    pub weight: f64,
}

pub(super) struct Run<'a> {
    cluster: &'a Cluster,
    eviction: Eviction,
    pub sites: Sites,
    caches: Caches<'a>,
    pub network: Network<'a>,
    pub batches: Batches<Totals>,
    pub is_measuring: bool,
    pub random: Random,
    /// The clock of the drawn sites.
    drawn_time: f64,
    /// The queues have their own, which only the requests that enter them move on.
    queue_time: f64,
    /// The queues are empty long before this, and a longer wait would only cost the clock its digits.
    longest_gap: f64,
    queue_random: Random,
    pub total_rate: f64,
}

impl<'a> Run<'a> {
    pub fn new(cluster: &'a Cluster, logged: &[usize], settings: &Settings) -> Result<Self, Error> {
        cluster.validate_complete()?;
        let eviction = settings.eviction.unwrap_or(cluster.policy.into());
        let layout = checked_layout(cluster, logged, eviction, settings.most_requests())?;

        let mut random = Random::new(settings.seed);
        let (sites, fetches) = (Sites::new(cluster, logged), Fetches::new(cluster, Random::new(!settings.seed)));
        let mut caches = Caches::new(cluster, layout, &sites, eviction, fetches, &mut random);
        preload(cluster, &mut caches, &sites, &mut random);
        let at_node = cluster.request_cpu + cluster.disk_cpu + cluster.fetch_cpu + cluster.disk_time;
        let beyond_node = cluster.sites.iter().enumerate().map(|(index, site)| {
            let origin = cluster.origin_of(site);
            let links: f64 = [cluster.bandwidth, origin.bandwidth].into_iter().flatten().map(f64::recip).sum();
            let for_body = (cluster.byte_cpu + cluster.fetch_byte_cpu + links) * Sizes::of(&site.workload).object;
            origin.request_cpu + origin.disk_cpu + origin.disk_time + caches.fetches.longest_delay(index) + for_body
        });
        let longest_gap = 100.0 * (at_node + beyond_node.fold(0.0, f64::max));
        Ok(Self {
            cluster,
            eviction,
            sites,
            caches,
            network: Network::new(cluster, random.fork()),
            batches: Batches::new(Totals::new(cluster)),
            is_measuring: false,
            drawn_time: 0.0,
            queue_time: 0.0,
            longest_gap,
            queue_random: random.fork(),
            random,
            total_rate: cluster.sites.iter().map(|site| site.rate * cluster.load).sum(),
        })
    }

    pub fn fetches_take_time(&self) -> bool {
        self.caches.fetches.take_time()
    }

    /// Makes up and serves the next request of the drawn sites.
    pub fn draw_request(&mut self, enters_queues: bool) {
        self.draw_weighted(f64::from(u8::from(enters_queues)));
    }

    pub fn draw_weighted(&mut self, weight: f64) {
        self.drawn_time += self.random.gap(self.sites.drawn_rate);
        let (site, id) = self.sites.draw(self.cluster, &mut self.random);
        // Dealing the ranks out in turn is as even as a hash can be.
        let object = id.map(|id| (self.sites.item(id), id.into()));
        self.serve(&Arrival { site, object, sent: self.sites.drawn_size(site), time: self.drawn_time, weight });
    }

    /// Starts to load what requests will need: object `far` is asked for well after `near`.
    #[inline(always)]
    pub fn prefetch(&self, near: u32, far: u32) {
        if let [only] = &self.caches.stores[..] {
            only.prefetch(near, far);
        }
    }

    #[inline(always)]
    pub fn serve(&mut self, arrival: &Arrival) {
        let tenant = self.caches.route(arrival.site, arrival.object.map(|object| object.1), &mut self.random);
        // Each arm ends by itself: a common answer would go through memory, and wait there for the cache's writes.
        match arrival.object {
            Some((item, _)) if self.caches.is_simple[arrival.site] => {
                let path = self.caches.request_simply(tenant, item, &mut self.sites);
                self.follow_up(arrival, tenant, Answer::by(path), item.size);
            }
            Some((item, _)) => {
                let answer = self.caches.request(tenant, item, arrival.time, &mut self.sites, &mut self.random);
                self.follow_up(arrival, tenant, answer, item.size);
            }
            None => self.follow_up(arrival, tenant, Answer::by(Path::Uncacheable), arrival.sent),
        }
    }

    /// Counts a request for an object of `size` bytes, and times it if it has a weight.
    #[inline(always)]
    fn follow_up(&mut self, arrival: &Arrival, tenant: Tenant, answer: Answer, size: u64) {
        let Arrival { site, sent, weight, .. } = *arrival;
        if self.is_measuring {
            self.batches.next().count_answer(tenant, &answer, size, sent);
        }
        if weight > 0.0 {
            let measured = self.is_measuring.then(|| (self.batches.requests() - 1, weight));
            let ticket = Ticket { site, machine: tenant.machine, path: answer.path, is_refresh: false, measured };
            self.enter_queues(
                ticket,
                answer.refresh,
                answer.delay,
                Errand { sent: sent as f64, fetched: size as f64, delay: 0.0 },
            );
        }
    }

    /// `refresh` and `delay` are those of the [`Answer`].
    fn enter_queues(&mut self, ticket: Ticket, refresh: Option<Path>, delay: Option<f64>, errand: Errand) {
        let gap = self.queue_random.gap(self.total_rate);
        self.queue_time += gap.min(self.longest_gap);
        self.network
            .run_until(self.queue_time, &mut |ticket, latency| count_latency(&mut self.batches, ticket, latency));
        let refresh = refresh.map(|path| Ticket { path, is_refresh: true, ..ticket });
        for ticket in [Some(ticket), refresh].into_iter().flatten() {
            let delay = match (ticket.path, delay) {
                (Path::Ram | Path::Disk, _) => 0.0,
                (_, Some(known)) => known,
                (path, None) => self.caches.fetches.delay(ticket.site, path != Path::Uncacheable),
            };
            let mut finished = |ticket, latency| count_latency(&mut self.batches, ticket, latency);
            let work = self.network.admit(ticket, Errand { delay, ..errand }, self.queue_time, &mut finished);
            if let Some((position, weight)) = ticket.measured {
                self.batches.of_request(position).count_work(&ticket, weight, gap, work);
            }
        }
    }

    /// Whether all that the preload only approximates has had time to settle.
    pub fn is_settled(&self) -> bool {
        let is_preload_exact = matches!(self.eviction, Eviction::Lru | Eviction::Lfu) && !self.caches.counts_uses();
        let caches_have_mixed =
            is_preload_exact || self.caches.stores.iter().all(|cache| !cache.has_evicted() || cache.has_turned_over());
        let ttls_have_passed = self.cluster.sites.iter().all(|site| site.ttl.is_none_or(|ttl| self.drawn_time > ttl));
        let is_learning = |site: u32| {
            self.caches.origins[site as usize].as_ref().is_some_and(|ram| ram.has_evicted() && ram.room() > 0)
        };
        let learning = self.sites.objects.iter().filter(|object| is_learning(object.site));
        caches_have_mixed
            && ttls_have_passed
            && learning.map(|object| f64::from(object.fetches) - FETCHES_TO_LEARN).sum::<f64>() >= 0.0
    }

    pub fn finish(mut self, warmup: Warmup) -> Simulation<ClusterMetrics> {
        self.network.run_until(f64::INFINITY, &mut |ticket, latency| count_latency(&mut self.batches, ticket, latency));
        [false, true].into_iter().for_each(|is_drawn| self.caches.end_fetches(is_drawn, f64::INFINITY, &self.sites));
        let ram_used = self.ram_used();
        let mut simulation = self.batches.finish(warmup, |totals| totals.metrics(self.cluster, &ram_used));
        simulation.byte_hit_ratio = Some(simulation.metrics.byte_hit_ratio);
        simulation
    }

    /// Each site's bytes at the end of the run, on each of its nodes in the first point of presence.
    fn ram_used(&self) -> Vec<Vec<f64>> {
        let mut by_cache: HashMap<usize, HashMap<usize, f64>> = HashMap::default();
        let mut bytes_of = |site: usize, cache: usize| {
            let by_site = by_cache.entry(cache).or_insert_with(|| {
                let mut by_site = HashMap::default();
                for (id, size) in self.caches.stores[cache].contents() {
                    *by_site.entry(self.sites.objects[id as usize].site as usize).or_default() += size as f64;
                }
                by_site
            });
            by_site.get(&site).copied().unwrap_or(0.0)
        };
        let first_pop =
            self.caches.tenants.iter().map(|tenants| &tenants[..tenants.len() / self.cluster.pops as usize]);
        first_pop
            .enumerate()
            .map(|(site, tenants)| tenants.iter().map(|tenant| bytes_of(site, tenant.ram)).collect())
            .collect()
    }
}

fn count_latency(batches: &mut Batches<Totals>, ticket: Ticket, latency: f64) {
    if let Some((position, weight)) = ticket.measured {
        batches.of_request(position).count_latency(&ticket, weight, latency);
    }
}
