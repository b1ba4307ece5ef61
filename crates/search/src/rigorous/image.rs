//! The image of a system in floating point. Each row and curve is scaled by a power of two, so any coefficients fit.

use latus_core::{Int, Polynomial, Stopped};
use latus_proof::lattice::Proof;
use latus_proof::{Fact, Side};

use super::domains::{Closed, Domains, Inequality};
use super::margin::{Margin, coefficient_size, convert, size};
use super::quadric::Quadric;
use crate::model::system::{RowEnd, System};
use crate::numerics::scalar::{EXACT, estimate_all, power_of_two};
use crate::numerics::{Intervals, Matrix, largest, vector, zeros};
use crate::work::Meter;

/// A curve's scale follows its matrix, so that instances that share one get the same floats, unless that would leave
/// its slope with more than this many bits.
const STEEPEST_BITS: i64 = 100;

/// A step between an integer form's values that is more than this many bits from 1 is not used.
const UNIT_BITS: i64 = 200;

/// The ends of a row, infinite where it has none. The floats are the exact values times `2^exponent`.
#[derive(Clone)]
pub struct Ends {
    pub low: f64,
    pub high: f64,
    pub exponent: i64,
    pub(super) low_fact: Fact,
    pub(super) high_fact: Fact,
}

/// The floats are the exact values times `2^exponent`.
pub struct ScaledCurve {
    pub quadric: Quadric,
    pub exponent: i64,
    pub(super) fact: Fact,
}

/// The inequality `objective + constant ≤ 0`, which says that the value is within a cutoff.
#[derive(Clone)]
pub struct CutoffRow {
    pub(super) exact: Int,
    /// At the scale of the image's objective.
    pub(super) constant: f64,
}

impl CutoffRow {
    /// About the greatest value of the image's objective that it allows.
    pub fn limit(&self) -> f64 {
        -self.constant
    }
}

/// It lacks the constraints whose constants are beyond the range of floats, so it is a relaxation of its system.
pub struct Image {
    pub variables: usize,
    pub rows: Matrix,
    /// The sizes of the rows' entries.
    pub(super) row_sizes: Matrix,
    pub ends: Vec<Ends>,
    /// The objective comes first.
    pub curves: Vec<ScaledCurve>,
    pub has_objective: bool,
    pub domains: Domains,
    /// Whether it lacks a constraint that the origin breaks, so that the whole region is beyond the range of floats.
    /// The domains may then be looser than the checker's, and nothing may be inferred.
    pub is_out_of_range: bool,
    pub(super) margin: Margin,
}

/// The step between neighbouring values of an integer form whose floats have this exponent; 0 if it is too fine to use.
pub fn unit(exponent: i64) -> f64 {
    if exponent.abs() <= UNIT_BITS { power_of_two(exponent) } else { 0.0 }
}

impl Image {
    /// The image in the variables `x / 2^zoom`. Inferences need a zoom of 0.
    pub fn new(system: &System, zoom: i64, meter: &mut Meter) -> Result<Image, Stopped> {
        let (n, m) = (system.variables(), system.rows.len());
        let curved = system.polynomials().filter(|polynomial| !polynomial.is_linear()).count();
        meter.fits(size_of::<f64>() * n * (6 * m + 3 * n * curved + if curved > 0 { 8 * n } else { 0 }))?;
        let mut is_out_of_range = false;
        // An end that has no float is replaced by `none`, which is infinite.
        let mut or_none = |float: Option<f64>, exact: &Int, none: f64| {
            is_out_of_range |= float.is_none() && exact.is_negative() != (none < 0.0);
            float.unwrap_or(none)
        };
        let (mut rows, mut row_sizes) = (Matrix::zeros(m, n), Matrix::zeros(m, n));
        let mut ends = Vec::with_capacity(m);
        for (i, row) in system.rows.iter().enumerate() {
            let exponent = -longest(&row.form);
            estimate_all(&mut rows[i], &row.form, exponent);
            for ((a, cell), size) in row.form.iter().zip(&rows[i]).zip(&mut row_sizes[i]) {
                *size = coefficient_size(a, *cell);
            }
            let mut end = |side: &Option<RowEnd>, none: f64| match side {
                Some(RowEnd { value, fact }) => (or_none(convert(value, exponent - zoom), value, none), *fact),
                None => (none, Fact::Named(0)),
            };
            let ((low, low_fact), (high, high_fact)) = (end(&row.low, -f64::INFINITY), end(&row.high, f64::INFINITY));
            ends.push(Ends { low, high, exponent, low_fact, high_fact });
            meter.spend(20 + 2 * n)?;
        }
        let mut curves = Vec::with_capacity(1 + system.curves.len());
        for curve in [&system.objective].into_iter().chain(&system.curves) {
            match scaled_curve(&curve.polynomial, curve.fact, zoom, meter)? {
                Some(scaled) => curves.push(scaled),
                None => _ = or_none(None, &curve.polynomial.constant, -f64::INFINITY),
            }
        }
        let mut bounds = |bounds: &[Option<Int>], none: f64| {
            let mut float = |bound: &Int| or_none(convert(bound, -zoom).filter(|x| x.abs() < EXACT), bound, none);
            vector(n, |j| bounds[j].as_ref().map_or(none, &mut float))
        };
        let (lower, upper) = (bounds(&system.lower, -f64::INFINITY), bounds(&system.upper, f64::INFINITY));
        Ok(Image {
            variables: n,
            rows,
            row_sizes,
            ends,
            has_objective: system.has_objective(),
            domains: Domains(Intervals { variables: n, lower, upper }),
            is_out_of_range,
            margin: Margin::new(n + m + curves.len()),
            curves,
        })
    }

    /// The row `objective + exact ≤ 0`, unless floats cannot hold it or the region.
    pub fn cutoff_row(&self, exact: Int) -> Option<CutoffRow> {
        let constant = convert(&exact, self.objective().exponent).filter(|_| !self.is_out_of_range)?;
        Some(CutoffRow { exact, constant })
    }

    /// Tightens the domains by one end of row i. Returns whether they shrank.
    pub fn apply_row(&self, i: usize, end: Side, domains: &mut Domains, proof: &mut Proof) -> Result<bool, Closed> {
        let Ends { low, high, low_fact, high_fact, .. } = self.ends[i];
        let (sign, value, fact) = if end == Side::Upper { (1.0, high, high_fact) } else { (-1.0, low, low_fact) };
        let (constant, constant_size) = (-sign * value, size(value));
        let g = Inequality { sign, slope: &self.rows[i], size: &self.row_sizes[i], constant, constant_size };
        Ok(domains.tighten(g, self.margin, proof, |_| vec![fact.into()])?.is_tighter)
    }

    /// Tightens the domains by the cutoff, if the objective is linear. Returns whether they shrank.
    pub fn apply_cutoff(&self, cutoff: &CutoffRow, domains: &mut Domains, proof: &mut Proof) -> Result<bool, Closed> {
        let (ScaledCurve { quadric, fact, .. }, constant) = (self.objective(), cutoff.constant);
        if !self.has_objective || !quadric.is_linear() {
            return Ok(false);
        }
        let constant_size = size(constant);
        let g = Inequality { sign: 1.0, slope: &quadric.slope, size: &quadric.slope_size, constant, constant_size };
        Ok(domains.tighten(g, self.margin, proof, |_| vec![(*fact).into()])?.is_tighter)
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

    /// Whether this is a closest-vector problem.
    pub fn is_unconstrained(&self) -> bool {
        self.curves.len() == 1 && self.rows.rows == 0 && self.domains.is_everything()
    }
}

fn longest(entries: &[Int]) -> i64 {
    let in_words = entries.iter().try_fold(0, |all, entry| Some(all | entry.to_i64()?.unsigned_abs()));
    in_words.map_or_else(|| entries.iter().map(Int::bits).max().unwrap_or(0), |all| (64 - all.leading_zeros()).into())
        as i64
}

/// `None` if the constant has no float. The scale keeps every other coefficient in range.
fn scaled_curve(
    polynomial: &Polynomial,
    fact: Fact,
    zoom: i64,
    meter: &mut Meter,
) -> Result<Option<ScaledCurve>, Stopped> {
    let n = polynomial.variables();
    let slope_bits = longest(&polynomial.linear) + zoom;
    let (mut exponent, mut hessian, mut squares) = (-slope_bits, Matrix::default(), Vec::new());
    if !polynomial.is_linear() {
        // The matrix is positive semidefinite, so no entry exceeds the geometric mean of its two diagonal entries.
        let diagonal = |j: usize| &polynomial.hessian_row(j)[j];
        let matrix_bits = (0..n).map(|j| diagonal(j).bits()).max().unwrap_or(0) as i64 + 2 * zoom;
        exponent = -matrix_bits.max(slope_bits - STEEPEST_BITS);
        hessian = Matrix::zeros(n, n);
        for i in 0..n {
            estimate_all(&mut hessian[i], polynomial.hessian_row(i), exponent + 2 * zoom);
            meter.spend(n)?;
        }
        squares = vector(n, |j| 0.5 * coefficient_size(diagonal(j), hessian[j][j]));
    }
    let (mut slope, exact) = (zeros(n), &polynomial.linear[..]);
    estimate_all(&mut slope, exact, exponent + zoom);
    let slope_size = vector(n, |j| coefficient_size(&exact[j], slope[j]));
    Ok(convert(&polynomial.constant, exponent).map(|constant| {
        let constant_size = coefficient_size(&polynomial.constant, constant);
        ScaledCurve {
            quadric: Quadric { hessian, slope, constant, squares, slope_size, constant_size },
            exponent,
            fact,
        }
    }))
}
