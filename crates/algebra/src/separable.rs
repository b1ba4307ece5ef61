//! The least value of a quadratic in one variable, from which a separable function gets its bound over a box.

use latus_core::{Int, Rational};

/// The least of `square·x² + slope·x` between two ends, or over the integers there, if it has one. An end that is `None`
/// is infinite, and those of an integer are integers.
pub fn least_value(
    square: &Int,
    slope: &Int,
    [lower, upper]: [Option<&Rational>; 2],
    is_integer: bool,
) -> Option<Rational> {
    let at = |x: &Rational| (x * Rational::from(square.clone()) + Rational::from(slope.clone())) * x;
    if square.is_negative() {
        return Some(at(lower?).min(at(upper?)));
    } else if square.is_zero() && slope.is_zero() {
        return Some(Rational::ZERO);
    } else if square.is_zero() {
        return if slope.is_positive() { lower } else { upper }.map(at);
    }
    let twice = square.shifted(1);
    let vertex = if is_integer { (-slope).div_round(&twice).into() } else { Rational::new(-slope, twice) };
    let above = lower.map_or(&vertex, |lower| lower.max(&vertex));
    Some(at(upper.map_or(above, |upper| upper.min(above))))
}
