//! A linear model without choices goes straight to the solver of linear programs. One sum of its rows is the proof.

use std::collections::HashMap;

use latus_algebra::Fractions;
use latus_branch::{Counts, Solved};
use latus_convex::exact::{self, Entries, Program};
use latus_convex::linear;
use latus_core::{Answer, Budget, Int, Meter, Problem, Rational, Status, Stopped};
use latus_presolve::model::quadratic::{fingerprint, is_negative_of};
use latus_presolve::model::{Found, Model};
use latus_proof::{Number, Side, Steps, Term};

use super::driver::Solver;
use super::duals;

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

/// The constraint that gives a range one of its ends.
#[derive(Clone, Copy)]
struct Limit {
    constraint: usize,
    /// Whether the end is that of the constraint's negative, which makes it an equation.
    is_opposite: bool,
}

impl Limit {
    fn weight(self, size: Int) -> Int {
        if self.is_opposite { -size } else { size }
    }
}

/// The model's rows, with those that are parallel merged into one range.
struct Ranges<'a> {
    rows: Vec<&'a Entries>,
    /// The lower and the upper ends of the variables, and then of the rows.
    ends: [Vec<Option<Rational>>; 2],
    limits: Vec<[Option<Limit>; 2]>,
}

impl<'a> Ranges<'a> {
    fn of(model: &'a Model, budget: &Budget) -> Result<Ranges<'a>, Stopped> {
        let ends =
            Side::BOTH.map(|side| model.variables.iter().map(|variable| variable.bounds.end(side).cloned()).collect());
        let mut ranges = Ranges { rows: Vec::new(), ends, limits: Vec::new() };
        let (mut known, mut meter) = (HashMap::with_capacity(model.constraints.len()), Meter::new(budget));
        for (constraint, row) in model.constraints.iter().enumerate() {
            let entries = &row.function.linear[..];
            meter.spend(entries.len() + 16)?;
            let first = *known.entry(fingerprint(entries)).or_insert(ranges.rows.len());
            let (range, is_negated) = match ranges.rows.get(first) {
                Some(&other) if other == entries => (first, false),
                Some(&other) if is_negative_of(other, entries) => (first, true),
                _ => (ranges.push(entries), false),
            };
            let (side, end) = match is_negated {
                true => (Side::Lower, row.function.constant.clone()),
                false => (Side::Upper, -&row.function.constant),
            };
            if row.is_equation() {
                ranges.narrow(range, side.opposite(), end.clone(), Limit { constraint, is_opposite: true });
            }
            ranges.narrow(range, side, end, Limit { constraint, is_opposite: false });
        }
        Ok(ranges)
    }

    fn push(&mut self, entries: &'a Entries) -> usize {
        self.ends.iter_mut().for_each(|ends| ends.push(None));
        self.limits.push([None; 2]);
        self.rows.push(entries);
        self.rows.len() - 1
    }

    fn narrow(&mut self, range: usize, side: Side, end: Rational, limit: Limit) {
        let ends = &mut self.ends[side as usize];
        let item = ends.len() - self.rows.len() + range;
        if ends[item].as_ref().is_none_or(|old| if side == Side::Lower { end > *old } else { end < *old }) {
            (ends[item], self.limits[range][side as usize]) = (Some(end), Some(limit));
        }
    }

    /// An item whose ends cross.
    fn first_empty(&self) -> Option<usize> {
        let [lower, upper] = &self.ends;
        lower.iter().zip(upper).position(|ends| matches!(ends, (Some(lower), Some(upper)) if lower > upper))
    }

    /// Gives each range's multiplier to the constraint at the end that it presses on.
    fn by_constraint(&self, multipliers: Vec<Int>, constraints: usize) -> Vec<Int> {
        let mut weights = vec![Int::ZERO; constraints];
        for (multiplier, limits) in multipliers.into_iter().zip(&self.limits).filter(|entry| !entry.0.is_zero()) {
            let limit = limits[usize::from(multiplier.is_positive())].expect("a multiplier presses on a finite end");
            weights[limit.constraint] = limit.weight(multiplier.abs());
        }
        weights
    }
}
