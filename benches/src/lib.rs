//! Seeded sets of instances, and the means to measure latus on them.

pub mod batch;
pub mod control;
pub mod crosscheck;
mod draw;
mod families;
pub mod known;
pub mod pivots;
mod set;
pub mod sketch;
pub mod small;
pub mod transform;

pub use families::Family;
pub use set::{Set, write_csv};

/// The allocator of the `latus` command, so that the benchmarks measure what users run.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
