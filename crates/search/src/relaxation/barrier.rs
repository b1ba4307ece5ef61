//! A plain barrier method, for the relaxations on which the primal-dual one gets lost: those with no interior, no
//! feasible point, or a far and badly scaled optimum. It takes several times as many steps.
//!
//! It minimises `f − μ·Σ log s` and never leaves the interior. So it starts with the constraints loosened, takes the
//! loosening back a part of each slack at a time, and only then lowers μ.

use latus_core::Stopped;

use super::newton::Newton;
use super::solution::{CUTOFF_SHARE, FINEST, Goal, LEAST_COST, Relaxed};
use crate::numerics::{axpy, dot, larger};
use crate::work::Meter;

const MOST_ROUNDS: usize = 300;
const STEPS_PER_ROUND: usize = 30;

/// A constraint may stay loosened by this many steps.
const NEGLIGIBLE: f64 = 1e-6;

/// A slack that is this share of its loosening, and far below a step, shows that the loosening cannot be taken back.
const SQUEEZED: f64 = 1e-5;
const SQUEEZED_STEPS: f64 = 0.01;

/// A round takes back this share of each slack. One that recovers the same share has sprung back.
const TAKEN_BACK: f64 = 0.8;

/// The factors by which μ falls in a round, and rises when a slack springs back.
const MU_FALL: f64 = 0.1;
const MU_RISE: f64 = 4.0;

/// Newton decrements: near the path, on it, and where a full step is safe.
const NEAR_THE_PATH: f64 = 0.5;
const ON_THE_PATH: f64 = 1e-7;
const FULL_STEP: f64 = 0.2;

/// The line search doubles a step up to the longest, and shortens it by this factor down to the shortest.
const LONGEST_STEP: f64 = 1e6;
const BACKTRACKING: f64 = 0.7;
const SHORTEST_STEP: f64 = 1e-30;

/// Starts again from the anchor. If there seems to be no feasible point, the multipliers are meant to show that.
pub fn solve(
    newton: &mut Newton,
    goal: &Goal,
    has_objective: bool,
    relaxed: &mut Relaxed,
    meter: &mut Meter,
) -> Result<(), Stopped> {
    newton.values.fill(0.0);
    newton.evaluate(newton.width());
    let mut loosenings = Vec::with_capacity(newton.sides.len());
    for side in &mut newton.sides {
        let room = side.sign * (side.end - newton.values[side.function]);
        side.slack = if side.function < newton.gradient.len() { room } else { larger(room.abs(), side.scale) };
        loosenings.push(side.slack - room);
    }
    let mut mu = if newton.step_cost() > 0.0 { newton.step_cost() } else { 1.0 };
    let is_feasible = take_back(newton, &mut loosenings, &mut mu, meter)?;

    let (count, first_cost) = (newton.sides.len() as f64, newton.step_cost());
    for _ in 0..if is_feasible && has_objective { MOST_ROUNDS } else { 0 } {
        let cost = larger(newton.step_cost(), LEAST_COST * first_cost);
        let enough = if goal.cutoff.is_finite() {
            CUTOFF_SHARE * (goal.cutoff - newton.objective).abs()
        } else {
            goal.accuracy * cost
        };
        if count * mu <= larger(enough, FINEST * cost) {
            break;
        }
        mu *= MU_FALL;
        centre(newton, mu, NEAR_THE_PATH, f64::INFINITY, meter)?;
    }
    centre(newton, mu, ON_THE_PATH, f64::INFINITY, meter)?;
    (relaxed.value, relaxed.duality_gap) = (newton.objective - count * mu, count * mu);
    relaxed.converged = is_feasible;
    Ok(())
}

/// Returns whether the loosening is gone.
fn take_back(newton: &mut Newton, loosenings: &mut [f64], mu: &mut f64, meter: &mut Meter) -> Result<bool, Stopped> {
    let mut squeezed_before: Option<(usize, f64)> = None;
    for _ in 0..MOST_ROUNDS {
        *mu = centre(newton, *mu, NEAR_THE_PATH, 1.0 + 2.0 * (loosenings.len() as f64).sqrt(), meter)?;
        let sides = &mut newton.sides;
        // Where the slack has sprung back, the objective is what presses against the constraint.
        if squeezed_before.is_some_and(|(i, slack)| sides[i].slack > TAKEN_BACK * slack) {
            *mu *= MU_RISE;
        }
        let share = |i: usize| sides[i].slack / loosenings[i];
        let loose = (0..sides.len()).filter(|&i| loosenings[i] > NEGLIGIBLE * sides[i].scale);
        let Some(squeezed) = loose.min_by(|&i, &j| share(i).total_cmp(&share(j))) else { return Ok(true) };
        let is_tight = share(squeezed) < SQUEEZED && sides[squeezed].slack < SQUEEZED_STEPS * sides[squeezed].scale;
        if is_tight && squeezed_before.is_some_and(|(i, slack)| sides[i].slack < TAKEN_BACK * slack) {
            break;
        }
        squeezed_before = Some((squeezed, sides[squeezed].slack));
        for (side, loosening) in sides.iter_mut().zip(&mut *loosenings) {
            let cut = (*loosening - 0.5 * NEGLIGIBLE * side.scale).clamp(0.0, TAKEN_BACK * larger(side.slack, 0.0));
            (side.slack, *loosening) = (side.slack - cut, *loosening - cut);
        }
    }
    Ok(false)
}

/// Newton steps until the decrement is `small`. Slacks are updated, not recomputed, so rounding never ends one.
///
/// A step from a decrement above `large` would jam against a curve, so μ rises instead. Returns the last μ.
fn centre(newton: &mut Newton, mut mu: f64, small: f64, large: f64, meter: &mut Meter) -> Result<f64, Stopped> {
    let (first, count) = (newton.width(), newton.sides.len());
    for steps in 0..=STEPS_PER_ROUND {
        newton.net.fill(0.0);
        for side in &mut newton.sides {
            (side.inverse_slack, side.multiplier) = (1.0 / side.slack, mu / side.slack);
            (side.target, side.residual) = (mu, 0.0);
            newton.net[side.function] += side.sign * side.multiplier;
        }
        newton.factorise(first, meter)?;
        newton.direction(first);
        let bend = |i: usize| newton.curve_of(i).map_or(0.0, |c| newton.bend_along_step(first, c));
        let bends: Vec<f64> = (0..count).map(bend).collect();
        let (slope, bend) = (dot(&newton.gradient, &newton.step), newton.bend_along_step(first, 0));
        let slack_at = |i: usize, t: f64| newton.sides[i].slack + t * (newton.sides[i].slack_step - 0.5 * t * bends[i]);
        // The derivative of the barrier function along the step, which is infinite beyond the boundary.
        let derivative = |t: f64| {
            let pull = |i: usize| match slack_at(i, t) {
                slack if slack > 0.0 => (t * bends[i] - newton.sides[i].slack_step) / slack,
                _ => f64::INFINITY,
            };
            slope + t * bend + mu * (0..count).map(pull).sum::<f64>()
        };
        let decrement = (-derivative(0.0) / mu).sqrt();
        if decrement <= small || !decrement.is_finite() || steps == STEPS_PER_ROUND {
            break;
        }
        if decrement > large {
            mu *= 2.0 * decrement / large;
            continue;
        }
        let mut length = 1.0;
        if decrement > FULL_STEP {
            while length < LONGEST_STEP && derivative(2.0 * length) < 0.0 {
                length *= 2.0;
            }
            while length > SHORTEST_STEP && derivative(length).partial_cmp(&0.0).is_none_or(|order| order.is_gt()) {
                length *= BACKTRACKING;
            }
        }
        let slacks: Vec<f64> = (0..count).map(|i| slack_at(i, length)).collect();
        if !slacks.iter().all(|&slack| slack > 0.0) {
            break;
        }
        newton.sides.iter_mut().zip(slacks).for_each(|(side, slack)| side.slack = slack);
        axpy(&mut newton.values[..first], length, &newton.step[..first]);
        newton.evaluate(first);
        meter.spend(2 * newton.step_work())?;
    }
    Ok(mu)
}
