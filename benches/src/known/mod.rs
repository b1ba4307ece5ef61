//! Instances whose answers are known by construction or enumeration, and the comparison of latus with them.

mod curved;
mod far;
mod global;
mod hard;
mod large;
mod mixed;
mod oracle;
mod structured;
mod switched;

use std::fmt;
use std::time::{Duration, Instant};

use latus_core::{Budget, Outcome, Point, Problem, Rational, Status};
use latus_engine::internal::Report;
use latus_engine::{Method, Settings, Solver};
use latus_verify::Claim;

use crate::crosscheck::{beats, solve};
use crate::draw::{Draw, power_of_ten};
use crate::small::Small;

/// The time in which an instance should be solved and its certificate written.
pub const TIME_LIMIT: Duration = Duration::from_secs(2);

/// The K of the run that asks for several points.
const SEVERAL: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Infeasible,
    Unbounded,
    Exactly(Rational),
    /// An optimum that may be irrational, to within 10⁻⁴⁰.
    About(Rational),
    /// There is an optimum, which only a certificate can confirm.
    Feasible,
}

impl From<Option<Rational>> for Answer {
    fn from(optimum: Option<Rational>) -> Answer {
        optimum.map_or(Answer::Infeasible, Answer::Exactly)
    }
}

pub struct Known {
    pub problem: Problem,
    pub answer: Answer,
    /// The best value at each feasible choice of the integers, best first, where they are all known.
    pub ranking: Option<Vec<Rational>>,
}

impl Known {
    /// `None` stands for an infeasible problem.
    fn new(problem: Problem, optimum: Option<Rational>) -> Known {
        Known { problem, answer: optimum.into(), ranking: None }
    }

    fn ranked(small: Small) -> Known {
        let ranking: Vec<Rational> = small.enumerate().into_iter().map(|point| point.objective).collect();
        Known { problem: small.problem, answer: ranking.first().cloned().into(), ranking: Some(ranking) }
    }
}

/// A generator of instances with one difficulty.
#[derive(Clone, Copy)]
pub struct Kind {
    pub name: &'static str,
    make: fn(&mut Draw) -> Known,
}

/// The kinds, in named groups.
pub const GROUPS: [(&str, &[Kind]); 7] = [
    ("hard", &hard::KINDS),
    ("mixed", &mixed::MIXED),
    ("structured", &mixed::STRUCTURED),
    ("global", &global::GLOBAL),
    ("switched", &switched::KINDS),
    ("far", &far::KINDS),
    ("large", &large::KINDS),
];

impl Kind {
    /// Whether its instances also go through branch and cut alone.
    pub fn is_structured(&self) -> bool {
        mixed::STRUCTURED.iter().chain(&switched::KINDS[..switched::SMALL]).any(|kind| kind.name == self.name)
    }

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
    several: Solver,
    time_limit: Duration,
}

impl Judge {
    pub fn new(time_limit: Duration) -> Judge {
        let settings = Settings::default().threads(1).time_limit(Some(time_limit));
        let solver = |settings: Settings| Solver::new(settings).expect("these settings go together");
        Judge {
            certifying: solver(settings.clone().certify(true)),
            several: solver(settings.clone().best(SEVERAL)),
            plain: solver(settings),
            time_limit,
        }
    }

    /// The same for branch and cut alone, which small problems over integers would not reach. It runs as it is
    /// tuned, and then with every technique forced on.
    pub fn check_tree(&self, known: &Known) -> Result<(), Fault> {
        self.check_techniques(known, "")?;
        self.check_techniques(known, "eager")
    }

    /// `techniques` is a list such as `eager,no-covers`.
    pub fn check_techniques(&self, known: &Known, techniques: &str) -> Result<(), Fault> {
        let (message, techniques) =
            (format!("in the tree alone {techniques}"), techniques.parse().map_err(Fault::Wrong)?);
        let budget = Budget { deadline: Some(Instant::now() + self.time_limit), ..Budget::UNLIMITED };
        let options =
            latus_engine::internal::searches::Options { best: 1, certify: true, techniques, ..Default::default() };
        let solved = latus_engine::internal::searches::solve_by_tree(&known.problem, &options, &budget);
        let latus_core::Answer { outcome, proof } = solved.map_err(|refusal| Fault::Wrong(refusal.to_string()))?;
        let report = truthful(Report { outcome, method: Method::Search, proof, message: message.into() }, known)?;
        verify(&known.problem, &report)?;
        finished(&report)
    }

    /// Solves with a certificate, which it verifies, then without one, and then for several points.
    pub fn check(&self, known: &Known) -> Result<(), Fault> {
        let report = answer(&self.certifying, known)?;
        // The bound of a search that stopped has to verify too.
        verify(&known.problem, &report)?;
        finished(&report)?;
        let plain = answer(&self.plain, known)?;
        finished(&plain)?;
        if known.answer == Answer::Feasible && plain.outcome.bound != report.outcome.bound {
            return Err(Fault::Wrong(format!("{:?} without a certificate", plain.outcome.bound)));
        }
        let Some(ranking) = &known.ranking else { return Ok(()) };
        let report = answer(&self.several, known)?;
        finished(&report).map_err(|fault| Fault::Stopped(format!("with several points, {fault}")))?;
        let (found, wanted) = (&report.outcome.points, &ranking[..ranking.len().min(SEVERAL)]);
        let is_close = |(point, value): (&Point, &Rational)| match known.answer {
            Answer::About(_) => is_within_gap(&point.objective, value, 2),
            _ => point.objective == *value,
        };
        let agrees = found.len() == wanted.len() && found.iter().zip(wanted).all(is_close);
        if agrees { Ok(()) } else { Err(Fault::Wrong(format!("the best points are {found:?}, for {wanted:?}"))) }
    }
}

fn finished(report: &Report) -> Result<(), Fault> {
    if report.outcome.status == Status::Limit { Err(Fault::Stopped(report.message.to_string())) } else { Ok(()) }
}

/// Within this many times the default gap of 10⁻⁹.
fn is_within_gap(objective: &Rational, other: &Rational, times: i32) -> bool {
    let size = |value: &Rational| value.clone().max(-value);
    size(&(objective - other)) <= Rational::from(times) * power_of_ten(-9) * size(objective).max(power_of_ten(-3))
}

/// The engine checks the points.
fn answer(solver: &Solver, known: &Known) -> Result<Report, Fault> {
    truthful(solve(solver, &known.problem).map_err(Fault::Wrong)?, known)
}

/// The report, if it claims nothing false.
fn truthful(report: Report, Known { problem, answer, .. }: &Known) -> Result<Report, Fault> {
    let Outcome { status, bound, points, .. } = &report.outcome;
    let is_bound_of = |optimum: &Rational| bound.as_ref().is_none_or(|bound| !beats(problem, optimum, bound));
    let is_true = match (status, answer) {
        (Status::Optimal, Answer::Exactly(optimum)) => bound.as_ref() == Some(optimum),
        (Status::Limit, Answer::Exactly(optimum)) => is_bound_of(optimum),
        (Status::Optimal | Status::WithinGap | Status::Limit, Answer::About(optimum)) => {
            let closes = |(point, bound): (&Point, &Rational)| is_within_gap(&point.objective, bound, 1);
            [1, -1].into_iter().any(|side| is_bound_of(&(optimum + Rational::from(side) * power_of_ten(-40))))
                && (*status == Status::Limit || points.first().zip(bound.as_ref()).is_some_and(closes))
        }
        (Status::Optimal | Status::WithinGap | Status::Limit, Answer::Feasible) => true,
        (Status::Infeasible | Status::Limit, Answer::Infeasible) => points.is_empty(),
        (Status::Unbounded | Status::Limit, Answer::Unbounded) => bound.is_none(),
        _ => false,
    };
    if is_true { Ok(report) } else { Err(Fault::Wrong(format!("{status:?} at {bound:?}, for {answer:?}"))) }
}

fn verify(problem: &Problem, Report { outcome, proof, .. }: &Report) -> Result<(), Fault> {
    let expected = match (outcome.status, outcome.bound.clone()) {
        (Status::Optimal, Some(value)) => Claim::Optimal(value),
        (Status::WithinGap, Some(bound)) => Claim::WithinGap { value: outcome.points[0].objective.clone(), bound },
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
