//! Instances whose answers are known by construction or enumeration, and the comparison of latus with them.

mod hard;

use std::fmt;
use std::time::Duration;

use latus_core::{Budget, Outcome, Problem, Rational, Status};
use latus_engine::internal::Report;
use latus_engine::{Settings, Solver};
use latus_verify::Claim;

use crate::crosscheck::{beats, solve};
use crate::draw::Draw;

/// The time in which an instance should be solved and its certificate written.
pub const TIME_LIMIT: Duration = Duration::from_secs(2);

pub struct Known {
    pub problem: Problem,
    /// `None` if the problem is infeasible.
    pub optimum: Option<Rational>,
}

/// A generator of instances with one difficulty.
#[derive(Clone, Copy)]
pub struct Kind {
    pub name: &'static str,
    make: fn(&mut Draw) -> Known,
}

/// The kinds, in named groups.
pub const GROUPS: [(&str, &[Kind]); 1] = [("hard", &hard::KINDS)];

impl Kind {
    /// The kinds of the group, or the one kind, that has this name.
    pub fn named(name: &str) -> Vec<Kind> {
        let all = GROUPS.iter().flat_map(|&(group, kinds)| kinds.iter().map(move |kind| (group, *kind)));
        all.filter(|(group, kind)| [*group, kind.name].contains(&name)).map(|(_, kind)| kind).collect()
    }

    pub fn instance(&self, seed: u64) -> Known {
        let keys: Vec<u64> = self.name.bytes().map(u64::from).chain([seed]).collect();
        (self.make)(&mut Draw::new(&keys))
    }
}

#[derive(Debug)]
pub enum Fault {
    /// A false answer, a refusal or a panic.
    Wrong(String),
    /// The answer is true, but its certificate is missing or does not hold.
    Unverified(String),
    Stopped(String),
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fault::Wrong(reason) => write!(f, "wrong: {reason}"),
            Fault::Unverified(reason) => write!(f, "unverified: {reason}"),
            Fault::Stopped(reason) => write!(f, "stopped: {reason}"),
        }
    }
}

pub struct Judge {
    certifying: Solver,
    plain: Solver,
}

impl Judge {
    pub fn new(time_limit: Duration) -> Judge {
        let settings = Settings::default().threads(1).time_limit(Some(time_limit));
        let solver = |settings: Settings| Solver::new(settings).expect("these settings go together");
        Judge { certifying: solver(settings.clone().certify(true)), plain: solver(settings) }
    }

    /// Solves with a certificate, which it verifies, and then without one.
    pub fn check(&self, known: &Known) -> Result<(), Fault> {
        let report = answer(&self.certifying, known)?;
        // The bound of a search that stopped has to verify too.
        verify(&known.problem, &report)?;
        finished(&report)?;
        finished(&answer(&self.plain, known)?)
    }
}

fn finished(report: &Report) -> Result<(), Fault> {
    if report.outcome.status == Status::Limit { Err(Fault::Stopped(report.message.to_owned())) } else { Ok(()) }
}

/// A report that claims nothing false. The engine has checked its points.
fn answer(solver: &Solver, Known { problem, optimum }: &Known) -> Result<Report, Fault> {
    let report = solve(solver, problem).map_err(Fault::Wrong)?;
    let Outcome { status, bound, points, .. } = &report.outcome;
    let is_true = match (status, optimum) {
        (Status::Optimal, Some(_)) => bound == optimum,
        (Status::Infeasible | Status::Limit, None) => points.is_empty(),
        (Status::Limit, Some(optimum)) => bound.as_ref().is_none_or(|bound| !beats(problem, optimum, bound)),
        _ => false,
    };
    if is_true { Ok(report) } else { Err(Fault::Wrong(format!("{status:?} at {bound:?}, for {optimum:?}"))) }
}

fn verify(problem: &Problem, Report { outcome, proof, .. }: &Report) -> Result<(), Fault> {
    let expected = match (outcome.status, outcome.bound.clone()) {
        (Status::Optimal, Some(value)) => Claim::Optimal(value),
        (Status::Infeasible, _) => Claim::Infeasible,
        (Status::Unbounded, _) => Claim::Unbounded,
        (_, Some(value)) => Claim::Bound(value),
        (_, None) => return Ok(()),
    };
    let proof = proof.as_ref().ok_or_else(|| Fault::Unverified("there is no certificate".to_owned()))?;
    match latus_verify::verify(problem, proof, &Budget::UNLIMITED) {
        Ok(claim) if claim == expected => Ok(()),
        verdict => Err(Fault::Unverified(format!("{verdict:?}"))),
    }
}
