//! Sparse Gaussian elimination, which chooses a basis among the items offered and factorises it.
//!
//! Columns and rows with a single entry left come first, because they change no other entry. What remains is the
//! [nucleus](super::nucleus). A column that depends on earlier ones is left out, and each row that remains gets its own
//! item. So any offer gives a basis.

use super::nucleus::{DEPENDENT, Nucleus, largest};
use super::{Factors, Permit, UNRANKED};
use crate::sparse::{Line, Lines};

/// The only entry of a row is a pivot if it is at least this share of the largest entry that it eliminates.
const SINGLETON_THRESHOLD: f64 = 0.01;

/// The work of a factorisation for each entry and rank, beside that of the nucleus.
const ENTRY_WORK: usize = 12;

/// The workspace of an elimination.
#[derive(Default)]
pub struct Elimination {
    /// The offered columns, and their entries in the rows that have no item of their own.
    offered: Vec<usize>,
    columns: Lines,
    rows: Lines,
    /// For each offered column, its entries in rows without a pivot. It is 0 once the column is done.
    column_counts: Vec<u32>,
    /// For each row, its entries in columns that wait.
    row_counts: Vec<u32>,
    single_columns: Vec<usize>,
    single_rows: Vec<usize>,
    nucleus: Nucleus,
}

/// A workspace holds nothing between two uses.
impl Clone for Elimination {
    fn clone(&self) -> Elimination {
        Elimination::default()
    }
}

impl Elimination {
    /// Factorises a basis with as many of the offered items as are independent, or with fewer if it may not go on.
    pub fn factorise(
        &mut self,
        (columns, m): (&Lines, usize),
        is_offered: impl Fn(usize) -> bool,
        factors: &mut Factors,
        may_go_on: Permit,
    ) {
        let (n, work) = (columns.count(), factors.work);
        factors.begin(n, m);
        (0..m).filter(|row| is_offered(n + row)).for_each(|row| factors.rank_own_item(n, row));
        factors.first_upper = factors.item_at.len();
        self.offered.clear();
        self.offered.extend((0..n).filter(|&column| is_offered(column)));
        if !self.offered.is_empty() {
            self.count(columns, m, factors);
            self.take_singletons(columns, factors);
            let waiting = self.offered.iter().zip(&self.column_counts).filter(|(_, count)| **count > 0);
            self.nucleus.eliminate(waiting.map(|(&column, _)| column), columns, factors, may_go_on);
        }
        for row in 0..m {
            if factors.rank_of_row[row] == UNRANKED {
                factors.rank_own_item(n, row);
            }
        }
        factors.finish();
        factors.cost = factors.work - work;
    }

    fn count(&mut self, columns: &Lines, m: usize, factors: &Factors) {
        self.columns.truncate(0);
        for &column in &self.offered {
            self.columns
                .push_line(columns.line(column).iter().filter(|entry| factors.rank_of_row[entry.0] == UNRANKED));
        }
        self.rows.transpose_from(&self.columns, m);
        let both = [
            (&self.columns, &mut self.column_counts, &mut self.single_columns),
            (&self.rows, &mut self.row_counts, &mut self.single_rows),
        ];
        for (lines, counts, singles) in both {
            counts.clear();
            counts.extend(lines.iter().map(|line| line.len() as u32));
            singles.clear();
            singles.extend((0..counts.len()).filter(|&line| counts[line] == 1));
        }
    }

    fn take_singletons(&mut self, columns: &Lines, factors: &mut Factors) {
        // A column's pivot leaves no row with one entry that had more, and a row's pivot no such column.
        while let Some(place) = self.single_columns.pop() {
            let is_open = |entry: &(usize, f64)| factors.rank_of_row[entry.0] == UNRANKED;
            let Some((row, pivot)) = self.columns.line(place).iter().find(is_open) else { continue };
            let column = columns.line(self.offered[place]);
            if pivot.abs() > DEPENDENT * largest(column.iter()) {
                self.eliminate(place, column, (row, pivot), factors);
            }
        }
        factors.first_lower = factors.item_at.len();
        while let Some(row) = self.single_rows.pop() {
            let waits = |entry: &(usize, f64)| self.column_counts[entry.0] > 0;
            let Some((place, pivot)) = self.rows.line(row).iter().find(waits) else { continue };
            let open = self.columns.line(place).iter().filter(|entry| factors.rank_of_row[entry.0] == UNRANKED);
            let column = columns.line(self.offered[place]);
            if pivot.abs() >= (SINGLETON_THRESHOLD * largest(open)).max(DEPENDENT * largest(column.iter())) {
                self.eliminate(place, column, (row, pivot), factors);
            }
        }
    }

    fn eliminate(&mut self, place: usize, column: Line, (pivot_row, pivot): (usize, f64), factors: &mut Factors) {
        for (row, value) in column.iter().filter(|entry| entry.0 != pivot_row) {
            match factors.rank_of_row[row] {
                UNRANKED => {
                    factors.lower_columns.push(row, value / pivot);
                    self.row_counts[row] -= 1;
                    if self.row_counts[row] == 1 {
                        self.single_rows.push(row);
                    }
                }
                rank => factors.upper_columns.push(rank, value),
            }
        }
        factors.end_column(self.offered[place], pivot_row, pivot);
        self.column_counts[place] = 0;
        for &other in self.rows.line(pivot_row).indices {
            let count = &mut self.column_counts[other as usize];
            *count = count.saturating_sub(1);
            if *count == 1 {
                self.single_columns.push(other as usize);
            }
        }
    }
}

impl Factors {
    fn begin(&mut self, n: usize, m: usize) {
        self.updates.clear();
        self.combinations.truncate(0);
        self.lower_columns.truncate(0);
        self.upper_columns.truncate(0);
        self.reciprocals.clear();
        self.item_at.clear();
        self.row_at.clear();
        self.rank_of_row.clear();
        self.rank_of_row.resize(m, UNRANKED);
        self.rank_of_item.clear();
        self.rank_of_item.resize(n + m, UNRANKED);
        (self.first_lower, self.wear) = (m, 0);
    }

    #[inline]
    fn rank_own_item(&mut self, n: usize, row: usize) {
        self.end_column(n + row, row, -1.0);
    }

    /// Gives the next rank to a column, whose entries of L, by row, and of U, by rank, have been pushed.
    #[inline]
    pub(super) fn end_column(&mut self, item: usize, row: usize, pivot: f64) {
        self.lower_columns.end_line();
        self.upper_columns.end_line();
        self.rank_of_row[row] = self.item_at.len();
        self.rank(item, row, 1.0 / pivot);
    }

    /// Numbers the rows of L by rank, and makes the copies by row.
    fn finish(&mut self) {
        let m = self.item_at.len();
        self.lower_columns.map(|_, row, value| (self.rank_of_row[row], value));
        self.lower_rows.transpose_from(&self.lower_columns, m);
        self.upper_rows.transpose_from(&self.upper_columns, m);
        let entries = self.lower_columns.entries() + self.upper_columns.entries();
        self.work += (ENTRY_WORK * (entries + m) + self.rank_of_item.len()) as u64;
    }
}
