//! How far a point may miss the rows of a problem whose data were rounded.
//!
//! A row may be missed by a multiple of its *scale*. That is min(1, c), where c is its largest coefficient of a
//! continuous variable in magnitude, or of any variable if it has none. For a linear row with no integer it is the size
//! of the right side, if that is larger. A row is *rounded* if it holds a finite decimal that is no integer and has more
//! than six significant digits. Such a bound of a continuous variable counts as a rounded row.

use crate::Rational;

/// Both numbers are multiples of a row's scale.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tolerance {
    /// T: a point may miss a row that is not rounded by this much.
    pub allowed: Rational,
    /// θ, from T/1000 to T: a point may miss a rounded row by this much, and a bound holds for all that do.
    pub loosening: Rational,
}

/// The use that an answer makes of a tolerance.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Miss {
    pub tolerance: Tolerance,
    /// The most by which a point misses a row, as a multiple of the row's scale.
    pub largest: Rational,
}
