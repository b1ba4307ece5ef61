//! The proposals for an enumeration: weights that make a region's ellipsoid small, and a basis that is reduced in it.

pub mod basis;
mod volume;
pub mod weights;
