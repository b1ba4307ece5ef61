//! What the searches report, as the caller's watcher hears it.

use std::sync::Mutex;

use latus_core::{Int, Outcome, Point, Problem, Progress, Rational, Sense, Watcher};

/// A value of the objective as one to minimise, or the other way round.
pub(super) fn signed(problem: &Problem, value: &Rational) -> Rational {
    if problem.sense == Sense::Maximize { -value } else { value.clone() }
}

/// Searches take turns and start again, so their points are not always better than the earlier ones.
pub struct Reports<'a> {
    problem: &'a Problem,
    /// The least value that has been passed on, as one to minimise.
    best: Mutex<Option<Rational>>,
}

impl<'a> Reports<'a> {
    pub fn new(problem: &'a Problem) -> Reports<'a> {
        Reports { problem, best: Mutex::new(None) }
    }

    /// Takes note of a value to minimise, and tells whether it is the best so far.
    fn is_record(&self, value: &Rational) -> bool {
        let mut best = self.best.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let is_record = best.as_ref().is_none_or(|best| value < best);
        if is_record {
            *best = Some(value.clone());
        }
        is_record
    }

    /// `own` has values to minimise, and may have variables beyond the problem's.
    pub fn pass(&self, own: Progress, watcher: &dyn Watcher) {
        let point = own.point.filter(|point| self.is_record(&point.objective)).map(|point| {
            let (mut values, objective) = (point.values.clone(), signed(self.problem, &point.objective));
            values.truncate(self.problem.variables());
            if self.problem.continuous.is_empty() {
                values.iter_mut().for_each(|x: &mut Int| *x = x.div_floor(&point.denominator));
                return Point::of_integers(values, objective);
            }
            Point { values, denominator: point.denominator.clone(), objective }
        });
        let bound = own.bound.map(|bound| if self.problem.sense == Sense::Maximize { -bound } else { bound });
        if point.is_some() || own.point.is_none() {
            watcher.report(&Progress { point: point.as_ref(), bound, ..own });
        }
    }

    /// Reports the outcome's best point, unless that is done.
    pub fn finish(&self, outcome: &Outcome, watcher: &dyn Watcher) {
        let point = outcome.points.first().filter(|best| self.is_record(&signed(self.problem, &best.objective)));
        if point.is_some() {
            let bound = outcome.bound.as_ref().map(Rational::to_f64);
            watcher.report(&Progress { nodes: outcome.nodes, iterations: outcome.iterations, point, bound });
        }
    }
}
