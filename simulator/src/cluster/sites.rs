//! The sites' objects, and the requests that Zipf sites make up.

use cacheplan_engines::Item;
use cacheplan_replay::Lookup;
use cacheplan_sample::scramble;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Site, Workload};

use crate::random::{Catalog, Lottery, Random, total_weight, zipf_weight};

/// One object of any site. Its position among all objects is its id.
#[derive(Clone, Copy, Default)]
pub(super) struct Object {
    /// Its size, if it is drawn.
    pub size: u64,
    /// Its true request rate at a node, if it is drawn.
    pub frequency: f64,
    /// Its next change, drawn only when a fetch needs to know. A past one stands for "unknown".
    pub next_change: f64,
    pub site: u32,
    /// How often it has been fetched from the origin.
    pub fetches: u32,
}

/// A site that draws its own requests.
pub(super) struct DrawnSite {
    pub catalog: Catalog,
    /// The id of its most popular object; the others follow by rank.
    pub first_object: usize,
}

pub(super) struct Sites {
    pub objects: Vec<Object>,
    /// `None` for a site that is replayed.
    pub drawn: Vec<Option<DrawnSite>>,
    /// The requests per second of all the drawn sites.
    pub drawn_rate: f64,
    lottery: Lottery,
    /// One for each site, which only a replayed one uses.
    logged_changes: Vec<Changes>,
}

/// The changes to a replayed site's objects that have an effect.
#[derive(Clone, Copy, Default)]
struct Changes {
    /// The share of its objects that change.
    share: f64,
    /// How many times a second they do.
    rate: f64,
    /// Whether they purge nothing, and so only make stale the copies that have a logged lifetime.
    need_lifetime: bool,
}

impl Sites {
    /// Every site that is not `logged` must have a Zipf law.
    pub fn new(cluster: &Cluster, logged: &[usize]) -> Self {
        let law_of = |index: usize| match &cluster.sites[index].workload {
            Workload::Zipf { popularity, object_size } if !logged.contains(&index) => Some((popularity, object_size)),
            _ => None,
        };
        let count =
            (0..cluster.sites.len()).filter_map(law_of).map(|(popularity, _)| popularity.objects as usize).sum();
        let (mut objects, mut drawn, mut rates) = (Vec::with_capacity(count), Vec::new(), Vec::new());
        for (index, site) in cluster.sites.iter().enumerate() {
            let Some((popularity, object_size)) = law_of(index) else {
                drawn.push(None);
                rates.push(0.0);
                continue;
            };
            let cacheable_rate = site.rate * cluster.load * (1.0 - site.uncacheable);
            let top_rate = cacheable_rate / holders(cluster, site) as f64 / total_weight(popularity);
            drawn.push(Some(DrawnSite { catalog: Catalog::new(popularity), first_object: objects.len() }));
            objects.extend((0..popularity.objects as usize).map(|rank| Object {
                size: object_size.round().max(1.0) as u64,
                frequency: top_rate * zipf_weight(rank, popularity.zipf),
                next_change: f64::NEG_INFINITY,
                site: index as u32,
                fetches: 0,
            }));
            rates.push(site.rate * cluster.load);
        }
        let changes_of = |site: &Site| match &site.workload {
            Workload::Measured(log) if log.purged || site.lifetimes().is_some() => {
                Changes { share: log.changing, rate: log.update_rate, need_lifetime: !log.purged && site.ttl.is_none() }
            }
            _ => Changes::default(),
        };
        let logged_changes = cluster.sites.iter().map(changes_of).collect();
        Self { logged_changes, objects, drawn, drawn_rate: rates.iter().sum(), lottery: Lottery::new(rates) }
    }

    /// A drawn site, and the object asked for unless the request is uncacheable.
    pub fn draw(&self, cluster: &Cluster, random: &mut Random) -> (usize, Option<u32>) {
        let site = self.lottery.pick(random);
        let is_cacheable = random.uniform() >= cluster.sites[site].uncacheable;
        let drawn = self.drawn[site].as_ref().filter(|_| is_cacheable);
        (site, drawn.map(|drawn| (drawn.first_object + drawn.catalog.pick(random)) as u32))
    }

    /// Adds a new object of a replayed `site`. If the site's changes have an effect, the `key`
    /// decides whether this is one of the objects that change.
    pub fn add_logged(&mut self, site: usize, key: u64) {
        // The high bits decide which objects a sample keeps.
        let changes = (scramble(key) >> 32) as f64 / 2f64.powi(32) < self.logged_changes[site].share;
        let next_change = if changes { f64::NEG_INFINITY } else { f64::INFINITY };
        self.objects.push(Object { site: site as u32, next_change, ..Object::default() });
    }

    /// The drawn object `id`.
    pub fn item(&self, id: u32) -> Item {
        let Object { size, frequency, .. } = self.objects[id as usize];
        Item { id, size, frequency }
    }

    /// The size of every answer of a drawn `site`.
    pub fn drawn_size(&self, site: usize) -> u64 {
        self.drawn[site].as_ref().map_or(0, |drawn| self.objects[drawn.first_object].size)
    }

    /// The changes per second of object `id`, if it changes at all.
    pub fn update_rate(&self, id: u32) -> f64 {
        let site = self.objects[id as usize].site as usize;
        self.drawn[site]
            .as_ref()
            .map_or(self.logged_changes[site].rate, |drawn| drawn.catalog.update_rate(id as usize - drawn.first_object))
    }

    /// Whether `site` is from a log, and no change to its objects has any effect.
    #[inline]
    pub fn never_changes(&self, site: usize) -> bool {
        self.drawn[site].is_none() && self.logged_changes[site].share == 0.0
    }

    /// When the object of `lookup` next changes after `now`. All its copies see the same change.
    #[inline]
    pub fn next_change(&mut self, lookup: &Lookup, now: f64, random: &mut Random) -> f64 {
        let (site, id) = (lookup.site, lookup.object.id);
        // A replay is bound by memory, and most logs need not look at the object.
        if self.never_changes(site) || (self.logged_changes[site].need_lifetime && lookup.lifetime.is_none()) {
            return f64::INFINITY;
        }
        if self.objects[id as usize].next_change <= now {
            self.objects[id as usize].next_change = now + random.gap(self.update_rate(id));
        }
        self.objects[id as usize].next_change
    }
}

/// The nodes that may hold one object of `site`.
pub(super) fn holders(cluster: &Cluster, site: &Site) -> u64 {
    let replicas = if cluster.balancing == Balancing::Even { cluster.spread_of(site) } else { 1 };
    u64::from(cluster.pops) * replicas as u64
}
