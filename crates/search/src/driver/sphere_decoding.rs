//! A short enumeration of a least-squares problem in a small box, before any relaxation is solved.
//!
//! Its ellipsoid is the objective plus a fixed multiple of each `(x − low)(x − high)`. That matrix depends on nothing
//! else, so instances that share their matrix, as in detection and control, share its reduced basis too. Where the box
//! binds hard the ellipsoid is loose, and the attempt is given up.

use latus_core::{Int, Stopped};

use super::progress::{Progress, Verdict};
use crate::lattice::basis::Basis;
use crate::lattice::weights;
use crate::model::cutoff::Wanted;
use crate::model::system::System;
use crate::rigorous::{Lagrangian, Region};
use crate::tree::{Formulation, IMPRECISE, Task, Worker};
use crate::work::Meter;

/// Beyond this many variables, the relaxation's ellipsoid repays its cost.
const MOST_VARIABLES: usize = 24;

/// The bounds of a small box have no more bits than this.
const SMALL_BITS: u64 = 4;

/// The weight of a variable's range, against the objective's mean curvature. The `mimo` family chose it.
const RANGE_WEIGHT: f64 = 0.007;

/// The work allowed, per square of the variables: about what the full search needs to get started.
const WORK: usize = 100;

/// The optimum, if the system has this form and the enumeration finishes.
pub fn attempt(system: &System, wanted: &Wanted, meter: &mut Meter) -> Result<Option<Verdict>, Stopped> {
    let n = system.variables();
    let is_small = |bound: &Option<Int>| bound.as_ref().is_some_and(|bound| bound.bits() <= SMALL_BITS);
    let is_box_only = system.rows.is_empty() && system.curves.is_empty() && !system.objective.polynomial.is_linear();
    let is_plain = wanted.points == 1 && system.frame.fraction_bits == 0 && is_box_only;
    if n > MOST_VARIABLES || !is_plain || !system.lower.iter().chain(&system.upper).all(is_small) {
        return Ok(None);
    }
    let formulation = Formulation::unrelaxed(system, meter)?;
    let Formulation { image, root, .. } = &formulation;
    let mut task = Task::new(system.proof.sequel(), Default::default(), Wanted::exactly(1));
    task.found.extend(formulation.rounded_root(0.0));
    let Some(mut worker) = task.found.cutoff().and_then(|cutoff| Worker::new(&formulation, &mut task, cutoff, meter))
    else {
        return Ok(None);
    };
    let lagrangian = Lagrangian::new(image, root.multipliers(), worker.row.clone());
    let curvature = image.objective().quadric.squares.iter().sum::<f64>() / n as f64;
    let ellipsoid =
        weights::uniform(Region { domains: &image.domains, lagrangian: &lagrangian }, RANGE_WEIGHT * curvature);
    let Basis { origin, lattice, .. } = Basis::new(&ellipsoid, worker.meter)?;
    let Some(lattice) = lattice.filter(|lattice| lattice.imprecision <= IMPRECISE) else { return Ok(None) };
    worker.offer(image.domains.rounded(&origin))?;
    worker.begin_enumeration(lattice, &ellipsoid);
    worker.run_until(worker.meter.work + (WORK * n * n) as u64)?;
    Ok(task.is_done().then(|| {
        let mut progress = Progress::new(Wanted::exactly(1));
        progress.record(task.found.cutoff(), task.proof);
        progress.incumbents = task.found;
        progress.into_verdict(Ok(()))
    }))
}
