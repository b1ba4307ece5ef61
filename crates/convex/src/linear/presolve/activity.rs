//! The range of a row's value over the columns' bounds, and the bounds that the row then implies.

use super::{Presolve, is_at_most, times};

/// A longer row that has changed waits for its turn in the queue before it implies any bound.
const LONG_ROW: usize = 64;

/// For the least and the largest value: the sum of the finite terms, and the number of the others.
#[derive(Clone, Copy, Default)]
pub struct Activity {
    sums: [f64; 2],
    endless: [u32; 2],
}

const ENDLESS: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl Activity {
    #[inline]
    pub fn add(&mut self, term: [f64; 2]) {
        for side in 0..2 {
            let is_finite = term[side].is_finite();
            self.sums[side] += if is_finite { term[side] } else { 0.0 };
            self.endless[side] += u32::from(!is_finite);
        }
    }

    pub fn range(&self) -> [f64; 2] {
        self.without([0.0; 2])
    }

    /// The range of all terms but one, whose own range is given.
    #[inline]
    pub fn without(&self, term: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|side| match (self.endless[side], term[side].is_finite()) {
            (0, _) => self.sums[side] - term[side],
            (1, false) => self.sums[side],
            _ => ENDLESS[side],
        })
    }
}

impl Presolve {
    pub(super) fn activity(&mut self, row: usize) -> Activity {
        let i = row - self.width();
        *self.activities[i].get_or_insert_with(|| {
            let mut activity = Activity::default();
            self.links.line(row).for_each(|(column, entry)| activity.add(times(self.bounds[column], entry)));
            self.work += self.links.length(row);
            activity
        })
    }

    /// Whether the rows keep a column within its bounds by themselves.
    pub(super) fn is_implied_free(&mut self, column: usize, entries: &[(usize, f64)]) -> bool {
        let [lower, upper] = self.bounds[column];
        let mut is_implied = [lower, upper].map(f64::is_infinite);
        for &(row, entry) in entries {
            if is_implied == [true; 2] {
                break;
            } else if self.links.length(row) > LONG_ROW && self.activities[row - self.width()].is_none() {
                continue;
            }
            let [least, most] = self.activity(row).without(times([lower, upper], entry));
            let [from, to] = times([self.bounds[row][0] - most, self.bounds[row][1] - least], 1.0 / entry);
            is_implied = [is_implied[0] || is_at_most(lower, from), is_implied[1] || is_at_most(to, upper)];
        }
        is_implied == [true; 2]
    }
}
