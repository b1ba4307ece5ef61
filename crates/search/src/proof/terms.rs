//! What the steps of a proof speak of.

use latus_core::Int;

use crate::numerics::Dyadic;

/// One of a variable's two bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Lower,
    Upper,
}

/// An inequality `g(x) ≤ 0` that the checker knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    Numbered(u32),
    /// A variable's bound as it is now.
    Bound(End, usize),
}

impl Fact {
    /// Both bounds of a variable.
    pub fn bounds(variable: usize) -> [Fact; 2] {
        [End::Lower, End::Upper].map(|end| Fact::Bound(end, variable))
    }
}

/// An integer times a power of two.
pub enum Number {
    /// A finite double, times two to this power.
    Float(f64, i64),
    Exact(Dyadic),
}

impl Number {
    pub const ONE: Number = Number::Float(1.0, 0);
}

impl From<f64> for Number {
    fn from(value: f64) -> Number {
        Number::Float(value, 0)
    }
}

impl From<&Int> for Number {
    fn from(value: &Int) -> Number {
        Number::Exact(value.into())
    }
}

/// A weight that is not negative, times something that is at most 0.
pub enum Term {
    /// −weight.
    Constant(Number),
    Fact(Number, Fact),
    /// Minus the product of two linear facts.
    Product(Number, [Fact; 2]),
    /// `−(x − k)(x − k − 1)`, for this variable and k.
    Gap(Number, usize, Int),
}

impl From<Fact> for Term {
    fn from(fact: Fact) -> Term {
        Term::Fact(Number::ONE, fact)
    }
}

pub enum Claim {
    /// A new value for a variable's bound.
    Bound(End, usize, Int),
    /// The fact's slack is at most this, which is a new fact.
    Slack(Fact, Number),
}
