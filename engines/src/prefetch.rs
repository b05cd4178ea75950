//! Loads that nothing waits for. Measuring or replaying a log is a walk through memory at random.

/// How many requests ahead a load is started. One that needs another's result starts half as far ahead.
pub const AHEAD: usize = 32;

/// Starts to bring `list[index]` into the cache, if there is such an entry.
#[inline(always)]
pub fn prefetch<T: Copy>(list: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    #[expect(unsafe_code, reason = "it takes about a third off the time of `fit` and `curve` on long logs")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch neither reads nor faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(list.as_ptr().wrapping_add(index).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    std::hint::black_box(list.get(index).copied());
}
