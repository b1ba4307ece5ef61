//! Rows that say nothing, that are only a bound, or that hold all their columns at one.

use super::postsolve::Reduction;
use super::{Presolve, is_at_most, is_near, times};

/// A smaller entry does not make its row a bound.
const LEAST_ENTRY: f64 = 1e-7;

impl Presolve {
    pub(super) fn reduce_row(&mut self, row: usize) {
        let ([least, most], [lower, upper]) = (self.activity(row).range(), self.bounds[row]);
        if !is_at_most(least, upper) || !is_at_most(lower, most) {
            self.seems_infeasible = true;
        } else if is_at_most(lower, least) && is_at_most(most, upper) {
            self.remove(row);
        } else if self.links.length(row) == 1 {
            self.turn_into_bounds(row);
        } else if is_near(least, upper) || is_near(most, lower) {
            self.force(row, is_near(least, upper));
        } else if self.links.length(row) == 2 && self.is_equation(row) {
            self.substitute_doubleton(row);
        }
    }

    fn turn_into_bounds(&mut self, row: usize) {
        let Some((column, entry)) = self.links.line(row).next().filter(|entry| entry.1.abs() >= LEAST_ENTRY) else {
            return;
        };
        let (implied, own) = (times(self.bounds[row], 1.0 / entry), self.bounds[column]);
        let [lower, upper] = [implied[0].max(own[0]).min(own[1]), implied[1].min(own[1]).max(own[0])];
        self.bounds[column] = [lower, if is_near(lower, upper) { lower } else { upper }];
        self.record(Reduction::Bound { row, tightens: [implied[0] > own[0], implied[1] < own[1]] }, Some(row));
        self.remove(row);
        self.touch_crossing(column);
    }

    /// The row is at one end only with each term at its other end.
    fn force(&mut self, row: usize, is_at_upper: bool) {
        let entries: Vec<(usize, f64)> = self.links.line(row).collect();
        if entries.iter().any(|entry| entry.1.abs() < LEAST_ENTRY) {
            return;
        }
        self.record(Reduction::Forcing { row, is_at_upper }, Some(row));
        self.remove(row);
        for (column, entry) in entries {
            self.fix(column, self.bounds[column][usize::from((entry > 0.0) != is_at_upper)]);
        }
    }
}
