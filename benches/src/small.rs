//! Small random problems with awkward features, and their answers by enumeration.

use latus_core::Relation::{AtLeast, AtMost, Equal};
use latus_core::{Affine, Constraint, Expression, Int, Point, Problem, Product, Rational, Sense, Square};

use crate::draw::{Draw, decimal_form, dot, form, row, square, with_squares};

/// A problem whose feasible points all lie in a small box, which its bounds may or may not state.
pub struct Small {
    pub problem: Problem,
    pub lower: Vec<i64>,
    pub upper: Vec<i64>,
    /// If not, some row is convex only because its variables are 0/1.
    pub is_convex: bool,
}

impl Small {
    pub fn new(seed: u64) -> Small {
        let draw = &mut Draw::new(&[seed]);
        let is_binary = draw.index(5) == 0;
        let n = 1 + if is_binary { draw.index(10) } else { draw.index(6) };
        let widest = if is_binary { 1 } else { [60, 20, 8, 4, 3, 2][n - 1] };
        let lower = if is_binary { vec![0; n] } else { draw.ints(n, -6..=3) };
        let upper: Vec<i64> = lower.iter().map(|low| low + draw.int(0..=3 * widest).min(widest)).collect();
        let planted: Vec<i64> = lower.iter().zip(&upper).map(|(&low, &high)| draw.int(low..=high)).collect();
        let is_convex = !is_binary || draw.index(2) == 0;
        let (magnitude, blocks) = ([2, 9, 9, 1000, 1_000_000_000][draw.index(5)], [1, 1, 1, 2, 3][draw.index(5)]);
        let mut maker = Maker { draw, planted, magnitude, blocks, is_convex };

        let mut problem = Problem { objective: maker.objective(), ..Problem::new(n) };
        if maker.draw.index(3) == 0 {
            (problem.sense, problem.objective) = (Sense::Maximize, scaled(&problem.objective, &Rational::from(-1)));
        }
        problem.constraints = (0..maker.draw.index(5)).map(|_| maker.constraint()).collect();
        let bounds = |ends: &[i64]| ends.iter().map(|&end| Some(end.into())).collect();
        (problem.lower, problem.upper) = (bounds(&lower), bounds(&upper));
        if !is_binary && maker.draw.index(3) == 0 {
            maker.imply_bounds(&mut problem, &lower, &upper);
        }
        Small { problem, lower, upper, is_convex }
    }

    /// The problem within these bounds, which it need not state.
    pub fn boxed(problem: Problem, lower: Vec<i64>, upper: Vec<i64>) -> Small {
        Small { problem, lower, upper, is_convex: true }
    }

    /// Every feasible point, best first.
    pub fn enumerate(&self) -> Vec<Point> {
        let (mut x, mut points) = (self.lower.clone(), Vec::new());
        loop {
            let values: Vec<Int> = x.iter().copied().map(Int::from).collect();
            if self.problem.is_feasible(&values) {
                let objective = self.problem.objective.value(&values);
                points.push(Point::of_integers(values, objective));
            }
            let Some(j) = (0..x.len()).find(|&j| x[j] < self.upper[j]) else { break };
            x[..j].copy_from_slice(&self.lower[..j]);
            x[j] += 1;
        }
        points.sort_by(|a, b| a.objective.cmp(&b.objective));
        if self.problem.sense == Sense::Maximize {
            points.reverse();
        }
        points
    }
}

/// A problem with missing bounds and singular matrices, so often unbounded. Only a certificate can confirm its answer.
pub fn unboxed(seed: u64) -> Problem {
    let draw = &mut Draw::new(&[seed, 1]);
    let n = 1 + draw.index(5);
    let planted = draw.ints(n, 0..=6);
    let mut maker = Maker { draw, planted, magnitude: 3, blocks: 1, is_convex: true };
    let mut problem = Problem { objective: maker.objective(), ..Problem::new(n) };
    problem.constraints = (0..maker.draw.index(4)).map(|_| maker.constraint()).collect();
    problem.lower.iter_mut().filter(|_| maker.draw.index(2) == 0).for_each(|lower| *lower = None);
    problem.upper.iter_mut().filter(|_| maker.draw.index(4) == 0).for_each(|upper| *upper = Some(6.into()));
    problem
}

struct Maker<'a> {
    draw: &'a mut Draw,
    /// Most constraints pass through this point, or close to it.
    planted: Vec<i64>,
    magnitude: i64,
    /// Variables j and k meet in a square or a row only if they are congruent modulo this.
    blocks: usize,
    is_convex: bool,
}

impl Maker<'_> {
    fn coefficients(&mut self, block: Option<usize>) -> Vec<i64> {
        let entry = |j: usize| match self.draw.index(16) {
            _ if block.is_some_and(|block| j % self.blocks != block) => 0,
            0..3 => 0,
            3 => self.draw.int(-1..=1),
            _ => self.draw.int(-self.magnitude..=self.magnitude),
        };
        (0..self.planted.len()).map(entry).collect()
    }

    fn form(&mut self, block: Option<usize>) -> Affine {
        let a = self.coefficients(block);
        let constant = self.draw.int(-2 * self.magnitude..=2 * self.magnitude) - dot(&a, &self.planted);
        decimal_form(&a, constant, [1, 1, 1, 3, 1000][self.draw.index(5)])
    }

    /// Of any rank, as squares or as products.
    fn quadratic(&mut self, block: Option<usize>) -> Expression {
        let n = self.planted.len();
        let mut expression = Expression::from(if self.draw.index(3) == 0 { Affine::zero(n) } else { self.form(block) });
        for _ in 0..=self.draw.index(n + 1) {
            let own = Some(block.unwrap_or(self.draw.index(self.blocks)));
            let least = if self.is_convex { 1 } else { -3 };
            let (weight, form) = (Rational::new(self.draw.int(least..=3), self.draw.int(1..=2)), self.form(own));
            if self.draw.index(4) > 0 {
                expression.squares.push(Square { weight, form });
                continue;
            }
            let linear_part = Affine { constant: Int::ZERO, ..form };
            for variable in 0..n {
                let weight = &weight * linear_part.coefficient(variable);
                expression.products.push(Product { weight, variable, form: linear_part.clone() });
            }
        }
        expression
    }

    fn objective(&mut self) -> Expression {
        match self.draw.index(10) {
            0 => Affine::zero(self.planted.len()).into(),
            1..5 => self.form(None).into(),
            _ => self.quadratic(None),
        }
    }

    fn constraint(&mut self) -> Constraint {
        let (kind, block) = (self.draw.index(7), Some(self.draw.index(self.blocks)));
        let expression = if kind < 3 { self.quadratic(block) } else { self.form(block).into() };
        let is_equation = kind == 3 || kind == 0 && !self.is_convex;
        let values: Vec<Int> = self.planted.iter().copied().map(Int::from).collect();
        let size = Rational::from(self.magnitude).max(expression.value(&values));
        let slack = match self.draw.index(if is_equation { 40 } else { 12 }) {
            0 => Rational::new(-1, 1_000_000_000_000_000_000i64),
            1 => Rational::from(-self.draw.int(1..=3)),
            2..8 if !is_equation => size * Rational::new(self.draw.int(1..=20), 4),
            _ => Rational::ZERO,
        };
        let rhs = expression.value(&values) + slack;
        match self.draw.index(3) {
            _ if is_equation => row(expression, Equal, rhs),
            0 => row(scaled(&expression, &Rational::from(-1)), AtLeast, -rhs),
            _ => row(expression, AtMost, rhs),
        }
    }

    /// Lifts the bounds of some variables, and states each pair as the curve `(2x − low − high)² ≤ (high − low)²`.
    fn imply_bounds(&mut self, problem: &mut Problem, lower: &[i64], upper: &[i64]) {
        let n = lower.len();
        for j in (0..n).filter(|_| self.draw.index(3) > 0) {
            let doubled: Vec<i64> = (0..n).map(|k| 2 * i64::from(k == j)).collect();
            let curve = with_squares(Affine::zero(n), vec![square(1, form(&doubled, -lower[j] - upper[j]))]);
            problem.constraints.push(row(curve, AtMost, (upper[j] - lower[j]).pow(2)));
            (problem.lower[j], problem.upper[j]) = (None, None);
        }
    }
}

/// `factor·expression`.
pub fn scaled(expression: &Expression, factor: &Rational) -> Expression {
    let mut result = expression.clone();
    let Affine { coefficients, constant, denominator } = &mut result.linear;
    coefficients.dense_mut().iter_mut().chain([constant]).for_each(|entry| *entry *= factor.numerator());
    *denominator *= factor.denominator();
    result.squares.iter_mut().for_each(|square| square.weight = &square.weight * factor);
    result.products.iter_mut().for_each(|product| product.weight = &product.weight * factor);
    result
}
