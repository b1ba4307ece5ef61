//! One node in floats: propagate, relax, prove a bound, cut, and then branch or take the point.

use std::rc::Rc;

use latus_core::{Int, Rational};

use super::nodes::Node;
use super::separation::OPTIMUM_DIGITS;
use super::smooth::Task;
use super::{Exit, NODE_WORK, Tree, Verdict};
use crate::rigorous::Proposal;
use latus_algebra::Fractions;
use latus_convex::Ending;

/// Rounds of cuts at the root, at another node that will branch anyway, and at a point that is otherwise feasible.
const ROOT_ROUNDS: usize = 80;
const NODE_ROUNDS: usize = 2;
const LEAF_ROUNDS: usize = 120;
/// The violation of a curved row, as a share of its size, that is worth a cut before branching, and at a leaf.
const NODE_VIOLATION: f64 = 1e-3;
const LEAF_VIOLATION: f64 = 1e-9;
/// The steps at which the smooth relaxation has converged: for branching, and for a point.
const ROUGH_STEP: f64 = 1e-3;
pub const FINE_STEP: f64 = 1e-9;
/// A cost is trusted to this share of itself and of the largest coefficient.
const COST_ACCURACY: f64 = 1e-9;
/// A curved row of this many variables takes too many tangents, so each node keeps it as it is.
const SMOOTH_SUPPORT: usize = 8;

impl Tree<'_> {
    pub(super) fn visit(&mut self, node: &mut Node) -> Result<Verdict, Exit> {
        if let Some(witness) = &node.witness {
            self.cutoff.close_by(witness, &mut self.steps)?;
        }
        self.nodes += 1;
        self.work += NODE_WORK * self.image.variables() as u64 + 500;
        if !self.path.take().is_some_and(|path| path.is(&node.path)) {
            self.domain.replay(&self.root, node.path.changes());
        }
        for change in node.case.drain(..) {
            self.domain.apply(change, &mut self.steps)?;
        }
        self.propagator.propagate(&self.image, &mut self.domain, &mut self.steps)?;
        self.outer.drop_old_cuts(&mut self.image);
        node.start.take().inspect(|start| self.outer.solver.go_back(start));
        let verdict = self.settle(node);
        if matches!(verdict, Ok(Verdict::Branch(_))) && !self.is_smooth {
            node.start = self.outer.solver.bookmark();
        }
        if !matches!(verdict, Err(Exit::Closed)) {
            node.path = node.path.then(self.domain.take_log());
            self.path = Some(node.path.clone());
        }
        verdict
    }

    fn settle(&mut self, node: &mut Node) -> Result<Verdict, Exit> {
        if node.needs_exact {
            self.relax_outer(node)?;
            return self.settle_exactly(node);
        }
        let mut is_smoothed = self.suits_smooth();
        if is_smoothed && let Some(verdict) = self.settle_smooth(node)? {
            return Ok(verdict);
        }
        let mut polished = Vec::new();
        for round in 0..LEAF_ROUNDS {
            let has_optimum = self.relax_outer(node)?;
            if !has_optimum && !std::mem::replace(&mut is_smoothed, true) && self.may_smooth() {
                // Tangents at the smooth optimum may give it one.
                match self.settle_smooth(node)? {
                    Some(verdict) => return Ok(verdict),
                    None => continue,
                }
            } else if !has_optimum || self.is_too_close_to_call(node) {
                break;
            }
            self.narrow()?;
            let choice = self.choose_branching();
            if choice.is_some() && node.depth == 0 && self.wants_first_points() {
                return Ok(Verdict::Pause);
            } else if choice.is_none() && self.image.exact().needs_gap && self.polish(&mut polished)? {
                continue;
            }
            let may_cut = choice.is_none() || round < if node.depth == 0 { ROOT_ROUNDS } else { NODE_ROUNDS };
            let violation = if choice.is_some() { NODE_VIOLATION } else { LEAF_VIOLATION };
            if may_cut && (self.separate_curves(violation) | self.separate_products() | self.separate_by_the_cutoff()) {
                continue;
            }
            if may_cut
                && choice.as_ref().is_some_and(|choice| choice.fraction.is_some())
                && self.separate_integer_cuts(node)
            {
                continue;
            }
            match choice.or_else(|| self.branch_on_product()) {
                Some(choice) => return Ok(Verdict::Branch(self.reconsider(choice))),
                None if self.has_left_the_box() => {}
                None => return self.take_point(node),
            }
        }
        node.needs_exact = true;
        if self.is_trusting || node.estimate > self.queue.best_estimate() {
            Ok(Verdict::Postpone)
        } else {
            self.settle_exactly(node)
        }
    }

    /// Whether narrowing has cut off the relaxation's point.
    fn has_left_the_box(&self) -> bool {
        let is_outside = |((x, [lower, upper]), is_integer): ((&f64, &[f64; 2]), &bool)| {
            (lower - x).max(x - upper) > if *is_integer { 0.5 } else { 1e-6 * (1.0 + x.abs()) }
        };
        self.point.iter().zip(self.domain.held()).zip(&self.image.is_integer).any(is_outside)
    }

    fn doubt(&self, cost: f64) -> f64 {
        COST_ACCURACY * (cost.abs() + 1e-3)
    }

    /// Whether the floats reach the cutoff, or nearly, although the proved bound does not.
    fn is_too_close_to_call(&self, node: &Node) -> bool {
        let doubt = self.doubt(node.estimate);
        // Where the cost moves in steps, a bound at the threshold is common, and is no tie.
        let has_steps = self.cutoff.step().is_some_and(|step| step > 8.0 * doubt);
        let is_assumed = self.assumed_node.as_ref().is_some_and(|assumed| node.estimate > assumed.estimate - doubt);
        is_assumed
            || node.estimate
                > self.cutoff.threshold() + if has_steps || self.image.exact().needs_gap { doubt } else { -doubt }
    }

    /// Narrows the box by the last bound.
    fn narrow(&mut self) -> Result<(), Exit> {
        let before = self.domain.changes();
        self.lagrangian.narrow(&self.image, &self.cutoff, &mut self.domain, &mut self.steps)?;
        if self.domain.changes() > before {
            self.propagator.propagate(&self.image, &mut self.domain, &mut self.steps)?;
        }
        Ok(())
    }

    /// Solves the polyhedral relaxation, and closes the node if that proves it empty. Tells whether it has an optimum.
    fn relax_outer(&mut self, node: &mut Node) -> Result<bool, Exit> {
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
    fn prove_bound(&mut self, node: &mut Node, estimate: f64) -> Result<f64, Exit> {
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
        self.lagrangian.close(&self.image, &self.cutoff, &mut self.steps)?;
        node.estimate = estimate.max(bound);
        self.keep_witness(node);
        Ok(bound)
    }

    fn keep_witness(&self, node: &mut Node) {
        let known = node.witness.as_ref().map_or(f64::NEG_INFINITY, |witness| witness.bound());
        if let Some(witness) = self.lagrangian.witness(&self.image, known, &self.steps) {
            node.witness = Some(Rc::new(witness));
        }
    }

    /// Closes the node by multipliers that contradict its box. Failing that, they may still give a very high bound.
    fn prove_empty(&mut self, node: &mut Node) -> Result<(), Exit> {
        let largest = self.multipliers.iter().fold(1e-30, |largest: f64, entry| largest.max(entry.1.abs()));
        for (has_cost, factor) in [(false, 1.0), (true, 1e10 / largest), (true, 1e6 / largest)] {
            let bound = self.evaluate(has_cost, factor);
            self.lagrangian.close(&self.image, &self.cutoff, &mut self.steps)?;
            if has_cost && bound.is_finite() {
                node.estimate = node.estimate.max(bound);
                self.keep_witness(node);
                break;
            }
        }
        Ok(())
    }

    /// The relaxation's point seems feasible.
    fn take_point(&mut self, node: &mut Node) -> Result<Verdict, Exit> {
        if !self.model.has_continuous() {
            let values = self.point[..self.model.variables.len()].iter().map(|x| Int::from_f64(x.round()));
            if let Some(point) =
                values.collect::<Option<_>>().map(Fractions::of_integers).filter(|point| self.model.is_feasible(point))
            {
                self.offer(point);
                self.lagrangian.close(&self.image, &self.cutoff, &mut self.steps)?;
            }
        }
        if self.image.exact().has_perspectives() {
            let choice = self.branch_on_any(0..self.model.variables.len());
            return choice.map_or_else(|| self.solve_apart(None), |choice| Ok(Verdict::Branch(choice)));
        }
        let wide_chord = self.widest_chord().filter(|chord| chord.1 > self.doubt(node.estimate));
        let choice = wide_chord.and_then(|(j, _)| self.split_next_to(j));
        let choice =
            choice.or_else(|| self.branch_on_any(0..self.model.variables.len()).filter(|_| self.wanted.points > 1));
        if let Some(choice) = choice {
            return Ok(Verdict::Branch(choice));
        }
        node.needs_exact = true;
        if self.is_trusting
            && !self.image.exact().needs_gap
            && let Some(level) = self.cutoff.level_of(node.estimate + 16.0 * self.doubt(node.estimate))
        {
            self.cutoff.lower_to(level);
            return Ok(Verdict::Assume);
        }
        self.settle_exactly(node)
    }

    fn may_smooth(&self) -> bool {
        self.image.exact().products.is_empty() && !self.image.curves.is_empty()
    }

    fn suits_smooth(&self) -> bool {
        self.may_smooth() && self.image.curves.iter().any(|curve| curve.function.support.len() >= SMOOTH_SUPPORT)
    }

    /// Settles the node by the smooth relaxation, or leaves it to the polyhedral one.
    fn settle_smooth(&mut self, node: &mut Node) -> Result<Option<Verdict>, Exit> {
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

    /// Lowers the cutoff by a point of the curved region, at once or on trust.
    pub(super) fn propose_interior_point(&mut self, point: Vec<f64>, cost: f64) -> Result<(), Exit> {
        let Some(level) = self.cutoff.level_of(cost).filter(|_| cost < self.cutoff.threshold()) else { return Ok(()) };
        if self.is_trusting {
            self.cutoff.lower_to(&level - self.incumbents.gap_below(&level) / Rational::from(2));
            self.assumed_point = Some(point);
        } else {
            self.confirm_interior_point(&point)?;
        }
        Ok(())
    }
}
