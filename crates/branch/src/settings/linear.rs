//! The tuned numbers of the tree, and of what it does with linear rows. Work is counted in about nanoseconds.

// Floats

/// How far a scaled row may be violated by a point that passes for feasible until it is checked exactly.
pub const FEASIBILITY: f64 = 1e-9;
/// The same for the distance from an integer.
pub const INTEGRALITY: f64 = 1e-7;
/// A value that is further from an integer is clearly fractional.
pub const CLEAR_FRACTION: f64 = 0.01;
/// A cost is trusted to this share of itself and of the largest coefficient.
pub const COST_ACCURACY: f64 = 1e-9;
/// An integer variable with this many bits is too far out for floats, and its region is counted from there.
pub const FAR_BITS: u64 = 40;
/// The work of an exact solve, for each item.
pub const EXACT_WORK: u64 = 3000;

// The tree

/// From this many nodes on, each point is confirmed at once, so that a search that stops has one.
pub const NODES_ON_TRUST: u64 = 400;
/// A plunge goes on while its bound is within this share of the gap above the best one. A jump in the tree is dearer
/// under the active-set method.
pub const PLUNGE_SHARE_OF_SIMPLEX: f64 = 0.25;
pub const PLUNGE_SHARE_OF_ACTIVE_SET: f64 = 0.7;
/// Where several points are wanted, an integer with a range up to this is split before any exact solve.
pub const NARROW_RANGE: f64 = 4.0;
/// The work of a node apart from its relaxation, for each variable.
pub const NODE_WORK: u64 = 30;
/// Steps between two looks at the clock.
pub const STEPS_PER_CALL: usize = 100;
/// A solve that takes more steps than this for each item is going round in circles.
pub const MOST_STEPS_PER_ITEM: usize = 40;

// Branching

/// A pseudocost is reliable after this many branchings or trials.
pub const RELIABLE: f64 = 1.0;
/// The trials end after this many variables that were no better than the best one.
pub const LOOKAHEAD: usize = 3;
pub const TRIAL_STEPS: usize = 10;
/// Trials may take half as much work as the rest of the search. A large problem, whose first branchings matter most, gets
/// this much more for the square of each integer beyond a few.
pub const FIRST_TRIAL_WORK: u64 = 60;
pub const FEW_INTEGERS: usize = 24;
/// A search with no more integers than that makes no trials before this node.
pub const FIRST_TRIAL_NODE: u64 = 100;
/// A case that brings nothing counts as this share of the mean rise.
pub const LEAST_RISE: f64 = 0.01;

// Cuts

/// Rounds of cuts at the root, at another node that will branch anyway, and at a point that is otherwise feasible.
pub const ROOT_ROUNDS: usize = 80;
pub const NODE_ROUNDS: usize = 2;
pub const LEAF_ROUNDS: usize = 120;
/// The rounds at the root end after this many in which the bound rose by less than this share of its rise so far. A small
/// problem, whose nodes are cheap, ends them sooner.
pub const STALLED_ROUNDS: u32 = 2;
/// The second share is for products, whose odd cycles often close the whole gap in the end.
pub const LEAST_RISES: [f64; 2] = [0.01, 1e-5];
/// A round takes at most this many cuts, and one more for each four variables.
pub const CUTS_PER_ROUND: usize = 20;
/// The most rows of the tableau that a round rounds.
pub const TABLEAU_ROWS: usize = 50;
/// With fewer variables, branching is cheaper than the tableau's cuts.
pub const TABLEAU_VARIABLES: usize = 40;
/// A cut from the tableau may have this many entries, and one more for each twenty variables.
pub const TABLEAU_ENTRIES: usize = 8;
/// Below the root, the search does this many times the work of a round before the next, and more after rounds that find
/// nothing: with continuous variables, and without.
pub const PAUSES: [u64; 2] = [4, 2];
/// At the root, a cut is dropped once it has been slack in this many rounds.
pub const ROOT_LIFETIME: u32 = 4;
/// The work of making a cut exact, for each variable that it holds and in all.
pub const CUT_WORK: [u64; 2] = [200, 3000];
/// A cut is dropped once it has been slack in this many solves running.
pub const CUT_LIFETIME: u32 = 12;
/// The most cuts in the pool, and how far one has to be violated to come back.
pub const POOL_SIZE: usize = 1000;
pub const RECALL_VIOLATION: f64 = 0.05;

// The search for points

/// A search that ends within this many nodes needs no help.
pub const FIRST_NODE: u64 = 20;
/// A problem with this many variables looks for a point before its cuts, and confirms each point at once.
pub const LARGE: usize = 150;
/// The rest of the search does this many times the work of each turn, and more with each turn that finds nothing.
pub const PATIENCE: u64 = 3;
pub const MOST_PATIENCE: u64 = 12;
/// The nodes that a dive may close before it gives up.
pub const BACKTRACKS: usize = 4;
pub const NEIGHBOURHOOD_BACKTRACKS: usize = 100;
/// The work of a turn of local search, for each variable; it grows to this part of all work so far.
pub const LOCAL_WORK: u64 = 1200;
pub const LOCAL_PART: u64 = 8;
