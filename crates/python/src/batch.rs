//! What the models in memory have in common.

use std::any::Any;

use latus_core::{Budget, Outcome, Problem, Status, Stopped};
use latus_engine::internal::{self, Attempt, Report, Turn};
use latus_engine::{Method, Solver};
use latus_formats::limits::Exceeded;
use latus_formats::{Instance, bad_condition};

/// Problems in memory, over one list of variables.
pub trait Batch: Any + Send + Sync {
    fn names(&self) -> &[String];

    fn count(&self) -> usize;

    fn name(&self, index: usize) -> String;

    fn problem(&self, index: usize) -> Result<Problem, Exceeded>;

    /// Names the rows after the arguments that they came from, which is worth its cost only for a message.
    fn name_rows(&self, _problem: &mut Problem) {}

    /// The error is the message of the instance's result.
    fn valid_problem(&self, index: usize) -> Result<Problem, String> {
        let mut problem = self.problem(index).map_err(|limit| limit.to_string())?;
        let Some((row, cause)) = bad_condition(&problem, |j| &self.names()[j]) else { return Ok(problem) };
        self.name_rows(&mut problem);
        Err(format!("{}: {cause}", problem.constraints[row].name))
    }

    /// Adds to a problem what takes so long to work out that it counts against the time limit. The error is the
    /// message of the instance's result.
    fn complete(&self, _index: usize, _problem: &mut Problem, _budget: &Budget) -> Result<Result<(), Stopped>, String> {
        Ok(Ok(()))
    }

    /// `columns` counts from 0 to the number of variables.
    fn solve<'a>(&'a self, index: usize, columns: &'a [u32], solver: &Solver, turn: &Turn) -> Attempt<'a> {
        let result = self.valid_problem(index).and_then(|problem| {
            let mut instance = Instance::from_memory(problem, self.names(), columns);
            let budget = internal::budget(solver, turn);
            if self.complete(index, &mut instance.problem, &budget)?.is_err() {
                let (outcome, message) = (Outcome::new(Status::Limit), "stopped at the time or memory limit");
                return Ok((
                    instance,
                    Report { outcome, method: Method::Search, proof: None, message: message.into() },
                ));
            }
            match internal::solve(solver, &instance.problem, turn) {
                Ok(report) => Ok((instance, report)),
                Err(failure) => {
                    self.name_rows(&mut instance.problem);
                    Err(failure.describe(&instance, ""))
                }
            }
        });
        Attempt::in_memory(self.name(index), result)
    }
}
