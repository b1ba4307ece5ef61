//! A dual active-set method for convex quadratic costs, which may be singular, on a dense symmetric tableau.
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

mod tableau;

use self::tableau::Tableau;
use super::{Ending, Position, Relaxation};

// These hold for the scaled problem, in which values, entries and costs are near 1.
/// A smaller diagonal entry counts as no curvature.
const LEAST_CURVATURE: f64 = 1e-10;
const LEAST_PIVOT: f64 = 1e-9;
const DUAL_TOLERANCE: f64 = 1e-12;
const PRIMAL_TOLERANCE: f64 = 1e-10;
/// Stands in for an infinite bound towards which the cost falls in a straight line.
const FAR: f64 = 1e6;
/// Pivots after which the tableau is made anew, beyond one for each item.
const PIVOTS_BETWEEN_FACTORISATIONS: usize = 300;

/// A trial copies the tableau, which costs too much for a larger one.
const MOST_PROBED_ITEMS: usize = 600;

pub struct ActiveSet {
    columns: usize,
    /// Row by row.
    hessian: Vec<f64>,
    rows: Vec<Vec<(usize, f64)>>,
    /// An item's value is this times its scaled value, and the cost `unit` times the scaled cost.
    scales: Vec<f64>,
    unit: f64,
    costs: Vec<f64>,
    bounds: Vec<[f64; 2]>,
    positions: Vec<Position>,
    tableau: Tableau,
    /// Holds the tableau during a trial.
    spare: Tableau,
    /// `None` while the tableau does not match the positions.
    pivots: Option<usize>,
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
    /// The cost is `½·xᵀHx + costs·x`, with H row by row. `sizes` says about how far each column ranges.
    pub fn new(mut hessian: Vec<f64>, costs: &[f64], sizes: &[f64]) -> ActiveSet {
        let n = costs.len();
        let largest =
            (0..n).map(|j| (hessian[j * (n + 1)] * sizes[j]).max(costs[j].abs()) * sizes[j]).fold(0.0, f64::max);
        let unit = if largest > 0.0 { largest } else { 1.0 };
        for (row, size) in hessian.chunks_exact_mut(n.max(1)).zip(sizes) {
            row.iter_mut()
                .zip(sizes)
                .filter(|(entry, _)| **entry != 0.0)
                .for_each(|(entry, other)| *entry *= size / unit * other);
        }
        ActiveSet {
            columns: n,
            hessian,
            rows: Vec::new(),
            scales: sizes.to_vec(),
            unit,
            costs: costs.iter().zip(sizes).map(|(cost, size)| cost * size / unit).collect(),
            bounds: vec![[f64::NEG_INFINITY, f64::INFINITY]; n],
            positions: vec![Position::Between; n],
            tableau: Tableau::default(),
            spare: Tableau::default(),
            pivots: None,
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
        self.tableau.reset(items);
        for i in 0..n {
            let cells = self.hessian[i * n..=i * n + i].iter().enumerate().filter(|(_, cell)| **cell != 0.0);
            cells.for_each(|(j, &cell)| self.tableau.set(i, j, cell));
        }
        for (i, row) in self.rows.iter().enumerate() {
            row.iter().for_each(|&(j, entry)| self.tableau.set(n + i, j, entry));
        }
        // The columns that are to be basic but have no curvature yet. A held row gives one of them its place.
        let mut waiting: Vec<usize> = (0..n).filter(|&j| self.positions[j] == Position::Basic).collect();
        let release_curved = |tableau: &mut Tableau, waiting: &mut Vec<usize>, least: f64| {
            waiting.retain(|&j| {
                let is_curved = tableau.at(j, j) > least;
                if is_curved {
                    tableau.pivot(j, -1.0);
                }
                !is_curved
            });
        };
        release_curved(&mut self.tableau, &mut waiting, LEAST_CURVATURE.sqrt());
        for k in (n..items).filter(|&k| self.positions[k] != Position::Basic).collect::<Vec<_>>() {
            let size = |place: &usize| self.tableau.at(k, waiting[*place]).abs();
            let partner = (0..waiting.len()).max_by(|a, b| size(a).total_cmp(&size(b)));
            match partner.filter(|place| size(place) > LEAST_PIVOT.max(-1e-3 * self.tableau.at(k, k))) {
                Some(place) => self.tableau.exchange(k, waiting.swap_remove(place)),
                None if self.tableau.at(k, k) < -LEAST_CURVATURE => self.tableau.pivot(k, 1.0),
                None => self.positions[k] = Position::Basic,
            }
        }
        release_curved(&mut self.tableau, &mut waiting, LEAST_CURVATURE);
        waiting.iter().for_each(|&j| self.positions[j] = Position::Between);
        self.pivots = Some(0);
        for vector in [&mut self.inputs, &mut self.outputs] {
            vector.clear();
            vector.resize(items, 0.0);
        }
    }

    #[inline]
    fn set_input(&mut self, k: usize, input: f64) {
        let change = input - std::mem::replace(&mut self.inputs[k], input);
        if change != 0.0 {
            self.outputs.iter_mut().zip(self.tableau.row(k)).for_each(|(output, entry)| *output += change * entry);
            self.tableau.work += self.outputs.len() as u64;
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
        self.positions[k] = position;
        self.pivots = self.pivots.map(|pivots| pivots + 1);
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
        self.positions[k] = position;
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
                Position::Basic => self.set_input(k, self.costs[k]),
                Position::Lower | Position::Upper if self.inputs[k] == lower => self.positions[k] = Position::Lower,
                Position::Lower | Position::Upper if self.inputs[k] == upper => self.positions[k] = Position::Upper,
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
                    Position::Basic => continue,
                    _ if self.bounds[k][0] == self.bounds[k][1] => continue,
                    _ if self.slope(k) > DUAL_TOLERANCE => Position::Lower,
                    _ if self.slope(k) < -DUAL_TOLERANCE => Position::Upper,
                    position => position,
                };
                if self.tableau.at(k, k) > LEAST_CURVATURE
                    && (downhill != self.positions[k] || downhill == Position::Between)
                {
                    self.release(k);
                    has_released = true;
                } else if downhill != self.positions[k] {
                    self.hold(k, downhill);
                }
            }
        }
    }

    fn most_violated(&self) -> Option<(usize, Position)> {
        let (mut worst, mut found) = (self.tolerance, None);
        for (k, ((&value, [lower, upper]), &position)) in
            self.outputs.iter().zip(&self.bounds).zip(&self.positions).enumerate()
        {
            let violation = (lower - value).max(value - upper);
            if violation > worst && position == Position::Basic {
                (worst, found) = (violation, Some((k, if value < *lower { Position::Lower } else { Position::Upper })));
            }
        }
        found
    }

    /// The held item whose multiplier is the first to reach 0 as that of k moves in this direction, and the length of
    /// that move. Of near ties it takes the largest entry, as Harris does.
    fn ratio_test(&self, k: usize, direction: f64) -> Option<(usize, f64)> {
        let blocking = self.tableau.row(k).iter().enumerate().filter_map(|(l, entry)| {
            let rate = direction * entry;
            let blocks = match self.positions[l] {
                Position::Basic => false,
                Position::Lower => rate < -LEAST_PIVOT,
                Position::Upper => rate > LEAST_PIVOT,
                Position::Between => rate.abs() > LEAST_PIVOT,
            };
            (blocks && self.bounds[l][0] != self.bounds[l][1])
                .then(|| (l, (-self.slope(l) * rate.signum()).max(0.0), rate.abs()))
        });
        let reach =
            blocking.clone().map(|(_, room, rate)| (room + DUAL_TOLERANCE / 2.0) / rate).fold(f64::INFINITY, f64::min);
        let (l, room, rate) =
            blocking.filter(|(_, room, rate)| *room <= reach * rate).max_by(|a, b| a.2.total_cmp(&b.2))?;
        Some((l, room / rate))
    }

    /// Brings a violated item to its bound. Returns false if nothing can.
    fn enforce(&mut self, k: usize, position: Position) -> bool {
        let (direction, bound) =
            if position == Position::Upper { (1.0, self.bounds[k][1]) } else { (-1.0, self.bounds[k][0]) };
        loop {
            let compliance = -self.tableau.at(k, k);
            let full = if compliance > LEAST_CURVATURE {
                direction * (self.outputs[k] - bound) / compliance
            } else {
                f64::INFINITY
            };
            let Some((l, length)) = self.ratio_test(k, direction).filter(|&(_, length)| length < full) else {
                if full == f64::INFINITY {
                    let rate = |i: usize| match self.positions[i] {
                        Position::Basic => f64::from(i == k),
                        _ if self.tableau.at(k, i).abs() > LEAST_PIVOT * LEAST_PIVOT.sqrt() => -self.tableau.at(k, i),
                        _ => 0.0,
                    };
                    self.farkas =
                        (self.columns..self.positions.len()).map(|i| direction * rate(i) / self.scales[i]).collect();
                    return false;
                }
                self.tableau.pivot(k, 1.0);
                break;
            };
            self.set_input(k, self.inputs[k] + direction * length);
            if self.tableau.at(l, l) > LEAST_CURVATURE {
                self.release(l);
            } else {
                self.tableau.exchange(k, l);
                self.turn(l, Position::Basic);
                self.turn(k, position);
                self.set_input(l, self.costs[l]);
                self.hold(k, position);
                return true;
            }
        }
        self.turn(k, position);
        self.hold(k, position);
        true
    }

    fn iterate(&mut self, cutoff: f64, iterations: usize) -> Ending {
        for _ in 0..iterations {
            if self.is_blurred {
                self.recompute_outputs();
            }
            let Some((k, position)) = self.most_violated() else {
                let far: Vec<usize> = (0..self.positions.len()).filter(|&k| self.is_far(k)).collect();
                return if far.iter().all(|&k| self.slope(k).abs() <= DUAL_TOLERANCE) {
                    Ending::Optimal
                } else {
                    Ending::Unbounded
                };
            };
            if cutoff < f64::INFINITY && self.objective() > cutoff && !(0..self.positions.len()).any(|k| self.is_far(k))
            {
                return Ending::Cutoff;
            }
            if !self.enforce(k, position) {
                return Ending::Infeasible;
            }
        }
        Ending::Unfinished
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
        if self.pivots.is_some() {
            let mut line = vec![0.0; self.positions.len()];
            for &(j, entry) in &row {
                match self.positions[j] {
                    Position::Basic => {
                        line.iter_mut().zip(self.tableau.row(j)).for_each(|(sum, cell)| *sum += entry * cell)
                    }
                    _ => line[j] += entry,
                }
            }
            line.push(
                row.iter()
                    .filter(|(j, _)| self.positions[*j] == Position::Basic)
                    .map(|&(j, entry)| entry * line[j])
                    .sum(),
            );
            self.tableau.push(&line);
            self.outputs.push(row.iter().map(|&(j, entry)| entry * self.pair(j).0).sum());
            self.inputs.push(0.0);
        }
        self.rows.push(row);
        self.scales.push(scale);
        self.costs.push(0.0);
        self.bounds.push([lower / scale, upper / scale]);
        self.positions.push(Position::Basic);
    }

    fn retain_rows(&mut self, keep: &[bool]) {
        let n = self.columns;
        let (kept, removed): (Vec<usize>, Vec<usize>) = (0..self.positions.len()).partition(|&k| k < n || keep[k - n]);
        fn select<T: Copy>(items: &mut Vec<T>, kept: &[usize]) {
            *items = kept.iter().map(|&k| items[k]).collect();
        }
        self.pivots = self
            .pivots
            .filter(|_| removed.iter().all(|&k| self.positions[k] == Position::Basic && self.inputs[k] == 0.0));
        if self.pivots.is_some() {
            self.tableau.retain(&kept);
            select(&mut self.inputs, &kept);
            select(&mut self.outputs, &kept);
        }
        let mut flags = keep.iter();
        self.rows.retain(|_| flags.next() == Some(&true));
        select(&mut self.scales, &kept);
        select(&mut self.costs, &kept);
        select(&mut self.bounds, &kept);
        select(&mut self.positions, &kept);
    }

    fn solve(&mut self, cutoff: f64, iterations: usize) -> Ending {
        if self.pivots.is_none_or(|pivots| pivots > PIVOTS_BETWEEN_FACTORISATIONS + 2 * self.positions.len()) {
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
        self.pivots = None;
    }

    fn probe(&mut self, column: usize, bounds: [f64; 2], cutoff: f64, iterations: usize) -> Option<f64> {
        if self.pivots.is_none()
            || self.positions[column] != Position::Basic
            || self.positions.len() > MOST_PROBED_ITEMS
        {
            return None;
        }
        self.spare.copy_from(&self.tableau);
        std::mem::swap(&mut self.spare, &mut self.tableau);
        let saved = (
            self.positions.clone(),
            self.inputs.clone(),
            self.outputs.clone(),
            self.bounds[column],
            self.pivots,
            self.is_blurred,
        );
        let before = self.objective();
        self.set_bounds(column, bounds[0], bounds[1]);
        let is_closed = matches!(self.iterate(cutoff, iterations), Ending::Infeasible | Ending::Cutoff);
        let rise = if is_closed || self.objective() > cutoff { f64::INFINITY } else { self.objective() - before };
        (self.positions, self.inputs, self.outputs, self.bounds[column], self.pivots, self.is_blurred) = saved;
        std::mem::swap(&mut self.spare, &mut self.tableau);
        self.tableau.work = self.spare.work;
        Some(rise)
    }

    fn work(&self) -> u64 {
        self.tableau.work
    }

    fn stiffness(&self, column: usize) -> Option<f64> {
        let compliance = -self.pivots.map(|_| self.tableau.at(column, column))?;
        (self.positions[column] == Position::Basic && compliance > LEAST_CURVATURE)
            .then(|| self.unit / (compliance * self.scales[column].powi(2)))
    }
}
