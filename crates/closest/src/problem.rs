//! From an exact problem to doubles, and from the answer back to exact values.

use std::cell::Cell;

use latus_core::rigorous::binary_value;
use latus_core::{Budget, Int, Outcome, Point, Problem, Rational, Sense, Square, Status};

use crate::margin::power_of_two;
use crate::{Answer, Instance, Objective, Solver};

/// Two integers within 2⁻⁵² each, a reciprocal and a product.
const QUOTIENT_ERROR: f64 = 4.0 * f64::EPSILON;
/// Above this the reciprocal of a denominator would lose digits.
const LARGEST_DENOMINATOR: f64 = power_of_two(900);

#[derive(Default)]
struct Workspace {
    solver: Solver,
    matrix: Vec<f64>,
    target: Vec<f64>,
    weights: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

/// The `wanted` best points of a problem that is a sum of squares with nothing but bounds. `None` leaves the problem to
/// the exact search.
pub fn solve(problem: &Problem, wanted: usize, budget: &Budget) -> Option<Outcome> {
    thread_local! {
        static SPARE: Cell<Option<Box<Workspace>>> = const { Cell::new(None) };
    }
    let objective = &problem.objective;
    let is_plain = problem.constraints.is_empty()
        && problem.is_pure_integer()
        && objective.products.is_empty()
        && !objective.squares.is_empty()
        && objective.linear.coefficients.iter().all(Int::is_zero);
    if !is_plain {
        return None;
    }
    let mut workspace = SPARE.take().unwrap_or_default();
    let answer = workspace.load(problem).and_then(|()| {
        let Workspace { solver, matrix, target, weights, lower, upper } = &mut *workspace;
        let objective = Objective::Squares { matrix, target, weights };
        solver.solve(&Instance { objective, error: QUOTIENT_ERROR, lower, upper }, wanted, budget)
    });
    SPARE.set(Some(workspace));
    Some(answer?.into_outcome(problem.variables(), problem.sense, |x| objective.value(x)))
}

impl Workspace {
    fn load(&mut self, problem: &Problem) -> Option<()> {
        let Workspace { matrix, target, weights, lower, upper, .. } = self;
        [&mut *matrix, target, weights, lower, upper].into_iter().for_each(Vec::clear);
        let reciprocal =
            |denominator: &Int| Some(denominator.to_f64()).filter(|&d| d < LARGEST_DENOMINATOR).map(f64::recip);
        let sign = if problem.sense == Sense::Minimize { 1.0 } else { -1.0 };
        for Square { weight, form } in &problem.objective.squares {
            let scale = reciprocal(&form.denominator)?;
            matrix.extend(form.coefficients.iter().map(|coefficient| coefficient.to_f64() * scale));
            target.push(-form.constant.to_f64() * scale);
            weights.push(sign * weight.numerator().to_f64() * reciprocal(weight.denominator())?);
        }
        if weights.iter().all(|&weight| weight == 1.0) {
            weights.clear();
        }
        lower.extend(problem.lower.iter().map(|bound| bound.as_ref().map_or(f64::NEG_INFINITY, |l| l.ceil().to_f64())));
        upper.extend(problem.upper.iter().map(|bound| bound.as_ref().map_or(f64::INFINITY, |u| u.floor().to_f64())));
        Some(())
    }
}

impl Answer {
    /// The answer in exact numbers, given the objective's `value` at a point.
    pub fn into_outcome(self, variables: usize, sense: Sense, value: impl Fn(&[Int]) -> Rational) -> Outcome {
        let point = |x: &[i64]| {
            let values: Vec<Int> = x.iter().map(|&entry| entry.into()).collect();
            let objective = value(&values);
            Point::of_integers(values, objective)
        };
        let mut points: Vec<Point> = self.points.chunks(variables).map(point).collect();
        let first = &points[0].objective;
        let (status, bound) = match self.gap {
            None => (Status::Optimal, Some(first.clone())),
            Some(gap) => {
                let bound =
                    binary_value(gap).map(|gap| if sense == Sense::Minimize { first - gap } else { first + gap });
                points.sort_by(|a, b| a.objective.cmp(&b.objective));
                if sense == Sense::Maximize {
                    points.reverse();
                }
                (Status::Limit, bound)
            }
        };
        Outcome { points, bound, nodes: self.nodes, ..Outcome::new(status) }
    }
}
