//! `[cluster]` and `[origin]`.

use cacheplan_solver_core::Policy;
use cacheplan_solver_core::cluster::{
    Balancing, Cluster, KeptStore, NodeGroup, Origin, OriginOverrides, Partitioning, Server, Start,
};
use cacheplan_solver_core::internal::NamedMachine;

use crate::error::Place;
use crate::path::join;
use crate::reader::read_table;
use crate::schema::{Choice, Compound, Need, Section, Visitor, Word, choices};
use crate::tree::{Entry, Node, Value};
use crate::writer::{Notes, write_table};
use crate::{Error, Kind};

/// Taken from the model's own list, so that a file can name every policy.
impl Choice for Policy {
    const VALUES: &'static [Self] = Self::ALL;
    const WORDS: &'static [&'static str] = &{
        let mut words = [""; Self::ALL.len()];
        let mut index = 0;
        while index < words.len() {
            words[index] = Self::ALL[index].name();
            index += 1;
        }
        words
    };
}
choices!(Start { "warm" => Warm, "cold" => Cold });
choices!(Server { "varnish" => Varnish, "nginx" => Nginx });
choices!(Partitioning { "dynamic" => Dynamic, "equal" => Equal, "fixed" => Fixed });
choices!(Balancing { "hash" => Hash, "even" => Even });

/// The policy that a file means by `name`, or why there is none.
#[doc(hidden)]
pub fn policy_named(name: &str) -> Result<Policy, String> {
    Kind::Choice(Policy::WORDS).parse(name).map(|position| Policy::ALL[position as usize])
}

impl Section for Cluster {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.optional("load", Kind::Number, &mut self.load);
        visitor.choice("formulas", &mut self.formulas);
        visitor.table("cluster", &mut |visitor| node_keys(self, visitor));
        let mut groups = std::mem::take(&mut self.node_groups);
        visitor.sections("node", &mut groups, NodeGroup::default);
        self.set_node_groups(groups);
        visitor.section("origin", &mut self.origin);
        super::goal::top_level_keys(&mut self.goal, visitor);
        visitor.sections("site", &mut self.sites, super::site::blank);
        visitor.sections("store", &mut self.kept_stores, KeptStore::default);
    }
}

struct ServerKey(Option<Word<Server>>);

impl Compound for ServerKey {
    fn read(&mut self, node: &Node, path: &str) -> Result<(), Error> {
        self.0.read(node, path)
    }

    fn write(&self) -> Option<Node> {
        self.0.write()
    }

    fn why_not_varied(&self) -> &'static str {
        "sets several other keys: run one sweep for each server"
    }
}

/// The keys of `[cluster]`.
fn node_keys(cluster: &mut Cluster, visitor: &mut dyn Visitor) {
    // The server comes first, so that the keys which a file gives replace its values.
    let mut server = ServerKey(cluster.server.map(Word));
    visitor.compound("server", Need::Optional, &mut server);
    if let Some(Word(server)) = server.0.filter(|_| visitor.finds("server")) {
        server.apply(cluster);
    }
    // Beside a server a zero must be written, or reading would bring the server's value back.
    let unless_zero = if server.0.is_some() { Need::Optional } else { Need::Neutral(0.0) };

    visitor.optional("pops", Kind::Count, &mut cluster.pops);
    if cluster.node_groups.is_empty() {
        visitor.optional("nodes", Kind::Count, &mut cluster.nodes);
    } else {
        visitor
            .refuse("nodes", "has no say beside [[node]], which takes its place: `node.0.count` is the first entry's");
    }
    let mut machine = cluster.machine.as_ref().map(|named| named.name.clone());
    visitor.compound("machine", Need::Optional, &mut machine);
    cluster.machine = machine.map(|name| NamedMachine { name, replaced: cluster.own_hardware() });
    visitor.optional("ram", Kind::Room, &mut cluster.ram);
    visitor.optional("disk", Kind::Room, &mut cluster.disk);
    visitor.choice("policy", &mut cluster.policy);
    visitor.choice("partitioning", &mut cluster.partitioning);
    visitor.choice("balancing", &mut cluster.balancing);
    visitor.optional("hot_objects", Kind::Flag, &mut cluster.hot_objects);
    visitor.choice_with("start", Need::Neutral(0.0), &mut cluster.start);
    visitor.optional("cores", Kind::Count, &mut cluster.cores);
    visitor.optional("disk_channels", Kind::Count, &mut cluster.disk_channels);
    visitor.optional("bandwidth", Kind::Bandwidth, &mut cluster.bandwidth);
    visitor.optional("request_cpu", Kind::Time, &mut cluster.request_cpu);
    visitor.scalar("byte_cpu", Kind::Time, unless_zero, &mut cluster.byte_cpu);
    visitor.optional("disk_cpu", Kind::Time, &mut cluster.disk_cpu);
    visitor.optional("fetch_cpu", Kind::Time, &mut cluster.fetch_cpu);
    visitor.scalar("fetch_byte_cpu", Kind::Time, unless_zero, &mut cluster.fetch_byte_cpu);
    visitor.optional("disk_time", Kind::Time, &mut cluster.disk_time);
    visitor.scalar("max_object_size", Kind::SizeLimit, Need::Neutral(f64::INFINITY), &mut cluster.max_object_size);
    visitor.scalar("admit_after", Kind::Count, Need::Neutral(1.0), &mut cluster.admit_after);
    visitor.scalar("object_overhead", Kind::Size, unless_zero, &mut cluster.object_overhead);
    visitor.scalar("coalescing", Kind::Flag, unless_zero, &mut cluster.coalescing);
    visitor.scalar("lock_poll", Kind::Time, unless_zero, &mut cluster.lock_poll);
    visitor.scalar("duplicate_fetches", Kind::Flag, unless_zero, &mut cluster.duplicate_fetches);
    visitor.scalar("stale_while_updating", Kind::Flag, unless_zero, &mut cluster.stale_while_updating);
    visitor.scalar("clock_step", Kind::Time, unless_zero, &mut cluster.clock_step);
    visitor.scalar("grace", Kind::Time, unless_zero, &mut cluster.grace);
}

/// Drops the keys that a comment marks as assumed, as `fit` writes them, and that still have their
/// default. They then count as not given, and a server's values replace them. A tree from no file has `notes`.
pub(crate) fn drop_assumed_keys(root: &mut Node, notes: Notes<'_>) {
    fn drop_from(table: &mut Node, defaults: &Node, path: &str, notes: Notes<'_>) {
        let Value::Table(entries) = &mut table.value else { return };
        entries.retain_mut(|Entry { key, node, .. }| {
            let Some(default) = defaults.get(key) else { return true };
            let path = join(path, key);
            drop_from(node, default, &path, notes);
            let is_default = node.scalar().is_some() && node.scalar() == default.scalar();
            !(is_default
                && node
                    .place
                    .comment()
                    .or(notes(&path).as_deref())
                    .is_some_and(|comment| comment.starts_with("assumed")))
        });
    }
    if root.get("model").is_none_or(|model| model.scalar() == Some("cluster")) {
        drop_from(root, &write_table(&mut |visitor| Cluster::default().keys(visitor)), "", notes);
    }
}

/// A saved file spells out every default, which would hide the values of a server that an override
/// names. So this drops the keys that only repeat what the file would have without them.
pub(crate) fn make_way_for_server(root: &mut Node) {
    let Some(table) = root.entry_or("cluster", || Value::Table(Vec::new()).into()) else { return };
    let (mut given, mut implied) = (Cluster::default(), Cluster::default());
    // Reading the whole file reports what is wrong here.
    if read_table(table, "cluster", &mut |visitor| node_keys(&mut given, visitor)).is_err() {
        return;
    }
    if let Some(server) = given.server {
        server.apply(&mut implied);
    }
    let written = |mut cluster| write_table(&mut |visitor| node_keys(&mut cluster, visitor));
    let (given, implied) = (written(given), written(implied));
    let Value::Table(entries) = &mut table.value else { return };
    // A key that a saved file would leave out was typed by hand.
    let is_implied = |key: &str| given.get(key).zip(implied.get(key)).is_some_and(|(a, b)| a.scalar() == b.scalar());
    entries.retain(|entry| {
        let is_override = matches!(entry.node.place, Place::Whole(_));
        is_override || !(Server::KEYS.contains(&entry.key.as_str()) && is_implied(&entry.key))
    });
}

/// An origin and its overrides have the same keys, in fields of different types.
macro_rules! origin_keys {
    ($($type:ty),+) => {$(
        impl Section for $type {
            fn keys(&mut self, visitor: &mut dyn Visitor) {
                visitor.optional("cores", Kind::Count, &mut self.cores);
                visitor.optional("disk_channels", Kind::Count, &mut self.disk_channels);
                visitor.optional("ram", Kind::Room, &mut self.ram);
                visitor.optional("request_cpu", Kind::Time, &mut self.request_cpu);
                visitor.optional("disk_cpu", Kind::Time, &mut self.disk_cpu);
                visitor.optional("disk_time", Kind::Time, &mut self.disk_time);
                visitor.optional("delay", Kind::Time, &mut self.delay);
                visitor.optional("delay_p99", Kind::Time, &mut self.delay_p99);
                visitor.optional("bandwidth", Kind::Bandwidth, &mut self.bandwidth);
            }
        }
    )+};
}
origin_keys!(Origin, OriginOverrides);
