//! A symmetric matrix under principal pivots, also known as the sweep operator.

use pulp::{Arch, Simd, WithSimd};

/// Rows are padded to whole vectors.
const LANES: usize = 8;
/// From this size on it pays to skip the zeros of a pivot's row, and to count as 0 what has cancelled to less than this.
const SPARSE_SIZE: usize = 64;
const CANCELLED: f64 = 1e-14;

#[derive(Default)]
pub struct Tableau {
    cells: Vec<f64>,
    size: usize,
    stride: usize,
    columns: [Vec<f64>; 3],
    blocks: Vec<usize>,
    arch: Arch,
    pub work: u64,
}

/// `cells −= factors·vectorᵀ`, over as many rows as there are factors.
struct RankOne<'a> {
    cells: &'a mut [f64],
    factors: &'a [f64],
    vector: &'a [f64],
    /// Where the runs of [`LANES`] entries start that are not all 0, unless that is most of them.
    blocks: Option<&'a [usize]>,
}

impl WithSimd for RankOne<'_> {
    type Output = u64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> u64 {
        let mut rows = 0;
        for (row, &factor) in self.cells.chunks_exact_mut(self.vector.len()).zip(self.factors) {
            if factor != 0.0 {
                match self.blocks {
                    None => subtract_multiple(simd, row, factor, self.vector),
                    Some(blocks) => {
                        for &at in blocks {
                            subtract_multiple(simd, &mut row[at..at + LANES], factor, &self.vector[at..at + LANES]);
                        }
                    }
                }
                rows += 1;
            }
        }
        rows * self.blocks.map_or(self.vector.len(), |blocks| LANES * blocks.len()) as u64
    }
}

#[inline(always)]
fn subtract_multiple<S: Simd>(simd: S, cells: &mut [f64], factor: f64, vector: &[f64]) {
    let factor = simd.splat_f64s(factor);
    for (cell, &entry) in S::as_mut_simd_f64s(cells).0.iter_mut().zip(S::as_simd_f64s(vector).0) {
        *cell = simd.sub_f64s(*cell, simd.mul_f64s(factor, entry));
    }
}

impl Tableau {
    /// Makes it the zero matrix of this size.
    pub fn reset(&mut self, size: usize) {
        self.size = size;
        self.stride = self.stride.max(size.max(1).next_multiple_of(LANES));
        // Fresh zeros take no memory until they are written.
        self.cells = Vec::new();
        self.cells = vec![0.0; size * self.stride];
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.cells[i * self.stride..][..self.size]
    }

    #[inline]
    pub fn at(&self, i: usize, j: usize) -> f64 {
        self.cells[i * self.stride + j]
    }

    #[inline]
    pub fn set(&mut self, i: usize, j: usize, value: f64) {
        (self.cells[i * self.stride + j], self.cells[j * self.stride + i]) = (value, value);
    }

    /// Appends a last row and column.
    pub fn push(&mut self, line: &[f64]) {
        if self.size == self.stride {
            let stride = self.stride + LANES;
            self.cells =
                self.cells.chunks(self.stride).flat_map(|row| row.iter().copied().chain([0.0; LANES])).collect();
            self.stride = stride;
        }
        self.size += 1;
        self.cells.resize(self.size * self.stride, 0.0);
        line.iter().enumerate().for_each(|(j, &value)| self.set(self.size - 1, j, value));
    }

    /// Keeps these rows and columns, which are in ascending order.
    pub fn retain(&mut self, kept: &[usize]) {
        for (i, &from) in kept.iter().enumerate() {
            for (j, &column) in kept.iter().enumerate() {
                self.cells[i * self.stride + j] = self.at(from, column);
            }
            self.cells[i * self.stride..][kept.len()..self.stride].fill(0.0);
        }
        self.size = kept.len();
        self.cells.truncate(self.size * self.stride);
    }

    pub fn copy_from(&mut self, other: &Tableau) {
        self.cells.clone_from(&other.cells);
        (self.size, self.stride, self.work) = (other.size, other.stride, other.work + other.cells.len() as u64 / 8);
    }

    fn copy_row(&mut self, k: usize, to: usize) {
        let least = if self.size < SPARSE_SIZE { 0.0 } else { CANCELLED };
        let cells = self.cells[k * self.stride..][..self.stride].iter();
        self.columns[to].clear();
        self.columns[to].extend(cells.map(|&cell| if cell.abs() < least { 0.0 } else { cell }));
    }

    /// Subtracts the product of the third buffer and another one.
    fn subtract(&mut self, vector: usize) {
        let vector = &self.columns[vector];
        let blocks = (self.size >= SPARSE_SIZE).then(|| {
            let is_used =
                |&at: &usize| vector[at..at + LANES].iter().fold(false, |is_used, &entry| is_used | (entry != 0.0));
            self.blocks.clear();
            self.blocks.extend((0..self.stride).step_by(LANES).filter(is_used));
            &self.blocks[..]
        });
        let blocks = blocks.filter(|blocks| 2 * LANES * blocks.len() < self.stride);
        let update = RankOne { cells: &mut self.cells, factors: &self.columns[2], vector, blocks };
        self.work += self.arch.dispatch(update) / 6 + 8 * self.size as u64;
    }

    /// Only a cell that changes is written, since a column's cells lie far apart.
    fn set_line(&mut self, k: usize, value: impl Fn(&[Vec<f64>; 3], usize) -> f64) {
        for i in 0..self.size {
            let value = value(&self.columns, i);
            if value != 0.0
                || self.at(k, i) != 0.0
                || self.columns[0][i] != 0.0
                || self.columns[1].get(i).is_some_and(|&other| other != 0.0)
            {
                self.set(k, i, value);
            }
        }
    }

    /// Exchanges input and output of item k. `sign` is 1 where the input was a multiplier, and else −1.
    pub fn pivot(&mut self, k: usize, sign: f64) {
        let inverse = 1.0 / self.at(k, k);
        self.copy_row(k, 0);
        let [column, _, factors] = &mut self.columns;
        factors.clear();
        factors.extend(column.iter().map(|entry| entry * inverse));
        self.subtract(0);
        self.set_line(k, |columns, i| sign * columns[2][i]);
        self.set(k, k, -inverse);
    }

    /// Pivots on two items at once: k, whose input was a multiplier, and l, whose input was a value.
    pub fn exchange(&mut self, k: usize, l: usize) {
        let (a, b, e) = (self.at(k, k), self.at(k, l), self.at(l, l));
        let determinant = a * e - b * b;
        let inverse = [[e / determinant, -b / determinant], [-b / determinant, a / determinant]];
        self.copy_row(k, 0);
        self.copy_row(l, 1);
        let factor = |columns: &[Vec<f64>; 3], which: usize, i: usize| {
            columns[0][i] * inverse[0][which] + columns[1][i] * inverse[1][which]
        };
        for which in 0..2 {
            self.columns[2].resize(self.stride, 0.0);
            (0..self.size).for_each(|i| self.columns[2][i] = factor(&self.columns, which, i));
            self.subtract(which);
        }
        self.set_line(k, |columns, i| factor(columns, 0, i));
        self.set_line(l, |columns, i| -factor(columns, 1, i));
        self.set(k, k, -inverse[0][0]);
        self.set(l, l, -inverse[1][1]);
        self.set(k, l, inverse[0][1]);
    }
}
