//! Exact presolve. Each technique keeps the integer points, up to a recorded change of variables, and logs its steps.

pub mod blocks;
pub mod convexify;
pub mod equations;
pub mod locate;
pub mod recession;
pub mod tidy;
