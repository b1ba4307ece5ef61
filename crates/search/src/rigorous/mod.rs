//! Floats with a proved error.

pub mod quadric;
