//! One run of a cluster: requests in, metrics out.

use cacheplan_engines::{Eviction, Item};
use cacheplan_replay::{Lookup, Rules, Tenant, Tier};
use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics};
use cacheplan_solver_core::internal::route::Sizes;
use foldhash::HashMap;

use super::lifetimes::Shown;
use super::network::{Errand, Network, Ticket};
use super::origins::{Answering, Origins};
use super::path::{Answer, Path};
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
    /// What a log has shown of the object's lifetime.
    pub lifetime: Shown,
    /// The bytes of its answer.
    pub sent: u64,
    /// The time on the clock of the site's TTL and updates.
    pub time: f64,
    /// How many objects its object stands for, and how many requests it does.
    pub stands_for: [f32; 2],
    /// One arrival in so many enters the queues, and stands for them all. It is 0 for the others.
    pub stride: f64,
}

pub(super) struct Run<'a> {
    cluster: &'a Cluster,
    pub sites: Sites,
    pub tier: Tier,
    origins: Origins,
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
    /// The answers that were to enter the queues, their weights, and the part of a request that is due there.
    timed: (f64, f64, f64),
}

impl<'a> Run<'a> {
    pub fn new(cluster: &'a Cluster, logged: &[usize], settings: &Settings) -> Result<Self, Error> {
        cluster.validate_complete()?;
        let eviction = settings.eviction.unwrap_or(cluster.policy.into());
        let topology = checked_layout(cluster, logged, eviction, settings.most_requests())?;

        let mut random = Random::new(settings.seed);
        let (sites, mut rules) = (Sites::new(cluster, logged), Rules { eviction, ..Rules::of(cluster) });
        for (index, site) in rules.sites.iter_mut().enumerate() {
            (site.has_mortal_copies, site.clock) = (!sites.never_changes(index), sites.drawn[index].is_some().into());
        }
        let mut tier = Tier::new(topology, rules, || random.seed());
        let origins = Origins::new(cluster, tier.rules().fetches_take_time, Random::new(!settings.seed), &mut random);
        preload(cluster, &mut tier, &sites, &mut random);
        let at_node = cluster.request_cpu + cluster.disk_cpu + cluster.fetch_cpu + cluster.most(|node| node.disk_time);
        let node_link = cluster.most(|node| node.bandwidth.map_or(0.0, f64::recip));
        let beyond_node = cluster.sites.iter().enumerate().map(|(index, site)| {
            let origin = cluster.origin_of(site);
            let links = node_link + origin.bandwidth.map_or(0.0, f64::recip);
            let for_body = (cluster.byte_cpu + cluster.fetch_byte_cpu + links) * Sizes::of(&site.workload).object;
            origin.request_cpu + origin.disk_cpu + origin.disk_time + origins.longest_delay(index) + for_body
        });
        let longest_gap = 100.0 * (at_node + beyond_node.fold(0.0, f64::max));
        Ok(Self {
            cluster,
            sites,
            tier,
            origins,
            network: Network::new(cluster, random.fork()),
            batches: Batches::new(Totals::new(cluster)),
            is_measuring: false,
            drawn_time: 0.0,
            queue_time: 0.0,
            longest_gap,
            queue_random: random.fork(),
            random,
            total_rate: cluster.sites.iter().map(|site| site.rate * cluster.load).sum(),
            timed: (0.0, 0.0, 0.0),
        })
    }

    pub fn fetches_take_time(&self) -> bool {
        self.tier.rules().fetches_take_time
    }

    /// Makes up and serves the next request of the drawn sites.
    pub fn draw_request(&mut self, enters_queues: bool) {
        self.draw_at_stride(f64::from(u8::from(enters_queues)));
    }

    pub fn draw_at_stride(&mut self, stride: f64) {
        self.drawn_time += self.random.gap(self.sites.drawn_rate);
        let (site, id) = self.sites.draw(self.cluster, &mut self.random);
        // Dealing the ranks out in turn is as even as a hash can be.
        let object = id.map(|id| (self.sites.item(id), id.into()));
        let (sent, time) = (self.sites.drawn_size(site), self.drawn_time);
        self.serve(&Arrival { site, object, lifetime: Shown::default(), sent, time, stands_for: [1.0; 2], stride });
    }

    #[inline(always)]
    pub fn serve(&mut self, arrival: &Arrival) {
        let Arrival { site, object, time, stands_for: [objects, requests], .. } = *arrival;
        let tenant =
            self.tier.stores.topology.route(site, object.map(|object| object.1), |count| self.random.below(count));
        let Some((object, _)) = object else {
            return self.follow_up(arrival, tenant, Answer::uncacheable(requests.into()), arrival.sent);
        };
        let pace = if tenant.pace != 1.0 && self.sites.drawn[site].is_some() { tenant.pace.into() } else { 1.0 };
        let object = Item { frequency: object.frequency * pace, ..object };
        let lookup = Lookup { objects, requests, ..Lookup::new(site, object, time) };
        let mut origins = Answering { origins: &mut self.origins, sites: &mut self.sites, random: &mut self.random };
        // Each arm ends by itself: a common answer would go through memory, and wait there for the cache's writes.
        if let lifetime @ Some(_) = arrival.lifetime.longest.seconds() {
            let lookup = Lookup { lifetime, ..lookup };
            let outcome = self.tier.serve_mortal(tenant, &lookup, arrival.lifetime.is_late, &mut origins);
            return self.follow_up(arrival, tenant, Answer::of(outcome, time), object.size);
        }
        if self.tier.is_simple(site) {
            let outcome = self.tier.serve_simply(tenant, &lookup, &mut origins);
            return self.follow_up(arrival, tenant, Answer::of(outcome, time), object.size);
        }
        let outcome = self.tier.serve(tenant, &lookup, &mut origins);
        self.follow_up(arrival, tenant, Answer::of(outcome, time), object.size);
    }

    /// Counts a request for an object of `size` bytes, and times it if it has a stride.
    #[inline(always)]
    fn follow_up(&mut self, arrival: &Arrival, tenant: Tenant, answer: Answer, size: u64) {
        let Arrival { site, sent, stride, .. } = *arrival;
        if self.is_measuring {
            self.batches.next().count_answer(tenant, &answer, size, sent);
        }
        if stride > 0.0 {
            let measured = self.is_measuring.then(|| (self.batches.requests() - 1, stride));
            let ticket = Ticket { site, machine: tenant.machine, path: answer.path, is_refresh: false, measured };
            let errand = Errand { sent: sent as f64, fetched: size as f64, delay: 0.0 };
            (0..self.entries(answer.weight))
                .for_each(|_| self.enter_queues(ticket, answer.refresh, answer.delay, errand));
        }
    }

    /// How often an answer of this `weight` enters the queues, so that they get the true mix: once if all weigh alike.
    fn entries(&mut self, weight: f64) -> u64 {
        let (answers, weights, due) = &mut self.timed;
        (*answers, *weights) = (*answers + 1.0, *weights + weight);
        *due += if weight > 0.0 { weight * *answers / *weights } else { 0.0 };
        let entries = *due as u64;
        *due -= entries as f64;
        entries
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
                (path, None) => self.origins.delay(ticket.site, path != Path::Uncacheable),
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
        let is_preload_exact =
            matches!(self.tier.rules().eviction, Eviction::Lru | Eviction::Lfu) && !self.tier.stores.counts_uses();
        let caches_have_mixed = is_preload_exact
            || self.tier.stores.caches.iter().all(|cache| !cache.has_evicted() || cache.has_turned_over());
        let ttls_have_passed = self.cluster.sites.iter().all(|site| site.ttl.is_none_or(|ttl| self.drawn_time > ttl));
        let is_learning = |site: u32| {
            self.origins.each[site as usize].ram.as_ref().is_some_and(|ram| ram.has_evicted() && ram.room() > 0)
        };
        let learning = self.sites.objects.iter().filter(|object| is_learning(object.site));
        caches_have_mixed
            && ttls_have_passed
            && learning.map(|object| f64::from(object.fetches) - FETCHES_TO_LEARN).sum::<f64>() >= 0.0
    }

    pub fn finish(mut self, warmup: Warmup) -> Simulation<ClusterMetrics> {
        self.network.run_until(f64::INFINITY, &mut |ticket, latency| count_latency(&mut self.batches, ticket, latency));
        (0..2).for_each(|clock| self.tier.end_fetches(clock, f64::INFINITY));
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
                for (id, size) in self.tier.stores.caches[cache].contents() {
                    *by_site.entry(self.sites.objects[id as usize].site as usize).or_default() += size as f64;
                }
                by_site
            });
            by_site.get(&site).copied().unwrap_or(0.0)
        };
        let first_pop = self
            .tier
            .stores
            .topology
            .tenants
            .iter()
            .map(|tenants| &tenants[..tenants.len() / self.cluster.pops as usize]);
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
