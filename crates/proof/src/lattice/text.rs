//! The spelling of a proof's words.

use std::fmt::Display;
use std::io::Write;

use latus_core::Int;
use latus_core::rigorous::mantissa_and_exponent;

use super::terms::{Claim, End, Fact, Number, Term};

/// A line that is being written. It ends when it is dropped.
pub struct Line<'a>(&'a mut Vec<u8>);

impl<'a> Line<'a> {
    pub fn new(text: &'a mut Vec<u8>, keyword: &str) -> Line<'a> {
        text.extend_from_slice(keyword.as_bytes());
        Line(text)
    }

    pub fn words(&mut self, words: impl IntoIterator<Item = impl Word>) -> &mut Self {
        for word in words {
            word.spell(self.mark(" "));
        }
        self
    }

    pub fn colon(&mut self) -> &mut Self {
        self.mark(" :")
    }

    /// Each column after a colon, as its entries that are not 0.
    pub fn columns(&mut self, columns: impl IntoIterator<Item = impl IntoIterator<Item = (usize, Int)>>) {
        for column in columns {
            self.colon().words(column);
        }
    }

    fn mark(&mut self, mark: &str) -> &mut Self {
        self.0.extend_from_slice(mark.as_bytes());
        self
    }

    fn digits(&mut self, value: impl itoa::Integer) -> &mut Self {
        self.mark(itoa::Buffer::new().format(value))
    }

    fn display(&mut self, value: impl Display) -> &mut Self {
        write!(self.0, "{value}").expect("a vector takes any text");
        self
    }

    fn then(&mut self, word: &impl Word) -> &mut Self {
        word.spell(self);
        self
    }
}

impl Drop for Line<'_> {
    fn drop(&mut self) {
        self.0.push(b'\n');
    }
}

pub trait Word {
    fn spell(&self, line: &mut Line);
}

impl<T: Word> Word for &T {
    fn spell(&self, line: &mut Line) {
        T::spell(self, line);
    }
}

impl Word for usize {
    fn spell(&self, line: &mut Line) {
        line.digits(*self);
    }
}

impl Word for Int {
    fn spell(&self, line: &mut Line) {
        match self.to_i64() {
            Some(small) => line.digits(small),
            None => line.display(self),
        };
    }
}

impl Word for latus_core::Rational {
    fn spell(&self, line: &mut Line) {
        line.display(self);
    }
}

/// An entry of a column.
impl Word for (usize, Int) {
    fn spell(&self, line: &mut Line) {
        line.digits(self.0).mark("=").then(&self.1);
    }
}

impl Word for Fact {
    fn spell(&self, line: &mut Line) {
        match *self {
            Fact::Numbered(number) => line.mark("f").digits(number),
            Fact::Bound(End::Lower, variable) => line.mark("l").digits(variable),
            Fact::Bound(End::Upper, variable) => line.mark("u").digits(variable),
        };
    }
}

impl Word for Number {
    fn spell(&self, line: &mut Line) {
        match self {
            Number::Float(value, exponent) => {
                let (mantissa, own) = mantissa_and_exponent(*value).expect("an inference has finite numbers");
                match own + exponent {
                    _ if mantissa == 0 => line.digits(0),
                    whole @ 0..=9 => line.digits(mantissa << whole),
                    exponent => line.digits(mantissa).mark("p").digits(exponent),
                }
            }
            Number::Exact(value) if value.is_zero() || value.exponent() == 0 => line.display(value.mantissa()),
            Number::Exact(value) => line.display(value.mantissa()).mark("p").digits(value.exponent()),
        };
    }
}

impl Word for Term {
    fn spell(&self, line: &mut Line) {
        match self {
            Term::Constant(weight) => line.then(weight),
            Term::Fact(weight, fact) => line.then(weight).mark("*").then(fact),
            Term::Product(weight, [first, second]) => line.then(weight).mark("*").then(first).mark("*").then(second),
            Term::Gap(weight, variable, k) => line.then(weight).mark("*x").then(variable).mark("@").then(k),
        };
    }
}

impl Word for Claim {
    fn spell(&self, line: &mut Line) {
        match self {
            Claim::Bound(end, variable, value) => line.then(&Fact::Bound(*end, *variable)).mark("=").then(value),
            Claim::Slack(fact, slack) => line.then(fact).mark("=").then(slack),
        };
    }
}
