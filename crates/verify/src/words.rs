//! The lines of a proof, and their words.

use std::iter::Peekable;
use std::str::SplitAsciiWhitespace;

use dashu_int::IBig;

use crate::meter::{Checked, Meter, require};
use crate::number::Dyadic;
use crate::ratio::Ratio;

/// Larger exponents are refused, so that sums of them stay in range.
const LARGEST_EXPONENT: isize = 1 << 20;

/// The decimal digits that a machine word always holds.
const WORD_DIGITS: usize = 19;

pub struct Lines<'a> {
    rest: &'a [u8],
    meter: &'a Meter<'a>,
    /// Of the line last read, counted from 1.
    pub number: usize,
    /// Its first word.
    pub keyword: &'a str,
}

impl<'a> Lines<'a> {
    pub fn new(proof: &'a [u8], meter: &'a Meter<'a>) -> Lines<'a> {
        Lines { rest: proof, meter, number: 0, keyword: "" }
    }

    pub fn are_over(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn continue_with(&self, keyword: &str) -> bool {
        self.rest.trim_ascii_start().starts_with(keyword.as_bytes())
    }

    /// The next line's words after its keyword.
    pub fn next(&mut self) -> Checked<Option<Words<'a>>> {
        (self.number, self.keyword) = (self.number + 1, "");
        if self.are_over() {
            return Ok(None);
        }
        let length = self.rest.iter().position(|&byte| byte == b'\n').map_or(self.rest.len(), |end| end + 1);
        self.meter.spend(64 + length)?;
        let line = self.rest.split_off(..length).unwrap_or_default().trim_ascii_end();
        let text = str::from_utf8(line).ok().filter(|text| text.bytes().all(|byte| (b' '..=b'~').contains(&byte)));
        let text = text.ok_or("the line is not printable ASCII")?;
        let mut words = Words { rest: text.split_ascii_whitespace().peekable(), meter: self.meter };
        let keyword = words.next()?;
        self.keyword = &keyword[..keyword.len().min(20)];
        Ok(Some(words))
    }

    pub fn expect(&mut self, keyword: &str) -> Checked<Words<'a>> {
        self.next()?.filter(|_| self.keyword == keyword).ok_or_else(|| format!("expected a `{keyword}` line"))
    }
}

/// The name of a fact.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Name {
    Numbered(usize),
    Lower(usize),
    Upper(usize),
}

pub type Column = Vec<(usize, IBig)>;

pub struct Words<'a> {
    rest: Peekable<SplitAsciiWhitespace<'a>>,
    meter: &'a Meter<'a>,
}

impl<'a> Words<'a> {
    /// Also pays for reading the word as a number.
    pub fn next(&mut self) -> Checked<&'a str> {
        let word = self.rest.next().ok_or("the line ends too early")?;
        self.meter.spend((word.len() / WORD_DIGITS).saturating_pow(2))?;
        self.meter.allocate(word.len()).map(|()| word)
    }

    pub fn end(&mut self) -> Checked {
        require(self.rest.next().is_none(), "the line goes on too long")
    }

    pub fn colon(&mut self) -> Checked {
        require(self.next()? == ":", "expected a colon")
    }

    /// Reads a colon, if one comes next.
    pub fn skip_colon(&mut self) -> bool {
        self.rest.next_if_eq(&":").is_some()
    }

    /// Reads each word up to the next colon or the end.
    pub fn list<T>(&mut self, mut read: impl FnMut(&'a str) -> Checked<T>) -> Checked<Vec<T>> {
        let mut items = Vec::new();
        while self.rest.peek().is_some_and(|word| *word != ":") {
            // A vector that grows has room for twice its items.
            self.meter.allocate(2 * size_of::<T>())?;
            items.push(read(self.next()?)?);
        }
        Ok(items)
    }

    pub fn vector<T>(&mut self, length: usize, read: impl FnMut(&'a str) -> Checked<T>) -> Checked<Vec<T>> {
        let entries = self.list(read)?;
        require(entries.len() == length, "expected one number per variable").map(|()| entries)
    }

    pub fn index(&mut self, limit: usize) -> Checked<usize> {
        index(self.next()?, limit)
    }

    pub fn number(&mut self) -> Checked<Ratio> {
        number(self.next()?, self.meter)
    }

    /// Distinct variables, in ascending order.
    pub fn variables(&mut self, n: usize) -> Checked<Vec<usize>> {
        let variables = self.list(|word| index(word, n))?;
        require(variables.is_sorted_by(|a, b| a < b), "the variables do not ascend").map(|()| variables)
    }

    /// Words `j=v`, up to the next colon or the end.
    pub fn entries<T>(&mut self, n: usize, read: impl Fn(&str) -> Checked<T>) -> Checked<Vec<(usize, T)>> {
        self.list(|word| {
            let (variable, value) = pair(word, '=')?;
            Ok((index(variable, n)?, read(value)?))
        })
    }

    /// The rest of the line as sparse columns, each after a colon.
    pub fn columns(&mut self, n: usize) -> Checked<Vec<Column>> {
        let mut columns = Vec::new();
        while self.skip_colon() {
            self.meter.allocate(8 * size_of::<Column>())?;
            columns.push(self.entries(n, integer)?);
        }
        Ok(columns)
    }
}

fn bad(wanted: &str, word: &str) -> String {
    format!("expected {wanted}, found `{}`", &word[..word.len().min(40)])
}

pub fn pair(word: &str, mark: char) -> Checked<(&str, &str)> {
    word.split_once(mark).ok_or_else(|| bad(&format!("two parts around `{mark}`"), word))
}

pub fn index(word: &str, limit: usize) -> Checked<usize> {
    word.parse().ok().filter(|&index| index < limit).ok_or_else(|| bad(&format!("an index below {limit}"), word))
}

pub fn integer(word: &str) -> Checked<IBig> {
    let digits = word.strip_prefix('-').unwrap_or(word);
    let is_integer = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let parse = || word.parse::<i64>().map(IBig::from).ok().or_else(|| word.parse().ok());
    is_integer.then(parse).flatten().ok_or_else(|| bad("an integer", word))
}

/// `m` or `mpe`, for m·2^e.
pub fn dyadic(word: &str) -> Checked<Dyadic> {
    let (mantissa, exponent) = word.split_once('p').unwrap_or((word, "0"));
    let exponent = exponent.parse().ok().filter(|e| (-LARGEST_EXPONENT..=LARGEST_EXPONENT).contains(e));
    Ok(Dyadic { mantissa: integer(mantissa)?, exponent: exponent.ok_or_else(|| bad("a number", word))? })
}

/// A dyadic number, a decimal or `p/q`.
pub fn number(word: &str, meter: &Meter) -> Checked<Ratio> {
    let (numerator, denominator) = if let Some((over, under)) = word.split_once('/') {
        (integer(over)?, integer(under)?)
    } else if let Some((whole, part)) = word.split_once('.').filter(|(_, part)| !part.starts_with('-')) {
        (integer(&[whole, part].concat())?, IBig::from(10).pow(part.len()))
    } else {
        let Dyadic { mantissa, exponent } = dyadic(word)?;
        (meter.shifted(&mantissa, exponent.max(0))?, meter.shifted(&IBig::ONE, (-exponent).max(0))?)
    };
    require(denominator > IBig::ZERO, "a denominator is not positive").map(|()| Ratio { numerator, denominator })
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
