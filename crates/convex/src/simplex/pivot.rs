//! One step of the dual simplex method.
//!
//! The leaving item p has the tableau row xₚ + Σ αⱼ·xⱼ = 0. Its reduced cost moves by θ, upwards if p is below its
//! range, and each dⱼ moves by θ·αⱼ. An item with secants may leave one segment to enter another, in the same basis.

use super::ratio::Candidate;
use super::{Simplex, Stale};
use crate::relaxation::Position;

/// How far a value may lie outside its range, and the share of its size that is allowed on top.
const FEASIBLE: f64 = 1e-9;
const FEASIBLE_SHARE: f64 = 1e-13;

/// A smaller entry of the tableau is never a pivot.
pub const LEAST_PIVOT: f64 = 1e-10;

/// The share by which a pivot may differ between its row and its column.
const PIVOT_AGREEMENT: f64 = 1e-8;

/// A floor under the weights, whose updates can cancel.
const LEAST_WEIGHT: f64 = 1e-4;

/// A basic item outside its range.
#[derive(Clone, Copy)]
pub struct Leaving {
    pub item: usize,
    /// The end of the range that it has passed.
    end: f64,
    /// The sign of θ.
    pub sign: f64,
}

pub enum Step {
    /// The bound rose by this much.
    Taken(f64),
    /// No item can enter, and the row stays infeasible by this much.
    Blocked(f64),
    /// The factors have lost their accuracy. Nothing was changed.
    Inaccurate,
}

fn allowance(value: f64) -> f64 {
    FEASIBLE + FEASIBLE_SHARE * value.abs()
}

impl Simplex {
    /// The item whose edge is the steepest.
    pub(super) fn choose_leaving(&mut self) -> Option<Leaving> {
        let (mut best, mut steepest) = (None, 0.0);
        self.suspects.retain(|index| {
            let (item, value) = (&self.items[index], self.values[index]);
            let (below, above) = (item.floor - value, value - item.ceiling);
            let excess = if below > above { below } else { above };
            let is_outside = excess > allowance(value) && self.positions[index] == Position::Basic;
            if is_outside && (excess * excess > steepest * item.weight || best.is_none()) {
                let (end, sign) = if below > above { (item.floor, 1.0) } else { (item.ceiling, -1.0) };
                (best, steepest) = (Some(Leaving { item: index, end, sign }), excess * excess / item.weight);
            }
            self.work += 1;
            is_outside
        });
        best
    }

    /// Moves the multipliers along the leaving item's edge as far as the bound rises. The few steps of a trial do
    /// without new weights, which cost a solve.
    pub(super) fn step(&mut self, leaving: Leaving, tolerance: f64, is_trial: bool) -> Step {
        self.factors.solve_leaving(leaving.item, &mut self.inverse_row);
        self.work += self.matrix.combine(&self.inverse_row, &self.factors.row_at, &mut self.pivot_row);
        self.gather_candidates(leaving);
        let excess = (self.values[leaving.item] - leaving.end).abs();
        let entering = match self.ratio_test.run(excess - 0.5 * allowance(leaving.end), tolerance) {
            Ok(entering) => entering,
            Err(rest) => return Step::Blocked(rest),
        };
        let pivot = self.pivot_row.values[entering.item];
        if entering.item != leaving.item {
            self.pivot_column.clear();
            self.matrix.add_column(entering.item, 1.0, &self.factors.rank_of_row, &mut self.pivot_column);
            self.factors.solve_entering(&mut self.pivot_column);
            let error = self.pivot_column.values[self.factors.rank_of_item[leaving.item]] / pivot - 1.0;
            if error.abs() > PIVOT_AGREEMENT && self.factors.updates() > 0 {
                return Step::Inaccurate;
            }
        }
        let before = self.objective;
        let start = if entering.item == leaving.item { leaving.end } else { self.values[entering.item] };
        let segment = match self.items[entering.item].square > 0.0 {
            true => start + entering.passed * entering.stride + entering.stride.min(0.0),
            false => 0.0,
        };
        self.objective += excess * self.move_multipliers(leaving, entering.item, segment);
        let end = self.pass_breakpoints(leaving);
        if entering.item == leaving.item {
            self.items[leaving.item].set_range();
        } else {
            if !is_trial {
                self.update_weights(entering.item);
            }
            self.exchange(leaving.item, end, entering.item, segment);
        }
        Step::Taken(self.objective - before)
    }

    fn gather_candidates(&mut self, leaving: Leaving) {
        let candidates = &mut self.ratio_test.candidates;
        candidates.clear();
        self.pivot_row.for_each(|index, entry| {
            let item = &self.items[index];
            let value = match self.positions[index] {
                _ if item.lower == item.upper => return,
                Position::Basic if index == leaving.item && item.square > 0.0 => leaving.end,
                Position::Basic => return,
                _ => self.values[index],
            };
            // An item moves against its reduced cost.
            let direction = (-leaving.sign * entry).signum();
            let room = if direction > 0.0 { item.upper } else { item.lower } - value;
            if room == 0.0 || entry.abs() < LEAST_PIVOT || item.far == direction {
                return;
            }
            candidates.push(if item.square > 0.0 {
                let slack = direction * (item.reduced + item.square * (2.0 * value + direction));
                Candidate::curved(index, entry.abs(), slack, room, item.square)
            } else {
                Candidate::linear(index, entry.abs(), direction * item.reduced, room)
            });
        });
    }

    /// Makes the entering item's term flat on its segment, and returns |θ|.
    fn move_multipliers(&mut self, leaving: Leaving, entering: usize, segment: f64) -> f64 {
        let item = &mut self.items[entering];
        item.segment = segment;
        let (flat, mut theta) = (item.flat(), (item.flat() - item.reduced) / self.pivot_row.values[entering]);
        if theta * leaving.sign < 0.0 {
            // Its reduced cost has already passed the breakpoint, and a step back would spoil others.
            if (flat - item.reduced).abs() > 1e-14 {
                item.shift += flat - item.reduced;
                self.is_shifted = true;
            }
            theta = 0.0;
        }
        if theta != 0.0 {
            let mut largest = 0.0;
            self.pivot_row.for_each(|index, entry| {
                if self.positions[index] != Position::Basic {
                    self.items[index].reduced += theta * entry;
                    largest = if entry.abs() > largest { entry.abs() } else { largest };
                }
            });
            self.items[leaving.item].reduced += theta;
            self.dual_drift += theta.abs() * largest;
        }
        self.items[entering].reduced = flat;
        theta.abs()
    }

    /// Moves the items whose breakpoints were passed, and returns where the leaving item is to be held.
    fn pass_breakpoints(&mut self, leaving: Leaving) -> f64 {
        let mut end = leaving.end;
        for at in 0..self.ratio_test.candidates.len() {
            let Candidate { item: index, passed, stride, .. } = self.ratio_test.candidates[at];
            if passed == 0.0 {
                continue;
            }
            let item = &self.items[index];
            let old = if index == leaving.item { end } else { self.values[index] };
            let new = match item.square > 0.0 {
                true => old + passed * stride,
                false if stride > 0.0 => item.upper,
                false => item.lower,
            };
            self.objective += (new - old) * (item.reduced + item.square * (new + old));
            if index == leaving.item {
                end = new;
            } else {
                self.set_far(index, 0.0);
                self.positions[index] = self.position_at(index, new);
                self.move_to(index, new);
            }
        }
        self.apply_moves();
        end
    }

    /// The weights of the next basis (Forrest and Goldfarb).
    fn update_weights(&mut self, entering: usize) {
        let (reciprocal, mut weight) = (1.0 / self.pivot_row.values[entering], 0.0);
        self.inverse_row.for_each(|_, entry| weight += entry * entry);
        self.factors.solve(&mut self.inverse_row);
        self.pivot_column.for_each(|rank, entry| {
            let (item, ratio) = (&mut self.items[self.factors.item_at[rank]], entry * reciprocal);
            let updated = item.weight + ratio * (ratio * weight - 2.0 * self.inverse_row.values[rank]);
            item.weight = if updated > LEAST_WEIGHT { updated } else { LEAST_WEIGHT };
        });
        self.items[entering].weight = (weight * reciprocal * reciprocal).max(LEAST_WEIGHT);
    }

    /// Changes the basis, and with it the values.
    fn exchange(&mut self, leaving: usize, end: f64, entering: usize, segment: f64) {
        let pivot = self.pivot_row.values[entering];
        let (distance, mut largest) = ((self.values[leaving] - end) / pivot, 1.0);
        self.pivot_column.for_each(|rank, entry| {
            let index = self.factors.item_at[rank];
            self.values[index] -= distance * entry;
            self.suspects.insert(index);
            largest = if entry.abs() > largest { entry.abs() } else { largest };
        });
        self.primal_drift += distance.abs() * largest;
        self.values[entering] += distance;
        self.suspects.insert(entering);
        let weight = self.items[entering].weight;
        self.make_basic(entering, segment);
        self.items[entering].weight = weight;
        (self.values[leaving], self.positions[leaving]) = (end, self.position_at(leaving, end));
        self.factors.update(leaving, entering, pivot);
        if self.factors.is_worn() {
            self.mark(Stale::Factors);
        }
    }
}
