//! Times, in seconds since 1970. One with no zone is taken as UTC.

use jiff::civil::{Date, date};
use jiff::fmt::strtime;

use super::months::month_named;
use super::numbers::{decimal, real, whole};
use super::{Flaw, json};

/// The units that a time format may name, each in seconds, with the time that it counts from.
/// Spreadsheets count days from the end of 1899.
const UNITS: [(&str, f64, f64); 5] =
    [("s", 1.0, 0.0), ("ms", 1e-3, 0.0), ("us", 1e-6, 0.0), ("ns", 1e-9, 0.0), ("days", 86_400.0, -2_209_161_600.0)];
/// In about the year 5000.
const LATEST_SECOND: f64 = 1e11;

/// The length of `20/Feb/2016:00:00:45 -0500`.
pub const COMMON_TIME_BYTES: usize = 26;

/// Reads times, and remembers the last: a busy log repeats it.
pub struct Clock<'a> {
    pattern: Option<&'a str>,
    last_text: Vec<u8>,
    last_time: f64,
}

impl<'a> Clock<'a> {
    pub fn new(pattern: Option<&'a str>) -> Self {
        // No line has a line feed, so no time equals this one.
        Self { pattern, last_text: b"\n".to_vec(), last_time: 0.0 }
    }

    #[inline(always)]
    pub fn read(&mut self, text: &[u8]) -> Result<f64, Flaw> {
        // A comparison of a constant length needs no call.
        let is_same = match (text.as_array::<COMMON_TIME_BYTES>(), self.last_text.as_array::<COMMON_TIME_BYTES>()) {
            (Some(text), Some(last)) => text.iter().zip(last).fold(0, |differs, (new, old)| differs | (new ^ old)) == 0,
            _ => text == self.last_text,
        };
        if !is_same {
            self.last_time = self.parse(text)?;
            text.clone_into(&mut self.last_text);
        }
        Ok(self.last_time)
    }

    /// A time that can only be a number.
    #[inline]
    pub fn read_number(&self, text: &[u8]) -> Option<f64> {
        self.pattern.map_or_else(|| epoch(text), |pattern| by_pattern(pattern, text))
    }

    pub fn parse(&self, text: &[u8]) -> Result<f64, Flaw> {
        if let Some(pattern) = self.pattern {
            return by_pattern(pattern, text).ok_or(Flaw::Damaged("its time does not fit option `time_format`"));
        }
        let text = text.strip_prefix(b"[").and_then(|text| text.strip_suffix(b"]")).unwrap_or(text);
        // JSON may escape the slashes of a date, and the letters of a month.
        let unescaped = || text.contains(&b'\\').then(|| json::unescaped(text)).flatten();
        written(text).or_else(|| written(&unescaped()?)).or_else(|| epoch(text)).ok_or_else(|| {
            Flaw::Damaged(match text {
                [_, b'/' | b'-', ..] | [_, _, b'/' | b'-', b'0'..=b'9', ..] => {
                    "its date could have the day or the month first: say which, as in option `time_format` '%d/%m/%Y %H:%M:%S'"
                }
                _ if real(text).is_some() => "its time has an exponent, so a spreadsheet may have rounded it",
                _ => "its time is in no known form (option `time_format` takes a unit or a strptime pattern)",
            })
        })
    }
}

/// A count of seconds, or of their thousandths, millionths or billionths if it would lie after the year 5000.
#[inline]
pub fn epoch(text: &[u8]) -> Option<f64> {
    let value = decimal(text)?;
    Some(match value {
        ..LATEST_SECOND => value,
        ..1e14 => value / 1e3,
        ..1e17 => value / 1e6,
        _ => value / 1e9,
    })
}

/// `pattern` is a unit, or a `strptime` pattern.
fn by_pattern(pattern: &str, text: &[u8]) -> Option<f64> {
    if let Some((_, seconds, start)) = UNITS.iter().find(|(name, ..)| *name == pattern) {
        return real(text).map(|count| start + count * seconds).filter(|time| *time < LATEST_SECOND);
    }
    let parts = strtime::parse(pattern, text).ok()?;
    let since_1970 = match parts.to_timestamp() {
        Ok(timestamp) => timestamp.as_duration(),
        Err(_) => parts.to_datetime().ok()?.duration_since(date(1970, 1, 1).at(0, 0, 0, 0)),
    };
    Some(since_1970.as_secs_f64())
}

/// The rest of a time that is being read.
struct Scan<'a>(&'a [u8]);

impl<'a> Scan<'a> {
    fn take(&mut self, belongs: impl Fn(&u8) -> bool) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(self.0.iter().take_while(|byte| belongs(byte)).count());
        self.0 = rest;
        taken
    }

    fn number(&mut self, most: u64) -> Option<u64> {
        whole(self.take(u8::is_ascii_digit)).filter(|&value| value <= most)
    }

    /// Takes the next byte if it is one of `marks`.
    fn mark(&mut self, marks: &[u8]) -> Option<u8> {
        let (first, rest) = self.0.split_first().filter(|(first, _)| marks.contains(first))?;
        self.0 = rest;
        Some(*first)
    }

    /// Takes a word in any script.
    fn name(&mut self) -> &'a [u8] {
        self.take(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii())
    }

    /// `2016-02-20`, `2016/02/20`, `20/Feb/2016`, `20/févr./2016`, `20/2月/2016` or `20.02.2016`.
    fn date(&mut self, has_weekday: bool) -> Option<Date> {
        let first = self.take(u8::is_ascii_digit);
        let mark = self.mark(b"-/. ")?;
        let (number, name) = (self.number(12), self.name());
        let month = match number {
            Some(month) => Some(month).filter(|_| ["", "月", "월"].iter().any(|own| own.as_bytes() == name))?,
            None => month_named(name)?,
        };
        self.take(|&byte| byte == b'.' && mark != b'.' && !name.is_empty());
        self.mark(&[mark])?;
        let last = self.take(u8::is_ascii_digit);
        let (year, day) = match (first.len(), last.len()) {
            (4, 1 | 2) => (first, last),
            (1 | 2, 4) if mark == b'.' || !name.is_empty() => (last, first),
            // RFC 850's `Saturday, 20-Feb-16`.
            (2, 2) if has_weekday && mark == b'-' && !name.is_empty() => {
                return Date::new(2000 + whole(last)? as i16, month as i8, whole(first)? as i8).ok();
            }
            _ => return None,
        };
        Date::new(whole(year)? as i16, month as i8, whole(day)? as i8).ok()
    }

    fn gap(&mut self) {
        self.take(|byte| matches!(byte, b' ' | b',' | b'.'));
    }

    fn year(&mut self) -> Option<i16> {
        self.number(9999).filter(|year| *year >= 1000).map(|year| year as i16)
    }

    /// A date, and perhaps a time of day, in seconds since 1970 by their own clock. What follows is left.
    fn moment(&mut self) -> Option<f64> {
        let mut name = self.name();
        // The Spanish Tuesday is `mar.`, and only a weekday has a comma.
        let has_weekday =
            !name.is_empty() && (self.0.starts_with(b",") || self.0.starts_with(b".,") || month_named(name).is_none());
        if has_weekday {
            self.gap();
            name = self.name();
        }
        let day = if name.is_empty() {
            self.date(has_weekday)?
        } else {
            self.gap();
            let (month, day) = (month_named(name)? as i8, self.number(31)? as i8);
            self.gap();
            if self.0.get(2) == Some(&b':') {
                // `Sat Feb 20 05:00:45 2016`, as C's `asctime` writes it.
                let seconds = self.time_of_day()?;
                self.0 = self.0.strip_prefix(b"UTC ").or(self.0.strip_prefix(b"GMT ")).unwrap_or(self.0);
                return Some(midnight(Date::new(self.year()?, month, day).ok()?) + seconds);
            }
            Date::new(self.year()?, month, day).ok()?
        };
        if self.take(|byte| b"Tt :_,@".contains(byte)).is_empty() {
            return self.0.is_empty().then(|| midnight(day));
        }
        Some(midnight(day) + self.time_of_day()?)
    }

    /// `23:59`, `23:59:59.123` or `11:59:59 PM`, in seconds.
    fn time_of_day(&mut self) -> Option<f64> {
        let mut hour = self.number(24)?;
        self.mark(b":")?;
        let minute = self.number(59)?;
        let second = match self.mark(b":") {
            Some(_) => decimal(self.take(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','))).filter(|&s| s < 61.0)?,
            None => 0.0,
        };
        self.take(|&byte| byte == b' ');
        if let [half @ (b'A' | b'a' | b'P' | b'p'), b'M' | b'm', rest @ ..] = self.0 {
            hour = hour % 12 + if half.eq_ignore_ascii_case(&b'p') { 12 } else { 0 };
            self.0 = rest.trim_ascii_start();
        }
        Some((hour * 3600 + minute * 60) as f64 + second)
    }

    /// `Z`, `UTC`, `-0500`, `+01:00` or nothing, in seconds ahead of UTC.
    fn offset(&mut self) -> Option<f64> {
        let Some(sign) = self.mark(b"+-") else {
            return matches!(self.0, b"" | b"Z" | b"z" | b"UTC" | b"GMT").then_some(0.0);
        };
        let digits = self.take(u8::is_ascii_digit);
        let minutes = match (digits.len(), self.mark(b":")) {
            (4, None) => whole(&digits[..2])? * 60 + whole(&digits[2..])?,
            (2, None) => whole(digits)? * 60,
            (2, Some(_)) => whole(digits)? * 60 + self.number(59)?,
            _ => return None,
        };
        Some(minutes as f64 * if sign == b'-' { -60.0 } else { 60.0 })
    }
}

fn midnight(day: Date) -> f64 {
    day.duration_since(date(1970, 1, 1)).as_secs_f64()
}

/// A date and a time of day, with perhaps an offset.
fn written(text: &[u8]) -> Option<f64> {
    let mut scan = Scan(text);
    let moment = scan.moment()?;
    scan.0 = scan.0.trim_ascii_start();
    Some(moment - scan.offset()?)
}

/// The length of the time that `text` starts with, if that is spelled in several words, as an HTTP date is.
pub fn spelled_length(text: &[u8]) -> Option<usize> {
    let mut scan = Scan(text);
    scan.moment()?;
    let rest = scan.0.trim_ascii_start();
    let zone = rest.split(|byte| matches!(byte, b' ' | b'\t' | b'|')).next().unwrap_or_default();
    // A zone that is not known stays with its time, which is then refused.
    let is_zone = Scan(zone).offset().is_some()
        || (matches!(zone, [_, _, b'T'] | [_, _, b'S', b'T'])
            && !matches!(zone, b"GET" | b"PUT" | b"SET" | b"POST" | b"HIT"));
    Some(text[..text.len() - rest.len() + if is_zone { zone.len() } else { 0 }].trim_ascii_end().len())
}

/// Whether `text` is a time of day, with or without its date, that does not say where that is.
pub fn lacks_zone(text: &[u8]) -> bool {
    let hour = text.iter().position(|&byte| byte == b':').map(|colon| &text[colon..]);
    let has_name = |hour: &[u8]| hour.windows(3).any(|name| matches!(name, b"UTC" | b"GMT"));
    hour.is_some_and(|hour| !hour.iter().any(|byte| b"+-Zz".contains(byte)) && !has_name(hour))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_gives_the_same_instant() {
        for text in [
            "20/Feb/2016:00:00:45 -0500",
            "[20/feb/2016:06:30:45 +0130]",
            "2016-02-20T05:00:45Z",
            "2016-02-20T06:00:45.000+01:00",
            "2016/02/20 5:00:45 AM UTC",
            "20.02.2016 05:00:45",
            "Sat, 20 Feb 2016 05:00:45 GMT",
            "Feb 20, 2016 @ 05:00:45.000",
            "2016-02-20 05:00:45 +0000 UTC",
            "Saturday, 20-Feb-16 05:00:45 GMT",
            "Sat Feb 20 05:00:45 2016",
            "Sat Feb 20 05:00:45 UTC 2016",
            "20/févr./2016:05:00:45 +0000",
            "20/lut/2016:05:00:45 +0000",
            "20/Фев/2016:05:00:45 +0000",
            "20/2月/2016:05:00:45 +0000",
            r"20\/f\u00e9v\/2016:05:00:45 +0000",
            "sáb., 20 feb. 2016 05:00:45 GMT",
            "1455944445",
            "1455944445000",
            "1455944445000000000",
        ] {
            assert_eq!(Clock::new(None).read(text.as_bytes()), Ok(1_455_944_445.0), "{text}");
        }
        assert_eq!(Clock::new(Some("%m/%d/%Y %T")).read(b"02/20/2016 05:00:45"), Ok(1_455_944_445.0));
    }

    #[test]
    fn doubtful_times_are_refused() {
        for text in ["01/02/2016 05:00:45", "2016-02-30 05:00:45", "1.45594E+09", "2016-02-20 05:00:45 EST", ""] {
            assert!(Clock::new(None).read(text.as_bytes()).is_err(), "{text}");
        }
    }
}
