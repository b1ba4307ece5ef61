//! Running files or arrays through the engine, into a list or into a CSV file.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use latus_engine::internal::{self, Failure, Inputs, Piece, Report, Shard, Sink, Turn, stream};
use latus_engine::{Cancel, Method, Settings, Solver};
use latus_formats::results::{Extras, Layout, Record, Solved, Syntax};
use latus_formats::{Instance, ReadOptions};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::model::Model;
use crate::result::Answer;

/// Instances of arrays that a worker takes at a time.
const CHUNK: usize = 128;

/// `latus._options.Settings`.
#[derive(FromPyObject)]
pub struct Options {
    method: String,
    time_limit: Option<f64>,
    pivot_limit: Option<u64>,
    memory_limit: usize,
    best: Option<usize>,
    threads: Option<usize>,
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

enum Source {
    Files(Inputs, Shard),
    Arrays(Box<Model>),
}

impl Source {
    fn new(source: &Bound<PyAny>) -> PyResult<Source> {
        if !source.hasattr("paths")? {
            return Ok(Source::Arrays(Box::new(source.extract()?)));
        }
        let files: Files = source.extract()?;
        let mut options = ReadOptions::default();
        options.format = parse("input_format", files.input_format)?;
        options.delimiter = parse("delimiter", files.delimiter)?;
        options.decimal = parse("decimal", files.decimal)?;
        options.encoding = parse("encoding", files.encoding)?;
        options.empty = files.empty;
        let shard = Shard::new(files.shard.0, files.shard.1);
        let shard = shard.ok_or_else(|| PyValueError::new_err("shard must be (I, N) with I from 1 to N"))?;
        Ok(Source::Files(Inputs::new(&files.paths, options)?, shard))
    }
}

fn parse<T: FromStr<Err = &'static str>>(argument: &str, text: Option<String>) -> PyResult<Option<T>> {
    let parse =
        |text: String| text.parse().map_err(|cause| PyValueError::new_err(format!("{argument} is {text:?}; {cause}")));
    text.map(parse).transpose()
}

struct Job {
    solver: Solver,
    cancel: Cancel,
}

impl Job {
    fn new(options: &Options) -> PyResult<Job> {
        let method = [Method::Auto, Method::Witzgall, Method::Search].into_iter().find(|m| m.name() == options.method);
        let unknown = || format!("method is {:?}; expected auto, witzgall or search", options.method);
        let cancel = Cancel::new();
        let settings = Settings::default()
            .method(method.ok_or_else(|| PyValueError::new_err(unknown()))?)
            .time_limit(options.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()))
            .pivot_limit(options.pivot_limit)
            .memory_limit(options.memory_limit.saturating_mul(1 << 20))
            .best(options.best.unwrap_or(1))
            .threads(options.threads.unwrap_or(0))
            .cancel(&cancel);
        let solver = Solver::new(settings).map_err(|error| PyValueError::new_err(error.to_string()))?;
        Ok(Job { solver, cancel })
    }

    /// Gives `sink` what `finish` makes of each instance. The calling thread only watches for Ctrl-C.
    fn run<R: Send, S: Sink<R, Error = PyErr>>(
        &self,
        source: Source,
        finish: impl Fn(Record) -> R + Sync,
        sink: &mut S,
    ) -> PyResult<()> {
        let tick = |_: &mut S| Python::attach(|py| py.check_signals()).inspect_err(|_| self.cancel.cancel());
        match source {
            Source::Files(inputs, shard) => {
                let work =
                    |piece: &Piece, index, turn: &Turn| finish(piece.solve(index, &self.solver, turn, None).record());
                stream(&self.solver, inputs.pieces(shard).map(Piece::counted), work, sink, tick)
            }
            Source::Arrays(model) => {
                let columns: Vec<u32> = (0..model.names.len() as u32).collect();
                let work = |start: &usize, index: usize, turn: &Turn| {
                    let result = self.solve_arrays(&model, &columns, start + index, turn);
                    finish(record(&(model.first + start + index).to_string(), &result))
                };
                let chunks = (0..model.count).step_by(CHUNK).map(|start| (start, CHUNK.min(model.count - start)));
                stream(&self.solver, chunks, work, sink, tick)
            }
        }
    }

    fn solve_arrays<'a>(&self, model: &'a Model, columns: &'a [u32], index: usize, turn: &Turn) -> Attempt<'a> {
        let problem = model.problem(index).map_err(|limit| limit.to_string())?;
        let mut instance = Instance::from_memory(problem, &model.names, columns);
        match internal::solve(&self.solver, &instance.problem, turn) {
            Ok(report) => Ok((instance, report)),
            Err(Failure::NotConvex(found)) => {
                if let Some(row) = found.constraint {
                    instance.problem.constraints[row].name = format!("quadratic[{}]", row - model.linear_rows());
                }
                Err(instance.describe_curvature(&found))
            }
            Err(failure) => Err(failure.describe(&instance, "")),
        }
    }
}

type Attempt<'a> = Result<(Instance<'a>, Report), String>;

fn record<'a>(name: &'a str, attempt: &'a Attempt) -> Record<'a> {
    let (solved, message) = match attempt {
        Ok((instance, report)) => {
            (Some(Solved { instance, outcome: &report.outcome, method: report.method.name() }), report.message)
        }
        Err(message) => (None, message.as_str()),
    };
    Record { file: 0, label: "", name, solved, message, seconds: 0.0 }
}

struct List(Vec<Answer>);

impl Sink<Answer> for List {
    type Error = PyErr;

    /// Every result is kept in the end, so one that waits costs nothing more.
    fn weight(_: &Answer) -> usize {
        0
    }

    fn accept(&mut self, answer: Answer) -> PyResult<()> {
        self.0.push(answer);
        Ok(())
    }
}

/// The results of a `Files` or a `Model`, in order.
#[pyfunction]
pub fn solve(source: &Bound<PyAny>, options: Options) -> PyResult<Vec<Answer>> {
    let (py, job, source) = (source.py(), Job::new(&options)?, Source::new(source)?);
    let mut list = List(Vec::new());
    py.detach(|| job.run(source, |record| Answer::new(&record), &mut list))?;
    Ok(list.0)
}

struct Table<'a>(BufWriter<File>, &'a Cancel);

impl Sink<Vec<u8>> for Table<'_> {
    type Error = PyErr;

    fn weight(lines: &Vec<u8>) -> usize {
        lines.capacity()
    }

    fn accept(&mut self, lines: Vec<u8>) -> PyResult<()> {
        Ok(self.0.write_all(&lines).inspect_err(|_| self.1.cancel())?)
    }
}

/// Writes the results as the command line does, and returns once they are on the disk.
#[pyfunction]
pub fn solve_to_csv(source: &Bound<PyAny>, options: Options, path: PathBuf) -> PyResult<()> {
    let (py, job, mut source) = (source.py(), Job::new(&options)?, Source::new(source)?);
    py.detach(|| {
        let (file, columns) = match &mut source {
            Source::Files(inputs, _) => (true, inputs.columns(&job.solver)),
            Source::Arrays(model) => (false, vec![model.names.clone()]),
        };
        let layout = Layout::new(Syntax::Csv, Extras { file, rank: options.best.is_some(), seconds: false }, &columns);
        let mut table = Table(BufWriter::new(File::create(path)?), &job.cancel);
        table.accept(layout.header())?;
        let lines = |record: Record| match record.solved {
            Some(solved) if !layout.has_columns_for(record.file, solved.instance) => layout.lines(&Record {
                solved: None,
                message: "the file changed during the run; solve it again",
                ..record
            }),
            _ => layout.lines(&record),
        };
        job.run(source, lines, &mut table)?;
        table.0.flush()?;
        Ok(table.0.get_ref().sync_all()?)
    })
}
