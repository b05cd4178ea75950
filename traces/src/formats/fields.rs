//! A request put together from the values of a line's columns.

use super::column::{Column, FIELDS, Field, Form};
use super::numbers::{duration, real, sample_interval, saved_size, scaled_size, whole};
use super::ranges::{CacheControl, Range};
use super::target::{NO_REQUEST, split_request};
use super::time::Clock;
use super::{Client, Entry, Extras, Flaw, cache_status};
use crate::{CacheStatus, limits};

/// The best value so far of each field.
#[derive(Default)]
pub struct Values<'a, 'c> {
    values: [Option<(&'a [u8], &'c Column)>; FIELDS.len()],
    /// A bit for each field that the line has, if only as `-`.
    logged: u32,
}

/// Whether `value` is one of the ways to log nothing.
#[inline]
pub fn is_nothing(value: &[u8]) -> bool {
    matches!(
        value,
        b"" | b"-" | b"-1" | b"null" | b"NULL" | b"NA" | b"N/A" | b"n/a" | b"NaN" | b"nan" | b"<nil>" | br"\N"
    )
}

impl<'a, 'c> Values<'a, 'c> {
    #[inline]
    pub fn set(&mut self, column: &'c Column, value: &'a [u8]) {
        let slot = &mut self.values[column.field as usize];
        self.logged |= 1 << column.field as u32;
        let says_nothing = match column.form {
            Form::When(meant, _) => cache_status::flag(value) != Some(meant),
            _ if matches!(column.field, Field::Cookie | Field::Authorization) => {
                is_nothing(value) || cache_status::flag(value) == Some(false)
            }
            // A negative size is damage, and any id is an id.
            _ if matches!(column.field, Field::Url | Field::Size) => is_nothing(value) && value != b"-1",
            _ => is_nothing(value),
        };
        // Of a list of caches, the last counts.
        let beats =
            |best: &Column| column.rank < best.rank || (column.rank == best.rank && column.field == Field::Cache);
        if !says_nothing && slot.is_none_or(|(_, best)| beats(best)) {
            *slot = Some((value, column));
        }
    }

    #[inline]
    pub fn is_logged(&self, field: Field) -> bool {
        self.logged & 1 << field as u32 != 0
    }

    #[inline]
    fn get(&self, field: Field) -> Option<&'a [u8]> {
        self.values[field as usize].map(|(value, _)| value)
    }

    /// Whether its status is one that may come with no body.
    pub fn is_bodiless(&self) -> bool {
        matches!(self.get(Field::Status), Some(b"204" | b"301" | b"302" | b"304" | [b'5', _, _]))
    }

    pub fn entry(&self, assumed_size: Option<u64>, clock: &mut Clock<'_>) -> Result<Entry<'a>, Flaw> {
        let time = self.time(clock)?;
        let size = match self
            .size(Field::Size)
            .or_else(|| self.size(Field::ObjectSize).filter(|_| !self.is_logged(Field::Size)))
        {
            Some(size) => size?,
            None if self.is_logged(Field::Size) || self.is_logged(Field::ObjectSize) => 0,
            None => assumed_size.ok_or(Flaw::Damaged("it has no size (see option `assume_size`)"))?,
        };
        let status = match self.get(Field::Status) {
            Some(text) => {
                status(text).ok_or(Flaw::Damaged("its status is not an HTTP status (see option `column`)"))?
            }
            None if self.is_logged(Field::Status) => 0,
            None if self.range().is_some() => 206,
            None => 200,
        };
        let (is_get, target) = self.request()?;
        let has_status = self.is_logged(Field::Status);
        let mut entry = Entry { is_get, status, has_status, ..Entry::new(time, target, size) };
        self.complete(&mut entry);
        Ok(entry)
    }

    /// Adds the rest to an `entry` that has its time, request, status and size.
    pub fn complete(&self, entry: &mut Entry<'a>) {
        const CORE: u32 = 1 << Field::Time as u32
            | 1 << Field::Date as u32
            | 1 << Field::Host as u32
            | 1 << Field::Request as u32
            | 1 << Field::Url as u32
            | 1 << Field::Query as u32
            | 1 << Field::Status as u32
            | 1 << Field::Size as u32;
        const OF_CLIENT: u32 = {
            let [agent, cookie, authorization] = Field::OF_CLIENTS;
            1 << agent as u32 | 1 << cookie as u32 | 1 << authorization as u32
        };
        let query = self.get(Field::Query).filter(|_| !entry.target.contains(&b'?')).unwrap_or_default();
        entry.query = query.strip_prefix(b"?").unwrap_or(query);
        entry.host = self.get(Field::Host).unwrap_or(entry.host);
        if self.logged & OF_CLIENT != 0 {
            let has_cookie = self.get(Field::Cookie).is_some() && self.get(Field::Authorization).is_none();
            entry.client = Client { has_cookie, ..self.get(Field::Agent).map_or(entry.client, Client::with_agent) };
        }
        if self.logged & !(CORE | OF_CLIENT) == 0 {
            return;
        }
        let is_tunnel = self.get(Field::Method) == Some(b"CONNECT")
            || self.get(Field::Request).is_some_and(|line| line.starts_with(b"CONNECT "));
        if is_tunnel && entry.host.is_empty() {
            entry.host = entry.target;
        }
        let upstream = self.seconds(Field::Upstream);
        let mut extras = Extras {
            service: self.get(Field::Service).unwrap_or_default(),
            node: self.get(Field::Node).unwrap_or_default(),
            cache: self.cache_status(),
            is_forwarded: if self.is_logged(Field::Upstream) && upstream.is_none() {
                Some(false)
            } else {
                self.is_forwarded().or(upstream.map(|_| true))
            },
            upstream,
            elapsed: self.seconds(Field::Elapsed),
            is_stream: is_tunnel
                || self.get(Field::Cache).is_some_and(|word| word.eq_ignore_ascii_case(b"pipe"))
                || self
                    .get(Field::ContentType)
                    .is_some_and(|kind| kind.windows(12).any(|part| part == b"event-stream")),
            range: self.range(),
            object_size: self.size(Field::ObjectSize).and_then(Result::ok),
            repeats: self.get(Field::Count).and_then(whole).map_or(0, |count| count.saturating_sub(1)),
            unlogged: self.sample_interval().map_or(0.0, |interval| interval - 1.0),
            cache_key: self.get(Field::CacheKey).unwrap_or_default(),
            ..Extras::default()
        };
        if let (Some((_, Column { form: Form::AtEnd, .. })), Some(elapsed)) =
            (self.values[Field::Time as usize], extras.elapsed)
        {
            // To the millisecond, so that requests which came together keep their order.
            entry.time = (((entry.time - elapsed) * 1e3).round() / 1e3).max(0.0);
        }
        let control = self.cache_control();
        (extras.lifetime, extras.forbids_storing) = (control.lifetime, control.forbids_storing);
        entry.extras = Some(extras);
    }

    /// Whether it is a GET, and its target.
    fn request(&self) -> Result<(bool, &'a [u8]), Flaw> {
        let line = self.get(Field::Request).map(|line| match line {
            [b'/', ..] | [b'\\', b'/', ..] | [b'h', b't', b't', b'p', ..] => Ok((true, line)),
            _ => split_request(line),
        });
        // The request line is what the client sent; a URL beside it may have been rewritten.
        let (is_get, target) = match (line, self.values[Field::Url as usize]) {
            (Some(Ok((is_get, _))), Some((url, column))) if column.is_given() => (is_get, url),
            (Some(Ok(request)), _) => request,
            (_, Some((url, _))) if !url.starts_with(b"error:") => (true, url),
            _ => return Err(NO_REQUEST),
        };
        let is_get = match self.get(Field::Method) {
            Some(b"GET") => true,
            Some(method) if !method.iter().all(|byte| byte.is_ascii_alphabetic() || b"-_".contains(byte)) => {
                return Err(NO_REQUEST);
            }
            Some(method) => {
                ["get", "gets", "get_lease"].iter().any(|read| method.eq_ignore_ascii_case(read.as_bytes()))
            }
            None => is_get && !self.is_logged(Field::Method),
        };
        Ok((is_get, target))
    }

    /// NaN if the log has no times.
    pub fn time(&self, clock: &mut Clock<'_>) -> Result<f64, Flaw> {
        const NO_TIME: Flaw = Flaw::Damaged("it has no time");
        let is_hour = |time: &[u8]| matches!(time, [_, b':', ..] | [_, _, b':', ..]);
        match (self.get(Field::Date), self.values[Field::Time as usize]) {
            (_, Some((count, Column { form: Form::Unit(unit), .. }))) => {
                real(count).map(|count| count * unit).filter(|time| *time < 1e11).ok_or(NO_TIME)
            }
            (Some(date), Some((time, _))) if is_hour(time) => {
                let mut both = [b' '; 64];
                let both = both.get_mut(..date.len() + 1 + time.len()).ok_or(Flaw::Damaged("its time is too long"))?;
                both[..date.len()].copy_from_slice(date);
                both[date.len() + 1..].copy_from_slice(time);
                clock.read(both)
            }
            (_, Some((time, _))) | (Some(time), None) => clock.read(time),
            _ if self.is_logged(Field::Time) || self.is_logged(Field::Date) => Err(NO_TIME),
            _ => Ok(f64::NAN),
        }
    }

    fn size(&self, field: Field) -> Option<Result<u64, Flaw>> {
        self.values[field as usize].map(|(text, column)| match column.form {
            Form::Unit(unit) => scaled_size(text, unit),
            _ => saved_size(text),
        })
    }

    fn seconds(&self, field: Field) -> Option<f64> {
        let (text, column) = self.values[field as usize]?;
        match column.form {
            // A shipper that makes numbers of a log's fields turns `-` into this. A miss did go, in under a second.
            Form::Unit(1.0) if field == Field::Upstream && matches!(text, b"0" | b"0.0") => {
                (self.cache_status() == CacheStatus::Miss).then_some(0.0)
            }
            Form::Unit(unit) => duration(text, unit),
            Form::UnitOrZero(unit) => duration(text, unit).filter(|&seconds| seconds > 0.0),
            Form::TimeTaken => duration(text, if whole(text).is_some() { 1e-3 } else { 1.0 }),
            _ if field == Field::Lifetime => duration(text, 1.0),
            _ => None,
        }
    }

    /// From 1 in so many, a share or a percentage.
    fn sample_interval(&self) -> Option<f64> {
        let (text, column) = self.values[Field::SampleInterval as usize]?;
        let interval = sample_interval(text, column.form == Form::Percent)?;
        (1.0..=1.0 / limits::LEAST_REQUEST_SHARE).contains(&interval).then_some(interval)
    }

    fn cache_status(&self) -> CacheStatus {
        let Some((text, column)) = self.values[Field::Cache as usize] else {
            return match self.values[Field::Backend as usize] {
                Some((server, Column { form: Form::CacheOrServer, .. })) if cache_status::is_own_cache(server) => {
                    CacheStatus::Hit
                }
                Some((_, Column { form: Form::CacheOrServer, .. })) if self.is_forwarded() == Some(true) => {
                    CacheStatus::Miss
                }
                _ => CacheStatus::Unknown,
            };
        };
        if let Form::When(_, status) = column.form {
            return status;
        }
        let is_hit = || cache_status::flag(text).or(whole(text).map(|hits| hits > 0));
        let by_flag = || is_hit().map(|is_hit| if is_hit { CacheStatus::Hit } else { CacheStatus::Miss });
        cache_status::parse(text).or_else(by_flag).unwrap_or_default()
    }

    /// What the backend's column says, if there is one.
    fn is_forwarded(&self) -> Option<bool> {
        match self.values[Field::Backend as usize] {
            Some((text, Column { form: Form::Only(word), .. })) => Some(text == word.as_bytes()),
            // HAProxy's own answers come from `<CACHE>`, `<NOSRV>` and the like.
            Some((text, _)) => Some(!text.starts_with(b"<") && text != b"0"),
            None => self.is_logged(Field::Backend).then_some(false),
        }
    }

    fn range(&self) -> Option<Range<'a>> {
        let bounds =
            || Some(Range::Bounds(whole(self.get(Field::RangeStart)?)?, self.get(Field::RangeEnd).and_then(whole)));
        self.get(Field::Range).and_then(Range::parse).or_else(bounds)
    }

    fn cache_control(&self) -> CacheControl {
        let stated = match self.get(Field::Lifetime) {
            Some([b'0'..=b'9', ..]) => self.seconds(Field::Lifetime),
            Some(header) => return CacheControl::parse(header).unwrap_or_default(),
            None => {
                self.get(Field::Cache).filter(|text| text.len() > 12).and_then(|text| cache_status::structured(text)?.1)
            }
        };
        CacheControl { lifetime: stated, forbids_storing: false }
    }
}

/// `200`, `200.0` or `200 OK`.
pub fn status(text: &[u8]) -> Option<u16> {
    let digits = text.split(|byte| matches!(byte, b' ' | b'.' | b',')).next()?;
    whole(digits).filter(|&status| status < 1000).map(|status| status as u16)
}
