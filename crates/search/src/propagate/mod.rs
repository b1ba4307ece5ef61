//! Tighter domains, from the rows and from the region's analytic centre.

pub mod enclosure;
pub mod rows;
