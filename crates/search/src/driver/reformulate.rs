//! Exact changes of variables after which floats resolve the lattice around the optimum.

use std::borrow::Cow;

use latus_core::Stopped;

use super::progress::Setback;
use crate::lattice::basis::ChangeOfVariables;
use crate::model::system::System;
use crate::numerics::precise_factor::Gram;
use crate::numerics::precise_reduction::{PreciseBasis, identity};
use crate::numerics::reduction::{self, Strength};
use crate::numerics::{Dyadic, largest, zeros};
use crate::presolve::origin::{self, NEAR};
use crate::presolve::rows::simplify;
use crate::relaxation::{Goal, Relaxed, Warm, interior};
use crate::rigorous::Image;
use crate::tree::Formulation;
use crate::work::Meter;

/// Floats resolve a lattice whose squared Gram–Schmidt lengths are at least this share of its matrix.
const RESOLUTION: f64 = 1e-9;

/// Shifts go on as long as each is shorter than this share of the one before.
const CONVERGING: f64 = 0.1;

/// The formulation of a system with its origin moved near the optimum of the relaxation.
pub fn centred<'a>(mut system: Cow<'a, System>, meter: &mut Meter) -> Result<Formulation<'a>, Stopped> {
    if let Some(corner) = origin::far_corner(&system) {
        system.to_mut().shift(corner, meter)?;
    }
    let (mut last_shift, mut may_zoom) = (f64::INFINITY, true);
    loop {
        let image = Image::new(&system, 0, meter)?;
        let is_closest_vector = is_closest_vector(&image);
        if may_zoom && is_closest_vector && (image.is_coarse() || !is_resolved(&image, meter)?) {
            reduce_exactly(system.to_mut(), meter)?;
            (last_shift, may_zoom) = (0.0, false);
            continue;
        }
        let mut warm = Warm::cold(&image);
        let root = match image.variables {
            0 => Relaxed { converged: true, ..Relaxed::at(zeros(0), &image) },
            _ => warm.solve(&image, &image.domains, &Goal::ROOT, meter)?,
        };
        let is_wide = image.domains.widest() > NEAR;
        // The simplex method looks only so far, and where it ends without a point says nothing.
        let further = (image.is_linear() && !root.converged && is_wide)
            .then(|| interior::solve(&image, &image.domains, &Goal::ROOT, None, meter))
            .transpose()?;
        let Relaxed { point, converged, .. } = further.as_ref().unwrap_or(&root);
        let distance = largest(point);
        if distance > NEAR && distance < CONVERGING * last_shift {
            origin::shift_to(system.to_mut(), point, 0, meter)?;
            last_shift = distance;
        } else if may_zoom && is_wide && (distance > NEAR || !converged && image.is_coarse() || image.is_out_of_range) {
            origin::zoom_to_optimum(system.to_mut(), meter)?;
            (last_shift, may_zoom) = (f64::INFINITY, false);
        } else {
            return Ok(Formulation { system, image, root, warm });
        }
    }
}

/// The formulation after a change that floats have proposed, or after its shift alone.
pub fn changed<'a>(
    formulation: &Formulation,
    change: &ChangeOfVariables,
    with_basis: bool,
    meter: &mut Meter,
) -> Result<Formulation<'a>, Setback> {
    let mut system = System::clone(&formulation.system);
    origin::shift_to(&mut system, &change.origin, 0, meter)?;
    if with_basis {
        system.rebase(&change.columns, meter)?;
        simplify(&mut system, meter).map_err(|halt| Setback::of(halt, &mut system))?;
    }
    Ok(centred(Cow::Owned(system), meter)?)
}

pub fn is_closest_vector(image: &Image) -> bool {
    image.is_unconstrained() && !image.is_linear() && !image.is_out_of_range
}

/// Whether floats can tell apart the points of a closest-vector problem.
pub fn is_resolved(image: &Image, meter: &mut Meter) -> Result<bool, Stopped> {
    let objective = &image.objective().quadric;
    let reduced = reduction::reduce(&objective.hessian, Strength::Plain, meter)?;
    let resolution = RESOLUTION * largest(&objective.squares);
    Ok(reduced.lengths[..image.variables].iter().all(|&length| length > resolution))
}

/// Reduces the basis in the objective's metric, and moves the origin to the rounded minimum. It does nothing if the
/// objective is not definite, which only bounds beyond the range of floats allow.
fn reduce_exactly(system: &mut System, meter: &mut Meter) -> Result<(), Stopped> {
    let (objective, n) = (&system.objective.polynomial, system.variables());
    let metric: Gram = objective.hessian.chunks(n).map(|row| row.iter().map(Dyadic::from).collect()).collect();
    let pull: Vec<Dyadic> = objective.linear.iter().map(|slope| -Dyadic::from(slope)).collect();
    let Ok(mut basis) = PreciseBasis::reduce(&metric, identity(n), meter) else { return meter.check() };
    let (_, nearest) = basis.minimum(&pull, meter)?;
    system.shift(basis.point(&nearest), meter)?;
    system.rebase(&basis.vectors, meter)
}
