//! Cholesky factorisation without square roots: `H = MᵀDM`, with M unit upper triangular.

use latus_core::Stopped;

use super::dense::{Matrix, axpy, combine, dot, each, keep_loop, lanes_mut, vectorised, zeros};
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

/// Row k keeps the cells of a lane that lie right of cell k.
const RIGHT_OF: [[u64; 4]; 4] = [[0, !0, !0, !0], [0, 0, !0, !0], [0, 0, 0, !0], [0; 4]];

impl Factor {
    pub fn new(upper: Matrix) -> Factor {
        Factor { pivots: zeros(upper.rows), scratch: zeros(upper.rows), upper }
    }

    /// Returns whether every pivot was clearly positive. One that was not is replaced by its diagonal entry.
    pub fn compute(&mut self, meter: &mut Meter) -> Result<bool, Stopped> {
        vectorised(
            #[inline(always)]
            || {
                let (n, stride) = (self.upper.rows, self.upper.stride);
                let mut definite = true;
                for i in 0..n {
                    let (done, rest) = self.upper.cells.split_at_mut(i * stride);
                    let (row, from) = (&mut rest[..stride], i & !3);
                    let diagonal = row[i];
                    if i > 0 {
                        (0..i).for_each(|k| self.scratch[k] = -self.pivots[k] * done[k * stride + i]);
                        combine(&mut row[from..], &self.scratch[..i], &done[from..], stride);
                    }
                    let mut pivot = row[i];
                    if !(pivot > NOISE * diagonal && pivot > LEAST_PIVOT && pivot < LARGEST_PIVOT) {
                        (pivot, definite) = (diagonal.abs().max(LEAST_PIVOT), false);
                    }
                    self.pivots[i] = pivot;
                    let inverse = 1.0 / pivot;
                    for (c, lane) in lanes_mut(row).iter_mut().enumerate() {
                        let kept = if c == i / 4 { RIGHT_OF[i % 4] } else { [if c > i / 4 { !0 } else { 0 }; 4] };
                        *lane = each(|j| f64::from_bits((lane[j] * inverse).to_bits() & kept[j]));
                        keep_loop();
                    }
                    meter.spend(15 + i * (n - i) / 6)?;
                }
                Ok(definite)
            },
        )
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
        vectorised(
            #[inline(always)]
            || {
                self.forward(b);
                let n = self.upper.rows;
                for i in (0..n).rev() {
                    // The newest entries are read one by one: a wide load would wait for their stores.
                    let (row, wide) = (&self.upper[i], ((i & !3) + 4).min(b.len()));
                    let mut value = b[i] / self.pivots[i] - dot(&row[wide..], &b[wide..]);
                    (i + 1..wide).rev().for_each(|j| value -= row[j] * b[j]);
                    b[i] = value;
                }
            },
        )
    }

    /// H⁻¹, from the bottom row upwards by `H⁻¹ = D⁻¹M⁻ᵀ + (I − M)·H⁻¹`.
    pub fn inverse(&self, meter: &mut Meter) -> Result<Matrix, Stopped> {
        vectorised(
            #[inline(always)]
            || {
                let (n, stride) = (self.upper.rows, self.upper.stride);
                let mut inverse = Matrix::zeros(n, n);
                for i in (0..n).rev() {
                    let (above, below) = inverse.cells.split_at_mut((i + 1) * stride);
                    let (row, from) = (&mut above[i * stride..], i & !3);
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
            factor.upper.add_gram(&forms, &vec![1.0; n + 3], &mut Vec::new(), &mut meter).unwrap();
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
