//! Finds a byte that is likely to be near. At these distances, `memchr` spends its time on being called.

use wide::u8x16;

/// The bytes that are compared at once.
const WINDOW: usize = 64;

/// A bit for each `byte` in `window`, the first lowest.
#[inline]
fn marks(byte: u8, window: &[u8; WINDOW]) -> u64 {
    let part = |part: &[u8; 16]| u64::from(u8x16::from_array(*part).simd_eq(u8x16::splat(byte)).to_bitmask());
    window.as_chunks().0.iter().rev().fold(0, |marks, bytes| marks << 16 | part(bytes))
}

/// The position of the first `byte` in `text`.
#[inline]
pub fn find(byte: u8, text: &[u8]) -> Option<usize> {
    match text.first_chunk().map(|window| marks(byte, window)) {
        Some(found @ 1..) => Some(found.trailing_zeros() as usize),
        _ => memchr::memchr(byte, text),
    }
}
