//! All that discards a point on the word of floats. Each margin of this crate is here, with its reason.
//!
//! A region is closed by a [`Closed`] and narrowed by a [`Change`]. Nothing outside this module can make either, and
//! making one writes its step of the proof.
//!
//! Sums run in plain floats, each beside its *size*, the sum of the magnitudes of its terms. With u = 2⁻⁵³, an entry of
//! an [`Image`] is within 8u of its exact value, relatively, or within [`TINY`] of it. A term has at most two further
//! factors, so a sum of k terms errs by less than (k + 12)·u times its size, and [`error_rate`] allows twice that.
//! Factors and bounds are 0 or within [`RANGE`] of 1, so that no product underflows. Overflow gives an infinity or NaN,
//! and each test below fails on those.

mod cutoff;
mod domain;
mod exact;
mod image;
mod lagrangian;
mod products;
mod propagate;
mod symmetric;
#[cfg(test)]
mod tests;
mod trial;

pub use self::cutoff::{Cutoff, Witness};
pub use self::domain::{Branching, Change, Domain};
pub use self::exact::{Optimum, Region, Relaxed};
pub use self::image::{Expansion, Image, RowImage};
pub use self::lagrangian::{Lagrangian, Lemmas, Proposal};
pub use self::propagate::{Propagator, conflicts};
pub use self::symmetric::{Permutation, Symmetries, Symmetry, System};
pub use self::trial::{Trial, rule_out_values};
use latus_proof::{Steps, Term};

/// The least magnitude of an entry that is not 0.
const TINY: f64 = 1e-150;
/// How far from 1 a multiplier, a coordinate or a bound may be, as a factor.
const RANGE: f64 = 1e50;

/// What a sum of this many terms can err by, as a share of its size.
fn error_rate(terms: usize) -> f64 {
    (terms + 12) as f64 * f64::EPSILON
}

/// The greatest power of two that is at most a value which is not negative; 0 for 0.
fn power_below(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits())
}

/// No point of the region is wanted. Its step is already in the proof.
#[derive(Debug)]
#[must_use]
pub struct Closed(());

impl Closed {
    fn by(terms: &[Term], steps: &mut Steps) -> Closed {
        steps.empty(terms);
        Closed(())
    }
}
