//! The lines of a proof, and their words.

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
        let length = memchr::memchr(b'\n', self.rest).map_or(self.rest.len(), |end| end + 1);
        self.meter.spend(64 + length)?;
        let line = self.rest.split_off(..length).unwrap_or_default().trim_ascii_end();
        // With no early exit, this runs in vectors.
        let is_printable = line.iter().fold(true, |all, byte| all & (b' '..=b'~').contains(byte));
        let text = str::from_utf8(line).ok().filter(|_| is_printable).ok_or("the line is not printable ASCII")?;
        let mut words = Words { rest: text.trim_ascii_start(), meter: self.meter };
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

#[derive(Clone, Copy)]
pub struct Words<'a> {
    /// It starts with a word, or is empty.
    rest: &'a str,
    meter: &'a Meter<'a>,
}

impl<'a> Words<'a> {
    /// Also pays for reading the word as a number.
    pub fn next(&mut self) -> Checked<&'a str> {
        require(!self.rest.is_empty(), "the line ends too early")?;
        let (word, rest) = self.rest.split_at(memchr::memchr(b' ', self.rest.as_bytes()).unwrap_or(self.rest.len()));
        self.rest = rest.trim_ascii_start();
        self.meter.spend((word.len() / WORD_DIGITS).saturating_pow(2))?;
        self.meter.allocate(word.len()).map(|()| word)
    }

    pub fn end(&mut self) -> Checked {
        require(self.rest.is_empty(), "the line goes on too long")
    }

    pub fn colon(&mut self) -> Checked {
        require(self.next()? == ":", "expected a colon")
    }

    /// Reads a colon, if one comes next.
    pub fn skip_colon(&mut self) -> bool {
        let is_next = self.is_at_colon();
        self.rest = self.rest[usize::from(is_next)..].trim_ascii_start();
        is_next
    }

    fn is_at_colon(&self) -> bool {
        matches!(self.rest.as_bytes(), [b':'] | [b':', b' ', ..])
    }

    /// The words up to the next colon, as they are written. They stay unread.
    pub fn before_colon(&self) -> &'a str {
        &self.rest[..self.rest.find(':').unwrap_or(self.rest.len())]
    }

    pub fn skip_to_colon(&mut self) {
        self.rest = &self.rest[self.before_colon().len()..];
    }

    /// Reads each word up to the next colon or the end.
    pub fn list<T>(&mut self, mut read: impl FnMut(&'a str) -> Checked<T>) -> Checked<Vec<T>> {
        let mut items = Vec::new();
        while !self.rest.is_empty() && !self.is_at_colon() {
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

/// The parts around the first mark. Words are too short for the search of `split_once` to pay.
#[inline]
pub fn around(word: &str, mark: char) -> Option<(&str, &str)> {
    word.bytes().position(|byte| char::from(byte) == mark).map(|at| (&word[..at], &word[at + 1..]))
}

pub fn pair(word: &str, mark: char) -> Checked<(&str, &str)> {
    around(word, mark).ok_or_else(|| bad(&format!("two parts around `{mark}`"), word))
}

pub fn index(word: &str, limit: usize) -> Checked<usize> {
    word.parse().ok().filter(|&index| index < limit).ok_or_else(|| bad(&format!("an index below {limit}"), word))
}

pub fn integer(word: &str) -> Checked<IBig> {
    let digits = word.strip_prefix('-').unwrap_or(word);
    if digits.is_empty() || !digits.bytes().fold(true, |all, byte| all & byte.is_ascii_digit()) {
        return Err(bad("an integer", word));
    } else if digits.len() >= WORD_DIGITS {
        return word.parse().map_err(|_| bad("an integer", word));
    }
    let size = digits.bytes().fold(0, |size, digit| 10 * size + i64::from(digit - b'0'));
    Ok(if digits.len() < word.len() { -size } else { size }.into())
}

/// `m` or `mpe`, for m·2^e.
pub fn dyadic(word: &str) -> Checked<Dyadic> {
    let (mantissa, exponent) = around(word, 'p').unwrap_or((word, "0"));
    let exponent = exponent.parse().ok().filter(|e| (-LARGEST_EXPONENT..=LARGEST_EXPONENT).contains(e));
    Ok(Dyadic { mantissa: integer(mantissa)?, exponent: exponent.ok_or_else(|| bad("a number", word))? })
}

/// A dyadic number, a decimal or `p/q`.
pub fn number(word: &str, meter: &Meter) -> Checked<Ratio> {
    let mark = word.bytes().position(|byte| !byte.is_ascii_digit() && byte != b'-');
    let (before, after) = word.split_at(mark.unwrap_or(word.len()));
    let (numerator, denominator) = if after.is_empty() {
        return Ok(integer(word)?.into());
    } else if let Some(under) = after.strip_prefix('/') {
        (integer(before)?, integer(under)?)
    } else if let Some(part) = after.strip_prefix('.').filter(|part| !part.starts_with('-')) {
        (integer(&[before, part].concat())?, IBig::from(10).pow(part.len()))
    } else {
        match dyadic(word)? {
            Dyadic { mantissa, exponent: exponent @ 0.. } => (meter.shifted(&mantissa, exponent)?, IBig::ONE),
            Dyadic { mantissa, exponent } => (mantissa, meter.shifted(&IBig::ONE, -exponent)?),
        }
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
