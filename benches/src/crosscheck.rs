//! Compares every way of solving a small problem with enumeration, and verifies its certificate.

use std::time::Duration;

use latus_core::{Budget, Outcome, Point, Problem, Rational, Sense, Status};
use latus_engine::internal::{Report, solve_alone};
use latus_engine::{Method, Settings, Solver};
use latus_verify::Claim;

use crate::small::Small;

/// The error says what disagrees.
pub type Checked<T = ()> = Result<T, String>;

/// The K of the runs that ask for several points.
const SEVERAL: usize = 5;

/// These problems take about a millisecond, so one that meets this is a fault too.
const TIME_LIMIT: Duration = Duration::from_secs(10);

pub struct Solvers {
    pub auto: Solver,
    pub search: Solver,
    pub tableau: Solver,
    pub several: Solver,
}

impl Default for Solvers {
    fn default() -> Solvers {
        let one_thread = Settings::default().threads(1).time_limit(Some(TIME_LIMIT));
        let solver = |settings: Settings| Solver::new(settings).expect("these settings go together");
        Solvers {
            auto: solver(one_thread.clone()),
            search: solver(one_thread.clone().method(Method::Search).certify(true)),
            tableau: solver(one_thread.clone().method(Method::Witzgall).pivot_limit(Some(100))),
            several: solver(one_thread.best(SEVERAL)),
        }
    }
}

/// What one comparison came across, so that a run can show that it was not idle.
pub struct Seen {
    pub is_feasible: bool,
    pub tableau_finished: bool,
}

impl Solvers {
    pub fn compare(&self, small: &Small) -> Checked<Seen> {
        let (problem, all) = (&small.problem, small.enumerate());
        let named = |name: &str, checked: Checked| checked.map_err(|fault| format!("{name}: {fault}"));
        named("auto", agrees(&solve(&self.auto, problem)?.outcome, &all, 1))?;
        named("search", agrees(&self.certified(problem)?, &all, 1))?;
        named("several points", agrees(&solve(&self.several, problem)?.outcome, &all, SEVERAL))?;
        let mut tableau_finished = false;
        if small.is_convex {
            let outcome = solve(&self.tableau, problem)?.outcome;
            tableau_finished = outcome.status != Status::Limit;
            let checked = if tableau_finished { agrees(&outcome, &all, 1) } else { bounds(problem, &outcome, &all) };
            named("tableau", checked)?;
        }
        Ok(Seen { is_feasible: !all.is_empty(), tableau_finished })
    }

    /// The search's outcome, once the checker has accepted its certificate.
    pub fn certified(&self, problem: &Problem) -> Checked<Outcome> {
        let Report { outcome, proof, .. } = solve(&self.search, problem)?;
        let proof = proof.ok_or_else(|| format!("no certificate for {outcome:?}"))?;
        let expected = match (outcome.status, outcome.bound.clone()) {
            (Status::Optimal, Some(value)) => Claim::Optimal(value),
            (Status::Infeasible, _) => Claim::Infeasible,
            (Status::Unbounded, _) => Claim::Unbounded,
            _ => return Err(format!("the search stopped with {outcome:?}")),
        };
        match latus_verify::verify(problem, &proof, &Budget::UNLIMITED) {
            Ok(claim) if claim == expected => Ok(outcome),
            verdict => Err(format!("{verdict:?} for the certificate\n{}", String::from_utf8_lossy(&proof))),
        }
    }
}

pub fn solve(solver: &Solver, problem: &Problem) -> Checked<Report> {
    solve_alone(solver, problem).map_err(|failure| format!("{failure:?}"))
}

/// The engine has checked that the points are feasible, distinct and of these values.
fn agrees(outcome: &Outcome, all: &[Point], wanted: usize) -> Checked {
    let values = |points: &[Point]| points.iter().take(wanted).map(|p| p.objective.clone()).collect::<Vec<Rational>>();
    let status = if all.is_empty() { Status::Infeasible } else { Status::Optimal };
    if outcome.status == status && values(&outcome.points) == values(all) && outcome.points.len() <= wanted {
        return Ok(());
    }
    Err(format!("{outcome:?}, but enumeration gives {:?}", values(all)))
}

fn bounds(problem: &Problem, outcome: &Outcome, all: &[Point]) -> Checked {
    match (&outcome.bound, all.first()) {
        (Some(bound), Some(best)) if beats(problem, &best.objective, bound) => Err(format!("{best:?} beats {bound}")),
        _ => Ok(()),
    }
}

pub fn beats(problem: &Problem, value: &Rational, other: &Rational) -> bool {
    if problem.sense == Sense::Minimize { value < other } else { value > other }
}
