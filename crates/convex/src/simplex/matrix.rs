//! The rows of a relaxation, as the equations A·x − s = 0. The item of row i is sᵢ, whose column is −eᵢ.

use super::vector::{Entry, Vector};

/// A, both by row and by column.
#[derive(Clone)]
pub struct Matrix {
    pub rows: Vec<Vec<Entry>>,
    pub columns: Vec<Vec<Entry>>,
}

impl Matrix {
    pub fn new(width: usize) -> Self {
        Self { rows: Vec::new(), columns: vec![Vec::new(); width] }
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn add_row(&mut self, entries: &[Entry]) {
        let row: Vec<Entry> = entries.iter().copied().filter(|entry| entry.1 != 0.0).collect();
        for &(column, value) in &row {
            self.columns[column].push((self.rows.len(), value));
        }
        self.rows.push(row);
    }

    pub fn replace_row(&mut self, row: usize, entries: &[Entry]) {
        self.rows[row].drain(..).for_each(|(column, _)| self.columns[column].retain(|entry| entry.0 != row));
        self.rows[row].extend(entries.iter().filter(|entry| entry.1 != 0.0));
        self.rows[row].iter().for_each(|&(column, value)| self.columns[column].push((row, value)));
    }

    pub fn retain_rows(&mut self, keep: &[bool]) {
        retain_tail(&mut self.rows, keep);
        self.columns.iter_mut().for_each(Vec::clear);
        for (row, entries) in self.rows.iter().enumerate() {
            for &(column, value) in entries {
                self.columns[column].push((row, value));
            }
        }
    }

    /// Adds a multiple of an item's column to a vector whose entry for row i is at `rank_of_row[i]`.
    #[inline]
    pub fn add_column(&self, item: usize, factor: f64, rank_of_row: &[usize], sum: &mut Vector) {
        match self.columns.get(item) {
            Some(entries) => entries.iter().for_each(|&(row, value)| sum.add(rank_of_row[row], factor * value)),
            None => sum.add(rank_of_row[item - self.width()], -factor),
        }
    }

    /// Sets `sum`, by item, to a combination of the equations, whose weight for row `row_at[k]` is at k. Returns the
    /// work.
    pub fn combine(&self, weights: &Vector, row_at: &[usize], sum: &mut Vector) -> u64 {
        let mut work = 0;
        sum.clear();
        weights.for_each(|rank, weight| {
            let row = row_at[rank];
            sum.add_multiple(weight, &self.rows[row]);
            sum.add(self.width() + row, -weight);
            work += self.rows[row].len() as u64 + 1;
        });
        work
    }
}

/// Filters the last `keep.len()` elements of a list.
pub fn retain_tail<T>(list: &mut Vec<T>, keep: &[bool]) {
    let mut flags = std::iter::repeat_n(&true, list.len() - keep.len()).chain(keep);
    list.retain(|_| flags.next() == Some(&true));
}
