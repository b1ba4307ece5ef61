//! Solves a region of the tree as a problem of its own, exactly restricted to its box.
//!
//! Once the variables that carry an objective's large terms are fixed, the rest may be below the resolution of floats.
//! Presolve takes the fixed ones out, and the new image has the scale of what is left.

use latus_core::{Budget, Serial, Status};
use latus_proof::Side;

use super::fallback::FEW_VARIABLES;
use super::progress::{Setback, Solve};
use crate::model::cutoff::Wanted;
use crate::model::frame::Frame;
use crate::model::system::System;
use crate::rigorous::Domains;
use crate::tree::Worker;
use crate::work::Meter;

/// Closes the region, and offers its best points to the worker.
pub fn solve(region: &Domains, worker: &mut Worker, solve: Solve) -> Result<(), Setback> {
    // With no variable fixed, the problem would be no smaller. With few, more precision is quicker than many problems.
    if !region.fixes_any() || region.variables as u64 <= FEW_VARIABLES {
        return Err(Setback::Imprecise);
    }
    let whole = System::clone(&worker.formulation.system);
    let mut system = System { frame: Frame::default(), proof: worker.task.proof.sequel(), ..whole };
    for j in 0..region.variables {
        system.lower[j] = region.exact(Side::Lower, j).or(system.lower[j].take());
        system.upper[j] = region.exact(Side::Upper, j).or(system.upper[j].take());
    }
    // This may be one of a wave's tasks already.
    let budget = Budget { workers: &Serial, ..*worker.meter.budget };
    let mut meter = Meter::limited(&budget, worker.meter.left());
    let verdict = solve(system, &Wanted::exactly(worker.task.found.wanted.points), &mut meter).verdict;
    worker.meter.nodes += meter.nodes;
    worker.meter.work += meter.work;
    // A point beyond the round's trial cutoff is worth keeping too, since it was dear to find.
    for found in verdict.points {
        worker.keep(worker.formulation.system.accept(found.point, None).expect("the region is a part of the system"));
    }
    worker.task.proof.append(&verdict.proof);
    if matches!(verdict.status, Status::Optimal | Status::Infeasible) { Ok(()) } else { Err(Setback::Stopped) }
}
