//! Exact branch and cut.

pub mod exact;
pub mod relaxation;
