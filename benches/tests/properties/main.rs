//! Seeded properties of the whole solver, on the generators of this crate. A failure prints its seed.

mod certificates;
mod datasets;
mod enumeration;
mod invariance;
mod known;
mod limits;
mod quadratics;
mod support;
mod tolerance;
mod tree;
