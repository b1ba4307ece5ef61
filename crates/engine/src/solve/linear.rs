//! A linear model without choices goes straight to the solver of linear programs. One sum of its rows is the proof.

use latus_algebra::Fractions;
use latus_branch::{Counts, Driver, Solved, Wanted};
use latus_convex::exact::{self, Program};
use latus_convex::linear::{self, Near};
use latus_core::{Budget, Int, Rational, Status, Stopped};
use latus_presolve::model::{Found, Model};
use latus_proof::{Number, Steps, Term};

use super::ranges::Ranges;

pub fn suits(model: &Model) -> bool {
    !model.has_choices()
        && model.objective.function.is_linear()
        && model.constraints.iter().all(|row| row.function.is_linear())
}

/// What lets a solve stop within a gap: what is wanted, and the judge of a point under a tolerance.
pub type Lenience<'a> = (&'a Wanted, &'a dyn Driver);

pub fn solve(model: &Model, steps: Steps, budget: &Budget) -> Solved {
    solve_with_multipliers(model, steps, None, budget).0
}

/// With a point there is a multiplier for each constraint. The solve may stop within the gap of `lenient`.
pub fn solve_with_multipliers(
    model: &Model,
    mut steps: Steps,
    lenient: Option<Lenience>,
    budget: &Budget,
) -> (Solved, Option<Fractions>) {
    let mut counts = Counts::default();
    let conclusion = conclude(model, lenient, &mut counts.iterations, budget);
    let (status, multipliers, best) = match conclusion {
        Ok(Conclusion::Bounded { found, bound, multipliers }) => {
            let status = if found.value == bound { Status::Optimal } else { Status::WithinGap };
            (status, Some(multipliers), Some((found, bound)))
        }
        Ok(Conclusion::Infeasible(weights)) => {
            steps.empty(&terms(model, &weights));
            (Status::Infeasible, None, None)
        }
        Ok(Conclusion::Unbounded) => (Status::Unbounded, None, None),
        Err(Stopped) => (Status::Limit, None, None),
    };
    if let Some(Fractions { numerators, denominator }) = multipliers.as_ref().filter(|_| steps.are_wanted()) {
        let mut terms = terms(model, numerators);
        terms.push(Term::Fact(denominator.clone().into(), model.objective.fact));
        steps.empty(&terms);
    }
    let (point, bound) = best.unzip();
    (Solved { points: Vec::from_iter(point), bound, counts, ..Solved::bare(status, steps) }, multipliers)
}

/// Multipliers and weights are by constraint.
enum Conclusion {
    Bounded { found: Found, bound: Rational, multipliers: Fractions },
    Infeasible(Vec<Int>),
    Unbounded,
}

fn conclude(
    model: &Model,
    lenient: Option<Lenience>,
    iterations: &mut u64,
    budget: &Budget,
) -> Result<Conclusion, Stopped> {
    let (ranges, n, objective) = (Ranges::of(model, budget)?, model.variables.len(), &model.objective);
    if let Some(item) = ranges.first_empty() {
        let mut weights = vec![Int::ZERO; model.constraints.len()];
        let limits = item.checked_sub(n).into_iter().flat_map(|i| ranges.limits[i].into_iter().flatten());
        limits.for_each(|limit| weights[limit.constraint] = limit.weight(Int::ONE));
        return Ok(Conclusion::Infeasible(weights));
    }
    let (cost, [lower, upper]) = (objective.function.dense_linear(n), &ranges.ends);
    let program = Program { hessian: &[], cost: &cost, rows: &ranges.rows, lower, upper };
    let by_constraint = |multipliers| ranges.by_constraint(multipliers, model.constraints.len());
    let found = |point: Fractions| Found { value: objective.function.value_at(&point) * &objective.scale, point };
    let bounded = |found, bound, Fractions { numerators, denominator }| Conclusion::Bounded {
        found,
        bound,
        multipliers: Fractions { numerators: by_constraint(numerators), denominator },
    };
    let accept = |(wanted, driver): Lenience, Near { point, multipliers, bound }| {
        let (found, bound) = (found(point), (bound + &objective.function.constant) * &objective.scale);
        let is_close = &found.value - &bound <= wanted.allowance(&found.value, false) && found.value != bound;
        (is_close && (driver.tolerates(&found.point) || model.is_feasible(&found.point)))
            .then(|| bounded(found, bound, multipliers))
    };
    let mut solved = match lenient.filter(|(wanted, _)| wanted.has_gap()) {
        None => linear::solve(&program, iterations, budget)?,
        Some(lenient) => match linear::solve_or_approach(&program, |near| accept(lenient, near), iterations, budget)? {
            Ok(solved) => solved,
            Err(conclusion) => return Ok(conclusion),
        },
    };
    if matches!(solved, exact::Solved::Unbounded { .. }) {
        solved = linear::solve(&Program { cost: &vec![Int::ZERO; n], ..program }, iterations, budget)?;
        if matches!(solved, exact::Solved::Optimal { .. }) {
            return Ok(Conclusion::Unbounded);
        }
    }
    match solved {
        exact::Solved::Optimal { point, multipliers, .. } => {
            let found = found(point);
            let bound = found.value.clone();
            Ok(bounded(found, bound, multipliers))
        }
        exact::Solved::Infeasible { multipliers } => Ok(Conclusion::Infeasible(by_constraint(multipliers))),
        exact::Solved::Unbounded { .. } => unreachable!("no cost falls without end"),
    }
}

/// The sum of constraints with these weights, of which only an equation's may be negative.
fn terms(model: &Model, weights: &[Int]) -> Vec<Term> {
    let term = |(index, weight): (usize, &Int)| {
        let row = &model.constraints[index];
        let fact = if weight.is_negative() { row.opposite.expect("an equation") } else { row.fact };
        Term::Fact(Number::from(weight.abs()), fact)
    };
    weights.iter().enumerate().filter(|(_, weight)| !weight.is_zero()).map(term).collect()
}
