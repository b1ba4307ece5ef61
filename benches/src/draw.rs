//! Random numbers and the pieces that the families build their problems from.

use std::ops::RangeInclusive;

use fastrand::Rng;
use latus_core::{Affine, Constraint, Expression, Int, Rational, Relation, Square};

/// Uses only basic arithmetic, so a seed gives the same numbers on every machine.
pub struct Draw(Rng);

impl Draw {
    pub fn new(keys: &[u64]) -> Draw {
        Draw(Rng::with_seed(keys.iter().fold(0, |state, key| Rng::with_seed(state ^ key).u64(..))))
    }

    pub fn int(&mut self, range: RangeInclusive<i64>) -> i64 {
        self.0.i64(range)
    }

    pub fn ints(&mut self, count: usize, range: RangeInclusive<i64>) -> Vec<i64> {
        (0..count).map(|_| self.int(range.clone())).collect()
    }

    pub fn index(&mut self, count: usize) -> usize {
        self.0.u64(..count as u64) as usize
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.0.u64(..) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Nearly normal with mean 0: twelve uniform numbers have variance 1.
    pub fn normal(&mut self, deviation: f64) -> f64 {
        deviation * (0..12).map(|_| self.between(-0.5, 0.5)).sum::<f64>()
    }
}

pub fn dot(a: &[i64], b: &[i64]) -> i64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn rounded(value: f64) -> i64 {
    value.round() as i64
}

/// `(coefficients·x + constant) / denominator`.
pub fn decimal_form(coefficients: &[i64], constant: i64, denominator: i64) -> Affine {
    let coefficients = coefficients.iter().copied().map(Int::from).collect();
    Affine { coefficients, constant: constant.into(), denominator: denominator.into() }
}

pub fn form(coefficients: &[i64], constant: i64) -> Affine {
    decimal_form(coefficients, constant, 1)
}

pub fn square(weight: i64, form: Affine) -> Square {
    Square { weight: weight.into(), form }
}

pub fn with_squares(linear: Affine, squares: Vec<Square>) -> Expression {
    Expression { linear, squares, products: Vec::new() }
}

pub fn row(expression: impl Into<Expression>, relation: Relation, rhs: impl Into<Rational>) -> Constraint {
    Constraint::new(expression.into(), relation, rhs.into())
}

pub fn all(count: usize, bound: i64) -> Vec<Option<Rational>> {
    vec![Some(bound.into()); count]
}
