//! Integer least squares, free or in a box, on doubles as they came.
//!
//! The true data are exact numbers near the doubles, such as their shortest decimals. The search runs in floats with a
//! margin that covers that distance and every rounding, so an answer is proved for the true data. Where the margin
//! cannot separate two points, there is no answer, and the exact search takes over. `margin.rs` has the proof.
//!
//! This crate has no stability promise of its own: programs depend on `latus-engine`.

mod blocks;
mod boxed;
mod covariance;
mod dive;
mod fit;
mod forecast;
mod lattice;
mod margin;
mod problem;
mod reduction;
mod solver;
mod sweep;
#[cfg(test)]
mod tests;
mod tree;
mod walker;

use latus_core::Budget;
pub use latus_lanes::{Instructions, WIDTH};

pub use crate::covariance::{Covariance, Unusable};
pub use crate::margin::DOUBLE_ERROR;
pub use crate::problem::{QUOTIENT_ERROR, quotient, solve};
pub use crate::solver::Solver;

/// Beyond these, a step between two looks at the budget would take too long.
const MOST_VARIABLES: usize = 256;
const MOST_PRODUCTS: usize = 1 << 28;
const MOST_POINTS: usize = 256;

/// Whether instances of this size are worth offering.
pub fn is_within_reach(rows: usize, variables: usize, wanted: usize) -> bool {
    (1..=MOST_VARIABLES).contains(&variables)
        && (1..=MOST_PRODUCTS).contains(&(rows * variables * variables))
        && (1..=MOST_POINTS).contains(&wanted)
}

/// What to minimise. Matrices are given row by row.
#[derive(Clone, Copy, Debug)]
pub enum Objective<'a> {
    /// Σ weights[i]·(matrix[i]·x − target[i])². No weights stand for ones, and a weight of 0 is exact.
    Squares { matrix: &'a [f64], target: &'a [f64], weights: &'a [f64] },
    /// (x − estimate)ᵀ·covariance⁻¹·(x − estimate).
    Covariance { covariance: &'a [f64], estimate: &'a [f64] },
}

impl<'a> Objective<'a> {
    /// The matrix, the vector and the weights.
    fn parts(&self) -> (&'a [f64], &'a [f64], &'a [f64]) {
        match *self {
            Objective::Squares { matrix, target, weights } => (matrix, target, weights),
            Objective::Covariance { covariance, estimate } => (covariance, estimate, &[]),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Instance<'a> {
    pub objective: Objective<'a>,
    /// Each true number of the objective is within `error`·|v| + 2⁻¹⁰⁰⁰ of its double v.
    pub error: f64,
    /// Integers or infinities, one for each variable. Those beyond 2⁵² may have been rounded.
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

impl Instance<'_> {
    fn variables(&self) -> usize {
        self.lower.len()
    }

    /// What instances in neighbouring lanes have to share.
    fn shape(&self) -> (bool, [usize; 5], f64) {
        let (matrix, vector, weights) = self.objective.parts();
        let lengths = [matrix, vector, weights, self.lower, self.upper].map(<[f64]>::len);
        (matches!(self.objective, Objective::Squares { .. }), lengths, self.error)
    }

    fn is_free(&self) -> bool {
        self.lower.iter().zip(self.upper).all(|bounds| bounds == (&f64::NEG_INFINITY, &f64::INFINITY))
    }

    /// Whether all points are within the bounds. They are below 2⁵³, so the comparison is exact.
    fn holds(&self, answer: &Answer) -> bool {
        let is_within = |((&x, &lower), &upper): ((&i64, &f64), &f64)| (lower..=upper).contains(&(x as f64));
        answer.points.chunks(self.variables()).all(|x| x.iter().zip(self.lower).zip(self.upper).all(is_within))
    }

    fn can_start(&self, wanted: usize, budget: &Budget) -> bool {
        let (n, (matrix, vector, weights)) = (self.variables(), self.objective.parts());
        let m = if let Objective::Squares { .. } = self.objective { vector.len() } else { n };
        let agree = matrix.len() == m * n && vector.len() == m && [0, m].contains(&weights.len());
        assert!(agree && self.upper.len() == n, "the shapes of an instance disagree");
        // The matrix is held as given, as loaded and in each basis, with a few dozen square ones.
        let bytes = || (8 * m + 32 * n) * n.next_multiple_of(WIDTH) * size_of::<f64>() + sweep::Sweep::bytes(n);
        is_within_reach(m, n, wanted) && bytes() <= budget.memory && budget.check().is_ok()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    /// The best points one after another, best first. There are fewer than were wanted if the box has no more.
    pub points: Vec<i64>,
    /// The [costs](Solver::costs) of the points, if several were wanted and floats can tell them all. Else it is empty.
    pub costs: Vec<f64>,
    pub nodes: u64,
    /// `None` if the points are proved. If the budget ran out they are only the best found, in no proved order, and no
    /// objective value is below that of the first by more than this.
    pub gap: Option<f64>,
}
