//! The words of one line of a proof.

use std::iter::Peekable;
use std::str::SplitAsciiWhitespace;

use dashu_int::IBig;
use latus_core::{Int, Rational};

use crate::number::Dyadic;
use crate::{Checked, require};

/// Longer words and larger exponents are refused, so that no short line can ask for unbounded work.
const LONGEST_WORD: usize = 200_000;
const LARGEST_EXPONENT: isize = 1 << 20;

/// The name of a fact.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Name {
    Numbered(usize),
    Lower(usize),
    Upper(usize),
}

pub type Column = Vec<(usize, IBig)>;

pub struct Words<'a>(Peekable<SplitAsciiWhitespace<'a>>);

impl<'a> Words<'a> {
    pub fn new(line: &'a str) -> Words<'a> {
        Words(line.split_ascii_whitespace().peekable())
    }

    pub fn next(&mut self) -> Checked<&'a str> {
        let word = self.0.next().ok_or("the line ends too early")?;
        require(word.len() <= LONGEST_WORD, "a word is too long").map(|()| word)
    }

    pub fn end(&mut self) -> Checked {
        require(self.0.next().is_none(), "the line goes on too long")
    }

    pub fn colon(&mut self) -> Checked {
        require(self.next()? == ":", "expected a colon")
    }

    /// Reads each word up to the next colon or the end.
    pub fn list<T>(&mut self, mut read: impl FnMut(&'a str) -> Checked<T>) -> Checked<Vec<T>> {
        let mut items = Vec::new();
        while self.0.peek().is_some_and(|word| *word != ":") {
            items.push(read(self.next()?)?);
        }
        Ok(items)
    }

    pub fn vector<T>(&mut self, length: usize, read: impl FnMut(&'a str) -> Checked<T>) -> Checked<Vec<T>> {
        let entries = self.list(read)?;
        require(entries.len() == length, "expected one number per variable").map(|()| entries)
    }

    /// Integers that fill the rest of the line.
    pub fn whole_vector(&mut self, length: usize) -> Checked<Vec<IBig>> {
        let entries = self.vector(length, integer)?;
        self.end().map(|()| entries)
    }

    pub fn index(&mut self, limit: usize) -> Checked<usize> {
        index(self.next()?, limit)
    }

    /// Distinct variables, in ascending order.
    pub fn variables(&mut self, n: usize) -> Checked<Vec<usize>> {
        let variables = self.list(|word| index(word, n))?;
        require(variables.is_sorted_by(|a, b| a < b), "the variables do not ascend").map(|()| variables)
    }

    /// The rest of the line as sparse columns, each after a colon.
    pub fn columns(&mut self, n: usize) -> Checked<Vec<Column>> {
        let mut columns = Vec::new();
        while self.0.next_if_eq(&":").is_some() {
            columns.push(self.list(|word| {
                let (variable, value) = pair(word, '=')?;
                Ok((index(variable, n)?, integer(value)?))
            })?);
        }
        Ok(columns)
    }

    /// An integer, a decimal or `p/q`.
    pub fn rational(&mut self) -> Checked<Rational> {
        let word = self.next()?;
        let int =
            |text: &str| text.parse::<Int>().ok().filter(|_| is_integer(text)).ok_or_else(|| bad("a value", word));
        let (numerator, denominator) = match (word.split_once('/'), word.split_once('.')) {
            (Some((numerator, denominator)), _) => (int(numerator)?, int(denominator)?),
            (_, Some((whole, part))) => (int(&[whole, part].concat())?, Int::from(10).pow(part.len() as u32)),
            _ => (int(word)?, Int::ONE),
        };
        require(denominator.is_positive(), "a denominator is not positive")?;
        Ok(Rational::new(numerator, denominator))
    }
}

fn bad(wanted: &str, word: &str) -> String {
    format!("expected {wanted}, found `{}`", &word[..word.len().min(40)])
}

fn is_integer(word: &str) -> bool {
    let digits = word.strip_prefix('-').unwrap_or(word);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn pair(word: &str, mark: char) -> Checked<(&str, &str)> {
    word.split_once(mark).ok_or_else(|| bad(&format!("two parts around `{mark}`"), word))
}

pub fn index(word: &str, limit: usize) -> Checked<usize> {
    word.parse().ok().filter(|&index| index < limit).ok_or_else(|| bad(&format!("an index below {limit}"), word))
}

pub fn integer(word: &str) -> Checked<IBig> {
    let parsed = word.parse::<i64>().map(IBig::from).ok().or_else(|| word.parse().ok());
    parsed.filter(|_| is_integer(word)).ok_or_else(|| bad("an integer", word))
}

/// `m` or `mpe`, for m·2^e.
pub fn dyadic(word: &str) -> Checked<Dyadic> {
    let (mantissa, exponent) = word.split_once('p').unwrap_or((word, "0"));
    let exponent = exponent.parse().ok().filter(|e| (-LARGEST_EXPONENT..=LARGEST_EXPONENT).contains(e));
    Ok(Dyadic { mantissa: integer(mantissa)?, exponent: exponent.ok_or_else(|| bad("a number", word))? })
}

pub fn name(word: &str) -> Checked<Name> {
    let named = word.split_at_checked(1).and_then(|(kind, number)| match (kind, number.parse().ok()?) {
        ("f", number) => Some(Name::Numbered(number)),
        ("l", variable) => Some(Name::Lower(variable)),
        ("u", variable) => Some(Name::Upper(variable)),
        _ => None,
    });
    named.ok_or_else(|| bad("a fact", word))
}
