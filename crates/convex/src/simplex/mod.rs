//! A sparse dual simplex method, for linear costs and for the secants of separable convex ones.
//!
//! With multipliers y, item j has the *reduced cost* dⱼ = cⱼ + y·aⱼ, and the Lagrangian is the sum of dⱼ·x + qⱼ·x² over
//! the items, where qⱼ·x² stands for its secants between neighbouring integers. An item outside the basis is held where
//! its term is least. A basic item's term is flat: dⱼ = 0, or on the *segment* from k to k + 1, dⱼ + qⱼ·(2k + 1) = 0.
//! The rows then give the basic values, and the solution is optimal once each lies within its bounds and its segment.
//!
//! A term that falls without end is held *far* out, at an artificial bound, so that no first phase is needed.

mod basis;
mod elimination;
mod factor;
mod matrix;
mod pivot;
mod probe;
mod ratio;
mod solve;
mod vector;

use self::elimination::Elimination;
use self::factor::Factors;
use self::matrix::{Matrix, retain_tail};
use self::probe::Snapshot;
use self::ratio::RatioTest;
use self::vector::{Bits, Vector};
use crate::relaxation::{Bookmark, Ending, Position, Relaxation, activity};

/// Two bases that differ in no more items than this are near each other.
const NEAR_BASIS: usize = 3;
/// The drift of the values at which rounding errors come near the tolerances.
const MOST_PRIMAL_DRIFT: f64 = 1e5;

/// A column or a row.
#[derive(Clone, Copy)]
struct Item {
    lower: f64,
    upper: f64,
    /// d, which includes the shift.
    reduced: f64,
    /// q.
    square: f64,
    /// The range of a basic item: its bounds, cut down to its segment.
    floor: f64,
    ceiling: f64,
    /// The squared norm of a basic item's row of B⁻¹, for the choice of the steepest edge.
    weight: f64,
    /// k, for a basic item with secants.
    segment: f64,
    cost: f64,
    /// What has been added to the cost for now, against stalling or a small pivot.
    shift: f64,
    /// 1 or −1 if it is held at an artificial upper or lower bound, and otherwise 0.
    far: f64,
}

impl Item {
    fn new(cost: f64, square: f64, lower: f64, upper: f64) -> Self {
        let (floor, ceiling) = (lower, upper);
        Self {
            lower,
            upper,
            reduced: cost,
            square,
            floor,
            ceiling,
            weight: 1.0,
            segment: 0.0,
            cost,
            shift: 0.0,
            far: 0.0,
        }
    }

    /// Its term of the Lagrangian, at an integer if it has secants.
    fn term(&self, value: f64) -> f64 {
        (self.reduced + self.square * value) * value
    }

    /// The reduced cost that it has while it is basic.
    fn flat(&self) -> f64 {
        -self.square * (2.0 * self.segment + 1.0)
    }

    fn set_range(&mut self) {
        (self.floor, self.ceiling) = match self.square > 0.0 {
            true => (self.within_bounds(self.segment), self.within_bounds(self.segment + 1.0)),
            false => (self.lower, self.upper),
        };
    }

    fn within_bounds(&self, value: f64) -> f64 {
        value.min(self.upper).max(self.lower)
    }
}

/// What has to be worked out again before the next step. Each implies those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stale {
    Nothing,
    Solution,
    Factors,
}

/// The dual simplex method.
#[derive(Clone)]
pub struct Simplex {
    matrix: Matrix,
    items: Vec<Item>,
    values: Vec<f64>,
    positions: Vec<Position>,
    multipliers: Vec<f64>,
    farkas: Vec<f64>,
    /// The Lagrangian, with the shifted costs.
    objective: f64,
    factors: Factors,
    stale: Stale,
    /// The items whose bounds or positions the caller has changed.
    changed: Vec<usize>,
    /// Holds each basic item that is outside its range.
    suspects: Bits,
    is_shifted: bool,
    /// How many items are held far out, and how far.
    far_items: usize,
    far_distance: f64,
    /// The sums of the changes to values and to reduced costs since they were worked out afresh. Their rounding errors
    /// are in proportion.
    primal_drift: f64,
    dual_drift: f64,
    /// The sum of the columns of held items, each times a move that the basic values do not yet reflect.
    moves: Vector,
    /// The leaving item's row of B⁻¹ and of the tableau, and the entering item's column of the tableau.
    inverse_row: Vector,
    pivot_row: Vector,
    pivot_column: Vector,
    ratio_test: RatioTest,
    elimination: Elimination,
    snapshot: Snapshot,
    /// How often rows have been removed.
    removals: u64,
    steps: u64,
    work: u64,
}

impl Simplex {
    /// A relaxation without rows or bounds. A column with `squares[j] > 0` is an integer whose cost interpolates
    /// `costs[j]·x + squares[j]·x²` between neighbouring integers; its bounds must be integers.
    pub fn new(costs: &[f64], squares: &[f64]) -> Self {
        let n = costs.len();
        let free = |(&cost, &square)| Item::new(cost, square, f64::NEG_INFINITY, f64::INFINITY);
        Self {
            matrix: Matrix::new(n),
            items: costs.iter().zip(squares).map(free).collect(),
            values: vec![0.0; n],
            positions: vec![Position::Between; n],
            multipliers: Vec::new(),
            farkas: Vec::new(),
            objective: f64::NEG_INFINITY,
            factors: Factors::default(),
            stale: Stale::Factors,
            changed: Vec::new(),
            suspects: Bits::default(),
            is_shifted: false,
            far_items: 0,
            far_distance: solve::FIRST_FAR_DISTANCE,
            primal_drift: 0.0,
            dual_drift: 0.0,
            moves: Vector::default(),
            inverse_row: Vector::default(),
            pivot_row: Vector::default(),
            pivot_column: Vector::default(),
            ratio_test: RatioTest::default(),
            elimination: Elimination::default(),
            snapshot: Snapshot::default(),
            removals: 0,
            steps: 0,
            work: 0,
        }
    }

    fn mark(&mut self, stale: Stale) {
        if stale > self.stale {
            self.stale = stale;
        }
    }
}

impl Relaxation for Simplex {
    fn set_bounds(&mut self, item: usize, lower: f64, upper: f64) {
        let entry = &mut self.items[item];
        if (entry.lower, entry.upper) != (lower, upper) {
            (entry.lower, entry.upper) = (lower, upper);
            self.changed.push(item);
        }
    }

    fn set_cost(&mut self, column: usize, cost: f64) {
        let item = &mut self.items[column];
        let change = cost - std::mem::replace(&mut item.cost, cost);
        if change != 0.0 && self.positions[column] == Position::Basic {
            self.mark(Stale::Solution);
        } else if change != 0.0 {
            item.reduced += change;
            self.dual_drift += change.abs();
            self.changed.push(column);
        }
    }

    fn add_row(&mut self, entries: &[(usize, f64)], lower: f64, upper: f64) {
        self.matrix.add_row(entries);
        self.items.push(Item::new(0.0, 0.0, lower, upper));
        self.values.push(activity(entries, &self.values));
        self.positions.push(Position::Basic);
        self.multipliers.push(0.0);
        self.mark(Stale::Factors);
    }

    fn replace_row(&mut self, row: usize, entries: &[(usize, f64)], lower: f64, upper: f64) -> bool {
        self.matrix.replace_row(row, entries);
        self.set_bounds(self.matrix.width() + row, lower, upper);
        self.mark(Stale::Factors);
        true
    }

    fn retain_rows(&mut self, keep: &[bool]) {
        if keep.contains(&false) {
            self.removals += 1;
            self.matrix.retain_rows(keep);
            retain_tail(&mut self.items, keep);
            retain_tail(&mut self.values, keep);
            retain_tail(&mut self.positions, keep);
            retain_tail(&mut self.multipliers, keep);
            self.far_items = self.items.iter().filter(|item| item.far != 0.0).count();
            self.mark(Stale::Factors);
        }
    }

    fn solve(&mut self, cutoff: f64, iterations: usize) -> Ending {
        let ending = self.optimise(cutoff, iterations);
        let rows = self.items.iter().zip(&self.positions).skip(self.matrix.width());
        for (multiplier, (row, &position)) in self.multipliers.iter_mut().zip(rows) {
            *multiplier = if position == Position::Basic { 0.0 } else { row.shift - row.reduced };
        }
        if ending == Ending::Failed {
            self.restart();
        }
        ending
    }

    fn objective(&self) -> f64 {
        if self.far_items > 0 { f64::NEG_INFINITY } else { self.objective }
    }

    fn values(&self) -> &[f64] {
        &self.values
    }

    fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    fn farkas(&self) -> &[f64] {
        &self.farkas
    }

    fn positions(&self) -> &[Position] {
        &self.positions
    }

    fn start_from(&mut self, positions: &[Position]) {
        for item in 0..self.items.len() {
            let position = positions.get(item).copied().unwrap_or(Position::Basic);
            match (self.positions[item], position) {
                (old, new) if old == new => continue,
                (_, Position::Basic) => {
                    self.make_basic(item, self.values[item].min(self.items[item].upper - 1.0).floor());
                    self.mark(Stale::Factors);
                }
                (Position::Basic, _) => self.mark(Stale::Factors),
                _ => self.changed.push(item),
            }
            self.positions[item] = position;
        }
    }

    fn tableau_multipliers(&mut self, item: usize) -> Vec<(usize, f64)> {
        self.catch_up();
        let mut weights = Vec::new();
        if self.positions[item] == Position::Basic {
            self.factors.solve_leaving(item, &mut self.inverse_row);
            self.inverse_row.for_each(|rank, weight| weights.push((self.factors.row_at[rank], weight)));
            weights.sort_unstable_by_key(|entry| entry.0);
        }
        weights
    }

    fn probe(&mut self, column: usize, bounds: [f64; 2], cutoff: f64, iterations: usize) -> Option<f64> {
        self.try_bounds(column, bounds, cutoff, iterations)
    }

    fn bookmark(&mut self) -> Option<Bookmark> {
        Some(Bookmark::Basis(self.positions[..].into(), self.removals))
    }

    /// New factors cost as much as several steps, so a basis that is near stays.
    fn go_back(&mut self, bookmark: &Bookmark) {
        if let Bookmark::Basis(positions, removals) = bookmark
            && *removals == self.removals
        {
            let enters = |(old, new): &(&Position, &Position)| **new == Position::Basic && **old != Position::Basic;
            if self.positions.iter().zip(positions.iter()).filter(enters).count() > NEAR_BASIS {
                self.start_from(positions);
            }
        }
    }

    fn steps(&self) -> u64 {
        self.steps
    }

    fn work(&self) -> u64 {
        self.work + self.factors.work + self.ratio_test.work
    }
}
