//! Counted work. It steers the search, so that results repeat, and it paces the readings of the clock.

use latus_core::{Budget, Stopped};

/// Work between two looks at the budget.
const CHECK_EVERY: u64 = 200_000;

/// The work of one operation on exact integers that fit a machine word.
const EXACT_OPERATION: u64 = 3;

/// A unit of work is about a nanosecond.
pub struct Meter<'a> {
    pub budget: &'a Budget<'a>,
    pub work: u64,
    pub nodes: u64,
    /// The count of work at which everything stops.
    limit: u64,
    next_check: u64,
}

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget<'a>) -> Meter<'a> {
        Meter::limited(budget, u64::MAX)
    }

    pub fn limited(budget: &'a Budget<'a>, limit: u64) -> Meter<'a> {
        Meter { budget, work: 0, nodes: 0, limit, next_check: CHECK_EVERY.min(limit) }
    }

    /// The work that is left before the limit.
    pub fn left(&self) -> u64 {
        self.limit.saturating_sub(self.work)
    }

    /// Runs `task`, which is stopped after this much work.
    pub fn within<T>(&mut self, work: u64, task: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.limit;
        self.limit = outer.min(self.work.saturating_add(work));
        self.next_check = self.next_check.min(self.limit);
        let result = task(self);
        self.limit = outer;
        result
    }

    #[inline(always)]
    pub fn spend(&mut self, work: usize) -> Result<(), Stopped> {
        self.work += work as u64;
        if self.work < self.next_check {
            return Ok(());
        }
        self.next_check = (self.work + CHECK_EVERY).min(self.limit);
        self.check()
    }

    /// Counts operations on exact integers. Their length is unknown, so the budget is checked each time.
    pub fn spend_exact(&mut self, operations: usize) -> Result<(), Stopped> {
        self.work += EXACT_OPERATION * operations as u64;
        self.check()
    }

    #[inline(never)]
    pub fn check(&self) -> Result<(), Stopped> {
        if self.work >= self.limit { Err(Stopped) } else { self.budget.check() }
    }

    pub fn fits(&self, bytes: usize) -> Result<(), Stopped> {
        if bytes <= self.budget.memory { Ok(()) } else { Err(Stopped) }
    }
}
