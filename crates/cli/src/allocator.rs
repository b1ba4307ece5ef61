//! The binary's allocator. It reports each thread's use to its [account](heap).
//!
//! Most blocks come from mimalloc. Huge ones come from the system, which grows them in place and takes them back at
//! once. So do all blocks under a tight `ulimit -v`, where mimalloc's segments would use up the address space.

#![allow(unsafe_code, reason = "an allocator has no safe interface")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Once;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use latus_core::heap;
use libmimalloc_sys::{mi_malloc, mi_realloc};
use mimalloc::MiMalloc;

/// From this size on, glibc always gives a block a mapping of its own.
const HUGE_BYTES: usize = 32 << 20;

/// mimalloc keeps the pages of a freed block for a while. Those of one this large go back at once, if the thread has less
/// than so much room left under its limit.
const LARGE_BYTES: usize = 128 << 10;
const SCARCE_ROOM: isize = 256 << 20;

/// Every block of mimalloc has this alignment. Asking for one takes a longer path, which is 2% of a small solve.
const NATURAL_ALIGNMENT: usize = size_of::<usize>();

/// Smaller blocks are mimalloc's, and not large. It is set before the first block is handed out, and never again.
static BOUNDARY: AtomicUsize = AtomicUsize::new(0);

pub struct Metered;

#[inline(always)]
fn is_small(bytes: usize) -> bool {
    bytes < BOUNDARY.load(Relaxed)
}

fn is_for_mimalloc(bytes: usize) -> bool {
    is_small(0) && bytes < HUGE_BYTES
}

/// For the first block, and for any that may be the system's.
#[cold]
fn choose(bytes: usize) -> &'static dyn GlobalAlloc {
    static SETTLED: Once = Once::new();
    SETTLED.call_once(|| BOUNDARY.store(if prepare_for_tight_cap() { 0 } else { LARGE_BYTES }, Relaxed));
    if is_for_mimalloc(bytes) { &MiMalloc } else { &System }
}

/// Has the system take back the whole pages of a block, whose contents are lost.
///
/// # Safety
///
/// The caller owns the block.
#[cfg(target_os = "linux")]
unsafe fn release_pages(block: *mut u8, bytes: usize) {
    /// A multiple of every page size.
    const PAGE: usize = 64 << 10;
    let skipped = block.align_offset(PAGE);
    // SAFETY: a large block is longer than a page, so the range lies within it.
    unsafe { libc::madvise(block.add(skipped).cast(), (bytes - skipped) / PAGE * PAGE, libc::MADV_DONTNEED) };
}

#[cfg(not(target_os = "linux"))]
unsafe fn release_pages(_: *mut u8, _: usize) {}

/// Whether address space is scarce. If so, glibc is kept from reserving 64 MiB of it for each thread.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn prepare_for_tight_cap() -> bool {
    const TIGHT_BYTES: u64 = 4 << 30;
    const BYTES_FOR_AN_ARENA: u64 = 512 << 20;
    let cap = |resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call only writes to `limit`.
        unsafe { libc::getrlimit(resource, &mut limit) };
        #[allow(clippy::useless_conversion, reason = "it has 32 bits on some systems")]
        u64::from(limit.rlim_cur)
    };
    let least = cap(libc::RLIMIT_AS).min(cap(libc::RLIMIT_DATA));
    if least < TIGHT_BYTES {
        // SAFETY: this sets a number, and the process has one thread so far.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, (least / BYTES_FOR_AN_ARENA).max(1) as i32) };
    }
    least < TIGHT_BYTES
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn prepare_for_tight_cap() -> bool {
    false
}

/// Ends the process without mimalloc's farewell, which hands its pages back one range at a time.
pub fn exit(code: u8) -> ! {
    _ = std::io::Write::flush(&mut std::io::stdout());
    #[cfg(unix)]
    // SAFETY: the call takes any number, and does not return.
    unsafe {
        libc::_exit(code.into())
    }
    #[cfg(not(unix))]
    std::process::exit(code.into())
}

// SAFETY: a block's size decides its allocator, by a boundary that is fixed before the first block. So each goes back
// to the one that it came from. The account neither allocates nor panics.
unsafe impl GlobalAlloc for Metered {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let bytes = layout.size();
        heap::charge(bytes as isize);
        // SAFETY: the caller keeps the contract of `alloc`, and `mi_malloc` gives the natural alignment.
        unsafe {
            if is_small(bytes) && layout.align() <= NATURAL_ALIGNMENT {
                mi_malloc(bytes).cast()
            } else if is_small(bytes) {
                MiMalloc.alloc(layout)
            } else {
                choose(bytes).alloc(layout)
            }
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        let bytes = layout.size();
        heap::charge(bytes as isize);
        // SAFETY: the caller keeps the contract of `alloc_zeroed`.
        unsafe { if is_small(bytes) { MiMalloc.alloc_zeroed(layout) } else { choose(bytes).alloc_zeroed(layout) } }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        heap::credit(layout.size());
        // SAFETY: the caller keeps the contract of `dealloc`, and the size tells whose block it is.
        unsafe {
            if is_small(layout.size()) {
                return MiMalloc.dealloc(block, layout);
            } else if is_for_mimalloc(layout.size()) && heap::room() < SCARCE_ROOM {
                release_pages(block, layout.size());
            }
            choose(layout.size()).dealloc(block, layout)
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        let is_mimallocs = is_small(layout.size());
        if is_mimallocs && is_small(new_size) || !is_for_mimalloc(layout.size().min(new_size)) {
            heap::charge(new_size as isize - layout.size() as isize);
            // SAFETY: the caller keeps the contract of `realloc`, and both sizes belong to this allocator.
            return unsafe {
                if is_mimallocs && layout.align() <= NATURAL_ALIGNMENT {
                    mi_realloc(block.cast(), new_size).cast()
                } else if is_mimallocs {
                    MiMalloc.realloc(block, layout, new_size)
                } else {
                    System.realloc(block, layout, new_size)
                }
            };
        }
        // SAFETY: by the contract of `realloc` the new layout is valid. The two blocks are distinct, and both hold the
        // bytes that are copied.
        unsafe {
            let moved = self.alloc(Layout::from_size_align_unchecked(new_size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(new_size));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}
