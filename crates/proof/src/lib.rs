//! The writer of [certificates](../../../docs/certificates.md), of every version. Their text is private to this crate.

mod claim;
pub mod lattice;
mod spelling;
mod steps;
mod terms;
mod text;

pub use self::claim::{VERSION, certificate, unbounded, under_tolerance, without_header, write_claim};
pub use self::steps::Steps;
pub use self::terms::{Fact, Fork, Number, Side, Term};
