//! What a solve may spend.

use latus_core::{Meter, Stopped};

/// Steps and work count from the method's first solve.
pub trait Licence {
    fn allows_step(&mut self, steps: u64, work: u64) -> bool;

    /// Whether a factorisation that needs these bytes may go on.
    fn allows_work(&mut self, work: u64, bytes: usize) -> bool;
}

/// Limits only the steps.
pub struct UpTo(pub u64);

impl Licence for UpTo {
    fn allows_step(&mut self, steps: u64, _work: u64) -> bool {
        steps < self.0
    }

    fn allows_work(&mut self, _work: u64, _bytes: usize) -> bool {
        true
    }
}

/// Also answers to a budget.
pub struct Metered<'a, 'b> {
    pub last_step: u64,
    pub meter: &'a mut Meter<'b>,
    /// The work that the meter has heard of.
    pub charged: u64,
    pub verdict: Result<(), Stopped>,
}

impl Licence for Metered<'_, '_> {
    fn allows_step(&mut self, steps: u64, work: u64) -> bool {
        self.allows_work(work, 0) && steps < self.last_step
    }

    fn allows_work(&mut self, work: u64, bytes: usize) -> bool {
        let more = (work - std::mem::replace(&mut self.charged, work)) as usize;
        self.verdict = self.verdict.and_then(|()| self.meter.spend(more)).and_then(|()| self.meter.hold(bytes));
        self.verdict.is_ok()
    }
}
