//! Calls into Python while the engine runs: signals, the log and the callback. The first error of any ends the run.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use latus_core::Point;
use latus_engine::Cancel;
use latus_engine::internal::{Callback, Log};
use pyo3::exceptions::PySystemExit;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::labels::Labels;

/// What the threads of a run share with its caller.
#[derive(Default)]
pub struct Watch {
    pub cancel: Cancel,
    error: Mutex<Option<PyErr>>,
    /// The best point that the callback has seen of each running instance.
    points: Mutex<HashMap<String, Arc<(Labels, Point)>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Watch {
    /// `None` if the call failed, or if Python is ending, as it may under a daemon thread.
    pub fn call<T>(&self, call: impl FnOnce(Python) -> PyResult<T>) -> Option<T> {
        let result = Python::try_attach(call).unwrap_or_else(|| Err(PySystemExit::new_err(())));
        let fail = |error| {
            lock(&self.error).get_or_insert(error);
            self.cancel.cancel();
        };
        result.map_err(fail).ok()
    }

    /// The error that has ended the run.
    pub fn take_error(&self) -> Option<PyErr> {
        lock(&self.error).take()
    }

    pub fn log(self: &Arc<Self>, write: Py<PyAny>) -> Log {
        let watch = self.clone();
        Log::new(move |line| _ = watch.call(|py| write.call1(py, (line,)).map(drop)))
    }

    /// `tell` returns whether to stop.
    pub fn callback(self: &Arc<Self>, tell: Py<PyAny>) -> Callback {
        let watch = self.clone();
        Callback::new(move |progress| {
            let line = Progress::new(progress, watch.best_point(progress));
            let is_wanted = !watch.cancel.is_cancelled();
            let stops = is_wanted && watch.call(|py| tell.call1(py, (line,))?.is_truthy(py)) == Some(true);
            if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    }

    fn best_point(&self, progress: &latus_engine::Progress) -> Option<Arc<(Labels, Point)>> {
        let mut points = lock(&self.points);
        if let (Some(instance), Some(point)) = progress.raw() {
            points.insert(progress.instance().into(), Arc::new((Labels::of(instance), point.clone())));
        }
        points.get(progress.instance()).cloned()
    }

    /// Forgets an instance that has ended.
    pub fn forget(&self, instance: &str) {
        lock(&self.points).remove(instance);
    }
}

/// One line of the log. Its floats are approximations, and prove nothing.
#[pyclass(module = "latus", frozen)]
pub struct Progress {
    /// The instance's name; empty for a single problem.
    #[pyo3(get)]
    instance: String,
    /// The time since work on the instance began.
    #[pyo3(get)]
    seconds: f64,
    #[pyo3(get)]
    nodes: u64,
    #[pyo3(get)]
    iterations: u64,
    /// The value of the best point so far.
    #[pyo3(get)]
    objective: Option<f64>,
    #[pyo3(get)]
    bound: Option<f64>,
    /// |objective − bound| / max(|objective|, 0.001).
    #[pyo3(get)]
    gap: Option<f64>,
    /// Whether the point has just been found.
    #[pyo3(get)]
    is_better: bool,
    point: Option<Arc<(Labels, Point)>>,
    text: String,
}

impl Progress {
    fn new(line: &latus_engine::Progress, point: Option<Arc<(Labels, Point)>>) -> Progress {
        Progress {
            instance: line.instance().into(),
            seconds: line.elapsed().as_secs_f64(),
            nodes: line.nodes(),
            iterations: line.iterations(),
            objective: line.objective(),
            bound: line.bound(),
            gap: line.gap(),
            is_better: line.point().is_some(),
            point,
            text: line.to_string(),
        }
    }
}

#[pymethods]
impl Progress {
    /// The best point so far, in the order of the variables.
    #[getter]
    fn x<'py>(&self, py: Python<'py>) -> PyResult<Option<Vec<Bound<'py, PyAny>>>> {
        self.point.as_deref().map(|(labels, point)| labels.values_of(py, point)).transpose()
    }

    /// The best point so far, by the names of the variables.
    #[getter]
    fn solution<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        self.point.as_deref().map(|(labels, point)| labels.solution_of(py, point)).transpose()
    }

    fn __str__(&self) -> &str {
        &self.text
    }

    fn __repr__(&self) -> String {
        format!("<latus.Progress {}>", Vec::from_iter(self.text.split_whitespace()).join(" "))
    }
}
