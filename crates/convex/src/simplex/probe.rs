//! Trial steps for strong branching. They are taken back by undoing the factors' updates, which needs no new factors.

use super::basis::Remedy;
use super::dual::Step;
use super::item::Item;
use super::leaving::Suspects;
use super::licence::UpTo;
use super::{Simplex, Stale};
use crate::relaxation::Position;

/// Harris's tolerance for a trial, whose reduced costs need not be accurate.
const TOLERANCE: f64 = 1e-9;

/// New factors have room for this many updates.
const MOST_STEPS: usize = 48;

/// The solution before a trial.
#[derive(Clone, Default)]
pub struct Snapshot {
    /// The items that the trial has changed, as they were before.
    items: Vec<(usize, Item)>,
    vectors: [Vec<f64>; 3],
    positions: Vec<Position>,
    suspects: Suspects,
}

impl Snapshot {
    pub fn note(&mut self, index: usize, item: Item) {
        self.items.push((index, item));
    }
}

impl Simplex {
    pub(super) fn try_bounds(&mut self, column: usize, bounds: [f64; 2], cutoff: f64, steps: usize) -> Option<f64> {
        let steps = steps.min(MOST_STEPS);
        self.catch_up(&mut UpTo(0));
        if self.factors.room() < steps {
            self.mark(Stale::Factors);
            self.catch_up(&mut UpTo(0));
        }
        if !self.has_bound() || self.positions[column] != Position::Basic {
            return None;
        }
        let (condition, updates) = (self.condition, self.factors.updates());
        self.take_snapshot();
        self.snapshot.note(column, self.items[column]);
        [self.items[column].lower, self.items[column].upper] = bounds;
        self.place(column, Remedy::Move);
        if self.items[column].square > 0.0 {
            self.compute_objective();
        }
        for _ in 0..steps {
            let Some(leaving) = self.choose_leaving().filter(|_| self.condition.objective <= cutoff) else { break };
            match self.dual_step(leaving, TOLERANCE, true) {
                Step::Taken(_) => self.steps += 1,
                Step::Blocked(_) => {
                    self.condition.objective = f64::INFINITY;
                    break;
                }
                Step::Inaccurate => break,
            }
        }
        let reached = std::mem::replace(&mut self.condition, condition).objective;
        self.factors.undo_updates(updates);
        self.restore_snapshot();
        Some(if reached > cutoff { f64::INFINITY } else { reached - condition.objective })
    }

    fn take_snapshot(&mut self) {
        for (copy, vector) in self.snapshot.vectors.iter_mut().zip([&self.values, &self.reduced, &self.motions]) {
            copy.clone_from(vector);
        }
        self.snapshot.positions.clone_from(&self.positions);
        self.snapshot.suspects.copy_from(&self.suspects);
        self.work += self.items.len() as u64;
    }

    fn restore_snapshot(&mut self) {
        let vectors = [&mut self.values, &mut self.reduced, &mut self.motions];
        self.snapshot.vectors.iter_mut().zip(vectors).for_each(|(copy, vector)| std::mem::swap(copy, vector));
        self.snapshot.items.drain(..).rev().for_each(|(index, item)| self.items[index] = item);
        std::mem::swap(&mut self.positions, &mut self.snapshot.positions);
        std::mem::swap(&mut self.suspects, &mut self.snapshot.suspects);
    }
}
