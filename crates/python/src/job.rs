//! Running files or arrays through the engine, into a list or into a CSV file.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use latus_core::Serial;
use latus_engine::internal::{Attempt, Options, Piece, Sink, Spelling, Turn, budget, points_in_floats, stream};
use latus_engine::{Cancel, Solver};
use latus_formats::results::{Digits, Extras, Layout, Syntax};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyUserWarning, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;

use crate::batch::Batch;
use crate::fit::Fit;
use crate::number::to_number;
use crate::result::Answer;
use crate::single::briefly;
use crate::source::{Source, parse};

/// Instances of arrays that a worker takes at a time.
const CHUNK: usize = 128;

/// How often the calling thread looks for Ctrl-C while files are solved.
const TICK: Duration = Duration::from_millis(50);

/// The engine's options from a `latus._options.Settings`, whose types are checked.
pub fn options(settings: &Bound<PyAny>) -> PyResult<Options> {
    macro_rules! field {
        ($name:literal) => {
            settings.getattr(intern!(settings.py(), $name))?
        };
    }
    let gap = field!("gap");
    Ok(Options {
        method: parse("method", field!("method").extract()?)?.unwrap_or_default(),
        // None lifts the limit, and so does an integer beyond the floats.
        time_limit: field!("time_limit").extract::<Option<f64>>().ok().flatten().unwrap_or(f64::INFINITY),
        pivot_limit: field!("pivot_limit").extract()?,
        memory_limit: field!("memory_limit").extract()?,
        best: field!("best").extract()?,
        threads: field!("threads").extract()?,
        gap: if gap.is_none() { None } else { Some(to_number("gap", &gap)?) },
        certify: field!("certify").extract()?,
        verify: field!("verify").extract()?,
        ..Options::DEFAULT
    })
}

struct Job {
    solver: Solver,
    cancel: Cancel,
    /// The instances that have ended.
    done: AtomicUsize,
}

/// Runs every 50 ms. Its error ends the job.
type Tick<'a> = &'a mut dyn FnMut() -> PyResult<()>;

impl Job {
    fn new(options: &Options) -> PyResult<Job> {
        let cancel = Cancel::new();
        let solver = options.solver(Spelling::Arguments, &cancel).map_err(PyValueError::new_err)?;
        Ok(Job { solver, cancel, done: AtomicUsize::new(0) })
    }

    /// Calls `work` without the GIL, while the calling thread watches for Ctrl-C and reports progress.
    ///
    /// A read from a pipe can block for ever, and nothing portable interrupts it. Files are therefore solved on another
    /// thread, which Ctrl-C cancels and leaves to end when its read returns.
    fn supervise<T: Send + 'static>(
        self,
        source: &Bound<PyAny>,
        progress: Option<Py<PyAny>>,
        work: impl FnOnce(&Job, Source, Tick) -> PyResult<T> + Send + 'static,
    ) -> PyResult<T> {
        let (sender, warnings) = mpsc::channel();
        let (py, job, source) = (source.py(), Arc::new(self), Source::new(source, sender)?);
        let report =
            |py: Python| progress.iter().try_for_each(|call| call.call1(py, (job.done.load(Relaxed),)).map(drop));
        let watch =
            || Python::attach(|py| py.check_signals().and_then(|()| report(py))).inspect_err(|_| job.cancel.cancel());
        let result = py.detach(|| {
            if let Source::Memory(_) = source {
                return work(&job, source, &mut &watch);
            }
            let ((sender, receiver), job) = (mpsc::channel(), job.clone());
            thread::Builder::new().spawn(move || {
                let mut tick =
                    || if job.cancel.is_cancelled() { Err(PyKeyboardInterrupt::new_err(())) } else { Ok(()) };
                _ = sender.send(work(&job, source, &mut tick));
            })?;
            loop {
                match receiver.recv_timeout(TICK) {
                    Ok(result) => return result,
                    Err(RecvTimeoutError::Timeout) => watch()?,
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("internal error, please report it: the run has panicked"));
                    }
                }
            }
        })?;
        for warning in warnings.try_iter() {
            py.import("warnings")?.call_method1("warn", (warning, py.get_type::<PyUserWarning>(), 2))?;
        }
        report(py).map(|()| result)
    }

    /// Gives `sink` what `finish` makes of each instance.
    fn run<R: Send, S: Sink<R, Error = PyErr>>(
        &self,
        source: Source,
        finish: impl Fn(Attempt) -> R + Sync,
        sink: &mut S,
        tick: Tick,
    ) -> PyResult<()> {
        let sink = &mut Counted(sink, &self.done);
        match source {
            Source::Files(inputs, shard) => {
                let work = |piece: &Piece, index, turn: &Turn| finish(piece.solve(index, &self.solver, turn, None));
                stream(&self.solver, inputs.pieces(shard).map(Piece::counted), work, sink, |_| tick())
            }
            Source::Memory(batch) => {
                let (columns, count): (Vec<u32>, _) = ((0..batch.names().len() as u32).collect(), batch.count());
                let work = |start: &usize, index: usize, turn: &Turn| {
                    finish(batch.solve(start + index, &columns, &self.solver, turn))
                };
                let chunks = (0..count).step_by(CHUNK).map(|start| (start, CHUNK.min(count - start)));
                stream(&self.solver, chunks, work, sink, |_| tick())
            }
        }
    }

    /// The answers to so many instances of least squares, for which the settings want so many points.
    fn run_fit(&self, fit: &Fit, count: usize, wanted: usize, tick: Tick) -> PyResult<Vec<Answer>> {
        let alone = Turn { started: Instant::now(), workers: &Serial };
        if count == 1
            && let Some(answer) = briefly(fit, wanted, budget(&self.solver, &alone))
        {
            self.done.store(1, Relaxed);
            return Ok(vec![answer]);
        }
        let (size, mut list) = (fit.group(), Groups(Vec::with_capacity(count), &self.done));
        let work = |start: &usize, group: usize, turn: &Turn| {
            let first = (start + group) * size;
            fit.solve(first..count.min(first + size), wanted, &self.solver, turn)
        };
        let groups = count.div_ceil(size);
        let chunks = (0..groups).step_by(CHUNK).map(|start| (start, CHUNK.min(groups - start)));
        stream(&self.solver, chunks, work, &mut list, |_| tick())?;
        Ok(list.0)
    }
}

/// Joins lists of answers, and counts the answers.
struct Groups<'a>(Vec<Answer>, &'a AtomicUsize);

impl Sink<Vec<Answer>> for Groups<'_> {
    type Error = PyErr;

    fn weight(_: &Vec<Answer>) -> usize {
        0
    }

    fn accept(&mut self, answers: Vec<Answer>) -> PyResult<()> {
        self.0.extend(answers);
        self.1.store(self.0.len(), Relaxed);
        Ok(())
    }
}

struct Counted<'a, S>(&'a mut S, &'a AtomicUsize);

impl<R, S: Sink<R>> Sink<R> for Counted<'_, S> {
    type Error = S::Error;

    fn weight(result: &R) -> usize {
        S::weight(result)
    }

    fn accept(&mut self, result: R) -> Result<(), S::Error> {
        // Only the holder of the sink writes.
        self.1.store(self.1.load(Relaxed) + 1, Relaxed);
        self.0.accept(result)
    }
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

/// The results of a `Files`, a `Model` or a `Program`, in order. `progress` gets the number that are done.
#[pyfunction]
#[pyo3(signature = (source, settings, progress=None))]
pub fn solve(source: &Bound<PyAny>, settings: &Bound<PyAny>, progress: Option<Py<PyAny>>) -> PyResult<Vec<Answer>> {
    Job::new(&options(settings)?)?.supervise(source, progress, |job, source, tick| {
        if let (Some(model), Some(wanted)) = (source.model(), points_in_floats(&job.solver))
            && let Some(fit) = Fit::of(&model)
        {
            return job.run_fit(&fit, model.count(), wanted, tick);
        }
        let mut list = List(Vec::new());
        job.run(source, Answer::new, &mut list, tick).map(|()| list.0)
    })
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
pub fn solve_to_csv(
    source: &Bound<PyAny>,
    settings: &Bound<PyAny>,
    digits: Option<String>,
    path: PathBuf,
) -> PyResult<()> {
    let (options, digits) = (options(settings)?, parse("digits", digits)?.unwrap_or(Digits::DEFAULT));
    Job::new(&options)?.supervise(source, None, move |job, mut source, tick| {
        let (file, columns) = match &mut source {
            Source::Files(inputs, _) => (true, inputs.columns(&job.solver)),
            Source::Memory(batch) => (false, vec![batch.names().to_vec()]),
        };
        let layout = Layout::new(Syntax::Csv, Extras { file, rank: options.best.is_some(), seconds: false }, &columns);
        let layout = layout.with_digits(digits);
        let mut table = Table(BufWriter::new(File::create(path)?), &job.cancel);
        table.accept(layout.header())?;
        job.run(source, |mut attempt| attempt.lines(&layout, 0.0), &mut table, tick)?;
        table.0.flush()?;
        Ok(table.0.get_ref().sync_all()?)
    })
}
