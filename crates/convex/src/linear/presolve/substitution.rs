//! Columns that an equation determines: one of its two, or one whose bounds the rows imply.

use latus_core::{Meter, Stopped};

use super::Presolve;
use super::postsolve::Reduction;

/// A pivot is at least this share of the largest entry in its row.
pub const PIVOT_THRESHOLD: f64 = 0.01;

/// A substitution may add this many more entries than it takes out.
const MOST_FILL: usize = 4;

/// Longer columns are not substituted, but by an equation of two.
const LONGEST_COLUMN: usize = 8;

impl Presolve {
    pub(super) fn substitute_doubleton(&mut self, row: usize) {
        let mut entries: Vec<(usize, f64)> = self.links.line(row).collect();
        entries.sort_by_key(|entry| self.links.length(entry.0));
        let is_stable = entries[0].1.abs() >= PIVOT_THRESHOLD * entries[1].1.abs();
        self.eliminate(entries[usize::from(!is_stable)].0, row, false);
        self.reduce_row(row);
    }

    pub(super) fn substitute_free_columns(&mut self, mut allowance: usize, meter: &mut Meter) -> Result<(), Stopped> {
        let mut entries = Vec::new();
        for column in 0..self.width() {
            let length = self.links.length(column);
            if !(2..=LONGEST_COLUMN).contains(&length) || allowance == 0 {
                continue;
            }
            entries.clear();
            entries.extend(self.links.line(column));
            let fills_little = |row: usize| {
                let others = self.links.length(row) - 1;
                (length - 1) * others <= length + others + MOST_FILL
            };
            let is_stable = |row: usize, pivot: f64| {
                self.links.line(row).all(|(_, entry)| pivot.abs() >= PIVOT_THRESHOLD * entry.abs())
            };
            let suits =
                |&&(row, pivot): &&(usize, f64)| self.is_equation(row) && fills_little(row) && is_stable(row, pivot);
            if let Some(&(row, _)) = entries.iter().filter(suits).min_by_key(|entry| self.links.length(entry.0))
                && self.is_implied_free(column, &entries)
            {
                self.eliminate(column, row, true);
            }
            allowance = allowance.saturating_sub(self.work);
            meter.spend(4 * std::mem::take(&mut self.work) + length)?;
        }
        Ok(())
    }

    /// Adds multiples of an equation to the other rows and to the cost, until the column is its slack, and absorbs that.
    pub(super) fn eliminate(&mut self, column: usize, row: usize, is_free: bool) {
        let mut others: Vec<(usize, f64)> = self.links.line(column).collect();
        let pivot = others.swap_remove(others.iter().position(|entry| entry.0 == row).expect("the row holds it")).1;
        let of_cost = -std::mem::take(&mut self.costs[column]) / pivot;
        if of_cost != 0.0 || !others.is_empty() {
            others.iter_mut().for_each(|(_, entry)| *entry /= -pivot);
            self.postsolve.push(Reduction::Combination { row, of_cost }, others.iter().copied());
            let rest: Vec<(usize, f64)> = self.links.line(row).filter(|entry| entry.0 != column).collect();
            for &(j, entry) in &rest {
                let (term, sum) = (of_cost * entry, self.costs[j] + of_cost * entry);
                self.costs[j] = if sum.abs() <= 4.0 * f64::EPSILON * term.abs() { 0.0 } else { sum };
            }
            for (other, multiple) in others {
                self.bounds[other] = self.bounds[other].map(|end| end + multiple * self.bounds[row][0]);
                rest.iter().for_each(|&(j, entry)| self.work += self.links.add(j, other, multiple * entry));
            }
        }
        self.absorb_slack(column, (row, pivot), is_free);
    }
}
