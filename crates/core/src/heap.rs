//! What each thread has really allocated, in a program whose allocator reports it.
//!
//! The methods count their large structures against [`Budget::memory`](crate::Budget::memory). This account is the
//! backstop for all that they do not count: once a thread has overdrawn it, [`Budget::check`](crate::Budget::check)
//! fails on that thread until the account is opened again. Where the allocator reports nothing, that never happens.

use std::cell::Cell;

/// More than any thread can allocate, and far from overflow.
const BOUNDLESS: isize = isize::MAX / 2;

thread_local! {
    /// The bytes that the thread may still allocate.
    static ROOM: Cell<isize> = const { Cell::new(BOUNDLESS) };
    static IS_OVERDRAWN: Cell<bool> = const { Cell::new(false) };
}

/// Charges the thread for `bytes`, or credits it if they are negative. It never allocates or panics.
#[inline(always)]
pub fn charge(bytes: isize) {
    let room = ROOM.get().wrapping_sub(bytes);
    ROOM.set(room);
    if room < 0 {
        IS_OVERDRAWN.set(true);
    }
}

/// Credits the thread for bytes that it has freed.
#[inline(always)]
pub fn credit(bytes: usize) {
    ROOM.set(ROOM.get().wrapping_add_unsigned(bytes));
}

#[inline]
pub fn room() -> isize {
    ROOM.get()
}

#[inline]
pub fn is_overdrawn() -> bool {
    IS_OVERDRAWN.get()
}

/// Lets the thread allocate `bytes` more than it frees from now on.
#[inline]
pub fn open(bytes: usize) {
    ROOM.set(bytes.min(BOUNDLESS as usize) as isize);
    IS_OVERDRAWN.set(false);
}
