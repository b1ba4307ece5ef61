//! `latus.Result`. It keeps the engine's numbers and makes Python's on demand, so that a batch returns quickly.

use std::cell::RefCell;
use std::sync::Arc;

use latus_core::{Outcome, Point, Status};
use latus_engine::internal::Attempt;
use latus_formats::results::status_name;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyInt, PyTuple, PyType};

use crate::number::{from_int, from_rational, to_int, to_rational};

const STATUSES: [Status; 5] =
    [Status::Optimal, Status::WithinGap, Status::Infeasible, Status::Unbounded, Status::Limit];

/// The version of a pickled result. Version 1 lacks the last argument of [`restore`].
const PICKLE_VERSION: u32 = 2;

/// What neighbouring instances usually share.
#[derive(Default, PartialEq)]
struct Labels {
    /// Empty for arrays.
    file: String,
    variables: Vec<String>,
    /// The variables whose values are `Fraction`s; ascending.
    continuous: Vec<usize>,
    /// Empty for an error.
    method: String,
}

/// The answer to one instance.
#[pyclass(name = "Result", module = "latus", frozen, eq)]
#[derive(PartialEq)]
pub struct Answer {
    name: Box<str>,
    labels: Arc<Labels>,
    /// `None` for an error.
    outcome: Option<Outcome>,
    message: Box<str>,
    certificate: Option<Box<str>>,
}

impl Answer {
    pub fn new(attempt: Attempt) -> Answer {
        thread_local! {
            static LAST: RefCell<Arc<Labels>> = RefCell::default();
        }
        let record = attempt.record();
        let continuous = record.solved.map_or(&[][..], |solved| &solved.instance.problem.continuous);
        let method = record.solved.map_or("", |solved| solved.method);
        let variables = record.solved.iter().flat_map(|solved| {
            let instance = solved.instance;
            (0..instance.problem.variables()).map(|j| instance.variable(j))
        });
        let labels = LAST.with_borrow_mut(|last| {
            if last.file != record.label
                || last.method != method
                || last.continuous != continuous
                || !last.variables.iter().eq(variables.clone())
            {
                let (variables, continuous) = (variables.map(String::from).collect(), continuous.into());
                *last = Arc::new(Labels { file: record.label.into(), variables, continuous, method: method.into() });
            }
            last.clone()
        });
        let (name, message) = (record.name.into(), record.message.into());
        let certificate = attempt.proof().map(|proof| String::from_utf8_lossy(proof).into());
        Answer { name, labels, outcome: attempt.result.ok().map(|(_, report)| report.outcome), message, certificate }
    }

    fn all_points(&self) -> &[Point] {
        self.outcome.as_ref().map_or(&[], |outcome| &outcome.points)
    }

    fn solution_of<'py>(&self, py: Python<'py>, point: &Point) -> PyResult<Bound<'py, PyDict>> {
        let solution = PyDict::new(py);
        for (name, value) in self.labels.variables.iter().zip(self.values_of(py, point)?) {
            solution.set_item(name, value)?;
        }
        Ok(solution)
    }

    fn values_of<'py>(&self, py: Python<'py>, point: &Point) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let value = |j| match self.labels.continuous.binary_search(&j) {
            Ok(_) => from_rational(py, &point.value(j)),
            Err(_) => from_int(py, &point.values[j].div_floor(&point.denominator)).map(Bound::into_any),
        };
        (0..point.values.len()).map(value).collect()
    }
}

fn numerators<'py>(py: Python<'py>, point: &Point) -> PyResult<Vec<Bound<'py, PyInt>>> {
    point.values.iter().map(|value| from_int(py, value)).collect()
}

#[pymethods]
impl Answer {
    /// The instance's name. In a batch of arrays it is the instance's index.
    #[getter]
    fn name(&self) -> &str {
        &self.name
    }

    /// The file that the instance came from, if any.
    #[getter]
    fn file(&self) -> Option<&str> {
        Some(&*self.labels.file).filter(|file| !file.is_empty())
    }

    /// `optimal`, `within-gap`, `infeasible` or `unbounded`, all proved; `limit` if it was stopped; `error` if it was refused.
    #[getter]
    fn status(&self) -> &'static str {
        self.outcome.as_ref().map_or("error", |outcome| status_name(outcome.status))
    }

    /// The value of the optimum, or of the best point found before a limit.
    #[getter]
    fn objective<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.all_points().first().map(|point| from_rational(py, &point.objective)).transpose()
    }

    /// A proved value that no feasible point beats.
    #[getter]
    fn bound<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let bound = self.outcome.as_ref().and_then(|outcome| outcome.bound.as_ref());
        bound.map(|bound| from_rational(py, bound)).transpose()
    }

    /// The best point, by the names of the variables.
    #[getter]
    fn solution<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        self.all_points().first().map(|point| self.solution_of(py, point)).transpose()
    }

    /// The best point, in the order of the variables.
    #[getter]
    fn x<'py>(&self, py: Python<'py>) -> PyResult<Option<Vec<Bound<'py, PyAny>>>> {
        self.all_points().first().map(|point| self.values_of(py, point)).transpose()
    }

    /// As many points as `best` asked for, or all that there are, best first.
    #[getter]
    fn points<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        static POINT: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let class = POINT.import(py, "latus", "Point")?;
        let convert = |point: &Point| class.call1((from_rational(py, &point.objective)?, self.solution_of(py, point)?));
        self.all_points().iter().map(convert).collect()
    }

    /// The names of the instance's variables; none for an error.
    #[getter]
    fn variables(&self) -> &[String] {
        &self.labels.variables
    }

    /// The method that finished.
    #[getter]
    fn method(&self) -> Option<&str> {
        self.outcome.as_ref().map(|_| &*self.labels.method)
    }

    /// The pivots of the tableau method.
    #[getter]
    fn pivots(&self) -> u64 {
        self.outcome.as_ref().map_or(0, |outcome| outcome.pivots)
    }

    /// The nodes of the search.
    #[getter]
    fn nodes(&self) -> u64 {
        self.outcome.as_ref().map_or(0, |outcome| outcome.nodes)
    }

    /// The cause of an error, or the limit that was met; otherwise empty.
    #[getter]
    fn message(&self) -> &str {
        &self.message
    }

    /// The proof, if `certify` asked for one and there is a claim to prove.
    #[getter]
    fn certificate(&self) -> Option<&str> {
        self.certificate.as_deref()
    }

    fn __repr__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("latus._display")?.call_method1("one_line", (this,))
    }

    fn __str__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("latus._display")?.call_method1("report", (this,))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyTuple>)> {
        let pair = |point: &Point| Ok((from_rational(py, &point.objective)?, numerators(py, point)?));
        let points = self.all_points().iter().map(pair).collect::<PyResult<Vec<_>>>()?;
        let Labels { file, variables, continuous, method } = &*self.labels;
        let texts = [&*self.name, file, self.status(), method, &self.message];
        let denominators = self.all_points().iter().map(|point| from_int(py, &point.denominator));
        let more = (denominators.collect::<PyResult<Vec<_>>>()?, continuous, self.certificate());
        let state = (PICKLE_VERSION, texts, variables, points, self.bound(py)?, [self.pivots(), self.nodes()], more);
        Ok((py.import("latus._native")?.getattr("restore")?, state.into_pyobject(py)?))
    }
}

/// The denominator of each point, the continuous variables, and the certificate.
type More<'py> = (Vec<Bound<'py, PyAny>>, Vec<usize>, Option<String>);

/// Unpickles a result.
#[pyfunction]
#[pyo3(signature = (version, texts, variables, points, bound, work, more=None))]
pub fn restore(
    version: u32,
    texts: [String; 5],
    variables: Vec<String>,
    points: Vec<(Bound<PyAny>, Vec<Bound<PyAny>>)>,
    bound: Option<Bound<PyAny>>,
    work: [u64; 2],
    more: Option<More>,
) -> PyResult<Answer> {
    if version > PICKLE_VERSION {
        return Err(PyValueError::new_err("this result was pickled by a later latus"));
    }
    let ([name, file, status, method, message], [pivots, nodes]) = (texts, work);
    let point = |(objective, values): (Bound<PyAny>, Vec<Bound<PyAny>>)| {
        Ok(Point::of_integers(values.iter().map(to_int).collect::<PyResult<_>>()?, to_rational(&objective)?))
    };
    let mut points: Vec<Point> = points.into_iter().map(point).collect::<PyResult<_>>()?;
    let (denominators, continuous, certificate) = more.unwrap_or_default();
    for (point, denominator) in points.iter_mut().zip(&denominators) {
        point.denominator = to_int(denominator)?;
    }
    let bound = bound.as_ref().map(to_rational).transpose()?;
    let status = STATUSES.into_iter().find(|&known| status_name(known) == status);
    let outcome = status.map(|status| Outcome { points, bound, pivots, nodes, ..Outcome::new(status) });
    Ok(Answer {
        name: name.into(),
        labels: Arc::new(Labels { file, variables, continuous, method }),
        outcome,
        message: message.into(),
        certificate: certificate.map(String::into),
    })
}
