//! Checks a latus certificate against the problem as its author wrote it. docs/certificates.md specifies the format.
//!
//! From the solver's crates it takes only the problem's data types and the budget. All arithmetic is on integers.
//! This crate has no stability promise of its own: programs use `latus verify`.

#![forbid(unsafe_code)]
#![deny(clippy::float_arithmetic)]

mod definite;
mod domain;
mod fact;
mod matrix;
mod meter;
mod number;
mod quadratic;
mod ratio;
mod statement;
mod tolerance;
mod v1;
mod v2;
mod words;

use latus_core::{Budget, Int, Point, Problem, Rational};

use crate::meter::{Checked, Meter, require};
use crate::quadratic::Quadratic;
use crate::ratio::{Ratio, int};
use crate::statement::{Escape, Statement};
use crate::tolerance::Tolerance;
use crate::words::{Lines, number};

/// What a proof has shown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Claim {
    Optimal(Rational),
    /// A feasible point has the value, and none beats the bound.
    WithinGap {
        value: Rational,
        bound: Rational,
    },
    /// A point within the tolerance has the value, and none of the loosened rows beats the bound.
    WithinTolerance {
        value: Rational,
        bound: Rational,
    },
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
    /// If the proof states one. Only the point of `WithinTolerance` or `Bound` may then miss a row.
    pub tolerance: Option<latus_core::tolerance::Tolerance>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// Counted from 1 within the proof.
    pub line: usize,
    pub reason: String,
    /// The time or memory limit ended the check, so the proof may yet be sound.
    pub stopped: bool,
}

/// Enumerations may take this many times the nodes that a proof declares, plus `FREE_NODES`.
const NODE_FACTOR: u64 = 1000;
const FREE_NODES: u64 = 1_000_000;

/// Whether the proof follows version 1, and so speaks of an instance that has only integer variables.
pub fn is_version_1(proof: &[u8]) -> bool {
    !proof.trim_ascii_start().starts_with(b"version")
}

pub fn verify(problem: &Problem, proof: &[u8], budget: &Budget) -> Result<Claim, Failure> {
    check(problem, proof, budget).map(|verified| verified.claim)
}

/// Like [`verify`], and keeps the point.
pub fn check(problem: &Problem, proof: &[u8], budget: &Budget) -> Result<Verified, Failure> {
    let meter = &Meter::new(budget);
    let mut lines = Lines::new(proof, meter);
    replay(problem, is_version_1(proof), &mut lines, meter).map_err(|reason| {
        let step = if lines.keyword.is_empty() { String::new() } else { format!("`{}`: ", lines.keyword) };
        Failure { line: lines.number, reason: step + &reason, stopped: meter.has_stopped.get() }
    })
}

fn replay<'a>(problem: &'a Problem, is_first: bool, lines: &mut Lines<'a>, meter: &'a Meter<'a>) -> Checked<Verified> {
    let version = if is_first { 1 } else { read_version(lines)? };
    let is_stated = version >= 3 && lines.continue_with("tolerance");
    let tolerance = is_stated.then(|| Tolerance::read(lines.expect("tolerance")?, meter)).transpose()?;
    let (claim, value, bound) = read_claim(lines, meter)?;
    let mut verified = Verified { claim, point: None, tolerance: None };
    if let Some(tolerance) = &tolerance {
        let is_wide_enough = verified.claim != Claim::Infeasible || tolerance.loosens_by_a_part(2, meter)?;
        require(is_wide_enough, "`infeasible` needs a loosening of T/2 or more")?;
        let [allowed, loosening] = [&tolerance.allowed, &tolerance.loosening].map(|value| value.to_rational(meter));
        verified.tolerance = Some(latus_core::tolerance::Tolerance { allowed: allowed?, loosening: loosening? });
    }
    let may_miss = matches!(verified.claim, Claim::WithinTolerance { .. } | Claim::Bound(_) | Claim::Infeasible);
    require(tolerance.is_some() || !matches!(verified.claim, Claim::WithinTolerance { .. }), "no tolerance is stated")?;
    let mut statement = Statement::new(problem, tolerance.as_ref().filter(|_| may_miss), meter)?;

    if value.is_some() || verified.claim == Claim::Unbounded || bound.is_some() && lines.continue_with("point") {
        let x = read_vector("point", problem, lines, meter)?;
        let own = statement.value_at(&x)?;
        let is_as_claimed = value.map_or(Ok(true), |value| own.compare(&value, meter).map(|order| order.is_eq()))?;
        require(is_as_claimed, "the point does not have the claimed value")?;
        verified.point = Some(to_point(&x, &own, problem.variables(), meter)?);
        if verified.claim == Claim::Unbounded {
            let mut escape = Escape::new(statement, x);
            loop {
                meter.scope(|| escape.follow(&read_vector("ray", problem, lines, meter)?, lines.are_over()))?;
                if lines.are_over() {
                    return Ok(verified);
                }
            }
        }
    }
    let mut words = lines.expect("nodes")?;
    let nodes = (words.index(usize::MAX)? as u64).saturating_mul(NODE_FACTOR).saturating_add(FREE_NODES);
    words.end()?;
    if tolerance.is_some() && !may_miss {
        statement = Statement::new(problem, tolerance.as_ref(), meter)?;
    }
    // The steps also show that an exactly feasible point does not beat the bound.
    let mut checker = v2::Checker::new(statement, bound, nodes, meter)?;
    checker.version = version;
    if is_first {
        checker.restate_all()?;
    }
    while !checker.is_complete {
        meter.scope(|| {
            let words = lines.next()?.ok_or("the proof ends while a region is still open")?;
            checker.step(lines.keyword, words)
        })?;
    }
    require(lines.next()?.is_none(), "the proof was complete before this line").map(|()| verified)
}

fn read_version(lines: &mut Lines) -> Checked<u8> {
    let words = lines.expect("version")?.list(Ok)?;
    (2..=4_u8)
        .find(|version| words == [version.to_string()])
        .ok_or_else(|| "this latus reads versions 1 to 4".to_owned())
}

/// The claim, the value that its point has to have, and the value that no point may beat.
fn read_claim(lines: &mut Lines, meter: &Meter) -> Checked<(Claim, Option<Ratio>, Option<Ratio>)> {
    let mut words = lines.expect("claim")?;
    let (name, values) = (words.next()?, words.list(|word| number(word, meter))?);
    words.end()?;
    let claim = match (name, &values[..]) {
        ("optimal", [value]) => Claim::Optimal(value.to_rational(meter)?),
        ("within-gap", [value, bound]) => {
            Claim::WithinGap { value: value.to_rational(meter)?, bound: bound.to_rational(meter)? }
        }
        ("within-tolerance", [value, bound]) => {
            Claim::WithinTolerance { value: value.to_rational(meter)?, bound: bound.to_rational(meter)? }
        }
        ("bound", [bound]) => Claim::Bound(bound.to_rational(meter)?),
        ("infeasible", []) => Claim::Infeasible,
        ("unbounded", []) => Claim::Unbounded,
        _ => return Err(
            "expected `optimal V`, `within-gap V B`, `within-tolerance V B`, `bound B`, `infeasible` or `unbounded`"
                .to_owned(),
        ),
    };
    Ok((claim, values.first().filter(|_| name != "bound").cloned(), values.last().cloned()))
}

fn read_vector(keyword: &str, problem: &Problem, lines: &mut Lines, meter: &Meter) -> Checked<Quadratic> {
    let mut words = lines.expect(keyword)?;
    let entries = words.vector(problem.variables(), |word| number(word, meter))?;
    words.end()?;
    Quadratic::linear(entries.into_iter().enumerate().collect(), Ratio::ZERO, meter)
}

/// Over the least denominator, which is 1 for a point of integers.
fn to_point(x: &Quadratic, objective: &Ratio, n: usize, meter: &Meter) -> Checked<Point> {
    let common = meter.content([&x.denominator].into_iter().chain(x.terms.iter().map(|term| &term.1)))?;
    let reduced = |value| int(&meter.floor_div(value, &common)?, meter);
    let values = (0..n).map(|j| x.entry(j).map_or(Ok(Int::ZERO), reduced)).collect::<Checked<_>>()?;
    Ok(Point { values, denominator: reduced(&x.denominator)?, objective: objective.to_rational(meter)? })
}
