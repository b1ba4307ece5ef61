//! Replays in exact arithmetic the part of a trial that one finding rests on.

use std::collections::HashSet;

use latus_core::Rational;
use latus_proof::{Side, Steps};

use super::trial::{Change, Consequences, Trials};
use crate::Presolve;
use crate::halves::most;
use crate::model::quadratic::Quadratic;

/// The work of exact arithmetic, for each entry of a row.
const EXACT_WORK: usize = 8;

/// The steps of one case, and the largest value that a function has in it. There is none if they close the case.
pub struct Case {
    pub steps: Steps,
    pub most: Option<Rational>,
}

impl Presolve<'_> {
    /// Bounds a linear function from above in the case of a trial. `None` if exact arithmetic finds no bound.
    pub(super) fn replay(&mut self, trials: &mut Trials, found: &Consequences, function: &Quadratic) -> Option<Case> {
        let (changes, mut steps) = (needed_changes(trials, found, function), self.steps.sequel());
        let (variables, own) = (&mut self.model.variables, found.changes[0]);
        let mut old_bounds = vec![(own.variable, own.side, variables[own.variable].bounds.end(own.side).cloned())];
        variables[own.variable].narrow(own.side, u32::from(own.side == Side::Lower).into());
        let groups = changes.chunk_by(|a, b| a.reason == b.reason).filter_map(|group| Some((group[0].reason?, group)));
        let mut is_closed = false;
        for (index, group) in groups.chain(found.conflict.map(|index| (index, &[][..]))) {
            let inequality = trials.inequalities[index];
            let half = self.model.constraints[inequality.row].half(inequality.is_negated);
            trials.work += EXACT_WORK * half.function.linear.len();
            let wanted = group.iter().map(|change| change.variable);
            is_closed =
                half.narrow(wanted, variables, &mut steps, |j, side, old| old_bounds.push((j, side, old))).is_err();
            if is_closed {
                break;
            }
        }
        let most = most(function, variables).filter(|_| !is_closed);
        old_bounds.into_iter().rev().for_each(|(j, side, old)| variables[j].bounds.0[side as usize] = old);
        (is_closed || most.is_some()).then_some(Case { steps, most })
    }
}

/// The changes that the conflict or the function's largest value depends on, in their order.
fn needed_changes(trials: &mut Trials, found: &Consequences, function: &Quadratic) -> Vec<Change> {
    let used_by = |index: usize| trials.rows.line(index).iter().map(|(j, entry)| (j, entry < 0.0));
    let mut needed: HashSet<(usize, bool)> =
        function.linear.iter().map(|(j, entry)| (*j, entry.is_positive())).collect();
    needed.extend(found.conflict.into_iter().flat_map(used_by));
    let (mut changes, mut last_reason, mut work) = (Vec::new(), None, found.changes.len());
    for change in found.changes.iter().rev() {
        if needed.remove(&(change.variable, change.side == Side::Upper)) {
            changes.push(*change);
            if let Some(reason) = change.reason.filter(|&reason| last_reason.replace(reason) != Some(reason)) {
                needed.extend(used_by(reason));
                work += trials.rows.line(reason).len();
            }
        }
    }
    trials.work += EXACT_WORK * work;
    changes.reverse();
    changes
}
