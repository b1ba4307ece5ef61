//! Quadratics in floating point that carry a bound on their own rounding error.
//!
//! A `Quadric` stands for an exact `q(x) = ½·xᵀHx + b·x + c`. Its *size* at x is
//! `(Σ √squares[j]·|x[j]|)² + slope_size·|x| + constant_size`, which is at least the sum of the magnitudes of all terms
//! that went into it. Sums, products and changes of basis keep that true. So the float coefficients give q(x) to within
//! the size times the unit roundoff times the length of the longest chain of operations, which the margin covers.

use std::borrow::Cow;

use latus_core::Stopped;

use super::margin::{Margin, UNDERFLOW, size};
use crate::numerics::scalar::EXACT;
use crate::numerics::{
    Factor, Matrix, SHORT_ROW, abs_dot, axpy, combine, dot, larger, padded, unrolled, update, vector, vectorised, zeros,
};
use crate::work::Meter;

#[derive(Clone)]
pub struct Quadric {
    /// It has no rows if the function is linear.
    pub hessian: Matrix,
    pub slope: Vec<f64>,
    pub constant: f64,
    pub squares: Vec<f64>,
    pub slope_size: Vec<f64>,
    pub(super) constant_size: f64,
}

/// `slope·x + constant`, whose size at x is `size·|x| + constant_size`.
#[derive(Clone)]
pub struct Plane {
    pub slope: Vec<f64>,
    pub constant: f64,
    pub size: Vec<f64>,
    pub(super) constant_size: f64,
}

/// A quadratic in the displacement of some variables from a point, with no error bound.
pub struct Nearby<'a> {
    pub hessian: Cow<'a, Matrix>,
    pub slope: Vec<f64>,
    pub value: f64,
}

/// Wherever the exact quadratic is at most 0, `Σ pivots[i]·(y[i] + Σ upper[i][j]·y[j] − centre[i])² ≤ room`, and that
/// stays true for each tail of the sum as floats compute it.
pub struct Squares {
    pub factor: Factor,
    pub centre: Vec<f64>,
    pub room: f64,
    /// About how much of `room` is there for rounding errors.
    pub allowance: f64,
}

impl Plane {
    pub(super) fn zero(n: usize) -> Plane {
        Plane { slope: zeros(n), constant: 0.0, size: zeros(n), constant_size: 0.0 }
    }

    /// Adds `weight·(slope·x + constant)`, given with its sizes.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        width: usize,
        weight: f64,
        [slope, sizes]: [&[f64]; 2],
        [constant, constant_size]: [f64; 2],
    ) {
        axpy(&mut self.slope[..width], weight, slope);
        axpy(&mut self.size[..width], size(weight), sizes);
        self.constant += weight * constant;
        self.constant_size += size(weight) * constant_size;
    }

    #[inline(always)]
    pub(super) fn add_plane(&mut self, width: usize, weight: f64, other: &Plane) {
        self.add(width, weight, [&other.slope, &other.size], [other.constant, other.constant_size]);
    }

    /// About how far the function is below 0 at the point.
    pub fn depth(&self, point: &[f64]) -> f64 {
        -self.constant - dot(&self.slope, point)
    }
}

impl Quadric {
    pub(super) fn zero(n: usize) -> Quadric {
        let (slope, squares, slope_size) = (zeros(n), zeros(n), zeros(n));
        Quadric { hessian: Matrix::zeros(n, n), slope, constant: 0.0, squares, slope_size, constant_size: 0.0 }
    }

    #[inline]
    pub fn is_linear(&self) -> bool {
        self.hessian.rows == 0
    }

    fn gradient(&self, x: &[f64]) -> Vec<f64> {
        let mut gradient = self.slope.clone();
        if !self.is_linear() {
            unrolled(
                gradient.len(),
                #[inline(always)]
                |width| self.hessian.add_rows_to(&mut gradient[..width], x),
            );
        }
        gradient
    }

    /// Adds a multiple of a converted constant.
    pub(super) fn add_constant(&mut self, weight: f64, constant: f64) {
        self.constant += weight * constant;
        self.constant_size += weight * size(constant);
    }

    pub(super) fn add(&mut self, weight: f64, other: &Quadric) {
        vectorised(
            #[inline(always)]
            || {
                axpy(&mut self.hessian.cells, weight, &other.hessian.cells);
                axpy(&mut self.slope, weight, &other.slope);
                axpy(&mut self.squares, weight, &other.squares);
                axpy(&mut self.slope_size, weight, &other.slope_size);
            },
        );
        self.constant += weight * other.constant;
        self.constant_size += weight * other.constant_size;
    }

    /// Adds `weight·(form·x − low)(form·x − high)`, where neither end is larger than `end_size`.
    pub(super) fn add_product(
        &mut self,
        weight: f64,
        form: &[f64],
        size: &[f64],
        [low, high]: [f64; 2],
        end_size: f64,
    ) {
        unrolled(
            form.len(),
            #[inline(always)]
            |width| {
                for i in (0..self.hessian.rows).filter(|&i| form[i] != 0.0) {
                    axpy(self.hessian.row_mut(i, width), 2.0 * weight * form[i], form);
                }
                axpy(&mut self.slope[..width], -weight * (low + high), form);
                update(&mut self.squares[..width], size, |sum, size| sum + weight.abs() * size * size);
                axpy(&mut self.slope_size[..width], 2.0 * weight.abs() * end_size, size);
            },
        );
        self.constant += weight * low * high;
        self.constant_size += weight.abs() * end_size * end_size;
    }

    /// Adds `weight·(x[j] − low)(x[j] − high)`.
    pub(super) fn add_range(&mut self, weight: f64, j: usize, [low, high]: [f64; 2]) {
        self.hessian[j][j] += 2.0 * weight;
        self.slope[j] -= weight * (low + high);
        self.constant += weight * low * high;
        self.squares[j] += weight.abs();
        self.slope_size[j] += weight.abs() * (low.abs() + high.abs());
        self.constant_size += (weight * low * high).abs();
    }

    /// The tangent at a point, which lies below a convex quadratic everywhere.
    pub fn tangent(&self, point: &[f64]) -> Plane {
        let (slope, mut sizes) = (self.gradient(point), self.slope_size.clone());
        let (mut constant, mut constant_size) = (self.constant, self.constant_size);
        if !self.is_linear() {
            let roots: Vec<f64> = self.squares.iter().map(|square| square.sqrt()).collect();
            let reach = abs_dot(&roots, point);
            // The size of a slope may be 0 only if the slope is exact.
            let reach = if reach > 0.0 || point.iter().any(|&x| x != 0.0) { size(reach) } else { reach };
            axpy(&mut sizes, 2.0 * reach, &roots);
            constant -= 0.5 * (dot(&slope, point) - dot(&self.slope, point));
            constant_size += reach * reach + abs_dot(&self.slope_size, point);
        }
        Plane { slope, constant, size: sizes, constant_size }
    }

    /// The function of the displacement of the `free` variables from `anchor`.
    pub fn around(&self, anchor: &[f64], free: &[usize]) -> Nearby<'_> {
        let mut slope = self.gradient(anchor);
        let value = self.constant + 0.5 * (dot(&slope, anchor) + dot(&self.slope, anchor));
        let mut hessian = Cow::Borrowed(&self.hessian);
        if free.len() < self.hessian.rows {
            hessian = Cow::Owned(Matrix::from_fn(free.len(), free.len(), |i, j| self.hessian[free[i]][free[j]]));
        }
        (0..free.len()).for_each(|k| slope[k] = slope[free[k]]);
        slope.truncate(padded(free.len()));
        slope[free.len()..].fill(0.0);
        Nearby { hessian, slope, value }
    }

    /// The quadratic in y, where `x = origin + Σ y[k]·basis[k]`. Only the upper triangle of its matrix is sure to be filled.
    /// `columns` is the transpose of `basis`.
    pub(super) fn in_basis(
        &self,
        basis: &Matrix,
        columns: &Matrix,
        origin: &[f64],
        meter: &mut Meter,
    ) -> Result<Quadric, Stopped> {
        unrolled(
            basis.stride,
            #[inline(always)]
            |width| {
                let (n, d) = (columns.rows, basis.rows);
                let (mut result, gradient) = (Quadric::zero(d), self.gradient(origin));
                let roots: Vec<f64> = self.squares.iter().map(|square| square.sqrt()).collect();
                let reach = abs_dot(&roots, origin);
                result.constant = self.constant + 0.5 * (dot(&gradient, origin) + dot(&self.slope, origin));
                result.constant_size = self.constant_size + abs_dot(&self.slope_size, origin) + reach * reach;
                columns.add_rows_to(&mut result.slope, &gradient);
                let image = &mut zeros(n)[..width];
                for k in 0..d {
                    let vector = basis.row(k, width);
                    image.fill(0.0);
                    self.hessian.add_rows_to(image, vector);
                    if columns.stride == width && width <= SHORT_ROW {
                        columns.add_rows_to(result.hessian.row_mut(k, width), image);
                    } else {
                        combine(
                            &mut result.hessian[k][k & !3..],
                            &image[..n],
                            &columns.cells[k & !3..],
                            columns.stride,
                        );
                    }
                    let root = if self.is_linear() { 0.0 } else { abs_dot(vector, &roots) };
                    result.squares[k] = root * root;
                    result.slope_size[k] = abs_dot(vector, &self.slope_size) + 2.0 * reach * root;
                    meter.spend(30 + n * (n + d / 2) / 8)?;
                }
                Ok(result)
            },
        )
    }

    /// Completes the squares; `None` unless the matrix is still positive definite with the errors taken off.
    ///
    /// By Cauchy–Schwarz and `|y| ≤ (y²/t + t) / 2`, the size is at most a diagonal form plus a constant. The backward
    /// error of the factorisation and the error of evaluating its terms have the same shape. Subtracting the margin of all
    /// that gives a quadratic that lies below the exact one everywhere.
    pub(super) fn into_squares(mut self, margin: Margin, meter: &mut Meter) -> Result<Option<Squares>, Stopped> {
        let d = self.hessian.rows;
        let spread = 2.0 * (d + 1) as f64;
        let mut constant_error = self.constant_size;
        // Any t is valid, and the best is about the extent of the ellipsoid.
        let fall = |j: usize| self.slope[j] * self.slope[j] / self.hessian[j][j];
        let rough_depth = 2.0 * self.constant.abs() + (0..d).map(fall).sum::<f64>();
        let errors = vector(d, |j| {
            let extent = larger((rough_depth / self.hessian[j][j]).sqrt(), 1.0).min(EXACT);
            constant_error += self.slope_size[j] * extent;
            margin.of(spread * self.squares[j] + self.slope_size[j] / extent) + UNDERFLOW
        });
        (0..d).for_each(|j| self.hessian[j][j] -= 2.0 * errors[j]);
        let mut factor = Factor::new(self.hessian);
        if !factor.compute(meter)? {
            return Ok(None);
        }
        let mut centre = self.slope;
        factor.forward(&mut centre);
        let (mut depth, mut distortion) = (0.0, 0.0);
        for i in 0..d {
            centre[i] /= -factor.pivots[i];
            factor.pivots[i] *= 0.5;
            depth += factor.pivots[i] * centre[i] * centre[i];
            distortion += errors[i] / factor.pivots[i];
        }
        let allowance = margin.of(constant_error + spread * depth) + UNDERFLOW;
        let room = depth - self.constant + allowance;
        let allowance = allowance + distortion * room.abs();
        Ok(allowance.is_finite().then_some(Squares { factor, centre, room, allowance }))
    }
}
