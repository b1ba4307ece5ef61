//! A result in floats, for the modelling tools. Each float is the nearest to its exact value.

use latus_core::{Budget, Constraint};
use latus_engine::internal::nearest_double;
use latus_formats::Instance;
use pyo3::prelude::*;

use crate::result::Answer;

/// The best point, whose integers stay as they are.
#[pyfunction]
pub fn rounded_point<'py>(py: Python<'py>, result: &Answer) -> PyResult<Option<Vec<Bound<'py, PyAny>>>> {
    let exact = result.exact()?;
    exact.all_points().first().map(|point| exact.labels.rounded(py, point)).transpose()
}

/// Those of the rows and those of the variables, with NaN for one that does not exist.
#[pyfunction]
pub fn rounded_duals(py: Python, result: &Answer) -> PyResult<Option<(Vec<f64>, Vec<f64>)>> {
    let exact = result.exact()?;
    let duals = exact.outcome.as_ref().map(|outcome| exact.duals.rounded(py, outcome)).transpose()?;
    Ok(duals.flatten().map(Into::into))
}

/// The right side less the left of each row, all of which are linear.
#[pyfunction]
pub fn rounded_slacks(result: &Answer) -> PyResult<Option<Vec<f64>>> {
    let exact = result.exact()?;
    let Some(point) = exact.all_points().first() else { return Ok(None) };
    let slack = |Constraint { expression, rhs, .. }: &Constraint| {
        let form = &expression.linear;
        let left = form.coefficients.dot(&point.values) + &form.constant * &point.denominator;
        let under = &form.denominator * &point.denominator;
        nearest_double(&(rhs.numerator() * &under - left * rhs.denominator()), &(under * rhs.denominator()))
    };
    let slacks = |instance: &Instance| Some(instance.problem.constraints.iter().map(slack).collect());
    Ok(exact.duals.origin.with_instance(&Budget::UNLIMITED, slacks))
}
