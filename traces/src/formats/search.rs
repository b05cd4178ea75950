//! Finds a byte that is likely to be near. At these distances, `memchr` spends its time on being called.

use wide::u8x16;

/// The bytes that are compared at once.
const WINDOW: usize = 64;

/// A bit for each place of some byte near the start of a text, the first lowest.
#[derive(Clone, Copy)]
pub struct Marks(u64);

impl Marks {
    /// `None` if `text` is too short.
    #[inline(always)]
    pub fn of(byte: u8, text: &[u8]) -> Option<Self> {
        let part = |part: &[u8; 16]| u64::from(u8x16::from_array(*part).simd_eq(u8x16::splat(byte)).to_bitmask());
        let parts = text.first_chunk::<WINDOW>()?.as_chunks().0;
        Some(Self(parts.iter().rev().fold(0, |marks, bytes| marks << 16 | part(bytes))))
    }

    #[inline(always)]
    pub fn first_two(self) -> Option<[usize; 2]> {
        let later = self.0 & self.0.wrapping_sub(1);
        (later != 0).then(|| [self.0, later].map(|marks| marks.trailing_zeros() as usize))
    }
}

/// The position of the first `byte` in `text`.
#[inline(always)]
pub fn find(byte: u8, text: &[u8]) -> Option<usize> {
    match Marks::of(byte, text) {
        Some(Marks(found @ 1..)) => Some(found.trailing_zeros() as usize),
        _ => memchr::memchr(byte, text),
    }
}
