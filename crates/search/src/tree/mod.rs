//! Nodes, branching and incumbents.

pub mod branching;
pub mod explorer;
pub mod incumbents;
pub mod pseudocosts;
