//! The origin, the proxies' copies, and the messages between them.

use cacheplan_engines::{Cache, Eviction, Item, require_memory};
use cacheplan_solver_core::Error;
use cacheplan_solver_core::consistency::{Consistency, Protocol};
use cacheplan_solver_core::internal::Check;

use super::Totals;
use super::estimator::Estimator;
use crate::random::{Catalog, Lottery, Random, total_weight, zipf_weight};

/// With more changes than this for each read, a run would be all updates.
const MOST_UPDATES_PER_READ: f64 = 1000.0;
/// The changes of each object that the estimator knows of at the start.
const PAST_UPDATES: usize = 10;
/// Each copy's own past is followed over about this many of its contacts with the origin.
const PAST_CONTACTS: f64 = 6.0;

/// One object at one proxy.
#[derive(Clone, Copy, Default)]
struct Replica {
    /// Until when reads are answered without asking the origin.
    trusted_until: f64,
    /// Up to when its stale and tracked time has been counted.
    accounted_until: f64,
    reads: f32,
    is_outdated: bool,
    /// Whether the origin tells it of a change while it is trusted.
    is_tracked: bool,
}

impl Replica {
    fn account(&mut self, now: f64, totals: &mut Totals) {
        let trusted = (self.trusted_until.min(now) - self.accounted_until).max(0.0);
        totals.stale_seconds += if self.is_outdated { trusted } else { 0.0 };
        totals.tracked_seconds += if self.is_tracked { trusted } else { 0.0 };
        self.accounted_until = now;
    }

    /// Ends the origin's promise with a notice, if it still stands.
    fn revoke(&mut self, now: f64, totals: &mut Totals) {
        self.account(now, totals);
        if self.is_tracked && now < self.trusted_until {
            totals.control_messages += 1.0;
            self.trusted_until = now;
        }
    }
}

#[derive(Clone)]
struct History {
    last_change: f64,
    estimator: Estimator,
}

pub(super) struct System<'a> {
    model: &'a Consistency,
    catalog: Catalog,
    /// The objects of each update class, and a lottery between the classes by their changes per second.
    classes: Vec<std::ops::Range<usize>>,
    class_lottery: Lottery,
    update_rate: f64,
    histories: Vec<History>,
    /// By object, then by proxy.
    replicas: Vec<Replica>,
    /// For each proxy under `Split`, the objects that it takes leases on.
    leased: Vec<Cache<()>>,
    random: Random,
    now: f64,
    next_update: f64,
}

impl<'a> System<'a> {
    pub fn new(model: &'a Consistency, seed: u64) -> Result<Self, Error> {
        let (mut classes, mut rates, mut first) = (Vec::new(), Vec::new(), 0);
        for (end, rate) in model.popularity.classes() {
            rates.push((end as usize - first) as f64 * rate);
            classes.push(std::mem::replace(&mut first, end as usize)..end as usize);
        }
        let update_rate: f64 = rates.iter().sum();
        let problem = format!("make more than the simulator's limit of {MOST_UPDATES_PER_READ} changes for each read");
        Check::within("consistency").that(update_rate <= MOST_UPDATES_PER_READ * model.rate, "updates", problem)?;

        let lease_holders = if model.protocol == Protocol::Split { model.proxies } else { 0 };
        let (objects, proxies) = (model.popularity.objects as usize, model.proxies as usize);
        let changing: usize =
            classes.iter().zip(&rates).filter(|class| *class.1 > 0.0).map(|class| class.0.len()).sum();
        let lists = objects * (size_of::<History>() + proxies * size_of::<Replica>()) + changing * Estimator::BYTES;
        let leases = (model.max_leases as f64).min(objects as f64);
        let leased = f64::from(lease_holders) * Cache::<()>::most_bytes(Eviction::Gdsp, leases, Some(objects as f64));
        require_memory(lists as f64 + leased).map_err(|lack| {
            Check::within("consistency").error("objects", format!("times `proxies` is too many: the simulation {lack}"))
        })?;

        let mut random = Random::new(seed);
        let mut past = random.fork();
        let mut system = Self {
            model,
            catalog: Catalog::new(&model.popularity),
            classes,
            class_lottery: Lottery::new(rates),
            update_rate,
            histories: Vec::with_capacity(objects),
            replicas: Vec::with_capacity(objects * proxies),
            leased: (0..lease_holders)
                .map(|_| Cache::new(model.max_leases as f64, Eviction::Gdsp, true, seed))
                .collect(),
            now: 0.0,
            next_update: random.gap(update_rate),
            random,
        };
        let top_rate = model.rate / f64::from(model.proxies) / total_weight(&model.popularity);
        (0..objects).for_each(|object| {
            system.live_past(object, top_rate * zipf_weight(object, model.popularity.zipf), &mut past)
        });
        Ok(system)
    }

    /// Adds `object` in the state that its own past leaves it in. A rare object or a long TTL would
    /// otherwise need days of warm-up. Reads of a trusted copy change nothing, so they are skipped.
    fn live_past(&mut self, object: usize, read_rate: f64, random: &mut Random) {
        let update_rate = self.catalog.update_rate(object);
        let mut history = History { last_change: -random.gap(update_rate), estimator: Estimator::default() };
        if update_rate > 0.0 {
            (0..PAST_UPDATES).for_each(|_| history.estimator.observe(random.gap(update_rate)));
        }
        let last_change = history.last_change;
        self.histories.push(history);

        let is_leased = (object as u64) < self.model.max_leases;
        for proxy in 0..self.model.proxies as usize {
            let (usual_trust, is_tracked) = self.terms(object, -last_change, is_leased);
            // A tracked copy starts afresh at the last change, and any other at a random point of its cycle.
            let lead = (usual_trust + 1.0 / read_rate) * (PAST_CONTACTS + random.uniform());
            let mut replica = Replica {
                trusted_until: if is_tracked { last_change.max(-lead) } else { -lead },
                is_outdated: true,
                ..Replica::default()
            };
            let mut contact = replica.trusted_until + random.gap(read_rate);
            let is_trusted_for_ever =
                self.model.protocol == Protocol::Push || contact == f64::NEG_INFINITY && is_tracked;
            while contact < 0.0 && contact.is_finite() && !is_trusted_for_ever {
                let age = if contact < last_change { random.gap(update_rate) } else { contact - last_change };
                let trusted_until = contact + self.terms(object, age, is_leased).0;
                replica = Replica { trusted_until, is_outdated: contact < last_change, is_tracked, ..replica };
                contact = trusted_until + random.gap(read_rate);
            }
            if is_trusted_for_ever {
                replica = Replica { trusted_until: f64::INFINITY, is_outdated: false, is_tracked, ..replica };
            }
            replica.is_outdated &= update_rate > 0.0;
            replica.reads = (read_rate * f64::min(self.model.max_ttl, 1e6)) as f32;
            if let Some(leased) = self.leased.get_mut(proxy).filter(|_| is_leased) {
                leased.request(Item { id: object as u32, size: 1, frequency: replica.reads.into() });
            }
            self.replicas.push(replica);
        }
    }

    /// For how long a copy of this `age` is trusted after a contact, and whether the origin tracks it.
    fn terms(&self, object: usize, age: f64, is_leased: bool) -> (f64, bool) {
        let model = self.model;
        let within_bounds = |time: f64| time.clamp(model.min_ttl, model.max_ttl);
        match model.protocol {
            Protocol::Ttl => (model.ttl, false),
            Protocol::Invalidation | Protocol::Push => (f64::INFINITY, true),
            Protocol::Lease => (model.lease, true),
            Protocol::Split if is_leased => (within_bounds(self.histories[object].estimator.next_interval()), true),
            Protocol::AdaptiveTtl | Protocol::Split => (within_bounds(model.ttl_fraction * age.min(f64::MAX)), false),
            _ => (0.0, false),
        }
    }

    /// Moves on to the next read, through the updates before it.
    pub fn step(&mut self, totals: &mut Totals) {
        let gap = self.random.gap(self.model.rate);
        self.now += gap;
        totals.seconds += gap;
        while self.next_update < self.now {
            let class = self.classes[self.class_lottery.pick(&mut self.random)].clone();
            let object = class.start + self.random.below(class.len());
            self.update(object, self.next_update, totals);
            self.next_update += self.random.gap(self.update_rate);
        }
        let (object, proxy) = (self.catalog.pick(&mut self.random), self.random.below(self.model.proxies as usize));
        self.read(object, proxy, totals);
    }

    fn update(&mut self, object: usize, now: f64, totals: &mut Totals) {
        let history = &mut self.histories[object];
        history.estimator.observe(now - history.last_change);
        history.last_change = now;
        let proxies = self.model.proxies as usize;
        if self.model.protocol == Protocol::Push {
            totals.transfers += proxies as f64;
            return;
        }
        for replica in &mut self.replicas[object * proxies..][..proxies] {
            replica.revoke(now, totals);
            replica.is_outdated = true;
        }
    }

    fn read(&mut self, object: usize, proxy: usize, totals: &mut Totals) {
        let (now, proxies) = (self.now, self.model.proxies as usize);
        let replica = &mut self.replicas[object * proxies + proxy];
        totals.reads += 1.0;
        replica.reads += 1.0;
        let item = Item { id: object as u32, size: 1, frequency: replica.reads.into() };
        if now < replica.trusted_until {
            totals.stale_reads += f64::from(u8::from(replica.is_outdated));
            if let Some(leased) = self.leased.get_mut(proxy).filter(|_| replica.is_tracked) {
                leased.request(item);
            }
            return;
        }
        replica.account(now, totals);
        totals.control_messages += 1.0;
        if replica.is_outdated {
            totals.transfers += 1.0;
        } else {
            totals.control_messages += 1.0;
            totals.needless_validations += 1.0;
        }
        // A lease can begin only at a contact, so only then does an object compete for a place.
        let mut displaced = None;
        let is_leased = self.leased.get_mut(proxy).is_some_and(|leased| {
            leased.store(item, (), |evicted| displaced = Some(evicted as usize));
            leased.peek(item.id).is_some()
        });
        displaced.into_iter().for_each(|other| self.give_back(other, proxy, totals));
        let (trust, is_tracked) = self.terms(object, now - self.histories[object].last_change, is_leased);
        let replica = &mut self.replicas[object * proxies + proxy];
        *replica = Replica { trusted_until: now + trust, is_outdated: false, is_tracked, ..*replica };
    }

    /// Gives back a lease with the request that takes another, so at no cost. The copy is known to be
    /// current, and goes on under an adaptive TTL.
    fn give_back(&mut self, object: usize, proxy: usize, totals: &mut Totals) {
        let (trust, _) = self.terms(object, self.now - self.histories[object].last_change, false);
        let replica = &mut self.replicas[object * self.model.proxies as usize + proxy];
        replica.account(self.now, totals);
        if replica.is_tracked && self.now < replica.trusted_until {
            (replica.trusted_until, replica.is_tracked) = (self.now + trust, false);
        }
    }

    /// Counts the stale and tracked time of every copy up to now.
    pub fn account_for_all(&mut self, totals: &mut Totals) {
        self.replicas.iter_mut().for_each(|replica| replica.account(self.now, totals));
    }
}
