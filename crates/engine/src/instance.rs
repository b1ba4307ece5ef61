//! One instance from problem to checked answer. Every result of latus passes through here.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use latus_core::witzgall::Observer;
use latus_core::{Budget, NotConvex, Outcome, Problem, Rational, Sense, Status};

use crate::pipeline::Turn;
use crate::{Method, Solver, method};

/// An answer whose points have been checked against the original data.
#[derive(Clone, Debug)]
pub struct Report {
    pub outcome: Outcome,
    /// The method that finished; never `Auto`.
    pub method: Method,
    pub proof: Option<Vec<u8>>,
    /// What stopped an instance that ended as `Limit`; otherwise empty.
    pub message: &'static str,
}

#[derive(Clone, Debug)]
pub enum Failure {
    NotConvex(NotConvex),
    /// A panic, or an answer that failed the check.
    Internal(String),
}

/// Solves on the calling thread, which may borrow all of the solver's other cores.
pub fn solve_alone(solver: &Solver, problem: &Problem) -> Result<Report, Failure> {
    solver.alone(|turn| solve(solver, problem, turn))
}

/// Solves one instance of a batch.
pub fn solve(solver: &Solver, problem: &Problem, turn: &Turn) -> Result<Report, Failure> {
    solve_observed(solver, problem, turn, None)
}

/// Like [`solve`], and shows each tableau to `observer`.
pub(crate) fn solve_observed(
    solver: &Solver,
    problem: &Problem,
    turn: &Turn,
    observer: Option<&dyn Observer>,
) -> Result<Report, Failure> {
    let budget = budget(solver, turn);
    let attempt = || {
        let report = method::solve(problem, &solver.settings, &budget, observer).map_err(Failure::NotConvex)?;
        let checked = check(problem, &report.outcome);
        checked.map_err(|fault| Failure::Internal(format!("{} {fault}", report.method)))?;
        Ok(report)
    };
    contain_panic(attempt).unwrap_or_else(|message| Err(Failure::Internal(message)))
}

/// What the settings allow an instance that began with `turn`.
pub(crate) fn budget<'a>(solver: &'a Solver, turn: &Turn<'a>) -> Budget<'a> {
    Budget {
        deadline: solver.settings.time_limit.and_then(|limit| turn.started.checked_add(limit)),
        cancel: solver.settings.cancel.as_ref().map(|cancel| &*cancel.0),
        memory: solver.settings.memory_limit,
        workers: turn.workers,
    }
}

/// Turns a panic into its message, so that it costs one instance only.
pub fn contain_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().copied().unwrap_or("a panic").to_owned(),
    })
}

/// Checks all that can be checked without a proof.
fn check(problem: &Problem, outcome: &Outcome) -> Result<(), &'static str> {
    for point in &outcome.points {
        if !problem.is_feasible_over(&point.values, &point.denominator) {
            return Err("returned an infeasible point");
        }
        if problem.objective.value_over(&point.values, &point.denominator) != point.objective {
            return Err("returned a point with a wrong objective value");
        }
    }
    let no_worse = |a: &Rational, b: &Rational| if problem.sense == Sense::Minimize { a <= b } else { a >= b };
    if let points @ [_, _, ..] = &outcome.points[..] {
        let distinct: HashSet<_> = points.iter().map(|point| &point.values).collect();
        if distinct.len() < points.len() || !points.is_sorted_by(|a, b| no_worse(&a.objective, &b.objective)) {
            return Err("returned points that repeat or are out of order");
        }
    }
    let best = outcome.points.first().map(|point| &point.objective);
    let consistent = match (outcome.status, best, outcome.bound.as_ref()) {
        (Status::Optimal, Some(best), Some(bound)) => best == bound,
        (Status::Infeasible | Status::Unbounded, None, None) => true,
        (Status::Limit | Status::WithinGap, Some(best), Some(bound)) => no_worse(bound, best),
        (status, ..) => status == Status::Limit,
    };
    if consistent { Ok(()) } else { Err("returned a status, a point and a bound that contradict each other") }
}

#[cfg(test)]
mod tests {
    use latus_core::{Affine, Point};

    use super::*;

    #[test]
    fn the_check_catches_each_kind_of_wrong_answer() {
        let mut minimise_x = Problem::new(1);
        minimise_x.objective = Affine::new(&[Rational::ONE], &Rational::ZERO).into();
        let passes = |status, x: i32, objective: i32, bound: i32| {
            let points = vec![Point::of_integers(vec![x.into()], objective.into())];
            check(&minimise_x, &Outcome { points, bound: Some(bound.into()), ..Outcome::new(status) }).is_ok()
        };
        assert!(passes(Status::Optimal, 0, 0, 0) && passes(Status::Limit, 2, 2, 0));
        assert!(!passes(Status::Optimal, -1, -1, -1), "an infeasible point");
        assert!(!passes(Status::Optimal, 1, 0, 0), "a wrong value");
        assert!(!passes(Status::Optimal, 1, 1, 0), "a gap");
        assert!(!passes(Status::Limit, 1, 1, 2), "a bound that cuts off the point");
        assert!(!passes(Status::Infeasible, 0, 0, 0));
        assert!(check(&minimise_x, &Outcome::new(Status::Optimal)).is_err());

        let ranks = |xs: [i32; 2]| {
            let points = xs.map(|x| Point::of_integers(vec![x.into()], x.into())).into();
            check(&minimise_x, &Outcome { points, ..Outcome::new(Status::Limit) }).is_ok()
        };
        assert!(ranks([0, 1]) && !ranks([1, 0]) && !ranks([1, 1]));
    }

    #[test]
    fn a_panic_becomes_a_failure() {
        let mut malformed = Problem::new(2);
        malformed.upper.clear();
        assert!(matches!(solve_alone(&Solver::default(), &malformed), Err(Failure::Internal(_))));
    }
}
