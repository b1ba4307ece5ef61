//! Exact points, whose coordinates share one denominator.

use std::cmp::Ordering;

use latus_core::rigorous::{Ball, mantissa_and_exponent};
use latus_core::{Int, Rational};

/// A vector of fractions with one positive denominator, which need not be the least.
#[derive(Clone, Debug)]
pub struct Fractions {
    pub numerators: Vec<Int>,
    pub denominator: Int,
}

impl Fractions {
    pub fn zero(length: usize) -> Fractions {
        Fractions { numerators: vec![Int::ZERO; length], denominator: Int::ONE }
    }

    /// Multiplies the numerators and the denominator by a positive factor.
    pub fn extend_by(&mut self, factor: &Int) {
        if !factor.is_one() {
            self.numerators.iter_mut().filter(|value| !value.is_zero()).for_each(|value| *value *= factor);
            self.denominator *= factor;
        }
    }

    pub fn of_integers(numerators: Vec<Int>) -> Fractions {
        Fractions { numerators, denominator: Int::ONE }
    }

    /// The values that finite doubles have in binary.
    pub fn of_floats(values: &[f64]) -> Option<Fractions> {
        let parts: Vec<(i64, i64)> = values.iter().map(|&value| mantissa_and_exponent(value)).collect::<Option<_>>()?;
        let least = parts.iter().map(|part| part.1).min().unwrap_or(0).min(0);
        let numerators = parts.iter().map(|&(mantissa, exponent)| Int::from(mantissa).shifted(exponent - least));
        Some(Fractions { numerators: numerators.collect(), denominator: Int::ONE.shifted(-least) })
    }

    /// The nearest point whose coordinates have at most this many binary places.
    pub fn rounded(&self, places: i64) -> Fractions {
        let numerators = self.numerators.iter().map(|x| x.shifted(places).div_round(&self.denominator)).collect();
        Fractions { numerators, denominator: Int::ONE.shifted(places) }
    }

    pub fn estimates(&self) -> Vec<f64> {
        self.numerators.iter().map(|x| Ball::of_fraction(x, &self.denominator).estimate()).collect()
    }

    pub fn floor(&self, variable: usize) -> Int {
        self.numerators[variable].div_floor(&self.denominator)
    }

    pub fn is_integer(&self, variable: usize) -> bool {
        let x = &self.numerators[variable];
        self.denominator.is_one()
            || x.is_zero()
            || *x == self.denominator
            || self.floor(variable) * &self.denominator == *x
    }

    pub fn compare(&self, variable: usize, value: &Rational) -> Ordering {
        Int::compare_products(&self.numerators[variable], value.denominator(), value.numerator(), &self.denominator)
    }

    /// Sets a coordinate to a fraction with a positive denominator.
    pub fn set(&mut self, variable: usize, numerator: Int, denominator: Int) {
        let scaled = numerator * &self.denominator;
        let common = scaled.gcd(&denominator);
        let growth = denominator.div_floor(&common);
        if !growth.is_one() {
            self.numerators.iter_mut().chain([&mut self.denominator]).for_each(|x| *x *= &growth);
        }
        self.numerators[variable] = scaled.div_floor(&common);
    }
}
