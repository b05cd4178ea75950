//! What the words in an unusual name say about its column.

use crate::formats::column::{Column, Field, Form};
use crate::formats::names::Names;

/// The words of a name, in lower case: `upstreamTime_ms` has three.
pub struct Hints(Vec<String>);

const ORIGIN: &str = "upstream origin backend target fetch";
const DURATION: &str =
    "time duration latency elapsed took ttfb taken delay timing reqtime apptime ms msec millis us usec";
const SIZE: &str = "size bytes length len octets";
const UNITS: [(&str, f64); 4] = [
    ("ms msec msecs millisec millis millisecond milliseconds", 1e-3),
    ("us µs μs usec usecs micros microsec microsecond microseconds", 1e-6),
    ("ns nsec nanos nanosecond nanoseconds", 1e-9),
    ("s sec secs second seconds", 1.0),
];

/// Whether a cell is likely to be the name of a column.
pub fn is_telling(cell: &[u8]) -> bool {
    let is_name = cell.len() <= 40 && cell.iter().all(|byte| byte.is_ascii_alphanumeric() || b" _-.()@".contains(byte));
    let hints = || Hints::new(&String::from_utf8_lossy(cell));
    is_name
        && Some(hints())
            .is_some_and(|hints| hints.0.len() <= 4 && hints.has("url uri path size bytes status timestamp"))
}

impl Hints {
    pub fn new(name: &str) -> Self {
        let (mut words, mut previous) = (vec![String::new()], ' ');
        // These units have a capital inside.
        for character in [("kB", "Kb"), ("KiB", "Kib"), ("MiB", "Mib")]
            .iter()
            .fold(name.to_owned(), |name, (own, plain)| name.replace(own, plain))
            .chars()
        {
            if !character.is_alphanumeric() || (character.is_uppercase() && previous.is_lowercase()) {
                words.push(String::new());
            }
            words
                .last_mut()
                .into_iter()
                .for_each(|word| word.extend(character.to_lowercase().filter(|c| c.is_alphanumeric())));
            previous = character;
        }
        words.retain(|word| !word.is_empty());
        Self(words)
    }

    pub fn has(&self, words: &str) -> bool {
        !self.0.is_empty() && words.split(' ').any(|word| self.0.iter().any(|own| own == word))
    }

    /// Whether each of its words is in one of the `lists`.
    pub fn has_only(&self, lists: &[&str]) -> bool {
        self.0.iter().all(|own| lists.iter().flat_map(|list| list.split(' ')).any(|word| own == word))
    }

    pub fn has_word_from(&self, start: &str) -> bool {
        self.0.iter().any(|own| own.starts_with(start))
    }

    /// The seconds in the unit that the name ends in.
    pub fn time_unit(&self) -> Option<f64> {
        let last = self.0.last().filter(|_| self.0.len() > 1)?;
        UNITS.iter().find(|(names, _)| names.split(' ').any(|name| name == last)).map(|(_, unit)| *unit)
    }

    /// Whether the name says that its values are about something else than `field`, however they look.
    pub fn rules_out(&self, field: Field) -> bool {
        let is_of_request =
            self.has("request req received recv in cs rx http") && !self.has("response resp sent out sc");
        self.has("referer referrer agent ua cookie")
            || match field {
                Field::Url | Field::Request => {
                    self.has("upstream origin backend")
                        || self.has("location redirect file filename script root route source log caller")
                }
                Field::Host => {
                    self.has(ORIGIN)
                        || self.has("remote client peer user for ip addr node machine pod container instance proxy")
                        || self.has("source edge pop server logger image email kubernetes labels service type via")
                }
                Field::Status => self.has(ORIGIN) || self.has(SIZE) || self.has("cache sub port id time"),
                Field::Size => {
                    is_of_request
                        || self.has(ORIGIN)
                        || self.has(DURATION)
                        || self.has("key port id pid count ttl age status code asn offset fill ssl tls overhead")
                        || (self.has("header headers") && !self.has("content"))
                }
                Field::Upstream | Field::Elapsed => {
                    self.has("connect connection uct ssl tls dns queue wait rtt tcp handshake ratio gzip gz cpu db")
                        || self
                            .has("start end send stamp timestamp transfer lat lon latitude longitude version overhead")
                        || self.has_word_from("sampl")
                }
                Field::Time => self.has("modified expires expiry since"),
                Field::Lifetime | Field::ContentType => is_of_request,
                _ => false,
            }
    }

    /// The column that `name`, whose words these are, suggests, if it is none of the usual ones.
    pub fn column(&self, name: &str, names: &Names) -> Option<Column> {
        const BY_LAST_KEY: [Field; 6] =
            [Field::Query, Field::Lifetime, Field::RangeStart, Field::RangeEnd, Field::ContentType, Field::Service];
        let last = name.rsplit('.').next().and_then(|last| names.get(last.as_bytes()));
        let (field, form) = if let Some(last) = last.filter(|last| BY_LAST_KEY.contains(&last.field)) {
            (last.field, last.form)
        } else if self.has("hit cached") && !self.has("ratio rate count") {
            (Field::Cache, Form::Plain)
        } else if self.has("ttl lifetime") {
            (Field::Lifetime, Form::UnitOrZero(self.time_unit().unwrap_or(1.0)))
        } else if self.has(SIZE) && !self.has(DURATION) {
            let units = [
                ("kb kbytes kilobytes", 1e3),
                ("kib", 1024.0),
                ("mb megabytes", 1e6),
                ("mib", 1_048_576.0),
                ("bit bits", 0.125),
            ];
            (
                Field::Size,
                units.iter().find(|(word, _)| self.has(word)).map_or(Form::Plain, |(_, unit)| Form::Unit(*unit)),
            )
        } else if self.has(DURATION) || self.time_unit().is_some() {
            let field = if self.has(ORIGIN) { Field::Upstream } else { Field::Elapsed };
            (field, self.time_unit().map_or(Form::Plain, Form::Unit))
        } else {
            return None;
        };
        // The time of the whole response beats that of its first byte.
        let rank = Column::INFERRED - 2 + u16::from(self.has("header first firstbyte ttfb"));
        (!self.rules_out(field) && !names.is_settled(field)).then_some(Column { field, rank, form })
    }
}
