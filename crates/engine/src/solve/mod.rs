//! The choice of method. It depends on the problem's shape and on counted work only, so results repeat.

mod answer;
pub(crate) mod check;
mod conic;
mod driver;
pub mod duals;
pub mod fits;
mod lattice;
mod linear;
mod plan;
mod ranges;
mod rays;
mod reports;
pub mod searches;
pub(crate) mod short;
pub(crate) mod together;
mod tolerance;

use std::time::Instant;

use latus_core::witzgall::{self, Observer, SourceRule};
use latus_core::{Answer, Budget, Cause, Expression, NotConvex, Outcome, Point, Problem, Status, heap};

use latus_presolve::tolerance::has_rounded_rows;

use self::tolerance::{Lenient, Tolerated, may_be_rounding};
use crate::cores::Turn;
use crate::report::Report;
use crate::{Method, Settings, Solver, Tolerance};

/// What `auto` grants the tableau on up to three variables.
const TINY_PIVOTS: u64 = 200;

/// The pivots that `auto` grants the tableau before it turns to the search; `None` goes straight there.
/// The `methods` benchmark shows where each is faster.
fn pivot_allowance(problem: &Problem, settings: &Settings) -> Option<u64> {
    let rows = || problem.constraints.iter().map(|row| &row.expression);
    let most = match problem.variables() as u64 {
        ..=2 => TINY_PIVOTS,
        3 if rows().all(|row| row.products.is_empty()) => TINY_PIVOTS,
        n @ ..=9 if !rows().any(Expression::has_quadratic_terms) => 12 * n,
        _ => return None,
    };
    if settings.best > 1 || !problem.is_pure_integer() || !witzgall::starts_at_a_corner(problem) {
        return None;
    }
    Some(within_pivot_limit(most, settings))
}

fn within_pivot_limit(pivots: u64, settings: &Settings) -> u64 {
    settings.pivot_limit.map_or(pivots, |limit| limit.min(pivots))
}

impl Settings {
    /// Whether least squares may be settled in floats, which write no certificate and do not stop at a gap.
    fn admit_floats(&self) -> bool {
        self.method != Method::Witzgall && !self.certify && self.gap.is_none() && self.absolute_gap.is_none()
    }

    fn for_searches(&self, start: Option<&Point>) -> searches::Options {
        searches::Options {
            best: self.best,
            certify: self.certify,
            gap: self.gap.clone(),
            absolute_gap: self.absolute_gap.clone(),
            start: start.cloned(),
            duals: self.duals,
            leeway: None,
            techniques: self.techniques,
        }
    }
}

/// The number of points to find, for a caller that holds least squares in doubles and hands it to [`fits`].
/// `None` if the settings need the exact methods.
pub fn points_in_floats(solver: &Solver) -> Option<usize> {
    solver.settings.admit_floats().then_some(solver.settings.best)
}

/// What the settings allow an instance that began with `turn`.
pub fn budget<'a>(solver: &'a Solver, turn: &Turn<'a>) -> Budget<'a> {
    solver.budget(turn)
}

pub(crate) fn solve(
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
    observer: Option<&dyn Observer>,
    start: Option<&Point>,
) -> Result<Report, NotConvex> {
    let tolerance = if settings.method == Method::Witzgall { &Tolerance::Exact } else { &settings.tolerance };
    let is_needed = match tolerance {
        Tolerance::Exact => false,
        Tolerance::Auto => has_rounded_rows(problem),
        Tolerance::Within(_) => !problem.continuous.is_empty() || has_rounded_rows(problem),
    };
    if is_needed {
        return solve_leniently(problem, settings, budget, start);
    }
    let mut report = solve_exactly(problem, settings, budget, observer, start)?;
    match (report.outcome.status, tolerance) {
        (Status::Limit, Tolerance::Auto) if lacks_an_exact_point(&report.outcome) => {
            return solve_leniently(problem, settings, budget, start);
        }
        (Status::Infeasible, Tolerance::Exact) if may_be_rounding(problem, budget) => {
            report.message = "rounding in the data's last digits may be the cause; see --tolerance".into();
        }
        _ => {}
    }
    Ok(report)
}

fn lacks_an_exact_point(outcome: &Outcome) -> bool {
    matches!(outcome.cause, Some(Cause::NoExactPoint | Cause::Precision))
}

fn solve_leniently(
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
    start: Option<&Point>,
) -> Result<Report, NotConvex> {
    if let Some(report) = short::solve_within(problem, settings, budget) {
        return Ok(report);
    }
    let (allowed, is_auto) = (settings.tolerance.widest().0, settings.tolerance == Tolerance::Auto);
    let lenient = Lenient { problem, options: &settings.for_searches(start), allowed, is_auto, budget };
    let Tolerated { answer: Answer { outcome, proof }, note } = lenient.solve()?;
    let parts = [stop_reason(&outcome, None, budget), &note];
    let message = Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("; ");
    Ok(Report { outcome, method: Method::Search, proof, message: message.into() })
}

fn solve_exactly(
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
    observer: Option<&dyn Observer>,
    start: Option<&Point>,
) -> Result<Report, NotConvex> {
    let tableau = |rule, pivot_limit, budget: &Budget| {
        witzgall::solve(problem, &witzgall::Options { pivot_limit, rule, observer }, budget)
    };
    if settings.admit_floats()
        && let Some(outcome) = latus_closest::solve(problem, settings.best, budget)
    {
        let message = stop_reason(&outcome, None, budget);
        return Ok(Report { outcome, method: Method::Search, proof: None, message: message.into() });
    }
    let mut pivots = 0;
    if settings.method == Method::Witzgall {
        let share = if settings.certify { leaving_time_to_prove(budget) } else { *budget };
        let outcome = tableau(SourceRule::FirstNegative, settings.pivot_limit, &share)?;
        let message = stop_reason(&outcome, settings.pivot_limit, &share);
        return Ok(from_tableau(problem, outcome, message, settings, budget));
    } else if settings.method == Method::Auto
        && let Some(allowance) = pivot_allowance(problem, settings)
        // A row that the tableau refuses goes on to the search, which can mend it if its variables are 0/1.
        && let Ok(outcome) = tableau(SourceRule::Steepest, Some(allowance), budget)
    {
        if outcome.status != Status::Limit {
            return Ok(from_tableau(problem, outcome, "", settings, budget));
        }
        pivots = outcome.pivots;
    }
    let Answer { mut outcome, proof } = short::or_search(problem, &settings.for_searches(start), budget)?;
    outcome.pivots += pivots;
    Ok(Report { message: stop_reason(&outcome, None, budget).into(), outcome, method: Method::Search, proof })
}

/// Keeps back a tenth of the time, so that the bound of a tableau that runs out of it can still be proved.
fn leaving_time_to_prove<'a>(budget: &Budget<'a>) -> Budget<'a> {
    let earlier = |deadline: Instant| deadline - deadline.saturating_duration_since(Instant::now()) / 10;
    Budget { deadline: budget.deadline.map(earlier), ..*budget }
}

/// The tableau keeps no proof, so the search supplies one. A claim that it cannot prove in time is withdrawn.
fn from_tableau(
    problem: &Problem,
    outcome: Outcome,
    message: &'static str,
    settings: &Settings,
    budget: &Budget,
) -> Report {
    let mut report = Report { outcome, method: Method::Witzgall, proof: None, message: message.into() };
    if settings.certify && (report.outcome.status != Status::Limit || report.outcome.bound.is_some()) {
        report.proof = latus_search::prove(problem, &report.outcome, budget);
        if report.proof.is_none() {
            (report.outcome.status, report.outcome.bound) = (Status::Limit, None);
            report.message = "stopped before a certificate was found".into();
        }
    }
    report
}

/// Names the limit that a method has just met, if it met one.
fn stop_reason(outcome: &Outcome, pivot_limit: Option<u64>, budget: &Budget) -> &'static str {
    if outcome.status != Status::Limit {
        ""
    } else if pivot_limit.is_some_and(|limit| outcome.pivots >= limit) {
        "stopped at the pivot limit"
    } else if heap::is_overdrawn() {
        "stopped at the memory limit"
    } else if budget.check().is_err() {
        "stopped at the time limit"
    } else {
        match outcome.cause {
            Some(Cause::Memory) => "stopped at the memory limit",
            Some(Cause::Precision) => "stopped where floats cannot resolve the model",
            Some(Cause::NoExactPoint) => "found no exactly feasible point, which may be irrational; see --tolerance",
            Some(Cause::NoBound(_)) => "stopped where a variable needs a finite bound",
            None => "stopped at the memory limit, or at numbers too long for the method",
        }
    }
}
