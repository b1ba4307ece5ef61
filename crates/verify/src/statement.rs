//! The problem as inequalities `g ≤ 0` with integer coefficients, and the checks of points and rays against them.

use dashu_int::IBig;
use latus_core::{Affine, Budget, Expression, Int, Problem, Rational, Relation, Sense};

use crate::number::{ceil_div, dot, floor_div, gcd};
use crate::polynomial::{Polynomial, fits};
use crate::{Checked, in_time, require};

pub struct Statement {
    /// A positive multiple of how much worse the objective is than the claimed value.
    pub objective: Polynomial,
    /// One per inequality and two per equation, in order.
    pub constraints: Vec<Polynomial>,
    pub lower: Vec<Option<IBig>>,
    pub upper: Vec<Option<IBig>>,
}

impl Statement {
    pub fn new(problem: &Problem, claimed: Option<&Rational>, budget: &Budget) -> Checked<Statement> {
        let maximise = problem.sense == Sense::Maximize;
        let objective = expand(&problem.objective, claimed.unwrap_or(&Rational::ZERO), maximise, budget)?;
        let mut constraints = Vec::new();
        for constraint in &problem.constraints {
            let signs: &[bool] = match constraint.relation {
                Relation::AtMost => &[false],
                Relation::AtLeast => &[true],
                Relation::Equal => &[false, true],
            };
            for &negated in signs {
                constraints.push(expand(&constraint.expression, &constraint.rhs, negated, budget)?.rounded());
            }
        }
        let whole = |bounds: &[Option<Rational>], round: fn(&IBig, &IBig) -> IBig| {
            let one = |bound: &Rational| round(&big(bound.numerator()), &big(bound.denominator()));
            bounds.iter().map(|bound| bound.as_ref().map(one)).collect()
        };
        let (lower, upper) = (whole(&problem.lower, ceil_div), whole(&problem.upper, floor_div));
        Ok(Statement { objective, constraints, lower, upper })
    }

    pub fn check_point(&self, x: &[IBig], has_claimed_value: bool) -> Checked {
        require(is_within(x, &self.lower, &self.upper), "the point breaks a bound")?;
        if let Some(broken) = self.constraints.iter().position(|g| g.value(x) > IBig::ZERO) {
            return Err(format!("the point breaks the constraint that gives f{}", broken + 1));
        }
        require(!has_claimed_value || self.objective.value(x).is_zero(), "the point does not have the claimed value")
    }

    /// Checks that nothing still in force bends or rises along the ray, and drops what falls along it: enough steps
    /// mend that, whatever later rays do to it. Returns whether the objective falls.
    pub fn follow_ray(&mut self, ray: &[IBig]) -> Checked<bool> {
        let falls = |g: &Polynomial| {
            let slope = dot(&g.slope, ray);
            let is_safe = g.bend(ray).iter().all(IBig::is_zero) && slope <= IBig::ZERO;
            require(is_safe, "a constraint or the objective rises along the ray").map(|()| !slope.is_zero())
        };
        for g in std::mem::take(&mut self.constraints) {
            if !falls(&g)? {
                self.constraints.push(g);
            }
        }
        for (j, step) in ray.iter().enumerate().filter(|(_, step)| !step.is_zero()) {
            let (lower, upper) = (self.lower[j].take(), self.upper[j].take());
            require(if *step > IBig::ZERO { upper } else { lower }.is_none(), "the ray runs into a bound")?;
        }
        falls(&self.objective)
    }
}

pub fn is_within(x: &[IBig], lower: &[Option<IBig>], upper: &[Option<IBig>]) -> bool {
    (0..x.len()).all(|j| lower[j].as_ref().is_none_or(|l| x[j] >= *l) && upper[j].as_ref().is_none_or(|u| x[j] <= *u))
}

fn big(value: &Int) -> IBig {
    value.to_i64().map_or_else(|| value.to_string().parse().expect("an integer prints as digits"), IBig::from)
}

/// A positive multiple of `expression − rhs`, or of its negative.
fn expand(expression: &Expression, rhs: &Rational, negated: bool, budget: &Budget) -> Checked<Polynomial> {
    let n = expression.linear.coefficients.len();
    let numerator = |form: &Affine| Polynomial {
        slope: form.coefficients.iter().map(big).collect(),
        ..Polynomial::constant(0, big(&form.constant))
    };
    // Each term is a fraction times one or two linear polynomials.
    let mut terms = vec![
        (IBig::ONE, big(&expression.linear.denominator), numerator(&expression.linear), None),
        (-big(rhs.numerator()), big(rhs.denominator()), Polynomial::constant(n, IBig::ONE), None),
    ];
    for square in &expression.squares {
        let under = big(square.weight.denominator()) * big(&square.form.denominator).pow(2);
        terms.push((big(square.weight.numerator()), under, numerator(&square.form), Some(numerator(&square.form))));
    }
    for product in &expression.products {
        let under = big(product.weight.denominator()) * big(&product.form.denominator);
        let variable = Polynomial::difference(n, product.variable, 1, &IBig::ZERO);
        terms.push((big(product.weight.numerator()), under, variable, Some(numerator(&product.form))));
    }
    let common = terms.iter().fold(IBig::ONE, |common, (_, under, ..)| under / gcd(&common, under) * common);
    fits(if terms.len() > 2 { n * n } else { n }, crate::number::bits(&common), budget)?;
    let mut total = Polynomial::constant(n, IBig::ZERO);
    for (over, under, first, second) in &terms {
        let factor = if negated { -over } else { over.clone() } * (&common / under);
        match second {
            Some(second) => total.add_product(&factor, first, second),
            None => total.add(&factor, first),
        }
        if n > 50 {
            in_time(budget)?;
        }
    }
    Ok(total)
}
