//! A dive is a depth-first search of a few nodes that leaves no steps. It visits them as the tree does, and differs in
//! how it branches.

use latus_core::Stopped;

use super::{Exit, Node, Verdict, Worker};
use crate::heuristics::Dive;
use crate::settings::BACKTRACKS;

impl Worker<'_> {
    /// Dives from a node that has been visited, with about this much work at most.
    pub(super) fn dive_from(&mut self, node: &Node, dive: Dive, work: u64) -> Result<(), Stopped> {
        let (steps, ages) = (std::mem::take(&mut self.steps), self.outer.cut_rows.ages.clone());
        self.dive = Some(dive);
        let mut waiting = vec![Node { witness: None, last_move: None, depth: node.depth + 1, ..node.clone() }];
        let (mut left, mut backtracks) = (self.longest_plunge() + 2 * BACKTRACKS, BACKTRACKS);
        let (work_limit, threshold) = (self.work().saturating_add(work), self.cutoff.threshold());
        while let Some(mut node) = waiting.pop() {
            left -= 1;
            match self.visit(&mut node) {
                Ok(Verdict::Branch(choice)) => waiting.extend(node.children(choice, [0; 2], false).into_iter().rev()),
                Err(Exit::Break(_)) => break,
                _ => backtracks -= 1,
            }
            let is_spent = backtracks == 0 || left == 0 || self.work() > work_limit;
            if is_spent || self.cutoff.threshold() < threshold || self.budget.check().is_err() {
                break;
            }
        }
        // That a cut is slack in a dive says little about its worth in the tree.
        self.outer.cut_rows.ages.iter_mut().zip(ages).for_each(|(age, before)| *age = before);
        (self.steps, self.dive, self.path) = (steps, None, None);
        self.budget.check()
    }
}
