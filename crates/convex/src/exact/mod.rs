//! Convex quadratic programs, solved in exact arithmetic from a guess at the active set.

mod basis;
mod pivoting;
mod start;
mod vertex;

use latus_algebra::Fractions;
use latus_core::{Budget, Int, Meter, Rational, Stopped};

pub(crate) use self::basis::Solution;
pub use self::start::positions_near;
pub(crate) use self::vertex::Vertex;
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

impl Program<'_> {
    pub(crate) fn is_fixed(&self, item: usize) -> bool {
        self.lower[item].is_some() && self.lower[item] == self.upper[item]
    }

    pub(crate) fn bound(&self, item: usize, side: Position) -> Option<&Rational> {
        if side == Position::Lower { self.lower[item].as_ref() } else { self.upper[item].as_ref() }
    }
}

/// Where floats suggest the optimum to be. It may be wrong in any way.
pub struct Guess<'a> {
    /// One for each item.
    pub positions: &'a [Position],
    /// One for each column. A column that is held between its bounds is held at a short fraction next to this value.
    pub values: &'a [f64],
}

pub enum Solved {
    /// The columns' values, the rows' multipliers, and the items' positions.
    Optimal { point: Fractions, multipliers: Fractions, positions: Vec<Position> },
    /// Multipliers that combine the rows into one that the columns' bounds cannot meet.
    Infeasible { multipliers: Vec<Int> },
    /// A direction d with Hd = 0 and cost·d < 0 that no bound stops. There need not be a feasible point.
    Unbounded { ray: Vec<Int> },
}

/// Solves the program. If the guess is the optimal active set, that takes one linear solve.
///
/// A fixed item that is held may be reported at either bound, whatever the sign of its multiplier.
pub fn solve(program: &Program, guess: &Guess, budget: &Budget) -> Result<Solved, Stopped> {
    pivoting::Pivoting::new(program, guess, Meter::new(budget))?.run()
}
