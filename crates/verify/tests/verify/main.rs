//! Proofs written by hand. Those that the solver writes are tested with the generators, in `benches/tests`.

mod convexity;
mod enumeration;
mod limits;
mod rays;
mod steps;
mod support;
mod symmetry;
mod ties;
mod tolerance;
mod whole;
