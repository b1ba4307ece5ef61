//! Exact presolve. Each rule keeps the integer points, up to a recorded change of variables, and writes its steps.

pub mod components;
pub mod convexify;
pub mod equations;
pub mod origin;
pub mod rays;
pub mod rows;

#[cfg(test)]
mod tests;
