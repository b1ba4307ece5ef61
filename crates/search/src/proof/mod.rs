//! The steps of a certificate, one method each, as docs/certificates.md specifies them.
//!
//! Arguments come as iterators, which a proof that is off does not run.

mod claim;
mod steps;
mod terms;
mod text;

pub use claim::certificate;
pub use steps::{Mark, Proof};
pub use terms::{Claim, End, Fact, Number, Term};
