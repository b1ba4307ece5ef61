//! The share of a search that does not rest on the objective in floats: the question whether there is any point, and
//! Lenstra's algorithm.
//!
//! No test of the data tells whether floats will be slow on them. So once they have done about as much work as that
//! algorithm would need, the two take turns. `latus-bench known hard` chose the numbers.

use latus_core::Status;
use latus_proof::lattice::Proof;

use super::progress::{Progress, Setback, Solve};
use crate::lenstra::Lenstra;
use crate::model::cutoff::Wanted;
use crate::model::system::System;
use crate::work::Meter;

/// The work in floats before the first turn, per cube of the variables.
const FIRST_TURN: u64 = 20_000;

/// Up to this many variables both get the same work. Beyond, the share falls with the cube of their number.
pub const FEW_VARIABLES: u64 = 8;

pub struct Fallback<'a> {
    system: &'a System,
    solve: Solve,
    lenstra: Option<Lenstra>,
    knows_feasibility: bool,
    started_at: u64,
    /// The work of the turns so far, and the work in floats after which the next one comes.
    spent: u64,
    due_after: u64,
}

impl<'a> Fallback<'a> {
    pub fn new(system: &'a System, solve: Solve, meter: &Meter) -> Fallback<'a> {
        let due_after = FIRST_TURN.saturating_mul((system.variables() as u64).max(2).saturating_pow(3));
        let knows_feasibility = !system.has_objective();
        Fallback { system, solve, lenstra: None, knows_feasibility, started_at: meter.work, spent: 0, due_after }
    }

    fn work_in_floats(&self, meter: &Meter) -> u64 {
        meter.work - self.started_at - self.spent
    }

    /// Runs the set-up of the search in floats. In few variables that has to be done before the first turn.
    pub fn unless_slow<T>(
        &self,
        meter: &mut Meter,
        set_up: impl FnOnce(&mut Meter) -> Result<T, Setback>,
    ) -> Result<T, Setback> {
        let work = if self.system.variables() as u64 <= FEW_VARIABLES { self.due_after } else { u64::MAX };
        match meter.within(work, set_up) {
            Err(Setback::Stopped) if self.work_in_floats(meter) >= work && meter.check().is_ok() => {
                Err(Setback::Imprecise)
            }
            outcome => outcome,
        }
    }

    pub fn is_due(&self, meter: &Meter) -> bool {
        self.work_in_floats(meter) >= self.due_after
    }

    pub fn take_turn(&mut self, progress: &mut Progress, meter: &mut Meter) -> Result<(), Setback> {
        let (in_floats, before) = (self.work_in_floats(meter), meter.work);
        let n = (self.system.variables() as u64).max(FEW_VARIABLES);
        let earned = in_floats / n.saturating_pow(3) * FEW_VARIABLES.pow(3);
        let outcome = self.run(earned.saturating_sub(self.spent), progress, meter);
        (self.spent, self.due_after) = (self.spent + meter.work - before, 2 * in_floats);
        outcome
    }

    pub fn finish(&mut self, progress: &mut Progress, meter: &mut Meter) -> Result<(), Setback> {
        self.run(u64::MAX, progress, meter)?;
        if progress.is_proved() { Ok(()) } else { Err(Setback::Stopped) }
    }

    fn run(&mut self, work: u64, progress: &mut Progress, meter: &mut Meter) -> Result<(), Setback> {
        // Only a cutoff makes the region bounded.
        self.settle_feasibility(work, progress, meter)?;
        if progress.is_proved() || self.system.has_objective() && progress.incumbents.cutoff().is_none() {
            return Ok(());
        }
        let lenstra = self.lenstra.get_or_insert_with(|| Lenstra::new(self.system, &progress.incumbents));
        if let Some(proof) = lenstra.run(work, &mut progress.incumbents, meter)? {
            progress.record(progress.incumbents.cutoff(), proof);
        }
        Ok(())
    }

    /// While there are fewer points than are wanted, searches without the objective for this much work. If that finds
    /// too few as well, there are no others.
    pub fn settle_feasibility(&mut self, work: u64, progress: &mut Progress, meter: &mut Meter) -> Result<(), Setback> {
        if self.knows_feasibility || progress.incumbents.cutoff().is_some() || work == 0 {
            return Ok(());
        }
        let mut system = System { frame: Default::default(), ..self.system.clone() };
        system.drop_objective();
        let wanted = Wanted::exactly(progress.incumbents.wanted.points);
        let verdict = meter.within(work, |meter| (self.solve)(system, &wanted, meter).verdict);
        let count = verdict.points.len();
        progress
            .incumbents
            .extend(verdict.points.into_iter().filter_map(|found| self.system.accept(found.point, None)));
        self.knows_feasibility = verdict.status != Status::Limit || work == u64::MAX;
        match verdict.status {
            Status::Infeasible => return Err(Setback::Empty(verdict.proof)),
            // With several points there is no proof.
            Status::Optimal if count < wanted.points => progress.record(None, Proof::default()),
            _ => meter.check()?,
        }
        Ok(())
    }
}
