//! `latus._native.Prepared`: one problem whose data change, with what the engine keeps from solve to solve.

use std::sync::{Arc, Mutex, MutexGuard, TryLockError};
use std::time::Instant;

use latus_core::{Budget, Rational, Serial};
use latus_engine::internal::{Spelling, Turn, budget};
use latus_engine::{Cancel, Data, Solver};
use latus_formats::number::Fraction;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::array::{Array, plain_doubles};
use crate::batch::Batch;
use crate::changes;
use crate::program::model_or_program;
use crate::result::Answer;
use crate::settings::options;
use crate::step::{Step, Updated};

#[pyclass(module = "latus._native", frozen)]
pub struct Prepared {
    /// It has the names.
    original: Arc<dyn Batch>,
    solver: Solver,
    problem: Mutex<latus_engine::Problem>,
}

/// The numbers of one update.
enum Values {
    Doubles(Vec<f64>),
    Exact(Vec<Option<Rational>>),
}

fn refusal(error: latus_engine::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

fn data_named(name: &str) -> PyResult<Data> {
    Ok(match name {
        "cost" => Data::Cost,
        "constant" => Data::Constant,
        "rhs" => Data::RightSide,
        "target" => Data::Target,
        "lower" => Data::Lower,
        "upper" => Data::Upper,
        _ => return Err(PyValueError::new_err(format!("a problem has no data called {name:?}"))),
    })
}

impl Prepared {
    fn problem(&self) -> PyResult<MutexGuard<'_, latus_engine::Problem>> {
        self.problem.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => PyRuntimeError::new_err("the problem is in use by another thread"),
            TryLockError::Poisoned(_) => {
                PyRuntimeError::new_err("internal error, please report it: an update has panicked")
            }
        })
    }

    /// The problem as it stands, for the general way to a result.
    pub fn current(&self) -> PyResult<Arc<dyn Batch>> {
        Ok(Arc::new(Updated { original: self.original.clone(), index: 0, problem: self.problem()?.current() }))
    }
}

#[pymethods]
impl Prepared {
    /// `source` is a `Model` of one instance, or a `Program`.
    #[new]
    fn new(source: &Bound<PyAny>, settings: &Bound<PyAny>) -> PyResult<Prepared> {
        let original = model_or_program(source)?;
        let solver = options(settings)?.solver(Spelling::Arguments, &Cancel::new()).map_err(PyValueError::new_err)?;
        let problem = original.whole_problem(0, &Budget::UNLIMITED)?;
        Ok(Prepared { original, solver, problem: Mutex::new(latus_engine::Problem::from_core(problem)) })
    }

    /// Makes all of the changes, or none. Each is the name of the data, the first index, the count and the numbers.
    ///
    /// The numbers are a `latus._arrays.Array`, or a NumPy array of `float64`. If one of those is not what it should
    /// be, or is anything else, the result is False.
    fn update(&self, changes: Vec<(Bound<PyAny>, usize, usize, Bound<PyAny>)>) -> PyResult<bool> {
        let mut checked = Vec::with_capacity(changes.len());
        let mut problem = self.problem()?;
        for (name, first, count, given) in changes {
            let data = data_named(name.extract()?)?;
            let Some(values) = Values::of(&given, count)? else { return Ok(false) };
            match &values {
                Values::Doubles(values) if problem.check_doubles(data, first, values).is_err() => return Ok(false),
                Values::Doubles(_) => {}
                Values::Exact(values) => problem.check_rationals(data, first, values).map_err(refusal)?,
            }
            checked.push((data, first, values));
        }
        for (data, first, values) in checked {
            match values {
                Values::Doubles(values) => problem.update(data, first, &values).map_err(refusal)?,
                Values::Exact(values) => problem.update_rationals(data, first, values).map_err(refusal)?,
            }
        }
        Ok(true)
    }

    /// Takes the data of another problem, unless it differs in more than an update can change.
    fn replace(&self, source: &Bound<PyAny>) -> PyResult<bool> {
        let (source, mut problem) = (model_or_program(source)?, self.problem()?);
        let changes = changes::between(&problem.current(), &source.whole_problem(0, &Budget::UNLIMITED)?);
        let Some(changes) = changes.filter(|_| source.names() == self.original.names()) else { return Ok(false) };
        for (data, values) in changes {
            problem.update_rationals(data, 0, values).map_err(refusal)?;
        }
        Ok(true)
    }

    /// The result, if the kept factors give one. That takes too little work to watch for Ctrl-C.
    fn attempt(&self, py: Python) -> PyResult<Option<Answer>> {
        let problem = &mut *self.problem()?;
        let turn = Turn { started: Instant::now(), workers: &Serial };
        let solution = py.detach(|| problem.attempt(&self.solver, &budget(&self.solver, &turn)));
        Ok(solution.map(|solution| Answer::of_step(Step { original: self.original.clone(), index: 0, solution })))
    }
}

impl Values {
    fn of(given: &Bound<PyAny>, count: usize) -> PyResult<Option<Values>> {
        if let Some(doubles) = plain_doubles(given) {
            return Ok((doubles.len() == count).then_some(Values::Doubles(doubles)));
        }
        if !given.hasattr(pyo3::intern!(given.py(), "open_end"))? {
            return Ok(None);
        }
        let array: Array = given.extract()?;
        Ok(Some(Values::Exact((0..count).map(|cell| array.bound(0, cell).map(Fraction::reduced)).collect())))
    }
}
