//! Least squares for a caller that holds its numbers as doubles. `None` leaves an instance to the exact methods, which
//! also meet and report any panic.

use latus_closest::Solver;
pub use latus_closest::{
    Answer, Covariance, DOUBLE_ERROR, Instance, Objective, QUOTIENT_ERROR, Unusable, WIDTH, quotient,
};
use latus_core::Budget;

use crate::cores::contain_panic;

/// Up to this size, factoring instances side by side measures faster than one at a time.
const MOST_CELLS_SIDE_BY_SIDE: usize = 26 * 26;

/// Whether floats are worth trying at this size.
pub fn is_within_reach(rows: usize, variables: usize) -> bool {
    latus_closest::is_within_reach(rows, variables, 1)
}

/// How many instances of this size to solve at a time: [`WIDTH`] or 1. A lattice that all share is better reduced and
/// factored once. In a box the order of the levels, and so the factors, depend on the target.
pub fn group(rows: usize, variables: usize, share_a_lattice: bool) -> usize {
    if !share_a_lattice && rows.max(variables) * variables <= MOST_CELLS_SIDE_BY_SIDE { WIDTH } else { 1 }
}

pub fn solve(instance: &Instance, wanted: usize, budget: &Budget) -> Option<Answer> {
    contain_panic(|| Solver::borrow(|solver| solver.solve(instance, wanted, budget))).ok()?
}

/// A first attempt at instances of one shape. One that it leaves open goes to [`solve`].
pub fn solve_together(instances: &[Instance; WIDTH], wanted: usize, budget: &Budget) -> [Option<Answer>; WIDTH] {
    contain_panic(|| Solver::borrow(|solver| solver.attempt_together(instances, wanted, budget))).unwrap_or_default()
}

/// The objective at the points of an answer, each within 10⁻⁶ of itself, or NaN.
pub fn costs(instance: &Instance, points: &[i64]) -> Vec<f64> {
    Solver::borrow(|solver| solver.costs(instance, points))
}
