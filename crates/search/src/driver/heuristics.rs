//! What a limit would report: a good point and a bound. A long search spends a small share of its work on them.

use latus_core::Int;

use super::cutoffs::Cutoffs;
use super::progress::{Progress, Setback};
use super::strategies::Strategies;
use crate::tree::{Formulation, Strategy};
use crate::work::Meter;

/// The work before the first call. It doubles from each call to the next.
const FIRST_CALL: u64 = 3_000_000;

/// A probe gets the work so far over this.
const SHARE: u64 = 16;

/// A first point is worth this many times the work of a better one.
const FOR_A_FIRST_POINT: u64 = 4;

/// The first bound stays this share of the root's value below it, besides twice the duality gap.
const BOUND_CLEARANCE: f64 = 1e-9;

/// Added to the root's point, this rounds all but its integers down or up.
const PUSH: f64 = 0.499;

/// A dive without a cutoff takes a gap that is larger by the square of this times the number of calls.
const DIVE_WIDENING: u32 = 8;

pub struct Heuristics {
    started_at: u64,
    calls: u32,
}

impl Heuristics {
    pub fn new(meter: &Meter) -> Heuristics {
        Heuristics { started_at: meter.work, calls: 0 }
    }

    pub fn round_root(&self, main: &Formulation, progress: &mut Progress) {
        if main.root.converged && !main.image.is_unconstrained() {
            progress.incumbents.extend(main.rounded_root(0.0));
        }
    }

    pub fn is_due(&self, meter: &Meter) -> bool {
        meter.work - self.started_at > FIRST_CALL << self.calls
    }

    pub fn improve(
        &mut self,
        strategies: &mut Strategies,
        cutoffs: &Cutoffs,
        progress: &mut Progress,
        meter: &mut Meter,
    ) -> Result<(), Setback> {
        let share = (FIRST_CALL << self.calls) / SHARE;
        let allowance =
            |progress: &Progress| share * if progress.incumbents.points.is_empty() { FOR_A_FIRST_POINT } else { 1 };
        self.calls += 1;
        let main = &*strategies.main();
        let is_unconstrained = main.image.is_unconstrained();
        if !main.image.has_objective {
            return Ok(());
        }
        if progress.searched.is_none() {
            let clearance = 2.0 * main.root.duality_gap + BOUND_CLEARANCE * (1.0 + main.root.value.abs());
            let below_all = main.value_of(main.root.value - clearance) - Int::ONE;
            let strategy = if is_unconstrained { Strategy::Enumerate } else { Strategy::Branch };
            strategies.probe(strategy, &below_all, allowance(progress), progress, meter)?;
        }
        if is_unconstrained {
            return Ok(());
        }
        if progress.incumbents.points.is_empty() {
            // Rounding down suits packing rows, and rounding up covering ones.
            progress
                .incumbents
                .extend([-PUSH, PUSH].into_iter().filter_map(|push| strategies.main().rounded_root(push)));
        }
        let trial = match progress.incumbents.cutoff() {
            Some(cutoff) if cutoff <= cutoffs.trial => return Ok(()),
            Some(cutoff) if self.calls % 4 < 2 => cutoff,
            Some(cutoff) => (cutoff + &cutoffs.trial).shifted(-1),
            None => cutoffs.scaled(&cutoffs.trial, f64::from(DIVE_WIDENING * self.calls).powi(2)),
        };
        let by_branching = self.calls % 2 == 1 || progress.incumbents.points.is_empty();
        let strategy = if by_branching { Strategy::Branch } else { strategies.favourite };
        strategies.probe(strategy, &trial, allowance(progress), progress, meter)
    }
}
