//! What the steps speak of.

pub use latus_core::Side;
use latus_core::{Int, Rational};

/// A polynomial that is at most 0 at every wanted point of a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    Named(u32),
    /// A variable's bound, as it is where the step stands.
    Bound(usize, Side),
}

#[derive(Clone, Debug)]
pub enum Number {
    /// `value · 2^exponent`, for a finite value.
    Binary(f64, i64),
    /// A numerator and a positive denominator.
    Fraction(Int, Int),
}

impl Number {
    pub const ONE: Number = Number::Fraction(Int::ONE, Int::ONE);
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
