//! The lines of a proof whose facts have their numbers from the start.

use latus_core::Int;

use super::Claim;
use crate::spelling;
use crate::terms::{Fact, Number, Term};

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
        spelling::digits(self.0, value);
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
        spelling::integer(line.0, self);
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
            Fact::Named(number) => _ = line.mark("f").digits(number),
            Fact::Bound(variable, side) => spelling::bound(line.0, variable, side),
        }
    }
}

impl Word for Number {
    fn spell(&self, line: &mut Line) {
        spelling::number(line.0, self);
    }
}

impl Word for Term {
    fn spell(&self, line: &mut Line) {
        match self {
            Term::Constant(weight) => line.then(weight),
            Term::Fact(weight, fact) => line.then(weight).mark("*").then(fact),
            Term::Product(weight, first, second) => line.then(weight).mark("*").then(first).mark("*").then(second),
            Term::Gap(weight, variable, k) => line.then(weight).mark("*x").then(variable).mark("@").then(k),
        };
    }
}

impl Word for Claim {
    fn spell(&self, line: &mut Line) {
        match self {
            Claim::Bound(end, variable, value) => line.then(&Fact::Bound(*variable, *end)).mark("=").then(value),
            Claim::Slack(fact, slack) => line.then(fact).mark("=").then(slack),
        };
    }
}
