//! Sparse matrices in floats.

mod buckets;
mod lines;
pub mod lu;
mod scaling;
mod vector;

pub(crate) use self::buckets::Buckets;
pub use self::lines::{Line, Lines};
pub use self::scaling::{balance, times_power_of_two};
pub use self::vector::{Bits, Vector};
