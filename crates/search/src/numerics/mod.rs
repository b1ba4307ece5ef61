//! Plain floating-point algebra. It only proposes: nothing here may discard a point.

mod dense;
mod factor;
pub mod reduction;
pub mod scalar;

pub use dense::*;
pub use factor::Factor;
