//! The system in floating point. Each row and curve is scaled by a power of two, so any exact data fit.

use latus_core::{Int, Polynomial, Stopped};

use crate::model::system::{Side, System};
use crate::numerics::scalar::{EXACT, HUGE, LEAST_SIZE, power_of_two, scaled};
use crate::numerics::{Matrix, largest, vector};
use crate::proof::Fact;
use crate::propagate::bounds::Bounds;
use crate::rigorous::quadric::Quadric;
use crate::work::Meter;

/// Beyond this many variables, a reduction takes long and leaves a tree that no enumeration finishes.
pub const LARGEST_LATTICE: usize = 256;

/// The ends of a row, infinite where it has none. The floats are the exact values times `2^exponent`.
#[derive(Clone)]
pub struct Ends {
    pub low: f64,
    pub high: f64,
    pub exponent: i64,
    pub low_fact: Fact,
    pub high_fact: Fact,
}

/// The floats are the exact values times `2^exponent`.
pub struct ScaledCurve {
    pub quadric: Quadric,
    pub exponent: i64,
    pub fact: Fact,
}

/// It may lack constraints that only bind beyond the range of floats, so it is a relaxation of its system.
pub struct Model {
    pub variables: usize,
    pub rows: Matrix,
    /// The magnitudes of the rows' entries.
    pub row_sizes: Matrix,
    pub ends: Vec<Ends>,
    /// The objective comes first.
    pub curves: Vec<ScaledCurve>,
    pub has_objective: bool,
    pub bounds: Bounds,
    /// Rounding errors stay below this share of the sum of the magnitudes of the terms. No chain of operations, from
    /// the conversion to a comparison, is longer than 8 times the count of variables, rows and curves plus 8; each
    /// loses 2⁻⁵³ at most, and this is twice their total.
    pub epsilon: f64,
}

/// The step between neighbouring values of an integer form whose floats have this exponent; 0 if it is too fine to use.
pub fn unit(exponent: i64) -> f64 {
    if (-200..=200).contains(&exponent) { power_of_two(exponent) } else { 0.0 }
}

impl Model {
    /// The model in the variables `x / 2^zoom`.
    pub fn new(system: &System, zoom: i64, meter: &mut Meter) -> Result<Model, Stopped> {
        let (n, m) = (system.variables(), system.rows.len());
        let curved = system.polynomials().filter(|polynomial| !polynomial.is_linear()).count();
        meter.fits(size_of::<f64>() * n * (6 * m + 3 * n * curved + if curved > 0 { 8 * n } else { 0 }))?;
        let (mut rows, mut row_sizes) = (Matrix::zeros(m, n), Matrix::zeros(m, n));
        let mut ends = Vec::with_capacity(m);
        for (i, row) in system.rows.iter().enumerate() {
            let exponent = -longest(&row.form);
            for (j, a) in row.form.iter().enumerate() {
                rows[i][j] = scaled(a, exponent);
                row_sizes[i][j] = size(a, rows[i][j]);
            }
            let end = |side: &Option<Side>, none: f64| match side {
                Some(side) => match scaled(&side.value, exponent - zoom) {
                    value if value * none.signum() >= HUGE => (none, side.fact),
                    value => (value, side.fact),
                },
                None => (none, Fact::Numbered(0)),
            };
            let ((low, low_fact), (high, high_fact)) = (end(&row.low, -f64::INFINITY), end(&row.high, f64::INFINITY));
            ends.push(Ends { low, high, exponent, low_fact, high_fact });
            meter.spend(20 + 2 * n)?;
        }
        let mut curves = Vec::with_capacity(1 + system.curves.len());
        for curve in [&system.objective].into_iter().chain(&system.curves) {
            let (quadric, exponent) = convert(&curve.polynomial, zoom, meter)?;
            if quadric.constant > -HUGE {
                curves.push(ScaledCurve { quadric, exponent, fact: curve.fact });
            }
        }
        let bound = |bounds: &[Option<Int>], none: f64| {
            let value = |j: usize| bounds[j].as_ref().map(|bound| scaled(bound, -zoom));
            vector(n, |j| value(j).filter(|value| value.abs() < EXACT).unwrap_or(none))
        };
        Ok(Model {
            variables: n,
            rows,
            row_sizes,
            ends,
            has_objective: system.has_objective(),
            bounds: Bounds::new(n, bound(&system.lower, -f64::INFINITY), bound(&system.upper, f64::INFINITY)),
            epsilon: (n + m + curves.len() + 8) as f64 * power_of_two(-49),
            curves,
        })
    }

    pub fn objective(&self) -> &ScaledCurve {
        &self.curves[0]
    }

    pub fn is_linear(&self) -> bool {
        self.curves.len() == 1 && self.objective().quadric.is_linear()
    }

    /// Whether some constant is too large against its coefficients for floats to see a step next to it.
    pub fn is_coarse(&self) -> bool {
        let of_rows = self.ends.iter().flat_map(|ends| [ends.low, ends.high]);
        let of_curves = self.curves.iter().flat_map(|curve| [curve.quadric.constant, largest(&curve.quadric.slope)]);
        of_rows.chain(of_curves).any(|value| value.is_finite() && value.abs() > EXACT)
    }

    pub fn is_too_large_to_enumerate(&self) -> bool {
        self.variables > LARGEST_LATTICE && !self.is_unconstrained()
    }

    /// Whether this is a closest-vector problem.
    pub fn is_unconstrained(&self) -> bool {
        self.curves.len() == 1 && self.rows.rows == 0 && self.bounds.is_everything()
    }
}

fn longest(entries: &[Int]) -> i64 {
    entries.iter().map(Int::bits).max().unwrap_or(0) as i64
}

#[inline]
fn size(exact: &Int, float: f64) -> f64 {
    if exact.is_zero() { 0.0 } else { crate::numerics::larger(float.abs(), LEAST_SIZE) }
}

/// The scale follows the matrix where it can, so that instances that share one get the same floats.
fn convert(polynomial: &Polynomial, zoom: i64, meter: &mut Meter) -> Result<(Quadric, i64), Stopped> {
    let n = polynomial.variables();
    let slope_bits = longest(&polynomial.linear) + zoom;
    let (mut exponent, mut hessian, mut squares) = (-slope_bits, Matrix::default(), Vec::new());
    if !polynomial.is_linear() {
        // The matrix is positive semidefinite, so no entry exceeds the geometric mean of its two diagonal entries.
        let diagonal = |j: usize| &polynomial.hessian_row(j)[j];
        let matrix_bits = (0..n).map(|j| diagonal(j).bits()).max().unwrap_or(0) as i64 + 2 * zoom;
        exponent = -matrix_bits.max(slope_bits - 100);
        hessian = Matrix::zeros(n, n);
        for i in 0..n {
            let exact = polynomial.hessian_row(i);
            hessian[i].iter_mut().zip(exact).for_each(|(cell, entry)| *cell = scaled(entry, exponent + 2 * zoom));
            meter.spend(n)?;
        }
        squares = vector(n, |j| 0.5 * size(diagonal(j), hessian[j][j]));
    }
    let slope = vector(n, |j| scaled(&polynomial.linear[j], exponent + zoom));
    let slope_size = vector(n, |j| size(&polynomial.linear[j], slope[j]));
    let constant = scaled(&polynomial.constant, exponent);
    let constant_size = size(&polynomial.constant, constant);
    Ok((Quadric { hessian, slope, constant, squares, slope_size, constant_size }, exponent))
}
