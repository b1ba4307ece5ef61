//! Columns that are fixed, that nothing keeps from one bound, or that are the slack of their only row.

use super::postsolve::Reduction;
use super::substitution::PIVOT_THRESHOLD;
use super::{Presolve, times};

impl Presolve {
    pub(super) fn reduce_column(&mut self, column: usize) {
        let ([lower, upper], cost) = (self.bounds[column], self.costs[column]);
        // Whether the cost or a row stands against a move down, and against one up.
        let mut is_locked = [cost < 0.0, cost > 0.0];
        for (row, entry) in self.links.line(column) {
            let ends = times(self.bounds[row], entry.signum());
            is_locked = [is_locked[0] || ends[0].is_finite(), is_locked[1] || ends[1].is_finite()];
            if is_locked == [true; 2] {
                break;
            }
        }
        if lower == upper || !is_locked[0] && lower.is_finite() {
            self.fix(column, lower);
        } else if !is_locked[1] && upper.is_finite() {
            self.fix(column, upper);
        } else if self.links.length(column) == 1 {
            self.reduce_singleton(column);
        }
    }

    pub(super) fn fix(&mut self, column: usize, value: f64) {
        let (cost, bounds) = (self.costs[column], self.bounds[column]);
        self.record(Reduction::Fixed { column, value, cost, bounds }, Some(column));
        for (row, entry) in self.links.line(column) {
            self.bounds[row] = self.bounds[row].map(|end| end - entry * value);
        }
        self.remove(column);
    }

    fn reduce_singleton(&mut self, column: usize) {
        let Some((row, entry)) = self.links.line(column).next() else { return };
        let cost = self.costs[column];
        if entry.abs() < PIVOT_THRESHOLD * PIVOT_THRESHOLD {
            return;
        }
        let is_free = self.is_implied_free(column, &[(row, entry)]);
        if cost != 0.0 && !self.is_equation(row) {
            // A free column's cost fixes the row's multiplier, and so the end at which the row is held.
            let is_at_upper = cost / entry < 0.0;
            let end = self.bounds[row][usize::from(is_at_upper)];
            if !is_free || end.is_infinite() {
                return;
            }
            self.record(Reduction::Tight { row, is_at_upper }, None);
            self.bounds[row] = [end; 2];
            return self.reduce_singleton(column);
        }
        self.eliminate(column, row, is_free);
    }

    /// Takes out a column without a cost whose only entry is in this row, and lets the row's range make up for it.
    pub(super) fn absorb_slack(&mut self, column: usize, (row, entry): (usize, f64), is_free: bool) {
        let (bounds, ends) = (self.bounds[column], self.bounds[row]);
        self.remove(column);
        self.record(Reduction::Slack { column, row, entry, bounds: [bounds, ends] }, Some(row));
        let [least, most] = times(bounds, entry);
        self.bounds[row] = [ends[0] - most, ends[1] - least];
        self.work += self.links.length(row);
        if is_free { self.remove(row) } else { self.touch_crossing(row) }
    }
}
