//! The conflict of an infeasible model in memory.

use latus_engine::Solver;
use latus_engine::internal::{self, Explanation, Member, Turn};
use latus_formats::Instance;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::batch::{Batch, Unbuilt};
use crate::job::Job;
use crate::source::batch;

/// The arguments of `latus._conflict.Found`.
#[derive(Default, IntoPyObject)]
pub struct Found {
    rows: Vec<usize>,
    row_names: Vec<String>,
    sets: Vec<usize>,
    lower: Vec<usize>,
    upper: Vec<usize>,
    semi: Vec<usize>,
    is_minimal: bool,
}

/// `None` if a limit came before the model was found feasible or infeasible.
#[pyfunction]
pub fn explain(source: &Bound<PyAny>, settings: &Bound<PyAny>) -> PyResult<Option<Found>> {
    let ((job, _), batch) = (Job::new(settings)?, batch(source)?);
    job.run_one(source.py(), |solver, turn| conflict(&*batch, solver, turn))?.map_err(PyValueError::new_err)
}

fn conflict(batch: &dyn Batch, solver: &Solver, turn: &Turn) -> Result<Option<Found>, String> {
    let mut problem = match batch.whole_problem(0, &internal::budget(solver, turn)) {
        Ok(problem) => problem,
        Err(Unbuilt::Refused(message)) => return Err(message),
        Err(Unbuilt::Stopped) => return Ok(None),
    };
    batch.name_rows(&mut problem);
    let columns = Vec::from_iter(0..problem.variables() as u32);
    let instance = Instance::from_memory(problem, batch.names(), &columns);
    let explanation = internal::explain(solver, &instance.problem, turn);
    let (members, is_minimal) = match explanation.map_err(|failure| failure.describe(&instance, ""))? {
        Explanation::Unknown => return Ok(None),
        Explanation::Feasible => (Vec::new(), true),
        Explanation::Conflict { members, is_minimal, .. } => (members, is_minimal),
    };
    let mut found = Found { is_minimal, ..Found::default() };
    for member in members {
        match member {
            Member::Row(row) => found.rows.push(row),
            Member::Set(set) => found.sets.push(set),
            Member::Lower(j) => found.lower.push(j),
            Member::Upper(j) => found.upper.push(j),
            Member::Semi(j) => found.semi.push(j),
        }
    }
    found.row_names = found.rows.iter().map(|&row| instance.problem.constraints[row].name.clone()).collect();
    Ok(Some(found))
}
