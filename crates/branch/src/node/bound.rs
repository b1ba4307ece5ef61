//! From the relaxation's multipliers to a proved bound, which closes the node or narrows its box.

use std::sync::Arc;

use latus_convex::Ending;

use super::{Exit, Node, Worker};
use crate::rigorous::Proposal;
use crate::settings::{COST_ACCURACY, FIRST_LEMMAS, LEMMAS_PER_USE, NODES_PER_LEMMA, Technique};

impl Worker<'_> {
    /// How far a cost in floats may be off.
    pub(super) fn doubt(&self, cost: f64) -> f64 {
        COST_ACCURACY * (cost.abs() + 1e-3)
    }

    /// Whether the floats reach the cutoff, or nearly, although the proved bound does not.
    pub(super) fn is_too_close_to_call(&self, node: &Node) -> bool {
        let doubt = self.doubt(node.estimate);
        // Where the cost moves in steps, a bound at the threshold is common, and is no tie.
        let has_steps = self.cutoff.step().is_some_and(|step| step > 8.0 * doubt);
        let is_assumed =
            self.trust.as_ref().and_then(|trust| trust.estimate).is_some_and(|assumed| node.estimate > assumed - doubt);
        is_assumed
            || node.estimate
                > self.cutoff.threshold() + if has_steps || self.image.exact().needs_gap { doubt } else { -doubt }
    }

    /// Narrows the box by the last bound.
    pub(super) fn narrow(&mut self) -> Result<(), Exit> {
        if !self.uses(Technique::ReducedCosts) {
            return Ok(());
        }
        let before = self.domain.changes();
        self.lagrangian.narrow(&self.image, &self.cutoff, &mut self.domain, &mut self.steps)?;
        if self.domain.changes() > before {
            self.propagator.propagate(&self.image, &mut self.domain, &mut self.steps)?;
        }
        Ok(())
    }

    /// Solves the polyhedral relaxation, and closes the node if that proves it empty. Tells whether it has an optimum.
    pub(super) fn relax(&mut self, node: &mut Node) -> Result<bool, Exit> {
        self.is_smooth = false;
        self.outer.load(&self.image, &self.domain);
        let threshold = self.cutoff.threshold();
        for is_retry in [false, true] {
            let ending = self
                .outer
                .solve(if is_retry { f64::INFINITY } else { threshold + self.doubt(threshold) }, self.budget)?;
            self.outer.read_point(&self.domain, &mut self.point);
            self.switches.complete(&self.image, &self.domain, &mut self.point);
            let solver = &self.outer.solver;
            self.outer.read_multipliers(
                if ending == Ending::Infeasible { solver.farkas() } else { solver.multipliers() },
                &mut self.multipliers,
            );
            match ending {
                Ending::Optimal | Ending::Cutoff => {
                    let estimate = self.outer.objective();
                    let bound = self.prove_bound(node, estimate)?;
                    let is_accurate = bound == f64::NEG_INFINITY || bound > estimate - 1e3 * self.doubt(estimate);
                    if ending == Ending::Optimal && (is_accurate || is_retry) {
                        return Ok(true);
                    }
                }
                Ending::Infeasible => self.prove_empty(node)?,
                Ending::Unbounded | Ending::Unfinished => break,
                Ending::Failed => {}
            }
            self.outer.refresh();
        }
        Ok(false)
    }

    fn evaluate(&mut self, has_cost: bool, factor: f64) -> f64 {
        let curves = if self.is_smooth { &self.smooth.curves[..] } else { &[] };
        let proposal = Proposal { has_cost, point: &self.point, rows: &self.multipliers, curves, factor };
        self.work += 10 * (self.point.len() + self.image.exact().cost.function.products.len() / 8) as u64;
        self.lagrangian.evaluate(&self.image, &self.domain, &proposal)
    }

    /// Turns the multipliers into a proved bound, and closes the node if that allows it.
    pub(super) fn prove_bound(&mut self, node: &mut Node, estimate: f64) -> Result<f64, Exit> {
        if let Some(last_move) = node.last_move.take() {
            self.pseudocosts.record(last_move, estimate - node.estimate);
        }
        // Smaller multipliers leave a little of its own cost to each variable. For one without a bound on its dear side,
        // that outweighs the error in its reduced cost.
        let mut bound = self.evaluate(true, self.shrinkage);
        for shrinkage in [1.0 - 1e-12, 1.0 - 1e-9] {
            if bound == f64::NEG_INFINITY && shrinkage < self.shrinkage {
                bound = self.evaluate(true, shrinkage);
                self.shrinkage = if bound.is_finite() { 1.0 - 1e-12 } else { self.shrinkage };
            }
        }
        self.close_and_learn()?;
        node.estimate = estimate.max(bound);
        self.keep_witness(node);
        Ok(bound)
    }

    /// Closes the node if the last evaluation allows that, and keeps the reason while such lemmas earn their work.
    fn close_and_learn(&mut self) -> Result<(), Exit> {
        let closed = self.lagrangian.close(&self.image, &self.cutoff, &mut self.steps);
        let is_earned =
            self.lemmas.learnt < FIRST_LEMMAS + LEMMAS_PER_USE * self.lemmas.uses + self.nodes / NODES_PER_LEMMA;
        if closed.is_err() && is_earned && self.is_thorough() && self.uses(Technique::Conflicts) {
            self.work += 10 * self.point.len() as u64;
            let conflict =
                self.lagrangian.conflict(&self.image, [&self.root, &self.domain], &self.cutoff, &self.prefix);
            self.lemmas.add(conflict);
        }
        Ok(closed?)
    }

    fn keep_witness(&self, node: &mut Node) {
        let known = node.witness.as_ref().map_or(f64::NEG_INFINITY, |witness| witness.bound());
        if let Some(witness) = self.lagrangian.witness(&self.image, known, &self.steps) {
            node.witness = Some(Arc::new(witness));
        }
    }

    /// Closes the node by multipliers that contradict its box. Failing that, they may still give a very high bound.
    pub(super) fn prove_empty(&mut self, node: &mut Node) -> Result<(), Exit> {
        let largest = self.multipliers.iter().fold(1e-30, |largest: f64, entry| largest.max(entry.1.abs()));
        for (has_cost, factor) in [(false, 1.0), (true, 1e10 / largest), (true, 1e6 / largest)] {
            let bound = self.evaluate(has_cost, factor);
            self.close_and_learn()?;
            if has_cost && bound.is_finite() {
                node.estimate = node.estimate.max(bound);
                self.keep_witness(node);
                break;
            }
        }
        Ok(())
    }
}
