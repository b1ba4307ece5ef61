//! What the models in memory have in common.

use std::any::Any;

use latus_core::{Budget, Outcome, Problem, Status, Stopped};
use latus_engine::internal::{self, Attempt, NamedRequest, Report, Request, Turn};
use latus_engine::{Method, Solver};
use latus_formats::limits::Exceeded;
use latus_formats::{Instance, bad_condition};
use pyo3::PyErr;
use pyo3::exceptions::PyValueError;

/// Why there is no problem to solve.
pub enum Unbuilt {
    /// With the message of the instance's result.
    Refused(String),
    Stopped,
}

impl From<Exceeded> for Unbuilt {
    fn from(limit: Exceeded) -> Unbuilt {
        Unbuilt::Refused(limit.to_string())
    }
}

impl From<Stopped> for Unbuilt {
    fn from(_: Stopped) -> Unbuilt {
        Unbuilt::Stopped
    }
}

impl From<Unbuilt> for PyErr {
    fn from(cause: Unbuilt) -> PyErr {
        PyValueError::new_err(match cause {
            Unbuilt::Refused(message) => message,
            Unbuilt::Stopped => STOPPED.into(),
        })
    }
}

const STOPPED: &str = "stopped at the time or memory limit";

/// Problems in memory, over one list of variables.
pub trait Batch: Any + Send + Sync {
    fn names(&self) -> &[String];

    fn count(&self) -> usize;

    fn name(&self, index: usize) -> String;

    fn problem(&self, index: usize, budget: &Budget) -> Result<Problem, Unbuilt>;

    /// Names the rows after the arguments that they came from, which is worth its cost only where a name is shown.
    fn name_rows(&self, _problem: &mut Problem) {}

    /// Adds to a problem what a file could not state as it was given.
    fn complete(&self, _index: usize, _problem: &mut Problem, _budget: &Budget) -> Result<(), Unbuilt> {
        Ok(())
    }

    /// The complete problem, if its logic is valid.
    fn whole_problem(&self, index: usize, budget: &Budget) -> Result<Problem, Unbuilt> {
        let mut problem = self.problem(index, budget)?;
        if let Some((row, cause)) = bad_condition(&problem, |j| &self.names()[j]) {
            self.name_rows(&mut problem);
            return Err(Unbuilt::Refused(format!("{}: {cause}", problem.constraints[row].name)));
        }
        self.complete(index, &mut problem, budget)?;
        Ok(problem)
    }

    /// `columns` counts from 0 to the number of variables.
    fn solve<'a>(
        &'a self,
        index: usize,
        columns: &'a [u32],
        solver: &Solver,
        turn: &Turn,
        NamedRequest { start, warn, .. }: NamedRequest,
    ) -> Attempt<'a> {
        let (name, instance) = (self.name(index), |problem| Instance::from_memory(problem, self.names(), columns));
        let result = match self.whole_problem(index, &internal::budget(solver, turn)).map(instance) {
            Ok(mut instance) => {
                let start = start.map(|value_of| Vec::from_iter(self.names().iter().map(|name| value_of(name))));
                let name = if self.count() > 1 { &name } else { "" };
                let request =
                    Request { name, instance: Some(&instance), start: start.as_deref(), warn, ..Request::default() };
                match internal::solve_with(solver, &instance.problem, turn, request) {
                    Ok(report) => Ok((instance, report)),
                    Err(failure) => {
                        self.name_rows(&mut instance.problem);
                        Err(failure.describe(&instance, ""))
                    }
                }
            }
            Err(Unbuilt::Refused(message)) => Err(message),
            Err(Unbuilt::Stopped) => {
                let outcome = Outcome::new(Status::Limit);
                let report = Report { outcome, method: Method::Search, proof: None, message: STOPPED.into() };
                Ok((instance(Problem::new(columns.len())), report))
            }
        };
        Attempt::in_memory(name, result)
    }
}
