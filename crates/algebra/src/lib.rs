//! Matrices and vectors, with no notion of a model.
//!
//! This crate has no stability promise of its own: programs depend on `latus-engine`.

pub mod exact;
mod fractions;
pub mod sparse;

pub use fractions::Fractions;
