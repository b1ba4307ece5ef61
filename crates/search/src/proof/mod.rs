//! Writes the steps of a certificate, as docs/certificates.md specifies them. A proof that is off writes nothing.

use std::io::Write;

use latus_core::Int;

use crate::numerics::scalar::dyadic;

/// An inequality `g(x) ≤ 0` that the checker knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    Numbered(u32),
    Lower(usize),
    Upper(usize),
}

#[derive(Clone)]
pub struct Proof {
    pub text: Vec<u8>,
    /// The number that the next fact gets.
    pub facts: u32,
    pub on: bool,
}

impl Proof {
    pub fn new(on: bool) -> Proof {
        Proof { text: Vec::new(), facts: 0, on }
    }

    /// An empty proof whose text is to follow this one's.
    pub fn sequel(&self) -> Proof {
        Proof { text: Vec::new(), facts: self.facts, on: self.on }
    }

    /// Takes the number of a fact that the current step appends.
    #[inline]
    pub fn appended(&mut self) -> Fact {
        self.facts += 1;
        Fact::Numbered(self.facts - 1)
    }

    /// Writes a step, whose arguments `write` gives. It is not called if the proof is off.
    #[inline]
    pub fn step(&mut self, keyword: &str, write: impl FnOnce(&mut Line)) {
        if self.on {
            self.text.extend_from_slice(keyword.as_bytes());
            write(&mut Line(&mut self.text));
            self.text.push(b'\n');
        }
    }

    /// Adds arguments to the last step.
    #[inline]
    pub fn extend_step(&mut self, write: impl FnOnce(&mut Line)) {
        if self.text.pop().is_some() {
            write(&mut Line(&mut self.text));
            self.text.push(b'\n');
        }
    }

    /// Writes a step that appends one fact.
    #[inline]
    pub fn derive(&mut self, keyword: &str, write: impl FnOnce(&mut Line)) -> Fact {
        self.step(keyword, write);
        self.appended()
    }

    /// Closes the region: the plain sum of these linear facts is positive all over the box.
    pub fn empty(&mut self, facts: impl IntoIterator<Item = Fact>) {
        self.step("empty", |line| facts.into_iter().for_each(|fact| line.term(1.0, 0, fact)));
    }
}

pub struct Line<'a>(&'a mut Vec<u8>);

impl Line<'_> {
    #[inline]
    fn push(&mut self, mark: &str, value: impl itoa::Integer) {
        self.0.extend_from_slice(mark.as_bytes());
        self.0.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
    }

    fn push_int(&mut self, mark: &str, value: &Int) {
        match value.to_i64() {
            Some(small) => self.push(mark, small),
            None => write!(self.0, "{mark}{value}").expect("a vector takes any text"),
        }
    }

    fn push_fact(&mut self, mark: u8, fact: Fact) {
        self.0.push(mark);
        match fact {
            Fact::Numbered(number) => self.push("f", number),
            Fact::Lower(variable) => self.push("l", variable),
            Fact::Upper(variable) => self.push("u", variable),
        }
    }

    fn push_number(&mut self, mark: &str, value: f64, exponent: i64) {
        let (mantissa, own) = dyadic(value);
        match own + exponent {
            _ if mantissa == 0 => self.push(mark, 0),
            whole @ 0..=9 => self.push(mark, mantissa << whole),
            exponent => {
                self.push(mark, mantissa);
                self.push("p", exponent);
            }
        }
    }

    pub fn separator(&mut self) {
        self.0.extend_from_slice(b" :");
    }

    pub fn word(&mut self, word: impl std::fmt::Display) {
        write!(self.0, " {word}").expect("a vector takes any text");
    }

    pub fn index(&mut self, index: usize) {
        self.push(" ", index);
    }

    pub fn int(&mut self, value: &Int) {
        self.push_int(" ", value);
    }

    /// `value·2^exponent`, exactly.
    pub fn number(&mut self, value: f64, exponent: i64) {
        self.push_number(" ", value, exponent);
    }

    pub fn fact(&mut self, fact: Fact) {
        self.push_fact(b' ', fact);
    }

    /// Multiplies the weight or the term just written by a fact.
    pub fn times(&mut self, fact: Fact) {
        self.push_fact(b'*', fact);
    }

    pub fn term(&mut self, weight: f64, exponent: i64, fact: Fact) {
        self.number(weight, exponent);
        self.times(fact);
    }

    /// Multiplies the weight just written by the fact that the variable is not strictly between k and k + 1.
    pub fn times_gap(&mut self, variable: usize, k: &Int) {
        self.push("*x", variable);
        self.push_int("@", k);
    }

    /// Claims a new value for a bound.
    pub fn bound(&mut self, bound: Fact, value: &Int) {
        self.fact(bound);
        self.push_int("=", value);
    }

    /// Claims that a fact's slack is at most `value·2^exponent`.
    pub fn slack(&mut self, fact: Fact, value: f64, exponent: i64) {
        self.fact(fact);
        self.push_number("=", value, exponent);
    }

    /// One entry of a sparse column.
    pub fn entry(&mut self, variable: usize, value: &Int) {
        self.push(" ", variable);
        self.push_int("=", value);
    }
}
