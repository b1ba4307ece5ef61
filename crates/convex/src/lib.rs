//! One continuous linear or convex quadratic program, kept between solves.
//!
//! This crate has no stability promise of its own: programs depend on `latus-engine`.

pub mod active_set;
pub mod decomposition;
pub mod exact;
pub mod interior;
pub mod linear;
mod relaxation;
pub mod simplex;

pub use relaxation::{Bookmark, Ending, FREE, Position, Relaxation, activity};
