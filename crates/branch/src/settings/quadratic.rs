//! The tuned numbers for curved rows, squares and products.

// Tangents

/// The violation of a curved row, as a share of its size, that is worth a cut before branching, and at a leaf.
pub const NODE_VIOLATION: f64 = 1e-3;
pub const LEAF_VIOLATION: f64 = 1e-9;
/// Binary digits of the point of an ordinary tangent. Few keep its numbers in machine words.
pub const CUT_DIGITS: i32 = 24;
/// The same for a tangent at an optimum, which has to give the last digits of the bound.
pub const OPTIMUM_DIGITS: i32 = 52;
/// The point of a tangent of the cost in a spatial search has this many more than the gap asks for.
pub const DIGITS_BEYOND_THE_GAP: f64 = 10.0;
/// No tangent of a square is taken further out.
pub const FURTHEST_TANGENT: f64 = 1e12;
/// The work of making an exact row of a few entries.
pub const ROW_WORK: u64 = 1000;

// Perspectives

/// With fewer switched squares, the nodes that perspectives save are cheaper than their cuts, as the family `dispatch`
/// shows.
pub const FEWEST_SWITCHED_SQUARES: usize = 40;
/// A model decomposes with this many switched squares, and no more than this many rows between them.
pub const FEWEST_TIES: usize = 40;
pub const MOST_COUPLING_ROWS: usize = 200;
/// A diagonal is taken out of no larger dense block, since that takes cubic time.
pub const LARGEST_SPLIT_BLOCK: usize = 600;
/// Nor is it where it would be less than this share of the block's own.
pub const LEAST_SPARE_SHARE: f64 = 0.3;
/// A perspective's tangent is at most this many times as far out as the point.
pub const PERSPECTIVE_GROWTH: f64 = 64.0;

// Products of continuous variables

/// A continuous bound moves only by this share of its range or more, and not within a range this narrow for its size.
pub const LEAST_NARROWING: f64 = 0.05;
pub const NARROWEST_RANGE: f64 = 1e-10;
/// It is rounded outwards by up to this share of the range that is left, which keeps it short.
pub const BOUND_GRAIN: f64 = 1.0 / 4096.0;
/// A convex square gets no greater upper bound, which would only magnify the error of its reduced cost.
pub const LARGEST_USEFUL_SQUARE: f64 = 1e8;
/// Beyond this, a bound of a factor is as good as none.
pub const FURTHEST_BOUND: f64 = 1e13;
/// Rounds of one node, and those of them in which the bound hardly rises: at the root, and below.
pub const LIFTED_ROUNDS: usize = 200;
pub const IDLE_ROUNDS: [u32; 2] = [3, 1];
/// A round is idle if it closes less than this share of the node's gap: at the root, and below.
pub const LEAST_ROUND_RISE: [f64; 2] = [0.002, 0.05];
/// Local solves and range reduction each take at most one part in this many of the work.
pub const LOCAL_SOLVE_PART: u64 = 6;
pub const RANGE_PART: u64 = 8;
/// The work that range reduction may take at the root.
pub const ROOT_RANGE_WORK: u64 = 100_000_000;
/// The nodes that may look for an exact point once the floats have closed the gap.
pub const NODES_FOR_AN_EXACT_POINT: u32 = 60;

// The smooth relaxation

/// The steps at which the smooth relaxation has converged: for branching, and for a point.
pub const ROUGH_STEP: f64 = 1e-3;
pub const FINE_STEP: f64 = 1e-9;
/// A curved row of this many variables takes too many tangents, so each node keeps it as it is.
pub const SMOOTH_SUPPORT: usize = 8;
pub const MOST_SMOOTH_STEPS: usize = 40;
/// A row that turns slack keeps this share of its curvature, so that the next step does not jump out of it again.
pub const DECAY: f64 = 0.25;
