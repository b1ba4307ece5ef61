//! Seeded properties of the whole solver, on the generators of this crate. A failure prints its seed.

mod certificates;
mod datasets;
mod enumeration;
mod hard_numbers;
mod invariance;
mod limits;
mod support;
