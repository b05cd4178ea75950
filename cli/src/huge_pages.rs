//! The system's allocator, which also asks Linux for huge pages under large blocks.
//!
//! A long log's tables are read at random, so with small pages most reads first miss in the page tables.

#![expect(
    unsafe_code,
    reason = "it takes 6 to 9% off `fit`, `curve` and `simulate`; mimalloc did too, in twice the memory"
)]

use std::alloc::{GlobalAlloc, Layout, System};

/// A smaller block may not hold one aligned huge page.
const LEAST_BYTES: usize = 4 << 20;
const PAGE_BYTES: usize = 4096;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// Whole pages are advised, since a mapping that is advised in part can no longer grow without a copy.
#[inline]
fn advised(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() {
        crate::out_of_memory::exit(bytes);
    } else if bytes >= LEAST_BYTES {
        let before = block.addr() % PAGE_BYTES;
        // SAFETY: this advice changes no memory's contents or protection. If it is refused, the pages stay small.
        unsafe { libc::madvise(block.wrapping_sub(before).cast(), before + bytes, libc::MADV_HUGEPAGE) };
    }
    block
}

// SAFETY: every block is the system allocator's, and is passed on as it is.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        advised(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(block, layout) }
    }
}
