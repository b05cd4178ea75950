//! A scenario's keys and values before they are given meaning, each with its place.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use cacheplan_engines::require_memory;
use cacheplan_solver_core::cluster::Measured;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::Error;
use crate::curves::{Blanked, decimals};
use crate::error::{Place, Source};

/// The memory that a token takes on its way to a model, in a file of many small tables such as a chain's.
const TOKEN_BYTES: usize = 200;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub value: Value,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Text(String),
    /// A number, boolean or date, or a word typed after `--set`.
    Bare(String),
    List(Vec<Node>),
    /// A measured curve. A fitted site has thousands of these numbers, which need no text yet.
    Floats(Vec<f64>),
    Table(Vec<Entry>),
    /// A table that came from a model, and goes into the next as it is unless a key of it is set.
    /// Its keys are made only for a file, or for a path that leads inside.
    Measured(Arc<Measured>, Arc<OnceLock<Node>>),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    /// In lower case.
    pub key: String,
    pub key_place: Place,
    pub node: Node,
}

impl Entry {
    pub fn new(key: &str, node: Node) -> Self {
        Self { key: key.to_lowercase(), key_place: node.place.clone(), node }
    }
}

impl From<Value> for Node {
    fn from(value: Value) -> Self {
        Self { value, place: Place::Nowhere }
    }
}

impl Node {
    /// Parses a whole file.
    pub fn parse(source: &Arc<Source>) -> Result<Self, Error> {
        let place = |span| Place::Span(Arc::clone(source), span);
        let whole = Place::Whole(source.name.as_str().into());
        let blanked = Blanked::new(&source.text);
        // The tree and the model each have the decimals, and a study may keep a second tree.
        let bytes = blanked.tokens * TOKEN_BYTES + 3 * blanked.decimals * size_of::<f64>();
        require_memory(bytes as f64).map_err(|lack| whole.error(format_args!("opening it {lack}")))?;
        let table = DeTable::parse(&blanked.text).map_err(|error| {
            error.span().map_or(whole.clone(), place).error(format_args!("not valid TOML: {}", error.message()))
        })?;
        let context = Context { locate: &place, original: &source.text, is_measured: false };
        Ok(Self { value: convert_table(table.into_inner(), context)?, place: whole })
    }

    /// Parses the value of an argument: TOML if it is that, and otherwise the text as typed.
    pub fn parse_argument(text: &str, place: &Place) -> Result<Self, Error> {
        let text = text.trim();
        let value = match DeValue::parse(text) {
            Ok(value) if text.starts_with(['"', '\'', '[', '{']) => {
                return convert(value, Context { locate: &|_| place.clone(), original: "", is_measured: false });
            }
            // `[1GB,2GB]`: a shell has usually taken the quotes.
            _ => match text
                .strip_prefix('[')
                .and_then(|rest| rest.strip_suffix(']'))
                .filter(|list| !list.contains(['[', '{']))
            {
                Some(list) => Value::List(
                    list.split(',').map(|item| Self::parse_argument(item, place)).collect::<Result<_, _>>()?,
                ),
                None => Value::Bare(text.into()),
            },
        };
        Ok(Self { value, place: place.clone() })
    }

    pub fn scalar(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) | Value::Bare(text) => Some(text),
            Value::List(_) | Value::Floats(_) | Value::Table(_) | Value::Measured(..) => None,
        }
    }

    pub fn entries(&self) -> &[Entry] {
        match &self.value {
            Value::Table(entries) => entries,
            Value::Measured(measured, keys) => {
                let table = || toml::Table::try_from(&**measured).unwrap_or_default();
                keys.get_or_init(|| Self::from_toml(table().into())).entries()
            }
            _ => &[],
        }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entries().iter().find(|entry| entry.key == key).map(|entry| &entry.node)
    }

    pub fn name(&self) -> Option<&str> {
        self.get("name")?.scalar()
    }

    /// The entry `key` of a table, which is added as `default` if missing. `None` if this is no table.
    pub fn entry_or(&mut self, key: &str, default: impl FnOnce() -> Self) -> Option<&mut Self> {
        if let Value::Measured(..) = self.value {
            self.value = Value::Table(self.entries().to_vec());
        }
        let Value::Table(entries) = &mut self.value else { return None };
        let position = entries.iter().position(|entry| entry.key.eq_ignore_ascii_case(key)).unwrap_or_else(|| {
            entries.push(Entry::new(key, default()));
            entries.len() - 1
        });
        Some(&mut entries[position].node)
    }

    /// The same data for serde.
    pub fn to_toml(&self) -> toml::Value {
        match &self.value {
            Value::Text(text) => text.as_str().into(),
            Value::Bare(text) => (text.parse::<i64>().map(Into::into).ok())
                .or_else(|| text.parse::<f64>().map(Into::into).ok())
                .or_else(|| text.parse::<bool>().map(Into::into).ok())
                .unwrap_or_else(|| text.as_str().into()),
            Value::List(items) => toml::Value::Array(items.iter().map(Self::to_toml).collect()),
            Value::Floats(floats) => toml::Value::Array(floats.iter().copied().map(toml::Value::Float).collect()),
            _ => toml::Value::Table(self.entries().iter().map(|own| (own.key.clone(), own.node.to_toml())).collect()),
        }
    }

    /// The data that serde gave.
    pub fn from_toml(value: toml::Value) -> Self {
        Self::from(match value {
            toml::Value::String(text) => Value::Text(text),
            toml::Value::Array(items) => match items.iter().map(toml::Value::as_float).collect() {
                Some(floats) if !items.is_empty() => Value::Floats(floats),
                _ => Value::List(items.into_iter().map(Self::from_toml).collect()),
            },
            toml::Value::Table(table) => {
                Value::Table(table.into_iter().map(|(key, value)| Entry::new(&key, Self::from_toml(value))).collect())
            }
            scalar => Value::Bare(scalar.to_string()),
        })
    }
}

/// Where some parsed values stand.
#[derive(Clone, Copy)]
struct Context<'a> {
    locate: &'a dyn Fn(Range<usize>) -> Place,
    /// The text before it was [`Blanked`]; empty if it was not.
    original: &'a str,
    /// Whether they are inside a site's `measured`, where no error points at a single number.
    is_measured: bool,
}

fn convert(value: Spanned<DeValue<'_>>, context: Context<'_>) -> Result<Node, Error> {
    let (span, place) = (value.span(), (context.locate)(value.span()));
    let value = match value.into_inner() {
        DeValue::String(text) => Value::Text(text.into_owned()),
        DeValue::Integer(integer) => Value::Bare(
            i64::from_str_radix(integer.as_str(), integer.radix())
                .map_or_else(|_| integer.to_string(), |whole| whole.to_string()),
        ),
        DeValue::Float(float) => Value::Bare(float.as_str().into()),
        DeValue::Boolean(flag) => Value::Bare(flag.to_string()),
        DeValue::Datetime(date) => Value::Bare(date.to_string()),
        DeValue::Array(items) if items.is_empty() && !context.original.is_empty() => restore(span, context)?,
        DeValue::Array(items) => {
            Value::List(items.into_iter().map(|item| convert(item, context)).collect::<Result<_, _>>()?)
        }
        DeValue::Table(table) => convert_table(table, context)?,
    };
    Ok(Node { value, place })
}

/// The list at `span`, which the parser found empty.
fn restore(span: Range<usize>, context: Context<'_>) -> Result<Value, Error> {
    let text = &context.original[span.clone()];
    if let Some(curve) = decimals(text).filter(|curve| context.is_measured && !curve.is_empty()) {
        return Ok(Value::Floats(curve));
    }
    let locate = |within: Range<usize>| (context.locate)(span.start + within.start..span.start + within.end);
    let list = DeValue::parse(text)
        .map_err(|error| locate(0..text.len()).error(format_args!("not valid TOML: {}", error.message())))?;
    Ok(convert(list, Context { locate: &locate, original: "", ..context })?.value)
}

fn convert_table(table: DeTable<'_>, context: Context<'_>) -> Result<Value, Error> {
    let mut keys = std::collections::HashSet::new();
    let mut entries = Vec::with_capacity(table.len());
    for (key, value) in table {
        let (key_place, key) = ((context.locate)(key.span()), key.into_inner().to_lowercase());
        if !keys.insert(key.clone()) {
            return Err(key_place.error(format_args!("`{key}` is given twice, in different letter case")));
        }
        let node = convert(value, Context { is_measured: context.is_measured || key == "measured", ..context })?;
        entries.push(Entry { key, key_place, node });
    }
    Ok(Value::Table(entries))
}
