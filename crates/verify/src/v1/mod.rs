//! Version 1: dense facts with dyadic coefficients, over integer variables that a proof may change.

mod enumerate;
mod guards;
mod integer;
mod knowledge;
mod polynomial;
mod steps;
mod walk;

pub use steps::Checker;
