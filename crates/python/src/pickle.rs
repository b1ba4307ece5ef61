//! A result as the arguments of [`restore`]. Each version has one argument more than the last.

use std::sync::Arc;

use latus_core::tolerance::{Miss, Tolerance};
use latus_core::{Outcome, Point, Status};
use latus_formats::results::status_name;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyTuple};

use crate::duals::{self, LazyDuals, Table};
use crate::exact::Exact;
use crate::labels::Labels;
use crate::number::{from_int, from_rational, to_int, to_rational};

const VERSION: u32 = 3;

const STATUSES: [Status; 6] =
    [Status::Optimal, Status::WithinGap, Status::WithinTolerance, Status::Infeasible, Status::Unbounded, Status::Limit];

/// From version 2: the denominator of each point, the continuous variables, and the certificate.
type More<'py> = (Vec<Bound<'py, PyAny>>, Vec<usize>, Option<String>);

/// From version 3: the iterations; the tolerance, the loosening and the largest miss; and the duals.
type Later<'py> = (u64, Option<[Bound<'py, PyAny>; 3]>, Option<duals::State<'py>>);

pub fn state<'py>(py: Python<'py>, exact: &Exact) -> PyResult<Bound<'py, PyTuple>> {
    let stopped = Outcome::new(Status::Limit);
    let (outcome, Labels { file, variables, continuous, method }) =
        (exact.outcome.as_ref().unwrap_or(&stopped), &*exact.labels);
    let pair = |point: &Point| {
        let numerators: PyResult<Vec<Bound<PyInt>>> = point.values.iter().map(|value| from_int(py, value)).collect();
        Ok((from_rational(py, &point.objective)?, numerators?))
    };
    let points = outcome.points.iter().map(pair).collect::<PyResult<Vec<_>>>()?;
    let texts = [&*exact.name, file, exact.status(), method, &exact.message];
    let bound = outcome.bound.as_ref().map(|bound| from_rational(py, bound)).transpose()?;
    let denominators = outcome.points.iter().map(|point| from_int(py, &point.denominator));
    let more = (denominators.collect::<PyResult<Vec<_>>>()?, continuous, exact.certificate.as_deref());

    let numbers = |Miss { tolerance, largest }: &Miss| -> PyResult<Vec<_>> {
        [&tolerance.allowed, &tolerance.loosening, largest].map(|value| from_rational(py, value)).into_iter().collect()
    };
    let has_duals = exact.duals.are_known() || !continuous.is_empty();
    let duals = if has_duals { exact.duals.table(py, outcome)? } else { None };
    let miss = outcome.miss.as_deref().map(numbers).transpose()?;
    let later = (outcome.iterations, miss, duals.map(|table| table.state(py)).transpose()?);
    (VERSION, texts, variables, points, bound, [outcome.pivots, outcome.nodes], more, later).into_pyobject(py)
}

/// Unpickles a result.
#[pyfunction]
#[pyo3(signature = (version, texts, variables, points, bound, work, more=None, later=None))]
#[allow(clippy::too_many_arguments, reason = "stored pickles call it so")]
pub fn restore(
    version: u32,
    texts: [String; 5],
    variables: Vec<String>,
    points: Vec<(Bound<PyAny>, Vec<Bound<PyAny>>)>,
    bound: Option<Bound<PyAny>>,
    work: [u64; 2],
    more: Option<More>,
    later: Option<Later>,
) -> PyResult<Exact> {
    if version > VERSION {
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
    let (iterations, miss, duals) = later.unwrap_or_default();
    let (bound, miss) = (bound.as_ref().map(to_rational).transpose()?, miss.map(to_miss).transpose()?);
    let status = STATUSES.into_iter().find(|&known| status_name(known) == status);
    Ok(Exact {
        name: name.into(),
        labels: Arc::new(Labels { file, variables, continuous, method }),
        outcome: status.map(|status| Outcome {
            points,
            bound,
            pivots,
            nodes,
            iterations,
            miss,
            ..Outcome::new(status)
        }),
        message: message.into(),
        certificate: certificate.map(String::into),
        duals: duals.map(Table::from_state).transpose()?.map(LazyDuals::from).unwrap_or_default(),
    })
}

fn to_miss([allowed, loosening, largest]: [Bound<PyAny>; 3]) -> PyResult<Box<Miss>> {
    let tolerance = Tolerance { allowed: to_rational(&allowed)?, loosening: to_rational(&loosening)? };
    Ok(Box::new(Miss { tolerance, largest: to_rational(&largest)? }))
}
