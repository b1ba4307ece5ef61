//! The binary's allocator: mimalloc, with each thread's use reported to its [account](heap).

#![allow(unsafe_code, reason = "an allocator has no safe interface")]

use std::alloc::{GlobalAlloc, Layout};

use latus_core::heap;
use mimalloc::MiMalloc;

pub struct Metered;

// SAFETY: each call goes to mimalloc unchanged, and the account neither allocates nor panics.
unsafe impl GlobalAlloc for Metered {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        heap::charge(layout.size() as isize);
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { MiMalloc.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        heap::charge(layout.size() as isize);
        // SAFETY: the caller keeps the contract of `alloc_zeroed`.
        unsafe { MiMalloc.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        heap::credit(layout.size());
        // SAFETY: the caller keeps the contract of `dealloc`, and the block is mimalloc's.
        unsafe { MiMalloc.dealloc(block, layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        heap::charge(new_size as isize - layout.size() as isize);
        // SAFETY: the caller keeps the contract of `realloc`, and the block is mimalloc's.
        unsafe { MiMalloc.realloc(block, layout, new_size) }
    }
}
