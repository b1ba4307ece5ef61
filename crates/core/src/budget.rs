//! What a method may spend on one instance: time, memory and other cores.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// Runs independent tasks, on idle cores if there are any. Results never depend on how.
pub trait Workers: Sync {
    /// Calls `task` once with each index below `count`, and returns when all calls have.
    fn run(&self, count: usize, task: &(dyn Fn(usize) + Sync));
}

/// Runs every task on the calling thread.
pub struct Serial;

impl Workers for Serial {
    fn run(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        (0..count).for_each(task);
    }
}

/// The budget ran out; the instance ends as `limit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stopped;

#[derive(Clone, Copy)]
pub struct Budget<'a> {
    pub deadline: Option<Instant>,
    /// Set from outside to stop at the next check.
    pub cancel: Option<&'a AtomicBool>,
    /// Bytes that one instance's numbers, tree and proof may fill.
    pub memory: usize,
    pub workers: &'a dyn Workers,
}

impl Budget<'_> {
    pub const UNLIMITED: Budget<'static> =
        Budget { deadline: None, cancel: None, memory: usize::MAX, workers: &Serial };

    /// Reads the clock, so loops call it about once a millisecond of counted work.
    #[inline]
    pub fn check(&self) -> Result<(), Stopped> {
        let cancelled = self.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed));
        if cancelled || self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Stopped)
        } else {
            Ok(())
        }
    }
}
