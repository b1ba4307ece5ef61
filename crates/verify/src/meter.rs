//! Keeps a check within its budget, whatever the proof asks for.
//!
//! Work is announced before it is done, in products of machine words. Memory is counted in two parts: what a step
//! allocates for itself, which is forgotten when it ends, and what stays, which holds a [`Lease`].

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use latus_core::Budget;

/// The error says why a step does not follow.
pub type Checked<T = ()> = Result<T, String>;

#[inline]
pub fn require(condition: bool, reason: &str) -> Checked {
    if condition { Ok(()) } else { Err(reason.to_owned()) }
}

/// The work between two looks at the clock, which is under a millisecond's.
const CHECK_EVERY: usize = 1 << 14;

/// More than a unit of work takes within one operation on long numbers, which cannot be interrupted.
const NANOSECONDS_PER_UNIT: u64 = 2;

pub struct Meter<'a> {
    budget: &'a Budget<'a>,
    unchecked: Cell<usize>,
    scratch: Cell<usize>,
    leased: Rc<Cell<usize>>,
    /// Whether a limit was met.
    pub has_stopped: Cell<bool>,
}

/// Bytes that count until this is dropped.
pub struct Lease {
    bytes: usize,
    leased: Rc<Cell<usize>>,
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.leased.set(self.leased.get() - self.bytes);
    }
}

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget<'a>) -> Meter<'a> {
        let (scratch, leased, has_stopped) = Default::default();
        Meter { budget, unchecked: Cell::new(CHECK_EVERY), scratch, leased, has_stopped }
    }

    #[cold]
    pub fn stop<T>(&self, reason: &str) -> Checked<T> {
        self.has_stopped.set(true);
        Err(reason.to_owned())
    }

    #[inline]
    pub fn spend(&self, work: usize) -> Checked {
        self.unchecked.set(self.unchecked.get().saturating_add(work));
        if self.unchecked.get() < CHECK_EVERY { Ok(()) } else { self.look_at_clock(work) }
    }

    #[cold]
    fn look_at_clock(&self, work: usize) -> Checked {
        self.unchecked.set(0);
        let needed = Duration::from_nanos((work as u64).saturating_mul(NANOSECONDS_PER_UNIT));
        if self.budget.check().is_err() {
            self.stop("the time limit came before the check was complete")
        } else if self.budget.deadline.is_some_and(|end| end.saturating_duration_since(Instant::now()) < needed) {
            self.stop("the next operation would pass the time limit")
        } else {
            Ok(())
        }
    }

    /// Counts bytes until the present [`scope`](Meter::scope) ends, and the work of filling them.
    #[inline]
    pub fn allocate(&self, bytes: usize) -> Checked {
        self.scratch.set(self.scratch.get().saturating_add(bytes));
        if self.scratch.get().saturating_add(self.leased.get()) > self.budget.memory {
            return self.stop("the check outgrows the memory limit");
        }
        self.spend(bytes / 8)
    }

    pub fn lease(&self, bytes: usize) -> Checked<Lease> {
        self.keep(bytes).map(|()| Lease { bytes, leased: Rc::clone(&self.leased) })
    }

    /// Counts bytes until the check ends.
    pub fn keep(&self, bytes: usize) -> Checked {
        self.scope(|| self.allocate(bytes)).map(|()| self.leased.set(self.leased.get() + bytes))
    }

    /// What the work allocates and returns has to be small, or leased.
    #[inline]
    pub fn scope<T>(&self, work: impl FnOnce() -> Checked<T>) -> Checked<T> {
        let before = self.scratch.get();
        let result = work();
        self.scratch.set(before);
        result
    }
}
