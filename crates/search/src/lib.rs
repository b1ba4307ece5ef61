//! The exact search of latus: presolve, relaxations, an enclosing ellipsoid, basis reduction, enumeration and branching.
//!
//! Floats propose, and only exact arithmetic or a proved error bound discards a point; docs/methods.md has the
//! arguments, and docs/architecture.md the folders. This crate has no stability promise of its own: programs depend on
//! `latus-engine`.

mod cuts;
mod driver;
mod lattice;
mod lenstra;
mod model;
mod numerics;
mod presolve;
mod propagate;
mod relaxation;
mod rigorous;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod tree;
mod work;

use latus_core::{Answer, Budget, Int, NotConvex, Outcome, Point, Problem, Progress, Rational, Sense, Status};
use latus_proof::certificate;
use latus_proof::lattice::Proof;

/// For the benchmark against the linear-algebra libraries.
#[doc(hidden)]
pub mod kernels {
    pub use crate::numerics::{Factor, Matrix};
    pub use crate::work::Meter;
}

use crate::driver::{Report, Solved};
use crate::model::box_bound::box_bound;
use crate::model::cutoff::{Found, Gap, Wanted};
use crate::model::load::{Refusal, load};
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
    /// The same for `|objective − bound| ≤ absolute_gap`.
    pub absolute_gap: Option<Rational>,
    /// Whether a search that stops reports the bound of the box alone where that is better than its own. The proof of
    /// that bound is of version 2, and all others are of version 1.
    pub box_bound: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options { best: 1, certify: false, work_limit: None, gap: None, absolute_gap: None, box_bound: false }
    }
}

/// An outcome, with what proves it. An unbounded one still has its feasible point.
struct Proved {
    outcome: Outcome,
    rays: Vec<Vec<Int>>,
    steps: Proof,
}

pub fn solve(problem: &Problem, options: &Options, budget: &Budget) -> Result<Answer, NotConvex> {
    let certify = options.certify && options.best <= 1;
    let Proved { mut outcome, rays, steps } = run(problem, options, certify, budget)?;
    let proof = if certify { certificate(&outcome, &rays, steps) } else { None };
    if outcome.status == Status::Unbounded {
        outcome.points.clear();
    }
    Ok(Answer { outcome, proof })
}

/// A proof of what another method found, if the search confirms it within the budget.
pub fn prove(problem: &Problem, outcome: &Outcome, budget: &Budget) -> Option<Vec<u8>> {
    let Proved { outcome: own, rays, steps } = run(problem, &Options::default(), true, budget).ok()?;
    if !matches!(outcome.status, Status::Limit | Status::WithinGap) {
        return certificate(&own, &rays, steps).filter(|_| own.status == outcome.status && own.bound == outcome.bound);
    }
    // The same steps prove any weaker bound.
    let follows = match (&own.bound, &outcome.bound) {
        (Some(own), Some(bound)) if problem.sense == Sense::Minimize => bound <= own,
        (Some(own), Some(bound)) => bound >= own,
        _ => own.status == Status::Infeasible,
    };
    certificate(&Outcome { nodes: own.nodes, ..outcome.clone() }, &[], steps).filter(|_| follows)
}

fn run(problem: &Problem, options: &Options, certify: bool, budget: &Budget) -> Result<Proved, NotConvex> {
    let (system, scale) = match load(problem, certify, budget) {
        Ok(loaded) => loaded,
        Err(Refusal::NotConvex(error)) => return Err(error),
        Err(Refusal::Stopped) => {
            return Ok(Proved { outcome: Outcome::new(Status::Limit), rays: Vec::new(), steps: Proof::default() });
        }
    };
    let mut meter = Meter::limited(budget, options.work_limit.unwrap_or(u64::MAX));
    let has_gap = (options.gap.is_some() || options.absolute_gap.is_some()) && options.best <= 1;
    let gap = has_gap.then(|| {
        let [share, absolute] = [&options.gap, &options.absolute_gap].map(|gap| gap.clone().unwrap_or_default());
        Gap::new(&share, &absolute, &scale.denominator).into()
    });
    let wanted = Wanted { points: options.best.max(1), gap };
    let after_statement = system.proof.sequel().in_version_2();
    let value = |value: Int| Rational::new(value, scale.denominator.clone());
    let point = |found: Found| Point::of_integers(found.point, value(found.value));
    let pass_on = |Report { point: found, bound, nodes }| {
        let (point, bound) = (found.map(point), bound.map(|bound| value(bound).to_f64()));
        budget
            .watcher
            .inspect(|watcher| watcher.report(&Progress { nodes, iterations: 0, point: point.as_ref(), bound }));
    };
    let Solved { mut verdict, rays } =
        driver::solve_watched(system, &wanted, budget.watcher.and(Some(&pass_on)), &mut meter);
    if verdict.status == Status::Limit
        && options.box_bound
        && let Some((bound, proof)) = box_bound(problem, &scale, after_statement)
        && Some(&bound) > verdict.bound.as_ref()
    {
        (verdict.bound, verdict.proof) = (Some(bound), proof);
    }

    let points = verdict.points.into_iter().map(point);
    let (status, bound) = (verdict.status, verdict.bound.map(value));
    let outcome = Outcome { points: points.collect(), bound, nodes: meter.nodes, ..Outcome::new(status) };
    Ok(Proved { outcome, rays, steps: verdict.proof })
}
