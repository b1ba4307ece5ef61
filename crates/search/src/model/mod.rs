//! The exact problem, the way back to the variables as they were written, and the cutoff rule.

pub mod box_bound;
pub mod cutoff;
pub mod frame;
pub mod load;
pub mod system;
