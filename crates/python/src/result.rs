//! `latus.Result`. It keeps the engine's numbers and makes Python's on demand, so that a batch returns quickly.

use std::borrow::Cow;
use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use latus_core::{Outcome, Point, Rational, Sense, Status};
use latus_engine::Method;
use latus_engine::internal::Attempt;
use latus_formats::results::status_name;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{IntoPyDict, PyByteArray, PyDict, PyInt, PyList, PyTuple, PyType};

use crate::batch::Batch;
use crate::model::Model;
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
#[pyclass(name = "Result", module = "latus", frozen)]
pub struct Answer {
    /// What the float path found, if it solved the instance.
    found: Option<Found>,
    /// Made from `found` on first use, if there is that.
    exact: OnceLock<Box<Exact>>,
}

/// Points of an instance of a model, which has the data for their objective values.
struct Found {
    model: Arc<Model>,
    index: usize,
    answer: latus_closest::Answer,
}

#[derive(PartialEq)]
struct Exact {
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
        Exact { name, labels, outcome: attempt.result.ok().map(|(_, report)| report.outcome), message, certificate }
            .into()
    }

    pub fn of_floats(model: Arc<Model>, index: usize, answer: latus_closest::Answer) -> Answer {
        Answer { found: Some(Found { model, index, answer }), exact: OnceLock::new() }
    }

    /// The names and the values of the optimum, if floats proved it.
    pub fn proved_in_floats(&self) -> Option<(&[String], &[i64])> {
        let Found { model, answer, .. } = self.found.as_ref().filter(|found| found.answer.gap.is_none())?;
        Some((model.names(), &answer.points[..model.names().len()]))
    }

    fn exact(&self) -> PyResult<&Exact> {
        if let Some(exact) = self.exact.get() {
            return Ok(exact);
        }
        let Found { model, index, answer } = self.found.as_ref().expect("an answer is exact or has been found");
        let objective = model.objective_of(*index).map_err(|limit| PyValueError::new_err(limit.to_string()))?;
        let outcome = answer.clone().into_outcome(model.names().len(), Sense::Minimize, objective);
        let labels =
            Labels { variables: model.names().into(), method: Method::Search.name().into(), ..Labels::default() };
        let message = if answer.gap.is_some() { "stopped at the time limit" } else { "" };
        let (name, labels) = (model.name(*index).into(), Arc::new(labels));
        Ok(self.exact.get_or_init(|| {
            Box::new(Exact { name, labels, outcome: Some(outcome), message: message.into(), certificate: None })
        }))
    }

    /// The exact answer, if that is what the instance got in the first place.
    fn native(&self) -> Option<&Exact> {
        self.exact.get().map(|exact| &**exact).filter(|_| self.found.is_none())
    }
}

impl From<Exact> for Answer {
    fn from(exact: Exact) -> Answer {
        Answer { found: None, exact: Box::new(exact).into() }
    }
}

impl Exact {
    fn status(&self) -> &'static str {
        self.outcome.as_ref().map_or("error", |outcome| status_name(outcome.status))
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
    fn name(&self) -> PyResult<Cow<'_, str>> {
        Ok(match &self.found {
            Some(Found { model, index, .. }) => model.name(*index).into(),
            None => (*self.exact()?.name).into(),
        })
    }

    /// The file that the instance came from, if any.
    #[getter]
    fn file(&self) -> Option<&str> {
        Some(&*self.native()?.labels.file).filter(|file| !file.is_empty())
    }

    /// `optimal`, `within-gap`, `infeasible` or `unbounded`, all proved; `limit` if it was stopped; `error` if it was refused.
    #[getter]
    fn status(&self) -> &'static str {
        let in_floats = if self.proved_in_floats().is_some() { Status::Optimal } else { Status::Limit };
        self.native().map_or(status_name(in_floats), Exact::status)
    }

    /// The value of the optimum, or of the best point found before a limit.
    #[getter]
    fn objective<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.exact()?.all_points().first().map(|point| from_rational(py, &point.objective)).transpose()
    }

    /// A proved value that no feasible point beats.
    #[getter]
    fn bound<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let bound = self.exact()?.outcome.as_ref().and_then(|outcome| outcome.bound.as_ref());
        bound.map(|bound| from_rational(py, bound)).transpose()
    }

    /// The best point, by the names of the variables.
    #[getter]
    fn solution<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        if let Some((names, values)) = self.proved_in_floats() {
            return names.iter().zip(values).into_py_dict(py).map(Some);
        }
        let exact = self.exact()?;
        exact.all_points().first().map(|point| exact.solution_of(py, point)).transpose()
    }

    /// The best point, in the order of the variables.
    #[getter]
    fn x<'py>(&self, py: Python<'py>) -> PyResult<Option<Vec<Bound<'py, PyAny>>>> {
        if let Some((_, values)) = self.proved_in_floats() {
            return Ok(Some(values.iter().map(|&value| PyInt::new(py, value).into_any()).collect()));
        }
        let exact = self.exact()?;
        exact.all_points().first().map(|point| exact.values_of(py, point)).transpose()
    }

    /// As many points as `best` asked for, or all that there are, best first.
    #[getter]
    fn points<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        static POINT: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let (class, exact) = (POINT.import(py, "latus", "Point")?, self.exact()?);
        let convert =
            |point: &Point| class.call1((from_rational(py, &point.objective)?, exact.solution_of(py, point)?));
        exact.all_points().iter().map(convert).collect()
    }

    /// The names of the instance's variables; none for an error.
    #[getter]
    fn variables(&self) -> PyResult<&[String]> {
        self.found.as_ref().map_or_else(|| Ok(&self.exact()?.labels.variables[..]), |found| Ok(found.model.names()))
    }

    /// The method that finished.
    #[getter]
    fn method(&self) -> Option<&str> {
        self.native().map_or(Some(Method::Search.name()), |exact| exact.outcome.as_ref().map(|_| &*exact.labels.method))
    }

    /// The pivots of the tableau method.
    #[getter]
    fn pivots(&self) -> u64 {
        self.native().and_then(|exact| exact.outcome.as_ref()).map_or(0, |outcome| outcome.pivots)
    }

    /// The nodes of the search.
    #[getter]
    fn nodes(&self) -> u64 {
        let in_floats = self.found.as_ref().map_or(0, |found| found.answer.nodes);
        self.native().and_then(|exact| exact.outcome.as_ref()).map_or(in_floats, |outcome| outcome.nodes)
    }

    /// The cause of an error, or the limit that was met; otherwise empty.
    #[getter]
    fn message(&self) -> PyResult<&str> {
        Ok(if self.proved_in_floats().is_some() { "" } else { &self.exact()?.message })
    }

    /// The proof, if `certify` asked for one and there is a claim to prove.
    #[getter]
    fn certificate(&self) -> Option<&str> {
        self.native()?.certificate.as_deref()
    }

    fn __eq__(&self, other: &Self) -> PyResult<bool> {
        Ok(self.exact()? == other.exact()?)
    }

    fn __repr__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("latus._display")?.call_method1("one_line", (this,))
    }

    fn __str__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("latus._display")?.call_method1("report", (this,))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyTuple>)> {
        let exact = self.exact()?;
        let pair = |point: &Point| Ok((from_rational(py, &point.objective)?, numerators(py, point)?));
        let points = exact.all_points().iter().map(pair).collect::<PyResult<Vec<_>>>()?;
        let Labels { file, variables, continuous, method } = &*exact.labels;
        let texts = [&*exact.name, file, self.status(), method, &exact.message];
        let denominators = exact.all_points().iter().map(|point| from_int(py, &point.denominator));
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
    Ok(Answer::from(Exact {
        name: name.into(),
        labels: Arc::new(Labels { file, variables, continuous, method }),
        outcome,
        message: message.into(),
        certificate: certificate.map(String::into),
    }))
}

/// The best points of the results one after another, as the bytes of `int64`s. `None` unless each result has a point of
/// `variables` integers that fit.
#[pyfunction]
pub fn integer_points<'py>(
    results: &Bound<'py, PyList>,
    variables: usize,
) -> PyResult<Option<Bound<'py, PyByteArray>>> {
    let mut cells: Vec<i64> = Vec::with_capacity(results.len() * variables);
    for (result, count) in results.iter().zip(1..) {
        let answer = result.cast::<Answer>()?.get();
        if let Some((_, values)) = answer.proved_in_floats() {
            cells.extend_from_slice(values);
        } else if let Some(point) = answer.exact()?.all_points().first() {
            let whole = |j| Some(point.value(j)).filter(Rational::is_integer)?.numerator().to_i64();
            cells.extend((0..point.values.len()).map_while(whole));
            if point.values.len() != variables {
                return Ok(None);
            }
        }
        if cells.len() != count * variables {
            return Ok(None);
        }
    }
    Ok(Some(PyByteArray::new(results.py(), bytemuck::cast_slice(&cells))))
}
