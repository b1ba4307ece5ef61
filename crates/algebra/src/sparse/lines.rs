//! A sparse matrix as its rows or as its columns, end to end in two arrays.

/// One row or column.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub indices: &'a [u32],
    pub values: &'a [f64],
}

impl<'a> Line<'a> {
    #[inline]
    pub fn len(self) -> usize {
        self.indices.len()
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.indices.is_empty()
    }

    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = (usize, f64)> + Clone + 'a {
        self.indices.iter().zip(self.values).map(|(&index, &value)| (index as usize, value))
    }

    #[inline]
    pub fn dot(self, dense: &[f64]) -> f64 {
        // Two sums, so that each addition need not wait for the last.
        let (indices, values) = (self.indices, &self.values[..self.indices.len()]);
        let (mut even, mut odd, mut at) = (0.0, 0.0, 0);
        while at + 1 < indices.len() {
            even += values[at] * dense[indices[at] as usize];
            odd += values[at + 1] * dense[indices[at + 1] as usize];
            at += 2;
        }
        if at < indices.len() {
            even += values[at] * dense[indices[at] as usize];
        }
        even + odd
    }

    #[inline]
    pub fn add_to(self, factor: f64, dense: &mut [f64]) {
        let values = &self.values[..self.indices.len()];
        for at in 0..values.len() {
            dense[self.indices[at] as usize] += factor * values[at];
        }
    }
}

/// Lines that are only ever appended.
#[derive(Clone, Debug)]
pub struct Lines {
    /// Where each line starts, and where the last one ends.
    starts: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl Default for Lines {
    fn default() -> Lines {
        Lines::with_capacity(0, 0)
    }
}

impl Lines {
    pub fn with_capacity(lines: usize, entries: usize) -> Lines {
        let mut starts = Vec::with_capacity(lines + 1);
        starts.push(0);
        Lines { starts, indices: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn entries(&self) -> usize {
        self.indices.len()
    }

    #[inline]
    pub fn line(&self, line: usize) -> Line<'_> {
        let range = self.starts[line] as usize..self.starts[line + 1] as usize;
        Line { indices: &self.indices[range.clone()], values: &self.values[range] }
    }

    pub fn iter(&self) -> impl Iterator<Item = Line<'_>> {
        (0..self.count()).map(|line| self.line(line))
    }

    /// Adds an entry to the line that the next [`Self::end_line`] completes.
    #[inline]
    pub fn push(&mut self, index: usize, value: f64) {
        self.indices.push(index as u32);
        self.values.push(value);
    }

    #[inline]
    pub fn end_line(&mut self) {
        self.starts.push(u32::try_from(self.indices.len()).expect("fewer than 2³² entries"));
    }

    #[inline]
    pub fn push_line(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        entries.into_iter().for_each(|(index, value)| self.push(index, value));
        self.end_line();
    }

    /// Keeps the first `count` lines.
    pub fn truncate(&mut self, count: usize) {
        self.starts.truncate(count + 1);
        self.indices.truncate(self.starts[count] as usize);
        self.values.truncate(self.starts[count] as usize);
    }

    /// Replaces each entry, given its line, its index and its value.
    pub fn map(&mut self, mut change: impl FnMut(usize, usize, f64) -> (usize, f64)) {
        for (line, ends) in self.starts.windows(2).enumerate() {
            for at in ends[0] as usize..ends[1] as usize {
                let (index, value) = change(line, self.indices[at] as usize, self.values[at]);
                (self.indices[at], self.values[at]) = (index as u32, value);
            }
        }
    }

    /// Becomes the transpose of `other`, whose indices are below `count`. Each line is then in ascending order.
    pub fn transpose_from(&mut self, other: &Lines, count: usize) {
        // `starts[k + 1]` counts line k, then marks where its next entry goes, and so ends as the start of the next.
        self.starts.clear();
        self.starts.resize(count + 1, 0);
        let counts = &mut self.starts[1..];
        other.indices.iter().for_each(|&index| counts[index as usize] += 1);
        self.starts.iter_mut().fold(0, |total, start| total + std::mem::replace(start, total));
        self.indices.resize(other.entries(), 0);
        self.values.resize(other.entries(), 0.0);
        let (nexts, indices, values) =
            (&mut self.starts[1..], &mut self.indices[..other.entries()], &mut self.values[..other.entries()]);
        for (line, entries) in other.iter().enumerate() {
            for (index, value) in entries.iter() {
                let next = &mut nexts[index];
                (indices[*next as usize], values[*next as usize]) = (line as u32, value);
                *next += 1;
            }
        }
    }
}
