//! The LU factors of a basis, with Forrest–Tomlin updates.
//!
//! The basis is drawn from *items*: the n columns of a matrix, and after them −eᵢ for each row i. Rows and basic items
//! are numbered by *rank*, their place in the order of pivots, in which B = L·U with L unit lower triangular and U upper
//! triangular. An update retires the leaving item's rank and gives the next unused one to the entering item, so that U
//! stays triangular: Rₖ⋯R₁·L⁻¹·B = U, where each R moves one row to the end and clears it. A new row is cleared likewise.
//!
//! Nothing is ever deleted. A retired rank has the reciprocal 0, which wipes out what other lines leave there.

mod elimination;
mod nucleus;
mod sweeps;
#[cfg(test)]
mod tests;

pub use self::elimination::Elimination;
use self::sweeps::{NEGLIGIBLE, ascend, descend};
use super::{Lines, Vector};

/// The most updates between two factorisations are a part of the rows, within these limits.
const UPDATES: [usize; 2] = [96, 1000];
const ROWS_PER_UPDATE: usize = 4;

/// What an update adds to each solve beside its entries, in products.
const UPDATE_WORK: usize = 6;

const UNRANKED: usize = usize::MAX;

/// Hears of the factors' work so far and of the bytes that an elimination needs, and tells whether it may go on.
pub type Permit<'a> = &'a mut dyn FnMut(u64, usize) -> bool;

/// One R: the entry at the new rank is the one at the `retired` rank plus a combination of others.
#[derive(Clone, Copy)]
struct Update {
    retired: usize,
    reciprocal: f64,
}

#[derive(Clone, Default)]
pub struct Factors {
    /// The entries off the diagonals. U's rows hold only what the factorisation made.
    lower_columns: Lines,
    lower_rows: Lines,
    upper_columns: Lines,
    upper_rows: Lines,
    /// The ranks below these have no entry in L, and none in their column of U.
    first_lower: usize,
    first_upper: usize,
    /// The reciprocals of the diagonal of U.
    reciprocals: Vec<f64>,
    pub item_at: Vec<usize>,
    /// Meaningful for the ranks of rows only.
    pub row_at: Vec<usize>,
    pub rank_of_row: Vec<usize>,
    /// Meaningful for basic items only.
    pub rank_of_item: Vec<usize>,
    updates: Vec<Update>,
    combinations: Lines,
    /// What the last [`Self::solve_entering`] and [`Self::solve_leaving`] held on the far side of U.
    spike: Vec<(usize, f64)>,
    leaving_row: Vec<(usize, f64)>,
    /// The work of the factorisation, and that which its updates have since added to solves.
    cost: u64,
    wear: u64,
    pub work: u64,
}

impl Factors {
    /// The ranks that the factorisation gave.
    fn size(&self) -> usize {
        self.upper_rows.count()
    }

    /// The length of a vector by rank.
    pub fn ranks(&self) -> usize {
        self.size() + (self.size() / ROWS_PER_UPDATE).clamp(UPDATES[0], UPDATES[1])
    }

    pub fn updates(&self) -> usize {
        self.updates.len()
    }

    /// How many more updates and new rows there is room for.
    pub fn room(&self) -> usize {
        self.ranks() - self.item_at.len()
    }

    /// Whether the last factorisation or an update since has put an item in the basis.
    pub fn has_ranked(&self, item: usize) -> bool {
        self.rank_of_item[item] != UNRANKED
    }

    /// Whether the updates have cost as much as new factors would, with this much work of the caller's on top.
    pub fn is_worn(&self, overhead: u64) -> bool {
        self.room() == 0 || self.wear > self.cost + overhead
    }

    /// Replaces x, by rank of row, with B⁻¹x, by rank of item.
    pub fn solve(&mut self, x: &mut Vector) {
        self.solve_lower(x);
        self.solve_upper(x);
    }

    /// [`Self::solve`] for the column that the next update brings in.
    pub fn solve_entering(&mut self, x: &mut Vector) {
        self.solve_lower(x);
        self.spike.clear();
        x.for_each(|rank, value| self.spike.push((rank, value)));
        self.solve_upper(x);
    }

    /// Replaces x, by rank of item, with B⁻ᵀx, by rank of row.
    pub fn solve_transposed(&mut self, x: &mut Vector) {
        self.solve_upper_transposed(x);
        self.solve_lower_transposed(x);
    }

    /// Sets x to the row of B⁻¹ that belongs to a basic item, which the next update takes out.
    pub fn solve_leaving(&mut self, item: usize, x: &mut Vector) {
        x.clear();
        x.add(self.rank_of_item[item], 1.0);
        self.solve_upper_transposed(x);
        self.leaving_row.clear();
        x.for_each(|rank, value| self.leaving_row.push((rank, value)));
        self.solve_lower_transposed(x);
    }

    /// Exchanges two items. `pivot` is the entry of the entering item's solved column at the leaving one.
    pub fn update(&mut self, leaving: usize, entering: usize, pivot: f64) {
        let retired = self.rank_of_item[leaving];
        let reciprocal = std::mem::take(&mut self.reciprocals[retired]);
        let (is_kept, diagonal) = (|entry: &(usize, f64)| entry.0 != retired && entry.1 != 0.0, 1.0 / reciprocal);
        let others = self.leaving_row.iter().copied().filter(is_kept);
        self.combinations.push_line(others.map(|(other, value)| (other, value * diagonal)));
        self.upper_columns.push_line(self.spike.iter().copied().filter(is_kept));
        self.updates.push(Update { retired, reciprocal });
        self.rank(entering, UNRANKED, reciprocal / pivot);
    }

    /// Appends a row, whose own item is basic. `x` has its entries at the basic items by rank, and is left 0.
    pub fn extend(&mut self, x: &mut Vector) {
        self.solve_upper_transposed(x);
        x.drain(|rank, value| self.combinations.push(rank, -value));
        self.combinations.end_line();
        self.upper_columns.end_line();
        let (rank, row, item) = (self.item_at.len(), self.rank_of_row.len(), self.rank_of_item.len());
        self.updates.push(Update { retired: rank, reciprocal: -1.0 });
        self.rank_of_row.push(rank);
        self.rank_of_item.push(rank);
        self.rank(item, row, -1.0);
    }

    /// Takes back the exchanges after the first `kept` updates.
    pub fn undo_updates(&mut self, kept: usize) {
        for Update { retired, reciprocal } in self.updates.drain(kept..).rev() {
            self.reciprocals[retired] = reciprocal;
            self.rank_of_item[self.item_at[retired]] = retired;
        }
        let ranks = self.size() + kept;
        self.item_at.truncate(ranks);
        self.row_at.truncate(ranks);
        self.reciprocals.truncate(ranks);
        self.upper_columns.truncate(ranks);
        self.combinations.truncate(kept);
    }

    #[inline]
    fn rank(&mut self, item: usize, row: usize, reciprocal: f64) {
        self.rank_of_item[item] = self.item_at.len();
        self.item_at.push(item);
        self.row_at.push(row);
        self.reciprocals.push(reciprocal);
    }

    fn charge_updates(&mut self, entries: usize) {
        let work = (entries + UPDATE_WORK * self.updates.len()) as u64;
        self.wear += work;
        self.work += work / 2;
    }

    fn solve_lower(&mut self, x: &mut Vector) {
        self.work += ascend(x, &self.lower_columns, self.first_lower..self.size(), |_| 1.0);
        for ((rank, update), others) in (self.size()..).zip(&self.updates).zip(self.combinations.iter()) {
            let value = x.take(update.retired) + others.dot(&x.values);
            if value.abs() > NEGLIGIBLE {
                x.add(rank, value);
            }
        }
        self.charge_updates(self.combinations.entries());
    }

    fn solve_upper(&mut self, x: &mut Vector) {
        let (ranks, reciprocals) = ((0..self.item_at.len(), self.first_upper), &self.reciprocals[..]);
        self.work += descend(x, &self.upper_columns, ranks, |rank| reciprocals[rank]);
    }

    fn solve_upper_transposed(&mut self, x: &mut Vector) {
        self.work += ascend(x, &self.upper_rows, 0..self.size(), |rank| self.reciprocals[rank]);
        let first = x.support.first_from(0).unwrap_or(usize::MAX).max(self.size());
        for rank in first..self.item_at.len() {
            let (column, reciprocal) = (self.upper_columns.line(rank), self.reciprocals[rank]);
            let value = if reciprocal == 0.0 { 0.0 } else { (x.take(rank) - column.dot(&x.values)) * reciprocal };
            if value.abs() > NEGLIGIBLE {
                x.add(rank, value);
            }
        }
        self.charge_updates(2 * (self.upper_columns.entries() - self.upper_rows.entries()));
    }

    fn solve_lower_transposed(&mut self, x: &mut Vector) {
        let size = self.size();
        for (at, update) in self.updates.iter().enumerate().rev() {
            let value = x.take(size + at);
            if value != 0.0 {
                let others = self.combinations.line(at);
                x.add(update.retired, value);
                x.add_multiple(value, others);
                self.work += others.len() as u64;
            }
        }
        self.work += descend(x, &self.lower_rows, (self.first_lower..size, self.first_lower), |_| 1.0);
    }
}
