//! Many f32s, each as the shortest text that reads back as it.
//!
//! The text is zmij's. But formatting is most of a sweep to CSV, so the digits of the usual values are found here,
//! many to an instruction. The method is that of Giulietti's Schubfach: once a value is scaled so that the gap
//! between two floats is from 1 to 10, at most one multiple of ten reads back as it.

use fearless_simd::{Level, dispatch};

/// Room for any f32, and for what is written beyond its end.
pub const ROOM: usize = 32;

/// 24 bits times each of these is exact in an f64. They cover the values from 1.5e-5 to 1.3e8.
const SCALES: [f64; 13] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12];
const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1;
/// Adding this to a smaller f64 rounds it to a whole number, which the low bits then hold.
const ROUNDER: f64 = (1_u64 << 52) as f64;
const WIDTH: usize = 16;
const ZEROS: [u8; 4] = *b"0000";

/// The digits of some values.
#[derive(Default)]
pub struct Digits {
    /// Each value's, with leading zeros. More zeros follow the last.
    texts: Vec<[[u8; 4]; WIDTH / 4]>,
    /// How many of them follow the point. An unusual value has more than there are scales.
    places: Vec<u32>,
}

impl Digits {
    /// Replaces them by those of `values`.
    pub fn find(&mut self, values: &[f32]) {
        self.texts.resize(values.len() + 1, [ZEROS; 4]);
        self.places.resize(values.len(), 0);
        let (texts, places) = (&mut self.texts[..], &mut self.places[..]);
        dispatch!(Level::new(), _ => find_all(values, texts, places));
    }

    /// Starts `text` with the value at `index` and gives its length, if that is zero or a usual one.
    #[inline(always)]
    pub fn write(&self, index: usize, text: &mut [u8; ROOM]) -> Option<usize> {
        let point = WIDTH - Some(self.places[index] as usize).filter(|&places| places < SCALES.len())?;
        let digits: &[u8; 2 * WIDTH] = self.texts[index..].as_flattened().as_flattened().first_chunk()?;
        let marks = u128::from_le_bytes(*digits.first_chunk()?) ^ u128::from_le_bytes([b'0'; WIDTH]);
        let (start, end) =
            ((marks.trailing_zeros() as usize / 8).min(point - 1), WIDTH - marks.leading_zeros() as usize / 8);
        let whole = (point - start) % WIDTH;
        text[..WIDTH].copy_from_slice(&digits[start..][..WIDTH]);
        text[whole] = b'.';
        text[whole + 1..][..WIDTH].copy_from_slice(&digits[point..][..WIDTH]);
        Some(whole + 1 + end.max(point + 1) - point)
    }
}

/// It has no branch, so that it becomes vector instructions.
#[inline(always)]
fn find_all(values: &[f32], texts: &mut [[[u8; 4]; 4]], places: &mut [u32]) {
    for ((&value, text), places) in values.iter().zip(texts).zip(places) {
        // The gap is two to this power. A sign puts it out of range.
        let (bits, gap_bits) =
            (value.to_bits(), (value.to_bits() >> FRACTION_BITS) as i32 - 127 - FRACTION_BITS as i32);
        *places = if bits == 0 { 0 } else { -((gap_bits * 1233) >> 12) as u32 };
        let scale = SCALES[(*places).min(SCALES.len() as u32 - 1) as usize];
        let (scaled, half_gap) = (f64::from(value) * scale, f64::from_bits(((gap_bits + 1022) as u64) << 52) * scale);
        let tens = 10.0 * (scaled * 0.1 + ROUNDER - ROUNDER);
        // A tie reads back as the even neighbour. Below a power of two the gap is half as wide.
        let is_narrow = (tens < scaled) & (bits.trailing_zeros() >= FRACTION_BITS);
        let (error, most) = ((tens - scaled).abs(), if is_narrow { 0.5 * half_gap } else { half_gap });
        let fits = (error < most) | ((error == most) & bits.is_multiple_of(2));
        let whole = ((if fits { tens } else { scaled }) + ROUNDER).to_bits() as u32;
        *text = [
            ZEROS,
            four_digits(whole / 100_000_000),
            four_digits(whole / 10_000 % 10_000),
            four_digits(whole % 10_000),
        ];
    }
}

#[inline(always)]
fn four_digits(number: u32) -> [u8; 4] {
    let hundreds = (number * 5243) >> 19;
    let pairs = hundreds | (number - 100 * hundreds) << 16;
    let tens = ((pairs * 103) >> 10) & 0x000F_000F;
    (tens | (pairs - 10 * tens) << 8 | u32::from_le_bytes(ZEROS)).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With `CACHEPLAN_EVERY_FLOAT` set, it tries every usual value.
    #[test]
    fn the_text_is_that_of_zmij() {
        let (least, most) = (1.6e-5_f32, 1.3e8_f32);
        let stride = if std::env::var_os("CACHEPLAN_EVERY_FLOAT").is_some() { 1 } else { 509 };
        let usual = (1e-5_f32.to_bits()..2e8_f32.to_bits()).step_by(stride).map(f32::from_bits);
        let short = (0..20_000).flat_map(|digits| [1e-6, 1e-3, 1.0, 1e4].map(|unit| (f64::from(digits) * unit) as f32));
        let powers_of_two =
            (0..512_u32).flat_map(|power| [0, 1, (1 << FRACTION_BITS) - 1].map(|low| power << FRACTION_BITS | low));
        let mut values = usual.chain(short).chain(powers_of_two.map(f32::from_bits)).peekable();
        let (mut digits, mut text, mut buffer) = (Digits::default(), [0; ROOM], zmij::Buffer::new());
        while values.peek().is_some() {
            let block: Vec<f32> = values.by_ref().take(1000).collect();
            digits.find(&block);
            for (index, &value) in block.iter().enumerate() {
                match digits.write(index, &mut text) {
                    Some(length) => assert_eq!(str::from_utf8(&text[..length]), Ok(buffer.format(value))),
                    None => assert!(!(least..most).contains(&value) && value.to_bits() != 0, "{value}"),
                }
            }
        }
    }
}
