//! Where the caches answer a request: with a valid copy, an old one, or a fetch.

use cacheplan_engines::Item;
use cacheplan_solver_core::cluster::Cluster;

use super::caches::{Caches, Stamp, Tenant, Tiers};
use super::fetches::Fetch;
use super::sites::Sites;
use crate::random::Random;

/// Where a request is answered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Path {
    Ram,
    Disk,
    OriginRam,
    OriginDisk,
    Uncacheable,
    /// By the fetch of an earlier request, for which it waits.
    Delayed,
}

impl Path {
    pub const ALL: [Self; 6] =
        [Self::Ram, Self::Disk, Self::OriginRam, Self::OriginDisk, Self::Uncacheable, Self::Delayed];

    #[inline]
    pub fn is_cacheable(self) -> bool {
        self != Self::Uncacheable
    }

    #[inline]
    pub fn reaches_origin(self) -> bool {
        matches!(self, Self::OriginRam | Self::OriginDisk | Self::Uncacheable)
    }
}

/// A copy, and the tier that has it.
#[derive(Clone, Copy)]
struct Held {
    path: Path,
    stamp: Stamp,
}

/// What becomes of one request.
#[derive(Clone, Copy)]
pub(super) struct Answer {
    pub path: Path,
    /// Whether the copy had changed at the origin.
    pub is_stale: bool,
    /// The path of a fetch that it starts, but does not wait for.
    pub refresh: Option<Path>,
    /// The wait of a delayed hit, or else the origin's delay if that has been drawn already.
    pub delay: Option<f64>,
}

impl Answer {
    #[inline]
    pub fn by(path: Path) -> Self {
        Self { path, is_stale: false, refresh: None, delay: None }
    }

    #[inline]
    fn with(copy: Held, now: f64) -> Self {
        Self { is_stale: now >= copy.stamp.changes, ..Self::by(copy.path) }
    }
}

impl Caches<'_> {
    /// Answers a cacheable request of a site that [is simple](Self::is_simple), as most long replays are.
    #[inline(always)]
    pub fn request_simply(&mut self, tenant: Tenant, object: Item, sites: &mut Sites) -> Path {
        let (item, is_allowed) = (self.as_stored(object), self.allows(tenant.site, object));
        let ram = &mut self.stores[tenant.ram];
        let is_hit = if is_allowed { ram.store_without_copy(item) } else { ram.remove(item.id) };
        if is_hit { Path::Ram } else { self.fetch(tenant.site, object, sites) }
    }

    /// Answers a cacheable request for `object` at `now`.
    pub fn request(
        &mut self,
        tenant: Tenant,
        object: Item,
        now: f64,
        sites: &mut Sites,
        random: &mut Random,
    ) -> Answer {
        if self.fetches.take_time() {
            self.end_fetches(sites.drawn[tenant.site].is_some(), now, sites);
        }
        let is_fresh = |copy: &Held| self.may_serve(tenant.site, copy.stamp, now, 0.0);
        let copy = self.find(tenant, object.id, is_fresh);
        let is_only_in_ram =
            self.is_blind_to_hits && copy.is_some_and(|copy| copy.path == Path::Ram) && self.outlasts_disk(tenant);
        let (item, tiers) = self.admit(tenant, object);
        let Some(copy) = copy else { return self.replace(tenant, object, (item, tiers), now, sites, random) };
        self.store(tenant, item, Tiers { disk: tiers.disk && !is_only_in_ram, ..tiers }, copy.stamp, sites);
        Answer::with(copy, now)
    }

    /// Stores the objects whose fetches have ended by `now`, on the clock of the drawn sites or of the log.
    pub fn end_fetches(&mut self, is_drawn: bool, now: f64, sites: &Sites) {
        while let Some(fetch) = self.fetches.next_ended(is_drawn, now) {
            self.store(fetch.tenant, fetch.item, fetch.tiers, fetch.stamp, sites);
        }
    }

    /// The copy of object `id` in the quickest tier that has one which `suits`.
    #[inline]
    fn find(&self, tenant: Tenant, id: u32, suits: impl Fn(&Held) -> bool) -> Option<Held> {
        let held = |path, store: usize| self.stores[store].peek(id).map(|stamp| Held { path, stamp }).filter(&suits);
        held(Path::Ram, tenant.ram).or_else(|| held(Path::Disk, tenant.disk?))
    }

    /// Whether a copy is valid at `now`, if its TTL is stretched by `grace`.
    #[inline]
    fn may_serve(&self, site: usize, stamp: Stamp, now: f64, grace: f64) -> bool {
        let Some(ttl) = self.cluster.sites[site].ttl else { return now < stamp.changes };
        let step = self.cluster.clock_step;
        let until_next_step = if step > 0.0 { step - stamp.fetched.rem_euclid(step) } else { 0.0 };
        // A log's times may step back a little.
        (now - stamp.fetched).abs() < ttl + until_next_step + grace
    }

    /// Answers a request that finds no valid copy: with an old one, by another's fetch, or by its own.
    #[inline]
    fn replace(
        &mut self,
        tenant: Tenant,
        object: Item,
        (item, tiers): (Item, Tiers),
        now: f64,
        sites: &mut Sites,
        random: &mut Random,
    ) -> Answer {
        let Cluster { grace, stale_while_updating, coalescing, lock_poll, .. } = *self.cluster;
        let (site, time_left) = (tenant.site, self.fetches.time_left(tenant.machine, object.id, now));
        let grace = if stale_while_updating && time_left.is_some() { f64::INFINITY } else { grace };
        let is_usable = |copy: &Held| self.may_serve(site, copy.stamp, now, grace);
        let old = if grace > 0.0 { self.find(tenant, object.id, is_usable) } else { None };
        if let Some(old) = old {
            self.store(tenant, item, tiers, old.stamp, sites);
        }
        match (time_left, old) {
            (Some(_), Some(old)) => return Answer::with(old, now),
            (Some(left), None) if coalescing => {
                let wait = if lock_poll > 0.0 { (left / lock_poll).ceil() * lock_poll } else { left };
                return Answer { delay: Some(wait), ..Answer::by(Path::Delayed) };
            }
            _ => {}
        }

        let path = self.fetch(site, object, sites);
        let delay = self.fetches.take_time().then(|| self.fetches.delay(site, true));
        let fetched = delay.map_or(now, |delay| now + self.fetches.duration(site, delay, object.size));
        let stamp = Stamp { fetched, changes: sites.next_change(site, object.id, fetched, random) };
        if fetched > now && (tiers.ram || tiers.disk) {
            self.fetches.begin(sites.drawn[site].is_some(), Fetch { tenant, item, tiers, started: now, stamp });
        } else {
            self.store(tenant, item, tiers, stamp, sites);
        }
        match old {
            Some(old) => Answer { refresh: Some(path), delay, ..Answer::with(old, now) },
            None => Answer { delay, ..Answer::by(path) },
        }
    }

    /// The origin keeps the objects that have been fetched most often.
    #[inline]
    fn fetch(&mut self, site: usize, object: Item, sites: &mut Sites) -> Path {
        let Some(ram) = &mut self.origins[site] else { return Path::OriginRam };
        let fetches = &mut sites.objects[object.id as usize].fetches;
        *fetches = fetches.saturating_add(1);
        // Until it is full, it may as well have held the object from the start.
        let had_room = ram.has_room_for(object.size) && !ram.has_evicted();
        let is_held = ram.request(Item { frequency: f64::from(*fetches), ..object });
        if is_held || had_room { Path::OriginRam } else { Path::OriginDisk }
    }
}
