//! One call's solver and settings, and running work under them without the GIL.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use latus_core::Budget;
use latus_engine::Solver;
use latus_engine::internal::{Options, Spelling, Turn, budget, contain_panic, map};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;

use crate::settings::{Starts, field, options};
use crate::watch::Watch;

/// Nothing watches for Ctrl-C meanwhile.
pub const PATIENCE: Duration = Duration::from_millis(20);

pub struct Job {
    pub solver: Solver,
    pub watch: Arc<Watch>,
    /// Whether there is a log or a callback.
    pub is_watched: bool,
    pub starts: Starts,
    pub warnings: Sender<String>,
    /// When the call began. A lone instance's time counts from here, since converting its numbers is part of its work.
    pub started: Instant,
    /// The instances that have ended.
    pub done: AtomicUsize,
}

impl Job {
    /// Also returns the warnings, for the calling thread to issue.
    pub fn new(settings: &Bound<PyAny>) -> PyResult<(Job, Receiver<String>)> {
        let (started, watch) = (Instant::now(), Arc::new(Watch::default()));
        let log = field!(settings.write_line).extract::<Option<_>>()?.map(|write| watch.log(write));
        let callback = field!(settings.tell_progress).extract::<Option<_>>()?.map(|tell| watch.callback(tell));
        let is_watched = log.is_some() || callback.is_some();
        let options = Options { log, callback, ..options(settings)? };
        let solver = options.solver(Spelling::Arguments, &watch.cancel).map_err(PyValueError::new_err)?;
        let ((warnings, heard), starts) = (mpsc::channel(), Starts::of(settings)?);
        Ok((Job { solver, watch, is_watched, starts, warnings, started, done: AtomicUsize::new(0) }, heard))
    }

    /// Calls `work` once without the GIL, and stops it at Ctrl-C.
    pub fn run_one<T: Send>(&self, py: Python, work: impl Fn(&Solver, &Turn) -> T + Sync) -> PyResult<T> {
        let tick = || Ok::<_, PyErr>(_ = self.watch.call(|py| py.check_signals()));
        let work = |_, turn: &Turn| work(&self.solver, &Turn { started: self.started, ..*turn });
        let mut results = py.detach(|| map(&self.solver, 1, work, tick))?;
        self.watch.take_error().map_or_else(|| Ok(results.remove(0)), Err)
    }
}

pub fn panicked(message: &str) -> PyErr {
    PyRuntimeError::new_err(format!("internal error, please report it: {message}"))
}

/// Does work that has no settings of its own under the default ones. If it is short, no thread is started for it.
pub fn patiently<T: Send>(py: Python, work: impl Fn(&Budget) -> Option<T> + Sync) -> PyResult<Option<T>> {
    let work = |budget: &Budget| contain_panic(|| work(budget)).map_err(|message| panicked(&message));
    let soon = Instant::now() + PATIENCE;
    let first = py.detach(|| {
        work(&Budget { deadline: Some(soon), memory: Options::USUAL_MEBIBYTES << 20, ..Budget::UNLIMITED })
    })?;
    if Instant::now() < soon {
        return Ok(first);
    }
    let (job, _) = Job::new(&py.import("latus._options")?.getattr("Settings")?.call0()?)?;
    job.run_one(py, |solver, turn| work(&budget(solver, turn)))?
}
