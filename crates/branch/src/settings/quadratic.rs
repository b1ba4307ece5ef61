//! The tuned numbers for curved rows, squares and products.

// Tangents

/// The violation of a curved row, as a share of its size, that is worth a cut before branching, and at a leaf.
pub const NODE_VIOLATION: f64 = 1e-3;
pub const LEAF_VIOLATION: f64 = 1e-9;
/// Binary digits of the point of an ordinary tangent. Few keep its numbers in machine words.
pub const CUT_DIGITS: i32 = 24;
/// The same for a tangent at an optimum, which has to give the last digits of the bound.
pub const OPTIMUM_DIGITS: i32 = 52;
/// A perspective gets a tangent if it is violated by this share, at a point with this many binary digits.
pub const PERSPECTIVE_VIOLATION: f64 = 1e-3;
pub const PERSPECTIVE_DIGITS: f64 = 10.0;

// The smooth relaxation

/// The steps at which the smooth relaxation has converged: for branching, and for a point.
pub const ROUGH_STEP: f64 = 1e-3;
pub const FINE_STEP: f64 = 1e-9;
/// A curved row of this many variables takes too many tangents, so each node keeps it as it is.
pub const SMOOTH_SUPPORT: usize = 8;
pub const MOST_SMOOTH_STEPS: usize = 40;
/// A row that turns slack keeps this share of its curvature, so that the next step does not jump out of it again.
pub const DECAY: f64 = 0.25;
