//! What only the root does: probing, pauses for points, symmetry, and restarts.
//!
//! Most models are easy, and are done soonest by light means. So the dear techniques wait until a search has taken some
//! work, and is then *thorough*. If its root had been left by then, it goes back there once.

use std::sync::Arc;

use latus_presolve::model::Constraint;
use latus_presolve::model::quadratic::Quadratic;
use latus_proof::{Side, Steps};

use super::{Exit, Node, Worker};
use crate::formulation::Row;
use crate::rigorous::{Domain, Symmetries, System, rule_out_values};
use crate::settings::*;
use crate::symmetry;

#[derive(Clone, Default)]
pub struct Opening {
    /// Whether the root has paused for points before its cuts, and after them, and whether the latter is under way.
    has_paused: [bool; 2],
    is_after_cuts: bool,
    has_probed: bool,
    has_sought_symmetries: bool,
    pub symmetries: Option<Arc<Symmetries>>,
    /// The root's box as it paused or was left.
    pub domain: Option<Domain>,
    /// Whether it was left before the search was thorough.
    was_light: bool,
    /// The threshold at which a restart was last weighed, and whether one is due.
    weighed_at: f64,
    is_restart_due: bool,
}

impl Opening {
    /// Takes note of a pause, and tells whether it comes before the cuts.
    pub fn pause(&mut self) -> bool {
        self.has_paused[usize::from(self.is_after_cuts)] = true;
        !self.is_after_cuts
    }
}

impl Worker<'_> {
    pub(super) fn is_thorough(&self) -> bool {
        self.wanted.work_limit.is_none() && self.work() >= self.wanted.techniques.threshold(THOROUGH_WORK)
    }

    pub(super) fn has_linear_rows(&self) -> bool {
        self.image.curves.is_empty() && self.image.exact().products.is_empty()
    }

    /// Whether the root, which has just been relaxed, should wait for [`find_first_points`](Worker::find_first_points).
    pub(super) fn wants_first_points(&self, node: &Node) -> bool {
        let is_large = self.model.variables.len() >= self.wanted.techniques.threshold(LARGE);
        node.depth == 0
            && self.wanted.rival.is_none()
            && is_large
            && self.trust.is_none()
            && !self.opening.has_paused[0]
            && !self.opening.is_after_cuts
    }

    /// The same after its cuts.
    pub(super) fn wants_root_points(&mut self, node: &Node) -> bool {
        let is_worth_it = self.wanted.work_limit.is_some() || self.is_thorough() && self.wanted.restarts == 0;
        let is_due = node.depth == 0 && !self.opening.has_paused[1] && self.trust.is_none() && is_worth_it;
        if is_due {
            (self.opening.is_after_cuts, self.opening.domain) = (true, Some(self.domain.clone()));
        }
        is_due
    }

    /// Probes the root's 0/1 variables, the most fractional first, and tells whether that has fixed any.
    pub(super) fn probe(&mut self, node: &Node) -> Result<bool, Exit> {
        let is_due = node.depth == 0 && self.is_thorough() && self.uses(Technique::Probing) && self.has_linear_rows();
        if !is_due || std::mem::replace(&mut self.opening.has_probed, true) {
            return Ok(false);
        }
        let is_open = |&j: &usize| self.image.is_integer[j] && self.domain.bounds()[j] == [0.0, 1.0];
        let mut switches: Vec<usize> = (0..self.point.len()).filter(is_open).collect();
        switches.sort_by(|&a, &b| (self.point[a] - 0.5).abs().total_cmp(&(self.point[b] - 0.5).abs()));
        let work_limit = self.propagator.work + (PROBING_WORK + self.work() / PROBING_PART).min(MOST_UNWATCHED_WORK);
        let before = self.domain.changes();
        rule_out_values(&switches, work_limit, (&self.image, &mut self.propagator), &mut self.domain, &mut self.steps)?;
        Ok(self.domain.changes() > before)
    }

    /// The root is about to branch. It may be solved as a smaller problem instead.
    pub(super) fn leave_root(&mut self) -> Result<(), Exit> {
        self.opening.was_light = !self.is_thorough() && self.wanted.work_limit.is_none();
        if !self.is_thorough() {
            return Ok(());
        }
        self.seek_symmetries();
        if self.may_restart()
            && (self.opening.is_restart_due || self.fixed_share(&self.domain, 0) >= ROOT_RESTART_SHARE)
        {
            return Err(self.restart());
        }
        if self.uses(Technique::ReducedCosts) {
            self.lemmas.of_root = self.lagrangian.whole_lemma(&self.image, &self.root, &self.steps);
        }
        self.outer.cut_rows.has_pool |= self.has_linear_rows();
        (self.opening.domain, self.opening.weighed_at) = (Some(self.domain.clone()), self.cutoff.threshold());
        Ok(())
    }

    /// Whether the tree is better dropped, and the root visited again.
    pub fn wants_the_root_again(&mut self) -> bool {
        if self.trust.is_some() {
            return false;
        }
        if self.opening.was_light && self.work() >= SECOND_ROOT_WORK && self.uses(Technique::Restarts) {
            self.opening.was_light = false;
            self.seek_symmetries();
            self.cutting.resume();
            return self.opening.symmetries.is_some()
                || self.has_linear_rows() && self.outer.has_tableau && !self.is_nearly_done();
        }
        let threshold = self.cutoff.threshold();
        if let Some((lemma, domain)) = self.lemmas.of_root.as_ref().zip(self.opening.domain.as_ref())
            && std::mem::replace(&mut self.opening.weighed_at, threshold) > threshold
            && self.may_restart()
            && !self.is_nearly_done()
        {
            self.opening.is_restart_due =
                self.fixed_share(domain, lemma.fixings(&self.cutoff, domain)) >= TREE_RESTART_SHARE;
            return self.opening.is_restart_due;
        }
        false
    }

    /// Whether the closed nodes make up most of the tree, with each node counted as half of its parent.
    fn is_nearly_done(&self) -> bool {
        self.closed_share > NEARLY_DONE
    }

    /// Cuts and fixings would spoil the symmetries of the smaller problem.
    fn may_restart(&self) -> bool {
        self.uses(Technique::Restarts)
            && self.has_linear_rows()
            && self.image.ties.is_empty()
            && self.trust.is_none()
            && self.opening.symmetries.is_none()
            && self.wanted.restarts < MOST_RESTARTS
    }

    /// The share of the model's open integers that are fixed in the box, with `more` added to those.
    fn fixed_share(&self, domain: &Domain, more: usize) -> f64 {
        let variables = self.model.variables.iter().enumerate();
        let open = variables.filter(|(_, variable)| variable.is_integer && !variable.is_fixed()).map(|(j, _)| j);
        (open.clone().filter(|&j| domain.is_fixed(j)).count() + more) as f64 / open.count().max(1) as f64
    }

    /// Hands the root with its tight cuts to the driver, whose presolve takes out what has been fixed.
    fn restart(&mut self) -> Exit {
        let (mut model, logic) = self.model_of_the_node();
        let mut steps = self.steps.sequel();
        model.constraints.extend(self.tight_cuts(&mut steps));
        let solved = self.search_apart(model, None, steps);
        self.exit_after(solved, logic)
    }

    /// The cuts that were tight of late, as constraints of the model.
    pub(super) fn tight_cuts(&self, steps: &mut Steps) -> Vec<Constraint> {
        let cuts = self.image.exact().rows[self.outer.first_cut..].iter().zip(&self.outer.cut_rows.ages);
        let tight = cuts.filter(|(cut, age)| **age <= 1 && cut.scope.is_global() && self.has_linear_rows());
        let constraint = |(cut, _): (&Row, _)| {
            let mut function = Quadratic::affine(cut.entries.clone(), -cut.bounds.end(Side::Upper)?.clone());
            let (is_primitive, fact) = (function.make_primitive().is_one(), cut.fact(Side::Upper));
            Some(Constraint::linear(function, if is_primitive { fact } else { steps.scale(fact) }))
        };
        tight.filter_map(constraint).collect()
    }

    fn seek_symmetries(&mut self) {
        let is_wanted = self.uses(Technique::Symmetry) && self.wanted.points == 1;
        if !is_wanted || std::mem::replace(&mut self.opening.has_sought_symmetries, true) || !self.has_linear_rows() {
            return;
        }
        let Some(system) = System::new(self.model, &self.image, self.outer.first_cut) else { return };
        let may_move = |j: usize| !self.prefix.is_translated(j);
        let (found, work) = symmetry::find(&system, may_move, SYMMETRY_WORK + self.work() / 4, self.budget);
        self.work += work;
        let symmetries = system.with(found);
        let open = (0..self.point.len()).filter(|&j| self.image.is_integer[j] && !self.root.is_fixed(j));
        if open.clone().filter(|&j| symmetries.is_moved[j]).count() as f64 > SYMMETRIC_SHARE * open.count() as f64 {
            self.opening.symmetries = Some(Arc::new(symmetries));
        }
    }
}
