//! Fractions to a number of significant digits.
//!
//! One division gives the digits, so a fraction need not be in lowest terms. A value that the digits hold exactly is
//! written without trailing zeros. Any other shows all of its digits, so that its last place tells its accuracy.

use std::fmt;
use std::str::FromStr;

use latus_core::{Int, Rational};

use crate::limits::DIGITS;
use crate::number::power_of_ten;

/// Values from 10 to this power on are written without an exponent, if their digits reach the decimal point.
const LEAST_PLAIN_EXPONENT: i64 = -5;
/// Exact values up to 10 to this power are filled up with zeros, and not given an exponent.
const GREATEST_FILLED_EXPONENT: i64 = 20;

/// How the values of an instance with continuous variables are printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Digits {
    Exact,
    /// At least 1.
    Significant(usize),
}

impl Digits {
    /// As many as survive a trip through a double.
    pub const DEFAULT_COUNT: usize = 15;
    pub const DEFAULT: Digits = Digits::Significant(Digits::DEFAULT_COUNT);
}

impl FromStr for Digits {
    type Err = String;

    fn from_str(text: &str) -> Result<Digits, String> {
        match text.parse() {
            Ok(count @ 1..=DIGITS) => Ok(Digits::Significant(count)),
            _ if text == "exact" => Ok(Digits::Exact),
            _ => Err(format!("expected a count from 1 to {DIGITS}, or exact")),
        }
    }
}

impl fmt::Display for Digits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Digits::Exact => f.write_str("exact"),
            Digits::Significant(count) => count.fmt(f),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rounding {
    /// Halves go away from zero.
    Nearest,
    Down,
    Up,
}

/// No less than `value`, to `count` digits, for a message.
pub fn rounded_up(value: &Rational, count: usize) -> String {
    let mut out = Vec::new();
    push_rounded(&mut out, value.numerator(), value.denominator(), count, Rounding::Up);
    out.into_iter().map(char::from).collect()
}

/// Appends `numerator / denominator` to `count` digits. The denominator is positive.
pub(super) fn push_rounded(out: &mut Vec<u8>, numerator: &Int, denominator: &Int, count: usize, rounding: Rounding) {
    if numerator.is_zero() {
        return out.push(b'0');
    }
    // The size exceeds 2^bits, so the quotient has more than `count` digits; one more covers the logarithm's error.
    let bits = numerator.bits() as i64 - denominator.bits() as i64 - 1;
    let shift = count as i64 + 1 - (bits as f64 * std::f64::consts::LOG10_2).floor() as i64;
    let scale = power_of_ten(shift.unsigned_abs() as u32);
    let (dividend, divisor) =
        if shift >= 0 { (numerator.abs() * scale, denominator) } else { (numerator.abs(), &(denominator * scale)) };
    let quotient = dividend.div_floor(divisor);
    let mut digits = quotient.to_string().into_bytes();
    let mut exponent = digits.len() as i64 - 1 - shift;

    let is_exact = digits[count..].iter().all(|&digit| digit == b'0') && quotient * divisor == dividend;
    let grows = match rounding {
        Rounding::Nearest => digits[count] >= b'5',
        Rounding::Down => !is_exact && numerator.is_negative(),
        Rounding::Up => !is_exact && numerator.is_positive(),
    };
    digits.truncate(count);
    if grows {
        let last = digits.iter().rposition(|&digit| digit != b'9');
        digits[last.map_or(0, |last| last + 1)..].fill(b'0');
        digits[last.unwrap_or(0)] += 1;
        exponent += i64::from(last.is_none());
    }
    if is_exact {
        while digits.pop_if(|digit| *digit == b'0').is_some() {}
        if (digits.len() as i64..=GREATEST_FILLED_EXPONENT).contains(&exponent) {
            digits.resize(exponent as usize + 1, b'0');
        }
    }
    out.extend(numerator.is_negative().then_some(b'-'));
    push_decimal(out, &digits, exponent);
}

/// Appends the digits, of which the first counts 10 to the `exponent`.
fn push_decimal(out: &mut Vec<u8>, digits: &[u8], exponent: i64) {
    if (LEAST_PLAIN_EXPONENT..0).contains(&exponent) {
        out.extend(b"0.");
        out.resize(out.len() + (-1 - exponent) as usize, b'0');
        return out.extend_from_slice(digits);
    }
    let is_plain = (0..digits.len() as i64).contains(&exponent);
    let (whole, fraction) = digits.split_at(if is_plain { exponent as usize + 1 } else { 1 });
    out.extend_from_slice(whole);
    out.extend((!fraction.is_empty()).then_some(b'.'));
    out.extend_from_slice(fraction);
    if !is_plain {
        out.push(b'e');
        out.extend_from_slice(itoa::Buffer::new().format(exponent).as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::Rounding::{Down, Nearest, Up};
    use super::*;
    use crate::parse_number;

    fn rounded(numerator: &Int, denominator: &Int, count: usize, rounding: Rounding) -> String {
        let mut out = Vec::new();
        push_rounded(&mut out, numerator, denominator, count, rounding);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn each_form_is_written_as_documented() {
        let cases = [
            ("0", 15, Up, "0"),
            ("2/3", 15, Nearest, "0.666666666666667"),
            ("2/3", 15, Down, "0.666666666666666"),
            ("-1/3", 3, Down, "-0.334"),
            ("-2/3", 3, Up, "-0.666"),
            ("-2.5", 15, Down, "-2.5"),
            ("1200", 2, Up, "1200"),
            ("1201", 2, Up, "1.3e3"),
            ("1234.5", 4, Nearest, "1235"),
            ("0.99999", 3, Nearest, "1.00"),
            ("999.9", 3, Nearest, "1.00e3"),
            ("1.00000000000000000001", 3, Up, "1.01"),
            ("0.00001234", 2, Nearest, "0.000012"),
            ("0.000001234", 2, Nearest, "1.2e-6"),
            ("1e21", 15, Nearest, "1e21"),
        ];
        for (text, count, rounding, expected) in cases {
            let value = parse_number(text).unwrap();
            let six = Int::from(6);
            assert_eq!(rounded(&(value.numerator() * &six), &(value.denominator() * &six), count, rounding), expected);
        }
    }

    #[test]
    fn the_digits_are_those_of_the_definition_at_any_size() {
        for seed in 0..600 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut number = || {
                let base = Int::from(random.choice([2, 3, 10, 10]).unwrap());
                Int::from(random.i64(1..30)) * base.pow(random.u32(..120)) + Int::from(random.i64(0..2))
            };
            let (numerator, denominator) = (number() * Int::from(if seed % 2 == 0 { 1 } else { -1 }), number());
            let (count, value) = (random.usize(1..40), Rational::new(numerator.clone(), denominator.clone()));

            let size = Rational::new(numerator.abs(), denominator.clone());
            let mut unit = Rational::new(1, power_of_ten(200));
            while (&size / &unit).floor() >= power_of_ten(count as u32) {
                unit = unit * Rational::from(10);
            }
            let units = &value / &unit;
            let nearest = (&size / &unit + Rational::new(1, 2)).floor();
            let nearest = if value.is_negative() { -nearest } else { nearest };
            for (rounding, expected) in [(Down, units.floor()), (Up, units.ceil()), (Nearest, nearest)] {
                let text = rounded(&numerator, &denominator, count, rounding);
                assert_eq!(parse_number(&text).unwrap(), &unit * Rational::from(expected), "seed {seed}");
            }
        }
    }
}
