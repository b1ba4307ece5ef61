//! A short enumeration of a least-squares problem in a small box, before any relaxation is solved.
//!
//! Its ellipsoid is the objective plus a fixed multiple of each `(x − low)(x − high)`. That matrix depends on nothing
//! else, so instances that share their matrix, as in detection and control, share its reduced basis too. Where the box
//! binds hard the ellipsoid is loose, and the glance gives up.

use latus_core::{Int, Status, Stopped};

use crate::driver::solver::Verdict;
use crate::driver::view::View;
use crate::lattice::basis::Lattice;
use crate::lattice::ellipsoid::{Ellipsoid, Region};
use crate::model::cutoff::Wanted;
use crate::model::system::System;
use crate::propagate::bounds::Lagrangian;
use crate::tree::explorer::{Explorer, Task, rounded};
use crate::work::Meter;

/// Beyond this many variables, the relaxation's ellipsoid repays its cost.
const MOST_VARIABLES: usize = 24;

/// The weight of a variable's range, against the objective's mean curvature. The `mimo` family chose it.
const RANGE_WEIGHT: f64 = 0.007;

/// The work allowed, per square of the variables: about what the full search needs to get started.
const WORK: usize = 100;

/// The optimum, if the system has this form and the glance finishes.
pub fn glance(system: &System, meter: &mut Meter) -> Result<Option<Verdict>, Stopped> {
    let n = system.variables();
    let is_small = |bound: &Option<Int>| bound.as_ref().is_some_and(|bound| bound.bits() <= 4);
    let is_box_only = system.rows.is_empty() && system.curves.is_empty() && !system.objective.polynomial.is_linear();
    if n > MOST_VARIABLES || !is_box_only || !system.lower.iter().chain(&system.upper).all(is_small) {
        return Ok(None);
    }
    let view = View::unrelaxed(system, meter)?;
    let View { model, root, .. } = &view;
    let Some(first) = view.rounded_root(0.0) else { return Ok(None) };

    let mut task = Task::new(system.proof.sequel(), Default::default(), Wanted::exactly(1));
    task.found.insert(first);
    let cutoff = task.found.cutoff().expect("there is a point");
    let mut explorer = Explorer::new(&view, &mut task, cutoff, meter);
    let level = explorer.level.clone();
    let lagrangian = Lagrangian::new(model, root, &level);
    let region =
        Region { model, bounds: &model.bounds, level: &level, relaxed: root, lagrangian: &lagrangian, gap: 0.0 };
    let curvature = model.objective().quadric.squares.iter().sum::<f64>() / n as f64;
    let ellipsoid = Ellipsoid::plain(region, RANGE_WEIGHT * curvature);
    let Some(lattice) = Lattice::new(&ellipsoid, explorer.meter)?.ok().filter(|lattice| !lattice.is_blurred) else {
        return Ok(None);
    };
    explorer.offer(rounded(&lattice.origin, &model.bounds))?;
    explorer.begin_walk(lattice, &ellipsoid);
    explorer.run((WORK * n * n) as u64)?;
    let Task { stack, found, proof, .. } = task;
    let bound = Some(found.points[0].value.clone());
    Ok(stack.is_empty().then_some(Verdict { status: Status::Optimal, points: found.points, bound, proof: proof.text }))
}
