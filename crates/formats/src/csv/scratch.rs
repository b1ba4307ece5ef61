//! An instance's lines and numbers, between scanning and building.

use std::ops::{Deref, Range};

use latus_core::Rational;

use super::kind::Kind;
use super::layout::Role;
use crate::limits::Room;
use crate::number::{Fraction, power_of_ten};

/// Buffers that one thread reuses from instance to instance.
#[derive(Default)]
pub struct Scratch {
    pub(super) lines: Vec<Line>,
    pub(super) terms: Terms,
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
    /// The most places of a decimal. Its power of ten fits an `i128`.
    pub const MOST_PLACES: u32 = 38;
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
#[derive(Clone, Copy, Debug, Default)]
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

/// A list whose spare room is initialised, so that a loop can fill it without a check for each term.
#[derive(Default)]
pub(super) struct Terms {
    buffer: Vec<Term>,
    length: usize,
}

impl Terms {
    pub fn clear(&mut self) {
        self.length = 0;
    }

    /// Room for terms after the last.
    #[inline]
    pub fn slots(&mut self, count: usize) -> &mut [Term] {
        if self.buffer.len() < self.length + count {
            self.buffer.resize(self.length + count, Term::default());
        }
        &mut self.buffer[self.length..][..count]
    }

    /// Adds the first slots to the list.
    #[inline]
    pub fn keep(&mut self, count: usize) {
        self.length += count;
    }
}

impl Deref for Terms {
    type Target = [Term];

    #[inline]
    fn deref(&self) -> &[Term] {
        &self.buffer[..self.length]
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
    pub fn store(&mut self, value: Value, role: Role, terms: &mut Terms) {
        if let Role::Variable(variable) = role {
            terms.slots(1)[0] = Term { digits: value.digits, places: value.places, variable };
            terms.keep(1);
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
