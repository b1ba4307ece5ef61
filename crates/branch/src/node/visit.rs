//! One node in floats: propagate, relax, prove a bound, cut, and then branch or take the point.

use super::relaxation::Attempts;
use super::{Exit, Node, Verdict, Worker};
use crate::branching::{self, Choice};
use crate::formulation::Search;
use crate::settings::{LEAF_ROUNDS, NARROW_RANGE, NODE_ROUNDS, NODE_WORK, PROPAGATION_ROUNDS, ROOT_ROUNDS};

impl Worker<'_> {
    pub fn visit(&mut self, node: &mut Node) -> Result<Verdict, Exit> {
        if let Some(witness) = &node.witness {
            self.cutoff.close_by(witness, &mut self.steps)?;
        }
        self.nodes += 1;
        self.work += NODE_WORK * self.image.variables() as u64 + 500;
        if !self.path.take().is_some_and(|path| path.is(&node.path)) {
            self.domain.replay(&self.root, node.path.changes());
            self.propagator.forget();
        }
        for change in node.case.drain(..) {
            self.domain.apply(change, &mut self.steps)?;
        }
        self.propagate(node)?;
        if self.dive.is_none() {
            self.outer.drop_old_cuts(&mut self.image);
        }
        node.start.take().inspect(|start| self.outer.solver.go_back(start));
        let verdict = self.settle(node);
        if let Some(witness) = self.parting_witness.take()
            && node.witness.as_ref().is_none_or(|known| witness.bound() > known.bound())
        {
            node.witness = Some(witness);
        }
        if matches!(verdict, Ok(Verdict::Branch(_) | Verdict::Pause)) && !self.is_smooth {
            node.start = self.outer.solver.bookmark();
        }
        if !matches!(verdict, Err(Exit::Closed)) {
            node.path = node.path.then(self.domain.take_log());
            self.path = Some(node.path.clone());
        }
        verdict
    }

    /// Narrows the box by the rows, the lemmas and the symmetries.
    fn propagate(&mut self, node: &Node) -> Result<(), Exit> {
        for _ in 0..PROPAGATION_ROUNDS {
            self.propagator.propagate(&self.image, &mut self.domain, &mut self.steps)?;
            let before = self.domain.changes();
            self.work += self.lemmas.work();
            self.lemmas.propagate(&self.image, &self.cutoff, &mut self.domain, [&mut self.prefix, &mut self.steps])?;
            if let Some(symmetries) = self.opening.symmetries.as_ref().filter(|_| self.dive.is_none()) {
                symmetries.mirror(
                    node.assumed.changes(),
                    &self.image,
                    &mut self.domain,
                    &mut self.steps,
                    &mut self.work,
                )?;
            }
            if self.domain.changes() == before {
                return Ok(());
            }
        }
        Ok(self.propagator.propagate(&self.image, &mut self.domain, &mut self.steps)?)
    }

    fn settle(&mut self, node: &mut Node) -> Result<Verdict, Exit> {
        if self.image.exact().search != Search::Integer {
            return self.settle_lifted(node);
        }
        if node.needs_exact {
            self.relax(node)?;
            return self.settle_exactly(node);
        }
        let mut attempts = Attempts::default();
        if self.suits_smooth()
            && let Some(verdict) = self.settle_smooth(node, &mut attempts)?
        {
            return Ok(verdict);
        }
        for round in 0..LEAF_ROUNDS {
            if !self.relax(node)? {
                if !self.may_smooth(&attempts) {
                    break;
                }
                // Tangents at the smooth optimum may give the relaxation an optimum too.
                match self.settle_smooth(node, &mut attempts)? {
                    Some(verdict) => return Ok(verdict),
                    None => continue,
                }
            }
            if self.is_too_close_to_call(node) {
                break;
            }
            self.narrow()?;
            let choice = self.choose_branching();
            if choice.is_some() && self.wants_first_points(node) {
                return Ok(Verdict::Pause);
            }
            if choice.is_some() && self.probe(node)? || self.strengthen(node, choice.as_ref(), round, &mut attempts)? {
                continue;
            }
            if let Some(choice) = choice.or_else(|| branching::on_product(&self.view())) {
                return self.branch(node, choice);
            }
            if !self.has_left_the_box() {
                return self.take_point(node);
            }
        }
        self.leave_to_exact_arithmetic(node)
    }

    pub(super) fn branch(&mut self, node: &Node, choice: Choice) -> Result<Verdict, Exit> {
        if self.wants_root_points(node) {
            return Ok(Verdict::Pause);
        } else if node.depth == 0 {
            self.leave_root()?;
        }
        self.leave_endless_line(node)?;
        Ok(Verdict::Branch(self.reconsider(choice)))
    }

    /// Adds rows that cut the point off, if that is due, and tells whether it did. `choice` is the branching otherwise.
    fn strengthen(
        &mut self,
        node: &Node,
        choice: Option<&Choice>,
        round: usize,
        attempts: &mut Attempts,
    ) -> Result<bool, Exit> {
        let is_leaf = choice.is_none();
        if is_leaf && self.polish(attempts)? {
            return Ok(true);
        }
        if !is_leaf && round >= if node.depth == 0 { ROOT_ROUNDS } else { NODE_ROUNDS } {
            return Ok(false);
        }
        if self.separate_quadratics(is_leaf) | self.separate_by_the_cutoff() {
            return Ok(true);
        }
        Ok(choice.is_some_and(|choice| choice.fraction.is_some()) && self.separate_integer_cuts(node))
    }

    pub(super) fn leave_to_exact_arithmetic(&mut self, node: &mut Node) -> Result<Verdict, Exit> {
        node.needs_exact = true;
        if self.trust.is_some() || self.dive.is_some() || node.estimate > self.best_waiting {
            return Ok(Verdict::Postpone);
        }
        self.settle_exactly(node)
    }

    /// Whether narrowing has cut off the relaxation's point.
    fn has_left_the_box(&self) -> bool {
        let is_outside = |((x, [lower, upper]), is_integer): ((&f64, &[f64; 2]), &bool)| {
            (lower - x).max(x - upper) > if *is_integer { 0.5 } else { 1e-6 * (1.0 + x.abs()) }
        };
        self.point.iter().zip(self.domain.held()).zip(&self.image.is_integer).any(is_outside)
    }

    /// The relaxation's point seems feasible.
    fn take_point(&mut self, node: &mut Node) -> Result<Verdict, Exit> {
        let is_feasible = !self.model.has_continuous() && self.offer_integers(self.point.clone().into_iter());
        if is_feasible {
            self.lagrangian.close(&self.image, &self.cutoff, &mut self.steps)?;
        }
        if self.dive.is_some() && self.is_convex_once_fixed() {
            if self.model.has_continuous() {
                self.offer_with_fixed_integers(&self.point.clone(), &self.domain.clone())?;
            }
            return Ok(Verdict::Postpone);
        }
        if self.is_near_enough() && self.is_convex_once_fixed() {
            self.offer_with_fixed_integers(&self.point.clone(), &self.domain.clone())?;
            self.lagrangian.close(&self.image, &self.cutoff, &mut self.steps)?;
            return self.leave_to_exact_arithmetic(node);
        }
        if let Some(choice) = self.refine_quadratics(node) {
            return Ok(Verdict::Branch(choice));
        }
        // A region that only seems feasible would be split for ever along a wide range.
        let is_narrow = |&j: &usize| self.domain.held()[j][1] - self.domain.held()[j][0] <= NARROW_RANGE;
        let splittable = (0..self.model.variables.len()).filter(|j| is_feasible || is_narrow(j));
        if self.wanted.points > 1
            && let Some(choice) = branching::on_any(&self.view(), splittable)
        {
            return Ok(Verdict::Branch(choice));
        }
        node.needs_exact = true;
        if self.trust.is_some()
            && !self.image.exact().needs_gap
            && let Some(level) = self.cutoff.level_of(node.estimate + 16.0 * self.doubt(node.estimate))
        {
            self.cutoff.lower_to(level);
            return Ok(Verdict::Assume);
        }
        self.settle_exactly(node)
    }
}
