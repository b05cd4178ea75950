//! How a section lists its keys, once, for reading, writing and varying alike.

use crate::tree::{Node, Value};
use crate::{Error, Kind};

/// Whether a file must give a key, and whether a written file does.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    Required,
    /// It has a default. It is written all the same, so that a saved file outlives the default.
    Optional,
    /// It is not written at this value, at which it has no effect.
    Neutral(f64),
}

/// A table of the file.
pub(crate) trait Section {
    /// Shows each key to `visitor`, in the order of writing.
    fn keys(&mut self, visitor: &mut dyn Visitor);

    /// What key paths call it, as an item of a list.
    fn name(&self) -> Option<&str> {
        None
    }
}

/// Something done to each key of a section.
pub(crate) trait Visitor {
    /// A key whose value is one number or choice. Only these can be varied.
    fn scalar(&mut self, key: &'static str, kind: Kind, need: Need, slot: &mut dyn Scalar);
    /// A key with any other value.
    fn compound(&mut self, key: &'static str, need: Need, slot: &mut dyn Compound);
    /// A table, which may be left out.
    fn table(&mut self, key: &'static str, keys: &mut dyn FnMut(&mut dyn Visitor));
    /// A list of tables, which may be left out.
    fn list(&mut self, key: &'static str, items: &mut dyn List);

    /// Whether a file being read gives `key`. False for every other visitor.
    fn finds(&self, _key: &str) -> bool {
        false
    }

    /// A key that has no place here, and why.
    fn refuse(&mut self, _key: &'static str, _why: &str) {}
}

impl dyn Visitor + '_ {
    pub fn required(&mut self, key: &'static str, kind: Kind, slot: &mut dyn Scalar) {
        self.scalar(key, kind, Need::Required, slot);
    }

    pub fn optional(&mut self, key: &'static str, kind: Kind, slot: &mut dyn Scalar) {
        self.scalar(key, kind, Need::Optional, slot);
    }

    pub fn choice<T: Choice>(&mut self, key: &'static str, slot: &mut T) {
        self.choice_with(key, Need::Optional, slot);
    }

    /// A choice whose `need` counts positions among its words.
    pub fn choice_with<T: Choice>(&mut self, key: &'static str, need: Need, slot: &mut T) {
        let mut position = slot.position();
        self.scalar(key, Kind::Choice(T::WORDS), need, &mut position);
        *slot = T::VALUES.get(position).copied().unwrap_or(*slot);
    }

    /// A count that `"unbounded"` unsets.
    pub fn count_limit(&mut self, key: &'static str, slot: &mut Option<u32>) {
        let mut count = slot.map_or(f64::INFINITY, f64::from);
        self.optional(key, Kind::CountLimit, &mut count);
        *slot = count.is_finite().then_some(count as u32);
    }

    pub fn section(&mut self, key: &'static str, section: &mut dyn Section) {
        self.table(key, &mut |visitor| section.keys(visitor));
    }

    /// A list of sections. `blank` gives one with every default, to read into.
    pub fn sections<T: Section>(&mut self, key: &'static str, items: &mut Vec<T>, blank: fn() -> T) {
        self.list(key, &mut Sections { items, blank });
    }
}

/// An enum and its words in the file.
pub(crate) trait Choice: Copy + PartialEq + 'static {
    const WORDS: &'static [&'static str];
    const VALUES: &'static [Self];

    fn position(&self) -> usize {
        Self::VALUES.iter().position(|value| value == self).unwrap_or_default()
    }
}

/// A choice in a list, or one that may be left out. It cannot be varied.
#[derive(Clone, Copy)]
pub(crate) struct Word<T>(pub T);

impl<T: Choice> Default for Word<T> {
    fn default() -> Self {
        Self(T::VALUES[0])
    }
}

impl<T: Choice> Compound for Word<T> {
    fn read(&mut self, node: &Node, path: &str) -> Result<(), Error> {
        read_scalar(node, Kind::Choice(T::WORDS), path).map(|position| self.0 = T::VALUES[position as usize])
    }

    fn write(&self) -> Option<Node> {
        Some(write_scalar(self.0.position() as f64, Kind::Choice(T::WORDS)))
    }
}

/// `choices!(Policy { "lru" => Lru, "lfu" => Lfu });`
macro_rules! choices {
    ($type:ty { $($word:literal => $variant:ident),+ $(,)? }) => {
        impl $crate::schema::Choice for $type {
            const WORDS: &'static [&'static str] = &[$($word),+];
            const VALUES: &'static [Self] = &[$(Self::$variant),+];
        }
    };
}
pub(crate) use choices;

/// A field that holds one number.
pub(crate) trait Scalar {
    /// `None` if unset.
    fn get(&self) -> Option<f64>;
    /// Counts saturate, and the model's own limits then refuse them.
    fn set(&mut self, value: f64);
}

macro_rules! scalars {
    ($($type:ty),+) => {$(
        impl Scalar for $type {
            fn get(&self) -> Option<f64> {
                Some(*self as f64)
            }

            fn set(&mut self, value: f64) {
                *self = value as $type;
            }
        }
    )+};
}
scalars!(f64, u32, u64, usize);

impl Scalar for bool {
    fn get(&self) -> Option<f64> {
        Some(f64::from(u8::from(*self)))
    }

    fn set(&mut self, value: f64) {
        *self = value != 0.0;
    }
}

impl<T: Scalar + Default> Scalar for Option<T> {
    fn get(&self) -> Option<f64> {
        self.as_ref()?.get()
    }

    fn set(&mut self, value: f64) {
        self.get_or_insert_default().set(value);
    }
}

/// A field that holds text, a list of values, or data with a form of its own.
pub(crate) trait Compound {
    /// `path` names the key in errors.
    fn read(&mut self, node: &Node, path: &str) -> Result<(), Error>;
    /// `None` leaves the key out.
    fn write(&self) -> Option<Node>;

    /// The field as one number, if it can be varied as such.
    fn as_scalar(&mut self) -> Option<(Kind, &mut dyn Scalar)> {
        None
    }

    /// Why it cannot be varied otherwise.
    fn why_not_varied(&self) -> &'static str {
        "is not one number or choice"
    }
}

/// Reads one number.
pub(crate) fn read_scalar(node: &Node, kind: Kind, path: &str) -> Result<f64, Error> {
    let text = node.scalar().ok_or_else(|| format!("expected {}, not a list or table", kind.example()));
    text.and_then(|text| kind.parse(text)).map_err(|problem| node.place.error(format_args!("`{path}`: {problem}")))
}

pub(crate) fn write_scalar(value: f64, kind: Kind) -> Node {
    Node::from(if kind.is_quoted(value) { Value::Text } else { Value::Bare }(kind.format(value)))
}

impl Compound for String {
    fn read(&mut self, node: &Node, path: &str) -> Result<(), Error> {
        let text = node
            .scalar()
            .ok_or_else(|| node.place.error(format_args!("`{path}`: expected a name, not a list or table")))?;
        text.clone_into(self);
        Ok(())
    }

    fn write(&self) -> Option<Node> {
        Some(Value::Text(self.clone()).into())
    }
}

/// A count in a list, such as a node's number.
impl Compound for usize {
    fn read(&mut self, node: &Node, path: &str) -> Result<(), Error> {
        read_scalar(node, Kind::Count, path).map(|count| self.set(count))
    }

    fn write(&self) -> Option<Node> {
        Some(Value::Bare(self.to_string()).into())
    }
}

impl<T: Compound + Default> Compound for Vec<T> {
    fn read(&mut self, node: &Node, path: &str) -> Result<(), Error> {
        let Value::List(nodes) = &node.value else {
            return Err(node.place.error(format_args!("`{path}`: expected a list in square brackets")));
        };
        self.resize_with(nodes.len(), T::default);
        self.iter_mut().zip(nodes).try_for_each(|(item, node)| item.read(node, path))
    }

    fn write(&self) -> Option<Node> {
        Some(Value::List(self.iter().filter_map(T::write).collect()).into())
    }
}

impl<T: Compound + Default> Compound for Option<T> {
    fn read(&mut self, node: &Node, path: &str) -> Result<(), Error> {
        self.get_or_insert_default().read(node, path)
    }

    fn write(&self) -> Option<Node> {
        self.as_ref()?.write()
    }
}

/// A list of sections.
pub(crate) trait List {
    fn names(&self) -> Vec<Option<&str>>;
    /// Replaces the items by `count` blank ones.
    fn reset(&mut self, count: usize);
    fn item(&mut self, index: usize) -> &mut dyn Section;
}

struct Sections<'a, T> {
    items: &'a mut Vec<T>,
    blank: fn() -> T,
}

impl<T: Section> List for Sections<'_, T> {
    fn names(&self) -> Vec<Option<&str>> {
        self.items.iter().map(T::name).collect()
    }

    fn reset(&mut self, count: usize) {
        *self.items = std::iter::repeat_with(self.blank).take(count).collect();
    }

    fn item(&mut self, index: usize) -> &mut dyn Section {
        &mut self.items[index]
    }
}
