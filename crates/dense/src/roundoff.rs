//! The γ and the ε of the [margin](crate::margin), which depend on the matrices alone.

use crate::settings::LARGEST_NUMBER;
use crate::vectors::DATA_ERROR;

pub const UNIT_ROUNDOFF: f64 = f64::EPSILON / 2.0;
/// The largest ε, for which the terms of second order in step 1 are still covered.
pub const MOST_DISTORTION: f64 = 1.0 / 1024.0;

/// γ for a sum of so many terms, each a product of up to five numbers of the data or the point.
pub fn roundoff(terms: usize) -> f64 {
    1.125 * (terms + 8) as f64 * UNIT_ROUNDOFF + 5.0 * DATA_ERROR
}

/// ε, from γ and ω².
pub fn distortion(roundoff: f64, amplification: f64) -> Option<f64> {
    Some(4.0 * roundoff * amplification).filter(|&distortion| distortion < MOST_DISTORTION)
}

/// The root of a square that is in range; else NaN.
#[inline(always)]
pub fn length(square: f64) -> f64 {
    if square * LARGEST_NUMBER > 1.0 && square < LARGEST_NUMBER { square.sqrt() } else { f64::NAN }
}
