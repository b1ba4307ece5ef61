//! A linear model without choices goes straight to the solver of linear programs. One sum of its rows is the proof.

use latus_algebra::Fractions;
use latus_branch::{Counts, Solved};
use latus_convex::exact::{self, Program};
use latus_convex::linear;
use latus_core::{Answer, Budget, Int, Problem, Status, Stopped};
use latus_presolve::model::{Found, Model};
use latus_proof::{Number, Steps, Term};

use super::driver::Solver;
use super::duals;
use super::ranges::Ranges;

pub fn suits(model: &Model) -> bool {
    !model.has_choices()
        && model.objective.function.is_linear()
        && model.constraints.iter().all(|row| row.function.is_linear())
}

/// The answer to a problem whose model has just been loaded.
pub fn answer(problem: &Problem, model: &Model, steps: Steps, solver: &Solver, wants_duals: bool) -> Answer {
    let (solved, multipliers) = solve_with_multipliers(model, steps, solver.budget);
    let duals = multipliers.filter(|_| wants_duals).and_then(|multipliers| {
        duals::from_multipliers(problem, &solved.points[0].point, multipliers, solver.budget).ok()
    });
    let mut answer = super::answer::answer(problem, solved, solver);
    answer.outcome.duals = duals.map(Box::new);
    answer
}

pub fn solve(model: &Model, steps: Steps, budget: &Budget) -> Solved {
    solve_with_multipliers(model, steps, budget).0
}

/// At an optimum there is a multiplier for each constraint.
fn solve_with_multipliers(model: &Model, mut steps: Steps, budget: &Budget) -> (Solved, Option<Fractions>) {
    let mut counts = Counts::default();
    let conclusion = conclude(model, &mut steps, &mut counts.iterations, budget);
    let bare = |status| Solved { counts, ..Solved::bare(status, steps) };
    match conclusion {
        Ok(Conclusion::Optimal(found, multipliers)) => {
            let bound = Some(found.value.clone());
            (Solved { points: vec![found], bound, ..bare(Status::Optimal) }, Some(multipliers))
        }
        Ok(Conclusion::Infeasible) => (bare(Status::Infeasible), None),
        Ok(Conclusion::Unbounded) => (bare(Status::Unbounded), None),
        Err(Stopped) => (bare(Status::Limit), None),
    }
}

enum Conclusion {
    Optimal(Found, Fractions),
    Infeasible,
    Unbounded,
}

fn conclude(model: &Model, steps: &mut Steps, iterations: &mut u64, budget: &Budget) -> Result<Conclusion, Stopped> {
    let (ranges, n) = (Ranges::of(model, budget)?, model.variables.len());
    if let Some(item) = ranges.first_empty() {
        let limits = item.checked_sub(n).into_iter().flat_map(|i| ranges.limits[i].into_iter().flatten());
        let weights = limits.map(|limit| (limit.constraint, limit.weight(Int::ONE)));
        steps.empty(&terms(model, weights));
        return Ok(Conclusion::Infeasible);
    }
    let (cost, [lower, upper]) = (model.objective.function.dense_linear(n), &ranges.ends);
    let program = Program { hessian: &[], cost: &cost, rows: &ranges.rows, lower, upper };
    let mut solved = linear::solve(&program, iterations, budget)?;
    if matches!(solved, exact::Solved::Unbounded { .. }) {
        solved = linear::solve(&Program { cost: &vec![Int::ZERO; n], ..program }, iterations, budget)?;
        if matches!(solved, exact::Solved::Optimal { .. }) {
            return Ok(Conclusion::Unbounded);
        }
    }
    match solved {
        exact::Solved::Optimal { point, multipliers: Fractions { numerators, denominator }, .. } => {
            let numerators = ranges.by_constraint(numerators, model.constraints.len());
            if steps.are_wanted() {
                let mut terms = terms(model, numerators.iter().cloned().enumerate());
                terms.push(Term::Fact(denominator.clone().into(), model.objective.fact));
                steps.empty(&terms);
            }
            let value = model.objective.function.value_at(&point) * &model.objective.scale;
            Ok(Conclusion::Optimal(Found { point, value }, Fractions { numerators, denominator }))
        }
        exact::Solved::Infeasible { multipliers } => {
            steps.empty(&terms(
                model,
                ranges.by_constraint(multipliers, model.constraints.len()).into_iter().enumerate(),
            ));
            Ok(Conclusion::Infeasible)
        }
        exact::Solved::Unbounded { .. } => unreachable!("no cost falls without end"),
    }
}

/// The sum of constraints with these weights, of which only an equation's may be negative.
fn terms(model: &Model, weights: impl Iterator<Item = (usize, Int)>) -> Vec<Term> {
    let term = |(index, weight): (usize, Int)| {
        let row = &model.constraints[index];
        let fact = if weight.is_negative() { row.opposite.expect("an equation") } else { row.fact };
        Term::Fact(Number::from(weight.abs()), fact)
    };
    weights.filter(|(_, weight)| !weight.is_zero()).map(term).collect()
}
