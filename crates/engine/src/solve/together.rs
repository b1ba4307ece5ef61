//! Tiny instances of a batch, whose pivots are made side by side in the vector lanes.

use latus_core::Problem;
use latus_pivots::Instructions;
pub use latus_pivots::VARIABLES as MOST_TOGETHER;

use super::check::{Gaps, check};
use super::{TINY_PIVOTS, within_pivot_limit};
use crate::cores::{Turn, contain_panic};
use crate::report::Report;
use crate::{Method, Settings, Solver};

/// Fewer instances would leave the lanes half empty.
const LEAST_TOGETHER: usize = 16;

impl Settings {
    /// Whether the lanes give what these settings ask of an instance, which is one point and nothing else.
    fn admit_lanes(&self) -> bool {
        self.method == Method::Auto && self.best == 1 && !(self.certify || self.duals || self.is_watched())
    }
}

/// Solves the tiny ones at the start of `count` instances side by side. `deliver` gets those that are settled so, in any
/// order, each with its index and the checked report that it would get alone.
///
/// It reads no more after the first instance that is `None`, or does not suit the lanes. One that panics has no report
/// yet, and will panic again in its own turn.
pub fn solve_together<T>(
    solver: &Solver,
    turn: &Turn,
    count: usize,
    mut read: impl FnMut(usize) -> Option<T>,
    problem_of: impl Fn(&T) -> &Problem,
    mut deliver: impl FnMut(usize, T, Report),
) {
    if count < LEAST_TOGETHER || !solver.settings.admit_lanes() || solver.budget(turn).check().is_err() {
        return;
    }
    let instances = (0..count).map_while(|index| Some((index, read(index)?)));
    let limit = within_pivot_limit(TINY_PIVOTS, &solver.settings) as u32;
    let report = |(index, instance), outcome: Option<_>| {
        if let Some(outcome) = outcome.filter(|outcome| check(problem_of(&instance), outcome, Gaps::default()).is_ok())
        {
            deliver(index, instance, Report { outcome, method: Method::Witzgall, proof: None, message: "".into() });
        }
    };
    _ = contain_panic(|| {
        latus_pivots::solve_all(instances, |(_, instance)| problem_of(instance), limit, Instructions::default(), report)
    });
}
