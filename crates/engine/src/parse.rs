//! Text and floats as exact numbers. A float means its shortest decimal, here and in every binding.

use std::str::FromStr;

use latus_formats::number::Fraction;

use crate::error::Error;
use crate::number::Number;

/// The shortest decimal that reads back as this finite float, in the float's own precision.
pub fn shortest_decimal(value: impl zmij::Float) -> Fraction {
    Fraction::parse(zmij::Buffer::new().format_finite(value).as_bytes()).expect("a finite float prints as a decimal")
}

/// Reads an integer of any size, a decimal, `2.5e-3` or `1/3`.
impl FromStr for Number {
    type Err = Error;

    fn from_str(text: &str) -> Result<Number, Error> {
        let invalid = |cause| Error::InvalidNumber { reason: format!("{text:?}: {cause}") };
        latus_formats::parse_number(text).map(Number).map_err(invalid)
    }
}

/// A float means its shortest decimal form, so `0.1` is one tenth. NaN and the infinities are refused.
impl TryFrom<f64> for Number {
    type Error = Error;

    fn try_from(value: f64) -> Result<Number, Error> {
        if !value.is_finite() {
            return Err(Error::InvalidNumber { reason: format!("{value} is not a finite number") });
        }
        Ok(Number(shortest_decimal(value).reduced()))
    }
}
