//! Makes the domains of a whole region finite, and narrow if it can.

use latus_core::Stopped;
use latus_proof::lattice::Proof;

use super::rows::propagate;
use crate::numerics::{Factor, Matrix, axpy, dot, zeros};
use crate::rigorous::{CutoffRow, Domains, Exit, Image, Loosened};
use crate::work::Meter;

/// In a wider box, a relaxation's inaccuracy and the rounding errors spoil its bound.
pub const NARROW: f64 = 4096.0;

/// Passes of propagation before the analytic centre is tried.
const PASSES: usize = 3;

const MOST_NEWTON_STEPS: usize = 400;

/// The Newton decrement at which a point is central enough.
const CENTRAL: f64 = 0.2;

/// The analytic centre of a region that floats could not enclose, and the barrier's Hessian there.
pub struct Centre {
    pub point: Vec<f64>,
    pub hessian: Matrix,
}

/// Starts from the image's domains. `inside` is a point in or near the region, and `imprecision` the share of the
/// enclosing ellipsoid that rounding errors may take. Returns the centre if no enclosure came of it.
pub fn narrow_down(
    (image, cutoff): (&Image, &CutoffRow),
    inside: &[f64],
    imprecision: f64,
    domains: &mut Domains,
    proof: &mut Proof,
    meter: &mut Meter,
) -> Result<Option<Centre>, Exit> {
    let start = proof.mark();
    for _ in 0..PASSES {
        if domains.widest() <= NARROW {
            return Ok(None);
        }
        let shrank = image.apply_cutoff(cutoff, domains, proof)?;
        if domains.widest() > NARROW && !propagate(image, domains, proof, meter)? && !shrank {
            break;
        }
    }
    if domains.widest() <= NARROW {
        return Ok(None);
    }
    // On an empty region propagation can run off, and bounds that far out would only add to the rounding errors.
    if (0..image.variables).any(|j| (domains.clamp(j, inside[j]) - inside[j]).abs() > NARROW) {
        *domains = image.domains.clone();
        proof.roll_back(start);
    }
    let loosened = Loosened::around(inside, image, cutoff, domains);
    let centre = analytic_centre(&loosened, inside.to_vec(), image.variables, meter)?;
    Ok((!loosened.enclose(&centre.point, imprecision, domains, proof, meter)?).then_some(centre))
}

/// Damped Newton steps on `−Σ log(−g)`.
fn analytic_centre(loosened: &Loosened, mut point: Vec<f64>, n: usize, meter: &mut Meter) -> Result<Centre, Stopped> {
    let (count, mut hessian) = (loosened.quadrics().len(), Matrix::zeros(n, n));
    for _ in 0..MOST_NEWTON_STEPS {
        let (mut descent, mut gradients) = (zeros(n), Matrix::zeros(count, n));
        let mut slacks = Vec::with_capacity(count);
        hessian.cells.fill(0.0);
        for (i, quadric) in loosened.quadrics().enumerate() {
            let tangent = quadric.tangent(&point);
            slacks.push(tangent.depth(&point));
            axpy(&mut descent, -1.0 / slacks[i], &tangent.slope);
            axpy(&mut hessian.cells, 1.0 / slacks[i], &quadric.hessian.cells);
            gradients[i].copy_from_slice(&tangent.slope);
            meter.spend(60 + n + quadric.hessian.cells.len() / 3)?;
        }
        let weights: Vec<f64> = slacks.iter().map(|slack| 1.0 / (slack * slack)).collect();
        hessian.add_gram(gradients.stride, &gradients, &weights, &mut Vec::new(), meter)?;
        let mut factor = Factor::new(hessian.clone());
        factor.compute(meter)?;
        let mut step = descent.clone();
        factor.solve(&mut step);
        let decrement = dot(&step, &descent).sqrt();
        if decrement < CENTRAL || !decrement.is_finite() {
            break;
        }
        // No constraint may lose more than about half of its slack.
        let losses = loosened.quadrics().enumerate().map(|(i, quadric)| {
            let mut bend = zeros(n);
            quadric.hessian.add_rows_to(&mut bend, &step);
            dot(&gradients[i], &step).max(0.0) / slacks[i] + (0.5 * dot(&bend, &step) / slacks[i]).abs().sqrt()
        });
        let length = 1.0 / losses.map(|loss| 2.0 * loss).fold(1.0, f64::max);
        axpy(&mut point, length, &step);
    }
    Ok(Centre { point, hessian })
}
