//! The tuned numbers. None of them can make an answer wrong: where one is off, the problem is left to the general methods.

/// Beyond these sizes sparse factors are the better choice.
pub const MOST_VARIABLES: usize = 200;
pub const MOST_ITEMS: usize = 512;
/// The entries of the rows and the squares, were they dense.
pub const MOST_CELLS: usize = 1 << 17;
/// With more integers, or more in a row of their own, cuts and perspectives are worth their cost.
pub const MOST_INTEGERS: usize = 64;
pub const MOST_COUNTED_INTEGERS: usize = 18;
/// The range that the error bounds rely on.
pub const LARGEST_NUMBER: f64 = 1e30;
pub const LARGEST_INTEGER: f64 = 1e9;
/// An integer with a wider range calls for the lattice search.
pub const WIDEST_INTEGER: f64 = 4.0;

/// An item with bounds this near, relatively, gets the bend of an equation, and is held between them.
pub const NARROW_WIDTH: f64 = 1e-6;
pub const EQUATION_WIDTH: f64 = 1e-11;
/// An integer with less than this share of its curvature left, once the continuous variables adapt, has none.
pub const FLAT: f64 = 1e-6;
/// The bend of an integer without curvature to spare. More weakens the bounds, and less makes the pivots small.
pub const SLIGHT_BEND: f64 = 3e-4;
/// The steps of the search for the curvature that the integers can spare, and the share of it that is taken.
pub const BISECTIONS: i32 = 5;
pub const SPARE_CURVATURE: f64 = 0.97;

/// An item whose diagonal entry has fallen below this depends on the active ones.
pub const DEPENDENT: f64 = 1e-10;
/// A multiplier that falls more slowly than this does not block a step.
pub const LEAST_RATE: f64 = 1e-9;
/// What rounding may leave of the curvature along a ray of the dual.
pub const RAY_CURVATURE: f64 = 1e-15;
/// What a step along such a ray gains at least and at most, relative to the square of the size of the data.
pub const RAY_GAINS: [f64; 2] = [1e-6, 1e4];
/// Misses relative to the size of the data: what a search accepts, what a refined point accepts, and what counts as
/// noise in a dependent item.
pub const FEASIBILITY: f64 = 1e-12;
pub const REFINED_FEASIBILITY: f64 = 1e-16;
pub const NOISE: f64 = 1e-9;
/// With more sweeps than this for each item, the method is taken to cycle.
pub const LONGEST_PRODUCT: usize = 8;

pub const INTEGRALITY: f64 = 1e-8;
/// How much worse than the best estimate a region has to be: a share of that, and a multiple of its proof's error.
pub const CUTOFF_SLACK: [f64; 2] = [1e-8, 16.0];
/// With more ties than this, an exact solve of each would be slow.
pub const MOST_CANDIDATES: usize = 8;
/// What a node costs besides its pivots, in operations on vectors.
pub const NODE_WORK: usize = 400;
/// The operations on vectors that make one unit of the budget's meter.
pub const WORK_PER_UNIT: usize = 4;
/// The work after which a search is left to branch and cut.
pub const ALLOWANCE: usize = 1 << 26;

/// A row this near its bound, relatively, takes part in the exact solve.
pub const NEARLY_ACTIVE: f64 = 1e-9;
/// Each attempt under a tolerance T: θ as one part in so many of T, and how much of it the point leaves unused. The first
/// uses none. A wide θ lowers the bound by more than the gap, so that the point has to follow, all but a rest for its
/// rounding errors. Large numbers need a larger rest.
pub const ATTEMPTS: [(u32, f64); 3] = [(1000, f64::INFINITY), (1000, 1.001e-12), (10, 1e-10)];
