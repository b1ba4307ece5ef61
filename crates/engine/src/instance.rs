//! One instance from problem to checked answer.

use latus_core::witzgall::Observer;
use latus_core::{Budget, Outcome, Point, Problem, Rational, Sense, Status};
use latus_formats::Instance;

use crate::claim::{self, Verified};
use crate::cores::{Turn, contain_panic};
use crate::report::{Failure, Feature, Report};
use crate::settings::Method;
use crate::solve::check::{Gaps, check};
use crate::solver::Solver;
use crate::start;
use crate::watch::Monitor;

/// Under `verify`, one part in this many of the time is kept back, so that a bound at the limit can be checked too.
const CHECKING_PARTS: u32 = 10;

/// What comes with one problem, beside the solver's settings.
#[derive(Clone, Copy, Default)]
pub struct Request<'a> {
    /// For the log and the callback.
    pub name: &'a str,
    pub instance: Option<&'a Instance<'a>>,
    /// A value to start from for each variable, where there is one.
    pub start: Option<&'a [Option<Rational>]>,
    /// Hears why a start is dropped.
    pub warn: Option<&'a dyn Fn(&str)>,
    /// Sees each tableau.
    pub observer: Option<&'a dyn Observer>,
}

/// Solves on the calling thread, which may borrow all of the solver's other cores.
pub fn solve_alone(solver: &Solver, problem: &Problem) -> Result<Report, Failure> {
    solver.alone(|turn| solve(solver, problem, turn))
}

/// Solves one instance of a batch.
pub fn solve(solver: &Solver, problem: &Problem, turn: &Turn) -> Result<Report, Failure> {
    solve_with(solver, problem, turn, Request::default())
}

pub fn solve_with(solver: &Solver, problem: &Problem, turn: &Turn, request: Request) -> Result<Report, Failure> {
    let (settings, budget) = (&solver.settings, solver.budget(turn));
    if settings.method == Method::Witzgall
        && let Some(feature) = Feature::first_of(problem)
    {
        return Err(Failure::BeyondTableau(feature));
    }
    let mut share = budget;
    if settings.verify {
        share.deadline = budget.deadline.map(|deadline| deadline - (deadline - turn.started) / CHECKING_PARTS);
    }
    let attempt = || {
        if !settings.is_watched() {
            return checked(solver, problem, search(solver, problem, &share, &request)?, &budget);
        }
        let monitor = Monitor::new(problem, settings, request.name, request.instance, turn.started);
        let report = monitor.watch(&share, |share| search(solver, problem, share, &request))?;
        let mut report = checked(solver, problem, report, &budget)?;
        monitor.finish(&mut report);
        Ok(report)
    };
    contain_panic(attempt).unwrap_or_else(|message| Err(Failure::Internal(message)))
}

#[inline]
fn search(solver: &Solver, problem: &Problem, budget: &Budget, request: &Request) -> Result<Report, Failure> {
    let settings = &solver.settings;
    let start = request.start.and_then(|values| starting_point(problem, values, budget, request.warn));
    // Among several best points, a start could decide a tie.
    let to_beat = start.as_ref().filter(|_| settings.best == 1);
    let solved = crate::solve::solve(problem, settings, budget, request.observer, to_beat);
    let mut report = solved.map_err(Failure::NotConvex)?;
    if report.outcome.status == Status::Limit {
        start.into_iter().for_each(|start| keep_if_best(problem, &mut report.outcome, start));
        if settings.is_cancelled() {
            report.message = "interrupted".into();
        }
    }
    if settings.duals {
        crate::solve::duals::add(problem, &mut report.outcome, budget);
    }
    Ok(report)
}

fn starting_point(
    problem: &Problem,
    values: &[Option<Rational>],
    budget: &Budget,
    warn: Option<&dyn Fn(&str)>,
) -> Option<Point> {
    let point =
        start::complete(problem, values, budget).inspect_err(|why| warn.iter().for_each(|warn| warn(why))).ok()?;
    if let Some(watcher) = budget.watcher {
        watcher.report(&latus_core::Progress { point: Some(&point), ..Default::default() });
    }
    Some(point)
}

/// Not every method takes a start, and one that stops must not end with less than it was given.
fn keep_if_best(problem: &Problem, outcome: &mut Outcome, start: Point) {
    let is_better = |best: &Point| match problem.sense {
        Sense::Minimize => start.objective < best.objective,
        Sense::Maximize => start.objective > best.objective,
    };
    if outcome.points.len() <= 1 && outcome.points.iter().all(is_better) {
        (outcome.points, outcome.duals) = (vec![start], None);
    }
}

#[inline]
fn checked(solver: &Solver, problem: &Problem, mut report: Report, budget: &Budget) -> Result<Report, Failure> {
    let (settings, method) = (&solver.settings, report.method);
    let blame = |fault: &str| Failure::Internal(format!("{method} {fault}"));
    let gaps = Gaps { relative: settings.gap.as_ref(), absolute: settings.absolute_gap.as_ref() };
    check(problem, &report.outcome, gaps).map_err(blame)?;
    if settings.verify {
        confirm(problem, &mut report, budget).map_err(|fault| blame(&fault))?;
        report.proof.take_if(|_| !solver.keeps_proofs);
    }
    Ok(report)
}

/// Has the checker confirm the report's status and bound. What it cannot confirm within the limits is withdrawn.
fn confirm(problem: &Problem, report: &mut Report, budget: &Budget) -> Result<(), String> {
    if report.outcome.status == Status::Limit && report.outcome.bound.is_none() {
        return Ok(());
    }
    let proof = report.proof.as_deref().ok_or("returned no certificate")?;
    match claim::replay(problem, proof, budget) {
        Ok(verified) if is_proved(&report.outcome, &verified) => Ok(()),
        Ok(verified) => Err(format!("returned an answer other than its certificate's, which is {}", verified.claim())),
        Err(failure) if !failure.stopped => {
            Err(format!("returned a certificate that fails at line {}: {}", failure.line, failure.reason))
        }
        Err(_) => {
            (report.outcome.status, report.outcome.bound, report.proof) = (Status::Limit, None, None);
            report.message = "stopped at the time or memory limit, before the certificate was checked".into();
            Ok(())
        }
    }
}

/// The outcome's point has been checked already, and so has its distance from the bound.
fn is_proved(outcome: &Outcome, verified: &Verified) -> bool {
    verified.status == outcome.status && verified.bound == outcome.bound
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use latus_core::{Affine, Rational};

    use super::*;
    use crate::settings::Settings;

    #[test]
    fn a_panic_becomes_a_failure() {
        let mut malformed = Problem::new(2);
        malformed.upper.clear();
        assert!(matches!(solve_alone(&Solver::default(), &malformed), Err(Failure::Internal(_))));
    }

    #[test]
    fn the_checker_confirms_only_what_the_certificate_proves() {
        let at_least = |lower: i32| Problem {
            objective: Affine::new(&[Rational::ONE], &Rational::ZERO).into(),
            lower: vec![Some(lower.into())],
            ..Problem::new(1)
        };
        let solver = Solver::new(Settings::default().certify(true)).unwrap();
        let report = solve_alone(&solver, &at_least(2)).unwrap();
        let confirmed = |problem: &Problem, change: fn(&mut Report)| {
            let mut report = report.clone();
            change(&mut report);
            confirm(problem, &mut report, &Budget::UNLIMITED)
        };
        assert_eq!(confirmed(&at_least(2), |_| {}), Ok(()));
        assert!(confirmed(&at_least(1), |_| {}).unwrap_err().contains("fails at line"));
        assert!(confirmed(&at_least(2), |report| report.proof = None).unwrap_err().contains("no certificate"));
        assert!(confirmed(&at_least(2), |report| report.outcome.bound = Some(3.into())).is_err());
        assert!(confirmed(&at_least(2), |report| report.outcome.status = Status::Limit).is_err());

        let mut late = report.clone();
        confirm(&at_least(2), &mut late, &Budget { deadline: Some(Instant::now()), ..Budget::UNLIMITED }).unwrap();
        assert_eq!((late.outcome.status, late.outcome.bound, late.outcome.points.len()), (Status::Limit, None, 1));
    }
}
