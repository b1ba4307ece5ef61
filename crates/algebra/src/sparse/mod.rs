//! Sparse matrices in floats.

mod lines;
mod scaling;

pub use self::lines::{Line, Lines};
pub use self::scaling::{balance, times_power_of_two};
