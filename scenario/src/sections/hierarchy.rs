//! `[hierarchy]` and `[[level]]`.

use cacheplan_solver_core::hierarchy::{Hierarchy, Level};

use super::popularity::unchanging_keys;
use crate::schema::{Need, Section, Visitor, read_scalar};
use crate::tree::{Entry, Node, Value};
use crate::{Error, Kind};

const WORKLOAD_KEYS: [(&str, Kind); 3] =
    [("objects", Kind::Count), ("zipf", Kind::Number), ("object_size", Kind::Size)];

impl Section for Hierarchy {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.choice("formulas", &mut self.formulas);
        visitor.table("hierarchy", &mut |visitor| {
            visitor.required("rate", Kind::Rate, &mut self.rate);
            unchanging_keys(&mut self.popularity, visitor);
            visitor.optional("object_size", Kind::Size, &mut self.object_size);
        });
        visitor.sections("level", &mut self.levels, || Level::new("", 0.0));
    }
}

impl Section for Level {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.compound("name", Need::Required, &mut self.name);
        visitor.optional("caches", Kind::Count, &mut self.caches);
        visitor.optional("servers", Kind::Count, &mut self.servers);
        visitor.count_limit("slots", &mut self.slots);
        visitor.required("service_time", Kind::Time, &mut self.service_time);
        visitor.optional("miss_ratio", Kind::Share, &mut self.miss_ratio);
        visitor.optional("ram", Kind::Room, &mut self.ram);
        visitor.optional("request_delay", Kind::Time, &mut self.request_delay);
        visitor.optional("reply_delay", Kind::Time, &mut self.reply_delay);
        visitor.optional("miss_delay", Kind::Time, &mut self.miss_delay);
        for (key, _) in WORKLOAD_KEYS {
            visitor.refuse(key, "is the same for every level: use the key of that name under `hierarchy`");
        }
    }

    fn name(&self) -> Option<&str> {
        Some(&self.name)
    }
}

/// Moves a workload that a level gives beside its `ram` up to `[hierarchy]`: all levels serve the same clients.
pub(crate) fn hoist_workload(root: &mut Node) -> Result<(), Error> {
    let Value::Table(entries) = &mut root.value else { return Ok(()) };
    let Some(Value::List(levels)) =
        entries.iter_mut().find(|entry| entry.key == "level").map(|entry| &mut entry.node.value)
    else {
        return Ok(());
    };
    let kind_of = |entry: &Entry| WORKLOAD_KEYS.iter().find(|known| known.0 == entry.key).map(|known| known.1);
    let mut given = Vec::new();
    for level in levels {
        if let Value::Table(entries) = &mut level.value {
            given.extend(entries.extract_if(.., |entry| kind_of(entry).is_some()));
        }
    }
    for entry in given {
        let table =
            root.entry_or("hierarchy", || Node { value: Value::Table(Vec::new()), place: entry.key_place.clone() });
        let (Some(kind), Some(shared)) =
            (kind_of(&entry), table.and_then(|table| table.entry_or(&entry.key, || entry.node.clone())))
        else {
            continue;
        };
        if read_scalar(shared, kind, &entry.key)? != read_scalar(&entry.node, kind, &entry.key)? {
            let key = &entry.key;
            return Err(entry.node.place.error(format_args!(
                "`{key}` has another value elsewhere: all levels share one workload, the clients'"
            )));
        }
    }
    Ok(())
}
