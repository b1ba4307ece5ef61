//! From long integers to floats.

use latus_core::Int;

/// `value·2^exponent` with a relative error of 2⁻⁵², but for overflow and underflow.
#[inline]
pub fn scaled_float(value: &Int, exponent: i64) -> f64 {
    let excess = (value.bits() as i64 - 512).max(0);
    let leading = if excess == 0 { value.to_f64() } else { value.shifted(-excess).to_f64() };
    let power = |exponent: i64| f64::from_bits(((1023 + exponent.clamp(-1022, 1023)) as u64) << 52);
    let exponent = exponent + excess;
    leading * power(exponent / 2) * power(exponent - exponent / 2)
}
