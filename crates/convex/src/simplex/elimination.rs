//! Sparse Gaussian elimination, which chooses a basis among the items offered and factorises it.
//!
//! It takes one column at a time (Gilbert and Peierls). Columns and rows with a single entry left come first, because
//! they cause no fill; then the shortest column, with its pivot in the shortest row that is stable. A column that
//! depends on earlier ones is left out, and each row that remains gets its own item. So any offer gives a basis.

use super::factor::{Factors, MOST_UPDATES};
use super::matrix::Matrix;
use super::vector::{Bits, Vector};
use crate::relaxation::Position;

/// A pivot is at least this share of the largest entry that it eliminates.
const THRESHOLD: f64 = 0.1;

/// A column whose remainder is below this share of its largest entry depends on the others.
const DEPENDENT: f64 = 1e-11;

const UNRANKED: usize = usize::MAX;

/// The workspace of an elimination.
#[derive(Clone, Default)]
pub struct Elimination {
    /// For each column that waits, its entries in rows without a pivot; `None` for the others.
    column_counts: Vec<Option<u32>>,
    /// For each row, its entries in columns that wait.
    row_counts: Vec<u32>,
    single_columns: Vec<usize>,
    single_rows: Vec<usize>,
    waiting: Vec<usize>,
    /// The column at hand, by row, and the ranks whose columns of L it still needs.
    column: Vector,
    pending: Bits,
}

impl Elimination {
    /// Factorises a basis with as many of the items in the position `Basic` as are independent.
    pub fn factorise(&mut self, matrix: &Matrix, positions: &[Position], factors: &mut Factors) {
        let (n, m) = (matrix.width(), matrix.height());
        factors.begin(n, m);
        for row in (0..m).filter(|row| positions[n + row] == Position::Basic) {
            factors.rank(n + row, row, -1.0);
        }
        self.count(matrix, positions, factors);
        let (mut sorted, mut next) = (false, 0);
        while factors.row_at.len() < m {
            let (column, row) = if let Some(column) = self.single_columns.pop() {
                (column, None)
            } else if let Some(row) = self.single_rows.pop() {
                let waits = |entry: &&(usize, f64)| self.column_counts[entry.0].is_some();
                let Some(&(column, _)) = matrix.rows[row].iter().find(waits) else { continue };
                (column, Some(row))
            } else {
                if !std::mem::replace(&mut sorted, true) {
                    self.waiting.retain(|&column| self.column_counts[column].is_some());
                    self.waiting.sort_unstable_by_key(|&column| (self.column_counts[column], column));
                }
                let Some(&column) = self.waiting.get(next) else { break };
                next += 1;
                (column, None)
            };
            if self.column_counts[column].take().is_some() {
                self.eliminate(matrix, column, row, factors);
            }
        }
        for row in 0..m {
            if factors.rank_of_row[row] == UNRANKED {
                factors.rank(n + row, row, -1.0);
            }
        }
        factors.finish();
    }

    fn count(&mut self, matrix: &Matrix, positions: &[Position], factors: &Factors) {
        let (n, m) = (matrix.width(), matrix.height());
        self.column.reset(m);
        self.pending.reset(m);
        self.column_counts.clear();
        self.column_counts.resize(n, None);
        self.row_counts.clear();
        self.row_counts.resize(m, 0);
        self.waiting.clear();
        self.waiting.extend((0..n).filter(|&column| positions[column] == Position::Basic));
        for &column in &self.waiting {
            let open = matrix.columns[column].iter().filter(|entry| factors.rank_of_row[entry.0] == UNRANKED);
            self.column_counts[column] = Some(open.map(|entry| self.row_counts[entry.0] += 1).count() as u32);
        }
        self.single_columns.clear();
        self.single_columns.extend(self.waiting.iter().filter(|&&column| self.column_counts[column] == Some(1)));
        self.single_rows.clear();
        self.single_rows.extend((0..m).filter(|&row| self.row_counts[row] == 1));
    }

    /// Gives a column the next rank, with its pivot in the `preferred` row if that is stable.
    fn eliminate(&mut self, matrix: &Matrix, column: usize, preferred: Option<usize>, factors: &mut Factors) {
        let size = self.reduce(&matrix.columns[column], factors);
        let is_open = |row: usize| factors.rank_of_row[row] == UNRANKED;
        let mut largest = 0.0_f64;
        self.column.for_each(|row, value| largest = if is_open(row) { largest.max(value.abs()) } else { largest });
        let mut best: Option<(usize, (bool, u32, f64))> = None;
        self.column.for_each(|row, value| {
            if is_open(row) && value.abs() >= THRESHOLD * largest {
                let merit = (Some(row) != preferred, self.row_counts[row], -value.abs());
                if best.is_none_or(|(_, best)| merit < best) {
                    best = Some((row, merit));
                }
            }
        });
        let Some((pivot_row, _)) = best.filter(|_| largest > DEPENDENT * size) else { return self.column.clear() };

        let (rank, pivot) = (factors.row_at.len(), self.column.take(pivot_row));
        self.column.drain(|row, value| match factors.rank_of_row[row] {
            _ if value.abs() <= f64::EPSILON * f64::EPSILON * size => (),
            UNRANKED => factors.lower.columns[rank].push((row, value / pivot)),
            earlier => factors.upper.columns[rank].push((earlier, value)),
        });
        factors.rank(column, pivot_row, pivot);
        for &(other, _) in &matrix.rows[pivot_row] {
            if let Some(count) = &mut self.column_counts[other] {
                *count -= 1;
                if *count == 1 {
                    self.single_columns.push(other);
                }
            }
        }
    }

    /// Loads a column, applies L⁻¹ as far as it is known, and returns the column's largest entry.
    fn reduce(&mut self, entries: &[(usize, f64)], factors: &mut Factors) -> f64 {
        let mut size = 0.0_f64;
        for &(row, value) in entries {
            size = size.max(value.abs());
            self.column.add(row, value);
            match factors.rank_of_row[row] {
                UNRANKED => {
                    self.row_counts[row] -= 1;
                    if self.row_counts[row] == 1 {
                        self.single_rows.push(row);
                    }
                }
                rank if !factors.lower.columns[rank].is_empty() => self.pending.insert(rank),
                _ => (),
            }
        }
        let mut start = 0;
        while let Some(rank) = self.pending.first_from(start) {
            self.pending.remove(rank);
            start = rank;
            let value = self.column.values[factors.row_at[rank]];
            for &(row, factor) in &factors.lower.columns[rank] {
                self.column.add(row, -value * factor);
                if factors.rank_of_row[row] != UNRANKED {
                    self.pending.insert(factors.rank_of_row[row]);
                }
            }
            factors.work += factors.lower.columns[rank].len() as u64;
        }
        size
    }
}

impl Factors {
    /// The length of a vector by rank.
    pub fn ranks(&self) -> usize {
        self.rank_of_row.len() + MOST_UPDATES
    }

    fn begin(&mut self, n: usize, m: usize) {
        self.forget_updates();
        self.lower.reset(m);
        self.upper.reset(m);
        self.reciprocals.clear();
        self.item_at.clear();
        self.row_at.clear();
        self.rank_of_row.clear();
        self.rank_of_row.resize(m, UNRANKED);
        self.rank_of_item.clear();
        self.rank_of_item.resize(n + m, UNRANKED);
    }

    /// Whether the last factorisation or an update since has put an item in the basis.
    pub fn has_ranked(&self, item: usize) -> bool {
        self.rank_of_item[item] != UNRANKED
    }

    fn rank(&mut self, item: usize, row: usize, pivot: f64) {
        self.rank_of_row[row] = self.row_at.len();
        self.rank_of_item[item] = self.row_at.len();
        self.row_at.push(row);
        self.item_at.push(item);
        self.reciprocals.push(1.0 / pivot);
    }

    /// Numbers the rows of L by rank, and makes the copies by row.
    fn finish(&mut self) {
        self.entries = 0;
        for rank in 0..self.row_at.len() {
            self.lower.columns[rank].iter_mut().for_each(|entry| entry.0 = self.rank_of_row[entry.0]);
            self.lower.mirror(rank);
            self.upper.mirror(rank);
            self.entries += self.lower.columns[rank].len() + self.upper.columns[rank].len();
        }
        self.work += 4 * (self.entries + self.rank_of_item.len()) as u64;
    }
}
