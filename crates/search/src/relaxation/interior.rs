//! A primal-dual interior-point method, with Mehrotra's predictor and corrector, for relaxations with curves.

use latus_core::Stopped;

use super::barrier;
use super::newton::{Inequality, Newton};
use super::solution::{CUTOFF_SHARE, FINEST, Goal, LEAST_COST, Relaxed};
use crate::numerics::{Factor, Intervals, Matrix, axpy, larger, largest, unrolled, vector, zeros};
use crate::rigorous::Image;
use crate::work::Meter;

const MOST_STEPS: usize = 40;

/// Multipliers this many times the objective's slope mean that the method is lost, or that there is no feasible point.
const DIVERGED: f64 = 1e9;

/// A warm start keeps this far from the bounds, and gives the other constraints at least this slack, in steps.
const WARM_CLEARANCE: f64 = 0.2;

/// A cold start keeps this share of a variable's range from its bounds, within these limits.
const COLD_CLEARANCE: f64 = 0.3;
const COLD_CLEARANCE_LIMITS: (f64, f64) = (0.5, 2.0);

/// A cold start is in the middle of a range up to this wide, and near 0 in a wider one.
const SMALL_RANGE: f64 = 12.0;

/// The curvature of the pull that holds a cold start where the curves are flat, as a share of theirs.
const PROXIMITY: f64 = 0.02;

/// The first products of slack and multiplier, as a share of what it costs to reach the region.
const WARM_PRODUCT: f64 = 0.05;
const COLD_PRODUCT: f64 = 0.5;

/// A warm start takes over no multiplier beyond this many times the objective's slope.
const STRONGEST_KNOWN: f64 = 1e4;

/// A constraint may be broken by this many steps, times the root of the accuracy.
const PRIMAL_TOLERANCE: f64 = 1e-3;

/// A bound beyond this distance does not limit the estimate of the value, which looks only so far instead.
const FAR_BOUND: f64 = 1e5;
const HORIZON: f64 = 30.0;

/// The point counts as settled after a move this short, or once the gap is this share of what is asked for.
const SHORT_MOVE: f64 = 0.3;
const AMPLY_CLOSE: f64 = 0.01;

/// A step goes this share of the way to the boundary.
const STEP_FRACTION: f64 = 0.99;

/// The corrector aims at no smaller share of the present products.
const LEAST_CENTRING: f64 = 1e-4;

pub fn solve(
    image: &Image,
    bounds: &Intervals,
    goal: &Goal,
    start: Option<&Relaxed>,
    meter: &mut Meter,
) -> Result<Relaxed, Stopped> {
    let warm = start.filter(|start| !start.is_guess);
    let (least, most) = COLD_CLEARANCE_LIMITS;
    let anchor_near = |wanted: Option<&[f64]>| {
        vector(image.variables, |j| {
            let (width, middle) = (bounds.width(j), 0.5 * (bounds.lower[j] + bounds.upper[j]));
            let clearance = if warm.is_some() { WARM_CLEARANCE } else { (COLD_CLEARANCE * width).clamp(least, most) };
            let wanted = wanted.map_or(if width <= SMALL_RANGE { middle } else { 0.0 }, |wanted| wanted[j]);
            if width <= 2.0 * clearance {
                middle
            } else {
                wanted.clamp(bounds.lower[j] + clearance, bounds.upper[j] - clearance)
            }
        })
    };
    let mut anchor = anchor_near(start.map(|start| &start.point[..]));
    if start.is_none()
        && PROXIMITY > 0.0
        && let Some(bottom) = common_bottom(image, &anchor, meter)?
    {
        anchor = anchor_near(Some(&bottom));
    }
    let mut newton = Newton::new(image, bounds, &anchor, goal.looseness);
    meter.spend(200 + image.variables * (image.rows.rows + image.variables * image.curves.len() / 2))?;
    let mut relaxed = Relaxed::at(anchor, image);
    newton.start(warm, image.has_objective);
    let is_conclusive = unrolled(
        newton.width(),
        #[inline(always)]
        |width| newton.run(width, bounds, goal, image.has_objective, &mut relaxed, meter),
    )?;
    if !is_conclusive {
        barrier::solve(&mut newton, goal, image.has_objective, &mut relaxed, meter)?;
    }
    newton.report(&mut relaxed);
    Ok(relaxed)
}

/// The minimum of the sum of the curves, each scaled to the same mean curvature, and of a weak pull towards `anchor`. From
/// far outside a curve, each Newton step only about halves the distance.
fn common_bottom(image: &Image, anchor: &[f64], meter: &mut Meter) -> Result<Option<Vec<f64>>, Stopped> {
    let n = image.variables;
    let (mut factor, mut bottom) = (Factor::new(Matrix::zeros(n, n)), zeros(n));
    let mut count = 0.0;
    for quadric in image.curves.iter().map(|curve| &curve.quadric).filter(|quadric| !quadric.is_linear()) {
        let weight = 0.5 * n as f64 / quadric.squares.iter().sum::<f64>();
        axpy(&mut factor.upper.cells, weight, &quadric.hessian.cells);
        axpy(&mut bottom, -weight, &quadric.slope);
        count += 1.0;
    }
    axpy(&mut bottom, PROXIMITY * count, anchor);
    (0..n).for_each(|j| factor.upper[j][j] += PROXIMITY * count);
    let is_definite = factor.compute(meter)?;
    factor.solve(&mut bottom);
    Ok((is_definite && largest(&bottom) < FAR_BOUND).then_some(bottom))
}

impl Newton<'_> {
    fn start(&mut self, warm: Option<&Relaxed>, has_objective: bool) {
        let first = self.width();
        self.evaluate(first);
        let violation = |side: &Inequality| side.sign * (self.values[side.function] - side.end) / side.scale;
        let distance = self.sides.iter().map(violation).fold(0.0, larger);
        let length = if warm.is_some() { WARM_CLEARANCE + 0.5 * distance } else { 1.0 + distance };
        let cost = if has_objective && self.step_cost() > 0.0 { self.step_cost() } else { 1.0 };
        let product = length * cost * if warm.is_some() { WARM_PRODUCT } else { COLD_PRODUCT };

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
            side.multiplier = product / side.slack
                + larger(side.sign * self.net[side.function], 0.0).min(STRONGEST_KNOWN * cost / side.scale);
        }
    }

    /// Returns whether it converged or passed the cutoff.
    #[inline(always)]
    fn run(
        &mut self,
        first: usize,
        bounds: &Intervals,
        goal: &Goal,
        has_objective: bool,
        relaxed: &mut Relaxed,
        meter: &mut Meter,
    ) -> Result<bool, Stopped> {
        let cutoff = if has_objective { goal.cutoff } else { 0.0 };
        let initial_cost = if has_objective { self.step_cost() } else { 1.0 };
        let mut moved = f64::INFINITY;
        for _ in 0..MOST_STEPS {
            let (mut products, mut violation, mut strongest) = (0.0, 0.0, 0.0);
            let mut lagrangian = self.objective;
            self.net.fill(0.0);
            for side in &mut self.sides {
                let value = side.sign * (self.values[side.function] - side.end);
                side.residual = value + side.slack;
                side.inverse_slack = 1.0 / side.slack;
                self.net[side.function] += side.sign * side.multiplier;
                products += side.multiplier * side.slack;
                violation = larger(violation, value - PRIMAL_TOLERANCE * goal.accuracy.sqrt() * side.scale);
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
                least -= reduced[k].abs() * if to_end < FAR_BOUND { to_end } else { HORIZON };
                unbalanced = larger(unbalanced, if to_end < FAR_BOUND { 0.0 } else { reduced[k].abs() });
            }
            relaxed.value = least;
            relaxed.duality_gap = larger(products, (self.objective - least).abs());

            let cost = if has_objective { larger(self.step_cost(), LEAST_COST * initial_cost) } else { 1.0 };
            let room = if cutoff.is_finite() { CUTOFF_SHARE * (cutoff - least) } else { goal.accuracy * cost };
            let is_close = relaxed.duality_gap <= larger(room, FINEST * cost) || self.sides.is_empty();
            relaxed.converged = violation <= 0.0
                && (!has_objective || is_close && (moved < SHORT_MOVE || relaxed.duality_gap < AMPLY_CLOSE * room));
            let is_closed = unbalanced == 0.0 && least - cutoff > FINEST * (cutoff.abs() + strongest);
            let is_lost = strongest > DIVERGED * larger(cost, initial_cost) || !products.is_finite();
            if relaxed.converged || is_closed || is_lost {
                return Ok(relaxed.converged || is_closed);
            }

            self.factorise(first, meter)?;
            self.sides.iter_mut().for_each(|side| side.target = 0.0);
            let mut length = self.direction(first).min(1.0);
            if !self.sides.is_empty() {
                self.aim_corrector(first, products, length);
                length = (STEP_FRACTION * self.direction(first)).min(1.0);
            }
            axpy(&mut self.values[..first], length, &self.step[..first]);
            moved = length * largest(&self.step[..first]);
            for side in &mut self.sides {
                side.slack += length * side.slack_step;
                side.multiplier += length * side.multiplier_step;
            }
            self.evaluate(first);
            meter.spend(self.step_work())?;
        }
        Ok(false)
    }

    /// Sets the targets from how far the predictor could go, and adds its second-order terms.
    #[inline(always)]
    fn aim_corrector(&mut self, first: usize, products: f64, length: f64) {
        let after = |side: &Inequality| {
            (side.slack + length * side.slack_step) * (side.multiplier + length * side.multiplier_step)
        };
        let shrink = (self.sides.iter().map(after).sum::<f64>() / products).clamp(0.0, 1.0);
        let centre = larger(shrink * shrink * shrink, LEAST_CENTRING) * products / self.sides.len() as f64;
        for i in 0..self.sides.len() {
            let bend = if let Some(c) = self.curve_of(i) { self.bend_along_step(first, c) } else { 0.0 };
            let side = &mut self.sides[i];
            side.target = centre - length * side.slack_step * side.multiplier_step;
            side.residual += 0.5 * length * length * bend;
        }
    }
}
