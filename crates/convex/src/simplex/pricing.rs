//! A row of the tableau, as a combination of the matrix's rows.
//!
//! Only the *listed* columns get their entries. They include all that are held and can move. A column is listed when it
//! first has to be, and the others are struck off now and then, so that basic and fixed columns cost little.

use latus_algebra::sparse::{Bits, Line, Vector};

use super::matrix::Matrix;

/// The columns are listed anew once rows have been combined for this many times the work of that.
const RELIST_AFTER: u64 = 40;

/// The result is taken as dense from one product for this many columns.
const DENSE_FROM: usize = 3;

#[derive(Clone, Default)]
pub struct Pricing {
    /// Where each row's entries of listed columns start and end. There is room for its others behind them.
    spans: Vec<[u32; 2]>,
    indices: Vec<u32>,
    values: Vec<f64>,
    is_listed: Vec<bool>,
    /// The result's entries for the columns, whose bits are not kept if it is dense, and those for the rows' items.
    of_columns: Vec<f64>,
    support: Bits,
    is_dense: bool,
    of_rows: Vec<(usize, f64)>,
    work_since_listing: u64,
}

impl Pricing {
    /// Strikes off all columns.
    pub fn reset(&mut self, matrix: &Matrix) {
        let n = matrix.width();
        self.spans.clear();
        let mut end = 0;
        for row in matrix.rows.iter() {
            self.spans.push([end; 2]);
            end += row.len() as u32;
        }
        self.indices.resize(end as usize, 0);
        self.values.resize(end as usize, 0.0);
        self.is_listed.clear();
        self.is_listed.resize(n, false);
        if self.of_columns.len() != n {
            self.of_columns = vec![0.0; n];
            self.support.reset(n);
        }
        self.work_since_listing = 0;
    }

    pub fn is_due(&self) -> bool {
        self.work_since_listing > RELIST_AFTER * (self.indices.len() + self.is_listed.len()) as u64
    }

    /// The items of rows are always listed.
    #[inline]
    pub fn is_listed(&self, item: usize) -> bool {
        self.is_listed.get(item).is_none_or(|&is_listed| is_listed)
    }

    pub fn list(&mut self, column: usize, matrix: &Matrix) {
        self.is_listed[column] = true;
        for (row, value) in matrix.columns.line(column).iter() {
            let end = &mut self.spans[row][1];
            (self.indices[*end as usize], self.values[*end as usize]) = (column as u32, value);
            *end += 1;
        }
    }

    pub fn add_row(&mut self, row: Line) {
        let start = self.indices.len();
        for (column, value) in row.iter().filter(|entry| self.is_listed[entry.0]) {
            self.indices.push(column as u32);
            self.values.push(value);
        }
        self.spans.push([start as u32, self.indices.len() as u32]);
        self.indices.resize(start + row.len(), 0);
        self.values.resize(start + row.len(), 0.0);
    }

    /// Combines the equations, whose weight for row `row_at[k]` is at k. Returns the work.
    pub fn combine(&mut self, weights: &Vector, row_at: &[usize]) -> u64 {
        let (n, sum) = (self.of_columns.len(), &mut self.of_columns[..]);
        match self.is_dense {
            true => sum.fill(0.0),
            false => self.support.drain(|column| sum[column] = 0.0),
        }
        self.of_rows.clear();
        let mut work = 0;
        weights.for_each(|rank, weight| {
            let [start, end] = self.spans[row_at[rank]];
            self.of_rows.push((n + row_at[rank], -weight));
            work += (end - start) as usize;
        });
        self.is_dense = work * DENSE_FROM >= n;
        for &(item, entry) in &self.of_rows {
            let [start, end] = self.spans[item - n].map(|at| at as usize);
            let row = Line { indices: &self.indices[start..end], values: &self.values[start..end] };
            row.add_to(-entry, sum);
            if !self.is_dense {
                row.indices.iter().for_each(|&column| self.support.insert(column as usize));
            }
        }
        self.work_since_listing += work as u64;
        (work + 4 * self.of_rows.len() + if self.is_dense { n } else { work }) as u64
    }

    /// Visits the result by item. Some entries may be 0.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize, f64)) {
        self.of_rows.iter().for_each(|&(item, entry)| visit(item, entry));
        match self.is_dense {
            true => self.of_columns.iter().enumerate().for_each(|(column, &entry)| visit(column, entry)),
            false => self.support.for_each(|column| visit(column, self.of_columns[column])),
        }
    }

    /// Adds a multiple of the result to a vector by item.
    pub fn add_to(&self, factor: f64, sum: &mut [f64]) {
        self.of_rows.iter().for_each(|&(item, entry)| sum[item] += factor * entry);
        match self.is_dense {
            true => sum.iter_mut().zip(&self.of_columns).for_each(|(sum, entry)| *sum += factor * entry),
            false => self.support.for_each(|column| sum[column] += factor * self.of_columns[column]),
        }
    }

    /// The largest weight of a row in the result.
    pub fn largest_weight(&self) -> f64 {
        self.of_rows.iter().fold(0.0, |largest, entry| if entry.1.abs() > largest { entry.1.abs() } else { largest })
    }
}
