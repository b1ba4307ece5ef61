//! Gathers what the methods report about one instance, and passes on what is new.
//!
//! A thread of its own keeps the time. Once a second it invites the running method to report, and it repeats the last
//! state for one that does not answer, as in presolve or a long factorisation.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use latus_core::{Budget, Point, Problem, Rational, Sense, Status, Watcher};
use latus_formats::Instance;
use latus_formats::results::status_name;
use latus_formats::text::printable;

use super::progress::{Progress, heading};
use super::summary;
use crate::report::Report;
use crate::settings::Settings;

/// The time between two reports without a new point.
const PERIOD: Duration = Duration::from_secs(1);

/// How long a method has to answer an invitation.
const PATIENCE: Duration = Duration::from_millis(200);

/// How often the timekeeper wakes. It also passes a cancellation on.
const BEAT: Duration = Duration::from_millis(10);

pub(crate) struct Monitor<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    name: &'a str,
    instance: Option<&'a Instance<'a>>,
    started: Instant,
    is_due: AtomicBool,
    /// Stops this instance alone.
    stop: AtomicBool,
    state: Mutex<State>,
}

struct State {
    last_report: Instant,
    nodes: u64,
    iterations: u64,
    objective: Option<Rational>,
    bound: Option<f64>,
    callback_has_stopped: bool,
}

impl<'a> Monitor<'a> {
    /// Begins the log.
    pub(crate) fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        name: &'a str,
        instance: Option<&'a Instance<'a>>,
        started: Instant,
    ) -> Monitor<'a> {
        let last_report = Instant::now();
        let state =
            State { last_report, nodes: 0, iterations: 0, objective: None, bound: None, callback_has_stopped: false };
        let (is_due, stop) = (AtomicBool::new(false), AtomicBool::new(settings.is_cancelled()));
        let monitor = Monitor { problem, settings, name, instance, started, is_due, stop, state: Mutex::new(state) };
        if settings.log.is_some() {
            summary::lines(problem).iter().chain([&heading()]).for_each(|line| monitor.log(line));
        }
        monitor
    }

    /// Runs `solve` with a budget that reports here.
    pub(crate) fn watch<T>(&self, budget: &Budget, solve: impl FnOnce(&Budget) -> T) -> T {
        thread::scope(|scope| {
            let (_running, ended) = mpsc::channel::<()>();
            let timekeeper = thread::Builder::new().spawn_scoped(scope, move || {
                while ended.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout) {
                    self.beat();
                }
            });
            // Without a timekeeper nothing would pass a cancellation on, which matters more than the callback's wish.
            let cancel = budget.cancel.filter(|_| timekeeper.is_err()).unwrap_or(&self.stop);
            solve(&Budget { cancel: Some(cancel), watcher: Some(self), ..*budget })
        })
    }

    fn beat(&self) {
        if self.settings.is_cancelled() {
            self.stop.store(true, Relaxed);
        }
        let mut state = self.state();
        let silence = state.last_report.elapsed();
        if silence >= PERIOD + PATIENCE {
            self.announce(&mut state, None);
        } else if silence >= PERIOD {
            self.is_due.store(true, Relaxed);
        }
    }

    /// Ends the log with the checked answer, whose point is new if its method does not report.
    pub(crate) fn finish(&self, report: &mut Report) {
        let (mut state, outcome) = (self.state(), &report.outcome);
        if outcome.status == Status::Limit && state.callback_has_stopped {
            report.message = "stopped by the callback".into();
        }
        let best = outcome.points.first();
        let new = best.filter(|point| self.improves(&state, point));
        (state.nodes, state.iterations) = (outcome.nodes, outcome.iterations);
        state.objective = best.map(|point| point.objective.clone());
        state.bound = outcome.bound.as_ref().map(Rational::to_f64);
        self.announce(&mut state, new);
        let colon = if report.message.is_empty() { "" } else { ": " };
        self.log(&format!("{}{colon}{}", status_name(outcome.status), report.message));
    }

    pub(crate) fn log(&self, line: &str) {
        match &self.settings.log {
            Some(log) if self.name.is_empty() => log.0(line),
            Some(log) => log.0(&format!("{}: {line}", printable(self.name))),
            None => {}
        }
    }

    fn announce(&self, state: &mut State, point: Option<&Point>) {
        let State { nodes, iterations, bound, .. } = *state;
        let (elapsed, objective) = (self.started.elapsed(), state.objective.as_ref().map(Rational::to_f64));
        let progress =
            Progress { name: self.name, instance: self.instance, elapsed, nodes, iterations, objective, bound, point };
        if self.settings.log.is_some() {
            self.log(&progress.to_string());
        }
        if let Some(callback) = self.settings.callback.as_ref().filter(|_| !state.callback_has_stopped)
            && callback.0(&progress).is_break()
        {
            state.callback_has_stopped = true;
            self.stop.store(true, Relaxed);
        }
        state.last_report = Instant::now();
        self.is_due.store(false, Relaxed);
    }

    fn is_better<T: PartialOrd>(&self, a: &T, b: &T) -> bool {
        if self.problem.sense == Sense::Minimize { a < b } else { a > b }
    }

    fn improves(&self, state: &State, point: &Point) -> bool {
        state.objective.as_ref().is_none_or(|best| self.is_better(&point.objective, best))
    }

    /// No point reaches a caller unchecked. Under a tolerance a method may hold one that only the final check judges.
    fn is_sound(&self, Point { values, denominator, objective }: &Point) -> bool {
        values.len() == self.problem.variables()
            && (self.settings.has_tolerance() || self.problem.is_feasible_over(values, denominator))
            && self.problem.objective.value_over(values, denominator) == *objective
    }

    /// A callback that panics ends its instance, so poison tells nothing new.
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Watcher for Monitor<'_> {
    fn is_due(&self) -> bool {
        self.is_due.load(Relaxed)
    }

    /// Methods take turns, so each figure is the best that any has reported.
    fn report(&self, progress: &latus_core::Progress) {
        let mut state = self.state();
        (state.nodes, state.iterations) = (state.nodes.max(progress.nodes), state.iterations.max(progress.iterations));
        if let Some(bound) = progress.bound.filter(|bound| bound.is_finite())
            && state.bound.is_none_or(|earlier| self.is_better(&earlier, &bound))
        {
            state.bound = Some(bound);
        }
        let new = progress.point.filter(|point| self.improves(&state, point) && self.is_sound(point));
        if let Some(point) = new {
            state.objective = Some(point.objective.clone());
        }
        if new.is_some() || self.is_due() {
            self.announce(&mut state, new);
        }
    }
}
