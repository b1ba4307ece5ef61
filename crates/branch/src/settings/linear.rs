//! The tuned numbers of the tree, and of what it does with linear rows. Work is counted in about nanoseconds.

// Floats

/// How far a scaled row may be violated by a point that passes for feasible until it is checked exactly.
pub const FEASIBILITY: f64 = 1e-9;
/// The same for the distance from an integer.
pub const INTEGRALITY: f64 = 1e-7;
/// The same just above 0.
pub const LEAST_SWITCH: f64 = 1e-10;
/// A value that is further from an integer is clearly fractional.
pub const CLEAR_FRACTION: f64 = 0.01;
/// A cost is trusted to this share of itself and of the largest coefficient.
pub const COST_ACCURACY: f64 = 1e-9;
/// A relative gap of this size is well beyond that.
pub const WIDE_GAP: f64 = 1e-7;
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
/// The same for the active-set method beyond so many variables, where one step can take a millisecond.
pub const DEAR_STEPS_PER_CALL: usize = 16;
pub const DEAR_VARIABLES: usize = 500;
/// A solve that takes more steps than this for each item is going round in circles.
pub const MOST_STEPS_PER_ITEM: usize = 40;

// Branching

/// A model with fewer variables is searched sooner without its implied integers.
pub const IMPLIED_INTEGER_VARIABLES: usize = 100;
/// A pseudocost is reliable after this many branchings or trials.
pub const RELIABLE: f64 = 1.0;
/// The trials end after this many variables that were no better than the best one.
pub const LOOKAHEAD: usize = 3;
pub const TRIAL_STEPS: usize = 10;
/// The same two numbers in a thorough search.
pub const THOROUGH_RELIABLE: f64 = 2.0;
pub const THOROUGH_TRIAL_STEPS: usize = 16;
/// A pseudocost from the search that has handed the problem on counts as this many branchings.
pub const INHERITED_BRANCHINGS: usize = 2;
/// Trials may take this part of the work of the rest of the search. A large problem, whose first branchings matter most,
/// gets this much more for the square of each integer beyond a few.
pub const TRIAL_PART: u64 = 5;
pub const FIRST_TRIAL_WORK: u64 = 20;
pub const FEW_INTEGERS: usize = 24;
/// A trial in which the bound stays level counts this many times.
pub const IDLE_TRIAL_COST: u64 = 10;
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
/// The share is less in a thorough search, and far less with products, whose odd cycles often close the whole gap.
pub const LEAST_RISE_OF_A_ROUND: f64 = 0.01;
pub const LEAST_THOROUGH_RISE: f64 = 0.005;
pub const LEAST_RISE_WITH_PRODUCTS: f64 = 1e-5;
pub const THOROUGH_STALLED_ROUNDS: u32 = 2;
/// It also has to close this share of the gap, which is taken to be at most this share of the bound.
pub const LEAST_GAIN: f64 = 0.002;
pub const LIKELY_GAP: f64 = 0.05;
/// The dearer families of cuts join in once a round has brought less than this share.
pub const SLOW_RISE: f64 = 0.05;
/// The rounds at the root may take this much work, and this many times that of the first relaxation. Beyond that, each
/// has to bring this share of the rise so far for each such allowance that is used up.
pub const ROOT_WORK: u64 = 60_000_000;
pub const ROOT_WORK_FACTOR: u64 = 3;
pub const RISE_PER_OVERRUN: f64 = 0.02;
/// A thorough search rounds this many rows of the tableau, and stops after this many running that give no cut. A cut may
/// have this many entries, and one more for each so many variables.
pub const THOROUGH_ROWS: usize = 100;
pub const TABLEAU_FAILURES: usize = 10;
pub const THOROUGH_ENTRIES: usize = 30;
pub const THOROUGH_PART: usize = 20;
/// Making a cut of this many entries exact is worth a look at the budget.
pub const LONG_CUT: usize = 200;
/// The most work of a round in rounding sums of rows.
pub const ROUNDING_ROUND_WORK: u64 = 15_000_000;
/// The work of a round in listing conflicts, and again in growing cliques.
pub const CLIQUE_WORK: u64 = 10_000_000;
/// The most rows among which a round looks for zero-half cuts, and the most sums that it rounds.
pub const ZERO_HALF_ROWS: usize = 1500;
pub const ZERO_HALF_CUTS: usize = 60;
/// A switch that implies more bounds than this keeps only those of wider variables.
pub const MOST_IMPLICATIONS: usize = 200;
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
/// A cut is dropped once it has been slack in this many solves running, or sooner where no row needs tangents.
pub const CUT_LIFETIME: u32 = 12;
pub const LINEAR_CUT_LIFETIME: u32 = 6;
/// The most cuts in the pool, and how far one has to be violated to come back.
pub const POOL_SIZE: usize = 1000;
pub const RECALL_VIOLATION: f64 = 0.05;
/// A thorough search does this many times the work of a vain look at the pool before the next.
pub const RECALL_PAUSE: u64 = 30;

// The search for points

/// A search that ends within this many nodes needs no help.
pub const FIRST_NODE: u64 = 20;
/// A problem with this many variables looks for a point before its cuts, and confirms each point at once.
pub const LARGE: usize = 150;
/// The rest of the search does this many times the work of each turn, and more with each turn that finds nothing.
pub const PATIENCE: u64 = 4;
pub const MOST_PATIENCE: u64 = 20;
/// A turn in the tree may take this part of all work so far, and one at the root this part; but at least
/// this much. A dive may take more while there is no point.
pub const TURN_PART: u64 = 5;
pub const ROOT_TURN_PART: u64 = 2;
pub const LEAST_TURN: u64 = 2_000_000;
pub const FIRST_POINT_FACTOR: u64 = 4;
/// From this many variables on, the root searches up to this many more neighbourhoods, while they succeed.
pub const VAST: usize = 1000;
pub const ROOT_NEIGHBOURHOODS: usize = 4;
/// Every second dive then gives way to a neighbourhood, and the others get this part of a turn.
pub const VAST_DIVE_PART: u64 = 4;
/// A neighbourhood may take this part of all work so far, and this many waves. The pause after it is this many times as short.
pub const VAST_TURN_PART: u64 = 2;
pub const VAST_WAVES: u64 = 8;
pub const VAST_HASTE: u64 = 3;
/// The nodes that a dive may close before it gives up.
pub const BACKTRACKS: usize = 4;
/// The exact relaxations that a dive may solve at one node. Each has longer numbers than the last.
pub const DIVE_EXACT_ROUNDS: usize = 2;
/// Local search goes on for this much work for each variable after its last better point, or for this part of all work so
/// far; in all, for this many times as long.
pub const LOCAL_WORK: u64 = 600;
pub const LOCAL_PART: u64 = 8;
pub const LOCAL_EXTENSION: u64 = 4;
/// The work of rounding, for each variable.
pub const ROUNDING_WORK: u64 = 5000;
/// The weight of the cost in the pump falls by this factor in each round, and a cycle flips about this many integers.
pub const PUMP_FADING: f64 = 0.8;
pub const PUMP_FLIPS: usize = 20;
/// A neighbourhood is sized as if at least this part of the integers were in doubt, within these ends. It leaves at
/// most this share free.
pub const FEWEST_FREE_PART: usize = 20;
pub const FEWEST_FREE: [usize; 2] = [10, 60];
pub const MOST_FREE_SHARE: f64 = 0.6;
/// The work of copying and presolving a part of the model, for each entry.
pub const PART_WORK: u64 = 150;

// The root

/// From this much work on a search is thorough, and from this much it goes back to a root that was not.
pub const THOROUGH_WORK: u64 = 3_000_000;
pub const SECOND_ROOT_WORK: u64 = 25_000_000;
/// Probing may take this much work and this part of all work so far, but no more than is safe between looks at the clock.
pub const PROBING_WORK: u64 = 500_000;
pub const PROBING_PART: u64 = 8;
pub const MOST_UNWATCHED_WORK: u64 = 30_000_000;
/// A search starts again once this share of its integers is fixed: at the root, and when it has a tree to lose.
pub const ROOT_RESTART_SHARE: f64 = 0.2;
pub const TREE_RESTART_SHARE: f64 = 0.3;
pub const MOST_RESTARTS: u32 = 8;
/// A tree of which this share is closed is kept.
pub const NEARLY_DONE: f64 = 0.5;

// Conflicts and symmetry

/// Rounds in which rows, lemmas and symmetries narrow a box in turn.
pub const PROPAGATION_ROUNDS: usize = 3;
/// The most conflicts that are kept, and the most bounds in one.
pub const LEMMA_POOL: usize = 60;
pub const LONGEST_LEMMA: usize = 40;
/// A search tries to learn this many conflicts, this many more for each use of one, and one for each so many nodes.
pub const FIRST_LEMMAS: u64 = 100;
pub const LEMMAS_PER_USE: u64 = 4;
pub const NODES_PER_LEMMA: u64 = 20;
/// The search for symmetries may take this much work and a quarter of all work so far; and this many times as much
/// once it has found one.
pub const SYMMETRY_WORK: u64 = 5_000_000;
pub const SYMMETRY_EXTENSION: u64 = 10;
pub const MOST_SYMMETRIES: usize = 400;
/// It leaves a class of variables after this many that it could not match.
pub const MOST_FAILED_MATCHES: usize = 3;
/// Symmetries are used if they move more than this share of the integers.
pub const SYMMETRIC_SHARE: f64 = 0.2;

// Waves

/// A tree is shared between this many lanes once it has taken this much work below the root, and has this many nodes for
/// each. The lanes double whenever the work has grown by this factor.
pub const FIRST_LANES: usize = 4;
pub const SHARED_WORK: u64 = 300_000_000;
pub const NODES_PER_LANE: usize = 8;
pub const LANE_GROWTH: u64 = 4;
pub const MOST_LANES: usize = 64;
/// A wave takes this part of all work so far, and no more than this in one lane.
pub const WAVE_PART: u64 = 8;
pub const LONGEST_WAVE: u64 = 200_000_000;
/// A lane with good nodes hands on every second one of its best so many.
pub const DEALT_NODES: usize = 16;
/// The first work at which an eager search is shared.
pub const EAGER_SHARED_WORK: u64 = 20_000;
/// About the bytes that a worker needs for each entry of the rows.
pub const BYTES_PER_ENTRY: usize = 200;
