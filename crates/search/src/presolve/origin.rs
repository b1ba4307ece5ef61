//! Moves the origin near the continuous optimum, exactly, so that floats resolve the lattice around it.

use latus_core::{Int, Stopped};

use crate::model::system::System;
use crate::numerics::scalar::unscaled;
use crate::numerics::{Intervals, largest, zeros};
use crate::relaxation::{Goal, Relaxed, interior};
use crate::rigorous::Image;
use crate::work::Meter;

/// A point this close to the origin needs no shift.
pub const NEAR: f64 = 1024.0;

/// Half the width of the box in which a zoomed relaxation is solved, in its units.
const TRUST: f64 = 64.0;

/// The bits between two zooms on the way in.
const ZOOM_BITS: i64 = 9;
const WIDEST_ZOOM: i64 = 1 << 20;

/// An optimum within this share of that box is not held by it.
const INSIDE: f64 = 0.9;

/// Losing sight of the optimum counts once, and meeting an infeasible relaxation four times.
const MOST_SETBACKS: u32 = 40;

/// A zoomed relaxation has to be accurate to well within the next one's box.
const GOAL: Goal = Goal { accuracy: 1e-7, looseness: 1e-6, ..Goal::ROOT };

/// The point of the box nearest to the origin, if it is far.
pub fn far_corner(system: &System) -> Option<Vec<Int>> {
    let nearest = |j: usize| {
        let (lower, upper) = (system.lower[j].as_ref(), system.upper[j].as_ref());
        lower.filter(|l| l.is_positive()).or(upper.filter(|u| u.is_negative()))
    };
    let all = 0..system.variables();
    let is_far = all.clone().filter_map(nearest).any(|bound| bound.to_f64().abs() > NEAR / 2.0);
    is_far.then(|| all.map(|j| nearest(j).cloned().unwrap_or_default()).collect())
}

/// Moves the origin to `point·2^zoom`, rounded.
pub fn shift_to(system: &mut System, point: &[f64], zoom: i64, meter: &mut Meter) -> Result<(), Stopped> {
    let rounded = |x: &f64| (unscaled(*x, zoom + 1).unwrap_or_default() + Int::ONE).shifted(-1);
    system.shift(point[..system.variables()].iter().map(rounded).collect(), meter)
}

/// For data that one relaxation cannot resolve: zooms out until the optimum is in sight, then moves there and zooms in.
pub fn zoom_to_optimum(system: &mut System, meter: &mut Meter) -> Result<(), Stopped> {
    let (mut zoom, mut stride, mut descending) = (0, ZOOM_BITS, false);
    let mut setbacks = 0;
    while setbacks < MOST_SETBACKS && zoom < WIDEST_ZOOM {
        let relaxed = relax_at(system, zoom, meter)?;
        let in_sight = relaxed.converged && largest(&relaxed.point) < INSIDE * TRUST;
        if in_sight || descending && relaxed.converged {
            shift_to(system, &relaxed.point, zoom, meter)?;
        }
        match (in_sight, descending) {
            (true, _) if zoom == 0 => break,
            (true, _) => (zoom, descending) = ((zoom - ZOOM_BITS).max(0), true),
            // The relaxation is infeasible once it is seen this closely.
            (false, true) if !relaxed.converged => {
                shift_to(system, &relaxed.point, zoom, meter)?;
                setbacks += 4;
                if zoom == 0 {
                    break;
                }
                zoom = (zoom - ZOOM_BITS / 2).max(0);
            }
            (false, true) => (zoom, setbacks) = (zoom + 3, setbacks + 1),
            (false, false) => (zoom, stride) = (zoom + stride, stride + stride / 2),
        }
    }
    far_corner(system).map_or(Ok(()), |corner| system.shift(corner, meter))
}

/// The relaxation within the trust region at this zoom.
fn relax_at(system: &System, zoom: i64, meter: &mut Meter) -> Result<Relaxed, Stopped> {
    let image = Image::new(system, zoom, meter)?;
    let start = Relaxed { is_guess: true, ..Relaxed::at(zeros(image.variables), &image) };
    if image.is_out_of_range {
        return Ok(start);
    }
    let mut bounds = Intervals::clone(&image.domains);
    for j in 0..image.variables {
        bounds.lower[j] = (bounds.lower[j] - GOAL.looseness).clamp(-TRUST, TRUST - 1.0);
        bounds.upper[j] = (bounds.upper[j] + GOAL.looseness).clamp(1.0 - TRUST, TRUST);
    }
    interior::solve(&image, &bounds, &GOAL, Some(&start), meter)
}
