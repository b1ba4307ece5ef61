//! Dense matrices whose rows are whole vectors, and the kernels on them.
//!
//! The padding of a row, and the cells on the unused side of a diagonal, hold anything. They never reach a used cell.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};

use bytemuck::{cast_slice, cast_slice_mut};

use crate::{Instructions, Lanes, Vector, WIDTH, pick, vectorised};

/// A list of numbers, as entries or as vectors.
#[derive(Clone, Default)]
pub struct Row<L> {
    pub vectors: Vec<Vector>,
    lanes: PhantomData<L>,
}

impl<L: Lanes> Row<L> {
    /// Makes room, and leaves the contents open.
    #[inline(always)]
    pub fn resize(&mut self, length: usize) {
        let vectors = length.div_ceil(L::PER_VECTOR);
        if vectors != self.vectors.len() {
            self.reallocate(vectors);
        }
    }

    #[inline(never)]
    fn reallocate(&mut self, vectors: usize) {
        self.vectors.clear();
        self.vectors.resize(vectors, Vector::default());
    }

    #[inline(always)]
    pub fn set_zero(&mut self, length: usize) {
        self.resize(length);
        self.vectors.fill(Vector::default());
    }

    #[inline(always)]
    pub fn assign(&mut self, length: usize, mut entry: impl FnMut(usize) -> L) {
        self.resize(length);
        for (j, cell) in self[..length].iter_mut().enumerate() {
            *cell = entry(j);
        }
    }
}

impl<L: Lanes> Deref for Row<L> {
    type Target = [L];

    #[inline(always)]
    fn deref(&self) -> &[L] {
        cast_slice(&self.vectors)
    }
}

impl<L: Lanes> DerefMut for Row<L> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [L] {
        cast_slice_mut(&mut self.vectors)
    }
}

#[derive(Clone, Default)]
pub struct Matrix<L> {
    cells: Row<L>,
    pub rows: usize,
    pub columns: usize,
    /// The vectors of a row.
    stride: usize,
}

impl<L: Lanes> Matrix<L> {
    /// Makes room, and leaves the contents open.
    #[inline(always)]
    pub fn resize(&mut self, rows: usize, columns: usize) {
        (self.rows, self.columns, self.stride) = (rows, columns, columns.div_ceil(L::PER_VECTOR));
        self.cells.resize(rows * self.stride * L::PER_VECTOR);
    }

    #[inline(always)]
    pub fn set_zero(&mut self, rows: usize, columns: usize) {
        self.resize(rows, columns);
        self.cells.vectors.fill(Vector::default());
    }

    /// Appends a row, which is given with its padding.
    #[inline(always)]
    pub fn push(&mut self, row: &[Vector]) {
        self.cells.vectors.extend_from_slice(&row[..self.stride]);
        self.rows += 1;
    }

    /// Keeps the first rows.
    #[inline(always)]
    pub fn truncate(&mut self, rows: usize) {
        self.cells.vectors.truncate(rows * self.stride);
        self.rows = rows;
    }

    /// Becomes the transpose of `other`, with zeros for padding.
    #[inline]
    pub fn transpose(&mut self, other: &Matrix<L>) {
        self.set_zero(other.columns, other.rows);
        let length = (other.stride * L::PER_VECTOR).max(1);
        for (j, row) in self.rows_from(0).enumerate() {
            row.iter_mut().zip(other.cells.chunks_exact(length)).for_each(|(entry, source)| *entry = source[j]);
        }
    }

    #[inline(always)]
    pub fn vectors(&self, i: usize) -> &[Vector] {
        &self.cells.vectors[i * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn vectors_mut(&mut self, i: usize) -> &mut [Vector] {
        &mut self.cells.vectors[i * self.stride..][..self.stride]
    }

    /// All vectors, and how many make a row.
    #[inline(always)]
    pub fn cells(&self) -> (&[Vector], usize) {
        (&self.cells.vectors, self.stride)
    }

    /// Rows i and j, where i < j.
    #[inline(always)]
    pub fn two_rows(&mut self, i: usize, j: usize) -> (&mut [Vector], &mut [Vector]) {
        let (before, after) = self.cells.vectors.split_at_mut(j * self.stride);
        (&mut before[i * self.stride..][..self.stride], &mut after[..self.stride])
    }

    /// Every row from i on, with its padding.
    #[inline(always)]
    pub fn rows_from(&mut self, i: usize) -> impl Iterator<Item = &mut [L]> {
        let length = self.stride * L::PER_VECTOR;
        self.cells[i * length..].chunks_mut(length.max(1))
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> &[L] {
        &self.cells[i * self.stride * L::PER_VECTOR..][..self.columns]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, i: usize) -> &mut [L] {
        &mut self.cells[i * self.stride * L::PER_VECTOR..][..self.columns]
    }

    #[inline(always)]
    pub fn at(&self, i: usize, j: usize) -> &L {
        &self.cells[i * self.stride * L::PER_VECTOR + j]
    }

    #[inline(always)]
    pub fn at_mut(&mut self, i: usize, j: usize) -> &mut L {
        &mut self.cells[i * self.stride * L::PER_VECTOR + j]
    }

    /// Vector v of the row that each lane names, in a symmetric matrix.
    #[inline(always)]
    pub fn picked_row(&self, rows: &[u16; WIDTH], v: usize) -> Vector {
        if L::COUNT == 1 { self.vectors(rows[0].into())[v] } else { pick(self.row(v), rows).spread() }
    }

    /// Sets `sum` to Σ factor(k)·row k over `rows`, in the vectors that cover `columns`.
    #[inline(always)]
    pub fn combine(&self, rows: Range<usize>, columns: Range<usize>, factor: impl Fn(usize) -> L, sum: &mut [Vector]) {
        let (mut next, end) = (columns.start / L::PER_VECTOR, columns.end.div_ceil(L::PER_VECTOR));
        while next + 3 <= end {
            sum[next..next + 3].copy_from_slice(&self.strip::<3>(rows.clone(), next, &factor));
            next += 3;
        }
        match end.saturating_sub(next) {
            2 => sum[next..next + 2].copy_from_slice(&self.strip::<2>(rows, next, &factor)),
            1 => sum[next] = self.strip::<1>(rows, next, &factor)[0],
            _ => {}
        }
    }

    /// As many neighbouring vectors of a combination as stay in registers.
    #[inline(always)]
    fn strip<const N: usize>(&self, rows: Range<usize>, first: usize, factor: &impl Fn(usize) -> L) -> [Vector; N] {
        let ((cells, stride), mut sums) = (self.cells(), [Vector::default(); N]);
        for k in rows {
            let (factor, row) = (factor(k).spread(), &cells[k * stride + first..][..N]);
            for v in 0..N {
                sums[v] = sums[v] + factor * row[v];
            }
        }
        sums
    }

    /// Sets `product` to Aᵀv.
    pub fn transposed_times(&self, v: &[L], product: &mut Row<L>, instructions: Instructions) {
        product.resize(self.columns);
        vectorised!(instructions, { self.combine(0..self.rows, 0..self.columns, |k| v[k], &mut product.vectors) });
    }

    /// Sets the upper triangle of `gram` to that of AᵀA. A `lower` triangular A has its zeros skipped.
    pub fn gram(&self, lower: bool, gram: &mut Matrix<L>, instructions: Instructions) {
        let n = self.columns;
        gram.resize(n, n);
        vectorised!(instructions, {
            for i in 0..n {
                self.combine(if lower { i } else { 0 }..self.rows, i..n, |k| *self.at(k, i), gram.vectors_mut(i));
            }
        });
    }

    /// Copies the upper triangle into the lower.
    #[inline(always)]
    pub fn mirror(&mut self) {
        for i in 1..self.rows {
            for j in 0..i {
                *self.at_mut(i, j) = *self.at(j, i);
            }
        }
    }
}

/// `target −= factor·source`.
#[inline(always)]
pub fn subtract_multiple(target: &mut [Vector], factor: Vector, source: &[Vector]) {
    for (target, &source) in target.iter_mut().zip(source) {
        *target = *target - factor * source;
    }
}

/// A symmetric matrix as RᵀDR, with R unit upper triangular and D diagonal.
#[derive(Clone, Default)]
pub struct Factors<L> {
    /// R, right of its diagonal.
    pub upper: Matrix<L>,
    /// D. The matrix was not found to be positive definite unless all are positive.
    pub pivots: Row<L>,
    sum: Row<L>,
    column: Row<L>,
}

impl<L: Lanes> Factors<L> {
    /// Factors the upper triangle of `matrix`, with `extra` added to its diagonal.
    pub fn factor(&mut self, matrix: &Matrix<L>, extra: &[L], instructions: Instructions) {
        self.factor_first(matrix.rows, matrix, extra, instructions);
    }

    /// Works out only the first rows of the factors.
    pub fn factor_first(&mut self, rows: usize, matrix: &Matrix<L>, extra: &[L], instructions: Instructions) {
        let (n, Factors { upper, pivots, sum, column }) = (matrix.rows, self);
        upper.resize(n, n);
        [&mut *pivots, &mut *sum, &mut *column].into_iter().for_each(|row| row.resize(n));
        vectorised!(instructions, {
            for k in 0..rows {
                for j in 0..k {
                    column[j] = pivots[j] * *upper.at(j, k);
                }
                upper.combine(0..k, k..n, |j| column[j], &mut sum.vectors);
                pivots[k] = *matrix.at(k, k) + extra[k] - sum[k];
                let (inverse, first) = ((L::splat(1.0) / pivots[k]).spread(), k / L::PER_VECTOR);
                let parts = matrix.vectors(k)[first..].iter().zip(&sum.vectors[first..]);
                for (entry, (&whole, &taken)) in upper.vectors_mut(k)[first..].iter_mut().zip(parts) {
                    *entry = (whole - taken) * inverse;
                }
            }
        });
    }

    /// Sets `solution` to (RᵀD)⁻¹·side, and uses `side` up.
    #[inline(always)]
    pub fn solve_lower(&self, side: &mut Row<L>, solution: &mut Row<L>) {
        solution.resize(self.upper.rows);
        for k in 0..self.upper.rows {
            let (entry, first) = (side[k], (k + 1) / L::PER_VECTOR);
            solution[k] = entry / self.pivots[k];
            subtract_multiple(&mut side.vectors[first..], entry.spread(), &self.upper.vectors(k)[first..]);
        }
    }

    /// Rounds R⁻¹·centres in place, each entry given those after it. That is Babai's point.
    #[inline(always)]
    pub fn round(&self, centres: &mut [L]) {
        let n = self.upper.rows;
        for k in (0..n).rev() {
            let later = self.upper.row(k)[k + 1..].iter().zip(&centres[k + 1..n]).rev();
            centres[k] =
                later.fold(centres[k], |centre, (&pull, &value)| centre - pull * value).map(f64::round_ties_even);
        }
    }

    /// Sets `root` to the lower triangular W with W·RᵀD^½ = I, so that WᵀW is the inverse of the matrix.
    pub fn inverse_root(&mut self, root: &mut Matrix<L>, transposed: &mut Matrix<L>, instructions: Instructions) {
        let (n, Factors { upper, pivots, sum, column }) = (self.upper.rows, self);
        vectorised!(instructions, {
            transposed.set_zero(n, n);
            for j in (0..n).rev() {
                let (row, first) = (upper.row(j), (j + 1) / L::PER_VECTOR);
                transposed.combine(j + 1..n, j + 1..n, |k| row[k], &mut sum.vectors);
                for (entry, &sum) in transposed.vectors_mut(j)[first..].iter_mut().zip(&sum.vectors[first..]) {
                    *entry = Vector::default() - sum;
                }
                *transposed.at_mut(j, j) = L::splat(1.0);
            }
            for (scale, pivot) in column.vectors.iter_mut().zip(&pivots.vectors) {
                *scale = Vector::splat(1.0) / pivot.map(f64::sqrt);
            }
            root.set_zero(n, n);
            for i in 0..n {
                for (j, entry) in root.row_mut(i)[..=i].iter_mut().enumerate() {
                    *entry = column[i] * *transposed.at(j, i);
                }
            }
        });
    }
}
