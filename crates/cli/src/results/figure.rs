//! A number as results print it, which may have been rounded.

use latus_core::{Int, Rational};
use latus_formats::number::power_of_ten;

/// Ten times what an instance may have. Exact results can be far longer than data, so digits have no limit here.
const GREATEST_EXPONENT: u64 = 100_000;

pub struct Figure<'a> {
    pub text: &'a str,
    pub value: Rational,
    /// One unit of the last place; 0 for `p/q` and for a zero, which nothing is rounded to.
    pub unit: Rational,
    /// Of a decimal that is not 0; otherwise 0.
    pub significant_digits: usize,
}

impl<'a> Figure<'a> {
    /// The error names the cell's `column`.
    pub fn parse(column: &str, text: &'a str) -> Result<Figure<'a>, String> {
        Figure::read(text).ok_or_else(|| format!("`{column}` is `{}`, which is not a number", brief(text)))
    }

    fn read(text: &'a str) -> Option<Figure<'a>> {
        let exact = |value| Figure { text, value, unit: Rational::ZERO, significant_digits: 0 };
        if let Some((numerator, denominator)) = text.split_once('/') {
            return Some(exact(Rational::new(integer(numerator)?, integer(denominator).filter(Int::is_positive)?)));
        }
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let exponent = exponent.parse::<i64>().ok().filter(|exponent| exponent.unsigned_abs() <= GREATEST_EXPONENT)?;
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = [whole, fraction].concat();
        let units = integer(&digits).filter(|_| !fraction.starts_with('-'))?;
        if units.is_zero() {
            return Some(exact(Rational::ZERO));
        }
        let place = exponent - fraction.len() as i64;
        let power = power_of_ten(place.unsigned_abs().try_into().ok()?);
        let unit = if place < 0 { Rational::new(1, power) } else { power.into() };
        let significant_digits = digits.trim_start_matches(['-', '0']).len();
        Some(Figure { text, value: &unit * Rational::from(units), unit, significant_digits })
    }

    /// Whether this is `exact`, or is written with d significant digits and is less than one unit of the d-th digit
    /// from it. Where the two start at different places the finer unit counts, so a figure cannot choose a coarse one.
    pub fn agrees_with(&self, exact: &Rational) -> bool {
        if self.value == *exact || self.significant_digits == 0 {
            return self.value == *exact;
        }
        let first_place = &self.unit * Rational::from(power_of_ten(self.significant_digits as u32 - 1));
        let unit = if exact.abs() < first_place { &self.unit / Rational::from(10) } else { self.unit.clone() };
        (&self.value - exact).abs() < unit
    }

    pub fn brief(&self) -> String {
        brief(self.text)
    }
}

fn integer(text: &str) -> Option<Int> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse().ok())?
}

/// Short enough for a message.
pub fn brief(value: impl ToString) -> String {
    const LONGEST: usize = 60;
    let text = value.to_string();
    text.char_indices().nth(LONGEST).map_or_else(|| text.clone(), |(end, _)| format!("{}...", &text[..end]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_figure_agrees_to_its_last_place() {
        let agrees = |text, numerator: i64, denominator: i64| {
            Figure::read(text).unwrap().agrees_with(&Rational::new(numerator, denominator))
        };
        assert!(agrees("0.666", 2, 3) && agrees("0.667", 2, 3) && !agrees("0.668", 2, 3) && !agrees("0.6660", 2, 3));
        assert!(agrees("-1.3e3", -1201, 1) && !agrees("-1.3e3", -1200, 1) && !agrees("-1300", -1201, 1));
        assert!(agrees("1.2E-6", 123, 100_000_000) && agrees("-4/6", -2, 3) && !agrees("1/2", 501, 1000));
        assert!(agrees("0", 0, 1) && !agrees("0", 1, 3) && !agrees("3", 2, 1));
        assert!(agrees("7e2", 2000, 3) && agrees("1.00", 9999, 10_000) && agrees("0.00", 0, 1) && agrees("0e9", 0, 1));
        for text in ["0e9", "1e9", "-1e9", "1e3", "0.1e4", "0.0", "0001e3"] {
            assert!(!agrees(text, 2000, 3), "{text}");
        }
        assert!(!agrees("1e-9", 100, 1) && !agrees("1e-20", 0, 1) && !agrees("1.00", 995, 1000));
        for text in ["", "-", "1/0", "1/-2", "1_0", "1.2.3", ".-5", "1e", "1e9999999", "nan", "1 "] {
            assert!(Figure::read(text).is_none(), "{text}");
        }
    }
}
