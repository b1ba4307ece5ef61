//! Tighter domains.

pub mod bounds;
pub mod enclosure;
