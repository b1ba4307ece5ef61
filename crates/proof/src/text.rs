//! The words of a step.

use std::fmt::Display;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicU32};

use latus_core::{Int, Rational};

use super::spelling;
use super::spelling::IN_MEMORY;
use super::terms::{Fact, Number, Side, Term};

// Bytes that stand between the text until it is printed. The first two are followed by a name.
pub const USE: u8 = 1;
pub const DECLARE: u8 = 2;
pub const OPEN: u8 = 3;
pub const CLOSE: u8 = 4;

#[derive(Clone, Debug)]
pub struct Text {
    pub bytes: Vec<u8>,
    /// Threads draw names in any order. The printed text does not show them.
    pub next_name: Arc<AtomicU32>,
    /// The earliest version that has the steps of all runs of this proof.
    pub version: Arc<AtomicU8>,
    /// What the checker's variables are where the solver's are 0; missing entries are 0.
    pub origin: Arc<[Int]>,
}

impl Text {
    pub fn origin_of(&self, variable: usize) -> Int {
        self.origin.get(variable).cloned().unwrap_or(Int::ZERO)
    }

    fn put(&mut self, text: impl Display) {
        write!(self.bytes, "{text}").expect(IN_MEMORY);
    }

    pub fn word(&mut self, word: impl Display) {
        self.bytes.push(b' ');
        self.put(word);
    }

    pub fn number(&mut self, number: &Number) {
        spelling::number(&mut self.bytes, number);
    }

    /// A value of a variable, as the checker counts it.
    fn coordinate(&mut self, variable: usize, value: &Number) {
        let origin = self.origin_of(variable);
        if origin.is_zero() {
            return self.number(value);
        }
        let (numerator, denominator) = value.fraction();
        self.number(&Number::Fraction(numerator + origin * &denominator, denominator));
    }

    fn fact(&mut self, fact: Fact) {
        match fact {
            Fact::Named(name) => {
                self.bytes.push(USE);
                self.bytes.extend(name.to_le_bytes());
            }
            Fact::Bound(j, side) => spelling::bound(&mut self.bytes, j, side),
        }
    }

    pub fn facts(&mut self, facts: &[Fact]) {
        for &fact in facts {
            self.bytes.push(b' ');
            self.fact(fact);
        }
    }

    pub fn claim(&mut self, variable: usize, side: Side, value: &Number) {
        self.facts(&[Fact::Bound(variable, side)]);
        self.bytes.push(b'=');
        self.coordinate(variable, value);
    }

    pub fn terms(&mut self, terms: &[Term]) {
        for term in terms {
            let (Term::Constant(weight) | Term::Fact(weight, _) | Term::Product(weight, ..) | Term::Gap(weight, ..)) =
                term;
            self.bytes.push(b' ');
            self.number(weight);
            let factors = match *term {
                Term::Constant(_) => &[][..],
                Term::Fact(_, fact) => &[fact],
                Term::Product(_, first, second) => &[first, second],
                Term::Gap(_, j, ref k) => {
                    self.put(format_args!("*x{j}@{}", k + self.origin_of(j)));
                    &[]
                }
            };
            for &fact in factors {
                self.bytes.push(b'*');
                self.fact(fact);
            }
        }
    }

    pub fn affine(&mut self, entries: &[(usize, Int)], constant: &Rational) {
        let at_origin = entries.iter().fold(Int::ZERO, |sum, (j, entry)| sum + entry * self.origin_of(*j));
        self.bytes.push(b' ');
        self.number(&(&(constant - Rational::from(at_origin))).into());
        for (j, entry) in entries {
            self.key(*j);
            spelling::integer(&mut self.bytes, entry);
        }
    }

    /// Starts the word for a variable's entry.
    fn key(&mut self, variable: usize) {
        self.bytes.push(b' ');
        spelling::digits(&mut self.bytes, variable);
        self.bytes.push(b'=');
    }

    pub fn point(&mut self, point: impl Iterator<Item = (usize, Number)>) {
        self.word(':');
        for (j, value) in point {
            if !value.is_zero() || !self.origin_of(j).is_zero() {
                self.key(j);
                self.coordinate(j, &value);
            }
        }
    }
}
