//! The sites' origins, which the tier asks: what they have in RAM, how long they take, and when their objects change.

use cacheplan_engines::{Cache, Eviction, Item};
use cacheplan_replay::{Lookup, Response, Stamp, Upstream};
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::internal::route::{Piece, Service};

use super::path::{Path, Trip};
use super::sites::Sites;
use crate::random::Random;

/// One site's.
pub(super) struct Origin {
    /// `None` if it holds everything.
    pub ram: Option<Cache<()>>,
    miss: Vec<Piece>,
    uncacheable: Vec<Piece>,
    /// What idle stations add to the delay of a fetch: for the request, and for each byte.
    service: (f64, f64),
}

pub(super) struct Origins {
    pub each: Vec<Origin>,
    /// If not, a copy is there from the moment of its miss.
    take_time: bool,
    random: Random,
}

impl Origins {
    /// `delays` draws their delays, and `seeds` seeds their RAM.
    pub fn new(cluster: &Cluster, take_time: bool, delays: Random, seeds: &mut Random) -> Self {
        let each = cluster.sites.iter().map(|site| {
            // Only the shapes of the delays are taken from the model: they are part of the scenario.
            let (delays, origin) = (Service::new(cluster, site).delays, cluster.origin_of(site));
            let per_byte = cluster.fetch_byte_cpu + origin.bandwidth.map_or(0.0, f64::recip);
            let is_measured = site.measured_delays().is_some();
            let service = if is_measured { (0.0, 0.0) } else { (cluster.fetch_cpu + origin.request_cpu, per_byte) };
            let ram = origin.ram.is_finite().then(|| Cache::new(origin.ram, Eviction::Lfu, false, seeds.seed()));
            Origin { ram, miss: delays.miss.pieces, uncacheable: delays.uncacheable.pieces, service }
        });
        Self { each: each.collect(), take_time, random: delays }
    }

    /// Draws the delay of one trip to the origin of `site`.
    pub fn delay(&mut self, site: usize, is_cacheable: bool) -> f64 {
        let pieces = if is_cacheable { &self.each[site].miss } else { &self.each[site].uncacheable };
        let mut left = self.random.uniform();
        let is_chosen = |piece: &&Piece| {
            left -= piece.share;
            left < 0.0
        };
        let piece = pieces.iter().find(is_chosen).or(pieces.last());
        piece.map_or(0.0, |piece| piece.from + self.random.uniform() * (piece.to - piece.from))
    }

    pub fn longest_delay(&self, site: usize) -> f64 {
        let Origin { miss, uncacheable, .. } = &self.each[site];
        miss.iter().chain(uncacheable).map(|piece| piece.to).fold(0.0, f64::max)
    }
}

/// The origins, with what they need to answer.
pub(super) struct Answering<'a> {
    pub origins: &'a mut Origins,
    pub sites: &'a mut Sites,
    pub random: &'a mut Random,
}

impl Answering<'_> {
    /// An origin keeps the objects that have been fetched most often.
    #[inline]
    fn path(&mut self, &Lookup { site, object, objects, .. }: &Lookup) -> Path {
        let Some(ram) = &mut self.origins.each[site].ram else { return Path::OriginRam };
        let (fetches, size) =
            (&mut self.sites.objects[object.id as usize].fetches, object.size as f64 * f64::from(objects));
        *fetches = fetches.saturating_add(1);
        // Until it is full, it may as well have held the object from the start.
        let had_room = ram.has_room_for(size as u64) && !ram.has_evicted();
        let is_held = ram.request(Item { id: object.id, size: size as u64, frequency: f64::from(*fetches) });
        if is_held || had_room { Path::OriginRam } else { Path::OriginDisk }
    }
}

impl Upstream for Answering<'_> {
    type Trip = Trip;

    /// The queues run on another clock, so the time of a fetch leaves them out.
    #[inline(always)]
    fn fetch(&mut self, lookup: &Lookup) -> Response<Trip> {
        let (path, Lookup { site, object, time, .. }) = (self.path(lookup), *lookup);
        let delay = self.origins.take_time.then(|| self.origins.delay(site, true));
        let (fixed, per_byte) = self.origins.each[site].service;
        let ready = delay.map_or(time, |delay| time + (delay + fixed + per_byte * object.size as f64));
        let changes = self.sites.next_change(lookup, ready, self.random);
        let stamp = Stamp { fetched: ready, lifetime: lookup.lifetime.unwrap_or(f64::INFINITY), changes };
        Response { trip: (path, delay), ready, stamp }
    }
}
