//! The Newton system that both interior-point methods solve.
//!
//! The unknown is the displacement of the free variables from an anchor. Each constraint is `c(x) + s = 0` with a
//! slack s > 0 and a multiplier λ > 0. A Newton step towards `λ·s = τ` solves
//! `(∇²L + Σ (λ/s)·∇c∇cᵀ)·dx = −∇f − Σ ∇c·(τ + λ·(c + s))/s`.

use latus_core::Stopped;

use super::solution::Relaxed;
use crate::numerics::Intervals;
use crate::numerics::{Factor, Matrix, abs_dot, axpy, dot, larger, largest, padded, vector, zeros};
use crate::rigorous::Image;
use crate::rigorous::Nearby;
use crate::work::Meter;

/// Keeps the scale of a curve that is flat at the anchor from being 0.
const LEAST_SCALE: f64 = 1e-30;

/// The diagonal grows by this share, so that a singular system still gives a step.
const REGULARISATION: f64 = 1e-14;

/// No step is longer than one over this.
const SLOWEST_FALL: f64 = 1e-3;

/// `sign·(function − end) ≤ 0`. The functions are numbered: variables, padding, curves, rows.
pub struct Inequality {
    pub function: usize,
    pub sign: f64,
    pub end: f64,
    /// About how much the function changes in one step of a variable.
    pub scale: f64,
    pub slack: f64,
    pub multiplier: f64,
    /// `c + s`, with the corrector's estimate of what curvature adds.
    pub residual: f64,
    pub inverse_slack: f64,
    pub target: f64,
    pub slack_step: f64,
    pub multiplier_step: f64,
}

pub struct Newton<'a> {
    pub free: Vec<usize>,
    /// The objective, then the constraints.
    pub curves: Vec<Nearby<'a>>,
    /// The image's index of each row that can bind.
    pub rows: Vec<usize>,
    pub sides: Vec<Inequality>,
    /// The gradients of the constraint curves and the rows.
    pub jacobian: Matrix,
    pub gradient: Vec<f64>,
    pub objective: f64,
    /// The value of each function, so it starts with the displacement itself.
    pub values: Vec<f64>,
    /// The change of each function along the step, to first order.
    pub step: Vec<f64>,
    /// The sum of the signed multipliers of each function.
    pub net: Vec<f64>,
    pub factor: Factor,
    pub per_function: Vec<f64>,
    pub scratch: Vec<f64>,
}

impl<'a> Newton<'a> {
    pub fn new(image: &'a Image, bounds: &Intervals, anchor: &[f64], looseness: f64) -> Newton<'a> {
        let free = bounds.free_variables();
        let (d, first, constraints) = (free.len(), padded(free.len()), image.curves.len() - 1);
        let curves: Vec<Nearby> = image.curves.iter().map(|curve| curve.quadric.around(anchor, &free)).collect();
        let mut sides = Vec::with_capacity(2 * (d + image.rows.rows) + constraints);
        let mut add_side = |function: usize, sign: f64, end: f64, scale: f64| {
            if end.is_finite() {
                sides.push(Inequality::new(function, sign, end + sign * looseness * scale, scale));
            }
        };
        for (k, &j) in free.iter().enumerate() {
            add_side(k, -1.0, bounds.lower[j] - anchor[j], 1.0);
            add_side(k, 1.0, bounds.upper[j] - anchor[j], 1.0);
        }
        for (c, curve) in curves[1..].iter().enumerate() {
            let bend = (0..curve.hessian.rows).map(|k| curve.hessian[k][k]).fold(0.0, larger);
            add_side(first + c, 1.0, 0.0, larger(largest(&curve.slope) + bend, LEAST_SCALE));
        }
        let reach = vector(image.variables, |j| larger(anchor[j] - bounds.lower[j], bounds.upper[j] - anchor[j]));
        let mut rows = Vec::with_capacity(image.rows.rows);
        let mut jacobian = Matrix::zeros(constraints + image.rows.rows, d);
        for (i, ends) in image.ends.iter().enumerate() {
            let (row, at) = (&image.rows[i], constraints + rows.len());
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
        Newton {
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

    /// The padded number of free variables, which is also the number of the first curve. The methods below take it as
    /// `first`, so that it can be a constant.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.gradient.len()
    }

    #[inline(always)]
    pub fn evaluate(&mut self, first: usize) {
        let (x, values) = self.values.split_at_mut(first);
        for (c, curve) in self.curves.iter().enumerate() {
            let gradient = if c == 0 { &mut self.gradient[..first] } else { self.jacobian.row_mut(c - 1, first) };
            gradient.copy_from_slice(&curve.slope);
            curve.hessian.add_rows_to(gradient, x);
            *if c == 0 { &mut self.objective } else { &mut values[c - 1] } =
                curve.value + 0.5 * (dot(gradient, x) + dot(x, &curve.slope));
        }
        for i in self.curves.len() - 1..self.jacobian.rows {
            values[i] = dot(x, self.jacobian.row(i, first));
        }
    }

    /// About what one step in a typical variable costs.
    #[inline(always)]
    pub fn step_cost(&self) -> f64 {
        let hessian = &self.curves[0].hessian;
        let bend: f64 = (0..hessian.rows).map(|k| 0.5 * hessian[k][k]).sum();
        (self.gradient.iter().map(|slope| slope.abs()).sum::<f64>() + bend) / self.free.len() as f64
    }

    #[inline(always)]
    pub fn factorise(&mut self, first: usize, meter: &mut Meter) -> Result<(), Stopped> {
        let matrix = &mut self.factor.upper;
        matrix.cells.fill(0.0);
        for (c, curve) in self.curves.iter().enumerate() {
            axpy(&mut matrix.cells, if c == 0 { 1.0 } else { self.net[first + c - 1] }, &curve.hessian.cells);
        }
        self.per_function.fill(0.0);
        self.sides.iter().for_each(|side| self.per_function[side.function] += side.multiplier * side.inverse_slack);
        matrix.add_gram(first, &self.jacobian, &self.per_function[first..], &mut self.scratch, meter)?;
        (0..matrix.rows).for_each(|k| matrix[k][k] = (matrix[k][k] + self.per_function[k]) * (1.0 + REGULARISATION));
        self.factor.compute(meter).map(drop)
    }

    /// Solves for the step towards the targets, and returns the longest that keeps slacks and multipliers positive.
    #[inline(always)]
    pub fn direction(&mut self, first: usize) -> f64 {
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
        for i in 0..self.jacobian.rows {
            changes[i] = dot(dx, self.jacobian.row(i, first));
        }
        let mut fastest_fall = SLOWEST_FALL;
        for side in &mut self.sides {
            side.slack_step = -side.residual - side.sign * self.step[side.function];
            let relative = side.slack_step * side.inverse_slack;
            side.multiplier_step = side.target * side.inverse_slack - side.multiplier * (1.0 + relative);
            fastest_fall = larger(fastest_fall, larger(-relative, -side.multiplier_step / side.multiplier));
        }
        1.0 / fastest_fall
    }

    /// `dxᵀH·dx` for curve c and the step.
    #[inline(always)]
    pub fn bend_along_step(&mut self, first: usize, c: usize) -> f64 {
        let (dx, bend) = (&self.step[..first], &mut self.per_function[..first]);
        bend.fill(0.0);
        self.curves[c].hessian.add_rows_to(bend, dx);
        dot(bend, dx)
    }

    /// The index among `curves` of the side's function, if it is one.
    #[inline(always)]
    pub fn curve_of(&self, side: usize) -> Option<usize> {
        self.sides[side].function.checked_sub(self.gradient.len()).map(|c| c + 1).filter(|&c| c < self.curves.len())
    }

    /// The work of one step, besides the factorisation.
    #[inline(always)]
    pub fn step_work(&self) -> usize {
        let d = self.free.len();
        100 + 25 * self.sides.len() + d * (20 + self.jacobian.rows + d * self.curves.len() / 2)
    }

    /// Adds the displacement to the anchor that `relaxed` holds, and gives it the multipliers.
    pub fn report(&self, relaxed: &mut Relaxed) {
        let (curves, rows) = self.net[self.gradient.len()..].split_at(self.curves.len() - 1);
        if self.values.iter().chain(&self.net).all(|value| value.is_finite()) {
            self.free.iter().zip(&self.values).for_each(|(&j, displacement)| relaxed.point[j] += displacement);
            relaxed.curves[1..].copy_from_slice(curves);
            self.rows.iter().zip(rows).for_each(|(&i, &multiplier)| relaxed.rows[i] = multiplier);
        } else {
            (relaxed.converged, relaxed.value) = (false, 0.0);
        }
    }
}

impl Inequality {
    fn new(function: usize, sign: f64, end: f64, scale: f64) -> Inequality {
        let [slack, multiplier, residual, inverse_slack, target, slack_step, multiplier_step] = [0.0; 7];
        Inequality {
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
