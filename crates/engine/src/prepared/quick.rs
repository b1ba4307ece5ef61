//! The answer of a prepared problem: floats at once, and fractions when they are asked for.

use std::sync::Arc;

use latus_core::{Int, Problem, Rational};
use latus_dense::{Approximation, Vectors};

use super::data;
use crate::report::Report;
use crate::solution::{Solution, Status};
use crate::solve::short;

/// The answer to a [`Problem`](crate::Problem), in floats. It stays valid when the problem is updated.
#[derive(Clone, Debug)]
pub struct QuickSolution {
    problem: Arc<Problem>,
    source: Source,
}

#[derive(Clone, Debug)]
enum Source {
    /// With the best point and its objective as floats.
    Exact(Box<Solution>, Option<(Vec<f64>, f64)>),
    /// The problem lacks the doubles that are pending in the vectors.
    Floats { vectors: Vectors, found: Approximation, tolerance: Rational },
}

impl QuickSolution {
    pub(super) fn of_report(problem: Arc<Problem>, report: Report) -> QuickSolution {
        let floats = report.outcome.points.first().map(|point| {
            let values = point.values.iter().map(|value| nearest_double(value, &point.denominator)).collect();
            (values, nearest_double(point.objective.numerator(), point.objective.denominator()))
        });
        QuickSolution { problem, source: Source::Exact(Box::new(Solution::of(report)), floats) }
    }

    pub(super) fn of_floats(
        problem: Arc<Problem>,
        vectors: Vectors,
        found: Approximation,
        tolerance: Rational,
    ) -> Self {
        QuickSolution { problem, source: Source::Floats { vectors, found, tolerance } }
    }

    /// How the solve ended.
    pub fn status(&self) -> Status {
        match &self.source {
            Source::Exact(solution, _) => solution.status(),
            Source::Floats { .. } => Status::WithinTolerance,
        }
    }

    /// The best point, in the order in which the variables were made. Each float is the nearest to the exact value.
    pub fn values(&self) -> Option<&[f64]> {
        match &self.source {
            Source::Exact(_, floats) => floats.as_ref().map(|(values, _)| &values[..]),
            Source::Floats { found, .. } => Some(&found.values),
        }
    }

    /// The objective value there. Under a tolerance it is off by less than the gap.
    pub fn objective(&self) -> Option<f64> {
        match &self.source {
            Source::Exact(_, floats) => floats.as_ref().map(|&(_, objective)| objective),
            Source::Floats { found, .. } => Some(found.objective),
        }
    }

    /// The objective value, if it is known to within 10⁻⁶ of itself.
    #[doc(hidden)]
    pub fn close_objective(&self) -> Option<f64> {
        const ACCURACY: f64 = 0.9e-6;
        let error = if let Source::Floats { found, .. } = &self.source { found.error } else { 0.0 };
        self.objective().filter(|objective| error <= ACCURACY * objective.abs())
    }

    /// The whole answer in exact numbers, with its duals and its certificate if the settings asked for them.
    pub fn exact(&self) -> Solution {
        Solution::of(self.with_problem().1)
    }

    /// The exact answer, and the problem that it belongs to.
    #[doc(hidden)]
    pub fn with_problem(&self) -> (Arc<Problem>, Report) {
        let mut problem = self.problem.clone();
        let report = match &self.source {
            Source::Exact(solution, _) => solution.report.clone(),
            Source::Floats { vectors, found, tolerance } => {
                data::apply_pending(&mut problem, vectors);
                short::within_tolerance(&problem, found, tolerance)
            }
        };
        (problem, report)
    }
}

/// The double that is nearest to a fraction with a positive denominator, which need not be in lowest terms. One that is
/// subnormal may be rounded twice.
pub fn nearest_double(numerator: &Int, denominator: &Int) -> f64 {
    /// Each integer of so many bits is a double.
    const EXACT_BITS: u64 = f64::MANTISSA_DIGITS as u64;
    /// A quotient of this length, with its last bit set if anything is left over, rounds as the fraction does.
    const QUOTIENT_BITS: i64 = 60;
    /// Twice this exponent is beyond every double.
    const WIDEST_STEP: i64 = 1000;
    if numerator.is_zero() || numerator.bits().max(denominator.bits()) <= EXACT_BITS {
        return numerator.to_i64().unwrap_or(0) as f64 / denominator.to_i64().unwrap_or(1) as f64;
    }
    let exponent = numerator.bits() as i64 - denominator.bits() as i64 - QUOTIENT_BITS;
    let (dividend, divisor) = (numerator.abs().shifted((-exponent).max(0)), denominator.shifted(exponent.max(0)));
    let quotient = dividend.div_floor(&divisor);
    let leading = quotient.to_i64().expect("a quotient of 61 bits") | i64::from(&quotient * &divisor != dividend);
    let power = |exponent: i64| 2_f64.powi(exponent.clamp(-WIDEST_STEP, WIDEST_STEP) as i32);
    let size = leading as f64 * power(exponent / 2) * power(exponent - exponent / 2);
    if numerator.is_negative() { -size } else { size }
}
