//! What a method found out about a problem.

use crate::{Int, Rational};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Optimal,
    Infeasible,
    Unbounded,
    Limit,
}

/// A feasible point and its objective value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Point {
    pub values: Vec<Int>,
    pub objective: Rational,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub status: Status,
    /// Best first. Empty if the problem is infeasible or unbounded, or if a limit came before any point.
    pub points: Vec<Point>,
    /// No feasible point has a better objective value. It is the optimum where the status is `Optimal`.
    pub bound: Option<Rational>,
    pub pivots: u64,
    pub nodes: u64,
}

impl Outcome {
    /// An outcome with no point, no bound and no work counted.
    pub fn new(status: Status) -> Outcome {
        Outcome { status, points: Vec::new(), bound: None, pivots: 0, nodes: 0 }
    }
}
