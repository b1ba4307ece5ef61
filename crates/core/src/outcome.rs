//! What a method found out about a problem.

use crate::{Int, Rational};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Optimal,
    /// There is a point and a bound, and they are as close as was asked for.
    WithinGap,
    Infeasible,
    Unbounded,
    Limit,
}

/// A feasible point and its objective value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Point {
    /// The value of each variable, times `denominator`.
    pub values: Vec<Int>,
    /// Positive, and 1 in a problem with no continuous variable. It need not be the least one.
    pub denominator: Int,
    pub objective: Rational,
}

impl Point {
    #[inline]
    pub fn of_integers(values: Vec<Int>, objective: Rational) -> Point {
        Point { values, denominator: Int::ONE, objective }
    }

    pub fn value(&self, variable: usize) -> Rational {
        Rational::new(self.values[variable].clone(), self.denominator.clone())
    }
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
