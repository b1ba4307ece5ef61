//! Seeded sets of instances, and the means to measure latus on them.

pub mod batch;
pub mod crosscheck;
mod draw;
mod families;
pub mod pivots;
mod set;
pub mod small;

pub use families::Family;
pub use set::Set;

/// The allocator of the `latus` command, so that the benchmarks measure what users run.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
