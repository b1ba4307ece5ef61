//! When to look for cuts that rest on integrality, and which ones to keep.

use std::sync::Arc;

use super::{Node, Worker};
use crate::cuts::{self, Candidate, Conflicts, Implications, Rounding, Target};
use crate::formulation::Row;
use crate::settings::*;

#[derive(Default)]
pub struct Cutting {
    conflicts: Option<Arc<Conflicts>>,
    implications: Implications,
    /// The root's bound before the first round and before the last one, and the work before the first.
    bounds: Option<[f64; 2]>,
    first_work: u64,
    stalled: u32,
    /// Whether a round has brought so little that the dearer families should join in.
    is_slow: bool,
    /// Whether the rows of an all-integer model have given cuts without the tableau.
    has_own_cuts: bool,
    /// The tree's work at which the next round below the root is due.
    due: u64,
    failures: u32,
    /// The same for the next look at the pool.
    recall_due: u64,
}

impl Cutting {
    /// The root is to have more rounds.
    pub fn resume(&mut self) {
        (self.stalled, self.bounds) = (0, self.bounds.map(|[first, _]| [first, f64::NEG_INFINITY]));
    }

    fn is_stalled(&mut self, bound: f64, (least_rise, least_gain): (f64, f64), patience: u32) -> bool {
        let [first, last] = self.bounds.unwrap_or([bound, f64::NEG_INFINITY]);
        self.stalled = if bound - last > (least_rise * (bound - first)).max(least_gain) + 1e-9 * bound.abs() {
            0
        } else {
            self.stalled + 1
        };
        self.is_slow |= bound - last <= SLOW_RISE * (bound - first);
        self.bounds = Some([first, bound]);
        self.stalled >= patience
    }
}

impl Worker<'_> {
    /// One round of cuts, if it is due. Tells whether it added any.
    pub(super) fn separate_integer_cuts(&mut self, node: &Node) -> bool {
        let cuts = self.outer.cuts();
        if node.depth == 0 || self.work() >= self.cutting.recall_due {
            let work = self.outer.recall_cuts(&mut self.image, &self.point);
            self.work += work;
            if self.outer.cuts() == cuts && self.is_thorough() {
                self.cutting.recall_due = self.work() + RECALL_PAUSE * work;
            }
        }
        let has_recalled = self.outer.cuts() > cuts;
        let has_new_cuts = (!has_recalled || node.depth == 0) && self.separate_new_cuts(node);
        has_recalled || has_new_cuts
    }

    /// Whether the rounds at the root have stalled. The more work they have taken, the more each has to bring.
    fn are_rounds_over(&mut self, node: &Node) -> bool {
        let work = self.work();
        if self.cutting.bounds.is_none() {
            self.cutting.first_work = work;
        }
        let allowance =
            self.wanted.work_limit.map_or(ROOT_WORK + ROOT_WORK_FACTOR * self.cutting.first_work, |all| all / 8);
        let overrun = (work - self.cutting.first_work) as f64 / allowance.max(1) as f64;
        let least_rise = match self.image.exact().products.is_empty() {
            true if self.is_thorough() => LEAST_THOROUGH_RISE,
            true => LEAST_RISE_OF_A_ROUND,
            false => LEAST_RISE_WITH_PRODUCTS,
        };
        let patience = match self.is_thorough() {
            _ if overrun > 1.0 => 1,
            true => THOROUGH_STALLED_ROUNDS,
            false => STALLED_ROUNDS.min(1 + self.point.len() as u32 / 32),
        };
        let least_rise = if overrun > 1.0 { least_rise.max(RISE_PER_OVERRUN * overrun) } else { least_rise };
        // A poor point makes the gap look far wider than it is.
        let gap = (self.cutoff.threshold() - node.estimate).min(LIKELY_GAP * node.estimate.abs());
        let has_gap = self.is_thorough() && self.has_linear_rows() && self.cutoff.level().is_some();
        self.cutting.is_stalled(node.estimate, (least_rise, if has_gap { LEAST_GAIN * gap } else { 0.0 }), patience)
    }

    fn separate_new_cuts(&mut self, node: &Node) -> bool {
        let (is_root, before) = (node.depth == 0, self.work());
        let is_over = if is_root {
            self.are_rounds_over(node)
        } else {
            before < self.cutting.due || !self.uses(Technique::TreeCuts)
        };
        if is_over || self.dive.is_some() || !self.outer.has_tableau {
            return false;
        }
        let candidates = self.candidates(is_root);
        let (n, has_implications) = (self.image.variables(), self.is_thorough() && self.uses(Technique::ImpliedBounds));
        let target = Target { image: &self.image, root: &self.root, point: &self.point, stated: self.outer.first_cut };
        let chosen = cuts::select(candidates, CUTS_PER_ROUND + n / 4, n);
        let mut rows: Vec<_> = chosen
            .iter()
            .take_while(|cut| cut.len() < LONG_CUT || self.budget.check().is_ok())
            .filter_map(|cut| cut.derive(&target, &mut self.prefix))
            .collect();
        if has_implications && is_root && self.image.exact().products.is_empty() {
            let work = (PROBING_WORK + before / PROBING_PART).min(MOST_UNWATCHED_WORK);
            rows.extend(self.cutting.implications.cuts(&target, &mut self.propagator, work, &mut self.prefix));
        }
        self.work += rows.iter().map(|row| CUT_WORK[0] * row.entries.len() as u64 + CUT_WORK[1]).sum::<u64>();
        self.cutting.failures = if rows.is_empty() && !is_root { (self.cutting.failures + 1).min(10) } else { 0 };
        self.cutting.due = self.work()
            + (((self.work() - before) * PAUSES[usize::from(!self.model.has_continuous())]) << self.cutting.failures);
        let has_dropped = is_root && !rows.is_empty() && self.outer.drop_cuts_from_age(&mut self.image, ROOT_LIFETIME);
        self.add_cuts(rows) || has_dropped
    }

    /// A cutoff that is only assumed may have to rise again, so it gives no cuts. Tells whether it added any.
    pub(super) fn separate_by_the_cutoff(&mut self) -> bool {
        let Some(level) = self.cutoff.level().filter(|_| self.trust.is_none()) else { return false };
        let target = Target { image: &self.image, root: &self.root, point: &self.point, stated: self.outer.first_cut };
        let rows = cuts::below_the_cutoff(&target, level, &mut self.prefix);
        self.add_cuts(rows)
    }

    pub(super) fn add_cuts(&mut self, rows: Vec<Row>) -> bool {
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
        let (n, is_thorough) = (
            self.point.len(),
            self.is_thorough()
                && (self.cutting.is_slow || candidates.is_empty())
                && self.image.exact().products.is_empty(),
        );
        let longest = if is_thorough { THOROUGH_ENTRIES + n / THOROUGH_PART } else { TABLEAU_ENTRIES + n / 20 };
        if is_thorough && is_root && uses(Technique::ZeroHalf) {
            let (sums, work) = cuts::zero_half::sums(&target);
            candidates
                .extend(sums.iter().filter_map(|sum| rounding.of_weights(sum)).filter(|cut| cut.len() <= longest));
            self.work += work;
        }
        // The tableau's cuts are denser than the others, and crowd them out.
        self.cutting.has_own_cuts |= !candidates.is_empty() && !self.model.has_continuous();
        let is_needed = candidates.is_empty() && !self.cutting.has_own_cuts && n >= TABLEAU_VARIABLES;
        if is_root && (is_thorough || is_needed) && uses(Technique::Gomory) && self.image.exact().products.is_empty() {
            let distance = |j: usize| (self.point[j] - self.point[j].round()).abs();
            let mut fractional: Vec<usize> =
                (0..n).filter(|&j| self.image.is_integer[j] && distance(j) > CLEAR_FRACTION).collect();
            fractional.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
            let mut failures = 0;
            for j in fractional.into_iter().take(if is_thorough { THOROUGH_ROWS } else { TABLEAU_ROWS }) {
                let cut = rounding.of_weights(&self.outer.tableau_row(j)).filter(|cut| cut.len() <= longest);
                failures = if cut.is_some() { 0 } else { failures + 1 };
                candidates.extend(cut);
                if is_thorough && failures == TABLEAU_FAILURES || rounding.is_spent() {
                    break;
                }
            }
        }
        self.work += 3 * rounding.work;
        candidates
    }
}
