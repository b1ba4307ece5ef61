//! The gap between the relaxation and the first trial cutoff.
//!
//! Let Z(T) be the sum of `exp(−gap(x) / T)` over the lattice. Taken as a Gaussian integral it is one determinant. If it
//! grows like T^k, then the points at gap `k·T` number about `Z·e^k`.

use std::f64::consts::TAU;

use latus_core::{Int, Stopped};

use crate::numerics::scalar::{exp, ln};
use crate::numerics::{Factor, Matrix, axpy, unrolled};
use crate::rigorous::{Lagrangian, unit};
use crate::tree::Formulation;
use crate::work::Meter;

/// The logarithm of how many times too many points the first round expects, since a second round costs its set-up again.
/// `latus-bench throughput` chose it.
const SPARE_POINTS: f64 = 3.5;

/// Where determinants would cost more than the early rounds that they save: the gap as a share of what a step in one
/// variable costs, and the power.
const GUESS: (f64, f64) = (0.01, 4.0);

/// The first temperature as such a share, and the first power per variable.
const FIRST_PROBE: (f64, f64) = (0.1, 0.6);
const MOST_PROBES: i32 = 12;

/// A probe goes this share of the way to the estimate, and changes the logarithm of T by at least the second number.
const DAMPING: f64 = 0.8;
const LEAST_STEP: f64 = 0.1;

/// Below this decay per step, a sum over a slack's values is as good as an integral.
const SLOW_DECAY: f64 = 0.1;

/// Keeps the matrix definite along a free variable that costs nothing.
const LEAST_CURVATURE: f64 = 1e-12;

/// Beyond this many times the cost of a step in every variable, a flat count means that there are few points, and not
/// that the gap has to be huge.
const WIDEST: f64 = 4.0;

/// The gap at which about `wanted` points are expected, at the scale of the image, and the power of their growth.
pub fn first_gap(formulation: &Formulation, wanted: usize, meter: &mut Meter) -> Result<(f64, f64), Stopped> {
    let Formulation { image, root, .. } = formulation;
    let (n, objective) = (image.variables, &image.objective().quadric);
    if image.is_unconstrained() || !image.has_objective {
        // Rounding in any reduced basis finds a point within this, and the enumeration starts with that point.
        return Ok((0.25 * objective.squares.iter().sum::<f64>(), n as f64 / 2.0));
    }
    let Some(any_cutoff) = image.cutoff_row(Int::ZERO) else { return Ok((0.0, 1.0)) };
    let lagrangian = Lagrangian::new(image, root.multipliers(), any_cutoff);
    let typical: f64 = lagrangian.tangents()[0].slope.iter().chain(&objective.squares).map(|v| v.abs()).sum();
    if formulation.is_too_large_to_enumerate() {
        return Ok((GUESS.0 * typical / n as f64, GUESS.1));
    }
    let constraints = image.curves.len() - 1;
    let mut forms = Matrix::zeros(constraints + image.rows.rows, n);
    (0..constraints).for_each(|c| forms[c].copy_from_slice(&lagrangian.tangents()[c + 1].slope));
    forms.cells[constraints * image.rows.stride..].copy_from_slice(&image.rows.cells);

    let mut hessian = Matrix::zeros(n, n);
    for (curve, &multiplier) in image.curves.iter().zip(&root.curves) {
        axpy(&mut hessian.cells, multiplier, &curve.quadric.hessian.cells);
    }

    let (mut factor, mut weights, mut scratch) =
        (Factor::new(Matrix::zeros(n, n)), Vec::with_capacity(forms.rows), Vec::new());
    let mut log_sum = |temperature: f64| {
        // The curvature of a Gaussian with the same integral as one slack's own sum.
        let curvature = |multiplier: f64, width: f64, unit: f64| {
            let rate = multiplier.abs() / temperature;
            let own = if rate * unit > SLOW_DECAY { unit / (1.0 - exp(-rate * unit)) } else { 1.0 / rate + 0.5 * unit };
            TAU / own.min(width + unit).powi(2)
        };
        let matrix = &mut factor.upper;
        matrix.cells.fill(0.0);
        axpy(&mut matrix.cells, 1.0 / temperature, &hessian.cells);
        (0..n).for_each(|j| {
            matrix[j][j] += curvature(lagrangian.sum().slope[j], image.domains.width(j), 1.0) + LEAST_CURVATURE
        });
        weights.clear();
        weights.extend(root.curves[1..].iter().map(|&multiplier| curvature(multiplier, f64::INFINITY, 0.0)));
        let rows = image.ends.iter().zip(&root.rows);
        weights
            .extend(rows.map(|(ends, &multiplier)| curvature(multiplier, ends.high - ends.low, unit(ends.exponent))));
        unrolled(
            forms.stride,
            #[inline(always)]
            |width| matrix.add_gram(width, &forms, &weights, &mut scratch, meter),
        )?;
        factor.compute(meter)?;
        Ok(0.5 * (n as f64 * ln(TAU) - factor.log_determinant()))
    };

    let target = ln(wanted as f64) + SPARE_POINTS;
    let (mut log_temperature, mut power) = (ln(FIRST_PROBE.0 * typical / n as f64), FIRST_PROBE.1 * n as f64);
    let mut sum = log_sum(exp(log_temperature))?;
    for probe in 0..MOST_PROBES {
        let step = ((target - sum - power) / power).clamp(-2.0 - probe as f64, 2.0 + probe as f64);
        if probe > 0 && (step * power).abs() < 1.0 {
            log_temperature += step;
            break;
        }
        let step = if step.abs() < LEAST_STEP { LEAST_STEP.copysign(step) } else { DAMPING * step };
        log_temperature += step;
        let before = std::mem::replace(&mut sum, log_sum(exp(log_temperature))?);
        power = ((sum - before) / step).clamp(0.5, n as f64 + 0.5);
    }
    let gap = (power * exp(log_temperature)).min(WIDEST * typical);
    Ok(if gap.is_finite() { (gap, power) } else { (0.0, 1.0) })
}
