//! The short path for small convex models, between `latus-dense` and the engine's reports.

use latus_branch::Techniques;
use latus_core::rigorous::binary_value;
use latus_core::tolerance::{Miss, Tolerance};
use latus_core::{Affine, Answer, Budget, Effort, NotConvex, Outcome, Point, Problem, Progress, Rational, Status};
use latus_dense::{Allowed, Approximation, Solver, is_within_reach};
use latus_presolve::tolerance::{Scales, has_rounded_rows, is_rounded};

use super::check::{Gaps, check};
use super::searches::{self, Options};
use crate::number::Number;
use crate::parse::shortest_decimal;
use crate::report::{Report, describe_miss};
use crate::settings::{self, Method, Settings};

/// Whoever gives a gap has not asked for the exact optimum, so `auto` spends no more on it than on a small search in floats.
const EXACT_EFFORT_UNDER_A_GAP: u64 = 24;

impl Settings {
    /// The short path gives one point, with no duals and no proof.
    fn admit_short_path(&self) -> bool {
        let wants_more = self.certify || self.duals || self.best > 1 || self.is_watched();
        self.method != Method::Witzgall && !wants_more
    }

    /// Whether a prepared problem may be settled by its own factors, which do not weigh an exact answer against a
    /// loosened one.
    pub(crate) fn admit_kept_factors(&self) -> bool {
        self.admit_short_path() && self.tolerance != settings::Tolerance::Auto
    }
}

/// The exact optimum by the short path, or else the answer of the searches. Whoever sets the techniques of branch and cut
/// means to see them at work.
pub(super) fn or_search(problem: &Problem, options: &Options, budget: &Budget) -> Result<Answer, NotConvex> {
    let is_plain = options.best <= 1 && !options.certify && options.techniques == Techniques::default();
    let attempt = || Solver::for_once(problem, |solver, vectors| solver.solve_exactly(problem, vectors, budget));
    let Some(outcome) = (is_plain && is_within_reach(problem) && has_bounded_integers(problem)).then(attempt).flatten()
    else {
        return searches::solve(problem, options, budget);
    };
    if let Some(watcher) = budget.watcher {
        let (point, bound) = (outcome.points.first(), outcome.bound.as_ref().map(Rational::to_f64));
        watcher.report(&Progress { nodes: outcome.nodes, iterations: outcome.iterations, point, bound });
    }
    Ok(Answer { outcome, proof: None })
}

/// The short path takes no other integers, and would find that out only once it has loaded the matrices.
fn has_bounded_integers(problem: &Problem) -> bool {
    (0..problem.variables())
        .all(|j| problem.lower[j].is_some() && problem.upper[j].is_some() || problem.is_continuous(j))
}

/// An answer in floats under a tolerance. Short data, whose exact optimum costs little more, get that instead.
pub(super) fn solve_within(problem: &Problem, settings: &Settings, budget: &Budget) -> Option<Report> {
    let is_plain = settings.admit_short_path() && settings.techniques == Techniques::default();
    (is_plain && is_within_reach(problem) && has_rounded_rows(problem)).then_some(())?;
    let Number(tolerance) = settings.tolerance.widest();
    Solver::for_once(problem, |solver, vectors| {
        let found = solver.solve_within(problem, vectors, allowed(settings, &tolerance), budget)?;
        if settings.tolerance == settings::Tolerance::Auto {
            let (gaps, bound) = (Gaps { relative: settings.gap.as_ref(), absolute: None }, binary_value(found.bound)?);
            let is_meant = |exact: &Outcome| gaps.is_no_worse(problem.sense, &exact.points[0].objective, &bound);
            let effort = Effort::at_most(if settings.gap.is_some() { EXACT_EFFORT_UNDER_A_GAP } else { u64::MAX });
            let share = Budget { effort: budget.effort.or(Some(&effort)), ..*budget };
            if let Some(exact) = solver.solve_exactly(problem, vectors, &share).filter(is_meant) {
                return checked(problem, exact);
            }
            // With no gap, the exact optimum is worth the general methods' time.
            settings.gap.as_ref()?;
        }
        Some(within_tolerance(problem, &found, &tolerance))
    })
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
    let message = if largest.is_positive() { describe_miss(&largest) } else { String::new() };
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
