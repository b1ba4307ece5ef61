//! The rows of a relaxation, as the equations A·x − s = 0. The item of row i is sᵢ, whose column is −eᵢ.

use latus_algebra::sparse::{Lines, Vector};

/// A, both by row and by column. The columns and replaced rows are brought up to date by [`Matrix::settle`].
#[derive(Clone)]
pub struct Matrix {
    pub rows: Lines,
    pub columns: Lines,
    width: usize,
    replacements: Vec<(usize, Vec<(usize, f64)>)>,
    is_settled: bool,
}

fn nonzeros(entries: &[(usize, f64)]) -> impl Iterator<Item = (usize, f64)> {
    entries.iter().copied().filter(|entry| entry.1 != 0.0)
}

impl Matrix {
    pub fn new(rows: Lines, width: usize) -> Self {
        Self { rows, columns: Lines::default(), width, replacements: Vec::new(), is_settled: false }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn height(&self) -> usize {
        self.rows.count()
    }

    pub fn add_row(&mut self, entries: &[(usize, f64)]) {
        self.rows.push_line(nonzeros(entries));
        self.is_settled = false;
    }

    pub fn replace_row(&mut self, row: usize, entries: &[(usize, f64)]) {
        self.replacements.push((row, nonzeros(entries).collect()));
        self.is_settled = false;
    }

    pub fn retain_rows(&mut self, keep: &[bool]) {
        self.rewrite_rows(|row| keep[row]);
        self.is_settled = false;
    }

    /// Returns the work.
    pub fn settle(&mut self) -> u64 {
        if std::mem::replace(&mut self.is_settled, true) {
            return 0;
        }
        if !self.replacements.is_empty() {
            self.rewrite_rows(|_| true);
        }
        self.columns.transpose_from(&self.rows, self.width);
        2 * self.rows.entries() as u64
    }

    fn rewrite_rows(&mut self, keep: impl Fn(usize) -> bool) {
        self.replacements.sort_by_key(|replacement| replacement.0);
        let mut replacements = self.replacements.chunk_by(|a, b| a.0 == b.0).peekable();
        let mut rows = Lines::with_capacity(self.rows.count(), self.rows.entries());
        for (row, entries) in self.rows.iter().enumerate() {
            match replacements.next_if(|versions| versions[0].0 == row).and_then(<[_]>::last) {
                _ if !keep(row) => {}
                Some((_, latest)) => rows.push_line(latest.iter().copied()),
                None => rows.push_line(entries.iter()),
            }
        }
        self.rows = rows;
        self.replacements.clear();
    }

    /// Adds a multiple of an item's column to a vector whose entry for row i is at `rank_of_row[i]`.
    #[inline]
    pub fn add_column(&self, item: usize, factor: f64, rank_of_row: &[usize], sum: &mut Vector) {
        match item.checked_sub(self.width) {
            None => sum.add_mapped(factor, self.columns.line(item), |row| rank_of_row[row]),
            Some(row) => sum.add(rank_of_row[row], -factor),
        }
    }
}

/// Filters the last `keep.len()` elements of a list.
pub fn retain_tail<T>(list: &mut Vec<T>, keep: &[bool]) {
    let mut flags = std::iter::repeat_n(&true, list.len() - keep.len()).chain(keep);
    list.retain(|_| flags.next() == Some(&true));
}
