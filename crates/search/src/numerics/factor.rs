//! Cholesky factorisation without square roots: `H = MᵀDM`, with M unit upper triangular.

use latus_core::Stopped;

use super::dense::{
    Matrix, SHORT_ROW, axpy, combine, dot, each, keep_loop, lanes_mut, triangle_start, unrolled, zeros,
};
use super::scalar::ln;
use crate::work::Meter;

#[derive(Clone)]
pub struct Factor {
    /// Before `compute`, the upper triangle of H. After it, M without its diagonal.
    pub upper: Matrix,
    pub pivots: Vec<f64>,
    scratch: Vec<f64>,
}

/// A pivot below this share of its diagonal entry is rounding noise.
const NOISE: f64 = 1e-15;

/// The product of two pivots in this range neither underflows nor overflows.
const LEAST_PIVOT: f64 = 1e-150;
const LARGEST_PIVOT: f64 = 1e150;

/// Up to `SHORT_ROW` masks from entry `SHORT_ROW − 1 − k` on keep the cells that lie right of cell k.
const RIGHT_OF: [[u64; SHORT_ROW]; 2] = [[0; SHORT_ROW], [!0; SHORT_ROW]];

/// Scales the cells right of cell k, and clears the others.
#[inline(always)]
fn scale_right_of(k: usize, cells: &mut [f64], factor: f64) {
    let masks = RIGHT_OF.as_flattened()[SHORT_ROW - 1 - k..][..cells.len()].as_chunks::<4>().0;
    for (lane, mask) in lanes_mut(cells).iter_mut().zip(masks) {
        *lane = each(|j| f64::from_bits((lane[j] * factor).to_bits() & mask[j]));
        keep_loop();
    }
}

/// The pivot if it is clearly positive, and otherwise its diagonal entry.
#[inline(always)]
fn checked_pivot(pivot: f64, diagonal: f64, is_definite: &mut bool) -> f64 {
    #[cold]
    fn replacement(diagonal: f64) -> f64 {
        diagonal.abs().max(LEAST_PIVOT)
    }
    if pivot > NOISE * diagonal && pivot > LEAST_PIVOT && pivot < LARGEST_PIVOT {
        return pivot;
    }
    *is_definite = false;
    replacement(diagonal)
}

impl Factor {
    pub fn new(upper: Matrix) -> Factor {
        Factor { pivots: zeros(upper.rows), scratch: Vec::new(), upper }
    }

    /// Returns whether every pivot was clearly positive. One that was not is replaced by its diagonal entry.
    pub fn compute(&mut self, meter: &mut Meter) -> Result<bool, Stopped> {
        unrolled(
            self.upper.stride,
            #[inline(always)]
            |width| if width <= SHORT_ROW { self.by_updates(width, meter) } else { self.by_rows(width, meter) },
        )
    }

    /// Takes each row out of all below it, which keeps the chain from one pivot to the next short.
    #[inline(always)]
    fn by_updates(&mut self, width: usize, meter: &mut Meter) -> Result<bool, Stopped> {
        let (n, mut is_definite) = (self.upper.rows.min(width), true);
        let (mut rest, pivots) = (&mut self.upper.cells[..n * width], &mut self.pivots[..n]);
        (0..n).for_each(|i| pivots[i] = rest[i * width + i]);
        for i in 0..n {
            let (row, mut scaled);
            ((row, rest), scaled) = (rest.split_at_mut(width), [0.0; SHORT_ROW]);
            pivots[i] = checked_pivot(row[i], pivots[i], &mut is_definite);
            scaled[..width].copy_from_slice(row);
            scale_right_of(i, &mut scaled[..width], 1.0 / pivots[i]);
            for (below, entry) in rest.chunks_exact_mut(width).zip(&row[i + 1..]) {
                axpy(below, -entry, &scaled);
            }
            row.copy_from_slice(&scaled[..width]);
        }
        meter.spend(15 * n + n * n * n / 36).map(|()| is_definite)
    }

    /// Takes all rows above it out of each row, which keeps the sums in registers.
    #[inline(always)]
    fn by_rows(&mut self, width: usize, meter: &mut Meter) -> Result<bool, Stopped> {
        let (n, mut is_definite) = (self.upper.rows, true);
        self.scratch.resize(n, 0.0);
        for i in 0..n {
            let (done, rest) = self.upper.cells.split_at_mut(i * width);
            let (row, from) = (&mut rest[..width], i & !3);
            let diagonal = row[i];
            if i > 0 {
                (0..i).for_each(|k| self.scratch[k] = -self.pivots[k] * done[k * width + i]);
                combine(&mut row[from..], &self.scratch[..i], &done[from..], width);
            }
            self.pivots[i] = checked_pivot(row[i], diagonal, &mut is_definite);
            let inverse = 1.0 / self.pivots[i];
            row[..from].fill(0.0);
            scale_right_of(i % 4, &mut row[from..from + 4], inverse);
            for lane in lanes_mut(&mut row[from + 4..]) {
                *lane = each(|j| lane[j] * inverse);
                keep_loop();
            }
            meter.spend(15 + i * (n - i) / 6)?;
        }
        Ok(is_definite)
    }

    /// Replaces b by `M⁻ᵀb`.
    #[inline(always)]
    pub fn forward(&self, b: &mut [f64]) {
        for i in 0..self.upper.rows {
            let value = b[i];
            axpy(&mut b[i & !3..], -value, &self.upper[i][i & !3..]);
        }
    }

    /// Replaces b by `H⁻¹b`.
    pub fn solve(&self, b: &mut [f64]) {
        unrolled(
            self.upper.stride,
            #[inline(always)]
            |width| {
                let (n, b) = (self.upper.rows.min(width), &mut b[..width]);
                if width <= SHORT_ROW {
                    return self.solve_short(b);
                }
                self.forward(b);
                for i in (0..n).rev() {
                    // The newest entries are read one by one: a wide load would wait for their stores.
                    let (row, wide) = (&self.upper[i], (i & !3) + 4);
                    let mut value = b[i] / self.pivots[i] - dot(&row[wide..], &b[wide..]);
                    (i + 1..wide).rev().for_each(|j| value -= row[j] * b[j]);
                    b[i] = value;
                }
            },
        )
    }

    /// In scalars, which stay in registers once the loops are unrolled. For that, each loop has a constant range. Only the
    /// last lane may lack rows.
    #[inline(always)]
    fn solve_short(&self, b: &mut [f64]) {
        let (width, mut x) = (b.len(), [0.0; SHORT_ROW]);
        let has_row = |i: usize| i + 4 <= width || i < self.upper.rows;
        x[..width].copy_from_slice(b);
        for i in 0..width {
            if has_row(i) {
                let (row, value) = (self.upper.row(i, width), x[i]);
                for j in 0..width {
                    if j > i {
                        x[j] -= value * row[j];
                    }
                }
            }
        }
        for i in (0..width).rev() {
            if has_row(i) {
                let row = self.upper.row(i, width);
                x[i] /= self.pivots[i];
                for j in (0..width).rev() {
                    if j > i {
                        x[i] -= row[j] * x[j];
                    }
                }
            }
        }
        b.copy_from_slice(&x[..width]);
    }

    /// H⁻¹, from the bottom row upwards by `H⁻¹ = D⁻¹M⁻ᵀ + (I − M)·H⁻¹`.
    pub fn inverse(&self, meter: &mut Meter) -> Result<Matrix, Stopped> {
        unrolled(
            self.upper.stride,
            #[inline(always)]
            |stride| {
                let n = self.upper.rows;
                let mut inverse = Matrix::zeros(n, n);
                for i in (0..n).rev() {
                    let (above, below) = inverse.cells.split_at_mut((i + 1) * stride);
                    let (row, from) = (&mut above[i * stride..][..stride], triangle_start(i, stride));
                    if i + 1 < n {
                        combine(&mut row[from..], &self.upper[i][i + 1..n], &below[from..], stride);
                    }
                    let diagonal = 1.0 / self.pivots[i] + dot(&row[from..], &self.upper[i][from..]);
                    for j in i + 1..n {
                        row[j] = -row[j];
                        below[(j - i - 1) * stride + i] = row[j];
                    }
                    row[i] = diagonal;
                    meter.spend(15 + (n - i) * (n - i) / 6)?;
                }
                Ok(inverse)
            },
        )
    }

    pub fn log_determinant(&self) -> f64 {
        let logarithm = |pivots: &[f64]| ln(pivots.iter().product());
        self.pivots[..self.upper.rows].chunks(2).map(logarithm).sum()
    }
}

#[cfg(test)]
mod tests {
    use latus_core::Budget;

    use super::*;
    use crate::numerics::vector;

    #[test]
    fn solves_and_inverts_at_every_width_around_the_lanes() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut meter = Meter::new(&Budget::UNLIMITED);
        for n in 1..23 {
            let forms = Matrix::from_fn(n + 3, n, |_, _| random.f64() - 0.5);
            let full = Matrix::from_fn(n, n, |i, j| (0..n + 3).map(|k| forms[k][i] * forms[k][j]).sum());
            let mut factor = Factor::new(Matrix::zeros(n, n));
            factor.upper.add_gram(forms.stride, &forms, &vec![1.0; n + 3], &mut Vec::new(), &mut meter).unwrap();
            assert!(factor.compute(&mut meter).unwrap());

            let x = vector(n, |_| random.f64());
            let mut solved = vector(n, |i| dot(&full[i], &x));
            factor.solve(&mut solved);
            let inverse = factor.inverse(&mut meter).unwrap();
            for i in 0..n {
                assert!((solved[i] - x[i]).abs() < 1e-9, "width {n}");
                assert!((0..n).all(|j| (dot(&full[i], &inverse[j]) - f64::from(i == j)).abs() < 1e-9), "width {n}");
            }
        }
    }

    #[test]
    fn a_singular_matrix_is_reported() {
        let mut factor = Factor::new(Matrix::from_fn(2, 2, |_, _| 1.0));
        assert!(!factor.compute(&mut Meter::new(&Budget::UNLIMITED)).unwrap());
    }
}
