//! Trial steps for strong branching. They are taken back by undoing the factors' updates, which needs no new factors.

use super::factor::MOST_UPDATES;
use super::pivot::Step;
use super::vector::Bits;
use super::{Item, Simplex, Stale};
use crate::relaxation::Position;

/// Harris's tolerance for a trial, whose reduced costs need not be accurate.
const TOLERANCE: f64 = 1e-9;

/// The solution before a trial.
#[derive(Clone, Default)]
pub struct Snapshot {
    items: Vec<Item>,
    values: Vec<f64>,
    positions: Vec<Position>,
    suspects: Bits,
}

impl Simplex {
    pub(super) fn try_bounds(
        &mut self,
        column: usize,
        bounds: [f64; 2],
        cutoff: f64,
        iterations: usize,
    ) -> Option<f64> {
        let iterations = iterations.min(MOST_UPDATES / 2);
        if self.factors.updates() + iterations > MOST_UPDATES {
            self.mark(Stale::Factors);
        }
        self.catch_up();
        if self.far_items > 0 || self.positions[column] != Position::Basic {
            return None;
        }
        self.snapshot.items.clone_from(&self.items);
        self.snapshot.values.clone_from(&self.values);
        self.snapshot.positions.clone_from(&self.positions);
        self.snapshot.suspects.copy_from(&self.suspects);
        let (objective, updates) = (self.objective, self.factors.updates());
        let rest = (self.is_shifted, self.primal_drift, self.dual_drift, self.stale);

        [self.items[column].lower, self.items[column].upper] = bounds;
        self.place(column, 0.0);
        if self.items[column].square > 0.0 {
            self.compute_objective();
        }
        for _ in 0..iterations {
            let Some(leaving) = self.choose_leaving().filter(|_| self.objective <= cutoff) else { break };
            match self.step(leaving, TOLERANCE, true) {
                Step::Taken(_) => self.steps += 1,
                Step::Blocked(_) => {
                    self.objective = f64::INFINITY;
                    break;
                }
                Step::Inaccurate => break,
            }
        }
        let rise = if self.objective > cutoff { f64::INFINITY } else { self.objective - objective };

        self.factors.undo_updates(updates);
        std::mem::swap(&mut self.items, &mut self.snapshot.items);
        std::mem::swap(&mut self.values, &mut self.snapshot.values);
        std::mem::swap(&mut self.positions, &mut self.snapshot.positions);
        self.objective = objective;
        (self.is_shifted, self.primal_drift, self.dual_drift, self.stale) = rest;
        std::mem::swap(&mut self.suspects, &mut self.snapshot.suspects);
        self.work += 2 * self.items.len() as u64;
        Some(rise)
    }
}
