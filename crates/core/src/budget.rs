//! What a method may spend on one instance: time, memory and other cores.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

use crate::{Watcher, heap};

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

/// A limit on work that needs no clock, for an attempt that is dropped if it does not finish.
///
/// Every method looks at its budget after so much counted work, tens of microseconds as a rule. So the number of looks
/// measures the work of any of them, and is the same in every run.
#[derive(Debug)]
pub struct Effort {
    looks: AtomicU64,
    most: u64,
}

impl Effort {
    pub fn at_most(looks: u64) -> Effort {
        Effort { looks: AtomicU64::new(0), most: looks }
    }

    pub fn spent(&self) -> u64 {
        self.looks.load(Ordering::Relaxed)
    }

    fn is_exhausted(&self) -> bool {
        self.looks.fetch_add(1, Ordering::Relaxed) >= self.most
    }
}

#[derive(Clone, Copy)]
pub struct Budget<'a> {
    pub deadline: Option<Instant>,
    /// Set from outside to stop at the next check.
    pub cancel: Option<&'a AtomicBool>,
    /// Bytes that one instance's numbers, tree and proof may fill.
    pub memory: usize,
    pub workers: &'a dyn Workers,
    pub effort: Option<&'a Effort>,
    pub watcher: Option<&'a dyn Watcher>,
}

impl Budget<'_> {
    pub const UNLIMITED: Budget<'static> =
        Budget { deadline: None, cancel: None, memory: usize::MAX, workers: &Serial, effort: None, watcher: None };

    /// Reads the clock, so loops call it about once a millisecond of counted work.
    #[inline]
    pub fn check(&self) -> Result<(), Stopped> {
        let cancelled = self.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed));
        if cancelled
            || (self.memory != usize::MAX && heap::is_overdrawn())
            || self.effort.is_some_and(Effort::is_exhausted)
            || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
        {
            Err(Stopped)
        } else {
            Ok(())
        }
    }
}

/// Counts work, in products of machine words, and looks at the budget well within every millisecond of it.
pub struct Meter<'a> {
    pub(crate) budget: &'a Budget<'a>,
    unchecked: usize,
}

impl<'a> Meter<'a> {
    const CHECK_EVERY: usize = 1 << 14;

    pub fn new(budget: &'a Budget<'a>) -> Meter<'a> {
        Meter { budget, unchecked: 0 }
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Stopped> {
        self.unchecked += work;
        if self.unchecked < Self::CHECK_EVERY {
            return Ok(());
        }
        self.unchecked = 0;
        self.budget.check()
    }

    /// Accounts for a product or quotient of numbers that have `bits` together, and refuses one so long that it alone
    /// could overrun the time limit.
    #[inline]
    pub fn spend_on_bits(&mut self, bits: u64) -> Result<(), Stopped> {
        const LONGEST: u64 = 1 << 18;
        match bits {
            ..64 => self.spend(1),
            64..LONGEST => self.spend(32 + (bits as usize / 64).pow(2)),
            _ => Err(Stopped),
        }
    }

    /// Refuses to hold `bytes` if the budget does not allow them.
    #[inline]
    pub fn hold(&self, bytes: usize) -> Result<(), Stopped> {
        if bytes <= self.budget.memory { Ok(()) } else { Err(Stopped) }
    }
}
