//! Makes a quadratic in two-valued variables convex without changing its value at any feasible point.
//!
//! It adds multiples of `(x − l)(x − l − 1)` and of squared equations. The multiples approximately solve the dual of
//! the semidefinite relaxation, which gives the highest continuous minimum; an exact test confirms the result.

use latus_core::convexity::{concave_direction, curved_variables};
use latus_core::{Int, Polynomial, Stopped};
use latus_proof::{Number, Term};

use crate::model::system::{Curve, Row, System};
use crate::numerics::scalar::{estimate, unscaled};
use crate::numerics::{Factor, Matrix, dot, vector};
use crate::work::Meter;

/// The curvature is scaled up to this many bits, so that integer multiples are fine enough.
const RESOLUTION_BITS: u64 = 14;

/// The weight of a squared equation against the largest entry of the matrix.
const EQUATION_WEIGHT_BITS: i64 = 4;

/// Larger matrices only get the diagonal that makes them dominant.
const LARGEST_OPTIMISED: usize = 300;

const MOST_NEWTON_STEPS: usize = 200;

/// The barrier's weight falls by this factor whenever the diagonal is near its path, down to the last.
const BARRIER_FALL: f64 = 0.4;
const LAST_BARRIER: f64 = 0.003;

pub fn convexify_curves(system: &mut System, meter: &mut Meter) -> Result<(), Stopped> {
    for i in 0..system.curves.len() {
        if !system.curves[i].convex {
            system.curves[i] = convex_twin(system.curves[i].clone(), system, meter)?.0;
        }
    }
    Ok(())
}

/// The objective may be scaled up by a power of two, which the frame records. Its unit has to be 1.
pub fn convexify_objective(system: &mut System, meter: &mut Meter) -> Result<(), Stopped> {
    if system.objective.convex {
        return Ok(());
    }
    let (mut objective, bits) = convex_twin(system.objective.clone(), system, meter)?;
    system.frame.offset = system.frame.offset.shifted(bits) + std::mem::take(&mut objective.polynomial.constant);
    (system.objective, system.frame.fraction_bits) = (objective, bits);
    Ok(())
}

fn convex_twin(curve: Curve, system: &mut System, meter: &mut Meter) -> Result<(Curve, i64), Stopped> {
    let Curve { mut polynomial, fact, .. } = curve;
    let n = polynomial.variables();
    let longest = |entries: &[Int]| entries.iter().map(Int::bits).max().unwrap_or(0);
    let bits = RESOLUTION_BITS.saturating_sub(longest(&polynomial.hessian)) as i64;
    let Polynomial { hessian, linear, constant } = &mut polynomial;
    hessian.iter_mut().chain(linear).chain([constant]).for_each(|entry| *entry = entry.shifted(bits));
    let size = longest(&polynomial.hessian) as i64;

    let two_valued = |j: usize| matches!((&system.lower[j], &system.upper[j]), (Some(l), Some(u)) if (u - l).is_one());
    let mut squared = Vec::new();
    for row in system.rows.iter().filter(|row| row.is_equation()) {
        let weight = Int::ONE.shifted(size + EQUATION_WEIGHT_BITS - 2 * longest(&row.form) as i64);
        if !weight.is_zero() && (0..n).all(|j| row.form[j].is_zero() || two_valued(j)) {
            add_squared_equation(&mut polynomial, row, &weight);
            squared.extend(row.low.iter().zip(&row.high).map(|(low, high)| (weight.clone(), low.fact, high.fact)));
            meter.spend_exact(n * n)?;
        }
    }

    let curved = curved_variables(&polynomial);
    let lows: Vec<Int> = system.lower.iter().map(|low| low.clone().unwrap_or_default()).collect();
    let with_diagonal = |weights: &[Int]| {
        let mut twin = polynomial.clone();
        curved.iter().zip(weights).for_each(|(&j, weight)| add_two_roots(&mut twin, j, weight, &lows[j]));
        twin.forget_zero_hessian();
        twin
    };
    let dominant = |&j: &usize| {
        let row = polynomial.hessian_row(j);
        row.iter().fold(-&row[j] - row[j].abs(), |lack, entry| lack + entry.abs()).div_ceil(&Int::from(2))
    };
    let weights = match best_diagonal(&polynomial, &curved, &lows, size, meter)? {
        Some(weights) if concave_direction(&with_diagonal(&weights), meter.budget)?.is_none() => weights,
        _ => curved.iter().map(dominant).collect(),
    };
    let equations = squared.iter().map(|(weight, low, high)| Term::Product(weight.into(), *low, *high));
    let diagonal = curved.iter().zip(&weights).map(|(&j, weight)| match (&weight.abs()).into() {
        size if weight.is_negative() => Term::Gap(size, j, lows[j].clone()),
        size => Term::of_bounds(size, j),
    });
    let fact =
        system.proof.sum([Term::Fact(Number::Binary(1.0, bits), fact)].into_iter().chain(equations).chain(diagonal));
    Ok((Curve { polynomial: with_diagonal(&weights), fact, convex: true }, bits))
}

/// Adds `weight·(x − k)(x − k − 1)` to a polynomial that is not linear.
pub fn add_two_roots(polynomial: &mut Polynomial, variable: usize, weight: &Int, k: &Int) {
    let (n, next) = (polynomial.variables(), k + Int::ONE);
    polynomial.hessian[variable * n + variable] += weight + weight;
    polynomial.linear[variable] -= weight * (k + &next);
    polynomial.constant += weight * k * next;
}

fn add_squared_equation(polynomial: &mut Polynomial, row: &Row, weight: &Int) {
    let (n, value) = (row.form.len(), &row.high.as_ref().expect("an equation has both sides").value);
    for i in (0..n).filter(|&i| !row.form[i].is_zero()) {
        let twice = (weight * &row.form[i]).shifted(1);
        (0..n).for_each(|j| polynomial.hessian[i * n + j].add_product(&twice, &row.form[j]));
        polynomial.linear[i] -= twice * value;
    }
    polynomial.constant += weight * value * value;
}

/// In variables `z = 2(x − l) − 1` and one more that is 1, the quadratic is `zᵀQz / 8` plus a constant. A barrier method
/// minimises `Σ d` with `Q + diag(d)` positive definite.
fn best_diagonal(
    polynomial: &Polynomial,
    curved: &[usize],
    lows: &[Int],
    size: i64,
    meter: &mut Meter,
) -> Result<Option<Vec<Int>>, Stopped> {
    let last = curved.len();
    if last > LARGEST_OPTIMISED {
        return Ok(None);
    }
    let twice_slope = |j: usize| {
        let row = polynomial.hessian_row(j);
        row.iter().fold((Int::dot(row, lows) + &polynomial.linear[j]).shifted(1), |sum, entry| sum + entry)
    };
    let q = Matrix::from_fn(last + 1, last + 1, |i, j| match (i.min(j), i.max(j)) {
        (i, _) if i == last => 0.0,
        (i, j) if j == last => estimate(&twice_slope(curved[i]), -size),
        (i, j) => estimate(&polynomial.hessian_row(curved[i])[curved[j]], -size),
    });
    let mut diagonal = vector(last + 1, |i| 1.0 + q[i].iter().map(|entry| entry.abs()).sum::<f64>());
    let mut barrier = diagonal.iter().sum::<f64>() / (last + 1) as f64;
    for _ in 0..MOST_NEWTON_STEPS {
        let mut factor = Factor::new(q.clone());
        (0..=last).for_each(|i| factor.upper[i][i] += diagonal[i]);
        factor.compute(meter)?;
        let inverse = factor.inverse(meter)?;
        let descent = vector(last + 1, |i| inverse[i][i] - 1.0 / barrier);
        let mut newton = Factor::new(Matrix::from_fn(last + 1, last + 1, |i, j| inverse[i][j] * inverse[i][j]));
        newton.compute(meter)?;
        let mut step = descent.clone();
        newton.solve(&mut step);
        let decrement = dot(&step, &descent).sqrt();
        (0..=last).for_each(|i| diagonal[i] += step[i] / (1.0 + decrement));
        if decrement < 1.0 {
            barrier *= BARRIER_FALL;
            if barrier < LAST_BARRIER {
                break;
            }
        }
    }
    Ok(diagonal[..last].iter().map(|&d| Some(unscaled(d, size - 1)? + Int::ONE)).collect())
}
