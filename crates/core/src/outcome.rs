//! What a method found out about a problem.

use crate::tolerance::Miss;
use crate::{Int, Rational};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Optimal,
    /// There is a point and a bound, and they are as close as was asked for.
    WithinGap,
    /// There is a point that misses the rows by no more than a tolerance allows, and a bound for the loosened rows.
    WithinTolerance,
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

/// Karush-Kuhn-Tucker multipliers: the objective's gradient is the sum of each row's gradient times its dual, plus the
/// variables' duals. `None` stands for one that does not exist, as for a cone at its apex.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Duals {
    /// One for each constraint.
    pub rows: Vec<Option<Rational>>,
    pub variables: Vec<Option<Rational>>,
    /// Whether they have been checked in exact arithmetic. Otherwise they are the floats of the last solve.
    pub are_exact: bool,
}

/// Why a method stopped although it had time left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Memory,
    /// Floats could not resolve the problem, and exact arithmetic has no way on.
    Precision,
    /// There are points that miss the rows by a rounding error, and none was found that keeps them exactly.
    NoExactPoint,
    /// This variable needs a finite bound, and none could be derived.
    NoBound(usize),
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
    /// The steps of the simplex, active-set and interior-point methods.
    pub iterations: u64,
    pub cause: Option<Cause>,
    /// For the best point, if they were asked for.
    pub duals: Option<Box<Duals>>,
    /// Where a tolerance was used: by how much the points miss the rows, and for which loosening the bound holds.
    pub miss: Option<Box<Miss>>,
}

impl Outcome {
    /// An outcome with no point, no bound and no work counted.
    #[inline]
    pub fn new(status: Status) -> Outcome {
        Outcome {
            status,
            points: Vec::new(),
            bound: None,
            pivots: 0,
            nodes: 0,
            iterations: 0,
            cause: None,
            duals: None,
            miss: None,
        }
    }
}

/// An outcome with its certificate.
#[derive(Clone, Debug)]
pub struct Answer {
    pub outcome: Outcome,
    /// If it was asked for, and the outcome claims anything.
    pub proof: Option<Vec<u8>>,
}
