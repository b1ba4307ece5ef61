//! A dual active-set method for convex quadratic costs, which may be singular, on a symmetric tableau.
//!
//! Each item has a value v and a multiplier z; write g = z + c, with the item's linear cost c. The optimality conditions
//! `Hx + g_columns + Aᵀ·g_rows = 0` and `v_rows = Ax` are linear, so one of the two numbers of each item can be an input
//! that determines the other. A held item has the input v and the output −g, and a basic one the input g and the output
//! v. The map from inputs to outputs is symmetric; it is positive semidefinite on the held items and negative
//! semidefinite on the basic ones. Holding or releasing an item is one principal pivot.
//!
//! As in the method of Goldfarb and Idnani, the multipliers keep their signs. Each step raises the multiplier of a
//! violated item until the item meets its bound, and on the way releases those whose multipliers reach 0. Where the cost
//! has no curvature in such an item, the two change places at once, which is a step of the dual simplex method.

mod steps;
mod tableau;

use self::tableau::{Mark, Tableau};
use crate::relaxation::{Bookmark, Ending, FREE, Position, Relaxation};

// These hold for the scaled problem, in which values, entries and costs are near 1.
/// A smaller diagonal entry counts as no curvature.
const LEAST_CURVATURE: f64 = 1e-10;
/// Up to this one, so does an entry below this share of the tableau's growth.
const SURE_CURVATURE: f64 = 1e-6;
const NOISE: f64 = 1e-11;
const LEAST_PIVOT: f64 = 1e-9;
const DUAL_TOLERANCE: f64 = 1e-12;
const PRIMAL_TOLERANCE: f64 = 1e-10;
/// Stands in for an infinite bound towards which the cost falls in a straight line.
const FAR: f64 = 1e6;
/// Pivots after which the tableau is made anew, beyond one for each item.
const PIVOTS_BETWEEN_FACTORISATIONS: usize = 300;

/// A solution to go back to.
#[derive(Default)]
struct Saved {
    serial: u64,
    mark: Mark,
    diagonal: Vec<f64>,
    positions: Vec<Position>,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
}

pub struct ActiveSet {
    columns: usize,
    hessian: Vec<Vec<(usize, f64)>>,
    rows: Vec<Vec<(usize, f64)>>,
    /// An item's value is this times its scaled value, and the cost `unit` times the scaled cost.
    scales: Vec<f64>,
    unit: f64,
    costs: Vec<f64>,
    bounds: Vec<[f64; 2]>,
    positions: Vec<Position>,
    tableau: Tableau,
    /// Whether the tableau matches the positions.
    is_factored: bool,
    /// The solutions along one path of the tree; those from `depth` on are spare.
    saved: Vec<Saved>,
    depth: usize,
    serial: u64,
    /// How many items are held, during the steps.
    held: usize,
    /// The bounds of each basic item; a held one has none here.
    ranges: Vec<[f64; 2]>,
    /// The sign of a change in an item's output that can bring its multiplier to 0: NaN for either, and 0 for none.
    exposures: Vec<f64>,
    /// The held items that limit a step, each with the room that its multiplier has and the rate at which that shrinks.
    blocking: Vec<(usize, f64, f64)>,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    /// Whether the outputs have lost digits to an input at [`FAR`].
    is_blurred: bool,
    tolerance: f64,
    values: Vec<f64>,
    multipliers: Vec<f64>,
    farkas: Vec<f64>,
}

impl ActiveSet {
    /// The cost is `½·xᵀHx + costs·x`, with the sparse rows of H. `sizes` says about how far each column ranges.
    pub fn new(mut hessian: Vec<Vec<(usize, f64)>>, costs: &[f64], sizes: &[f64]) -> ActiveSet {
        let n = costs.len();
        let curvature = |j: usize| hessian[j].iter().find(|entry| entry.0 == j).map_or(0.0, |entry| entry.1);
        let largest = (0..n).map(|j| (curvature(j) * sizes[j]).max(costs[j].abs()) * sizes[j]).fold(0.0, f64::max);
        let unit = if largest > 0.0 { largest } else { 1.0 };
        for (row, size) in hessian.iter_mut().zip(sizes) {
            let factor = size / unit;
            row.iter_mut().for_each(|(j, entry)| *entry *= factor * sizes[*j]);
        }
        ActiveSet {
            columns: n,
            hessian,
            rows: Vec::new(),
            scales: sizes.to_vec(),
            unit,
            costs: costs.iter().zip(sizes).map(|(cost, size)| cost * size / unit).collect(),
            bounds: vec![FREE; n],
            positions: vec![Position::Between; n],
            tableau: Tableau::default(),
            is_factored: false,
            saved: Vec::new(),
            depth: 0,
            serial: 0,
            held: 0,
            ranges: Vec::new(),
            exposures: Vec::new(),
            blocking: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            is_blurred: false,
            tolerance: PRIMAL_TOLERANCE,
            values: Vec::new(),
            multipliers: Vec::new(),
            farkas: Vec::new(),
        }
    }

    /// How far a scaled item may pass its bound.
    pub fn set_tolerance(&mut self, tolerance: f64) {
        self.tolerance = tolerance;
    }

    fn factorise(&mut self) {
        let (n, items) = (self.columns, self.positions.len());
        self.tableau.reset(&self.hessian, &self.rows);
        // The columns that are to be basic but have no curvature yet. A held row gives one of them its place.
        let mut waiting: Vec<usize> = (0..n).filter(|&j| self.positions[j] == Position::Basic).collect();
        let release_curved = |tableau: &mut Tableau, waiting: &mut Vec<usize>, least: f64| {
            waiting.retain(|&j| {
                let is_curved = tableau.diagonal[j] > least;
                if is_curved {
                    tableau.pivot(j, -1.0);
                }
                !is_curved
            });
        };
        release_curved(&mut self.tableau, &mut waiting, LEAST_CURVATURE.sqrt());
        for k in (n..items).filter(|&k| self.positions[k] != Position::Basic).collect::<Vec<_>>() {
            let least = LEAST_PIVOT.max(-1e-3 * self.tableau.diagonal[k]);
            let row = if waiting.is_empty() { &[] } else { self.tableau.row(k) };
            let size = |place: &usize| row[waiting[*place]].abs();
            let partner = (0..waiting.len()).max_by(|a, b| size(a).total_cmp(&size(b)));
            match partner.filter(|place| size(place) > least) {
                Some(place) => self.tableau.exchange(k, waiting.swap_remove(place)),
                None if self.tableau.diagonal[k] < -LEAST_CURVATURE => self.tableau.pivot(k, 1.0),
                None => self.positions[k] = Position::Basic,
            }
        }
        release_curved(&mut self.tableau, &mut waiting, LEAST_CURVATURE);
        waiting.iter().for_each(|&j| self.positions[j] = Position::Between);
        (self.is_factored, self.depth) = (true, 0);
        self.ranges.resize(items, FREE);
        for vector in [&mut self.inputs, &mut self.outputs, &mut self.exposures] {
            vector.clear();
            vector.resize(items, 0.0);
        }
    }

    #[inline]
    fn set_input(&mut self, k: usize, input: f64) {
        let change = input - std::mem::replace(&mut self.inputs[k], input);
        if change != 0.0 {
            self.tableau.add_row_to(k, change, &mut self.outputs);
        }
    }

    fn recompute_outputs(&mut self) {
        self.outputs.fill(0.0);
        for k in 0..self.inputs.len() {
            let input = std::mem::take(&mut self.inputs[k]);
            self.set_input(k, input);
        }
        self.is_blurred = false;
    }

    /// Swaps the two numbers of an item on which the tableau has pivoted.
    fn turn(&mut self, k: usize, position: Position) {
        let (input, output) = (self.inputs[k], self.outputs[k]);
        (self.inputs[k], self.outputs[k]) =
            if position == Position::Basic { (-output, input) } else { (output, -input) };
        self.place(k, position);
    }

    #[inline]
    fn place(&mut self, k: usize, position: Position) {
        self.positions[k] = position;
        (self.ranges[k], self.exposures[k]) = match position {
            Position::Basic => (self.bounds[k], 0.0),
            _ if self.bounds[k][0] == self.bounds[k][1] => (FREE, 0.0),
            Position::Lower => (FREE, -1.0),
            Position::Upper => (FREE, 1.0),
            Position::Between => (FREE, f64::NAN),
        };
    }

    /// Whether the cost is curved in a held item. A release without curvature would ruin the tableau.
    fn is_curved(&self, k: usize) -> bool {
        self.tableau.diagonal[k] > (NOISE * self.tableau.growth()).clamp(LEAST_CURVATURE, SURE_CURVATURE)
    }

    fn release(&mut self, k: usize) {
        self.tableau.pivot(k, -1.0);
        self.turn(k, Position::Basic);
        self.set_input(k, self.costs[k]);
    }

    /// Holds an item that is not basic at this position, or at [`FAR`] if that bound is infinite.
    fn hold(&mut self, k: usize, position: Position) {
        let [lower, upper] = self.bounds[k];
        let value = match position {
            Position::Lower if lower.is_finite() => lower,
            Position::Upper if upper.is_finite() => upper,
            Position::Lower => upper.min(0.0) - FAR,
            Position::Upper => lower.max(0.0) + FAR,
            _ => 0.0,
        };
        self.is_blurred |= (value - self.inputs[k]).abs() >= FAR;
        self.place(k, position);
        self.set_input(k, value);
    }

    /// How the cost changes with the value of a held item: −z.
    #[inline]
    fn slope(&self, k: usize) -> f64 {
        self.outputs[k] + self.costs[k]
    }

    fn is_far(&self, k: usize) -> bool {
        let [lower, upper] = self.bounds[k];
        self.positions[k] == Position::Lower && lower.is_infinite()
            || self.positions[k] == Position::Upper && upper.is_infinite()
    }

    /// The position nearest to 0.
    fn rest(&self, k: usize) -> Position {
        match self.bounds[k] {
            [lower, upper] if lower.is_infinite() && upper.is_infinite() => Position::Between,
            [lower, upper] if lower.abs() <= upper.abs() => Position::Lower,
            _ => Position::Upper,
        }
    }

    /// Takes in new bounds and costs, and gives every multiplier its sign.
    fn restore_dual_feasibility(&mut self) {
        for k in 0..self.positions.len() {
            let [lower, upper] = self.bounds[k];
            match self.positions[k] {
                Position::Basic => {
                    self.place(k, Position::Basic);
                    self.set_input(k, self.costs[k]);
                }
                Position::Lower | Position::Upper if self.inputs[k] == lower => self.place(k, Position::Lower),
                Position::Lower | Position::Upper if self.inputs[k] == upper => self.place(k, Position::Upper),
                position => {
                    self.hold(k, if position == Position::Between || self.is_far(k) { self.rest(k) } else { position })
                }
            }
        }
        // A release changes the other multipliers. A move without curvature does not.
        let mut has_released = true;
        while std::mem::take(&mut has_released) {
            for k in 0..self.positions.len() {
                let downhill = match self.positions[k] {
                    _ if self.exposures[k] * self.slope(k) <= DUAL_TOLERANCE => continue,
                    _ if self.slope(k) > DUAL_TOLERANCE => Position::Lower,
                    _ if self.slope(k) < -DUAL_TOLERANCE => Position::Upper,
                    position => position,
                };
                if self.is_curved(k) && (downhill != self.positions[k] || downhill == Position::Between) {
                    self.release(k);
                    has_released = true;
                } else if downhill != self.positions[k] {
                    self.hold(k, downhill);
                }
            }
        }
    }

    fn go_back_to(&mut self, depth: usize) {
        let saved = &self.saved[depth];
        self.tableau.return_to(saved.mark);
        self.tableau.diagonal.copy_from_slice(&saved.diagonal);
        self.positions.copy_from_slice(&saved.positions);
        self.inputs.copy_from_slice(&saved.inputs);
        self.outputs.copy_from_slice(&saved.outputs);
        self.depth = depth + 1;
    }

    /// An item's v and g.
    #[inline]
    fn pair(&self, k: usize) -> (f64, f64) {
        if self.positions[k] == Position::Basic {
            (self.outputs[k], self.inputs[k])
        } else {
            (self.inputs[k], -self.outputs[k])
        }
    }
}

impl Relaxation for ActiveSet {
    fn set_bounds(&mut self, item: usize, lower: f64, upper: f64) {
        self.bounds[item] = [lower / self.scales[item], upper / self.scales[item]];
    }

    fn set_cost(&mut self, column: usize, cost: f64) {
        self.costs[column] = cost * self.scales[column] / self.unit;
    }

    fn add_row(&mut self, entries: &[(usize, f64)], lower: f64, upper: f64) {
        let largest = entries.iter().map(|&(j, entry)| entry.abs() * self.scales[j]).fold(0.0, f64::max);
        let scale = if largest > 0.0 { largest } else { 1.0 };
        let row: Vec<(usize, f64)> = entries.iter().map(|&(j, entry)| (j, entry * self.scales[j] / scale)).collect();
        self.is_factored = false;
        self.rows.push(row);
        self.scales.push(scale);
        self.costs.push(0.0);
        self.bounds.push([lower / scale, upper / scale]);
        self.positions.push(Position::Basic);
    }

    fn retain_rows(&mut self, keep: &[bool]) {
        let n = self.columns;
        let kept: Vec<usize> = (0..self.positions.len()).filter(|&k| k < n || keep[k - n]).collect();
        fn select<T: Copy>(items: &mut Vec<T>, kept: &[usize]) {
            *items = kept.iter().map(|&k| items[k]).collect();
        }
        self.is_factored &= kept.len() == self.positions.len();
        let mut flags = keep.iter();
        self.rows.retain(|_| flags.next() == Some(&true));
        select(&mut self.scales, &kept);
        select(&mut self.costs, &kept);
        select(&mut self.bounds, &kept);
        select(&mut self.positions, &kept);
    }

    fn solve(&mut self, cutoff: f64, iterations: usize) -> Ending {
        if !self.is_factored || self.tableau.pivots() > PIVOTS_BETWEEN_FACTORISATIONS + 2 * self.positions.len() {
            self.factorise();
        }
        self.restore_dual_feasibility();
        let ending = self.iterate(cutoff, iterations);
        let (mut values, mut multipliers) = (std::mem::take(&mut self.values), std::mem::take(&mut self.multipliers));
        values.clear();
        values.extend(self.scales.iter().enumerate().map(|(k, scale)| self.pair(k).0 * scale));
        multipliers.clear();
        multipliers.extend((self.columns..values.len()).map(|k| match self.positions[k] {
            Position::Basic => 0.0,
            _ => -self.outputs[k] * self.unit / self.scales[k],
        }));
        (self.values, self.multipliers) = (values, multipliers);
        if self.outputs.iter().sum::<f64>().is_finite() {
            return ending;
        }
        self.start_from(&vec![Position::Between; self.columns]);
        Ending::Failed
    }

    /// By the optimality conditions, xᵀHx is −Σ g·v over all items.
    fn objective(&self) -> f64 {
        let term = |k: usize| {
            let (value, gradient) = self.pair(k);
            value * (self.costs[k] - gradient / 2.0)
        };
        self.unit * (0..self.inputs.len().min(self.positions.len())).map(term).sum::<f64>()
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
        (0..self.positions.len())
            .for_each(|k| self.positions[k] = positions.get(k).copied().unwrap_or(Position::Basic));
        self.is_factored = false;
    }

    fn bookmark(&mut self) -> Option<Bookmark> {
        if !self.is_factored || self.is_blurred {
            return None;
        }
        if self.depth == 0 {
            self.tableau.drop_anchor();
        }
        self.saved.resize_with(self.saved.len().max(self.depth + 1), Saved::default);
        let saved = &mut self.saved[self.depth];
        (self.serial, self.depth) = (self.serial + 1, self.depth + 1);
        (saved.serial, saved.mark) = (self.serial, self.tableau.mark());
        saved.diagonal.clone_from(&self.tableau.diagonal);
        saved.positions.clone_from(&self.positions);
        saved.inputs.clone_from(&self.inputs);
        saved.outputs.clone_from(&self.outputs);
        Some(Bookmark::Saved(self.serial))
    }

    /// If that solution is gone, the last older one that is left is on the way to it.
    fn go_back(&mut self, bookmark: &Bookmark) {
        if let (Bookmark::Saved(serial), true) = (bookmark, self.is_factored && self.depth > 0) {
            let older = self.saved[1..self.depth].partition_point(|saved| saved.serial <= *serial);
            self.go_back_to(older);
            self.is_blurred = false;
        }
    }

    fn probe(&mut self, column: usize, bounds: [f64; 2], cutoff: f64, iterations: usize) -> Option<f64> {
        if self.positions[column] != Position::Basic {
            return None;
        }
        let (depth, own, before) = (self.depth, self.bounds[column], self.objective());
        self.bookmark()?;
        self.set_bounds(column, bounds[0], bounds[1]);
        self.place(column, Position::Basic);
        let is_closed = matches!(self.iterate(cutoff, iterations), Ending::Infeasible | Ending::Cutoff);
        let after = if is_closed { f64::INFINITY } else { self.objective() };
        self.go_back_to(depth);
        (self.depth, self.bounds[column], self.is_blurred) = (depth.max(1), own, false);
        (0..self.positions.len()).for_each(|k| self.place(k, self.positions[k]));
        Some(if after > cutoff { f64::INFINITY } else { after - before })
    }

    fn bytes(&self) -> usize {
        self.tableau.bytes() + 4 * self.saved.len() * size_of_val(&self.inputs[..])
    }

    fn work(&self) -> u64 {
        self.tableau.work
    }

    fn stiffness(&self, column: usize) -> Option<f64> {
        let compliance = -self.is_factored.then(|| self.tableau.diagonal[column])?;
        (self.positions[column] == Position::Basic && compliance > LEAST_CURVATURE)
            .then(|| self.unit / (compliance * self.scales[column].powi(2)))
    }
}
