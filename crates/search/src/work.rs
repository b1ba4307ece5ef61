//! Counted work. It steers the search, so that results repeat, and it paces the readings of the clock.

use latus_core::{Budget, Stopped};

/// Work between two looks at the budget.
const CHECK_EVERY: u64 = 200_000;

/// A unit of work is about a nanosecond.
pub struct Meter<'a> {
    pub budget: &'a Budget<'a>,
    pub work: u64,
    pub nodes: u64,
    next_check: u64,
}

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget<'a>) -> Meter<'a> {
        Meter { budget, work: 0, nodes: 0, next_check: CHECK_EVERY }
    }

    #[inline(always)]
    pub fn spend(&mut self, work: usize) -> Result<(), Stopped> {
        self.work += work as u64;
        if self.work < self.next_check {
            return Ok(());
        }
        self.next_check = self.work + CHECK_EVERY;
        self.budget.check()
    }

    /// Counts operations on exact integers. Their length is unknown, so the budget is checked each time.
    pub fn spend_exact(&mut self, operations: usize) -> Result<(), Stopped> {
        self.work += 3 * operations as u64;
        self.budget.check()
    }

    pub fn fits(&self, bytes: usize) -> Result<(), Stopped> {
        if bytes <= self.budget.memory { Ok(()) } else { Err(Stopped) }
    }
}
