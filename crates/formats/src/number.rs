//! Exact numbers from text, and rows of them over one denominator.

use latus_core::{Affine, Entries, Int, Rational};
use smallvec::SmallVec;

use crate::limits::{DIGITS, EXPONENT, Exceeded, Room, check_denominator};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NumberError {
    #[error("is not a number; write an integer, a decimal such as 2.5 or 2.5e-3, or a fraction such as 1/3")]
    Malformed,
    #[error("divides by zero; correct the fraction")]
    ZeroDenominator,
    #[error("exceeds the limit of {DIGITS} digits; shorten it")]
    TooManyDigits,
    #[error("exceeds the limit of {EXPONENT} on the size of an exponent; scale the row")]
    ExponentTooLarge,
}

/// A number as it was written. A decimal keeps its power of ten, which spares a gcd.
#[derive(Clone, Debug)]
pub struct Fraction {
    pub numerator: Int,
    /// Positive.
    pub denominator: Int,
}

impl Fraction {
    pub const ZERO: Fraction = Fraction { numerator: Int::ZERO, denominator: Int::ONE };
    pub const ONE: Fraction = Fraction { numerator: Int::ONE, denominator: Int::ONE };

    /// Reads an integer, a decimal, `2.5e-3` or `1/3`, in ASCII and with no blanks.
    pub fn parse(text: &[u8]) -> Result<Fraction, NumberError> {
        let (numerator, rest) = decimal_prefix(text)?;
        match rest {
            [] => Ok(numerator),
            [b'/', rest @ ..] => match decimal_prefix(rest)? {
                (_, [_, ..]) => Err(NumberError::Malformed),
                (divisor, _) if divisor.numerator.is_zero() => Err(NumberError::ZeroDenominator),
                (divisor, _) => Ok((&(numerator.reduced() / divisor.reduced())).into()),
            },
            _ => Err(NumberError::Malformed),
        }
    }

    #[inline]
    pub fn reduced(self) -> Rational {
        Rational::new(self.numerator, self.denominator)
    }

    pub(crate) fn equals(&self, other: &Fraction) -> bool {
        &self.numerator * &other.denominator == &other.numerator * &self.denominator
    }

    pub(crate) fn add(&mut self, other: &Fraction) {
        let common = self.denominator.lcm(&other.denominator);
        let over_common = |value: &Fraction| &value.numerator * common.div_floor(&value.denominator);
        *self = Fraction { numerator: over_common(self) + over_common(other), denominator: common };
    }

    pub(crate) fn times(&self, other: &Fraction) -> Fraction {
        Fraction { numerator: &self.numerator * &other.numerator, denominator: &self.denominator * &other.denominator }
    }

    pub fn negated(self) -> Fraction {
        Fraction { numerator: -self.numerator, ..self }
    }

    pub(crate) fn halved(self) -> Fraction {
        match self.numerator.shifted(-1) {
            half if half.shifted(1) == self.numerator => Fraction { numerator: half, ..self },
            _ => Fraction { denominator: self.denominator.shifted(1), ..self },
        }
    }
}

impl Default for Fraction {
    fn default() -> Fraction {
        Fraction::ZERO
    }
}

impl From<&Rational> for Fraction {
    fn from(value: &Rational) -> Fraction {
        Fraction { numerator: value.numerator().clone(), denominator: value.denominator().clone() }
    }
}

/// Reads an integer, a decimal, `2.5e-3` or `1/3`. Blanks around it, a Unicode minus and full-width digits are allowed.
pub fn parse_number(text: &str) -> Result<Rational, NumberError> {
    let text = text.trim();
    let parsed = if text.is_ascii() {
        Fraction::parse(text.as_bytes())
    } else {
        Fraction::parse(text.chars().map(narrow).collect::<String>().as_bytes())
    };
    parsed.map(Fraction::reduced)
}

/// The minus sign, and the dashes that word processors put in its place.
pub(crate) fn is_minus(character: char) -> bool {
    matches!(character, '\u{2212}' | '\u{2010}'..='\u{2013}' | '\u{fe63}' | '\u{ff0d}')
}

/// The ASCII character for a minus sign or a full-width form.
pub(crate) fn narrow(character: char) -> char {
    match character {
        '！'..='～' => char::from((u32::from(character) - u32::from('！')) as u8 + b'!'),
        _ if is_minus(character) => '-',
        _ => character,
    }
}

pub(crate) const POWERS_OF_TEN: [i64; 19] = {
    let mut powers = [1; 19];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

#[inline]
pub fn power_of_ten(exponent: u32) -> Int {
    let large = || 10_i128.checked_pow(exponent).map_or_else(|| Int::from(10).pow(exponent), Int::from);
    POWERS_OF_TEN.get(exponent as usize).map_or_else(large, |&power| power.into())
}

pub(crate) fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len()))
}

/// Whether the text starts with a minus, and the text after its sign.
pub(crate) fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

/// The decimal at the start of `text`, and what follows it. Equal values give equal fractions, however they are spelt.
#[inline]
pub(crate) fn decimal_prefix(text: &[u8]) -> Result<(Fraction, &[u8]), NumberError> {
    short_decimal_prefix(text).map_or_else(|| any_decimal_prefix(text), Ok)
}

/// The same for up to 18 digits and no exponent, in machine words.
#[inline]
fn short_decimal_prefix(text: &[u8]) -> Option<(Fraction, &[u8])> {
    let (negative, mut rest) = split_sign(text);
    let mut value = 0_i64;
    let mut append_digits = |rest: &mut &[u8]| {
        let before = rest.len();
        while let [digit @ b'0'..=b'9', after @ ..] = rest {
            (value, *rest) = (value.wrapping_mul(10).wrapping_add(i64::from(digit - b'0')), after);
        }
        before - rest.len()
    };
    let (whole, mut places) = (append_digits(&mut rest), 0);
    if let [b'.', after @ ..] = rest {
        rest = after;
        places = append_digits(&mut rest);
    }
    if !(1..POWERS_OF_TEN.len()).contains(&(whole + places)) || matches!(rest, [b'e' | b'E', ..]) {
        return None;
    }
    while places > 0 && value % 10 == 0 {
        (value, places) = (value / 10, places - 1);
    }
    let numerator = if negative { -value } else { value }.into();
    Some((Fraction { numerator, denominator: POWERS_OF_TEN[places].into() }, rest))
}

fn any_decimal_prefix(text: &[u8]) -> Result<(Fraction, &[u8]), NumberError> {
    let (negative, rest) = split_sign(text);
    let (whole, rest) = split_digits(rest);
    let (fraction, mut rest) = rest.strip_prefix(b".").map_or((&[][..], rest), split_digits);
    match whole.len() + fraction.len() {
        0 => return Err(NumberError::Malformed),
        1..=DIGITS => {}
        _ => return Err(NumberError::TooManyDigits),
    }
    let mut exponent = 0;
    if let [b'e' | b'E', tail @ ..] = rest
        && let (downwards, tail) = split_sign(tail)
        && let (digits @ [_, ..], tail) = split_digits(tail)
    {
        let append = |size: u32, digit: &u8| Some(10 * size + u32::from(digit - b'0')).filter(|&size| size <= EXPONENT);
        let size = digits.iter().try_fold(0, append).ok_or(NumberError::ExponentTooLarge)? as i32;
        (exponent, rest) = (if downwards { -size } else { size }, tail);
    }

    let without_zeros = |digits: &[u8]| digits.iter().rposition(|&digit| digit != b'0').map_or(0, |last| last + 1);
    let fraction = &fraction[..without_zeros(fraction)];
    let kept = if fraction.is_empty() { without_zeros(whole) } else { whole.len() };
    if kept + fraction.len() == 0 {
        return Ok((Fraction::ZERO, rest));
    }
    exponent += (whole.len() - kept) as i32 - fraction.len() as i32;
    let magnitude = match (&whole[..kept], fraction.iter().position(|&digit| digit != b'0')) {
        ([] | [b'0'], Some(first)) => integer(&[], &fraction[first..]),
        (whole, _) => integer(whole, fraction),
    };
    let numerator = if negative { -magnitude } else { magnitude };
    let power = power_of_ten(exponent.unsigned_abs());
    Ok(match exponent {
        ..=0 => (Fraction { numerator, denominator: power }, rest),
        _ => (Fraction { numerator: numerator * power, denominator: Int::ONE }, rest),
    })
}

/// The integer whose digits are those of `high` and then those of `low`.
fn integer(high: &[u8], low: &[u8]) -> Int {
    let digits = high.iter().chain(low).map(|digit| digit - b'0');
    match high.len() + low.len() {
        ..=18 => digits.fold(0, |value, digit| 10 * value + i64::from(digit)).into(),
        19..=38 => digits.fold(0, |value, digit| 10 * value + i128::from(digit)).into(),
        _ => high.iter().chain(low).map(|&digit| char::from(digit)).collect::<String>().parse().expect("only digits"),
    }
}

/// The affine form with these terms, each a variable's index and its coefficient. Those of one variable add up.
pub fn affine(
    variables: usize,
    terms: impl Iterator<Item = (usize, Fraction)> + Clone,
    constant: &Fraction,
    room: &mut Room,
) -> Result<Affine, Exceeded> {
    const FEW_DENOMINATORS: usize = 12;
    let mut denominator = constant.denominator.clone();
    // Decimals have few different denominators, so each of those is divided into the common one only once.
    let mut quotients: SmallVec<[(Int, Int); FEW_DENOMINATORS]> = SmallVec::new();
    for (_, term) in terms.clone() {
        if term.denominator.is_one() || quotients.iter().any(|(known, _)| *known == term.denominator) {
            continue;
        }
        if denominator.div_exact(&term.denominator).is_none() {
            denominator = denominator.lcm(&term.denominator);
            check_denominator(&denominator)?;
            room.take_digits(&denominator)?;
        }
        if denominator.to_i64().is_none() && quotients.len() < FEW_DENOMINATORS {
            quotients.push((term.denominator, Int::ZERO));
        }
    }
    quotients.iter_mut().for_each(|(own, quotient)| *quotient = denominator.div_floor(own));
    let mut scaled = |value: &Fraction| {
        let numerator = match quotients.iter().find(|(known, _)| *known == value.denominator) {
            _ if value.denominator == denominator => value.numerator.clone(),
            Some((_, quotient)) => &value.numerator * quotient,
            None => &value.numerator * denominator.div_floor(&value.denominator),
        };
        room.take_digits(&numerator).map(|()| numerator)
    };
    let mut entries = Vec::with_capacity(terms.size_hint().0);
    for (variable, term) in terms {
        entries.push((variable, scaled(&term)?));
    }
    Ok(Affine { coefficients: Entries::from_terms(variables, entries), constant: scaled(constant)?, denominator })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_decimal_is_read_as_any_other() {
        let mut short = 0;
        for seed in 0..20_000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let text = Vec::from_iter((0..random.usize(..24)).map(|_| match random.u8(..12) {
                0 => random.choice(*b"...+-e x").unwrap(),
                _ => random.choice(*b"000159").unwrap(),
            }));
            if let Some(read) = short_decimal_prefix(&text) {
                assert_eq!(format!("{read:?}"), format!("{:?}", any_decimal_prefix(&text).unwrap()), "seed {seed}");
                short += 1;
            }
        }
        assert!(short > 10_000);
    }
}
