//! What a running method tells the log and the caller's callback.

use crate::Point;

/// The state of a solve, in the problem's own variables and sense. The floats are for people, and prove nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress<'a> {
    pub nodes: u64,
    pub iterations: u64,
    /// A feasible point that is better than the earlier ones, if one has just been found.
    pub point: Option<&'a Point>,
    pub bound: Option<f64>,
}

/// Hears of each better point, and of the state about once a second. It stops a method through the budget's `cancel`.
pub trait Watcher: Sync {
    /// Whether a report without a new point is wanted now. Methods ask where they look at the budget.
    fn is_due(&self) -> bool;

    fn report(&self, progress: &Progress);
}
