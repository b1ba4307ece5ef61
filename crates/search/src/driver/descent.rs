//! Solves a region as a problem of its own, exactly restricted to its box.
//!
//! Once the variables that carry an objective's large terms are fixed, the rest may be below the model's resolution.
//! Presolve takes the fixed ones out, and the new model has the scale of what is left.

use latus_core::{Budget, Int, Serial, Status, Stopped};

use crate::driver::solver;
use crate::model::cutoff::Wanted;
use crate::model::frame::Frame;
use crate::model::system::System;
use crate::propagate::bounds::Bounds;
use crate::tree::explorer::Explorer;
use crate::work::Meter;

/// Terms this small against the largest are lost among the relaxations' tolerances.
const FAINT: f64 = 1e-8;

/// Fewer points than this are quicker to branch through.
const FEW_POINTS: f64 = 1000.0;

impl Explorer<'_, '_> {
    pub fn is_out_of_scale(&self, bounds: &Bounds) -> bool {
        let objective = &self.view.model.objective().quadric;
        let weight = |j: usize| objective.slope_size[j] + objective.squares.get(j).unwrap_or(&0.0);
        let (mut fixed, mut free, mut points) = (0.0, 0.0, 1.0);
        for j in 0..bounds.variables {
            *if bounds.width(j) == 0.0 { &mut fixed } else { &mut free } += weight(j);
            points *= 1.0 + bounds.width(j);
        }
        free > 0.0 && free < FAINT * fixed && points > FEW_POINTS
    }

    /// Closes the region. At least one variable has to be fixed, so that the descent ends.
    pub fn descend(&mut self, bounds: &Bounds) -> Result<(), Stopped> {
        let mut system =
            System { frame: Frame::default(), proof: self.task.proof.sequel(), ..System::clone(&self.view.system) };
        let exact = |end: f64| end.is_finite().then(|| Int::from(end as i64));
        for j in 0..bounds.variables {
            system.lower[j] = system.lower[j].take().into_iter().chain(exact(bounds.lower[j])).max();
            system.upper[j] = system.upper[j].take().into_iter().chain(exact(bounds.upper[j])).min();
        }
        // This may be one of a wave's tasks already.
        let budget = Budget { workers: &Serial, ..*self.meter.budget };
        let mut meter = Meter::limited(&budget, self.meter.left());
        let verdict = solver::solve(system, &Wanted::exactly(self.task.found.wanted.points), &mut meter).verdict;
        self.meter.nodes += meter.nodes;
        self.meter.spend(meter.work as usize)?;
        verdict.points.into_iter().try_for_each(|found| self.offer(found.point))?;
        self.task.proof.text.extend(verdict.proof);
        if matches!(verdict.status, Status::Optimal | Status::Infeasible) { Ok(()) } else { Err(Stopped) }
    }
}
