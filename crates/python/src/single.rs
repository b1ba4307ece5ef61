//! One small fit, from the caller's own objects to a result, on the calling thread.
//!
//! Checking the arguments in Python and starting a thread would take twenty times as long as such a solve. Whatever is
//! unusual here, wrong or slow gets no answer, and takes the general way.

use std::sync::Arc;
use std::time::Instant;

use latus_core::Budget;
use latus_engine::internal::Options;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyInt, PyString};

use crate::array::Array;
use crate::fit::Fit;
use crate::job::PATIENCE;
use crate::model::{Model, Plain};
use crate::result::Answer;

/// `least_squares(matrix, vector, **arguments)`, or `nearest(vector, covariance=matrix, **arguments)`.
#[pyfunction]
pub fn solve_at_once(
    matrix: &Bound<PyAny>,
    vector: &Bound<PyAny>,
    is_covariance: bool,
    arguments: &Bound<PyDict>,
) -> Option<Answer> {
    let (py, (matrix, shape)) = (matrix.py(), Array::of_plain(matrix, 0)?);
    let &[rows, variables] = &shape[..] else { return None };
    let list = |value, length, open_end| {
        Array::of_plain(value, open_end)
            .filter(|(_, shape)| shape.is_empty() || *shape == [length])
            .map(|(array, _)| array)
    };
    let (vector, _) =
        Array::of_plain(vector, 0).filter(|(_, shape)| *shape == [rows] && (rows == variables || !is_covariance))?;
    let (lower, upper) = (Array::absent(), Array::absent());
    let mut plain = Plain { variables, rows, is_covariance, matrix, vector, weights: None, lower, upper };
    let count =
        |value: &Bound<PyAny>| value.cast_exact::<PyInt>().ok()?.extract::<u32>().ok().filter(|&count| count > 0);
    let mut wanted = 1;
    let given = Vec::from_iter(arguments.iter());
    for (name, value) in &given {
        match name.cast::<PyString>().ok()?.to_str().ok()? {
            "lower" | "upper" | "weights" | "best" | "threads" | "time_limit" if value.is_none() => {}
            "lower" => plain.lower = list(value, variables, -1)?,
            "upper" => plain.upper = list(value, variables, 1)?,
            "weights" if !is_covariance => plain.weights = Some(list(value, rows, 0)?),
            "best" => wanted = count(value)? as usize,
            "threads" => _ = count(value)?,
            "time_limit" => {
                let seconds =
                    count(value).map(f64::from).or_else(|| Some(value.cast_exact::<PyFloat>().ok()?.value()))?;
                (seconds >= PATIENCE.as_secs_f64()).then_some(())?;
            }
            _ => return None,
        }
    }
    if is_covariance && arguments.contains("weights").ok()? {
        return None;
    }
    let model = Arc::new(Model::from(plain));
    let budget = Budget { memory: Options::USUAL_MEBIBYTES << 20, ..Budget::UNLIMITED };
    py.detach(|| briefly(&Fit::of(&model)?, wanted, budget))
}

/// The answer to the first instance, if floats prove one soon.
pub fn briefly(fit: &Fit, wanted: usize, budget: Budget) -> Option<Answer> {
    let soon = Instant::now() + PATIENCE;
    let budget = Budget { deadline: Some(budget.deadline.map_or(soon, |deadline| deadline.min(soon))), ..budget };
    fit.attempt(0, wanted, &budget).filter(|answer| answer.proved_in_floats().is_some())
}
