//! A number as results print it, which may have been rounded.

use latus_core::{Int, Rational};
use latus_formats::number::power_of_ten;

/// Ten times what an instance may have. Exact results can be far longer than data, so digits have no limit here.
const GREATEST_EXPONENT: u64 = 100_000;

pub struct Figure<'a> {
    pub text: &'a str,
    pub value: Rational,
    /// One unit of the last place; 0 for `p/q` and for a plain `0`, which nothing is rounded to.
    pub unit: Rational,
    /// Of a decimal with a point or an exponent; otherwise 0.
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
        } else if matches!(text, "0" | "-0") {
            return Some(exact(Rational::ZERO));
        }
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let exponent = exponent.parse::<i64>().ok().filter(|exponent| exponent.unsigned_abs() <= GREATEST_EXPONENT)?;
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = [whole, fraction].concat();
        let units = integer(&digits).filter(|_| !fraction.starts_with('-'))?;
        let place = exponent - fraction.len() as i64;
        let power = power_of_ten(place.unsigned_abs().try_into().ok()?);
        let unit = if place < 0 { Rational::new(1, power) } else { power.into() };
        let significant_digits = if whole == text { 0 } else { digits.trim_start_matches(['-', '0']).len() };
        Some(Figure { text, value: &unit * Rational::from(units), unit, significant_digits })
    }

    /// Whether this is `exact`, or less than one unit of the last place away from it.
    pub fn agrees_with(&self, exact: &Rational) -> bool {
        self.value == *exact || &self.value - &self.unit < *exact && *exact < &self.value + &self.unit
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
        for text in ["", "-", "1/0", "1/-2", "1_0", "1.2.3", ".-5", "1e", "1e9999999", "nan", "1 "] {
            assert!(Figure::read(text).is_none(), "{text}");
        }
    }
}
