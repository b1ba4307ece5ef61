//! The exact search of latus: presolve, relaxations, an enclosing ellipsoid, basis reduction, enumeration and branching.
//!
//! Floats propose, and only exact arithmetic or a proved error bound discards a point; docs/methods.md has the
//! arguments. This crate has no stability promise of its own: programs depend on `latus-engine`.

mod cuts;
mod driver;
mod lattice;
mod model;
mod numerics;
mod presolve;
mod proof;
mod propagate;
mod relaxation;
mod rigorous;
mod tree;
mod work;

use latus_core::{Budget, Int, NotConvex, Outcome, Point, Problem, Rational, Status};

/// For the benchmark against the linear-algebra libraries.
#[doc(hidden)]
pub mod kernels {
    pub use crate::numerics::{Factor, Matrix};
    pub use crate::work::Meter;
}

use crate::driver::solver::Solved;
use crate::model::cutoff::{Gap, Wanted};
use crate::model::load::{Refusal, load};
use crate::proof::Proof;
use crate::work::Meter;

#[derive(Clone, Debug)]
pub struct Options {
    /// How many of the best points to find. With more than one there is no proof.
    pub best: usize,
    pub certify: bool,
    /// The search ends as `Limit` after this much counted work, at the same place in every run. A unit is about a
    /// nanosecond.
    pub work_limit: Option<u64>,
    /// The search may end as `Limit` once `|objective − bound| ≤ gap·max(|objective|, 0.001)`. It is ignored if several
    /// points are wanted.
    pub gap: Option<Rational>,
}

impl Default for Options {
    fn default() -> Options {
        Options { best: 1, certify: false, work_limit: None, gap: None }
    }
}

pub struct Answer {
    pub outcome: Outcome,
    /// If it was asked for, and the outcome claims anything.
    pub proof: Option<Vec<u8>>,
}

pub fn solve(problem: &Problem, options: &Options, budget: &Budget) -> Result<Answer, NotConvex> {
    let certify = options.certify && options.best <= 1;
    let (system, denominator) = match load(problem, certify, budget) {
        Ok(loaded) => loaded,
        Err(Refusal::NotConvex(error)) => return Err(error),
        Err(Refusal::Stopped) => return Ok(Answer { outcome: Outcome::new(Status::Limit), proof: None }),
    };
    let mut meter = Meter::limited(budget, options.work_limit.unwrap_or(u64::MAX));
    let gap = options.gap.as_ref().filter(|gap| gap.is_positive() && options.best <= 1);
    let wanted = Wanted { points: options.best.max(1), gap: gap.map(|gap| Gap::new(gap, &denominator).into()) };
    let Solved { verdict, rays } = driver::solver::solve(system, &wanted, &mut meter);

    let value = |value: Int| Rational::new(value, denominator.clone());
    let points = verdict.points.into_iter().map(|found| Point::of_integers(found.point, value(found.value)));
    let (status, bound) = (verdict.status, verdict.bound.map(value));
    let mut outcome = Outcome { status, points: points.collect(), bound, pivots: 0, nodes: meter.nodes };
    let proof = if certify { with_claim(&outcome, &rays, verdict.proof) } else { None };
    if status == Status::Unbounded {
        outcome.points.clear();
    }
    Ok(Answer { outcome, proof })
}

/// A proof of what another method found, if the search confirms it within the budget.
pub fn prove(problem: &Problem, outcome: &Outcome, budget: &Budget) -> Option<Vec<u8>> {
    let own = solve(problem, &Options { certify: true, ..Options::default() }, budget).ok()?;
    let proof = own.proof?;
    if outcome.status != Status::Limit {
        return (own.outcome.status == outcome.status && own.outcome.bound == outcome.bound).then_some(proof);
    }
    // The same steps prove any weaker bound.
    let is_weaker = |own: &Rational, bound: &Rational| match problem.sense {
        latus_core::Sense::Minimize => bound <= own,
        latus_core::Sense::Maximize => bound >= own,
    };
    let follows = match (&own.outcome.bound, &outcome.bound) {
        (Some(own), Some(bound)) => is_weaker(own, bound),
        _ => own.outcome.status == Status::Infeasible,
    };
    let is_header = |line: &&[u8]| [&b"claim"[..], b"point", b"nodes"].iter().any(|keyword| line.starts_with(keyword));
    let steps = proof.split_inclusive(|&byte| byte == b'\n').skip_while(is_header).flatten().copied().collect();
    with_claim(&Outcome { nodes: own.outcome.nodes, ..outcome.clone() }, &[], steps).filter(|_| follows)
}

/// Puts the lines that state the claim before the steps that prove it.
fn with_claim(outcome: &Outcome, rays: &[Vec<Int>], mut steps: Vec<u8>) -> Option<Vec<u8>> {
    let mut header = Proof::new(true);
    let write_vector = |keyword: &str, header: &mut Proof, entries: &[Int]| {
        header.step(keyword, |line| entries.iter().for_each(|entry| line.int(entry)));
    };
    match outcome.status {
        Status::Optimal => header.step("claim optimal", |line| line.word(&outcome.points[0].objective)),
        Status::Infeasible => header.step("claim infeasible", |_| {}),
        Status::Unbounded => header.step("claim unbounded", |_| {}),
        Status::Limit | Status::WithinGap => {
            let bound = outcome.bound.as_ref()?;
            header.step("claim bound", |line| line.word(bound));
        }
    }
    if matches!(outcome.status, Status::Optimal | Status::Unbounded) {
        write_vector("point", &mut header, &outcome.points[0].values);
    }
    if outcome.status == Status::Unbounded {
        rays.iter().for_each(|ray| write_vector("ray", &mut header, ray));
        return Some(header.text);
    }
    header.step("nodes", |line| line.word(outcome.nodes));
    steps.splice(..0, header.text);
    Some(steps)
}
