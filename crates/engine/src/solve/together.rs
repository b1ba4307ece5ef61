//! Tiny instances of a batch, whose pivots are made side by side in the vector lanes.

use latus_core::{Budget, Problem};
use latus_pivots::Instructions;

use super::check::{Gaps, check};
use super::{TINY_PIVOTS, within_pivot_limit};
use crate::report::Report;
use crate::{Method, Settings};

impl Settings {
    /// Whether the lanes give what these settings ask of an instance, which is one point and nothing else.
    pub(crate) fn admit_lanes(&self) -> bool {
        self.method == Method::Auto && self.best == 1 && !(self.certify || self.duals || self.is_watched())
    }
}

/// Gives `deliver` those of the instances that the lanes settle, each with the checked report that it would get alone.
/// It takes no more after the first that does not suit them.
pub(crate) fn solve<T>(
    instances: impl Iterator<Item = T>,
    problem_of: impl Fn(&T) -> &Problem + Copy,
    settings: &Settings,
    budget: &Budget,
    mut deliver: impl FnMut(T, Report),
) {
    if budget.check().is_err() {
        return;
    }
    let limit = within_pivot_limit(TINY_PIVOTS, settings) as u32;
    latus_pivots::solve_all(instances, problem_of, limit, Instructions::default(), |instance, outcome| {
        if let Some(outcome) = outcome.filter(|outcome| check(problem_of(&instance), outcome, Gaps::default()).is_ok())
        {
            deliver(instance, Report { outcome, method: Method::Witzgall, proof: None, message: "".into() });
        }
    });
}
