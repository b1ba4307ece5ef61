//! Plain floating-point algebra, in f64 and in any precision. It only proposes: nothing here may discard a point.

mod dense;
mod dyadic;
mod factor;
mod intervals;
pub mod precise_factor;
pub mod precise_reduction;
pub mod reduction;
pub mod scalar;

pub use dense::*;
pub use dyadic::Dyadic;
pub use factor::Factor;
pub use intervals::Intervals;

#[cfg(test)]
mod tests;
