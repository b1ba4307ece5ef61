//! A depth-first search over open regions: each is closed, enumerated, split, or handed back as a problem of its own.

mod branching;
mod formulation;
mod pseudocosts;
mod root;
mod task;
mod worker;

pub use formulation::Formulation;
pub use pseudocosts::PseudoCosts;
pub use root::{IMPRECISE, Strategy};
pub use task::Task;
pub use worker::Worker;
