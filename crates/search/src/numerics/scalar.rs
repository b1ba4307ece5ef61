//! Single floats: conversion from exact integers, and rough logarithms that are the same on every platform.

use std::f64::consts::{LN_2, PI};

use latus_core::Int;
use latus_core::rigorous::mantissa_and_exponent;

use super::dense::nearest;

/// Integers below this are exact as floats, with room for sums and for `nearest`.
pub const EXACT: f64 = (1u64 << 50) as f64;

/// `estimate` is 0 below the reciprocal of this power of two, and stops at the power itself.
pub const RANGE_BITS: i64 = 300;

/// With an exponent up to this size, any machine word is within that range.
const WORD_RANGE_BITS: i64 = 200;

/// For exponents from −1022 to 1023.
#[inline(always)]
pub const fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// `value·2^exponent` to one part in 2⁵¹, if that is in range. Proved conversions are in `rigorous`.
#[inline]
pub fn estimate(value: &Int, exponent: i64) -> f64 {
    if let (Some(small), true) = (value.to_i64(), exponent.abs() <= WORD_RANGE_BITS) {
        return small as f64 * power_of_two(exponent);
    }
    let bits = value.bits() as i64;
    if bits == 0 || bits + exponent <= -RANGE_BITS {
        0.0
    } else if bits + exponent > RANGE_BITS {
        if value.is_negative() { -power_of_two(RANGE_BITS) } else { power_of_two(RANGE_BITS) }
    } else {
        value.shifted(62 - bits).to_f64() * power_of_two(bits - 62 + exponent)
    }
}

/// [`estimate`] for each of the values.
#[inline]
pub fn estimate_all(floats: &mut [f64], values: &[Int], exponent: i64) {
    let scale = (exponent.abs() <= WORD_RANGE_BITS).then(|| power_of_two(exponent));
    for (float, value) in floats.iter_mut().zip(values) {
        *float =
            value.to_i64().zip(scale).map_or_else(|| estimate(value, exponent), |(word, scale)| word as f64 * scale);
    }
}

/// `⌊value·2^exponent⌋`, or `None` unless the value is finite.
pub fn unscaled(value: f64, exponent: i64) -> Option<Int> {
    let (mantissa, own) = mantissa_and_exponent(value)?;
    Some(Int::from(mantissa).shifted(own + exponent))
}

/// For magnitudes below 2⁵¹.
#[inline(always)]
pub fn floor(value: f64) -> f64 {
    let near = nearest(value);
    if near > value { near - 1.0 } else { near }
}

/// The natural logarithm of a positive number, to about five digits.
#[inline]
pub fn ln(value: f64) -> f64 {
    let exponent = (value.to_bits() >> 52 & 0x7ff) as i64 - 1023;
    let mantissa = f64::from_bits(value.to_bits() & ((1 << 52) - 1) | 1023 << 52);
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    exponent as f64 * LN_2 + t * (2.0 + t * t * (2.0 / 3.0 + t * t * (0.4 + t * t * 0.31)))
}

/// The exponential, to about five digits.
#[inline]
pub fn exp(value: f64) -> f64 {
    let twos = nearest(value.clamp(-700.0, 700.0) / LN_2);
    let t = value.clamp(-700.0, 700.0) - twos * LN_2;
    power_of_two(twos as i64) * (1.0 + t * (1.0 + t * (0.5 + t * (1.0 / 6.0 + t * (1.0 / 24.0 + t / 120.0)))))
}

/// The logarithm of the volume of the unit ball, by Stirling's formula.
pub fn log_ball_volume(dimension: usize) -> f64 {
    let n = dimension as f64;
    if dimension == 0 { 0.0 } else { 0.5 * n * (1.0 + ln(2.0 * PI / n)) - 0.5 * ln(PI * (n + 1.0 / 3.0)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn conversions_keep_the_value_at_any_length() {
        assert_eq!(estimate(&Int::from(-3).shifted(5000), -5001), -1.5);
        assert_eq!(estimate(&Int::from(3), -5000), 0.0);
        assert_eq!(estimate(&Int::from(-3), 5000), -power_of_two(RANGE_BITS));
        assert_eq!(unscaled(-1.25, 1), Some(Int::from(-3)));
        assert_eq!(floor(-0.5), -1.0);
    }

    #[test]
    fn rough_functions_are_close() {
        for value in [1e-30, 0.3, 1.0, 1.99, 7e12] {
            assert!((ln(value) - f64::ln(value)).abs() < 1e-4 && (exp(f64::ln(value)) / value - 1.0).abs() < 1e-4);
        }
        assert!((log_ball_volume(3) - f64::ln(4.0 * PI / 3.0)).abs() < 0.01);
    }
}
