//! From an exact problem to doubles, and from the answer back to exact values.

use latus_core::rigorous::binary_value;
use latus_core::{Budget, Expression, Int, Outcome, Point, Problem, Rational, Sense, Square, Status};

use crate::margin::power_of_two;
use crate::{Answer, Instance, Objective, Solver, is_within_reach};

/// Two integers within 2⁻⁵² each, a reciprocal and a product.
pub const QUOTIENT_ERROR: f64 = 4.0 * f64::EPSILON;
/// Above this the reciprocal of a denominator would lose digits.
const LARGEST_DENOMINATOR: f64 = power_of_two(900);

/// The quotient within [`QUOTIENT_ERROR`], or not finite. The denominator is positive.
#[inline]
pub fn quotient(numerator: &Int, denominator: &Int) -> f64 {
    numerator.to_f64() * reciprocal(denominator)
}

/// NaN where it would lose digits.
#[inline]
fn reciprocal(denominator: &Int) -> f64 {
    Some(denominator.to_f64()).filter(|&value| value < LARGEST_DENOMINATOR).map_or(f64::NAN, f64::recip)
}

/// The `wanted` best points of a problem that is a sum of squares with nothing but bounds. `None` leaves the problem to
/// the exact search.
pub fn solve(problem: &Problem, wanted: usize, budget: &Budget) -> Option<Outcome> {
    let (n, Expression { linear, squares, products }) = (problem.variables(), &problem.objective);
    let is_plain = problem.constraints.is_empty() && problem.is_pure_integer() && products.is_empty();
    if !is_plain || !is_within_reach(squares.len(), n, wanted) || !linear.coefficients.is_zero() {
        return None;
    }
    let sign = if problem.sense == Sense::Minimize { 1.0 } else { -1.0 };
    let [mut matrix, mut target, mut weights] = [n, 1, 1].map(|columns| Vec::with_capacity(squares.len() * columns));
    for Square { weight, form } in squares {
        let scale = reciprocal(&form.denominator);
        matrix.extend(form.coefficients.dense().iter().map(|coefficient| coefficient.to_f64() * scale));
        target.push(-form.constant.to_f64() * scale);
        weights.push(sign * quotient(weight.numerator(), weight.denominator()));
    }
    if weights.iter().all(|&weight| weight == 1.0) {
        weights.clear();
    }
    let lower = problem.lower.iter().map(|bound| bound.as_ref().map_or(f64::NEG_INFINITY, |l| l.ceil().to_f64()));
    let upper = problem.upper.iter().map(|bound| bound.as_ref().map_or(f64::INFINITY, |u| u.floor().to_f64()));
    let objective = Objective::Squares { matrix: &matrix, target: &target, weights: &weights };
    let instance =
        Instance { objective, error: QUOTIENT_ERROR, lower: &Vec::from_iter(lower), upper: &Vec::from_iter(upper) };
    let answer = Solver::borrow(|solver| solver.solve(&instance, wanted, budget))?;
    Some(answer.into_outcome(n, problem.sense, |x| problem.objective.value(x)))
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
