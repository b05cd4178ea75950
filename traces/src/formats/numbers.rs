//! Numbers and words in a line.

use super::Flaw;
use crate::limits::OBJECT_BYTES;

const EACH_BYTE: u64 = u64::MAX / 0xFF;

/// The value of one to nineteen digits.
#[inline]
pub fn whole(text: &[u8]) -> Option<u64> {
    let (value, rest) = leading_number(text);
    (rest.is_empty() && !text.is_empty()).then_some(value)
}

/// The value of the digits that `text` starts with, up to nineteen, and the rest.
#[inline(always)]
pub fn leading_number(text: &[u8]) -> (u64, &[u8]) {
    // Sizes vary in length at random, so a short number is read with no branch on that.
    if let Some(word) = text.first_chunk().map(|word| u64::from_le_bytes(*word) ^ (EACH_BYTE * u64::from(b'0'))) {
        let is_no_digit = (word | word.wrapping_add(EACH_BYTE * (0x80 - 10))) & (EACH_BYTE * 0x80);
        if is_no_digit != 0 {
            let length = is_no_digit.trailing_zeros() / 8;
            let digits = word.unbounded_shl(64 - 8 * length);
            let pairs = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
            let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
            return ((fours & 0xFFFF) * 10_000 + (fours >> 32), &text[length as usize..]);
        }
    }
    let (mut value, mut length) = (0, 0);
    while let Some(digit) = text.get(length).filter(|byte| byte.is_ascii_digit() && length < 19) {
        (value, length) = (value * 10 + u64::from(digit - b'0'), length + 1);
    }
    (value, &text[length..])
}

/// Digits with perhaps a fraction, after a point or a comma.
pub fn decimal(text: &[u8]) -> Option<f64> {
    let Some(mark) = text.iter().position(|byte| matches!(byte, b'.' | b',')) else {
        return whole(text).map(|value| value as f64);
    };
    let fraction = &text[mark + 1..];
    let (kept, dropped) = fraction.split_at(fraction.len().min(12));
    dropped.iter().all(u8::is_ascii_digit).then_some(())?;
    Some(whole(&text[..mark])? as f64 + whole(kept)? as f64 / 10f64.powi(kept.len() as i32))
}

/// A [`decimal`], or a finite number of zero or more with an exponent.
pub fn real(text: &[u8]) -> Option<f64> {
    let with_exponent = || str::from_utf8(text).ok()?.replace(',', ".").parse::<f64>().ok();
    decimal(text).or_else(|| with_exponent().filter(|value| value.is_finite() && *value >= 0.0))
}

/// A byte count as a server logs it: `-` is 0.
#[inline]
pub fn logged_size(text: &[u8]) -> Result<u64, Flaw> {
    within_limit(if text == b"-" { Some(0) } else { whole(text) })
}

/// A byte count that a spreadsheet may have saved: `1,234`, `1.234`, `1 234`, `1234.0` or `1.2E+06`.
/// A mark before three digits is taken to group them, and any other fraction is rounded.
pub fn saved_size(text: &[u8]) -> Result<u64, Flaw> {
    whole(text).or_else(|| grouped(text)).map_or_else(|| scaled_size(text, 1.0), |size| within_limit(Some(size)))
}

/// The bytes in a count of `unit` bytes, which may have a fraction.
pub fn scaled_size(text: &[u8], unit: f64) -> Result<u64, Flaw> {
    within_limit(real(text).map(|count| (count * unit).round() as u64))
}

/// The seconds in a duration, which is in `unit` seconds unless it names its own, as `71ms` does.
/// nginx lists one for each server that it tried, and the client waited for all.
pub fn duration(text: &[u8], unit: f64) -> Option<f64> {
    const SUFFIXES: [(&str, f64); 5] = [("ms", 1e-3), ("us", 1e-6), ("µs", 1e-6), ("ns", 1e-9), ("s", 1.0)];
    if let Some(count) = decimal(text) {
        return Some(count * unit);
    }
    let own_unit = SUFFIXES.iter().find_map(|(name, unit)| Some((text.strip_suffix(name.as_bytes())?, *unit)));
    let (text, unit) = own_unit.unwrap_or((text, unit));
    let parts = text.split(|&byte| byte == b' ').map(|part| part.strip_suffix(b",").unwrap_or(part));
    let mut counts = parts.filter(|part| !matches!(*part, [] | b"-" | b":")).map(real);
    let first = counts.next()??;
    Some(counts.try_fold(first, |sum, count| Some(sum + count?))? * unit)
}

/// The requests that came for each that is logged, from `1%`, `1/100` or `1:100`. A bare number is a percentage if it
/// `is_percent`, and otherwise the share or its inverse.
pub fn sample_interval(text: &[u8], is_percent: bool) -> Option<f64> {
    let interval = match text {
        [number @ .., b'%'] => 100.0 / real(number.trim_ascii_end())?,
        [b'1', b'/' | b':', number @ ..] | [b'1', b'\\', b'/', number @ ..] => real(number)?,
        _ if is_percent => 100.0 / real(text)?,
        _ => real(text).map(|number| number.max(number.recip()))?,
    };
    interval.is_finite().then_some(interval)
}

/// The value of digits in groups of three.
pub fn grouped(text: &[u8]) -> Option<u64> {
    let text = String::from_utf8_lossy(text);
    let mut groups = text.split([',', '.', ' ', '\'', '_', '\u{A0}', '\u{202F}', '\u{2019}', '\u{FFFD}']);
    let first = groups.next().filter(|first| first.len() <= 3 && !first.starts_with('0'))?;
    groups.try_fold(whole(first.as_bytes())?, |value, group| {
        value.checked_mul(1000)?.checked_add(whole(group.as_bytes()).filter(|_| group.len() == 3)?)
    })
}

#[inline]
pub fn within_limit(size: Option<u64>) -> Result<u64, Flaw> {
    match size {
        Some(size @ ..=OBJECT_BYTES) => Ok(size),
        Some(_) => Err(Flaw::Damaged("its size is above the limit of 16 TiB")),
        None => Err(Flaw::Damaged("its size is not a number of bytes")),
    }
}

/// The words of `line`, however it is padded.
#[inline]
pub fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|byte| matches!(byte, b' ' | b'\t')).filter(|word| !word.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;
    use cacheplan_sample::scramble;

    #[test]
    fn a_leading_number_ends_at_any_other_byte() {
        for (length, after) in (0..12).flat_map(|length| (0..=255).map(move |after: u8| (length, after))) {
            let digits = &format!("{:020}", scramble(u64::from(after)))[20 - length..];
            let rest = [after, b'7', 0xFF, b'0', b' ', b'1', b'2', b'3'];
            for rest in [&rest[..], &rest[..1]].into_iter().filter(|_| !after.is_ascii_digit()) {
                let text = [digits.as_bytes(), rest].concat();
                assert_eq!(leading_number(&text), (digits.parse().unwrap_or(0), rest));
            }
        }
    }
}
