//! The short path for small convex models, between `latus-dense` and the engine's reports.

use latus_core::rigorous::binary_value;
use latus_core::tolerance::{Miss, Tolerance};
use latus_core::{Affine, Budget, Outcome, Point, Problem, Rational, Status};
use latus_dense::{Allowed, Approximation};
use latus_presolve::tolerance::{Scales, is_rounded};

use crate::parse::shortest_decimal;
use crate::report::Report;
use crate::settings::{self, Method, Settings};
use crate::solve::check::{Gaps, check};

impl Settings {
    /// Whether a prepared problem may be settled by its own factors. They give one point, with no duals and no proof,
    /// and cannot weigh an exact answer against a loosened one.
    pub(crate) fn admit_kept_factors(&self) -> bool {
        let wants_more = self.certify || self.duals || self.best > 1 || self.is_watched();
        self.method != Method::Witzgall && self.tolerance != settings::Tolerance::Auto && !wants_more
    }
}

pub(crate) fn allowed(settings: &Settings, tolerance: &Rational) -> Allowed {
    let gap = Gaps { relative: settings.gap.as_ref(), absolute: None }.relative();
    Allowed { tolerance: tolerance.to_f64(), gap: gap.to_f64() }
}

/// The report of an exact optimum, if that passes the final check.
pub(crate) fn checked(problem: &Problem, outcome: Outcome) -> Option<Report> {
    check(problem, &outcome, Gaps::default()).ok()?;
    Some(Report { outcome, method: Method::Search, proof: None, message: "".into() })
}

/// An answer that floats have proved under the tolerance `allowed`, in exact numbers.
pub(crate) fn within_tolerance(problem: &Problem, found: &Approximation, allowed: &Rational) -> Report {
    let point = judged_point(problem, &found.values);
    let scales = Scales::of(problem, &Budget::UNLIMITED).expect("the budget has no limit");
    let misses = scales.misses(problem, &point.values, &point.denominator).expect("the point keeps its bounds");
    let tolerance = Tolerance { allowed: allowed.clone(), loosening: allowed / Rational::from(found.parts) };
    let largest = misses.largest();
    let message = if largest.is_positive() {
        format!("the largest miss is {:.1e} of a row's scale", largest.to_f64())
    } else {
        String::new()
    };
    let outcome = Outcome {
        points: vec![point],
        bound: binary_value(found.bound),
        nodes: found.nodes,
        iterations: found.iterations,
        miss: Some(Box::new(Miss { tolerance, largest })),
        ..Outcome::new(Status::WithinTolerance)
    };
    Report { outcome, method: Method::Search, proof: None, message: message.into() }
}

/// The shortest decimals of the doubles, moved within the bounds that are kept exactly.
fn judged_point(problem: &Problem, values: &[f64]) -> Point {
    let coordinate = |(j, &value): (usize, &f64)| {
        let value = shortest_decimal(value).reduced();
        let below = problem.lower[j].as_ref().filter(|&lower| value < *lower);
        let above = problem.upper[j].as_ref().filter(|&upper| value > *upper);
        below.or(above).filter(|bound| !is_rounded(bound)).cloned().unwrap_or(value)
    };
    let coordinates: Vec<Rational> = values.iter().enumerate().map(coordinate).collect();
    let Affine { coefficients, denominator, .. } = Affine::new(&coordinates, &Rational::ZERO);
    let values = coefficients.dense().into_owned();
    Point { objective: problem.objective.value_over(&values, &denominator), values, denominator }
}
