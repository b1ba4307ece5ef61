//! Chooses the cutoff of each round. A loose cutoff costs a high power of its gap, so the gap starts where the first
//! point is expected and grows by steps that multiply the work by a constant.

use std::f64::consts::{LN_2, TAU};

use latus_core::{Int, Stopped};

use crate::driver::view::View;
use crate::model::image::unit;
use crate::numerics::scalar::{exp, ln};
use crate::numerics::{Factor, Matrix, axpy};
use crate::propagate::bounds::Lagrangian;
use crate::work::Meter;

/// The work of a round over that of the one before. `latus-bench throughput` chose both constants.
const GROWTH: f64 = 6.0;

/// The logarithm of how many times too many points the first round expects, since a second round costs its set-up again.
const SPARE_POINTS: f64 = 3.5;

pub struct Schedule {
    /// The relaxation's value, from which gaps are measured.
    origin: Int,
    pub cutoff: Int,
    /// The number of points grows like this power of the gap.
    power: f64,
    /// The work of the last round, and the logarithm of the factor that followed it.
    last: Option<(u64, f64)>,
    pub rounds: u32,
    /// Rounds in a row that took no more work than the one before.
    pub stagnant: u32,
}

impl Schedule {
    pub fn new(view: &mut View, wanted: usize, meter: &mut Meter) -> Result<Schedule, Stopped> {
        let (mut gap, mut power) = first_gap(view, wanted, meter)?;
        if view.root.doubt > 0.2 * gap {
            view.sharpen(meter)?;
            (gap, power) = first_gap(view, wanted, meter)?;
        }
        let origin = view.value_of(view.root.value);
        let cutoff = view.value_of(view.root.value + gap + view.root.doubt);
        Ok(Schedule { origin, cutoff, power, last: None, rounds: 0, stagnant: 0 })
    }

    /// The cutoff whose gap is `factor` times that of `cutoff`.
    pub fn scaled(&self, cutoff: &Int, factor: f64) -> Int {
        let factor = Int::from_f64(factor.min(1e100) * 1024.0).unwrap_or_default();
        &self.origin + ((cutoff - &self.origin).max(Int::ONE) * factor).shifted(-10)
    }

    /// Moves on from a round that found too few points.
    pub fn widen(&mut self, setup_work: u64, work: u64) {
        let growth = self.last.map(|(before, step)| (ln((work + 500) as f64 / (before + 500) as f64), step));
        self.stagnant = if growth.is_some_and(|(growth, _)| growth < 0.1) { self.stagnant + 1 } else { 0 };
        // Up to the cost of its set-up, a round's work is as good as free.
        let wanted = ln(GROWTH * (1.0 + setup_work as f64 / (work + setup_work / 8 + 1) as f64));
        let step = match growth {
            None => wanted / (0.7 * self.power + 1.0),
            Some((growth, step)) => (step * wanted / growth.max(1e-3)).clamp(0.3 * step, 1.5 * step),
        };
        let step = step.clamp(0.02, LN_2 * f64::from(2 << self.stagnant.min(7)));
        self.cutoff = self.scaled(&self.cutoff, exp(step)).max(&self.cutoff + Int::ONE);
        (self.last, self.rounds) = (Some((work, step)), self.rounds + 1);
    }

    /// Moves to a cutoff for a reason of the caller's, so that the last round says nothing about the next.
    pub fn jump_to(&mut self, cutoff: Int) {
        (self.cutoff, self.last) = (cutoff, None);
    }
}

/// The gap at which about `wanted` points are expected, at the scale of the model, and the power of their growth.
///
/// Let Z(T) be the sum of `exp(−gap(x) / T)` over the lattice. Taken as a Gaussian integral it is one determinant. If it
/// grows like T^k, then the points at gap `k·T` number about `Z·e^k`.
fn first_gap(view: &View, wanted: usize, meter: &mut Meter) -> Result<(f64, f64), Stopped> {
    let (model, root) = (&view.model, &view.root);
    let (n, objective) = (model.variables, &model.objective().quadric);
    if model.is_unconstrained() || !model.has_objective {
        // Rounding in any reduced basis finds a point within this, and the nearest-first walk starts with that point.
        return Ok((0.25 * objective.squares.iter().sum::<f64>(), n as f64 / 2.0));
    }
    let lagrangian = Lagrangian::new(model, root, &view.level(&Int::ZERO));
    let typical: f64 = lagrangian.tangents[0].slope.iter().chain(&objective.squares).map(|v| v.abs()).sum();
    if model.is_too_large_to_enumerate() {
        // The determinants would cost more than the early rounds that they save.
        return Ok((0.01 * typical / n as f64, 4.0));
    }
    let constraints = model.curves.len() - 1;
    let mut forms = Matrix::zeros(constraints + model.rows.rows, n);
    (0..constraints).for_each(|c| forms[c].copy_from_slice(&lagrangian.tangents[c + 1].slope));
    forms.cells[constraints * model.rows.stride..].copy_from_slice(&model.rows.cells);

    let (mut factor, mut weights, mut scratch) = (Factor::new(Matrix::zeros(n, n)), Vec::new(), Vec::new());
    let mut log_sum = |temperature: f64| {
        // The curvature of a Gaussian with the same integral as one slack's own sum.
        let curvature = |multiplier: f64, width: f64, unit: f64| {
            let rate = multiplier.abs() / temperature;
            let own = if rate * unit > 0.1 { unit / (1.0 - exp(-rate * unit)) } else { 1.0 / rate + 0.5 * unit };
            TAU / own.min(width + unit).powi(2)
        };
        let matrix = &mut factor.upper;
        matrix.cells.fill(0.0);
        for (curve, multiplier) in model.curves.iter().zip(&root.curves) {
            axpy(&mut matrix.cells, multiplier / temperature, &curve.quadric.hessian.cells);
        }
        (0..n).for_each(|j| matrix[j][j] += curvature(lagrangian.sum.slope[j], model.bounds.width(j), 1.0) + 1e-12);
        weights.clear();
        weights.extend(root.curves[1..].iter().map(|&multiplier| curvature(multiplier, f64::INFINITY, 0.0)));
        let rows = model.ends.iter().zip(&root.rows);
        weights
            .extend(rows.map(|(ends, &multiplier)| curvature(multiplier, ends.high - ends.low, unit(ends.exponent))));
        matrix.add_gram(&forms, &weights, &mut scratch, meter)?;
        factor.compute(meter)?;
        Ok(0.5 * (n as f64 * ln(TAU) - factor.log_determinant()))
    };

    let target = ln(wanted as f64) + SPARE_POINTS;
    let (mut log_temperature, mut power) = (ln(0.1 * typical / n as f64), 0.6 * n as f64);
    let mut sum = log_sum(exp(log_temperature))?;
    for probe in 0..12 {
        let step = ((target - sum - power) / power).clamp(-2.0 - probe as f64, 2.0 + probe as f64);
        if probe > 0 && (step * power).abs() < 1.0 {
            log_temperature += step;
            break;
        }
        let step = if step.abs() < 0.1 { 0.1f64.copysign(step) } else { 0.8 * step };
        log_temperature += step;
        let before = std::mem::replace(&mut sum, log_sum(exp(log_temperature))?);
        power = ((sum - before) / step).clamp(0.5, n as f64 + 0.5);
    }
    // Beyond this a flat count means that there are few points, and not that the gap has to be huge.
    let gap = (power * exp(log_temperature)).min(4.0 * typical);
    Ok(if gap.is_finite() { (gap, power) } else { (0.0, 1.0) })
}
