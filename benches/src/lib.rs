//! Seeded sets of instances, and the means to measure latus on them.

mod csv;
mod draw;
mod families;
mod set;

pub use families::Family;
pub use set::Set;
