//! Small convex quadratic programs with linear rows, mixed-integer too, on doubles as they came.
//!
//! A dual active-set method and a depth-first search over it propose a point. Error bounds prove what the search
//! discards, for the exact data that the doubles are near. The answer is then exact, by one exact solve, or within a
//! tolerance, with no exact arithmetic at all. Whatever is not settled so, which includes every problem without an
//! optimum, gets no answer and is left to the general methods. `margin.rs` has the proof.
//!
//! This crate has no stability promise of its own: programs depend on `latus-engine`.

mod active_set;
mod branching;
mod exact;
mod kernels;
mod limits;
mod margin;
mod metric;
mod roundoff;
mod settings;
mod shape;
mod solver;
mod tableau;
#[cfg(test)]
mod tests;
mod tree;
mod vectors;

use latus_core::{Constraint, Problem};
pub use latus_lanes::Instructions;

use crate::settings::{MOST_CELLS, MOST_COUNTED_INTEGERS, MOST_INTEGERS, MOST_ITEMS, MOST_VARIABLES};
pub use crate::solver::Solver;
pub use crate::vectors::{Data, Entry, Vectors};

/// Whether the problem is of the kind and the size that are worth offering. That does not depend on its [`Data`].
pub fn is_within_reach(problem: &Problem) -> bool {
    let (n, rows) = (problem.variables(), problem.constraints.len());
    let integers = n - problem.continuous.len();
    let counts_many = |row: &Constraint| {
        let mut variables = row.expression.linear.nonzeros().map(|(j, _)| j);
        row.expression.linear.nonzeros().count() > MOST_COUNTED_INTEGERS && !variables.any(|j| problem.is_continuous(j))
    };
    integers < n
        && integers <= MOST_INTEGERS
        && problem.objective.has_quadratic_terms()
        && n <= MOST_VARIABLES
        && rows <= 2 * MOST_ITEMS
        && (rows + problem.objective.squares.len() + problem.objective.products.len()) * n <= MOST_CELLS
        && !problem.has_logic()
        && !problem.constraints.iter().any(|row| row.expression.has_quadratic_terms())
        && (integers <= MOST_COUNTED_INTEGERS || !problem.constraints.iter().any(counts_many))
}

/// About the most memory that a solve takes.
fn bytes_for(problem: &Problem) -> usize {
    let side = 2 * problem.variables() + problem.constraints.len();
    (2 * settings::LONGEST_PRODUCT * side * side + problem.objective.squares.len() * side) * size_of::<f64>()
}

/// What an answer under a tolerance may leave open. Each number may be off by a few roundings.
#[derive(Clone, Copy, Debug)]
pub struct Allowed {
    /// T.
    pub tolerance: f64,
    /// G, for a gap of G·max(|objective|, 0.001).
    pub gap: f64,
}

impl Allowed {
    /// Whether an objective with this error is surely within the gap of a bound.
    fn admits(self, objective: f64, error: f64, bound: f64) -> bool {
        /// Covers the rounding of this comparison and of its data.
        const SAFETY: f64 = 0.999;
        const LEAST_SCALE: f64 = 0.001;
        (objective - bound) + error <= SAFETY * self.gap * (objective.abs() - error).max(LEAST_SCALE)
    }
}

/// An answer under a tolerance.
#[derive(Clone, Debug, PartialEq)]
pub struct Approximation {
    /// The point that is judged has the shortest decimals of these, moved within the bounds that are not rounded.
    pub values: Vec<f64>,
    /// Its objective value, within `error`.
    pub objective: f64,
    pub error: f64,
    /// Proved, with the value that it has in binary.
    pub bound: f64,
    /// θ is one part in this many of T.
    pub parts: u32,
    pub nodes: u64,
    pub iterations: u64,
}
