//! Exact branch and cut, for what one ellipsoid does not fit: continuous variables, sparse rows, logic, and quadratics
//! that are not convex.
//!
//! Floats propose, and only exact arithmetic or a proved error bound discards a point; docs/branch-and-cut.md has the
//! arguments. This crate has no stability promise of its own: programs depend on `latus-engine`.

mod branching;
mod cuts;
mod formulation;
mod heuristics;
mod job;
mod node;
mod rigorous;
mod settings;
mod symmetry;
#[cfg(test)]
mod testing;
mod tree;
mod view;

pub use formulation::{Refusal, formulate, lack_of_bound, make_variables_whole, may_split_blocks};
pub use job::{Break, Counts, Driver, Rival, Solved, Wanted, relayed};
pub use settings::{Technique, Techniques};
pub use tree::Tree;
