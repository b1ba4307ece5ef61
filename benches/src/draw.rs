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

    pub fn one_in(&mut self, count: usize) -> bool {
        self.index(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.index(choices.len())]
    }

    /// A positive integer with exactly this many digits.
    pub fn digits(&mut self, count: i64) -> Int {
        (1..count).fold(self.int(1..=9).into(), |number: Int, _| number * Int::from(10) + Int::from(self.int(0..=9)))
    }

    /// A number of either sign with this many digits.
    pub fn signed(&mut self, digits: i64) -> Int {
        self.digits(digits) * Int::from(self.pick(&[-1, 1]))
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

pub fn power_of_ten(exponent: i64) -> Rational {
    let power = Int::from(10).pow(exponent.unsigned_abs() as u32);
    if exponent < 0 { Rational::new(1, power) } else { power.into() }
}

/// The shortest decimal that reads back as this double.
pub fn shortest(value: f64) -> Rational {
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e').expect("a finite double prints with an exponent");
    let places = mantissa.split_once('.').map_or(0, |(_, part)| part.len() as i64);
    let [digits, exponent] = [&mantissa.replace('.', ""), exponent].map(|part| part.parse::<i64>().expect("digits"));
    Rational::from(digits) * power_of_ten(exponent - places)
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

pub fn exact<T: Clone + Into<Rational>>(values: &[T]) -> Vec<Rational> {
    values.iter().cloned().map(T::into).collect()
}

/// `Σ coefficient·x[variable] + constant`, over n variables.
pub fn sparse(n: usize, terms: impl IntoIterator<Item = (usize, Rational)>, constant: impl Into<Rational>) -> Affine {
    Affine::from_terms(n, &Vec::from_iter(terms), &constant.into())
}
