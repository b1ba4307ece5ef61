//! One step of the dual simplex method.
//!
//! The leaving item p has the tableau row xₚ + Σ αⱼ·xⱼ = 0. Its reduced cost moves by θ, upwards if p is below its
//! range, and each dⱼ moves by θ·αⱼ. An item with secants may leave one segment to enter another, in the same basis.

use super::leaving::{Leaving, allowance};
use super::ratio::Candidate;
use super::{Simplex, Stale};

/// A smaller entry of the tableau is never a pivot.
pub const LEAST_PIVOT: f64 = 1e-10;

/// The share by which a pivot may differ between its row and its column.
pub const PIVOT_AGREEMENT: f64 = 1e-8;

/// A floor under the weights, whose updates can cancel.
const LEAST_WEIGHT: f64 = 1e-4;

/// The work of a new solution, for each entry of the matrix and each item.
const REFRESH_WORK: [usize; 2] = [1, 16];

pub enum Step {
    /// The bound rose by this much.
    Taken(f64),
    /// No item can enter, and the row stays infeasible by this much.
    Blocked(f64),
    /// The factors have lost their accuracy. Nothing was changed.
    Inaccurate,
}

impl Simplex {
    /// Moves the multipliers along the leaving item's edge as far as the bound rises. The few steps of a trial do
    /// without new weights, which cost a solve, and note the items that they change.
    pub(super) fn dual_step(&mut self, leaving: Leaving, tolerance: f64, is_trial: bool) -> Step {
        self.compute_pivot_row(leaving.item);
        let excess = (self.values[leaving.item] - leaving.end).abs();
        let slope = excess - 0.5 * allowance(leaving.end);
        self.gather_candidates(leaving, slope, tolerance);
        let entering = match self.ratio_test.run(slope, tolerance) {
            Ok(entering) => entering,
            Err(rest) => return Step::Blocked(rest),
        };
        let pivot = -leaving.sign * entering.pivot.copysign(entering.stride);
        if entering.item != leaving.item {
            self.compute_pivot_column(entering.item);
            let error = self.pivot_column.values[self.factors.rank_of_item[leaving.item]] / pivot - 1.0;
            if error.abs() > PIVOT_AGREEMENT && self.factors.updates() > 0 {
                return Step::Inaccurate;
            }
        }
        if is_trial {
            self.snapshot.note(entering.item, self.items[entering.item]);
        }
        let before = self.condition.objective;
        let start = if entering.item == leaving.item { leaving.end } else { self.values[entering.item] };
        let segment = match self.items[entering.item].square > 0.0 {
            true => start + entering.passed * entering.stride + entering.stride.min(0.0),
            false => 0.0,
        };
        self.condition.objective += excess * self.move_multipliers(leaving, entering.item, pivot, segment);
        let end = self.pass_breakpoints(leaving);
        if entering.item == leaving.item {
            self.items[leaving.item].set_range();
            self.suspects.insert(leaving.item);
        } else {
            let weight = if is_trial { 1.0 } else { self.update_weights(pivot) };
            self.exchange((leaving.item, end), (entering.item, segment), pivot);
            self.items[entering.item].weight = weight;
        }
        Step::Taken(self.condition.objective - before)
    }

    pub(super) fn compute_pivot_row(&mut self, leaving: usize) {
        self.factors.solve_leaving(leaving, &mut self.inverse_row);
        self.work += self.pivot_row.combine(&self.inverse_row, &self.factors.row_at);
    }

    pub(super) fn compute_pivot_column(&mut self, entering: usize) {
        self.pivot_column.clear();
        self.matrix.add_column(entering, 1.0, &self.factors.rank_of_row, &mut self.pivot_column);
        self.factors.solve_entering(&mut self.pivot_column);
    }

    /// Lists the items with a breakpoint ahead, but for those behind one that uses up the slope by itself.
    fn gather_candidates(&mut self, leaving: Leaving, slope: f64, tolerance: f64) {
        let Simplex { ratio_test, items, values, .. } = self;
        ratio_test.candidates.clear();
        let mut add = |index: usize, entry: f64, value: f64, reduced: f64, reach: f64| {
            // An item moves against its reduced cost.
            let (item, direction) = (&items[index], 1.0_f64.copysign(-leaving.sign * entry));
            let room = item.room(value, direction);
            if room * direction <= 0.0 || entry.abs() < LEAST_PIVOT {
                return reach;
            }
            let candidate = match item.square > 0.0 {
                true => Candidate::curved(index, entry.abs(), item.slope(reduced, value, direction), room, item.square),
                false => Candidate::linear(index, entry.abs(), direction * reduced, room),
            };
            ratio_test.candidates.push(candidate);
            if candidate.loss() >= slope { reach.min(candidate.limit(tolerance).max(0.0)) } else { reach }
        };
        let (mut reach, motions, reduced) = (f64::MAX, &self.motions[..], &self.reduced[..self.motions.len()]);
        if items[leaving.item].square > 0.0 && items[leaving.item].lower < items[leaving.item].upper {
            reach = add(leaving.item, 1.0, leaving.end, items[leaving.item].flat(), reach);
        }
        self.pivot_row.for_each(|index, entry| {
            let rate = -leaving.sign * entry * motions[index];
            let is_passed_over = (rate < LEAST_PIVOT) | (motions[index] * reduced[index] > reach * rate);
            if !is_passed_over {
                reach = add(index, entry, values[index], reduced[index], reach);
            }
        });
    }

    /// Makes the entering item's term flat on its segment, and returns |θ|.
    fn move_multipliers(&mut self, leaving: Leaving, entering: usize, pivot: f64, segment: f64) -> f64 {
        self.reduced[leaving.item] = self.items[leaving.item].flat();
        let item = &mut self.items[entering];
        item.segment = segment;
        let (flat, distance) = (item.flat(), item.flat() - self.reduced[entering]);
        let mut theta = distance / pivot;
        if theta * leaving.sign < 0.0 {
            // Its reduced cost has already passed the breakpoint, and a step back would spoil others.
            if distance.abs() > 1e-14 {
                item.shift += distance;
                self.condition.is_shifted = true;
            }
            theta = 0.0;
        }
        self.move_reduced_costs(leaving.item, theta);
        self.reduced[entering] = flat;
        theta.abs()
    }

    /// The leaving item's reduced cost has to be set beforehand, as those of basic items are not kept.
    pub(super) fn move_reduced_costs(&mut self, leaving: usize, theta: f64) {
        if theta != 0.0 {
            let own = self.reduced[leaving];
            self.pivot_row.add_to(theta, &mut self.reduced);
            self.reduced[leaving] = own + theta;
            self.condition.dual_drift += theta.abs() * self.pivot_row.largest_weight();
        }
    }

    /// Moves the items whose breakpoints were passed, and returns where the leaving item is to be held.
    fn pass_breakpoints(&mut self, leaving: Leaving) -> f64 {
        let (mut end, mut has_moved) = (leaving.end, false);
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
            self.condition.objective += (new - old) * (self.reduced[index] + item.square * (new + old));
            if index == leaving.item {
                end = new;
            } else {
                self.hold(index, new);
                self.move_to(index, new);
                has_moved = true;
            }
        }
        if has_moved {
            self.apply_moves();
        }
        end
    }

    /// Sets the weights of the next basis (Forrest and Goldfarb), and returns that of the entering item.
    pub(super) fn update_weights(&mut self, pivot: f64) -> f64 {
        let (reciprocal, mut weight) = (1.0 / pivot, 0.0);
        self.inverse_row.for_each(|_, entry| weight += entry * entry);
        self.factors.solve(&mut self.inverse_row);
        let (item_at, items, solved) = (&self.factors.item_at[..], &mut self.items[..], &self.inverse_row.values[..]);
        self.pivot_column.for_each(|rank, entry| {
            let (item, ratio) = (&mut items[item_at[rank]], entry * reciprocal);
            let updated = item.weight + ratio * (ratio * weight - 2.0 * solved[rank]);
            item.weight = if updated > LEAST_WEIGHT { updated } else { LEAST_WEIGHT };
        });
        (weight * reciprocal * reciprocal).max(LEAST_WEIGHT)
    }

    /// Moves the entering item, and the basic ones with it.
    pub(super) fn move_along_column(&mut self, entering: usize, distance: f64) {
        let (mut largest, mut touched) = (1.0, 0);
        let (item_at, values, items) = (&self.factors.item_at[..], &mut self.values[..], &self.items[..]);
        self.pivot_column.for_each(|rank, entry| {
            let index = item_at[rank];
            let (item, value) = (&items[index], values[index] - distance * entry);
            values[index] = value;
            self.suspects.insert_if(index, (value < item.floor) | (value > item.ceiling));
            largest = if entry.abs() > largest { entry.abs() } else { largest };
            touched += 1;
        });
        self.values[entering] += distance;
        self.suspects.touched = touched;
        self.condition.primal_drift += distance.abs() * largest;
    }

    /// Changes the basis, and with it the values: one item leaves for an end, and one enters on a segment.
    pub(super) fn exchange(&mut self, (leaving, end): (usize, f64), (entering, segment): (usize, f64), pivot: f64) {
        self.move_along_column(entering, (self.values[leaving] - end) / pivot);
        self.suspects.insert(entering);
        self.make_basic(entering, segment);
        self.values[leaving] = end;
        self.hold(leaving, end);
        if self.motions[leaving] != 0.0 && !self.pivot_row.is_listed(leaving) {
            self.pivot_row.list(leaving, &self.matrix);
        }
        self.factors.update(leaving, entering, pivot);
        let refresh = REFRESH_WORK[0] * self.matrix.rows.entries() + REFRESH_WORK[1] * self.items.len();
        if self.factors.is_worn(refresh as u64) {
            self.mark(Stale::Factors);
        }
    }
}
