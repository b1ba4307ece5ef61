//! Solvers for a node's continuous relaxation, in plain floats. They only propose points and multipliers.
//!
//! A relaxation minimises a convex cost over n columns x and m rows aᵢ·x. Columns and rows are both *items*: item j < n
//! is column j, and item n + i is row i. Each has bounds, which may be infinite. The multiplier yᵢ of a row enters the
//! Lagrangian as `cost + Σ yᵢ·aᵢ·x`, so it is positive at the row's upper bound and negative at its lower one.

/// The bounds of an item that has none.
pub const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// A row's value at a point.
#[inline]
pub fn activity(entries: &[(usize, f64)], point: &[f64]) -> f64 {
    entries.iter().map(|&(j, entry)| entry * point[j]).sum()
}

/// Where an item is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    Lower,
    Upper,
    /// Not held: it is basic, and its multiplier is 0.
    Basic,
    /// Held away from its bounds: a free column at 0, or a column with secants at an integer.
    Between,
}

/// How a solve ended. None of these is a proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Optimal,
    /// The multipliers give a bound above the cutoff.
    Cutoff,
    /// [`Relaxation::farkas`] combines the rows into one that the columns' bounds cannot meet.
    Infeasible,
    /// The cost seems to fall without end.
    Unbounded,
    /// The iterations ran out. The multipliers still give a bound, and another solve goes on from here.
    Unfinished,
    /// Floats could not cope.
    Failed,
}

/// A solution that a later solve may start from.
#[derive(Clone)]
pub enum Bookmark {
    /// The solver keeps it for a while, under this number.
    Saved(u64),
    /// The positions, and the number of times that rows had been removed.
    Basis(std::sync::Arc<[Position]>, u64),
    /// Values and multipliers, each with its place.
    Entries(std::sync::Arc<[(usize, f64)]>),
}

/// A dual method that restarts from its last state after any change.
pub trait Relaxation: Send {
    fn set_bounds(&mut self, item: usize, lower: f64, upper: f64);

    /// Sets the coefficient of a column in the linear part of the cost.
    fn set_cost(&mut self, column: usize, cost: f64);

    /// Appends a row, with its entries in ascending order of column.
    fn add_row(&mut self, entries: &[(usize, f64)], lower: f64, upper: f64);

    /// Gives a row new entries and bounds, and keeps the basis and the bookmarks. False if the method cannot.
    fn replace_row(&mut self, _row: usize, _entries: &[(usize, f64)], _lower: f64, _upper: f64) -> bool {
        false
    }

    /// Removes each row i for which `keep[i]` is false; the others keep their order. It is cheapest for basic rows.
    fn retain_rows(&mut self, keep: &[bool]);

    /// Takes at most `iterations` steps, and may stop once the cost's bound exceeds `cutoff`.
    fn solve(&mut self, cutoff: f64, iterations: usize) -> Ending;

    /// The value of the dual solution: the least cost after [`Ending::Optimal`], and otherwise a bound on it.
    fn objective(&self) -> f64;

    /// The value of each item.
    fn values(&self) -> &[f64];

    /// One for each row; exactly 0 for a basic one.
    fn multipliers(&self) -> &[f64];

    /// After [`Ending::Infeasible`]: a direction, with the signs of multipliers, along which the bound grows without end.
    fn farkas(&self) -> &[f64];

    /// The position of each item.
    fn positions(&self) -> &[Position];

    /// Starts the next solve from these positions, as far as they still make sense. Rows beyond them are basic.
    fn start_from(&mut self, positions: &[Position]);

    /// The weights, as `(row, w)`, for which Σ wᵢ·(aᵢ·x − sᵢ) has the coefficient 1 at this basic item and 0 at the other
    /// basic ones, where sᵢ is the item of row i. It is empty if the item is not basic, or the method has no tableau.
    fn tableau_multipliers(&mut self, _item: usize) -> Vec<(usize, f64)> {
        Vec::new()
    }

    /// At an optimum: about how much the cost would rise if a basic column had these bounds, by at most `iterations`
    /// steps that are then taken back. It is infinite beyond the cutoff, and `None` if the method cannot tell cheaply.
    fn probe(&mut self, _column: usize, _bounds: [f64; 2], _cutoff: f64, _iterations: usize) -> Option<f64> {
        None
    }

    /// Marks the present solution.
    fn bookmark(&mut self) -> Option<Bookmark>;

    /// Starts the next solve from a marked solution, or from as near to it as is cheap. Bounds and costs stay.
    fn go_back(&mut self, bookmark: &Bookmark);

    /// The memory that may grow beyond the size of the problem.
    fn bytes(&self) -> usize {
        0
    }

    /// The steps taken so far, in all solves.
    fn steps(&self) -> u64 {
        0
    }

    /// The multiplications done so far, roughly. It repeats from run to run.
    fn work(&self) -> u64;

    /// The second derivative of the least cost in the value of a basic column, where it is known.
    fn stiffness(&self, _column: usize) -> Option<f64> {
        None
    }
}
