//! The names and kinds of an instance's variables, and its points as Python's numbers.

use latus_core::Point;
use latus_engine::internal::nearest_double;
use latus_formats::Instance;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat};

use crate::number::{from_int, from_rational};

/// What neighbouring instances usually share.
#[derive(Default, PartialEq)]
pub struct Labels {
    /// Empty for arrays.
    pub file: String,
    pub variables: Vec<String>,
    /// The variables whose values are `Fraction`s; ascending.
    pub continuous: Vec<usize>,
    /// Empty for an error.
    pub method: String,
}

impl Labels {
    /// With no file and no method.
    pub fn of(instance: &Instance) -> Labels {
        let variables = (0..instance.problem.variables()).map(|j| instance.variable(j).into()).collect();
        Labels { variables, continuous: instance.problem.continuous.clone(), ..Labels::default() }
    }

    pub fn solution_of<'py>(&self, py: Python<'py>, point: &Point) -> PyResult<Bound<'py, PyDict>> {
        let solution = PyDict::new(py);
        for (name, value) in self.variables.iter().zip(self.values_of(py, point)?) {
            solution.set_item(name, value)?;
        }
        Ok(solution)
    }

    pub fn values_of<'py>(&self, py: Python<'py>, point: &Point) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.converted(py, point, |j| from_rational(py, &point.value(j)))
    }

    /// With the nearest float for each continuous variable.
    pub fn rounded<'py>(&self, py: Python<'py>, point: &Point) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.converted(py, point, |j| {
            Ok(PyFloat::new(py, nearest_double(&point.values[j], &point.denominator)).into_any())
        })
    }

    fn converted<'py>(
        &self,
        py: Python<'py>,
        point: &Point,
        continuous: impl Fn(usize) -> PyResult<Bound<'py, PyAny>>,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let value = |j| match self.continuous.binary_search(&j) {
            Ok(_) => continuous(j),
            Err(_) => from_int(py, &point.values[j].div_floor(&point.denominator)).map(Bound::into_any),
        };
        (0..point.values.len()).map(value).collect()
    }
}
