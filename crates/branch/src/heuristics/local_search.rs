//! Local search with weights on the rows that stay broken (after Feasibility Jump and Local-MIP).
//!
//! The cost is one more row, which asks for a better point than the best so far. Each step takes a broken row, and makes
//! the move of one of its variables that lowers the weighted violation most. Where none lowers it, the broken rows gain
//! weight. So a job leaves a full machine although that breaks its own row, and mending that row finds it another.

use latus_presolve::model::Model;
use latus_presolve::model::quadratic::Quadratic;

/// The most variables of a row that one step tries.
const SAMPLE: usize = 30;
const COST_SAMPLE: usize = 1000;
/// A variable does not move back for this many steps, and up to as many more.
const TENURE: u64 = 3;
/// A row that is broken at all counts as if it were broken by this much more, in units of its largest entry.
const BROKEN: f64 = 0.25;
/// A smaller violation is put down to rounding.
const SLACK: f64 = 1e-9;
/// The weights are halved after this many raises, so that old trouble is forgotten.
const RAISES_PER_DECAY: u64 = 2000;
const NOT_BROKEN: usize = usize::MAX;

#[derive(Clone)]
struct Row {
    entries: Vec<(usize, f64)>,
    /// How far the row's value is above its right side.
    excess: f64,
    is_equation: bool,
    weight: f64,
    /// Its place among the broken rows.
    place: usize,
}

impl Row {
    fn penalty(&self, excess: f64) -> f64 {
        let violation = if self.is_equation { excess.abs() } else { excess };
        if violation > SLACK { self.weight * (violation + BROKEN) } else { 0.0 }
    }
}

pub struct LocalSearch {
    /// The cost's row is the first. Its entries list its variables, and `slopes` has its gradient.
    rows: Vec<Row>,
    columns: Vec<Vec<(usize, f64)>>,
    /// The cost's second derivatives: on the diagonal, and the others of each variable.
    curvatures: Vec<f64>,
    neighbours: Vec<Vec<(usize, f64)>>,
    slopes: Vec<f64>,
    /// The cost's largest entry, and the highest level that is wanted, in that unit.
    unit: f64,
    ceiling: f64,
    bounds: Vec<[f64; 2]>,
    is_integer: Vec<bool>,
    point: Vec<f64>,
    broken: Vec<usize>,
    /// For each variable, the first step at which it may move down, and up.
    tabu: Vec<[u64; 2]>,
    steps: u64,
    raises: u64,
    random: fastrand::Rng,
    pub work: u64,
}

fn largest_entry(function: &Quadratic) -> f64 {
    function.coefficients().map(|entry| entry.to_f64().abs()).fold(1.0, f64::max)
}

impl LocalSearch {
    /// `None` unless the model has only linear rows, and no logic. The bounds may be tighter than the model's.
    pub fn new(model: &Model, bounds: &[[f64; 2]]) -> Option<LocalSearch> {
        if model.has_logic() || model.constraints.iter().any(|row| !row.function.is_linear()) {
            return None;
        }
        let (n, cost) = (model.variables.len(), &model.objective.function);
        let unit = largest_entry(cost);
        let row = |entries, excess, is_equation| Row { entries, excess, is_equation, weight: 1.0, place: NOT_BROKEN };
        let mut in_cost: Vec<usize> = cost.variables().collect();
        in_cost.sort_unstable();
        in_cost.dedup();
        let mut search = LocalSearch {
            rows: vec![row(in_cost.into_iter().map(|j| (j, 0.0)).collect(), 0.0, false)],
            columns: vec![Vec::new(); n],
            curvatures: vec![0.0; n],
            neighbours: vec![Vec::new(); n],
            slopes: cost.dense_linear(n).iter().map(|entry| entry.to_f64() / unit).collect(),
            unit,
            ceiling: 0.0,
            bounds: bounds[..n].to_vec(),
            is_integer: model.variables.iter().map(|variable| variable.is_integer).collect(),
            point: vec![0.0; n],
            broken: Vec::new(),
            tabu: vec![[0; 2]; n],
            steps: 0,
            raises: 0,
            random: fastrand::Rng::with_seed(0),
            work: 0,
        };
        for (i, entries) in cost.hessian(n).into_iter().enumerate() {
            for (j, entry) in entries {
                match i == j {
                    true => search.curvatures[i] = entry.to_f64() / unit,
                    false => search.neighbours[i].push((j, entry.to_f64() / unit)),
                }
            }
        }
        for constraint in &model.constraints {
            let (function, i) = (&constraint.function, search.rows.len());
            let size = largest_entry(function);
            let entries: Vec<_> = function.linear.iter().map(|(j, entry)| (*j, entry.to_f64() / size)).collect();
            entries.iter().for_each(|&(j, entry)| search.columns[j].push((i, entry)));
            search.rows.push(row(entries, 0.0, constraint.is_equation()));
            search.change_excess(i, function.constant.to_f64() / size);
        }
        Some(search)
    }

    /// Goes to the nearest point of the box whose integers are whole.
    pub fn start_from(&mut self, point: &[f64]) {
        for j in 0..self.point.len() {
            let nearest = if self.is_integer[j] { point[j].round() } else { point[j] };
            self.shift(j, nearest.max(self.bounds[j][0]).min(self.bounds[j][1]) - self.point[j]);
        }
    }

    /// Looks for a feasible point whose cost, less its constant, is at most `level`, until `work` reaches the limit.
    pub fn search(&mut self, level: f64, work_limit: u64) -> Option<&[f64]> {
        // With no level, the cost's row is kept slack by any large number that leaves its digits.
        let ceiling =
            if level.is_finite() { level / self.unit } else { (self.rows[0].excess + self.ceiling).abs() * 1e3 + 1e6 };
        let rise = ceiling - std::mem::replace(&mut self.ceiling, ceiling);
        self.change_excess(0, -rise);
        while !self.broken.is_empty() && self.work < work_limit {
            self.step();
        }
        self.broken.is_empty().then_some(&self.point)
    }

    /// About the cost of the present point, less its constant.
    pub fn level(&self) -> f64 {
        ((self.rows[0].excess + self.ceiling) * self.unit).round()
    }

    fn step(&mut self) {
        self.steps += 1;
        self.work += 50;
        let i = self.broken[self.random.usize(..self.broken.len())];
        let length = self.rows[i].entries.len();
        let (first, mut tried, mut best) = (self.random.usize(..length.max(1)), 0, None);
        for k in (first..length).chain(0..first) {
            let (j, entry) = self.rows[i].entries[k];
            self.work += 3;
            let Some(distance) = self.mending_move(i, j, entry) else { continue };
            let gain = self.gain(j, distance);
            self.work += 5 + 4 * self.columns[j].len() as u64;
            if best.is_none_or(|(_, _, most)| gain > most) {
                best = Some((j, distance, gain));
            }
            tried += 1;
            if tried == if i > 0 { SAMPLE } else { COST_SAMPLE } {
                break;
            }
        }
        if best.is_none_or(|(_, _, gain)| gain <= 0.0) {
            self.raise_weights();
        }
        // Among a quadratic's local minima, weights alone would not move it on.
        if let Some((j, distance, _)) = best.filter(|best| best.2 > 0.0 || self.broken.len() == 1) {
            self.shift(j, distance);
            self.tabu[j][usize::from(distance < 0.0)] =
                self.steps + TENURE + self.random.u64(..=TENURE + self.point.len() as u64 / 16);
        }
    }

    /// The move of variable j that mends row i as far as the bounds allow, unless it is tabu.
    fn mending_move(&self, i: usize, j: usize, entry: f64) -> Option<f64> {
        let (row, x, [lower, upper]) = (&self.rows[i], self.point[j], self.bounds[j]);
        let wanted = match -row.excess / entry {
            exact if !self.is_integer[j] && i > 0 => exact,
            _ if i == 0 && (x == upper || x > lower && self.slopes[j] > 0.0) => -1.0,
            _ if i == 0 => 1.0,
            exact if row.is_equation => exact.abs().round().max(1.0).copysign(exact),
            exact => (exact.abs() - SLACK).ceil().copysign(exact),
        };
        let distance = wanted.max(lower - x).min(upper - x);
        let is_uphill = i == 0 && self.neighbours[j].is_empty() && self.cost_change(j, distance) >= 0.0;
        (distance != 0.0 && !is_uphill && self.tabu[j][usize::from(distance > 0.0)] <= self.steps).then_some(distance)
    }

    fn cost_change(&self, j: usize, distance: f64) -> f64 {
        distance * (self.slopes[j] + self.curvatures[j] * distance / 2.0)
    }

    fn gain(&self, j: usize, distance: f64) -> f64 {
        let gain = |row: &Row, change: f64| row.penalty(row.excess) - row.penalty(row.excess + change);
        let of_rows = self.columns[j].iter().map(|&(i, entry)| gain(&self.rows[i], entry * distance));
        gain(&self.rows[0], self.cost_change(j, distance)) + of_rows.sum::<f64>()
    }

    fn raise_weights(&mut self) {
        self.broken.iter().for_each(|&i| self.rows[i].weight += 1.0);
        self.work += self.broken.len() as u64;
        self.raises += 1;
        if self.raises.is_multiple_of(RAISES_PER_DECAY) {
            self.rows.iter_mut().for_each(|row| row.weight = (row.weight + 1.0) / 2.0);
        }
    }

    fn shift(&mut self, j: usize, distance: f64) {
        self.change_excess(0, self.cost_change(j, distance));
        self.point[j] += distance;
        self.slopes[j] += self.curvatures[j] * distance;
        self.neighbours[j].iter().for_each(|&(k, entry)| self.slopes[k] += entry * distance);
        for k in 0..self.columns[j].len() {
            let (i, entry) = self.columns[j][k];
            self.change_excess(i, entry * distance);
        }
        self.work += (self.neighbours[j].len() + 6 * self.columns[j].len()) as u64;
    }

    fn change_excess(&mut self, i: usize, change: f64) {
        let row = &mut self.rows[i];
        row.excess += change;
        match (row.penalty(row.excess) > 0.0, row.place) {
            (true, NOT_BROKEN) => {
                row.place = self.broken.len();
                self.broken.push(i);
            }
            (false, place) if place != NOT_BROKEN => {
                row.place = NOT_BROKEN;
                self.broken.swap_remove(place);
                self.broken.get(place).into_iter().for_each(|&moved| self.rows[moved].place = place);
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use latus_core::{Budget, Int, Rational};

    use super::*;
    use crate::testing::{add_rows, boxed, form, points, products};
    use latus_algebra::Fractions;
    use latus_proof::Steps;

    #[test]
    fn its_points_are_feasible_and_below_the_level_and_it_mostly_reaches_the_best_one() {
        let mut reached = 0;
        for seed in 0..100 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut problem = boxed(&[2; 6]);
            add_rows(&mut problem, 3, 9, &mut random);
            problem.objective = products(6, (0..6).map(|j| (j, random.usize(..6), random.i64(-5..=5))));
            problem.objective.linear = form(&[(); 6].map(|()| random.i64(-9..=9)));
            let model = Model::load(&problem, &mut Steps::default(), &Budget::UNLIMITED).unwrap();
            let level = |point: &Fractions| model.objective.function.value_at(point);
            let (mut search, mut best) = (LocalSearch::new(&model, &[[0.0, 2.0]; 6]).unwrap(), None::<Rational>);
            while let Some(point) =
                search.search(best.as_ref().map_or(f64::INFINITY, |best| best.to_f64() - 0.5), 200_000)
            {
                let point = Fractions::of_integers(point.iter().map(|&x| Int::from(x as i64)).collect());
                assert!(model.is_feasible(&point) && best.is_none_or(|best| level(&point) < best), "seed {seed}");
                best = Some(level(&point));
            }
            reached += usize::from(best == points(&problem).iter().map(level).min());
        }
        assert!(reached >= 80, "{reached}");
    }
}
