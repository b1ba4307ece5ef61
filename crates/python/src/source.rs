//! Where a call's instances come from: files, or memory.

use std::any::Any;
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use latus_core::{Budget, Outcome, Problem, Status, Stopped};
use latus_engine::internal::{self, Attempt, Inputs, Report, Shard, Turn};
use latus_engine::{Method, Solver};
use latus_formats::limits::Exceeded;
use latus_formats::{Instance, ReadOptions, Warnings, bad_condition};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::model::Model;
use crate::program::Program;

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
                return Ok((instance, Report { outcome, method: Method::Search, proof: None, message }));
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

/// A `latus._program.Program` or a `latus._model.Model`.
pub fn batch(source: &Bound<PyAny>) -> PyResult<Arc<dyn Batch>> {
    Ok(if source.hasattr(pyo3::intern!(source.py(), "rows"))? {
        Arc::new(source.extract::<Program>()?)
    } else {
        Arc::new(source.extract::<Model>()?)
    })
}

/// `latus._options.Files`.
#[derive(FromPyObject)]
struct Files {
    paths: Vec<PathBuf>,
    shard: (u64, u64),
    input_format: Option<String>,
    delimiter: Option<String>,
    decimal: Option<String>,
    encoding: Option<String>,
    empty: Option<String>,
}

pub enum Source {
    Files(Inputs, Shard),
    Memory(Arc<dyn Batch>),
}

impl Source {
    /// The model, if the source is one.
    pub fn model(&self) -> Option<Arc<Model>> {
        let Source::Memory(batch) = self else { return None };
        (batch.clone() as Arc<dyn Any + Send + Sync>).downcast().ok()
    }

    /// `warnings` gets what the readers say of files that can be read in two ways.
    pub fn new(source: &Bound<PyAny>, warnings: Sender<String>) -> PyResult<Source> {
        if !source.hasattr(pyo3::intern!(source.py(), "paths"))? {
            return batch(source).map(Source::Memory);
        }
        let files: Files = source.extract()?;
        let mut options = ReadOptions::default();
        options.format = parse("input_format", files.input_format)?;
        options.delimiter = parse("delimiter", files.delimiter)?;
        options.decimal = parse("decimal", files.decimal)?;
        options.encoding = parse("encoding", files.encoding)?;
        options.empty = files.empty;
        options.warnings = Some(Warnings::new(move |warning| _ = warnings.send(warning.into())));
        let shard = Shard::new(files.shard.0, files.shard.1);
        let shard = shard.ok_or_else(|| PyValueError::new_err("shard must be (I, N) with I from 1 to N"))?;
        Ok(Source::Files(Inputs::new(&files.paths, options)?, shard))
    }
}

/// An option that is one of a few words.
pub fn parse<T: FromStr<Err: Display>>(argument: &str, text: Option<String>) -> PyResult<Option<T>> {
    let parse =
        |text: String| text.parse().map_err(|cause| PyValueError::new_err(format!("{argument} is {text:?}; {cause}")));
    text.map(parse).transpose()
}
