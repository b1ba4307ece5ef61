//! Version 2: sparse facts with rational coefficients, over integer and continuous variables.

mod cases;
mod derive;
mod region;
mod substitutions;
mod symmetry;
mod ties;
mod whole;

pub use cases::Checker;
