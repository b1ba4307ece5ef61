//! The conversion of exact numbers, and the one margin that covers all rounding after it.
//!
//! Each float quantity has a *size*: an upper bound on the sum of the magnitudes of all terms that went into it. A chain
//! of k operations errs by at most about `k·2⁻⁵³` times the size. No chain, from a conversion to a comparison, is longer
//! than 8 times the count of variables, rows and curves plus 8, and the margin is twice that bound.
//!
//! A number that is too large has no float, so its constraint says nothing. One that is too small becomes 0, and its
//! size covers the difference. Overflow later on makes a size infinite or NaN, and no test discards anything on those.

use latus_core::Int;
use latus_core::rigorous::Ball;

use crate::numerics::larger;
use crate::numerics::scalar::{EXACT, RANGE_BITS, estimate, floor, power_of_two};

/// The least size of a number that is not 0. One rounding error of it covers what a conversion neglects.
const LEAST_SIZE: f64 = power_of_two(60 - RANGE_BITS);

/// Added to every error bound, it covers what underflow can lose, even after products with numbers in range.
pub const UNDERFLOW: f64 = power_of_two(-560);

/// Relative to the terms of an end of a range of candidates, this covers the few operations that give it.
pub const RANGE_SLOP: f64 = 1e-9;

/// Rounding errors stay below this share of the size.
#[derive(Clone, Copy)]
pub struct Margin(f64);

impl Margin {
    /// For a system with this many variables, rows and curves together.
    pub fn new(count: usize) -> Margin {
        Margin((count + 8) as f64 * power_of_two(-49))
    }

    /// For chains that are this many times as long.
    pub fn lengthened(self, factor: u8) -> Margin {
        Margin(self.0 * f64::from(factor))
    }

    /// A bound on the error of a quantity of this size.
    #[inline(always)]
    pub fn of(self, size: f64) -> f64 {
        self.0 * size
    }

    /// The exact number for which a float of this size stands.
    #[inline(always)]
    pub fn ball(self, value: f64, size: f64) -> Ball {
        Ball::within(value, self.of(size) + UNDERFLOW)
    }
}

/// `value·2^exponent` to within one rounding error of its size; `None` if it is too large.
#[inline]
pub fn convert(value: &Int, exponent: i64) -> Option<f64> {
    (value.is_zero() || value.bits() as i64 + exponent <= RANGE_BITS).then(|| estimate(value, exponent))
}

/// The size of a converted number, or of a factor, that may not be 0. A product of a few of these cannot underflow.
#[inline(always)]
pub fn size(float: f64) -> f64 {
    larger(float.abs(), LEAST_SIZE)
}

/// The size of a converted coefficient. It is 0 only for an exact 0, which no infinite range can spoil.
#[inline(always)]
pub fn coefficient_size(exact: &Int, float: f64) -> f64 {
    if exact.is_zero() { 0.0 } else { size(float) }
}

/// An integer that is at least `⌊value⌋`: that one, or infinity beyond `EXACT` and for NaN.
#[inline(always)]
pub fn floor_or_more(value: f64) -> f64 {
    if value.abs() < EXACT { floor(value) } else { f64::INFINITY }
}

/// The integer that a float below `EXACT` holds.
#[inline]
pub fn integer(value: f64) -> Int {
    debug_assert!(value.abs() <= EXACT && value == floor(value));
    Int::from(value as i64)
}
