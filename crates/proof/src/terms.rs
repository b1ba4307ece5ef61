//! What the steps speak of.

pub use latus_core::Side;
use latus_core::rigorous::mantissa_and_exponent;
use latus_core::{Int, Rational};

/// A polynomial that is at most 0 at every wanted point of a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    Named(u32),
    /// A variable's bound, as it is where the step stands.
    Bound(usize, Side),
}

impl Fact {
    /// Both bounds of a variable.
    pub fn bounds(variable: usize) -> [Fact; 2] {
        Side::BOTH.map(|side| Fact::Bound(variable, side))
    }
}

#[derive(Clone, Debug)]
pub enum Number {
    /// `value · 2^exponent`, for a finite value.
    Binary(f64, i64),
    /// `mantissa · 2^exponent`.
    Long(Int, i64),
    /// A numerator and a positive denominator.
    Fraction(Int, Int),
}

impl Number {
    pub const ONE: Number = Number::Fraction(Int::ONE, Int::ONE);

    pub(crate) fn is_zero(&self) -> bool {
        match self {
            Number::Binary(value, _) => *value == 0.0,
            Number::Long(numerator, _) | Number::Fraction(numerator, _) => numerator.is_zero(),
        }
    }

    /// A numerator and a positive denominator.
    pub(crate) fn fraction(&self) -> (Int, Int) {
        let (mantissa, exponent) = match self {
            Number::Fraction(numerator, denominator) => return (numerator.clone(), denominator.clone()),
            Number::Long(mantissa, exponent) => (mantissa.clone(), *exponent),
            Number::Binary(value, scale) => {
                let (mantissa, exponent) = mantissa_and_exponent(*value).expect("a finite number");
                (mantissa.into(), exponent + scale)
            }
        };
        (mantissa.shifted(exponent.max(0)), Int::ONE.shifted((-exponent).max(0)))
    }
}

impl From<f64> for Number {
    fn from(value: f64) -> Number {
        Number::Binary(value, 0)
    }
}

impl From<Int> for Number {
    fn from(value: Int) -> Number {
        Number::Fraction(value, Int::ONE)
    }
}

impl From<&Int> for Number {
    fn from(value: &Int) -> Number {
        value.clone().into()
    }
}

impl From<&Rational> for Number {
    fn from(value: &Rational) -> Number {
        Number::Fraction(value.numerator().clone(), value.denominator().clone())
    }
}

/// A term of a sum. Each is at most 0, and its weight is not negative.
#[derive(Clone, Debug)]
pub enum Term {
    /// Minus the number.
    Constant(Number),
    Fact(Number, Fact),
    /// Minus the product of two linear facts.
    Product(Number, Fact, Fact),
    /// `−(x − k)(x − k − 1)` for an integer variable.
    Gap(Number, usize, Int),
}

impl Term {
    /// Minus the product of a variable's two bounds.
    pub fn of_bounds(weight: Number, variable: usize) -> Term {
        let [lower, upper] = Fact::bounds(variable);
        Term::Product(weight, lower, upper)
    }
}

impl From<Fact> for Term {
    fn from(fact: Fact) -> Term {
        Term::Fact(Number::ONE, fact)
    }
}

/// A step that opens two cases.
#[derive(Clone, Debug)]
pub enum Fork {
    /// The first case has this bound, and the second the rest of the variable's range.
    Split(usize, Side, Number),
    /// The variable is 0, or within its stated bounds.
    Semi(usize),
    /// The members of a set before a position are 0, or those that lie a window beyond it are.
    Set(usize, usize),
}
