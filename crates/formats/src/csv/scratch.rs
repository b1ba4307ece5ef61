//! An instance's lines and numbers, between scanning and building.

use std::ops::Range;

use latus_core::Rational;

use super::kind::Kind;
use super::layout::Role;
use crate::limits::Room;
use crate::number::{Fraction, power_of_ten};

/// Buffers that one thread reuses from instance to instance.
#[derive(Default)]
pub struct Scratch {
    pub(super) lines: Vec<Line>,
    pub(super) terms: Vec<Term>,
    /// The numbers that are not short decimals.
    pub(super) long: Vec<Fraction>,
    pub(super) names: String,
    /// For each variable of the file, its index in the instance.
    pub(super) indices: Vec<u32>,
    pub(super) room: Room,
}

/// A filled cell: `digits / 10^places`, with no trailing zero after the point, or one of the special forms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub digits: i64,
    pub places: u32,
}

impl Value {
    pub const ZERO: Value = Value { digits: 0, places: 0 };
    /// As `places`: `digits` is an index into [`Scratch::long`].
    pub const LONG: u32 = 100;
    /// As `places`: `digits` is the sign.
    pub const INFINITE: u32 = 101;

    /// The value, which must be finite.
    pub fn fraction(self, long: &[Fraction]) -> Fraction {
        match self.places {
            Value::LONG => long[self.digits as usize].clone(),
            places => Fraction { numerator: self.digits.into(), denominator: power_of_ten(places) },
        }
    }

    #[inline(always)]
    pub fn rational(self, long: &[Fraction]) -> Rational {
        if self.places == 0 { self.digits.into() } else { self.fraction(long).reduced() }
    }
}

/// A filled cell in a variable's column.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub digits: i64,
    pub places: u32,
    pub variable: u32,
}

impl Term {
    #[inline]
    pub fn value(&self) -> Value {
        Value { digits: self.digits, places: self.places }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Line {
    pub number: u64,
    /// `None` only while the line is being read.
    pub kind: Option<Kind>,
    /// In [`Scratch::names`].
    pub name: Range<usize>,
    pub weight: Option<Value>,
    pub constant: Option<Value>,
    pub rhs: Option<Value>,
    /// In [`Scratch::terms`].
    pub terms: Range<usize>,
}

impl Line {
    #[inline(always)]
    pub fn store(&mut self, value: Value, role: Role, terms: &mut Vec<Term>) {
        if let Role::Variable(variable) = role {
            terms.push(Term { digits: value.digits, places: value.places, variable });
        } else if role == Role::Weight {
            self.weight = Some(value);
        } else if role == Role::Constant {
            self.constant = Some(value);
        } else {
            self.rhs = Some(value);
        }
    }

    #[inline]
    pub fn set_name(&mut self, name: &str, names: &mut String) {
        self.name = names.len()..names.len() + name.len();
        names.push_str(name);
    }
}
