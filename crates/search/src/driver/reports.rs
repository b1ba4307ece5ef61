//! What a search tells a watcher. Each level of the solver passes reports on in the terms of the one above it.

use latus_core::Int;

use super::progress::Progress;
use crate::model::cutoff::Found;
use crate::work::Meter;

pub struct Report {
    /// If it is better than those before it.
    pub point: Option<Found>,
    pub bound: Option<Int>,
    pub nodes: u64,
}

/// `None` if nobody watches, and for the problems that a search poses itself.
pub type Relay<'a> = Option<&'a dyn Fn(Report)>;

pub struct Reporter<'a> {
    relay: Relay<'a>,
    best: Option<Int>,
}

impl Reporter<'_> {
    pub fn new(relay: Relay<'_>) -> Reporter<'_> {
        Reporter { relay, best: None }
    }

    /// Reports if there is a better point, or if the watcher wants to hear.
    #[inline]
    pub fn look(&mut self, progress: &Progress, meter: &Meter) {
        let Some((relay, watcher)) = self.relay.zip(meter.budget.watcher) else { return };
        let is_new = |found: &&Found| self.best.as_ref().is_none_or(|best| found.value < *best);
        let point = progress.incumbents.points.first().filter(is_new).cloned();
        if point.is_some() || watcher.is_due() {
            self.best = point.as_ref().map(|found| found.value.clone()).or(self.best.take());
            let bound = progress.searched.as_ref().map(|searched| progress.incumbents.bound(searched));
            relay(Report { point, bound, nodes: meter.nodes });
        }
    }
}
