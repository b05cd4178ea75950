//! A scenario on its way from a file, logs and overrides to a model.

use std::sync::Arc;

use cacheplan_solver_core::cluster::{Cluster, Site};
use cacheplan_solver_core::{self as core, Model};

use crate::encoding::decode;
use crate::error::{Place, Source};
use crate::machine::{self, MACHINE};
use crate::path::{select, split_key};
use crate::reader::read_table;
use crate::schema::Section;
use crate::sections::{NAMED_LISTS, ZIPF_KEYS, blank_model, drop_assumed_keys, hoist_workload, make_way_for_server};
use crate::tree::{Node, Value};
use crate::writer::{Notes, write_table};
use crate::{Error, Key, Kind};

/// The largest scenario file.
pub const MAX_FILE_BYTES: usize = 256 * 1024 * 1024;
/// The most keys in one path.
const MAX_PATH_KEYS: usize = 80;
const NODES: &str = "cluster.nodes";

/// The keys of a scenario, not yet checked.
#[derive(Clone, Debug)]
pub struct Document {
    root: Node,
}

/// A valid model, which remembers where its keys came from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// The model's parameters.
    pub model: Model,
    document: Document,
}

impl Default for Document {
    /// A document with no keys.
    fn default() -> Self {
        Self { root: Value::Table(Vec::new()).into() }
    }
}

impl Document {
    /// Parses a file's `bytes`, in UTF-8 or UTF-16. Errors call the file `name`.
    ///
    /// # Errors
    ///
    /// If the file is too large, in another encoding, or not TOML.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() > MAX_FILE_BYTES {
            return Err(Place::Whole(name.into())
                .error(format_args!("is above the limit of {} MiB for a scenario", MAX_FILE_BYTES >> 20)));
        }
        let source = |text| Arc::new(Source { name: name.into(), text });
        let text = decode(bytes).map_err(|readable| {
            let end = readable.len();
            Place::Span(source(readable), end..end)
                .error("the next byte is neither UTF-8 nor UTF-16: save the file as UTF-8")
        })?;
        let mut root = Node::parse(&source(text))?;
        name_items(&mut root);
        drop_assumed_keys(&mut root, &|_| None);
        Ok(Self { root })
    }

    /// The keys that a file of `model` with these `notes` would give. Errors call it `name`.
    #[doc(hidden)]
    pub fn of_model(name: &str, model: &Model, notes: Notes<'_>) -> Self {
        let written = write_table(&mut |keys| machine::as_written(model).keys(keys));
        let mut root = Node { place: Place::Whole(name.into()), ..written };
        drop_assumed_keys(&mut root, notes);
        Self { root }
    }

    /// Adds a site measured from a log. If the document has a site of that name with no workload,
    /// the two become one, and the document's keys win.
    pub fn add_site(&mut self, site: &Site) -> Result<(), Error> {
        let mut site = site.clone();
        let added = write_table(&mut |visitor| site.keys(visitor));
        let sites = self.root.entry_or("site", || Value::List(Vec::new()).into());
        // Reading reports a `site` that is no list.
        let Some(Node { value: Value::List(sites), .. }) = sites else { return Ok(()) };
        let awaits_it = |own: &Node| {
            own.name().is_some_and(|name| name.eq_ignore_ascii_case(&site.name))
                && ZIPF_KEYS.iter().chain(&["measured"]).all(|key| own.get(key).is_none())
        };
        match sites.iter().position(awaits_it) {
            Some(position) => fill_in(&mut sites[position], &added),
            None => sites.push(added),
        }
        Ok(())
    }

    /// Overrides a key, given as `KEY=VALUE`: `cluster.ram=8GB`, `site.*.zipf=0.9`, `site.shop*.goal.min_ram=1GB`.
    ///
    /// # Errors
    ///
    /// If there is no `=`, or the path names no item of a list. [`read`](Self::read) checks the key and value.
    pub fn set(&mut self, assignment: &str) -> Result<(), Error> {
        let place = Place::Whole(format!("option `set` {assignment}").into());
        let (path, value) = self.split_assignment(assignment).ok_or_else(|| place.error("expected KEY=VALUE"))?;
        if path.split('.').count() > MAX_PATH_KEYS {
            return Err(place.error(format_args!("the path is above the limit of {MAX_PATH_KEYS} keys")));
        }
        if path.trim() == "cluster.server" {
            make_way_for_server(&mut self.root);
        }
        set_at(&mut self.root, path.trim(), &Node::parse_argument(value, &place)?)
            .map_err(|problem| place.error(problem))?;
        name_items(&mut self.root);
        Ok(())
    }

    /// The path and the value of `KEY=VALUE`. Both a site's name and a value may hold an equals sign.
    #[doc(hidden)]
    pub fn split_assignment<'a>(&self, assignment: &'a str) -> Option<(&'a str, &'a str)> {
        let (list, within) = split_key(assignment);
        let after_name = match self.root.get(&list.trim_start().to_lowercase()).map(|list| &list.value) {
            Some(Value::List(items)) => select(within, &names(items)).ok().map(|(_, rest)| rest),
            _ => None,
        };
        let (_, value) = after_name.and_then(|rest| rest.split_once('=')).or(assignment.split_once('='))?;
        Some((&assignment[..assignment.len() - value.len() - 1], value))
    }

    /// Whether the key at `path` is given, as opposed to left to its default. A default that is
    /// spelt out, and followed by the comment `# assumed`, is not given.
    pub fn gives(&self, path: &str) -> bool {
        self.follow(path).1.is_some()
    }

    /// The value at `path` as it was written, if that is neither a list nor a table.
    pub fn text<'a>(&'a self, path: &'a str) -> Option<&'a str> {
        self.follow(path).1?.scalar()
    }

    /// Whether a site has curves from a log.
    pub fn has_measured_sites(&self) -> bool {
        let sites = self.root.get("site").map(|sites| &sites.value);
        matches!(sites, Some(Value::List(sites)) if sites.iter().any(|site| site.get("measured").is_some()))
    }

    /// The name and the `ignore_query` of each site that gives that or has curves. Its logs are to be read so.
    #[doc(hidden)]
    pub fn ignored_queries(&self) -> Vec<(&str, Vec<&str>)> {
        let Some(Value::List(sites)) = self.root.get("site").map(|sites| &sites.value) else { return Vec::new() };
        let of_sites = sites.iter().filter_map(|site| match site.get("ignore_query").map(|names| &names.value) {
            Some(Value::List(names)) => Some((site.name()?, names.iter().filter_map(Node::scalar).collect())),
            _ => site.get("measured").and(Some((site.name()?, Vec::new()))),
        });
        of_sites.collect()
    }

    /// The same with only the sites that have curves. Any other may have yet to be completed by a log.
    #[doc(hidden)]
    #[must_use]
    pub fn with_measured_sites_only(&self) -> Self {
        let mut document = self.clone();
        let sites = document.root.entry_or("site", || Value::List(Vec::new()).into());
        if let Some(Value::List(sites)) = sites.map(|sites| &mut sites.value) {
            sites.retain(|site| site.get("measured").is_some());
        }
        document
    }

    /// Checks every key and value.
    ///
    /// # Errors
    ///
    /// If a key is unknown or missing, or a value is malformed or outside the model's domain. The error has its place.
    pub fn read(mut self) -> Result<Scenario, Error> {
        hoist_workload(&mut self.root)?;
        let mut model = blank_model(&self.root)?;
        read_table(&self.root, "", &mut |visitor| model.keys(visitor))?;
        if let Model::Cluster(cluster) = &mut model {
            machine::install(cluster, &|key| self.overrides(key))
                .map_err(|problem| self.follow(MACHINE).0.error(format_args!("`{MACHINE}`: {problem}")))?;
        }
        if let Model::Cluster(cluster) = &model {
            self.check_node_count(cluster)?;
        }
        let scenario = Scenario { model, document: self };
        let checked = match &scenario.model {
            Model::Cluster(cluster) if scenario.document.overrides_ram() => cluster.validate_for_resizing(),
            model => model.validate(),
        };
        checked.map_err(|error| scenario.locate(&error))?;
        Ok(scenario)
    }

    /// Whether an override gives some nodes their RAM or their machine.
    fn overrides_ram(&self) -> bool {
        let tables = ["cluster", "node", "machine"].into_iter().filter_map(|key| self.root.get(key));
        let tables = tables
            .flat_map(|own| if let Value::List(items) = &own.value { &items[..] } else { std::slice::from_ref(own) });
        tables
            .flat_map(|table| [table.get("ram"), table.get("machine")])
            .flatten()
            .any(|key| matches!(key.place, Place::Whole(_)))
    }

    /// Refuses a `cluster.nodes` that the `[[node]]` entries of `cluster` belie. Entries from an override replace a file's count.
    fn check_node_count(&self, cluster: &Cluster) -> Result<(), Error> {
        let (place, given) = (self.follow(NODES).0, self.text(NODES).and_then(|text| Kind::Count.parse(text).ok()));
        let is_replaced =
            !self.overrides("nodes") && self.root.get("node").is_some_and(|own| matches!(own.place, Place::Whole(_)));
        match given.filter(|&given| given != cluster.nodes as f64 && !cluster.node_groups.is_empty() && !is_replaced) {
            Some(given) => Err(place.error(format_args!(
                "`{NODES}` is {given}, but the [[node]] entries, which take its place, have {}: leave it out, and set their `count`",
                cluster.nodes
            ))),
            None => Ok(()),
        }
    }

    /// The hardware, partitioning and load of its cluster, with no sites; `None` if those cannot be read.
    #[doc(hidden)]
    pub fn hardware(&self) -> Option<Cluster> {
        let entries = self
            .root
            .entries()
            .iter()
            .filter(|entry| ["load", "cluster", "node", "machine"].contains(&entry.key.as_str()));
        let (root, mut cluster) = (Value::Table(entries.cloned().collect()).into(), Cluster::default());
        read_table(&root, "", &mut |visitor| cluster.keys(visitor)).ok()?;
        machine::install(&mut cluster, &|_| false).ok()?;
        Some(cluster)
    }

    /// Whether an override gives `key` of `[cluster]`.
    fn overrides(&self, key: &str) -> bool {
        let node = self.root.get("cluster").and_then(|cluster| cluster.get(key));
        node.is_some_and(|node| matches!(node.place, Place::Whole(_)))
    }

    /// Where the named machine gives the key at `path` in the cluster's place.
    fn in_machine(&self, path: &str) -> Option<&Node> {
        let key = path.strip_prefix("cluster.").filter(|key| !self.overrides(key))?;
        let name = self.root.get("cluster")?.get("machine")?.scalar()?;
        let Value::List(machines) = &self.root.get("machine")?.value else { return None };
        machines.iter().find(|machine| machine.name() == Some(name))?.get(key)
    }

    /// The last place known along `path`, and the node at its end if it is there.
    fn follow<'a>(&'a self, mut path: &'a str) -> (&'a Place, Option<&'a Node>) {
        if let Some(node) = self.in_machine(path) {
            return (&node.place, Some(node));
        }
        let (mut node, mut place) = (&self.root, &self.root.place);
        while !path.is_empty() {
            let next = match &node.value {
                Value::List(items) => {
                    select(path, &names(items)).ok().map(|(selected, rest)| (&items[selected[0]], rest))
                }
                _ => node.get(split_key(path).0).map(|child| (child, split_key(path).1)),
            };
            let Some(next) = next else { return (place, None) };
            (node, path) = next;
            if !matches!(node.place, Place::Nowhere) {
                place = &node.place;
            }
        }
        (place, Some(node))
    }
}

impl Scenario {
    /// The keys that it was read from, to be overridden further.
    pub fn document(&self) -> &Document {
        &self.document
    }

    /// Whether the key at `path` was given, as opposed to left to its default.
    pub fn gives(&self, path: &str) -> bool {
        self.document.gives(path)
    }

    /// The numeric or enumerated key at `path`, for a sweep.
    pub fn key(&self, path: &str) -> Result<Key, Error> {
        Key::find(&self.model, path, &|key| self.document.overrides(key))
    }

    /// A model's `error`, pointing at the key that it names.
    pub fn locate(&self, error: &core::Error) -> Error {
        let path = if let core::Error::Parameter { key, .. } = error { key.as_str() } else { "" };
        self.document.follow(path).0.error(error)
    }
}

fn names(items: &[Node]) -> Vec<Option<&str>> {
    items.iter().map(Node::name).collect()
}

/// Gives unnamed sites and levels their default names, so that paths can reach them.
fn name_items(root: &mut Node) {
    let Value::Table(entries) = &mut root.value else { return };
    for entry in entries.iter_mut().filter(|entry| NAMED_LISTS.contains(&entry.key.as_str())) {
        let Value::List(items) = &mut entry.node.value else { continue };
        for (index, item) in items.iter_mut().enumerate() {
            item.entry_or("name", || Value::Text(format!("{}{index}", entry.key)).into());
        }
    }
}

/// Adds the keys of `defaults` that `table` lacks, at any depth.
fn fill_in(table: &mut Node, defaults: &Node) {
    for entry in defaults.entries() {
        let is_given = table.get(&entry.key).is_some();
        if let Some(own) = table.entry_or(&entry.key, || entry.node.clone()).filter(|_| is_given) {
            fill_in(own, &entry.node);
        }
    }
}

fn set_at(node: &mut Node, path: &str, value: &Node) -> Result<(), String> {
    if path.is_empty() {
        *node = value.clone();
        return Ok(());
    }
    if let Value::Floats(floats) = &node.value {
        node.value = Value::List(floats.iter().map(|&float| Node::from_toml(float.into())).collect());
    }
    if let Value::List(items) = &mut node.value {
        let (mut selected, rest) = select(path, &names(items))?;
        // `site.*.zipf` passes over the measured sites, as long as one site has the key.
        let has_key = |item: &Node| item.get("measured").is_none() || !ZIPF_KEYS.contains(&split_key(rest).0);
        let none_has_key = !selected.iter().any(|&index| has_key(&items[index]));
        selected.retain(|&index| none_has_key || has_key(&items[index]));
        return selected.into_iter().try_for_each(|index| set_at(&mut items[index], rest, value));
    }
    let (key, rest) = split_key(path);
    let is_list =
        NAMED_LISTS.contains(&key) || (!rest.is_empty() && ["node", "store"].contains(&key)) || key == "updates";
    let empty = || Node {
        value: if is_list { Value::List(Vec::new()) } else { Value::Table(Vec::new()) },
        place: value.place.clone(),
    };
    set_at(node.entry_or(key, empty).ok_or_else(|| format!("there is no `{key}` inside a single value"))?, rest, value)
}
