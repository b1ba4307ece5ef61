//! The bound that the box alone gives the objective as it is written, for a search that stops with a weaker one.
//!
//! Terms in one variable stay as they are. A square of several is replaced by its tangent where it is least over the box.
//! If there are products of two variables and the objective is convex, all of it is replaced by its tangent at the
//! box's point nearest to 0. What is left is separable, and each variable is minimised on its own.

use latus_algebra::separable::least_value;
use latus_core::{Affine, Expression, Int, Problem, Product, Rational, Square};
use latus_proof::lattice::Proof;
use latus_proof::{Fact, Term};

use super::load::Scale;

/// `Σ (bends[j]·x[j] + slopes[j])·x[j] + constant`.
struct Separable {
    bends: Vec<Int>,
    slopes: Vec<Int>,
    constant: Int,
}

impl Separable {
    /// Adds `factor·form`, leaving the form's denominator aside.
    fn add(&mut self, factor: &Int, form: &Affine) {
        form.nonzeros().for_each(|(j, a)| self.slopes[j].add_product(factor, a));
        self.constant.add_product(factor, &form.constant);
    }

    /// Adds the tangent of `weight·form²` where the form has the value `at`.
    fn add_tangent(&mut self, weight: &Int, form: &Affine, at: &Int) {
        if !at.is_zero() {
            self.add(&(weight * at).shifted(1), form);
            self.constant -= weight * at * at;
        }
    }
}

/// Each is an integer.
struct Bounds {
    lower: Vec<Option<Rational>>,
    upper: Vec<Option<Rational>>,
}

impl Bounds {
    fn value_nearest_zero(&self, j: usize) -> Int {
        let above = self.lower[j].iter().map(Rational::floor).fold(Int::ZERO, Int::max);
        self.upper[j].iter().map(Rational::floor).fold(above, Int::min)
    }

    /// The least value of `(bend·x + slope)·x`, if it has one.
    fn least(&self, j: usize, bend: &Int, slope: &Int) -> Option<Int> {
        least_value(bend, slope, [self.lower[j].as_ref(), self.upper[j].as_ref()], true).map(|least| least.floor())
    }

    /// The value of the form's numerator that is nearest to 0.
    fn nearest_zero(&self, form: &Affine) -> Int {
        let beyond_zero = |sign: Int| {
            let mut terms = form.nonzeros().map(|(j, a)| self.least(j, &Int::ZERO, &(&sign * a)));
            let least = terms.try_fold(&sign * &form.constant, |sum, term| Some(sum + term?))?;
            least.is_positive().then(|| least * sign)
        };
        beyond_zero(Int::ONE).or_else(|| beyond_zero(-Int::ONE)).unwrap_or_default()
    }
}

/// The least that the objective times `scale.denominator` can be, and the steps of version 2 that prove it.
pub fn box_bound(problem: &Problem, scale: &Scale, mut proof: Proof) -> Option<(Int, Proof)> {
    let (Expression { linear, squares, products }, n) = (&problem.objective, problem.variables());
    let bounds = Bounds {
        lower: problem.lower.iter().map(|bound| bound.as_ref().map(|bound| bound.ceil().into())).collect(),
        upper: problem.upper.iter().map(|bound| bound.as_ref().map(|bound| bound.floor().into())).collect(),
    };
    let whole = |weight: &Rational, under: &Int| {
        weight.numerator() * scale.denominator.div_floor(&(weight.denominator() * under))
    };
    let is_crossed = |product: &Product| product.form.nonzeros().any(|(j, _)| j != product.variable);
    let point: Option<Vec<Int>> =
        products.iter().any(is_crossed).then(|| (0..n).map(|j| bounds.value_nearest_zero(j)).collect());
    let at = |point: &[Int], form: &Affine| form.coefficients.dot(point) + &form.constant;

    let mut rest = Separable { bends: vec![Int::ZERO; n], slopes: vec![Int::ZERO; n], constant: Int::ZERO };
    rest.add(&whole(&Rational::ONE, &linear.denominator), linear);
    let mut terms = vec![Term::Fact((&scale.unit).into(), Fact::Named(0))];
    for Square { weight, form } in squares {
        let weight = whole(weight, &(&form.denominator * &form.denominator));
        if let Some(point) = &point {
            rest.add_tangent(&weight, form, &at(point, form));
        } else if form.nonzeros().nth(1).is_none() {
            rest.add_tangent(&weight, form, &form.constant);
            form.nonzeros().for_each(|(j, a)| rest.bends[j] += &weight * a * a);
        } else if weight.is_negative() {
            return None;
        } else {
            let least = bounds.nearest_zero(form);
            rest.add_tangent(&weight, form, &least);
            let entries = form.nonzeros().map(|(j, a)| (j, a.clone()));
            terms.push(Term::Fact((&weight).into(), proof.square(&(&form.constant - least), entries)));
        }
    }
    for Product { weight, variable: i, form } in products {
        let weight = whole(weight, &form.denominator);
        if let Some(point) = &point {
            let value = &weight * at(point, form);
            rest.add(&(&weight * &point[*i]), form);
            rest.constant -= &value * &point[*i];
            rest.slopes[*i] += value;
        } else {
            rest.bends[*i].add_product(&weight, &form.coefficients[*i]);
            rest.slopes[*i].add_product(&weight, &form.constant);
        }
    }
    if let Some(point) = point {
        if !scale.is_convex {
            return None;
        }
        terms = vec![proof.sparse_tangent(Fact::Named(0), point.into_iter().enumerate()).into()];
    }
    proof.empty(terms);
    let mut least = (0..n).map(|j| bounds.least(j, &rest.bends[j], &rest.slopes[j]));
    Some((least.try_fold(rest.constant.clone(), |sum, term| Some(sum + term?))?, proof))
}
