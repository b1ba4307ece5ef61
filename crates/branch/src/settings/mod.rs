//! The tuned numbers of branch and cut. None of them bears on whether an answer is right.

mod linear;
mod quadratic;

pub use self::linear::*;
pub use self::quadratic::*;
