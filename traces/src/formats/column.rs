//! Where a value stands in a line, and what it holds.

use crate::CacheStatus;
use crate::hashed::ByHash;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Time,
    /// The day, where the time has only the hour.
    Date,
    Host,
    /// An upstream's, router's or bucket's name, which is the site where there is no host.
    Service,
    /// `GET /path HTTP/1.1`.
    Request,
    Method,
    Url,
    Query,
    Status,
    /// The bytes sent.
    Size,
    /// The whole object's bytes, however many were sent.
    ObjectSize,
    Cache,
    /// How long the origin took.
    Upstream,
    /// How long the whole request took.
    Elapsed,
    /// The server that the request was sent on to, if any.
    Backend,
    Range,
    RangeStart,
    RangeEnd,
    /// Seconds, or a `Cache-Control` header.
    Lifetime,
    ContentType,
    /// How many requests the line stands for.
    Count,
    /// The machine that wrote the line.
    Node,
    /// What the cache stores the object under, in place of its URL.
    CacheKey,
    /// What tells the stored responses for one URL apart.
    Variant,
    /// In a sampled log, the requests for any URL that came for each that is logged.
    SampleInterval,
    /// The `User-Agent`.
    Agent,
    /// The request's `Cookie`, or the response's `Set-Cookie`.
    Cookie,
    Authorization,
}

/// Each field by its name in the option `column`.
pub const FIELDS: [(&str, Field); 28] = [
    ("time", Field::Time),
    ("date", Field::Date),
    ("host", Field::Host),
    ("service", Field::Service),
    ("request", Field::Request),
    ("method", Field::Method),
    ("url", Field::Url),
    ("query", Field::Query),
    ("status", Field::Status),
    ("size", Field::Size),
    ("object_size", Field::ObjectSize),
    ("cache", Field::Cache),
    ("upstream", Field::Upstream),
    ("elapsed", Field::Elapsed),
    ("backend", Field::Backend),
    ("range", Field::Range),
    ("range_start", Field::RangeStart),
    ("range_end", Field::RangeEnd),
    ("ttl", Field::Lifetime),
    ("content_type", Field::ContentType),
    ("count", Field::Count),
    ("node", Field::Node),
    ("cache_key", Field::CacheKey),
    ("variant", Field::Variant),
    ("sample_interval", Field::SampleInterval),
    ("agent", Field::Agent),
    ("cookie", Field::Cookie),
    ("authorization", Field::Authorization),
];

const TIME_UNITS: &[(&str, f64)] = &[("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("µs", 1e-6), ("ns", 1e-9)];
const SIZE_UNITS: &[(&str, f64)] =
    &[("B", 1.0), ("kB", 1e3), ("KiB", 1024.0), ("MB", 1e6), ("MiB", 1_048_576.0), ("GB", 1e9), ("bit", 0.125)];

impl Field {
    /// Those that are looked for only when asked.
    pub const OF_CLIENTS: [Self; 3] = [Self::Agent, Self::Cookie, Self::Authorization];

    pub fn name(self) -> &'static str {
        FIELDS[self as usize].0
    }

    /// The units that its values may have, each in seconds or bytes.
    pub fn units(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Time | Self::Upstream | Self::Elapsed | Self::Lifetime => TIME_UNITS,
            Self::Size | Self::ObjectSize => SIZE_UNITS,
            _ => &[],
        }
    }
}

/// How a column's values are to be read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// As they stand. A duration's unit is still to be found.
    Plain,
    /// In a unit of so many seconds or bytes.
    Unit(f64),
    /// The same, with 0 for none.
    UnitOrZero(f64),
    /// Seconds if they have a fraction (CloudFront), and milliseconds if not (IIS).
    TimeTaken,
    /// The time at which a request ended.
    AtEnd,
    /// A flag that means this status when it has this value, and otherwise nothing.
    When(bool, CacheStatus),
    /// The request was sent on only if the value is this word.
    Only(&'static str),
    /// HAProxy's server, which is `<CACHE>` for a hit.
    CacheOrServer,
    /// The percentage of the requests that are logged.
    Percent,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Column {
    pub field: Field,
    /// Of the columns with a value for one field, the lowest rank wins.
    pub rank: u16,
    pub form: Form,
}

impl Column {
    /// The ranks below this are those of the columns that the user gave.
    pub const FIRST_USUAL: u16 = 100;
    /// The rank of a column that is known by its values, or by the words in its name.
    pub const INFERRED: u16 = 1000;

    pub fn inferred(field: Field) -> Self {
        Self { field, rank: Self::INFERRED, form: Form::Plain }
    }

    pub fn is_given(&self) -> bool {
        self.rank < Self::FIRST_USUAL
    }

    /// The name of its unit, if it has one.
    pub fn unit(&self) -> Option<&'static str> {
        let (Form::Unit(scale) | Form::UnitOrZero(scale)) = self.form else { return None };
        self.field.units().iter().find(|(_, own)| *own == scale).map(|(name, _)| *name)
    }
}

/// What a position is counted from. A value with spaces then shifts only those near it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Zone {
    /// A template's variables, or a table's columns.
    Fixed,
    Start,
    /// From the time in brackets, which is at 0.
    Time,
    /// From the request in quotes, which is at 0.
    Request,
    /// Backwards from the last word.
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    At(Zone, usize),
    /// Under the key with this [`name_hash`].
    Key(u64),
}

/// The hash of a name that goes on from `outer`, in lower case and with nothing but letters and digits.
#[inline]
pub fn name_hash(outer: u64, name: &[u8]) -> u64 {
    let kept = name.iter().filter(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii());
    kept.fold(outer, |hash, byte| {
        (hash.rotate_left(5) ^ u64::from(byte.to_ascii_lowercase())).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    })
}

/// The column at each place of a line.
#[derive(Clone, Default)]
pub struct Mapping {
    by_position: [Vec<Option<Column>>; 5],
    by_key: ByHash<Column>,
}

impl Mapping {
    pub fn of_keys(by_key: ByHash<Column>) -> Self {
        Self { by_key, ..Self::default() }
    }

    pub fn set(&mut self, place: Place, column: Option<Column>) {
        match (place, column) {
            (Place::Key(key), Some(column)) => _ = self.by_key.insert(key, column),
            (Place::Key(key), None) => _ = self.by_key.remove(&key),
            (Place::At(zone, index), Some(_)) => {
                let columns = &mut self.by_position[zone as usize];
                columns.resize(columns.len().max(index + 1), None);
                columns[index] = column;
            }
            (Place::At(..), None) => {}
        }
    }

    #[inline]
    pub fn get(&self, place: Place) -> Option<&Column> {
        match place {
            Place::At(zone, index) => self.by_position[zone as usize].get(index)?.as_ref(),
            Place::Key(key) => self.by_key.get(&key),
        }
    }

    /// Whether any column is outside the fixed ones.
    pub fn goes_beyond_fixed(&self) -> bool {
        !self.by_key.is_empty() || self.by_position[1..].iter().any(|columns| !columns.is_empty())
    }

    /// The columns of `zone`, up to the last that is used.
    pub fn zone(&self, zone: Zone) -> &[Option<Column>] {
        &self.by_position[zone as usize]
    }
}
