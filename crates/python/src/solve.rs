//! Running files or arrays through the engine, into a list or into a CSV file.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use latus_core::Serial;
use latus_engine::Cancel;
use latus_engine::internal::{
    Ahead, Attempt, MOST_TOGETHER, NamedRequest, Piece, Sink, Turn, budget, points_in_floats, solve_together, stream,
};
use latus_formats::Instance;
use latus_formats::results::{Digits, Extras, Layout, Syntax};
use pyo3::exceptions::{PyKeyboardInterrupt, PyUserWarning};
use pyo3::intern;
use pyo3::prelude::*;

use crate::batch::Batch;
use crate::duals::Origin;
use crate::fit::Fit;
use crate::job::{Job, panicked};
use crate::model::Model;
use crate::result::Answer;
use crate::series::Series;
use crate::settings::{field, parse};
use crate::single::briefly;
use crate::source::Source;

/// Instances of arrays that a worker takes at a time.
const CHUNK: usize = 128;

/// How often the calling thread looks for Ctrl-C while files are solved.
const TICK: Duration = Duration::from_millis(50);

/// The ticks that a cancelled run of files gets to hand over its best point.
const LAST_TICKS: usize = 20;

/// Runs every 50 ms.
type Tick<'a> = &'a dyn Fn();

impl Job {
    /// Calls `work` without the GIL, while the calling thread watches for Ctrl-C and reports progress. Beside what
    /// `work` returns, if it does, this gives the error that has cancelled it.
    ///
    /// A read from a pipe can block for ever, and nothing portable interrupts it. Files are therefore solved on another
    /// thread, which Ctrl-C cancels and leaves to end when its read returns.
    fn supervise<T: Send + 'static>(
        source: &Bound<PyAny>,
        settings: &Bound<PyAny>,
        progress: Option<Py<PyAny>>,
        work: impl FnOnce(&Job, Source, Tick) -> T + Send + 'static,
    ) -> PyResult<(Option<T>, Option<PyErr>)> {
        let (py, (job, warnings)) = (source.py(), Job::new(settings)?);
        let (mut source, job) = (Source::new(source, job.warnings.clone())?, Arc::new(job));
        if let Source::Files(inputs, _) = &mut source {
            inputs.limit_to(&job.solver);
        }
        let report =
            |py: Python| progress.iter().try_for_each(|call| call.call1(py, (job.done.load(Relaxed),)).map(drop));
        let tick = || _ = job.watch.call(|py| py.check_signals().and_then(|()| report(py)));
        let result = py.detach(|| {
            if let Source::Memory(_) = source {
                return Ok(Some(work(&job, source, &tick)));
            }
            let ((sender, receiver), own) = (mpsc::channel(), job.clone());
            thread::Builder::new().spawn(move || _ = sender.send(work(&own, source, &|| ())))?;
            wait_for(&receiver, &job.watch.cancel, &tick)
        })?;
        if let Some(error) = job.watch.take_error() {
            return Ok((result, Some(error)));
        }
        for warning in warnings.try_iter() {
            py.import("warnings")?.call_method1("warn", (warning, py.get_type::<PyUserWarning>(), 2))?;
        }
        report(py).map(|()| (result, None))
    }

    /// Gives `sink` what `finish` makes of each instance. A cancelled run ends with the first of those that were running.
    fn run<R: Send, S: Sink<R, Error = PyErr>>(
        &self,
        source: Source,
        finish: impl Fn(Attempt, &dyn Fn() -> Origin) -> R + Sync,
        sink: &mut S,
        tick: Tick,
    ) -> PyResult<()> {
        let (sink, tick) = (&mut Counted(sink, self), ticking(tick));
        match source {
            Source::Files(inputs, shard) => {
                let work = |ahead: &Ahead<Piece, R>, index, turn: &Turn| {
                    let piece = &ahead.chunk;
                    let finish =
                        |index, attempt: Attempt| finish(attempt, &|| Origin::File(Box::new(piece.clone()), index));
                    let early = ahead.take(index, |keep| {
                        piece.solve_together(&self.solver, turn, |index, attempt| keep(index, finish(index, attempt)));
                    });
                    let solve = |request: NamedRequest| piece.solve_with(index, &self.solver, turn, request);
                    let name = || piece.name(index).into();
                    early
                        .filter(|_| self.has_no_start(name))
                        .unwrap_or_else(|| finish(index, self.attempt(name, solve)))
                };
                stream(&self.solver, inputs.pieces(shard).map(Piece::counted).map(Ahead::of), work, sink, tick)
            }
            Source::Memory(batch) => {
                let (columns, count): (Vec<u32>, _) = ((0..batch.names().len() as u32).collect(), batch.count());
                let finish = |index, attempt: Attempt| finish(attempt, &|| Origin::Memory(batch.clone(), index));
                let work = |ahead: &Ahead<Range<usize>, R>, offset: usize, turn: &Turn| {
                    let (first, index) = (ahead.chunk.start, ahead.chunk.start + offset);
                    let turn = Turn { started: if count == 1 { self.started } else { turn.started }, ..*turn };
                    let early = ahead.take(offset, |keep| {
                        let keep = |index, attempt: Attempt| keep(index - first, finish(index, attempt));
                        self.solve_together(&*batch, ahead.chunk.clone(), &columns, &turn, keep);
                    });
                    let solve = |request: NamedRequest| batch.solve(index, &columns, &self.solver, &turn, request);
                    let name = || batch.name(index);
                    early
                        .filter(|_| self.has_no_start(name))
                        .unwrap_or_else(|| finish(index, self.attempt(name, solve)))
                };
                let chunks = (0..count).step_by(CHUNK).map(|first| first..count.min(first + CHUNK));
                stream(&self.solver, chunks.map(|chunk| Ahead::of((chunk.clone(), chunk.len()))), work, sink, tick)
            }
        }
    }

    /// Gives `finish` those of a range of instances that are settled side by side, with their indices.
    fn solve_together(
        &self,
        batch: &dyn Batch,
        range: Range<usize>,
        columns: &[u32],
        turn: &Turn,
        mut finish: impl FnMut(usize, Attempt),
    ) {
        let budget = budget(&self.solver, turn);
        let read = |offset| {
            (columns.len() <= MOST_TOGETHER).then(|| batch.whole_problem(range.start + offset, &budget).ok())?
        };
        let deliver = |offset, problem, report| {
            let (index, instance) = (range.start + offset, Instance::from_memory(problem, batch.names(), columns));
            finish(index, Attempt::in_memory(batch.name(index), Ok((instance, report))));
        };
        solve_together(&self.solver, turn, range.len(), read, |problem| problem, deliver);
    }

    fn has_no_start(&self, name: impl FnOnce() -> String) -> bool {
        self.starts.of_instance(name).is_none()
    }

    /// Solves one instance from its start.
    fn attempt<'a>(&self, name: impl Fn() -> String, solve: impl FnOnce(NamedRequest) -> Attempt<'a>) -> Attempt<'a> {
        let start = self.starts.of_instance(&name);
        let value_of = |variable: &str| start?.get(variable).cloned();
        let warn = |why: &str| _ = self.warnings.send(format!("instance {:?}: {why}", name()));
        let attempt = solve(NamedRequest {
            start: start.is_some().then_some(&value_of),
            warn: (!self.starts.are_optional).then_some(&warn),
            ..NamedRequest::default()
        });
        if self.is_watched {
            self.watch.forget(&attempt.name);
        }
        attempt
    }

    /// The answers to so many instances of least squares, for which the settings want so many points.
    fn run_fit(&self, fit: &Fit, count: usize, wanted: usize, list: &mut Vec<Answer>, tick: Tick) -> PyResult<()> {
        let alone = Turn { started: Instant::now(), workers: &Serial };
        if count == 1
            && let Some(answer) = briefly(fit, wanted, budget(&self.solver, &alone))
        {
            list.push(answer);
            return self.count(1);
        }
        self.run_groups(count, fit.group(), |range, turn| fit.solve(range, wanted, &self.solver, turn), list, tick)
    }

    /// Has `solve` answer so many instances, in groups of one size.
    fn run_groups(
        &self,
        count: usize,
        size: usize,
        solve: impl Fn(Range<usize>, &Turn) -> Vec<Answer> + Sync,
        list: &mut Vec<Answer>,
        tick: Tick,
    ) -> PyResult<()> {
        let work = |start: &usize, group: usize, turn: &Turn| {
            let first = (start + group) * size;
            solve(first..count.min(first + size), turn)
        };
        let groups = count.div_ceil(size);
        let chunks = (0..groups).step_by(CHUNK).map(|start| (start, CHUNK.min(groups - start)));
        list.reserve_exact(count);
        stream(&self.solver, chunks, work, &mut Groups(list, self), ticking(tick))
    }

    /// Answers a model's instances from its arrays as they came, unless that takes the general way.
    fn run_in_floats(&self, model: &Arc<Model>, list: &mut Vec<Answer>, tick: Tick) -> Option<PyResult<()>> {
        if let Some((fit, wanted)) = Fit::of(model).zip(points_in_floats(&self.solver)) {
            return Some(self.run_fit(&fit, model.count(), wanted, list, tick));
        }
        let series = Series::of(model, &self.solver, &Turn { started: self.started, workers: &Serial })?;
        Some(self.run_groups(
            model.count(),
            Series::GROUP,
            |range, turn| series.solve(range, &self.solver, turn),
            list,
            tick,
        ))
    }

    /// Counts results that have been delivered, and ends a cancelled run. Only the holder of the sink calls this.
    fn count(&self, results: usize) -> PyResult<()> {
        self.done.store(self.done.load(Relaxed) + results, Relaxed);
        if self.watch.cancel.is_cancelled() { Err(PyKeyboardInterrupt::new_err(())) } else { Ok(()) }
    }
}

/// The tick as the pipeline takes it. It never ends the run, which would lose the running instance's best point.
fn ticking<S>(tick: Tick) -> impl Fn(&mut S) -> PyResult<()> {
    move |_| {
        tick();
        Ok(())
    }
}

/// `None` if a cancelled run does not end soon.
fn wait_for<T>(receiver: &Receiver<T>, cancel: &Cancel, tick: Tick) -> PyResult<Option<T>> {
    let mut late_ticks = 0;
    while late_ticks < LAST_TICKS {
        match receiver.recv_timeout(TICK) {
            Ok(result) => return Ok(Some(result)),
            Err(RecvTimeoutError::Timeout) => tick(),
            Err(RecvTimeoutError::Disconnected) => return Err(panicked("the run has panicked")),
        }
        late_ticks += usize::from(cancel.is_cancelled());
    }
    Ok(None)
}

/// Joins lists of answers.
struct Groups<'a>(&'a mut Vec<Answer>, &'a Job);

impl Sink<Vec<Answer>> for Groups<'_> {
    type Error = PyErr;

    fn weight(_: &Vec<Answer>) -> usize {
        0
    }

    fn accept(&mut self, mut answers: Vec<Answer>) -> PyResult<()> {
        let count = answers.len();
        self.0.append(&mut answers);
        self.1.count(count)
    }
}

struct Counted<'a, S>(&'a mut S, &'a Job);

impl<R, S: Sink<R, Error = PyErr>> Sink<R> for Counted<'_, S> {
    type Error = PyErr;

    fn weight(result: &R) -> usize {
        S::weight(result)
    }

    fn accept(&mut self, result: R) -> PyResult<()> {
        self.0.accept(result)?;
        self.1.count(1)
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
///
/// A `KeyboardInterrupt` has those so far as its attribute `result`.
#[pyfunction]
#[pyo3(signature = (source, settings, progress=None))]
pub fn solve(source: &Bound<PyAny>, settings: &Bound<PyAny>, progress: Option<Py<PyAny>>) -> PyResult<Vec<Answer>> {
    let (run, error) = Job::supervise(source, settings, progress, |job, source, tick| {
        let (mut list, model) = (List(Vec::new()), source.model().filter(|_| !job.is_watched));
        let ended = model.and_then(|model| job.run_in_floats(&model, &mut list.0, tick));
        let ended =
            ended.unwrap_or_else(|| job.run(source, |attempt, origin| Answer::new(attempt, origin), &mut list, tick));
        (list.0, ended)
    })?;
    let (answers, ended) = run.unwrap_or((Vec::new(), Ok(())));
    let Some(error) = error else { return ended.map(|()| answers) };
    if error.is_instance_of::<PyKeyboardInterrupt>(source.py()) {
        error.value(source.py()).setattr("result", answers)?;
    }
    Err(error)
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
    let (rank, digits) = (!field!(settings.best).is_none(), parse("digits", digits)?.unwrap_or(Digits::DEFAULT));
    let (written, error) = Job::supervise(source, settings, None, move |job, mut source, tick| {
        let (file, columns) = match &mut source {
            Source::Files(inputs, _) => (true, inputs.columns(&job.solver)),
            Source::Memory(batch) => (false, vec![batch.names().to_vec()]),
        };
        let layout = Layout::new(Syntax::Csv, Extras { file, rank, seconds: false }, &columns).with_digits(digits);
        let mut table = Table(BufWriter::new(File::create(path)?), &job.watch.cancel);
        table.accept(layout.header())?;
        job.run(source, |mut attempt, _| attempt.lines(&layout, 0.0), &mut table, tick)?;
        table.0.flush()?;
        Ok(table.0.get_ref().sync_all()?)
    })?;
    error.map(Err).or(written).unwrap_or(Ok(()))
}
