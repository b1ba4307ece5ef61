//! Matrices and vectors, with no notion of a model.
//!
//! This crate has no stability promise of its own: programs depend on `latus-engine`.

pub mod convexity;
pub mod correction;
pub mod exact;
mod floats;
mod fractions;
pub mod ldl;
pub mod separable;
pub mod sparse;
pub mod vectors;

pub use floats::scaled_float;
pub use fractions::Fractions;
