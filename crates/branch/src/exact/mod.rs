//! Convex quadratic programs, solved in exact arithmetic from a guess at the active set.

use latus_core::{Int, Rational};

use crate::relaxation::Position;

/// The entries of a vector that are not 0, in ascending order of index.
pub type Entries = [(usize, Int)];

/// Minimises `½·xᵀHx + cost·x`, with items and signs as in a [relaxation](crate::relaxation).
pub struct Program<'a> {
    /// The rows of H, which is symmetric and positive semidefinite. A linear program has none.
    pub hessian: &'a [Vec<(usize, Int)>],
    /// One for each column.
    pub cost: &'a [Int],
    pub rows: &'a [&'a Entries],
    /// The bounds of each item; `None` is infinite. They do not cross.
    pub lower: &'a [Option<Rational>],
    pub upper: &'a [Option<Rational>],
}

/// Where floats suggest the optimum to be. It may be wrong in any way.
pub struct Guess<'a> {
    /// One for each item.
    pub positions: &'a [Position],
    /// One for each column. A column that is held between its bounds is held at a short fraction next to this value.
    pub values: &'a [f64],
}

/// A vector of fractions with one positive denominator, which need not be the least.
#[derive(Clone, Debug)]
pub struct Fractions {
    pub numerators: Vec<Int>,
    pub denominator: Int,
}

pub enum Solved {
    /// The columns' values, the rows' multipliers, and the items' positions.
    Optimal { point: Fractions, multipliers: Fractions, positions: Vec<Position> },
    /// Multipliers that combine the rows into one that the columns' bounds cannot meet.
    Infeasible { multipliers: Vec<Int> },
    /// A direction d with Hd = 0 and cost·d < 0 that no bound stops. There need not be a feasible point.
    Unbounded { ray: Vec<Int> },
}
