//! A local optimum of the model as it was written, by successive linear programs in floats.
//!
//! Each step minimises the linearised cost plus a penalty on the linearised rows' violations, within a box around the
//! point. A side of the box shrinks where the steps turn back, and all shrink with the steps. At a vertex this is
//! Newton's method. Elsewhere the error in the cost and in the rows is about the square of the box.

use latus_convex::simplex::Simplex;
use latus_convex::{Ending, Position, Relaxation};
use latus_core::rigorous::Ball;
use latus_core::{Budget, Condition, Int, Rational, Stopped};
use latus_presolve::model::Model;
use latus_presolve::model::quadratic::Quadratic;

use crate::formulation::are_opposite;

const MOST_STEPS: usize = 70;
/// From this step on, the box only shrinks.
const LAST_GROWTH: usize = 25;
const GROWTH: f64 = 1.6;
const SHRINKAGE: f64 = 0.4;
/// The price of a violation, where the rows and the cost are scaled to 1.
const PENALTY: f64 = 1e4;
/// It gives up after this many steps that leave the rows violated and hardly lower their violation.
const MOST_STALLS: u32 = 4;
/// A row holds if it is off by this share of its terms.
const ROUNDING: f64 = 2e-15;
/// A range of this share of its terms is taken for an equation.
const NARROW: f64 = 1e-11;
/// The cost has settled once a step gains this share of it.
const SETTLED: f64 = 1e-11;
/// A variable that is in no product may move this many times as far as those that are.
const LINEAR_REACH: f64 = 1e3;

/// A quadratic in floats, on the variables that it holds.
struct Function {
    support: Vec<usize>,
    linear: Vec<f64>,
    /// By places in the support.
    products: Vec<(usize, usize, f64)>,
}

impl Function {
    /// The function over `unit`, without its constant.
    fn new(function: &Quadratic, unit: &Int) -> Function {
        let mut support: Vec<usize> = function.variables().collect();
        support.sort_unstable();
        support.dedup();
        let place = |j: usize| support.partition_point(|&other| other < j);
        let float = |entry: &Int| Ball::of_fraction(entry, unit).estimate();
        let mut linear = vec![0.0; support.len()];
        function.linear.iter().for_each(|(j, entry)| linear[place(*j)] = float(entry));
        let products = function.products.iter().map(|((i, j), entry)| (place(*i), place(*j), float(entry))).collect();
        Function { support, linear, products }
    }

    /// The value and the size of its terms. It also gives the gradient.
    fn expand(&self, point: &[f64], gradient: &mut Vec<f64>) -> [f64; 2] {
        gradient.clone_from(&self.linear);
        let x = |place: usize| point[self.support[place]];
        let (mut value, mut size) = (0.0, 0.0);
        let mut add = |term: f64| (value, size) = (value + term, size + term.abs());
        self.linear.iter().enumerate().for_each(|(place, slope)| add(slope * x(place)));
        for &(i, j, entry) in &self.products {
            add(entry * x(i) * x(j));
            gradient[i] += entry * x(j);
            gradient[j] += entry * x(i);
        }
        [value, size]
    }
}

struct Row {
    function: Function,
    bounds: [f64; 2],
    condition: Option<Condition>,
}

pub struct Task<'a> {
    pub bounds: &'a [[f64; 2]],
    /// About where each variable can be.
    pub ranges: &'a [[f64; 2]],
    /// The first box, as a share of each variable's size.
    pub radius: f64,
    /// How far to stay inside each linear inequality and each curved one, as a share of the size of its terms.
    pub margins: [f64; 2],
    /// It gives up where the cost will not come below this.
    pub cutoff: f64,
}

pub struct LocalSolver {
    cost: Function,
    rows: Vec<Row>,
    is_factor: Vec<bool>,
    pub work: u64,
}

/// A variable that is not fixed. Its moves are counted in its size.
struct Column {
    variable: usize,
    size: f64,
    radius: f64,
    last_move: f64,
}

/// The linear program of one step, and what it shows of the point that it starts from.
struct Step {
    solver: Simplex,
    /// A column's move is this times its value.
    scale: f64,
    cost: f64,
    slopes: Vec<f64>,
    /// The sum of the scaled rows' violations.
    violation: f64,
}

impl LocalSolver {
    /// The cost is the objective's function over `2^exponent`.
    pub fn new(model: &Model, exponent: i64) -> LocalSolver {
        let mut rows: Vec<Row> = Vec::with_capacity(model.constraints.len());
        for (index, row) in model.constraints.iter().enumerate() {
            let unit = row.function.coefficients().map(Int::abs).max().unwrap_or(Int::ONE);
            let end = -Ball::from(&(&row.function.constant / Rational::from(unit.clone()))).estimate();
            // The two halves of a quadratic equation follow each other.
            if let Some(before) = index.checked_sub(1).map(|before| &model.constraints[before])
                && let Some(last) = rows.last_mut().filter(|last| last.bounds[0].is_infinite())
                && before.condition == row.condition
                && !row.is_equation()
                && are_opposite(&before.function, &row.function)
            {
                last.bounds[0] = -end;
                continue;
            }
            let bounds = [if row.is_equation() { end } else { f64::NEG_INFINITY }, end];
            rows.push(Row { function: Function::new(&row.function, &unit), bounds, condition: row.condition });
        }
        let mut is_factor = vec![false; model.variables.len()];
        let functions = model.constraints.iter().map(|row| &row.function).chain([&model.objective.function]);
        functions.flat_map(Quadratic::factors).for_each(|j| is_factor[j] = true);
        LocalSolver {
            cost: Function::new(&model.objective.function, &Int::ONE.shifted(exponent)),
            rows,
            is_factor,
            work: 0,
        }
    }

    /// Moves the point to a local optimum, and returns the cost there.
    pub fn solve(&mut self, point: &mut [f64], task: &Task, budget: &Budget) -> Result<Option<f64>, Stopped> {
        point.iter_mut().zip(task.bounds).for_each(|(x, [lower, upper])| *x = x.max(*lower).min(*upper));
        let column = |j: usize| {
            let size = (task.ranges[j][1] - task.ranges[j][0]).min(10.0 * (1.0 + point[j].abs())).max(1e-6);
            Column { variable: j, size, radius: task.radius, last_move: 0.0 }
        };
        let mut columns: Vec<Column> =
            (0..point.len()).filter(|&j| task.bounds[j][0] < task.bounds[j][1]).map(column).collect();
        let (mut positions, mut least_violation, mut stalls) = (Vec::<Position>::new(), f64::INFINITY, 0);
        for count in 0..MOST_STEPS {
            budget.check()?;
            let mut step = self.linearise(point, &columns, task);
            if !positions.is_empty() {
                step.solver.start_from(&positions);
            }
            let ending = step.solver.solve(f64::INFINITY, 5 * (columns.len() + self.rows.len()) + 50);
            self.work += step.solver.work() + 300 * (columns.len() + self.rows.len()) as u64;
            if ending != Ending::Optimal || !step.cost.is_finite() {
                return Ok((step.violation == 0.0 && step.cost.is_finite()).then_some(step.cost));
            }
            positions = step.solver.positions().to_vec();
            let (moves, rest) = step.solver.values().split_at(columns.len());
            let gain = -step.scale * moves.iter().zip(&step.slopes).map(|(value, slope)| value * slope).sum::<f64>();
            let is_settled = gain.abs() <= SETTLED * (step.cost.abs() + 1e-3);
            if step.violation == 0.0 && (is_settled || count + 1 == MOST_STEPS) {
                return Ok(Some(step.cost));
            }
            let is_blocked = rest[..2 * self.rows.len()].iter().any(|excess| *excess > 1e-7);
            stalls += u32::from(is_blocked && step.violation > 0.9 * least_violation);
            least_violation = if is_blocked { least_violation.min(step.violation) } else { f64::INFINITY };
            let is_hopeless =
                count >= 3 && !is_blocked && step.cost - 20.0 * gain.abs() > task.cutoff + 1e-3 * task.cutoff.abs();
            if stalls >= MOST_STALLS || is_hopeless {
                return Ok(None);
            }
            let mut longest: f64 = 0.0;
            for (column, value) in columns.iter_mut().zip(moves) {
                let (j, length) = (column.variable, value * step.scale);
                point[j] = (point[j] + length * column.size).max(task.bounds[j][0]).min(task.bounds[j][1]);
                column.adapt(length, count < LAST_GROWTH || is_blocked);
                longest = longest.max(length.abs() / if self.is_factor[j] { 1.0 } else { LINEAR_REACH });
            }
            let share = match () {
                () if is_blocked => f64::INFINITY,
                () if is_settled => 0.02,
                () if count >= LAST_GROWTH => 0.6,
                () => 4.0,
            };
            columns.iter_mut().for_each(|column| column.radius = column.radius.min(share * longest).max(1e-12));
        }
        Ok(None)
    }

    fn linearise(&self, point: &[f64], columns: &[Column], task: &Task) -> Step {
        let mut places = vec![None; point.len()];
        columns.iter().enumerate().for_each(|(place, column)| places[column.variable] = Some(place));
        let radii = columns.iter().filter(|column| self.is_factor[column.variable]).map(|column| column.radius);
        let scale = radii.reduce(f64::max).or(columns.first().map(|column| column.radius)).unwrap_or(1.0);
        let mut gradient = Vec::new();
        let entries_of = |function: &Function, gradient: &[f64]| -> Vec<(usize, f64)> {
            let used = function.support.iter().zip(gradient).filter_map(|(&j, &slope)| Some((places[j]?, slope)));
            used.map(|(place, slope)| (place, slope * columns[place].size)).collect()
        };

        let [cost, _] = self.cost.expand(point, &mut gradient);
        let mut slopes = vec![0.0; columns.len()];
        entries_of(&self.cost, &gradient).into_iter().for_each(|(place, slope)| slopes[place] = slope);
        let steepest = slopes.iter().fold(f64::MIN_POSITIVE, |most, slope| most.max(slope.abs()));
        let penalties = std::iter::repeat_n(PENALTY, 2 * self.rows.len());
        let costs: Vec<f64> = slopes.iter().map(|slope| slope / steepest).chain(penalties).collect();
        let mut solver = Simplex::new(&costs, &vec![0.0; costs.len()]);
        for (place, column) in columns.iter().enumerate() {
            let j = column.variable;
            let reach = if self.is_factor[j] { column.radius / scale } else { LINEAR_REACH };
            let [lower, upper] = task.bounds[j].map(|end| (end - point[j]) / (column.size * scale));
            solver.set_bounds(place, lower.max(-reach), upper.min(reach));
        }
        (columns.len()..costs.len()).for_each(|excess| solver.set_bounds(excess, 0.0, f64::INFINITY));

        let mut violation = 0.0;
        for (i, row) in self.rows.iter().enumerate() {
            let [value, size] = row.function.expand(point, &mut gradient);
            let mut entries = entries_of(&row.function, &gradient);
            let norm = entries.iter().fold(1e-9 * size.max(1e-9), |most, entry| most.max(entry.1.abs()));
            entries.retain(|entry| entry.1.abs() > 1e-13 * norm);
            entries.iter_mut().for_each(|entry| entry.1 /= norm);
            entries.extend([(columns.len() + 2 * i, 1.0), (columns.len() + 2 * i + 1, -1.0)]);
            let [lower, upper] = row.room(value, size, point, task.margins).map(|room| room / norm);
            // What is off by less than rounding in the variables counts as met.
            let [lower, upper] = [lower, upper].map(|room| if room.abs() < 1e-17 { 0.0 } else { room });
            violation += lower.max(0.0) - upper.min(0.0);
            solver.add_row(&entries, lower / scale, upper / scale);
        }
        Step { solver, scale, cost, slopes, violation }
    }
}

impl Row {
    /// How far the value may fall and rise.
    fn room(&self, value: f64, size: f64, point: &[f64], margins: [f64; 2]) -> [f64; 2] {
        if self.condition.is_some_and(|given| (point[given.variable] > 0.5) != given.value) {
            return latus_convex::FREE;
        }
        let margin = size * margins[usize::from(!self.function.products.is_empty())];
        // An equation that a tolerance has loosened is met in its middle, which leaves room for rounding.
        let half = (self.bounds[1] - self.bounds[0]) / 2.0;
        let margin = if half <= NARROW * size.max(1.0) { half.max(0.0) } else { margin.min(half) };
        let rooms = [self.bounds[0] + margin - value, self.bounds[1] - margin - value];
        rooms.map(|room| if room.abs() <= ROUNDING * size { 0.0 } else { room })
    }
}

impl Column {
    fn adapt(&mut self, length: f64, may_grow: bool) {
        if length * self.last_move < 0.0 && length.abs() > 0.1 * self.radius {
            self.radius *= SHRINKAGE;
        } else if may_grow && length.abs() > 0.99 * self.radius {
            self.radius = (self.radius * GROWTH).min(1.0);
        }
        self.last_move = length;
    }
}
