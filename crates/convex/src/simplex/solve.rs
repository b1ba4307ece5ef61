//! The main loop, and what it takes to trust an ending: true costs, small rounding errors and no artificial bound.

use super::basis::{MENDABLE, WRONG_SIGN};
use super::pivot::{LEAST_PIVOT, Leaving, Step};
use super::{MOST_PRIMAL_DRIFT, Simplex, Stale};
use crate::relaxation::{Ending, Position};

/// How far out an artificial bound starts, the factor by which it recedes, and where floats give up.
pub const FIRST_FAR_DISTANCE: f64 = 1024.0;
const FAR_GROWTH: f64 = 256.0;
const LAST_FAR_DISTANCE: f64 = 1e30;

/// The drift of the reduced costs at which rounding errors come near the tolerances.
const MOST_DUAL_DRIFT: f64 = 1e3;

/// Harris's tolerance on reduced costs, before and after the first cleaning.
const TOLERANCES: [f64; 2] = [1e-11, 1e-13];

/// After this many cleanings in one solve, the shifts that remain are accepted.
const MOST_CLEANINGS: usize = 6;

/// The costs are perturbed after this many steps in a row without gain, by about this much.
const STALL: usize = 24;
const PERTURBATION: f64 = 1e-7;

/// An infeasibility below this is believed only with new factors.
const DOUBTFUL: f64 = 1e-6;

/// A ray along which no reduced cost is larger than this is taken to be level.
const LEVEL: f64 = 1e-10;

impl Simplex {
    pub(super) fn optimise(&mut self, cutoff: f64, iterations: usize) -> Ending {
        if self.changed.iter().any(|&item| self.items.get(item).is_some_and(|item| item.lower > item.upper)) {
            self.farkas.clear();
            self.farkas.resize(self.matrix.height(), 0.0);
            return Ending::Infeasible;
        }
        if self.far_items == 0 {
            self.far_distance = FIRST_FAR_DISTANCE;
        }
        self.catch_up();
        self.compute_objective();
        let (mut left, mut cleanings, mut stalled) = (iterations, 0, 0);
        while self.objective.is_finite() && self.far_distance < LAST_FAR_DISTANCE {
            if self.stale != Stale::Nothing {
                self.refresh(MENDABLE);
            }
            let is_cut_off = self.objective > cutoff && self.far_items == 0;
            let Some(leaving) = self.choose_leaving().filter(|_| !is_cut_off) else {
                if cleanings < MOST_CLEANINGS && self.clean() {
                    cleanings += 1;
                } else if self.far_items == 0 {
                    return if self.choose_leaving().is_some() { Ending::Cutoff } else { Ending::Optimal };
                } else if !self.has_ray() {
                    self.recede();
                } else if self.items.iter().any(|item| item.far * item.reduced < -LEVEL) {
                    return Ending::Unbounded;
                } else {
                    self.place_far_items(f64::INFINITY);
                    cleanings = MOST_CLEANINGS;
                }
                continue;
            };
            if left == 0 {
                return Ending::Unfinished;
            }
            left -= 1;
            self.steps += 1;
            match self.step(leaving, TOLERANCES[cleanings.min(1)], false) {
                Step::Taken(gain) if gain > WRONG_SIGN => stalled = 0,
                Step::Taken(_) if stalled < STALL => stalled += 1,
                Step::Taken(_) => {
                    self.perturb(PERTURBATION * 0.1_f64.powi(cleanings as i32));
                    stalled = 0;
                }
                Step::Inaccurate => self.mark(Stale::Factors),
                Step::Blocked(_) if self.is_blocked_by_far_item(leaving) => self.recede(),
                Step::Blocked(rest) if rest < DOUBTFUL && self.factors.updates() > 0 => self.mark(Stale::Factors),
                Step::Blocked(_) if self.primal_drift > MOST_PRIMAL_DRIFT => self.compute_values(),
                Step::Blocked(_) => return self.infeasible(leaving),
            }
        }
        Ending::Failed
    }

    /// Takes out shifts, wrong signs and rounding errors. Returns whether there were any.
    fn clean(&mut self) -> bool {
        if self.is_shifted || self.dual_drift > MOST_DUAL_DRIFT {
            self.items.iter_mut().for_each(|item| item.shift = 0.0);
            self.is_shifted = false;
            self.refresh(0.0);
            return true;
        }
        let mut has_changed = false;
        for index in 0..self.items.len() {
            let item = &self.items[index];
            let wrong = match self.positions[index] {
                Position::Lower => -item.reduced,
                Position::Upper => item.reduced,
                Position::Between if item.far != 0.0 => item.far * item.reduced + 2.0 * WRONG_SIGN,
                _ => item.reduced.abs(),
            };
            if wrong > WRONG_SIGN && item.square == 0.0 && item.lower < item.upper {
                self.place(index, 0.0);
                has_changed = true;
            }
        }
        self.apply_moves();
        if self.primal_drift > MOST_PRIMAL_DRIFT {
            self.compute_values();
            has_changed = true;
        }
        if has_changed {
            self.compute_objective();
        }
        has_changed
    }

    /// Moves the reduced cost of each item at a bound away from 0, by amounts that differ.
    fn perturb(&mut self, size: f64) {
        for (index, item) in self.items.iter_mut().enumerate().filter(|(_, item)| item.lower < item.upper) {
            // Multiplying by the golden ratio spreads consecutive numbers evenly.
            let hash = (index as u64 + self.steps).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let share = (hash ^ hash >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15) as f64 / u64::MAX as f64;
            let shift = size * (1.0 + share) * (1.0 + item.cost.abs());
            let shift = match self.positions[index] {
                Position::Lower => shift,
                Position::Upper => -shift,
                Position::Between if item.square > 0.0 => {
                    let slope = item.reduced + 2.0 * item.square * self.values[index];
                    -slope.signum() * shift.min(share * item.square)
                }
                _ => continue,
            };
            item.shift += shift;
            item.reduced += shift;
        }
        self.is_shifted = true;
        self.compute_objective();
    }

    /// Whether the items held far out can go on for ever, with no basic item reaching the end of its range.
    fn has_ray(&mut self) -> bool {
        for (index, item) in self.items.iter().enumerate().filter(|(_, item)| item.far != 0.0) {
            self.matrix.add_column(index, -item.far, &self.factors.rank_of_row, &mut self.moves);
        }
        self.factors.solve(&mut self.moves);
        let mut is_free = true;
        self.moves.drain(|rank, rate| {
            let item = &self.items[self.factors.item_at[rank]];
            is_free &=
                rate.abs() < 0.01 * LEAST_PIVOT || (if rate > 0.0 { item.ceiling } else { item.floor }).is_infinite();
        });
        is_free
    }

    fn is_blocked_by_far_item(&self, leaving: Leaving) -> bool {
        let mut is_blocked = false;
        if self.far_items > 0 {
            let helps = |item: usize, entry: f64| self.items[item].far * leaving.sign * entry < -LEAST_PIVOT;
            self.pivot_row.for_each(|item, entry| is_blocked |= helps(item, entry));
        }
        is_blocked
    }

    /// Moves the artificial bounds further out.
    fn recede(&mut self) {
        self.far_distance *= FAR_GROWTH;
        for index in 0..self.items.len() {
            let item = &self.items[index];
            if item.far != 0.0 {
                self.move_to(index, item.within_bounds(0.0) + item.far * self.far_distance);
            }
        }
        self.apply_moves();
        self.compute_objective();
    }

    fn place_far_items(&mut self, mendable: f64) {
        for item in 0..self.items.len() {
            if self.items[item].far != 0.0 {
                self.place(item, mendable);
            }
        }
        self.apply_moves();
        self.compute_objective();
    }

    fn infeasible(&mut self, leaving: Leaving) -> Ending {
        self.farkas.clear();
        self.farkas.resize(self.matrix.height(), 0.0);
        let rows = &self.items[self.matrix.width()..];
        self.inverse_row.for_each(|rank, weight| {
            let (row, weight) = (self.factors.row_at[rank], leaving.sign * weight);
            // A weight towards an infinite bound was too small to be a pivot.
            if (if weight > 0.0 { rows[row].upper } else { rows[row].lower }).is_finite() {
                self.farkas[row] = weight;
            }
        });
        Ending::Infeasible
    }
}
