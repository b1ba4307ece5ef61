//! Convex quadratic programs, solved in exact arithmetic from a guess at the active set.

mod basis;
mod factors;
mod lifting;
mod modular;
mod pivoting;
mod start;

use latus_core::{Budget, Int, Meter, Rational, Stopped};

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
    fn is_fixed(&self, item: usize) -> bool {
        self.lower[item].is_some() && self.lower[item] == self.upper[item]
    }

    fn bound(&self, item: usize, side: Position) -> Option<&Rational> {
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

/// A vector of fractions with one positive denominator, which need not be the least.
#[derive(Clone, Debug)]
pub struct Fractions {
    pub numerators: Vec<Int>,
    pub denominator: Int,
}

impl Fractions {
    fn zero(length: usize) -> Fractions {
        Fractions { numerators: vec![Int::ZERO; length], denominator: Int::ONE }
    }

    /// Multiplies the numerators and the denominator by a positive factor.
    fn extend_by(&mut self, factor: &Int) {
        if !factor.is_one() {
            self.numerators.iter_mut().filter(|value| !value.is_zero()).for_each(|value| *value *= factor);
            self.denominator *= factor;
        }
    }
}

pub enum Solved {
    /// The columns' values, the rows' multipliers, and the items' positions.
    Optimal { point: Fractions, multipliers: Fractions, positions: Vec<Position> },
    /// Multipliers that combine the rows into one that the columns' bounds cannot meet.
    Infeasible { multipliers: Vec<Int> },
    /// A direction d with Hd = 0 and cost·d < 0 that no bound stops. There need not be a feasible point.
    Unbounded { ray: Vec<Int> },
}

/// The factors of a dense square matrix that is known not to be singular, for work that has no limit.
pub struct Regular(lifting::System);

impl Regular {
    pub fn new(rows: &[Vec<Int>]) -> Result<Regular, Stopped> {
        let (width, entries) = (rows.len(), rows.iter().flat_map(|row| (0..).zip(row)).collect());
        let matrix = lifting::Matrix { width, entries, starts: (0..=width).map(|i| i * width).collect() };
        lifting::System::regular(&matrix, &mut Meter::new(&Budget::UNLIMITED)).map(Regular)
    }

    pub fn solve(&self, side: &[Int]) -> Result<Fractions, Stopped> {
        self.0.solve(side, &mut Meter::new(&Budget::UNLIMITED))
    }
}

/// Solves the program. If the guess is the optimal active set, that takes one linear solve.
///
/// A fixed item that is held may be reported at either bound, whatever the sign of its multiplier.
pub fn solve(program: &Program, guess: &Guess, budget: &Budget) -> Result<Solved, Stopped> {
    pivoting::Pivoting::new(program, guess, Meter::new(budget))?.run()
}
