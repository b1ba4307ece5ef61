//! Nodes and branching.

pub mod branching;
pub mod explorer;
pub mod pseudocosts;
