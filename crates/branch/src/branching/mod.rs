//! Which rule a relaxation's point breaks, and the two cases that mend it.

mod integer;
mod logic;
mod pseudocosts;
mod spatial;

pub use self::integer::{fractions, next_to, on_any, round_either_way};
pub use self::logic::{on_logic, on_open_logic, on_semi, on_set};
pub use self::pseudocosts::{Move, Pseudocosts};
pub use self::spatial::{Errors, SpatialCosts, on_factor, on_product, widest_chord};
use crate::rigorous::Branching;

pub struct Choice {
    pub branching: Branching,
    /// The case to look at first.
    pub first: usize,
    /// The variable and its fractional part, if that is what the branching mends.
    pub fraction: Option<(usize, f64)>,
}

/// The first of the entries with the highest score.
pub fn best_by<T>(scored: impl Iterator<Item = (T, f64)>) -> Option<(T, f64)> {
    scored.reduce(|best, next| if next.1 > best.1 { next } else { best })
}
