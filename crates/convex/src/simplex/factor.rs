//! The factors of a basis, with Forrest–Tomlin updates.
//!
//! Rows and basic items are numbered by *rank*, their place in the order of pivots, in which B = L·U with L unit lower
//! triangular and U upper triangular. An update retires the leaving item's rank and gives the next unused one to the
//! entering item, so that U stays triangular: Rₖ⋯R₁·L⁻¹·B = U, where each R moves one row to the end and clears it.

use super::vector::{Entry, Vector};

/// The most updates between two factorisations.
pub const MOST_UPDATES: usize = 96;

/// A smaller entry of a solution is taken for the rounding error of a 0.
const NEGLIGIBLE: f64 = 1e-15;

/// The entries of a triangular matrix off its diagonal, both by column and by row.
#[derive(Clone, Default)]
pub struct Triangle {
    pub columns: Vec<Vec<Entry>>,
    pub rows: Vec<Vec<Entry>>,
}

impl Triangle {
    /// Empties the first `size` lines, and keeps their memory.
    pub fn reset(&mut self, size: usize) {
        for lines in [&mut self.columns, &mut self.rows] {
            lines.resize_with(lines.len().max(size), Vec::new);
            lines[..size].iter_mut().for_each(Vec::clear);
        }
    }

    /// Enters a column in the rows.
    pub fn mirror(&mut self, column: usize) {
        for &(row, value) in &self.columns[column] {
            self.rows[row].push((column, value));
        }
    }

    /// Takes a rank out of the other lines. Its own two stay as they are, and no solve reaches them.
    fn retire(&mut self, rank: usize) {
        fn unlink(line: &[Entry], crossing: &mut [Vec<Entry>], rank: usize) {
            for &(other, _) in line {
                if let Some(at) = crossing[other].iter().rposition(|entry| entry.0 == rank) {
                    crossing[other].swap_remove(at);
                }
            }
        }
        unlink(&self.columns[rank], &mut self.rows, rank);
        unlink(&self.rows[rank], &mut self.columns, rank);
    }

    /// Undoes [`Self::retire`].
    fn recall(&mut self, rank: usize) {
        self.mirror(rank);
        for &(column, value) in &self.rows[rank] {
            self.columns[column].push((rank, value));
        }
    }
}

/// One R: the entry at the new rank is the one at the `retired` rank plus a combination of others.
#[derive(Clone)]
struct Eta {
    retired: usize,
    combination: std::ops::Range<usize>,
}

#[derive(Clone, Default)]
pub struct Factors {
    pub lower: Triangle,
    pub upper: Triangle,
    /// The reciprocals of the diagonal of U, for each rank in use or retired.
    pub reciprocals: Vec<f64>,
    pub item_at: Vec<usize>,
    pub row_at: Vec<usize>,
    pub rank_of_row: Vec<usize>,
    /// Meaningful for basic items only.
    pub rank_of_item: Vec<usize>,
    etas: Vec<Eta>,
    eta_entries: Vec<Entry>,
    /// What the last [`Self::solve_entering`] and [`Self::solve_leaving`] held on the far side of U.
    spike: Vec<Entry>,
    leaving_row: Vec<Entry>,
    /// The entries that the factorisation made, and those that updates have added.
    pub entries: usize,
    added: usize,
    pub work: u64,
}

impl Factors {
    pub fn forget_updates(&mut self) {
        self.etas.clear();
        self.eta_entries.clear();
        self.added = 0;
    }

    pub fn updates(&self) -> usize {
        self.etas.len()
    }

    /// Whether the updates have made solves so slow that new factors pay.
    pub fn is_worn(&self) -> bool {
        self.updates() >= MOST_UPDATES || self.added > 3 * (self.entries + self.row_at.len()) + 64
    }

    /// Replaces x, by rank of row, with B⁻¹x, by rank of item.
    pub fn solve(&mut self, x: &mut Vector) {
        self.solve_lower(x);
        self.work += descend(x, &self.upper.columns, self.item_at.len(), |rank| self.reciprocals[rank]);
    }

    /// [`Self::solve`] for the column that the next update brings in.
    pub fn solve_entering(&mut self, x: &mut Vector) {
        self.solve_lower(x);
        self.spike.clear();
        x.for_each(|rank, value| self.spike.push((rank, value)));
        self.work += descend(x, &self.upper.columns, self.item_at.len(), |rank| self.reciprocals[rank]);
    }

    /// Replaces x, by rank of item, with B⁻ᵀx, by rank of row.
    pub fn solve_transposed(&mut self, x: &mut Vector) {
        self.work += ascend(x, &self.upper.rows, |rank| self.reciprocals[rank]);
        self.solve_lower_transposed(x);
    }

    /// Sets x to the row of B⁻¹ that belongs to a basic item, which the next update takes out.
    pub fn solve_leaving(&mut self, item: usize, x: &mut Vector) {
        x.clear();
        x.add(self.rank_of_item[item], 1.0);
        self.work += ascend(x, &self.upper.rows, |rank| self.reciprocals[rank]);
        self.leaving_row.clear();
        x.for_each(|rank, value| self.leaving_row.push((rank, value)));
        self.solve_lower_transposed(x);
    }

    /// Exchanges two items. `pivot` is the entry of the entering item's solved column at the leaving one.
    pub fn update(&mut self, leaving: usize, entering: usize, pivot: f64) {
        let (retired, rank) = (self.rank_of_item[leaving], self.item_at.len());
        let diagonal = 1.0 / self.reciprocals[retired];
        let start = self.eta_entries.len();
        let others = self.leaving_row.iter().filter(|entry| entry.0 != retired);
        self.eta_entries.extend(others.map(|&(other, value)| (other, value * diagonal)));
        self.etas.push(Eta { retired, combination: start..self.eta_entries.len() });

        self.upper.retire(retired);
        if self.upper.columns.len() == rank {
            self.upper.columns.push(Vec::new());
            self.upper.rows.push(Vec::new());
        }
        self.upper.rows[rank].clear();
        self.upper.columns[rank].clear();
        self.upper.columns[rank].extend(self.spike.iter().filter(|entry| entry.0 != retired && entry.1 != 0.0));
        self.upper.mirror(rank);
        self.reciprocals.push(1.0 / (pivot * diagonal));
        self.item_at.push(entering);
        self.rank_of_item[entering] = rank;
        self.added += self.upper.columns[rank].len() + self.eta_entries.len() - start;
    }

    /// Takes back the updates after the first `kept`.
    pub fn undo_updates(&mut self, kept: usize) {
        for eta in self.etas.drain(kept..).rev() {
            let rank = self.item_at.len() - 1;
            self.added -= self.upper.columns[rank].len() + eta.combination.len();
            self.upper.retire(rank);
            self.upper.recall(eta.retired);
            self.item_at.pop();
            self.reciprocals.pop();
            self.rank_of_item[self.item_at[eta.retired]] = eta.retired;
            self.eta_entries.truncate(eta.combination.start);
        }
    }

    fn solve_lower(&mut self, x: &mut Vector) {
        self.work += ascend(x, &self.lower.columns, |_| 1.0) + self.eta_entries.len() as u64;
        for (rank, eta) in (self.row_at.len()..).zip(&self.etas) {
            let others = self.eta_entries[eta.combination.clone()].iter();
            let value = others.fold(x.take(eta.retired), |sum, &(other, factor)| sum + factor * x.values[other]);
            if value.abs() > NEGLIGIBLE {
                x.add(rank, value);
            }
        }
    }

    fn solve_lower_transposed(&mut self, x: &mut Vector) {
        let size = self.row_at.len();
        for (update, eta) in self.etas.iter().enumerate().rev() {
            let value = x.take(size + update);
            if value != 0.0 {
                x.add(eta.retired, value);
                x.add_multiple(value, &self.eta_entries[eta.combination.clone()]);
                self.work += eta.combination.len() as u64;
            }
        }
        self.work += descend(x, &self.lower.rows, size, |_| 1.0);
    }
}

/// Solves with a triangle whose lines reach higher ranks, and returns the work.
#[inline]
fn ascend(x: &mut Vector, lines: &[Vec<Entry>], reciprocal: impl Fn(usize) -> f64) -> u64 {
    let (mut start, mut work) = (0, 0);
    while let Some(rank) = x.support.first_from(start) {
        work += substitute(x, rank, &lines[rank], reciprocal(rank));
        start = rank + 1;
    }
    work
}

/// The same for lines that reach lower ranks, from the ranks below `end`.
#[inline]
fn descend(x: &mut Vector, lines: &[Vec<Entry>], mut end: usize, reciprocal: impl Fn(usize) -> f64) -> u64 {
    let mut work = 0;
    while let Some(rank) = x.support.last_below(end) {
        work += substitute(x, rank, &lines[rank], reciprocal(rank));
        end = rank;
    }
    work
}

#[inline]
fn substitute(x: &mut Vector, rank: usize, line: &[Entry], reciprocal: f64) -> u64 {
    let value = x.values[rank] * reciprocal;
    if value.abs() <= NEGLIGIBLE {
        x.take(rank);
        return 1;
    }
    x.values[rank] = value;
    x.add_multiple(-value, line);
    1 + line.len() as u64
}
