//! Dense floating-point linear algebra for small matrices.
//!
//! Vectors and rows are padded with zeros to whole lanes of four. Sums are taken in a fixed order and nothing is
//! fused, so every CPU computes the same bits.

use std::ops::{Index, IndexMut};

use latus_core::Stopped;

use crate::work::Meter;

pub type Lane = [f64; 4];

/// Runs `code`, which has to be inlined to gain from it, with AVX2 where the CPU has it.
#[inline(always)]
pub fn vectorised<T>(code: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = pulp::x86::V3::try_new() {
        return avx2.vectorize(code);
    }
    code()
}

/// Rows up to this long are worked on whole, which is quicker than finding where a triangle starts.
pub const SHORT_ROW: usize = 16;

/// Like [`vectorised`], with a copy of `code` for each padded width up to [`SHORT_ROW`]. Loops over slices that it cuts to
/// that width are unrolled, and in a small problem they are otherwise mostly overhead.
#[inline(always)]
pub fn unrolled<T>(width: usize, code: impl FnOnce(usize) -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = pulp::x86::V3::try_new() {
        macro_rules! with_width {
            ($width:expr) => {
                avx2.vectorize(
                    #[inline(always)]
                    || code($width),
                )
            };
        }
        return match width {
            4 => with_width!(4),
            8 => with_width!(8),
            12 => with_width!(12),
            SHORT_ROW => with_width!(SHORT_ROW),
            _ => with_width!(width),
        };
    }
    code(width)
}

/// Where the work on row i of an upper triangle starts.
#[inline(always)]
pub fn triangle_start(i: usize, width: usize) -> usize {
    if width <= SHORT_ROW { 0 } else { i & !3 }
}

/// Like `std::array::from_fn`, which is not always inlined and then loses the vector instructions.
#[inline(always)]
pub fn each<const N: usize>(mut entry: impl FnMut(usize) -> f64) -> [f64; N] {
    let mut entries = [0.0; N];
    for i in 0..N {
        entries[i] = entry(i);
    }
    entries
}

#[inline(always)]
pub const fn padded(length: usize) -> usize {
    (length + 3) & !3
}

#[inline]
pub fn zeros(length: usize) -> Vec<f64> {
    vec![0.0; padded(length)]
}

/// The padded vector of `entry(0)` to `entry(length − 1)`.
#[inline(always)]
pub fn vector(length: usize, mut entry: impl FnMut(usize) -> f64) -> Vec<f64> {
    let mut entries = zeros(length);
    for (j, cell) in entries[..length].iter_mut().enumerate() {
        *cell = entry(j);
    }
    entries
}

/// The nearest integer, for magnitudes below 2⁵¹, without a call into libm.
#[inline(always)]
pub fn nearest(value: f64) -> f64 {
    const NO_FRACTION_LEFT: f64 = 6_755_399_441_055_744.0;
    (value + NO_FRACTION_LEFT) - NO_FRACTION_LEFT
}

/// The larger of two numbers, or the second if either is NaN. It is one instruction, which `f64::max` is not.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The smaller, or again the second.
#[inline(always)]
pub fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn lanes(values: &[f64]) -> &[Lane] {
    values.as_chunks().0
}

#[inline(always)]
pub fn lanes_mut(values: &mut [f64]) -> &mut [Lane] {
    values.as_chunks_mut().0
}

#[inline(always)]
pub fn total(lane: Lane) -> f64 {
    (lane[0] + lane[2]) + (lane[1] + lane[3])
}

#[inline(always)]
pub fn greatest(lane: Lane) -> f64 {
    larger(larger(lane[0], lane[2]), larger(lane[1], lane[3]))
}

/// Here and below, the second operand is at least as long as the first.
#[inline(always)]
fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (a, b, mut sum) = (lanes(a), lanes(&b[..a.len()]), [0.0; 4]);
    for c in 0..a.len() {
        sum = each(|i| sum[i] + term(a[c][i], b[c][i]));
    }
    total(sum)
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// `Σ |a[j]·b[j]|`.
#[inline(always)]
pub fn abs_dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| (a * b).abs())
}

#[inline(always)]
pub fn largest(a: &[f64]) -> f64 {
    let mut most = [0.0; 4];
    for a in lanes(a) {
        most = each(|i| larger(most[i], a[i].abs()));
    }
    greatest(most)
}

/// `out[j] = rule(out[j], a[j])`, unless `a` is empty, as the parts that a linear function lacks are.
#[inline(always)]
pub fn update(out: &mut [f64], a: &[f64], rule: impl Fn(f64, f64) -> f64) {
    if a.is_empty() {
        return;
    }
    let (a, out) = (lanes(&a[..out.len()]), lanes_mut(out));
    for c in 0..out.len() {
        out[c] = each(|i| rule(out[c][i], a[c][i]));
        keep_loop();
    }
}

/// Stops the compiler from vectorising across lanes, which costs more in set-up than rows this short repay.
#[inline(always)]
pub fn keep_loop() {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
}

/// `out += factor·a`.
#[inline(always)]
pub fn axpy(out: &mut [f64], factor: f64, a: &[f64]) {
    update(out, a, |out, a| out + factor * a);
}

/// `out += Σ weights[k]·row k`, where row k starts at `cells[k·stride]`.
#[inline(always)]
pub fn combine(out: &mut [f64], weights: &[f64], cells: &[f64], stride: usize) {
    /// N lanes stay in registers over the whole sum.
    #[inline(always)]
    fn block<const N: usize>(out: &mut [Lane], weights: &[f64], cells: &[Lane], mut at: usize, step: usize) {
        let mut sums: [Lane; N] = *out.first_chunk().expect("the caller has counted the lanes");
        for weight in weights {
            let row = &cells[at..at + N];
            for c in 0..N {
                sums[c] = each(|i| sums[c][i] + weight * row[c][i]);
            }
            at += step;
        }
        out[..N].copy_from_slice(&sums);
    }
    let (out, cells, step) = (lanes_mut(out), lanes(cells), stride / 4);
    let mut at = 0;
    while out.len() - at > 4 {
        block::<4>(&mut out[at..], weights, cells, at, step);
        at += 4;
    }
    match out.len() - at {
        0 => {}
        1 => block::<1>(&mut out[at..], weights, cells, at, step),
        2 => block::<2>(&mut out[at..], weights, cells, at, step),
        3 => block::<3>(&mut out[at..], weights, cells, at, step),
        _ => block::<4>(&mut out[at..], weights, cells, at, step),
    }
}

/// A row-major matrix; indexing gives a padded row.
#[derive(Clone, Default, PartialEq)]
pub struct Matrix {
    pub rows: usize,
    pub stride: usize,
    pub cells: Vec<f64>,
}

impl Matrix {
    #[inline]
    pub fn zeros(rows: usize, columns: usize) -> Matrix {
        Matrix { rows, stride: padded(columns), cells: vec![0.0; rows * padded(columns)] }
    }

    #[inline(always)]
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Matrix {
        let mut matrix = Matrix::zeros(rows, columns);
        for i in 0..rows {
            matrix[i][..columns].iter_mut().enumerate().for_each(|(j, cell)| *cell = entry(i, j));
        }
        matrix
    }

    pub fn identity(n: usize) -> Matrix {
        Matrix::from_fn(n, n, |i, j| f64::from(i == j))
    }

    pub fn transposed(&self, columns: usize) -> Matrix {
        Matrix::from_fn(columns, self.rows, |j, i| self.cells[i * self.stride + j])
    }

    /// Row i, given the stride. That is quicker than indexing where the stride is a constant.
    #[inline(always)]
    pub fn row(&self, i: usize, width: usize) -> &[f64] {
        debug_assert_eq!(width, self.stride);
        &self.cells[i * width..][..width]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, i: usize, width: usize) -> &mut [f64] {
        debug_assert_eq!(width, self.stride);
        &mut self.cells[i * width..][..width]
    }

    /// `out += Σ weights[k]·row k`, which is `out += A·weights` for a symmetric A. `out` is as long as a row.
    #[inline(always)]
    pub fn add_rows_to(&self, out: &mut [f64], weights: &[f64]) {
        debug_assert!(self.rows == 0 || out.len() == self.stride);
        combine(out, &weights[..self.rows], &self.cells, out.len());
    }

    /// Adds `Σ weights[k]·aₖaₖᵀ` over the rows aₖ of `forms` to the upper triangle, and to some cells below it.
    #[inline(always)]
    pub fn add_gram(
        &mut self,
        width: usize,
        forms: &Matrix,
        weights: &[f64],
        scratch: &mut Vec<f64>,
        meter: &mut Meter,
    ) -> Result<(), Stopped> {
        if width <= SHORT_ROW {
            let (n, mut form) = (self.rows, [0.0; SHORT_ROW]);
            let cells = &mut self.cells[..n * width];
            for (k, weight) in weights[..forms.rows].iter().enumerate() {
                form[..width].copy_from_slice(forms.row(k, width));
                for (row, entry) in cells.chunks_exact_mut(width.max(1)).zip(forms.row(k, width)) {
                    axpy(row, weight * entry, &form);
                }
            }
            return meter.spend(4 * n + forms.rows * n * (n + 16) / 16);
        }
        scratch.resize(forms.rows, 0.0);
        for i in 0..if forms.rows == 0 { 0 } else { self.rows } {
            (0..forms.rows).for_each(|k| scratch[k] = weights[k] * forms.cells[k * forms.stride + i]);
            combine(&mut self[i][i & !3..], scratch, &forms.cells[i & !3..], forms.stride);
            meter.spend(4 + forms.rows * (self.rows - i + 8) / 8)?;
        }
        Ok(())
    }
}

impl Index<usize> for Matrix {
    type Output = [f64];
    #[inline(always)]
    fn index(&self, row: usize) -> &[f64] {
        &self.cells[row * self.stride..(row + 1) * self.stride]
    }
}

impl IndexMut<usize> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.cells[row * self.stride..(row + 1) * self.stride]
    }
}
