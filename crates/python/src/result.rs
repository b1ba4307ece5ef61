//! `latus.Result`. It keeps the engine's numbers and makes Python's on demand, so that a batch returns quickly.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use latus_core::{Point, Rational, Sense, Status};
use latus_engine::Method;
use latus_engine::internal::{Attempt, fits, nearest_double};
use latus_formats::results::status_name;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{IntoPyDict, PyByteArray, PyDict, PyInt, PyList, PyTuple, PyType};

use crate::array::to_numpy;
use crate::batch::Batch;
use crate::duals::Origin;
use crate::exact::Exact;
use crate::fit::Fit;
use crate::labels::Labels;
use crate::model::Model;
use crate::number::from_rational;
use crate::pickle;
use crate::step::Step;

/// The answer to one instance.
#[pyclass(name = "Result", module = "latus", frozen)]
pub struct Answer {
    /// What the float path found, if it solved the instance.
    found: Option<Found>,
    /// What the kept factors of a prepared problem found, if they solved it.
    step: Option<Box<Step>>,
    /// Made from one of those on first use, if there is one.
    exact: OnceLock<Box<Exact>>,
}

/// Points of an instance of a model, which has the data for their objective values.
struct Found {
    model: Arc<Model>,
    index: usize,
    answer: fits::Answer,
}

impl Answer {
    pub fn new(attempt: Attempt, origin: impl FnOnce() -> Origin) -> Answer {
        Exact::new(attempt, origin).into()
    }

    pub fn of_floats(model: Arc<Model>, index: usize, answer: fits::Answer) -> Answer {
        Answer { found: Some(Found { model, index, answer }), step: None, exact: OnceLock::new() }
    }

    pub fn of_step(step: Step) -> Answer {
        Answer { found: None, step: Some(Box::new(step)), exact: OnceLock::new() }
    }

    /// Appends the objective value of each point, within 10⁻⁶ of itself.
    fn append_objectives(&self, objectives: &mut Vec<f64>) -> PyResult<()> {
        if let Some(Found { model, index, answer }) = self.found.as_ref().filter(|found| found.answer.gap.is_none()) {
            let costs = match &answer.costs[..] {
                [] => Cow::Owned(Fit::costs(model, *index, &answer.points)),
                known => Cow::Borrowed(known),
            };
            if !costs.is_empty() && costs.iter().all(|cost| cost.is_finite()) {
                objectives.extend_from_slice(&costs);
                return Ok(());
            }
        } else if let Some(objective) = self.step.as_ref().and_then(|step| step.solution.close_objective()) {
            objectives.push(objective);
            return Ok(());
        }
        let values = self.exact()?.all_points().iter().map(|point| &point.objective);
        objectives.extend(values.map(|value| nearest_double(value.numerator(), value.denominator())));
        Ok(())
    }

    /// The names and the values of the optimum, if floats proved it.
    pub fn proved_in_floats(&self) -> Option<(&[String], &[i64])> {
        let Found { model, answer, .. } = self.found.as_ref().filter(|found| found.answer.gap.is_none())?;
        Some((model.names(), &answer.points[..model.names().len()]))
    }

    pub fn exact(&self) -> PyResult<&Exact> {
        if let Some(exact) = self.native().or_else(|| self.exact.get().map(|exact| &**exact)) {
            return Ok(exact);
        }
        let Found { model, index, answer } = self.found.as_ref().expect("an answer is exact or has been found");
        let objective = model.objective_of(*index)?;
        let outcome = answer.clone().into_outcome(model.names().len(), Sense::Minimize, objective);
        let labels =
            Labels { variables: model.names().into(), method: Method::Search.name().into(), ..Labels::default() };
        let message = if answer.gap.is_some() { "stopped at the time limit" } else { "" };
        let (name, labels) = (model.name(*index).into(), Arc::new(labels));
        let duals = Origin::Memory(model.clone(), *index).into();
        Ok(self.exact.get_or_init(|| {
            Box::new(Exact { name, labels, outcome: Some(outcome), message: message.into(), certificate: None, duals })
        }))
    }

    /// The exact answer, unless least squares in floats has solved the instance.
    fn native(&self) -> Option<&Exact> {
        if let Some(step) = &self.step {
            return Some(self.exact.get_or_init(|| Box::new(step.exact())));
        }
        self.exact.get().map(|exact| &**exact).filter(|_| self.found.is_none())
    }
}

impl From<Exact> for Answer {
    fn from(exact: Exact) -> Answer {
        Answer { found: None, step: None, exact: Box::new(exact).into() }
    }
}

impl<'py> IntoPyObject<'py> for Exact {
    type Target = Answer;
    type Output = Bound<'py, Answer>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        Bound::new(py, Answer::from(self))
    }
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

    /// `limit` if it was stopped, and `error` if it was refused. Any other status is proved.
    #[getter]
    fn status(&self) -> &'static str {
        if self.step.as_ref().is_some_and(|step| step.solution.status() == latus_engine::Status::WithinTolerance) {
            return status_name(Status::WithinTolerance);
        }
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
        exact.all_points().first().map(|point| exact.labels.solution_of(py, point)).transpose()
    }

    /// The best point, in the order of the variables.
    #[getter]
    fn x<'py>(&self, py: Python<'py>) -> PyResult<Option<Vec<Bound<'py, PyAny>>>> {
        if let Some((_, values)) = self.proved_in_floats() {
            return Ok(Some(values.iter().map(|&value| PyInt::new(py, value).into_any()).collect()));
        }
        let exact = self.exact()?;
        exact.all_points().first().map(|point| exact.labels.values_of(py, point)).transpose()
    }

    /// The best point as a NumPy array of the nearest floats.
    #[getter]
    fn x_array<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        if let Some(step) = &self.step {
            return step.solution.values().map(|values| to_numpy(py, values)).transpose();
        }
        let values: Vec<f64> = if let Some((_, values)) = self.proved_in_floats() {
            values.iter().map(|&value| value as f64).collect()
        } else if let Some(point) = self.exact()?.all_points().first() {
            point.values.iter().map(|value| nearest_double(value, &point.denominator)).collect()
        } else {
            return Ok(None);
        };
        to_numpy(py, &values).map(Some)
    }

    /// As many points as `best` asked for, or all that there are, best first.
    #[getter]
    fn points<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        static POINT: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let (class, exact) = (POINT.import(py, "latus", "Point")?, self.exact()?);
        let convert =
            |point: &Point| class.call1((from_rational(py, &point.objective)?, exact.labels.solution_of(py, point)?));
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

    /// The steps of the simplex, active-set and interior-point methods.
    #[getter]
    fn iterations(&self) -> u64 {
        self.native().and_then(|exact| exact.outcome.as_ref()).map_or(0, |outcome| outcome.iterations)
    }

    /// Where a tolerance was used, the most by which the point misses a row, as a multiple of the row's scale.
    #[getter]
    fn miss<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let miss = self.native().and_then(|exact| exact.outcome.as_ref()?.miss.as_ref());
        miss.map(|miss| from_rational(py, &miss.largest)).transpose()
    }

    /// The dual values of the best point.
    #[getter]
    fn duals<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let exact = self.exact()?;
        let table = exact.outcome.as_ref().map(|outcome| exact.duals.table(py, outcome)).transpose()?;
        table.flatten().map(|table| table.to_python(py)).transpose()
    }

    /// The cause of an error, the limit that was met, or the use made of a tolerance; otherwise empty.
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
        Ok((py.import("latus._native")?.getattr("restore")?, pickle::state(py, self.exact()?)?))
    }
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

/// The objective values of the results' points as rows of one length, filled up with NaN, and that length.
#[pyfunction]
pub fn float_objectives<'py>(results: &Bound<'py, PyList>) -> PyResult<(Bound<'py, PyAny>, usize)> {
    let (mut objectives, mut starts) = (Vec::with_capacity(results.len()), vec![0]);
    for result in results {
        results.py().check_signals()?;
        result.cast::<Answer>()?.get().append_objectives(&mut objectives)?;
        starts.push(objectives.len());
    }
    let width = starts.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0).max(1);
    let mut table = vec![f64::NAN; (starts.len() - 1) * width];
    for (row, ends) in table.chunks_mut(width).zip(starts.windows(2)) {
        row[..ends[1] - ends[0]].copy_from_slice(&objectives[ends[0]..ends[1]]);
    }
    Ok((to_numpy(results.py(), &table)?, width))
}
