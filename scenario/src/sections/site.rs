//! `[[site]]`.

use std::sync::Arc;

use cacheplan_solver_core::Popularity;
use cacheplan_solver_core::cluster::{Measured, Partition, Site, Workload};

use crate::schema::{Compound, Need, Scalar, Section, Visitor, read_scalar, write_scalar};
use crate::tree::{Node, Value};
use crate::{Error, Kind};

/// The keys that a measured site does not have.
pub(crate) const ZIPF_KEYS: [&str; 4] = ["objects", "object_size", "zipf", "updates"];

const DEFAULT_OBJECT_SIZE: f64 = 20e3;

pub(super) fn blank() -> Site {
    Site::zipf("", 0.0, Popularity::default(), DEFAULT_OBJECT_SIZE)
}

impl Section for Site {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        visitor.compound("name", Need::Required, &mut self.name);
        visitor.required("rate", Kind::Rate, &mut self.rate);
        visitor.optional("uncacheable", Kind::Share, &mut self.uncacheable);
        if visitor.finds("measured") {
            self.workload = Workload::Measured(Arc::default());
        }
        match &mut self.workload {
            Workload::Zipf { popularity, object_size } => {
                visitor.optional("object_size", Kind::Size, object_size);
                popularity.keys(visitor);
            }
            Workload::Measured(measured) => {
                visitor.compound("measured", Need::Required, measured);
                for key in ZIPF_KEYS {
                    visitor.refuse(
                        key,
                        "does not apply to a site measured from a log, which has curves in place of a Zipf law",
                    );
                }
            }
            _ => {}
        }
        let need = if self.ignores_lifetimes { Need::Optional } else { Need::Neutral(f64::INFINITY) };
        visitor.scalar("ttl", Kind::TimeLimit, need, &mut TtlKey(self));
        visitor.optional("max_object_size", Kind::SizeLimit, &mut self.max_object_size);
        visitor.optional("admit_after", Kind::Count, &mut self.admit_after);
        let mut ignored = Some(std::mem::take(&mut self.ignore_query)).filter(|names| !names.is_empty());
        visitor.compound("ignore_query", Need::Optional, &mut ignored);
        self.ignore_query = ignored.unwrap_or_default();
        visitor.compound("nodes", Need::Optional, &mut self.nodes);
        visitor.compound("ram", Need::Optional, &mut PartitionKey(&mut self.ram));
        visitor.optional("store_number", Kind::Count, &mut self.store_number);
        visitor.section("origin", &mut self.origin);
        visitor.section("goal", &mut self.goal);
    }

    fn name(&self) -> Option<&str> {
        Some(&self.name)
    }
}

impl Compound for Arc<Measured> {
    fn read(&mut self, node: &Node, path: &str) -> Result<(), Error> {
        *self = match &node.value {
            Value::Measured(measured, _) => Arc::clone(measured),
            _ => Arc::new(node.to_toml().try_into().map_err(|error: toml::de::Error| {
                node.place.error(format_args!("`{path}`: {}", error.to_string().trim().replace('\n', " ")))
            })?),
        };
        Ok(())
    }

    fn write(&self) -> Option<Node> {
        Some(Value::Measured(Arc::clone(self), Arc::default()).into())
    }
}

/// A site's `ttl`. Left out, it leaves the logged lifetimes in force, and `"none"` does not.
struct TtlKey<'a>(&'a mut Site);

impl Scalar for TtlKey<'_> {
    fn get(&self) -> Option<f64> {
        Some(self.0.ttl.unwrap_or(f64::INFINITY))
    }

    fn set(&mut self, value: f64) {
        (self.0.ttl, self.0.ignores_lifetimes) = (value.is_finite().then_some(value), value.is_infinite());
    }
}

/// A site's `ram`: one size, or a list with one for each node.
struct PartitionKey<'a>(&'a mut Option<Partition>);

impl Compound for PartitionKey<'_> {
    fn read(&mut self, node: &Node, path: &str) -> Result<(), Error> {
        let size = |node| read_scalar(node, Kind::Room, path);
        *self.0 = Some(match &node.value {
            Value::List(nodes) => Partition::PerNode(nodes.iter().map(size).collect::<Result<_, _>>()?),
            _ => Partition::Each(size(node)?),
        });
        Ok(())
    }

    fn write(&self) -> Option<Node> {
        let node = |size: f64| write_scalar(size, if size.is_finite() { Kind::Size } else { Kind::Room });
        match &*self.0 {
            Some(Partition::PerNode(sizes)) => Some(Value::List(sizes.iter().copied().map(node).collect()).into()),
            _ => self.get().map(node),
        }
    }

    fn as_scalar(&mut self) -> Option<(Kind, &mut dyn Scalar)> {
        Some((Kind::Room, self))
    }
}

impl Scalar for PartitionKey<'_> {
    fn get(&self) -> Option<f64> {
        self.0.as_ref()?.size_at(0)
    }

    fn set(&mut self, value: f64) {
        *self.0 = Some(Partition::Each(value));
    }
}
