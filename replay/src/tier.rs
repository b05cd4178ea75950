//! Where the caches answer a request: with a valid copy, an old one, or a fetch.

use std::collections::HashSet;

use cacheplan_engines::{Cache, Item};
use cacheplan_sample::scramble;

use crate::fetches::{Fetch, Fetches};
use crate::history::{Acquaintance, History};
use crate::lookup::{IdealOrigin, Lookup, Miss, Outcome, Response, ServedFrom, Stamp, Upstream};
use crate::rules::{Rules, SiteRules};
use crate::stores::{Admitted, Stores};
use crate::topology::{Tenant, Topology};

/// Something that befalls a tier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// Every cache is emptied.
    Purge,
    /// Those of the [machine](Tenant::machine) with this number are.
    Restart(usize),
    /// That machine is gone. Its objects move to their sites' other nodes, and the rest stay where they are.
    Loss(usize),
}

/// Some nodes that cache side by side.
pub struct Tier {
    /// What they hold.
    pub stores: Stores,
    rules: Rules,
    fetches: Fetches,
    history: Option<History>,
    is_simple: Vec<bool>,
    /// For each site, the requests that its lookups stood for and that no outcome has counted yet.
    uncounted: Vec<f64>,
    /// Objects of simple sites whose lifetimes came late, each with a store in which any copy has its stamp by now.
    stamped: HashSet<(u32, usize)>,
}

impl Tier {
    /// An empty tier. `seed` gives one for each store, which only random eviction uses.
    pub fn new(topology: Topology, rules: Rules, seed: impl FnMut() -> u64) -> Self {
        let stores = Stores::new(topology, &rules, seed);
        let stores_at_once = !stores.counts_uses() && !rules.fetches_take_time;
        let is_simple = rules.sites.iter().zip(&stores.topology.tenants).map(|(site, tenants)| {
            stores_at_once
                && site.ttl.is_none()
                && !site.has_mortal_copies
                && tenants.iter().all(|own| own.disk.is_none())
        });
        let (is_simple, uncounted) = (is_simple.collect(), vec![0.0; rules.sites.len()]);
        Self {
            stores,
            rules,
            fetches: Fetches::default(),
            history: None,
            is_simple,
            uncounted,
            stamped: HashSet::new(),
        }
    }

    /// Its settings.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// Whether a copy for `site` is in one store, at once, and good until it is evicted. Time then has no bearing.
    #[inline(always)]
    pub fn is_simple(&self, site: usize) -> bool {
        self.is_simple[site]
    }

    /// Starts to load what requests will need: object `far` is asked for well after `near`.
    #[inline(always)]
    pub fn prefetch(&self, near: u32, far: u32) {
        if let [only] = &self.stores.caches[..] {
            only.prefetch(near, far);
        }
        self.history.iter().for_each(|history| history.prefetch(far));
    }

    /// From now on, remembers every object that each node is asked for, so as to tell a [first request](Miss::First).
    pub fn keep_history(&mut self) {
        self.history.get_or_insert_with(|| History::new(self.stores.topology.has_one_machine_for_each_object()));
        self.is_simple.fill(false);
    }

    /// Plays the first of two laps, which starts at `time`. In the second, a request may meet itself.
    pub(crate) fn in_first_lap(&mut self, time: f64, play: impl FnOnce(&mut Self)) {
        self.keep_history();
        self.history.iter_mut().for_each(|history| history.first_lap_start = Some(time));
        play(self);
        self.history.iter_mut().for_each(History::start_second_lap);
    }

    /// Lets `event` happen.
    pub fn undergo(&mut self, event: Event) {
        if let Event::Loss(machine) = event {
            self.stores.topology.lose(machine);
        }
        let is_emptied = |machine| [Event::Purge, Event::Restart(machine), Event::Loss(machine)].contains(&event);
        self.stores.empty(is_emptied);
        self.fetches.abandon(is_emptied);
    }

    /// Answers `lookup` at `tenant`, and asks `upstream` if it must.
    #[inline(always)]
    pub fn serve<U: Upstream>(&mut self, tenant: Tenant, lookup: &Lookup, upstream: &mut U) -> Outcome<U::Trip> {
        if self.is_simple[lookup.site] {
            self.serve_simply(tenant, lookup, upstream)
        } else {
            self.serve_in_full(tenant, lookup, upstream)
        }
    }

    /// The same for a site that [is simple](Self::is_simple), as those of most long replays are.
    #[inline(always)]
    pub fn serve_simply<U: Upstream>(&mut self, tenant: Tenant, lookup: &Lookup, upstream: &mut U) -> Outcome<U::Trip> {
        self.serve_by(
            tenant,
            lookup,
            upstream,
            #[inline(always)]
            |ram, item| ram.store_without_copy(item),
        )
    }

    /// The same for an object that has a lifetime, though its site may be simple for those that have none. If that
    /// lifetime `is_late`, the object was served without one before, and such a copy's age counts from its next request.
    pub fn serve_mortal<U: Upstream>(
        &mut self,
        tenant: Tenant,
        lookup: &Lookup,
        is_late: bool,
        upstream: &mut U,
    ) -> Outcome<U::Trip> {
        if is_late && self.is_simple[lookup.site] && self.stamped.insert((lookup.object.id, tenant.ram)) {
            let stamp = IdealOrigin.fetch(lookup).stamp;
            let mut outcome = self.serve_by(tenant, lookup, upstream, |ram, item| ram.store(item, stamp, |_| {}));
            outcome.weight = self.weigh(lookup, outcome.source);
            return outcome;
        }
        self.serve_in_full(tenant, lookup, upstream)
    }

    /// Answers from RAM whatever a copy's age. `store` puts the object there, and says whether it was there already.
    #[inline(always)]
    fn serve_by<U: Upstream>(
        &mut self,
        tenant: Tenant,
        lookup: &Lookup,
        upstream: &mut U,
        store: impl FnOnce(&mut Cache<Stamp>, Item) -> bool,
    ) -> Outcome<U::Trip> {
        let sized = self.stores.sized(tenant.ram, lookup, &self.rules.sites[lookup.site].admission);
        let ram = &mut self.stores.caches[tenant.ram];
        let weight = lookup.requests.into();
        let (is_hit, cause) = match sized {
            Some(item) => (store(ram, item), Miss::Evicted),
            None => (ram.remove(lookup.object.id), Miss::TooLarge),
        };
        if is_hit {
            return Outcome { source: ServedFrom::Ram, trip: None, stamp: None, weight };
        }
        let Response { trip, stamp, .. } = upstream.fetch(lookup);
        Outcome { source: ServedFrom::Upstream(cause), trip: Some(trip), stamp: Some(stamp), weight }
    }

    fn serve_in_full<U: Upstream>(&mut self, tenant: Tenant, lookup: &Lookup, upstream: &mut U) -> Outcome<U::Trip> {
        let (site, id, now) = (lookup.site, lookup.object.id, lookup.time);
        let SiteRules { admission, clock, .. } = self.rules.sites[site];
        if self.rules.fetches_take_time {
            self.end_fetches(clock, now);
        }
        let as_first = self.as_first(tenant, lookup);
        let copy = self.stores.find(tenant, id, |stamp| self.rules.may_serve(site, stamp, now, 0.0));
        let is_only_in_ram = matches!(copy, Some((ServedFrom::Ram, _))) && self.stores.has_ram_in_charge(tenant);
        let admitted = self.stores.admit(tenant, lookup, &admission);
        let (source, stamp, trip) = if let Some((source, stamp)) = copy {
            let stamp = self.with_late_lifetime(lookup, stamp);
            self.store(tenant, admitted.map(|own| Admitted { disk: own.disk && !is_only_in_ram, ..own }), stamp);
            (source, stamp, None)
        } else {
            let cause = match self.stores.find(tenant, id, |_| true) {
                _ if admitted.is_none() => Miss::TooLarge,
                Some(_) => Miss::Expired,
                None => as_first.unwrap_or(Miss::Evicted),
            };
            self.replace(tenant, lookup, admitted.filter(|_| lookup.stores), cause, upstream)
        };
        Outcome { source, trip, stamp: Some(stamp), weight: self.weigh(lookup, source) }
    }

    /// A copy that came with no lifetime would never expire. It takes that of `lookup`, from now.
    #[inline]
    fn with_late_lifetime(&self, lookup: &Lookup, stamp: Stamp) -> Stamp {
        let SiteRules { ttl, heeds_lifetimes, .. } = self.rules.sites[lookup.site];
        let late = lookup
            .lifetime
            .filter(|own| stamp.lifetime.is_infinite() && own.is_finite() && heeds_lifetimes && ttl.is_none());
        late.map_or(stamp, |lifetime| Stamp { fetched: lookup.time, lifetime, ..stamp })
    }

    /// Answers a request that finds no valid copy: with an old one, by another's fetch, or by its own.
    #[inline]
    fn replace<U: Upstream>(
        &mut self,
        tenant: Tenant,
        lookup: &Lookup,
        admitted: Option<Admitted>,
        cause: Miss,
        upstream: &mut U,
    ) -> (ServedFrom, Stamp, Option<U::Trip>) {
        let Rules { grace, stale_while_updating, coalescing, lock_poll, .. } = self.rules;
        let (site, id, now) = (lookup.site, lookup.object.id, lookup.time);
        let awaited = self.fetches.awaited(tenant.machine, id, now);
        let is_updating = stale_while_updating && awaited.is_some();
        let grace_of = |stamp| if is_updating { f64::INFINITY } else { self.rules.grace_of(site, stamp) };
        let is_usable = |stamp| self.rules.may_serve(site, stamp, now, grace_of(stamp));
        let has_grace = is_updating || grace > 0.0 || !self.rules.own_graces.is_empty();
        let old = if has_grace { self.stores.find(tenant, id, is_usable) } else { None };
        if let Some((_, stamp)) = old {
            self.store(tenant, admitted, stamp);
        }
        match (awaited, old) {
            (Some(_), Some((source, stamp))) => return (source, stamp, None),
            (Some((left, stamp)), None) if coalescing => {
                let wait = if lock_poll > 0.0 { (left / lock_poll).ceil() * lock_poll } else { left };
                return (ServedFrom::Delayed(wait), stamp, None);
            }
            _ => {}
        }
        let Response { trip, ready, stamp } = upstream.fetch(lookup);
        let stamp = if cause == Miss::First { self.aged(tenant, lookup, stamp) } else { stamp };
        match admitted.filter(|admitted| ready > now && (admitted.ram || admitted.disk)) {
            Some(admitted) => {
                let fetch = Fetch { tenant, admitted, started: now, ends: ready, stamp };
                self.fetches.begin(self.rules.sites[site].clock, fetch);
            }
            None => self.store(tenant, admitted, stamp),
        }
        let (source, stamp) = old.unwrap_or((ServedFrom::Upstream(cause), stamp));
        (source, stamp, Some(trip))
    }

    /// Notes a request in the history. If it is a first one, that is the cause of its miss.
    #[inline]
    fn as_first(&mut self, tenant: Tenant, &Lookup { site, object, time, .. }: &Lookup) -> Option<Miss> {
        match self.history.as_mut()?.note(tenant.machine, object.id) {
            Acquaintance::Repeat => None,
            Acquaintance::First => Some(Miss::First),
            Acquaintance::Itself => {
                let copy = self.stores.find(tenant, object.id, |_| true);
                self.stores.forget(tenant, object.id);
                let is_fresh =
                    copy.map(|(_, stamp)| self.rules.may_serve(site, stamp, time, self.rules.grace_of(site, stamp)));
                Some(is_fresh.map_or(Miss::First, |is_fresh| Miss::MetItself { is_fresh }))
            }
        }
    }

    /// The copy that a running cache would have had of an object that the first lap fetches for the first time. Its
    /// age is spread over its lifetime, or the copies of a site would all expire at one moment.
    fn aged(&self, tenant: Tenant, lookup: &Lookup, stamp: Stamp) -> Stamp {
        let lifetime = self.rules.lifetime(lookup.site, stamp);
        let in_first_lap = self.history.as_ref().and_then(|history| Some(lookup.time - history.first_lap_start?));
        let Some((lifetime, since_start)) = lifetime.zip(in_first_lap) else { return stamp };
        let age = lifetime * scramble(lookup.object.id.into()) as f64 / u64::MAX as f64;
        let is_from_before = age > since_start && !self.stores.caches[tenant.disk.unwrap_or(tenant.ram)].has_evicted();
        if is_from_before { Stamp { fetched: stamp.fetched - age, ..stamp } } else { stamp }
    }

    /// An object expires no more often for standing in for a hotter one. The further requests that it stands for would
    /// have hit, so the site's next hit counts them.
    #[inline]
    fn weigh(&mut self, lookup: &Lookup, source: ServedFrom) -> f64 {
        let uncounted = &mut self.uncounted[lookup.site];
        *uncounted += f64::from(lookup.requests);
        let weight = match source {
            ServedFrom::Upstream(Miss::First | Miss::MetItself { .. } | Miss::Expired) => lookup.objects.into(),
            ServedFrom::Upstream(_) => lookup.requests.into(),
            _ => uncounted.max(0.0),
        };
        *uncounted -= weight;
        weight
    }

    #[inline]
    fn store(&mut self, tenant: Tenant, admitted: Option<Admitted>, stamp: Stamp) {
        admitted.into_iter().for_each(|admitted| self.stores.store(tenant, admitted, stamp));
    }

    /// Stores the objects whose fetches have ended by `now` on this `clock`.
    pub fn end_fetches(&mut self, clock: usize, now: f64) {
        while let Some(fetch) = self.fetches.next_ended(clock, now) {
            self.stores.store(fetch.tenant, fetch.admitted, fetch.stamp);
        }
    }

    /// Stores the object of `lookup` as if it had had all the requests that its admission needs.
    pub fn preload(&mut self, tenant: Tenant, lookup: &Lookup, stamp: Stamp) {
        let admission = self.rules.sites[lookup.site].admission;
        (1..admission.admit_after).for_each(|_| _ = self.stores.admit(tenant, lookup, &admission));
        let admitted = self.stores.admit(tenant, lookup, &admission);
        self.store(tenant, admitted, stamp);
    }
}
