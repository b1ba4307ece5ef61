//! A [certificate](../../../docs/certificates.md) of version 2 or 3. Its text is private to this crate.

mod claim;
mod steps;
mod terms;
mod text;

pub use self::claim::{VERSION, VERSION_3, unbounded, under_tolerance, without_header, write_claim};
pub use self::steps::Steps;
pub use self::terms::{Fact, Fork, Number, Side, Term};
