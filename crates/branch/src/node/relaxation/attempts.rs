//! What a visit does in floats about quadratics: the smooth relaxation, and the last branchings of a leaf.

use latus_convex::Ending;
use latus_core::Rational;

use super::smooth::Task;
use crate::branching::{self, Choice};
use crate::node::{Exit, Node, Verdict, Worker};
use crate::settings::{FINE_STEP, OPTIMUM_DIGITS, ROUGH_STEP, SMOOTH_SUPPORT};

/// What one visit has tried so far.
#[derive(Default)]
pub struct Attempts {
    is_smoothed: bool,
    /// The integer point whose leaf was last solved.
    pub(super) polished: Vec<f64>,
}

impl Worker<'_> {
    pub(in crate::node) fn may_smooth(&self, attempts: &Attempts) -> bool {
        !attempts.is_smoothed && self.image.exact().products.is_empty() && !self.image.curves.is_empty()
    }

    pub(in crate::node) fn suits_smooth(&self) -> bool {
        self.may_smooth(&Attempts::default())
            && self.image.curves.iter().any(|curve| curve.function.support.len() >= SMOOTH_SUPPORT)
    }

    /// Settles the node by the smooth relaxation, or leaves it to the polyhedral one.
    pub(in crate::node) fn settle_smooth(
        &mut self,
        node: &mut Node,
        attempts: &mut Attempts,
    ) -> Result<Option<Verdict>, Exit> {
        attempts.is_smoothed = true;
        let exact = self.image.exact();
        let stated = self.outer.rows.iter().copied().take_while(|&i| i < self.outer.first_cut);
        let rows: Vec<usize> = stated.filter(|&i| self.domain.is_within(&exact.rows[i].scope)).collect();
        let curves: Vec<usize> =
            (0..exact.curves.len()).filter(|&k| self.domain.is_within(&exact.curves[k].scope)).collect();
        self.is_smooth = true;
        for tolerance in [ROUGH_STEP, FINE_STEP] {
            let task = Task { bounds: self.domain.held(), rows: &rows, curves: &curves, margin: 0.0, tolerance };
            let ending = self.smooth.solve(&self.image, &task, self.budget)?;
            if ending == Ending::Failed {
                return Ok(None);
            }
            self.point.clone_from(&self.smooth.point);
            self.switches.complete(&self.image, &self.domain, &mut self.point);
            self.multipliers.clone_from(&self.smooth.rows);
            if ending == Ending::Infeasible {
                self.prove_empty(node)?;
                break;
            }
            self.prove_bound(node, self.smooth.objective)?;
            if node.estimate > self.cutoff.threshold() {
                continue;
            }
            self.narrow()?;
            if let Some(choice) = self.choose_branching() {
                return Ok(Some(Verdict::Branch(choice)));
            }
            if tolerance == FINE_STEP && self.image.exact().needs_gap {
                self.propose_interior_point(self.point.clone(), self.smooth.objective)?;
                self.lagrangian.close(&self.image, &self.cutoff, &mut self.steps)?;
            }
        }
        let point = self.point.clone();
        curves.into_iter().for_each(|k| self.add_tangent(k, &point, OPTIMUM_DIGITS));
        Ok(None)
    }

    /// The point seems feasible. Gives a branching if the relaxation's cost is still below the true one there.
    pub(in crate::node) fn refine_quadratics(&self, node: &Node) -> Option<Choice> {
        let (j, _) = branching::widest_chord(&self.view()).filter(|chord| chord.1 > self.doubt(node.estimate))?;
        branching::next_to(&self.view(), j)
    }

    pub(in crate::node) fn stiffness(&self, variable: usize) -> Option<f64> {
        self.outer.solver.stiffness(self.outer.columns[variable]?).filter(|_| !self.is_smooth)
    }

    /// Lowers the cutoff by a point of the curved region, at once or on trust.
    pub(super) fn propose_interior_point(&mut self, point: Vec<f64>, cost: f64) -> Result<(), Exit> {
        let Some(level) = self.cutoff.level_of(cost).filter(|_| cost < self.cutoff.threshold()) else { return Ok(()) };
        if let Some(trust) = &mut self.trust {
            self.cutoff.lower_to(&level - self.incumbents.gap_below(&level) / Rational::from(2));
            trust.point = Some(point);
        } else {
            self.confirm_interior_point(&point)?;
        }
        Ok(())
    }
}
