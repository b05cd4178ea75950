//! Quantities as people write them.

use crate::error::suggest;

/// The largest count that an `f64` holds exactly.
const LARGEST_COUNT: f64 = 9_007_199_254_740_992.0;

/// What a key's value is. Every kind maps to an `f64`: seconds, bytes, or either per second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A plain number.
    Number,
    /// A plain number, or a percentage.
    Share,
    /// A whole number, zero or more.
    Count,
    /// A whole number, or `unbounded` (infinity).
    CountLimit,
    /// `true` (1) or `false` (0).
    Flag,
    /// A duration.
    Time,
    /// A duration, or `none` (infinity).
    TimeLimit,
    /// A number of bytes.
    Size,
    /// A number of bytes, `none` (0) or `unbounded` (infinity).
    Room,
    /// A number of bytes, or `unbounded` (infinity).
    SizeLimit,
    /// Events per second.
    Rate,
    /// Bytes per second.
    Bandwidth,
    /// One of these words, as its position.
    Choice(&'static [&'static str]),
}

/// A unit is `times` × 10^`exponent` / `per` of the base unit. Powers of ten go through the decimal
/// text, so that `0.05 ms` is the same number as `5e-5`.
#[derive(Clone, Copy)]
struct Unit {
    name: &'static str,
    exponent: i32,
    times: f64,
    per: f64,
}

const fn decimal(name: &'static str, exponent: i32) -> Unit {
    Unit { name, exponent, times: 1.0, per: 1.0 }
}

const fn multiple(name: &'static str, times: f64) -> Unit {
    Unit { times, ..decimal(name, 0) }
}

const fn binary(name: &'static str, power: u32) -> Unit {
    multiple(name, (1u64 << (10 * power)) as f64)
}

const fn fraction(name: &'static str, exponent: i32, per: f64) -> Unit {
    Unit { per, ..decimal(name, exponent) }
}

// Each list is in the order of preference for writing.
const TIMES: &[Unit] = &[
    multiple("d", 86_400.0),
    multiple("h", 3600.0),
    multiple("min", 60.0),
    decimal("s", 0),
    decimal("ms", -3),
    decimal("us", -6),
    decimal("ns", -9),
];
const SIZES: &[Unit] = &[
    decimal("PB", 15),
    decimal("TB", 12),
    decimal("GB", 9),
    decimal("MB", 6),
    decimal("kB", 3),
    binary("TiB", 4),
    binary("GiB", 3),
    binary("MiB", 2),
    binary("KiB", 1),
    decimal("B", 0),
];
const RATES: &[Unit] =
    &[decimal("/s", 0), fraction("/min", 0, 60.0), fraction("/h", 0, 3600.0), fraction("/d", 0, 86_400.0)];
const BANDWIDTHS: &[Unit] = &[
    decimal("GB/s", 9),
    decimal("MB/s", 6),
    decimal("kB/s", 3),
    binary("GiB/s", 3),
    binary("MiB/s", 2),
    binary("KiB/s", 1),
    decimal("B/s", 0),
    fraction("Gbit/s", 9, 8.0),
    fraction("Mbit/s", 6, 8.0),
    fraction("kbit/s", 3, 8.0),
    fraction("bit/s", 0, 8.0),
];

/// Other spellings, in lower case. The single letters are nginx's and Varnish's binary sizes.
const ALIASES: &[(&str, &str)] = &[
    ("µs", "us"),
    ("μs", "us"),
    ("sec", "s"),
    ("k", "KiB"),
    ("m", "MiB"),
    ("g", "GiB"),
    ("t", "TiB"),
    ("/sec", "/s"),
    ("r/s", "/s"),
    ("req/s", "/s"),
    ("rps", "/s"),
];

impl Unit {
    fn value_of(&self, number: &str) -> Option<f64> {
        let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
        let exponent = exponent.parse::<i32>().ok()?.saturating_add(self.exponent);
        Some(format!("{digits}e{exponent}").parse::<f64>().ok()? * self.times / self.per)
    }

    /// `value` in this unit, if a short number from 1 up gives it back exactly.
    fn short_number(&self, value: f64) -> Option<String> {
        let scaled = value * self.per / self.times / 10f64.powi(self.exponent);
        let decimals = if self.times == 1.0 { 3 } else { 0 };
        let number = format!("{scaled:.decimals$}").parse::<f64>().ok()?.to_string();
        (scaled >= 1.0 && number.len() <= 7 && self.value_of(&number) == Some(value)).then_some(number)
    }
}

impl Kind {
    fn units(self) -> &'static [Unit] {
        match self {
            Self::Time | Self::TimeLimit => TIMES,
            Self::Size | Self::Room | Self::SizeLimit => SIZES,
            Self::Rate => RATES,
            Self::Bandwidth => BANDWIDTHS,
            Self::Number | Self::Share | Self::Count | Self::CountLimit | Self::Flag | Self::Choice(_) => &[],
        }
    }

    fn words(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::CountLimit => &[("unbounded", f64::INFINITY)],
            Self::Flag => &[("false", 0.0), ("true", 1.0)],
            Self::TimeLimit => &[("none", f64::INFINITY), ("unbounded", f64::INFINITY)],
            Self::Room => &[("none", 0.0), ("unbounded", f64::INFINITY)],
            Self::SizeLimit => &[("unbounded", f64::INFINITY), ("none", f64::INFINITY)],
            _ => &[],
        }
    }

    /// What a value looks like, for messages.
    pub(crate) fn example(self) -> String {
        match self {
            Self::Number => "a number".into(),
            Self::Share => "a share such as 0.25".into(),
            Self::Count => "a whole number".into(),
            Self::CountLimit => r#"a whole number, or "unbounded""#.into(),
            Self::Flag => "true or false".into(),
            Self::Time => r#"a time such as "30 ms""#.into(),
            Self::TimeLimit => r#"a time such as "5 min", or "none""#.into(),
            Self::Size => r#"a size such as "20 kB""#.into(),
            Self::Room => r#"a size such as "8 GB", "none" or "unbounded""#.into(),
            Self::SizeLimit => r#"a size such as "8 MB", or "unbounded""#.into(),
            Self::Rate => r#"a rate such as "500/s""#.into(),
            Self::Bandwidth => r#"a bandwidth such as "100 MB/s""#.into(),
            Self::Choice(words) => format!("one of {}", words.join(", ")),
        }
    }

    /// Whether its finite values are whole numbers.
    pub fn is_count(self) -> bool {
        matches!(self, Self::Count | Self::CountLimit)
    }

    /// Whether `value` is written as a TOML string.
    pub(crate) fn is_quoted(self, value: f64) -> bool {
        value.is_infinite() || !(self.is_count() || matches!(self, Self::Number | Self::Share | Self::Flag))
    }

    /// The word for `value`, if it has one: a choice, `true`, `none`, `unbounded`.
    pub(crate) fn word(self, value: f64) -> Option<&'static str> {
        match self {
            Self::Choice(words) => words.get(value as usize).copied(),
            _ => self.words().iter().find(|word| word.1 == value).map(|word| word.0),
        }
    }

    /// Reads a value. The error says what is wrong with the text.
    ///
    /// ```
    /// use cacheplan_scenario::Kind;
    ///
    /// assert_eq!(Kind::Size.parse("1.5 kB"), Ok(1500.0));
    /// assert!(Kind::Size.parse("1500").unwrap_err().contains("no unit"));
    /// ```
    pub fn parse(self, text: &str) -> Result<f64, String> {
        let text = text.trim();
        if let Self::Choice(words) = self {
            let letters = |word: &str| word.replace(['-', '_'], "").to_lowercase();
            let exact = words.iter().position(|word| *word == text);
            return exact
                .or_else(|| words.iter().position(|word| letters(word) == letters(text)))
                .map(|position| position as f64)
                .ok_or_else(|| format!("`{text}` is no choice here; {}", suggest(text, words)));
        }
        if let Some(word) = self.words().iter().find(|word| word.0.eq_ignore_ascii_case(text)) {
            return Ok(word.1);
        }
        let expected = || format!("expected {}, but found `{text}`", self.example());
        let (number, unit) = split_number(text);
        if unit.starts_with(',') {
            return Err(format!("`{text}` has a comma: write a decimal point, and no thousands separator"));
        }
        let plain = decimal("", 0).value_of(&number).filter(|_| self != Self::Flag).ok_or_else(expected)?;
        let value = match (self, unit.as_str()) {
            (Self::Share, "%") => decimal("%", -2).value_of(&number).ok_or_else(expected)?,
            (Self::Number | Self::Share | Self::Count | Self::CountLimit, "") => plain,
            (Self::Number | Self::Share | Self::Count | Self::CountLimit, _) => return Err(expected()),
            (_, "") if plain == 0.0 => 0.0,
            (_, "") => return Err(format!("`{text}` has no unit; expected {}", self.example())),
            _ => self.unit(&unit)?.value_of(&number).ok_or_else(expected)?,
        };
        if !value.is_finite() || (self.is_count() && value > LARGEST_COUNT) {
            return Err(format!("`{text}` is too large"));
        }
        if value < 0.0 {
            return Err(format!("`{text}` is negative"));
        }
        if self.is_count() && value.fract() != 0.0 {
            return Err(expected());
        }
        Ok(value.abs())
    }

    fn unit(self, spelling: &str) -> Result<&'static Unit, String> {
        let lower = spelling.to_lowercase();
        let named = |name: &str| self.units().iter().find(|unit| unit.name.eq_ignore_ascii_case(name));
        let alias = || ALIASES.iter().find(|alias| alias.0 == lower).and_then(|alias| named(alias.1));
        if self == Self::Bandwidth && spelling.split('/').next().is_some_and(|amount| amount.ends_with('b')) {
            return Err(format!("`{spelling}` may be bits or bytes: write a unit such as MB/s or Mbit/s"));
        }
        named(&lower).or_else(alias).ok_or_else(|| {
            let names: Vec<_> = self.units().iter().map(|unit| unit.name).collect();
            format!("`{spelling}` is no unit here; expected one of {}", names.join(" "))
        })
    }

    /// Writes `value` so that [`parse`](Self::parse) gives it back exactly.
    pub fn format(self, value: f64) -> String {
        if let Some(word) = self.word(value) {
            return word.into();
        }
        let join = |number: String, unit: &Unit| {
            let gap = if unit.name.starts_with('/') { "" } else { " " };
            format!("{number}{gap}{}", unit.name)
        };
        let short = self.units().iter().find_map(|unit| Some(join(unit.short_number(value)?, unit)));
        let base = self.units().iter().find(|unit| (unit.exponent, unit.times, unit.per) == (0, 1.0, 1.0));
        short.or_else(|| Some(join(value.to_string(), base?))).unwrap_or_else(|| value.to_string())
    }
}

/// The number at the start of `text` without underscores, and the rest without spaces.
fn split_number(text: &str) -> (String, String) {
    let bytes = text.as_bytes();
    let is_numeric = |index: usize| match bytes[index] {
        b'0'..=b'9' | b'.' | b'_' => true,
        b'+' | b'-' => index == 0 || bytes[index - 1].eq_ignore_ascii_case(&b'e'),
        b'e' | b'E' => index > 0 && matches!(bytes.get(index + 1), Some(b'0'..=b'9' | b'+' | b'-')),
        _ => false,
    };
    let (number, unit) = text.split_at((0..bytes.len()).find(|&index| !is_numeric(index)).unwrap_or(bytes.len()));
    (number.replace('_', ""), unit.split_whitespace().collect())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn reads_units_in_any_unambiguous_spelling() {
        let cases = [
            (Kind::Time, "0.05 ms", 5e-5),
            (Kind::Time, "15MIN", 900.0),
            (Kind::Time, "16\u{a0}µs", 16e-6),
            (Kind::Size, "8gb", 8e9),
            (Kind::Size, "4G", 4_294_967_296.0),
            (Kind::Size, "512m", 536_870_912.0),
            (Kind::Size, "1e3 KiB", 1_024_000.0),
            (Kind::Room, "Unbounded", f64::INFINITY),
            (Kind::Rate, "1e-7/s", 1e-7),
            (Kind::Rate, "7200 / h", 2.0),
            (Kind::Bandwidth, "8 Mbit/s", 1e6),
            (Kind::Share, "20%", 0.2),
            (Kind::Count, "1e6", 1e6),
        ];
        for (kind, text, value) in cases {
            assert_eq!(kind.parse(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn refuses_what_it_would_have_to_guess() {
        let cases = [
            (Kind::Time, "30", "no unit"),
            (Kind::Time, "5m", "no unit here"),
            (Kind::Size, "1,5 GB", "comma"),
            (Kind::Bandwidth, "100 Mb/s", "bits or bytes"),
            (Kind::Rate, "-5/s", "negative"),
            (Kind::Number, "nan", "expected a number"),
            (Kind::Number, "1e999", "too large"),
            (Kind::Count, "2.5", "whole number"),
            (Kind::Choice(&["lru", "lfu"]), "lruu", "did you mean `lru`"),
        ];
        for (kind, text, cause) in cases {
            let problem = kind.parse(text).unwrap_err();
            assert!(problem.contains(cause), "{text}: {problem}");
        }
    }

    #[test]
    fn writes_the_unit_that_a_person_would() {
        assert_eq!(Kind::Room.format(4_294_967_296.0), "4 GiB");
        assert_eq!(Kind::Time.format(900.0), "15 min");
        assert_eq!(Kind::Time.format(0.1), "100 ms");
        assert_eq!(Kind::Rate.format(12.5), "12.5/s");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn written_values_read_back_exactly(digits in 0.0..1e4_f64, exponent in -12..12, round: bool) {
            let value = if round { digits.round() } else { digits } * 10f64.powi(exponent);
            for kind in [Kind::Time, Kind::Size, Kind::Rate, Kind::Bandwidth, Kind::Number] {
                prop_assert_eq!(kind.parse(&kind.format(value)), Ok(value));
            }
        }

        #[test]
        fn no_text_gives_a_panic_or_a_nan(text in "[-+0-9.eE_, µmsGB/%]{0,10}") {
            for kind in [Kind::Time, Kind::Room, Kind::Share, Kind::Count] {
                prop_assert!(kind.parse(&text).map_or(true, |value| value >= 0.0));
            }
        }
    }
}
