//! A primal-dual interior-point method, with Mehrotra's predictor and corrector, for relaxations with curves.
//!
//! The unknown is the displacement of the free variables from a start. Each constraint is `c(x) + s = 0` with a
//! slack s > 0 and a multiplier λ > 0. A Newton step towards `λ·s = τ` solves
//! `(∇²L + Σ (λ/s)·∇c∇cᵀ)·dx = −∇f − Σ ∇c·(τ + λ·(c + s))/s`.

use latus_core::Stopped;

use super::{Goal, Relaxed};
use crate::bounds::Bounds;
use crate::linear::{Factor, Matrix, abs_dot, axpy, dot, larger, largest, padded, vector, vectorised, zeros};
use crate::meter::Meter;
use crate::model::Model;
use crate::quadric::Nearby;

const MOST_STEPS: usize = 60;

/// Multipliers this many times the objective's slope mean that there is no feasible point.
const DIVERGED: f64 = 1e13;

/// `sign·(function − end) ≤ 0`. The functions are numbered: variables, padding, curves, rows.
struct Side {
    function: usize,
    sign: f64,
    end: f64,
    /// About how much the function changes in one step of a variable.
    scale: f64,
    slack: f64,
    multiplier: f64,
    /// `c + s`, with the corrector's estimate of what curvature adds.
    residual: f64,
    inverse_slack: f64,
    target: f64,
    slack_step: f64,
    multiplier_step: f64,
}

struct Solver<'a> {
    free: Vec<usize>,
    /// The objective, then the constraints.
    curves: Vec<Nearby<'a>>,
    /// The model's index of each row that can bind.
    rows: Vec<usize>,
    sides: Vec<Side>,
    /// The gradients of the constraint curves and the rows.
    jacobian: Matrix,
    gradient: Vec<f64>,
    objective: f64,
    /// The value of each function, so it starts with the displacement itself.
    values: Vec<f64>,
    /// The change of each function along the step, to first order.
    step: Vec<f64>,
    /// The sum of the signed multipliers of each function.
    net: Vec<f64>,
    factor: Factor,
    per_function: Vec<f64>,
    scratch: Vec<f64>,
}

pub fn solve(
    model: &Model,
    bounds: &Bounds,
    goal: &Goal,
    start: Option<&Relaxed>,
    meter: &mut Meter,
) -> Result<Relaxed, Stopped> {
    let warm = start.filter(|start| !start.is_guess);
    let anchor = vector(model.variables, |j| {
        let (width, middle) = (bounds.width(j), 0.5 * (bounds.lower[j] + bounds.upper[j]));
        let margin = if warm.is_some() { 0.2 } else { (0.3 * width).clamp(0.5, 2.0) };
        let wanted = start.map_or(if width <= 12.0 { middle } else { 0.0 }, |start| start.point[j]);
        if width <= 2.0 * margin { middle } else { wanted.clamp(bounds.lower[j] + margin, bounds.upper[j] - margin) }
    });
    let mut solver = Solver::new(model, bounds, &anchor, goal.looseness);
    meter.spend(200 + model.variables * (model.rows.rows + model.variables * model.curves.len() / 2))?;
    let mut relaxed = Relaxed::at(anchor, model);
    vectorised(
        #[inline(always)]
        || {
            solver.start(warm, model.has_objective);
            solver.run(bounds, goal, model.has_objective, &mut relaxed, meter)
        },
    )?;

    let first = padded(solver.free.len());
    let (curves, rows) = solver.net[first..].split_at(model.curves.len() - 1);
    if solver.values.iter().chain(&solver.net).all(|value| value.is_finite()) {
        solver.free.iter().zip(&solver.values).for_each(|(&j, displacement)| relaxed.point[j] += displacement);
        relaxed.curves[1..].copy_from_slice(curves);
        solver.rows.iter().zip(rows).for_each(|(&i, &multiplier)| relaxed.rows[i] = multiplier);
    } else {
        (relaxed.converged, relaxed.value) = (false, 0.0);
    }
    Ok(relaxed)
}

impl<'a> Solver<'a> {
    fn new(model: &'a Model, bounds: &Bounds, anchor: &[f64], looseness: f64) -> Solver<'a> {
        let free = bounds.free_variables();
        let (d, first, constraints) = (free.len(), padded(free.len()), model.curves.len() - 1);
        let curves: Vec<Nearby> = model.curves.iter().map(|curve| curve.quadric.around(anchor, &free)).collect();
        let mut sides = Vec::with_capacity(2 * (d + model.rows.rows) + constraints);
        let mut add_side = |function: usize, sign: f64, end: f64, scale: f64| {
            if end.is_finite() {
                sides.push(Side::new(function, sign, end + sign * looseness * scale, scale));
            }
        };
        for (k, &j) in free.iter().enumerate() {
            add_side(k, -1.0, bounds.lower[j] - anchor[j], 1.0);
            add_side(k, 1.0, bounds.upper[j] - anchor[j], 1.0);
        }
        for (c, curve) in curves[1..].iter().enumerate() {
            let bend = (0..curve.hessian.rows).map(|k| curve.hessian[k][k]).fold(0.0, larger);
            add_side(first + c, 1.0, 0.0, larger(largest(&curve.slope) + bend, 1e-30));
        }
        let reach = vector(model.variables, |j| larger(anchor[j] - bounds.lower[j], bounds.upper[j] - anchor[j]));
        let mut rows = Vec::with_capacity(model.rows.rows);
        let mut jacobian = Matrix::zeros(constraints + model.rows.rows, d);
        for (i, ends) in model.ends.iter().enumerate() {
            let (row, at) = (&model.rows[i], constraints + rows.len());
            let (value, range) = (dot(row, anchor), abs_dot(row, &reach));
            let (low, high) = (ends.low - value, ends.high - value);
            jacobian[at].iter_mut().zip(&free).for_each(|(entry, &j)| *entry = row[j]);
            let scale = largest(&jacobian[at]);
            if scale > 0.0 && !(low <= -range && range <= high) {
                add_side(first + at, -1.0, low, scale);
                add_side(first + at, 1.0, high, scale);
                rows.push(i);
            }
        }
        jacobian.rows = constraints + rows.len();
        let functions = || vec![0.0; first + jacobian.rows];
        let (values, step, net, per_function) = (functions(), functions(), functions(), functions());
        let (gradient, factor, scratch) = (zeros(d), Factor::new(Matrix::zeros(d, d)), Vec::new());
        let objective = 0.0;
        Solver {
            free,
            curves,
            rows,
            sides,
            jacobian,
            gradient,
            objective,
            values,
            step,
            net,
            factor,
            per_function,
            scratch,
        }
    }

    #[inline(always)]
    fn evaluate(&mut self) {
        let (x, values) = self.values.split_at_mut(self.gradient.len());
        for (c, curve) in self.curves.iter().enumerate() {
            let gradient = if c == 0 { &mut self.gradient[..] } else { &mut self.jacobian[c - 1] };
            gradient.copy_from_slice(&curve.slope);
            curve.hessian.add_rows_to(gradient, x);
            *if c == 0 { &mut self.objective } else { &mut values[c - 1] } =
                curve.value + 0.5 * (dot(gradient, x) + dot(&curve.slope, x));
        }
        (self.curves.len() - 1..self.jacobian.rows).for_each(|i| values[i] = dot(&self.jacobian[i], x));
    }

    /// About what one step in a typical variable costs.
    #[inline(always)]
    fn step_cost(&self) -> f64 {
        let hessian = &self.curves[0].hessian;
        let bend: f64 = (0..hessian.rows).map(|k| 0.5 * hessian[k][k]).sum();
        (self.gradient.iter().map(|slope| slope.abs()).sum::<f64>() + bend) / self.free.len() as f64
    }

    #[inline(always)]
    fn start(&mut self, warm: Option<&Relaxed>, has_objective: bool) {
        self.evaluate();
        let violation = |side: &Side| side.sign * (self.values[side.function] - side.end) / side.scale;
        let distance = self.sides.iter().map(violation).fold(0.0, larger);
        let length = if warm.is_some() { 0.2 + 0.5 * distance } else { 1.0 + distance };
        let cost = if has_objective && self.step_cost() > 0.0 { self.step_cost() } else { 1.0 };
        let product = length * cost * if warm.is_some() { 0.05 } else { 0.5 };

        let first = self.gradient.len();
        if let Some(warm) = warm.filter(|warm| warm.converged) {
            let (reduced, net) = self.net.split_at_mut(first);
            let known = warm.curves[1..].iter().chain(self.rows.iter().map(|&i| &warm.rows[i]));
            net.iter_mut().zip(known).for_each(|(net, known)| *net = *known);
            reduced.copy_from_slice(&self.gradient);
            self.jacobian.add_rows_to(reduced, net);
            reduced.iter_mut().for_each(|slope| *slope = -*slope);
        }
        for side in &mut self.sides {
            let room = side.sign * (side.end - self.values[side.function]);
            side.slack = if side.function < first { room } else { larger(room, length * side.scale) };
            side.multiplier =
                product / side.slack + larger(side.sign * self.net[side.function], 0.0).min(1e4 * cost / side.scale);
        }
    }

    #[inline(always)]
    fn run(
        &mut self,
        bounds: &Bounds,
        goal: &Goal,
        has_objective: bool,
        relaxed: &mut Relaxed,
        meter: &mut Meter,
    ) -> Result<(), Stopped> {
        let (d, first) = (self.free.len(), self.gradient.len());
        let cutoff = if has_objective { goal.cutoff } else { 0.0 };
        let initial_cost = if has_objective { self.step_cost() } else { 1.0 };
        let mut moved = f64::INFINITY;
        for steps in 0..=MOST_STEPS {
            let (mut products, mut violation, mut strongest) = (0.0, 0.0, 0.0);
            let mut lagrangian = self.objective;
            self.net.fill(0.0);
            for side in &mut self.sides {
                let value = side.sign * (self.values[side.function] - side.end);
                side.residual = value + side.slack;
                side.inverse_slack = 1.0 / side.slack;
                self.net[side.function] += side.sign * side.multiplier;
                products += side.multiplier * side.slack;
                violation = larger(violation, value - 1e-5 * goal.accuracy.sqrt() * side.scale * 100.0);
                strongest = larger(strongest, side.multiplier * side.scale);
                lagrangian += if side.function < first { 0.0 } else { side.multiplier * value };
            }
            // The Lagrangian's least value over the box, with the bounds' own multipliers where it has no end.
            let reduced = &mut self.per_function[..first];
            reduced.copy_from_slice(&self.gradient);
            self.jacobian.add_rows_to(reduced, &self.net[first..]);
            let (mut least, mut unbalanced) = (lagrangian, 0.0);
            for (k, &j) in self.free.iter().enumerate() {
                let at = relaxed.point[j] + self.values[k];
                let to_end = if reduced[k] > 0.0 { at - bounds.lower[j] } else { bounds.upper[j] - at };
                least -= reduced[k].abs() * if to_end < 1e5 { to_end } else { 30.0 };
                unbalanced = larger(unbalanced, if to_end < 1e5 { 0.0 } else { reduced[k].abs() });
            }
            relaxed.value = least;
            relaxed.doubt = larger(products, (self.objective - least).abs());

            let cost = if has_objective { larger(self.step_cost(), 1e-30 * initial_cost) } else { 1.0 };
            let room = if cutoff.is_finite() { 0.03 * (cutoff - least) } else { goal.accuracy * cost };
            let is_close = relaxed.doubt <= larger(room, 1e-9 * cost) || self.sides.is_empty();
            relaxed.converged =
                violation <= 0.0 && (!has_objective || is_close && (moved < 0.3 || relaxed.doubt < 0.01 * room));
            let is_closed = unbalanced == 0.0 && least - cutoff > 1e-9 * (cutoff.abs() + strongest);
            let is_lost = strongest > DIVERGED * larger(cost, initial_cost) || !products.is_finite();
            if relaxed.converged || is_closed || is_lost || steps == MOST_STEPS {
                break;
            }

            self.factorise(meter)?;
            self.sides.iter_mut().for_each(|side| side.target = 0.0);
            let mut length = self.direction().min(1.0);
            if !self.sides.is_empty() {
                self.aim_corrector(products, length);
                length = (0.99 * self.direction()).min(1.0);
            }
            axpy(&mut self.values[..first], length, &self.step[..first]);
            moved = length * largest(&self.step[..first]);
            for side in &mut self.sides {
                side.slack += length * side.slack_step;
                side.multiplier += length * side.multiplier_step;
            }
            self.evaluate();
            meter.spend(100 + 25 * self.sides.len() + d * (20 + self.jacobian.rows + d * self.curves.len() / 2))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn factorise(&mut self, meter: &mut Meter) -> Result<(), Stopped> {
        let (first, matrix) = (self.gradient.len(), &mut self.factor.upper);
        matrix.cells.fill(0.0);
        for (c, curve) in self.curves.iter().enumerate() {
            axpy(&mut matrix.cells, if c == 0 { 1.0 } else { self.net[first + c - 1] }, &curve.hessian.cells);
        }
        self.per_function.fill(0.0);
        self.sides.iter().for_each(|side| self.per_function[side.function] += side.multiplier * side.inverse_slack);
        matrix.add_gram(&self.jacobian, &self.per_function[first..], &mut self.scratch, meter)?;
        (0..matrix.rows).for_each(|k| matrix[k][k] = (matrix[k][k] + self.per_function[k]) * (1.0 + 1e-14));
        self.factor.compute(meter).map(drop)
    }

    /// Solves for the step towards the targets, and returns the longest that keeps slacks and multipliers positive.
    #[inline(always)]
    fn direction(&mut self) -> f64 {
        let first = self.gradient.len();
        self.per_function.fill(0.0);
        for side in &self.sides {
            let pull = (side.target + side.multiplier * side.residual) * side.inverse_slack;
            self.per_function[side.function] -= side.sign * pull;
        }
        let (dx, changes) = self.step.split_at_mut(first);
        dx.copy_from_slice(&self.per_function[..first]);
        axpy(dx, -1.0, &self.gradient);
        self.jacobian.add_rows_to(dx, &self.per_function[first..]);
        self.factor.solve(dx);
        (0..self.jacobian.rows).for_each(|i| changes[i] = dot(&self.jacobian[i], dx));
        let mut fastest_fall = 1e-3;
        for side in &mut self.sides {
            side.slack_step = -side.residual - side.sign * self.step[side.function];
            let relative = side.slack_step * side.inverse_slack;
            side.multiplier_step = side.target * side.inverse_slack - side.multiplier * (1.0 + relative);
            fastest_fall = larger(fastest_fall, larger(-relative, -side.multiplier_step / side.multiplier));
        }
        1.0 / fastest_fall
    }

    /// Sets the targets from how far the predictor could go, and adds its second-order terms.
    #[inline(always)]
    fn aim_corrector(&mut self, products: f64, length: f64) {
        let first = self.gradient.len();
        let after =
            |side: &Side| (side.slack + length * side.slack_step) * (side.multiplier + length * side.multiplier_step);
        let shrink = (self.sides.iter().map(after).sum::<f64>() / products).clamp(0.0, 1.0);
        let centre = larger(shrink * shrink * shrink, 1e-4) * products / self.sides.len() as f64;
        for side in &mut self.sides {
            side.target = centre - length * side.slack_step * side.multiplier_step;
            if let Some(curve) = side.function.checked_sub(first).and_then(|c| self.curves.get(c + 1)) {
                let (dx, image) = (&self.step[..first], &mut self.per_function[..first]);
                image.fill(0.0);
                curve.hessian.add_rows_to(image, dx);
                side.residual += 0.5 * length * length * dot(image, dx);
            }
        }
    }
}

impl Side {
    fn new(function: usize, sign: f64, end: f64, scale: f64) -> Side {
        let [slack, multiplier, residual, inverse_slack, target, slack_step, multiplier_step] = [0.0; 7];
        Side {
            function,
            sign,
            end,
            scale,
            slack,
            multiplier,
            residual,
            inverse_slack,
            target,
            slack_step,
            multiplier_step,
        }
    }
}
