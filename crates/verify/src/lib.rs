//! Checks a latus certificate against the problem as its author wrote it. docs/certificates.md specifies the format.
//!
//! From the solver's crates it takes only the problem's data types and the budget. All arithmetic is on integers.
//! This crate has no stability promise of its own: programs use `latus verify`.

#![forbid(unsafe_code)]
#![deny(clippy::float_arithmetic)]

mod enumerate;
mod knowledge;
mod matrix;
mod number;
mod polynomial;
mod statement;
mod steps;
mod words;

use latus_core::{Budget, Point, Problem, Rational};

use crate::knowledge::Knowledge;
use crate::statement::Statement;
use crate::steps::Checker;
use crate::words::Words;

/// What a proof has shown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Claim {
    Optimal(Rational),
    Infeasible,
    Unbounded,
    /// No feasible point has a better value.
    Bound(Rational),
}

/// A claim that holds, with the feasible point that the proof gives, if it gives one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Verified {
    pub claim: Claim,
    pub point: Option<Point>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// Counted from 1 within the proof.
    pub line: usize,
    pub reason: String,
    /// The time or memory limit ended the check, so the proof may yet be sound.
    pub stopped: bool,
}

/// The error says why a step does not follow.
type Checked<T = ()> = Result<T, String>;

fn require(condition: bool, reason: &str) -> Checked {
    if condition { Ok(()) } else { Err(reason.to_owned()) }
}

fn in_time(budget: &Budget) -> Checked {
    require(budget.check().is_ok(), "the time limit came before the check was complete")
}

/// Enumerations may take this many times the nodes that a proof declares, plus `FREE_NODES`.
const NODE_FACTOR: u64 = 1000;
const FREE_NODES: u64 = 1_000_000;

pub fn verify(problem: &Problem, proof: &[u8], budget: &Budget) -> Result<Claim, Failure> {
    check(problem, proof, budget).map(|verified| verified.claim)
}

/// Like [`verify`], and keeps the point.
pub fn check(problem: &Problem, proof: &[u8], budget: &Budget) -> Result<Verified, Failure> {
    let mut lines = Lines { rest: proof, number: 0, keyword: "" };
    replay(problem, &mut lines, budget).map_err(|reason| {
        let step = if lines.keyword.is_empty() { String::new() } else { format!("`{}`: ", lines.keyword) };
        Failure {
            line: lines.number,
            stopped: reason.contains("time limit") || reason.contains("memory limit"),
            reason: step + &reason,
        }
    })
}

fn replay(problem: &Problem, lines: &mut Lines, budget: &Budget) -> Checked<Verified> {
    require(problem.is_pure_integer(), "version 1 has integer variables only, and no logic")?;
    let mut given = None;
    let mut words = lines.expect("claim")?;
    let claim = match words.next()? {
        "optimal" => Claim::Optimal(words.rational()?),
        "bound" => Claim::Bound(words.rational()?),
        "infeasible" => Claim::Infeasible,
        "unbounded" => Claim::Unbounded,
        _ => return Err("expected optimal, infeasible, unbounded or bound".to_owned()),
    };
    words.end()?;
    let value = if let Claim::Optimal(value) | Claim::Bound(value) = &claim { Some(value) } else { None };
    let mut statement = Statement::new(problem, value, budget)?;

    if matches!(claim, Claim::Optimal(_) | Claim::Unbounded) {
        let point = lines.expect("point")?.whole_vector(problem.variables())?;
        statement.check_point(&point, value.is_some())?;
        let values: Vec<_> =
            point.iter().map(|x| x.to_string().parse().expect("an integer prints as digits")).collect();
        given = Some(Point::of_integers(values.clone(), problem.objective.value(&values)));
    }
    if claim == Claim::Unbounded {
        while !statement.follow_ray(&lines.expect("ray")?.whole_vector(problem.variables())?)? {
            in_time(budget)?;
        }
    } else {
        let mut words = lines.expect("nodes")?;
        let nodes = (words.index(usize::MAX)? as u64).saturating_mul(NODE_FACTOR).saturating_add(FREE_NODES);
        words.end()?;
        let mut checker = Checker::new(Knowledge::new(statement, value.is_some(), budget), nodes);
        while !checker.is_complete {
            let words = lines.next()?.ok_or("the proof ends while a region is still open")?;
            checker.step(lines.keyword, words)?;
            in_time(budget)?;
        }
    }
    require(lines.next()?.is_none(), "the proof was complete before this line")?;
    Ok(Verified { claim, point: given })
}

struct Lines<'a> {
    rest: &'a [u8],
    number: usize,
    keyword: &'a str,
}

impl<'a> Lines<'a> {
    fn next(&mut self) -> Checked<Option<Words<'a>>> {
        (self.number, self.keyword) = (self.number + 1, "");
        if self.rest.is_empty() {
            return Ok(None);
        }
        let length = self.rest.iter().position(|&byte| byte == b'\n').map_or(self.rest.len(), |end| end + 1);
        let line = self.rest.split_off(..length).unwrap_or_default().trim_ascii_end();
        let text = str::from_utf8(line).ok().filter(|text| text.bytes().all(|byte| (b' '..=b'~').contains(&byte)));
        let mut words = Words::new(text.ok_or("the line is not printable ASCII")?);
        let keyword = words.next()?;
        self.keyword = &keyword[..keyword.len().min(20)];
        Ok(Some(words))
    }

    fn expect(&mut self, keyword: &str) -> Checked<Words<'a>> {
        self.next()?.filter(|_| self.keyword == keyword).ok_or_else(|| format!("expected a `{keyword}` line"))
    }
}
