//! The exact problem, its image in floats, and the way back to the variables as they were written.

pub mod cutoff;
pub mod frame;
pub mod image;
pub mod load;
pub mod system;
