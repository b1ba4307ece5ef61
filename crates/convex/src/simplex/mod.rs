//! A sparse simplex method, for linear costs and for the secants of separable convex ones.
//!
//! With multipliers y, item j has the *reduced cost* dⱼ = cⱼ + y·aⱼ, and the Lagrangian is the sum of dⱼ·x + qⱼ·x² over
//! the items, where qⱼ·x² stands for its secants between neighbouring integers. An item outside the basis is held where
//! its term is least. A basic item's term is flat: dⱼ = 0, or on the *segment* from k to k + 1, dⱼ + qⱼ·(2k + 1) = 0.
//! The rows then give the basic values, and the solution is optimal once each lies within its bounds and its segment.
//!
//! The dual method does most of the work. A first phase finds a basis in which every term has a least value. The primal
//! method takes over where the values are feasible and the costs have changed, or have had their shifts taken out.

mod basis;
mod dual;
mod item;
mod leaving;
mod licence;
mod matrix;
mod pricing;
mod primal;
mod probe;
mod ratio;
mod solve;

use latus_algebra::sparse::lu::{Elimination, Factors};
use latus_algebra::sparse::{Lines, Vector};
use latus_core::{Meter, Stopped};

use self::item::Item;
use self::leaving::Suspects;
use self::licence::{Licence, Metered, UpTo};
use self::matrix::{Matrix, retain_tail};
use self::pricing::Pricing;
use self::probe::Snapshot;
use self::ratio::RatioTest;
use crate::relaxation::{Bookmark, Ending, FREE, Position, Relaxation, activity};

/// Two bases that differ in no more items than this are near each other.
const NEAR_BASIS: usize = 3;
/// The drift of the values at which rounding errors come near the tolerances.
const MOST_PRIMAL_DRIFT: f64 = 1e5;

/// What has to be worked out again before the next step. Each implies those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stale {
    Nothing,
    Solution,
    Factors,
    Pricing,
}

/// What is known of the solution, beside its vectors.
#[derive(Clone, Copy)]
struct Condition {
    stale: Stale,
    /// The Lagrangian, with the shifted costs.
    objective: f64,
    is_shifted: bool,
    /// The largest shift that gives a term a least value.
    debt: f64,
    /// Whether the basic values are within their ranges, and only costs have changed since.
    is_feasible: bool,
    /// Whether some item is not held where its term is least, which the primal method has to mend.
    has_wrong_signs: bool,
    /// Whether the primal method has widened ranges against stalling.
    is_widened: bool,
    /// The sums of the changes to values and to reduced costs since they were worked out afresh. Their rounding errors
    /// are in proportion.
    primal_drift: f64,
    dual_drift: f64,
}

/// The dual and the primal simplex method.
#[derive(Clone)]
pub struct Simplex {
    matrix: Matrix,
    items: Vec<Item>,
    values: Vec<f64>,
    /// d, with the shifts. It is kept for the items that [`Pricing`] lists.
    reduced: Vec<f64>,
    positions: Vec<Position>,
    /// See [`Item::motion`].
    motions: Vec<f64>,
    condition: Condition,
    has_secants: bool,
    multipliers: Vec<f64>,
    farkas: Vec<f64>,
    /// The basic item whose row of the tableau gave `farkas`, and whether it has to rise.
    blocked: Option<(usize, bool)>,
    factors: Factors,
    /// The items whose bounds, costs or positions the caller has changed.
    changed: Vec<usize>,
    suspects: Suspects,
    /// The sum of the columns of held items, each times a move that the basic values do not yet reflect.
    moves: Vector,
    /// The leaving item's row of B⁻¹ and of the tableau, and the entering item's column of the tableau.
    inverse_row: Vector,
    pivot_row: Pricing,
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
        let items = costs.iter().zip(squares).map(|(&cost, &square)| Item::new(cost, square, FREE));
        Self::of_items(Lines::default(), items.collect())
    }

    /// A linear program, with bounds for each item.
    pub fn linear(rows: Lines, costs: &[f64], bounds: &[[f64; 2]]) -> Self {
        let costs = costs.iter().chain(std::iter::repeat(&0.0));
        Self::of_items(rows, costs.zip(bounds).map(|(&cost, &bounds)| Item::new(cost, 0.0, bounds)).collect())
    }

    fn of_items(rows: Lines, items: Vec<Item>) -> Self {
        let (m, count) = (rows.count(), items.len());
        let mut positions = vec![Position::Between; count];
        positions[count - m..].fill(Position::Basic);
        Self {
            matrix: Matrix::new(rows, count - m),
            has_secants: items.iter().any(|item| item.square > 0.0),
            items,
            values: vec![0.0; count],
            reduced: vec![0.0; count],
            positions,
            motions: vec![0.0; count],
            condition: Condition::FRESH,
            multipliers: vec![0.0; m],
            farkas: Vec::new(),
            blocked: None,
            factors: Factors::default(),
            changed: Vec::new(),
            suspects: Suspects::default(),
            moves: Vector::default(),
            inverse_row: Vector::default(),
            pivot_row: Pricing::default(),
            pivot_column: Vector::default(),
            ratio_test: RatioTest::default(),
            elimination: Elimination::default(),
            snapshot: Snapshot::default(),
            removals: 0,
            steps: 0,
            work: 0,
        }
    }

    /// Solves in at most so many steps, and answers to the meter.
    pub fn solve_within(&mut self, steps: usize, meter: &mut Meter) -> Result<Ending, Stopped> {
        let mut licence =
            Metered { last_step: self.steps + steps as u64, meter, charged: self.work(), verdict: Ok(()) };
        let ending = self.solve_under(f64::INFINITY, &mut licence);
        licence.verdict.map(|()| ending)
    }

    /// Has the next solve keep the values of the basis, and mend its prices by the primal method.
    pub fn assume_feasible(&mut self) {
        self.condition.is_feasible = true;
    }

    /// Gives each item of a linear program new bounds and a new cost, which have nothing to do with the old ones.
    pub fn replace_data(&mut self, data: &[([f64; 2], f64)]) {
        for (item, &(bounds, cost)) in self.items.iter_mut().zip(data) {
            *item = Item { weight: item.weight, ..Item::new(cost, 0.0, bounds) };
        }
        self.values.fill(0.0);
        self.condition = Condition::FRESH;
    }

    /// After [`Ending::Infeasible`]: the basic item that cannot reach its bounds, and whether it has to rise.
    pub fn blocked(&self) -> Option<(usize, bool)> {
        self.blocked
    }

    fn solve_under(&mut self, cutoff: f64, licence: &mut dyn Licence) -> Ending {
        let (Ok(ending) | Err(ending)) = self.optimise(cutoff, licence);
        let n = self.matrix.width();
        for (row, multiplier) in self.multipliers.iter_mut().enumerate() {
            let Item { cost, shift, .. } = self.items[n + row];
            *multiplier =
                if self.positions[n + row] == Position::Basic { cost } else { cost + shift - self.reduced[n + row] };
        }
        if ending == Ending::Failed {
            self.restart();
        }
        ending
    }

    fn mark(&mut self, stale: Stale) {
        if stale > self.condition.stale {
            self.condition.stale = stale;
        }
    }
}

impl Condition {
    const FRESH: Condition = Condition {
        stale: Stale::Pricing,
        objective: f64::NEG_INFINITY,
        is_shifted: false,
        debt: 0.0,
        is_feasible: false,
        has_wrong_signs: false,
        is_widened: false,
        primal_drift: 0.0,
        dual_drift: 0.0,
    };
}

impl Relaxation for Simplex {
    fn set_bounds(&mut self, item: usize, lower: f64, upper: f64) {
        let entry = &mut self.items[item];
        if (entry.lower, entry.upper) != (lower, upper) {
            (entry.lower, entry.upper) = (lower, upper);
            self.changed.push(item);
            self.condition.is_feasible = false;
        }
    }

    fn set_cost(&mut self, column: usize, cost: f64) {
        let change = cost - std::mem::replace(&mut self.items[column].cost, cost);
        if change != 0.0 && self.positions[column] == Position::Basic {
            self.mark(Stale::Solution);
        } else if change != 0.0 {
            self.reduced[column] += change;
            self.condition.dual_drift += change.abs();
            self.changed.push(column);
        }
    }

    fn add_row(&mut self, entries: &[(usize, f64)], lower: f64, upper: f64) {
        self.matrix.add_row(entries);
        if self.condition.stale < Stale::Pricing {
            self.pivot_row.add_row(self.matrix.rows.line(self.matrix.height() - 1));
        }
        self.items.push(Item::new(0.0, 0.0, [lower, upper]));
        self.values.push(activity(entries, &self.values));
        self.reduced.push(0.0);
        self.positions.push(Position::Basic);
        self.motions.push(0.0);
        self.multipliers.push(0.0);
        self.condition.is_feasible = false;
    }

    fn replace_row(&mut self, row: usize, entries: &[(usize, f64)], lower: f64, upper: f64) -> bool {
        self.matrix.replace_row(row, entries);
        self.set_bounds(self.matrix.width() + row, lower, upper);
        self.condition.is_feasible = false;
        self.mark(Stale::Pricing);
        true
    }

    fn retain_rows(&mut self, keep: &[bool]) {
        if keep.contains(&false) {
            self.removals += 1;
            self.matrix.retain_rows(keep);
            retain_tail(&mut self.items, keep);
            retain_tail(&mut self.positions, keep);
            for list in [&mut self.values, &mut self.reduced, &mut self.motions, &mut self.multipliers] {
                retain_tail(list, keep);
            }
            // The items have new numbers, so all are looked at.
            self.changed.clear();
            self.condition.is_feasible = false;
            self.mark(Stale::Pricing);
        }
    }

    fn solve(&mut self, cutoff: f64, iterations: usize) -> Ending {
        self.solve_under(cutoff, &mut UpTo(self.steps.saturating_add(iterations as u64)))
    }

    fn objective(&self) -> f64 {
        if self.has_bound() { self.condition.objective } else { f64::NEG_INFINITY }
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
            self.condition.is_feasible = false;
        }
    }

    fn tableau_multipliers(&mut self, item: usize) -> Vec<(usize, f64)> {
        self.catch_up(&mut UpTo(0));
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
