//! When to look for cuts that rest on integrality, and which ones to keep.

use super::{Node, Worker};
use crate::cuts::{self, Candidate, Conflicts, Rounding, Target};
use crate::formulation::Row;
use crate::settings::{
    CUT_WORK, CUTS_PER_ROUND, LEAST_RISES, PAUSES, ROOT_LIFETIME, STALLED_ROUNDS, TABLEAU_ENTRIES, TABLEAU_ROWS,
    TABLEAU_VARIABLES, Technique,
};

#[derive(Default)]
pub struct Cutting {
    conflicts: Option<Conflicts>,
    /// The root's bound before the first round and before the last one.
    bounds: Option<[f64; 2]>,
    stalled: u32,
    /// Whether the rows of an all-integer model have given cuts without the tableau.
    has_own_cuts: bool,
    /// The tree's work at which the next round below the root is due.
    due: u64,
    failures: u32,
}

impl Cutting {
    fn is_stalled(&mut self, bound: f64, least_rise: f64, patience: u32) -> bool {
        let [first, last] = self.bounds.unwrap_or([bound, f64::NEG_INFINITY]);
        self.stalled =
            if bound - last > least_rise * (bound - first) + 1e-9 * bound.abs() { 0 } else { self.stalled + 1 };
        self.bounds = Some([first, bound]);
        self.stalled >= patience
    }
}

impl Worker<'_> {
    /// One round of cuts, if it is due. Tells whether it added any.
    pub(super) fn separate_integer_cuts(&mut self, node: &Node) -> bool {
        let cuts = self.outer.cuts();
        self.work += self.outer.recall_cuts(&mut self.image, &self.point);
        let has_recalled = self.outer.cuts() > cuts;
        let has_new_cuts = (!has_recalled || node.depth == 0) && self.separate_new_cuts(node);
        has_recalled || has_new_cuts
    }

    fn separate_new_cuts(&mut self, node: &Node) -> bool {
        let least_rise = LEAST_RISES[usize::from(!self.image.exact().products.is_empty())];
        let (is_root, before) = (node.depth == 0, self.work());
        let is_over = if is_root {
            self.cutting.is_stalled(node.estimate, least_rise, STALLED_ROUNDS.min(1 + self.point.len() as u32 / 32))
        } else {
            before < self.cutting.due || !self.uses(Technique::TreeCuts)
        };
        if is_over || self.image.exact().has_perspectives() || self.dive.is_some() || !self.outer.has_tableau {
            return false;
        }
        let candidates = self.candidates(is_root);
        let n = self.image.variables();
        let target = Target { image: &self.image, root: &self.root, point: &self.point, stated: self.outer.first_cut };
        let chosen = cuts::select(candidates, CUTS_PER_ROUND + n / 4, n);
        let rows: Vec<_> = chosen.iter().filter_map(|candidate| candidate.derive(&target, &mut self.prefix)).collect();
        self.work += rows.iter().map(|row| CUT_WORK[0] * row.entries.len() as u64 + CUT_WORK[1]).sum::<u64>();
        self.cutting.failures = if rows.is_empty() && !is_root { (self.cutting.failures + 1).min(10) } else { 0 };
        self.cutting.due = self.work()
            + (((self.work() - before) * PAUSES[usize::from(!self.model.has_continuous())]) << self.cutting.failures);
        if is_root && !rows.is_empty() {
            self.outer.drop_cuts_from_age(&mut self.image, ROOT_LIFETIME);
        }
        self.add_cuts(rows)
    }

    /// A cutoff that is only assumed may have to rise again, so it gives no cuts. Tells whether it added any.
    pub(super) fn separate_by_the_cutoff(&mut self) -> bool {
        let Some(level) = self.cutoff.level().filter(|_| self.trust.is_none()) else { return false };
        let target = Target { image: &self.image, root: &self.root, point: &self.point, stated: self.outer.first_cut };
        let rows = cuts::below_the_cutoff(&target, level, &mut self.prefix);
        self.add_cuts(rows)
    }

    fn add_cuts(&mut self, rows: Vec<Row>) -> bool {
        let before = self.outer.cuts();
        rows.into_iter().for_each(|row| self.outer.add_cut(&mut self.image, row));
        self.outer.cuts() > before
    }

    fn candidates(&mut self, is_root: bool) -> Vec<Candidate> {
        let target = Target { image: &self.image, root: &self.root, point: &self.point, stated: self.outer.first_cut };
        let mut candidates = Vec::new();
        let uses = |technique| self.wanted.techniques.has(technique);
        if uses(Technique::OddCycles) {
            self.work += cuts::odd_cycles(&target, &mut candidates);
        }
        if uses(Technique::Cliques) {
            let conflicts = self.cutting.conflicts.get_or_insert_with(|| Conflicts::find(&target));
            self.work += conflicts.cliques(&target, &mut candidates);
        }
        if uses(Technique::Covers) {
            cuts::covers(&target, &mut candidates);
        }
        let mut rounding = Rounding::new(&target);
        if uses(Technique::Rounding) {
            rounding.of_rows(&mut candidates);
        }
        // The tableau's cuts are denser than the others, and crowd them out.
        self.cutting.has_own_cuts |= !candidates.is_empty() && !self.model.has_continuous();
        let is_due =
            is_root && candidates.is_empty() && !self.cutting.has_own_cuts && self.point.len() >= TABLEAU_VARIABLES;
        if is_due && uses(Technique::Gomory) && self.image.exact().products.is_empty() {
            let distance = |j: usize| (self.point[j] - self.point[j].round()).abs();
            let mut fractional: Vec<usize> =
                (0..self.point.len()).filter(|&j| self.image.is_integer[j] && distance(j) > 0.01).collect();
            fractional.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
            let cuts = fractional
                .into_iter()
                .take(TABLEAU_ROWS)
                .filter_map(|j| rounding.of_tableau_row(&self.outer.tableau_row(j)));
            candidates.extend(cuts.filter(|cut| cut.len() <= TABLEAU_ENTRIES + self.point.len() / 20));
        }
        self.work += 3 * rounding.work;
        candidates
    }
}
