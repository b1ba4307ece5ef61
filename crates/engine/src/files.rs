//! Input files as one numbered sequence of instances, cut into pieces for the pipeline.

use std::borrow::Cow;
use std::cell::RefCell;
use std::convert::Infallible;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::{Arc, Mutex};

use latus_core::witzgall::TextTrace;
use latus_core::{Outcome, Point, Problem, Rational, Status};
use latus_formats::text::printable;
use latus_formats::{AsWritten, Chunk, Instance, ReadOptions, Scratch, Source, files_in};

use crate::attempt::Attempt;
use crate::claim::{self, Verified};
use crate::cores::{Turn, contain_panic};
use crate::error::Error;
use crate::explain::{Explanation, explain};
use crate::instance::{self, Request};
use crate::memory::{Machine, on_account};
use crate::pipeline;
use crate::report::{Failure, Report};
use crate::settings::Method;
use crate::solve::together::solve_together;
use crate::solver::Solver;

/// Instances in a chunk: enough to make the cost of scheduling vanish, and few enough to stay in a core's cache.
const CHUNK_INSTANCES: usize = 256;
/// A longer text is not that of a tiny instance.
const LONGEST_TOGETHER: usize = 2048;

/// Instances I, I + N, I + 2N and so on, counted from 1 over all inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u64,
    count: u64,
}

impl Shard {
    pub const ALL: Shard = Shard { index: 1, count: 1 };

    pub fn new(index: u64, count: u64) -> Option<Shard> {
        (1..=count).contains(&index).then_some(Shard { index, count })
    }

    pub fn count(self) -> u64 {
        self.count
    }

    /// How many instances of other shards come before the next of this one, counting from `ordinal`.
    pub fn distance_from(self, ordinal: u64) -> u64 {
        (i128::from(self.index) - i128::from(ordinal)).rem_euclid(self.count.into()) as u64
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Shard, Self::Err> {
        let shard =
            text.split_once('/').and_then(|(index, count)| Shard::new(index.parse().ok()?, count.parse().ok()?));
        shard.ok_or("expected I/N with I from 1 to N, such as 2/8")
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

/// An open file, of which the first chunk may have been read ahead.
struct Opened {
    source: Source,
    ahead: Option<Chunk>,
}

impl Opened {
    fn new(path: &Path, options: &ReadOptions) -> Opened {
        Opened { source: Source::open(path, options), ahead: None }
    }

    fn next_chunk(&mut self) -> Option<Chunk> {
        self.ahead.take().or_else(|| self.source.next_chunk(CHUNK_INSTANCES))
    }

    /// Why the file is refused as a whole, if it is. Call this before any chunk is taken.
    fn refusal(&mut self) -> Option<String> {
        self.ahead = self.next_chunk();
        let chunk = self.ahead.as_ref().filter(|chunk| chunk.len() == 1 && is_refused_file(chunk, 0))?;
        contain_panic(|| chunk.read(0, &mut Scratch::default()).err())
            .ok()?
            .filter(|error| !error.is_limit())
            .map(|error| error.to_string())
    }
}

fn is_refused_file(chunk: &Chunk, position: usize) -> bool {
    chunk.header().is_empty() && chunk.text(position).is_empty()
}

/// The files of a run, in order.
pub struct Inputs {
    /// A file is open here only if it was opened early and cannot be, or need not be, opened again.
    files: Vec<(PathBuf, Option<Opened>)>,
    several: bool,
    options: ReadOptions,
}

impl Inputs {
    /// Replaces each folder by its instance files. Fails for a folder that cannot be listed or has none.
    pub fn new(paths: &[PathBuf], mut options: ReadOptions) -> io::Result<Inputs> {
        options.memory_limit.get_or_insert_with(|| Machine::this().share(None, 1));
        let mut inputs = Inputs { files: Vec::new(), several: paths.len() > 1, options };
        for path in paths {
            let is_folder = path != Path::new("-") && path.is_dir();
            let files = if is_folder { list_folder(path)? } else { vec![path.clone()] };
            inputs.files.extend(files.into_iter().map(|file| (file, None)));
            inputs.several |= is_folder;
        }
        Ok(inputs)
    }

    /// Holds the reading of each instance to the solver's limits. Call this before anything is read.
    pub fn limit_to(&mut self, solver: &Solver) {
        self.options.time_limit = solver.settings.time_limit;
        self.options.memory_limit = Some(solver.memory(self.files.len().clamp(1, solver.cores.threads)));
        self.options.cancel = solver.settings.cancel.as_ref().map(|cancel| cancel.0.clone());
    }

    /// Whether results need a `file` column.
    pub fn are_several(&self) -> bool {
        self.several
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|(path, _)| path.as_path())
    }

    pub fn retain(&mut self, keep: impl Fn(&Path) -> bool) {
        self.files.retain(|(path, _)| keep(path));
    }

    /// The refusal of each file, if not one of them can be read. It waits for the first instances of a pipe.
    pub fn refusals_of_all(&mut self) -> Option<Vec<String>> {
        let refusal = |(path, opened): &mut (PathBuf, Option<Opened>)| {
            opened.get_or_insert_with(|| Opened::new(path, &self.options)).refusal()
        };
        self.files.iter_mut().map(refusal).collect()
    }

    /// The variable names of each file. Files are closed again, since there may be more than a process can hold open.
    pub fn columns(&mut self, solver: &Solver) -> Vec<Vec<String>> {
        let files: Vec<_> = self.files.iter_mut().map(Mutex::new).collect();
        let memory = self.options.memory_limit.unwrap_or(usize::MAX);
        let look = |index: usize| {
            let (path, slot) = &mut **files[index].lock().expect("each file has one turn");
            let opened = slot.take().unwrap_or_else(|| Opened::new(path, &self.options));
            let can_reopen = files.len() > 1 && path != Path::new("-") && path.is_file();
            // A reader that panics here does so again on its instance, where that is reported.
            let columns = on_account(memory, || contain_panic(|| opened.source.columns().to_vec())).unwrap_or_default();
            *slot = Some(opened).filter(|_| !can_reopen);
            columns
        };
        let Ok(columns) = match files.len() {
            1 => Ok(vec![look(0)]),
            count => pipeline::map(solver, count, |index, _| look(index), || Ok::<(), Infallible>(())),
        };
        columns
    }

    /// Reads the files one after another, and keeps the instances of one shard.
    pub fn pieces(self, shard: Shard) -> impl Iterator<Item = Piece> + Send {
        let chunks = self.files.into_iter().enumerate().flat_map(move |(file, (path, opened))| {
            let mut opened = opened.unwrap_or_else(|| Opened::new(&path, &self.options));
            let label: Arc<str> = path.to_string_lossy().into();
            std::iter::from_fn(move || Some((file, label.clone(), Arc::new(opened.next_chunk()?))))
        });
        let pieces = chunks.scan(1, |next_ordinal, (file, label, chunk)| {
            let (base, count) = (*next_ordinal, chunk.len());
            *next_ordinal += count as u64;
            Some(Piece { file, label, chunk, base, first: 0, step: 1, count })
        });
        pieces.filter_map(move |piece| piece.of_shard(shard))
    }

    /// Every instance as a piece of its own.
    pub fn singles(self) -> impl Iterator<Item = Piece> {
        self.pieces(Shard::ALL).flat_map(|piece| (0..piece.count()).map(move |i| piece.slice(i..i + 1)))
    }
}

fn list_folder(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let name = folder.to_string_lossy();
    let fail = |kind, cause: &str| io::Error::new(kind, format!("{}: {cause}", printable(&name)));
    match files_in(folder) {
        Ok(files) if files.is_empty() => Err(fail(io::ErrorKind::NotFound, "the folder has no CSV, LP or MPS file")),
        Ok(files) => Ok(files),
        Err(error) => Err(fail(error.kind(), &format!("cannot list the folder: {error}"))),
    }
}

/// Why there is no instance, with the message for its result line.
enum Unread {
    Refused(String),
    /// By a limit on time or memory.
    Stopped(String),
}

/// What stands for an instance whose reading was stopped.
fn stopped_early(message: String) -> (Instance<'static>, Report) {
    let outcome = Outcome::new(Status::Limit);
    let report = Report { outcome, method: Method::Search, proof: None, message: message.into() };
    (Instance::from_memory(Problem::new(0), &[], &[]), report)
}

type ByName<'a> = &'a dyn Fn(&str) -> Option<Rational>;

/// A [`Request`] for an instance that is yet to be read.
#[derive(Clone, Copy, Default)]
pub struct NamedRequest<'a> {
    /// The value to start from, by a variable's name.
    pub start: Option<ByName<'a>>,
    /// Hears why a start is dropped.
    pub warn: Option<&'a dyn Fn(&str)>,
    /// Gets each tableau as text.
    pub trace: Option<&'a dyn Fn(&str)>,
}

impl NamedRequest<'_> {
    #[inline]
    fn solve(&self, name: &str, instance: &Instance, solver: &Solver, turn: &Turn) -> Result<Report, Failure> {
        let variables = || (0..instance.problem.variables()).map(|j| instance.variable(j));
        let start: Option<Vec<_>> = self.start.map(|value_of| variables().map(value_of).collect());
        let request =
            Request { name, instance: Some(instance), start: start.as_deref(), warn: self.warn, observer: None };
        let Some(write) = self.trace else { return instance::solve_with(solver, &instance.problem, turn, request) };
        let names: Vec<String> = variables().map(|name| printable(name).into_owned()).collect();
        let trace = TextTrace::new(&names, write);
        instance::solve_with(solver, &instance.problem, turn, Request { observer: Some(&trace), ..request })
    }
}

/// Evenly spaced instances of one chunk, still unparsed.
#[derive(Clone)]
pub struct Piece {
    file: usize,
    label: Arc<str>,
    chunk: Arc<Chunk>,
    /// The ordinal of the chunk's first instance.
    base: u64,
    first: usize,
    step: usize,
    count: usize,
}

impl Piece {
    /// The form in which the pipeline takes its chunks.
    pub fn counted(self) -> (Piece, usize) {
        let count = self.count;
        (self, count)
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn slice(&self, range: Range<usize>) -> Piece {
        Piece { first: self.position(range.start), count: range.len(), ..self.clone() }
    }

    /// The instances of one shard, if it has any here. The piece has to be one of [`Shard::ALL`].
    pub fn of_shard(self, shard: Shard) -> Option<Piece> {
        let length = self.count as u64;
        let skipped = Some(shard.distance_from(self.ordinal(0))).filter(|&skipped| skipped < length)?;
        let (step, count) = (shard.count.min(length) as usize, (length - skipped).div_ceil(shard.count) as usize);
        Some(Piece { first: self.position(skipped as usize), step, count, ..self })
    }

    fn position(&self, index: usize) -> usize {
        self.first + index * self.step
    }

    /// The file's position among the inputs.
    pub fn file(&self) -> usize {
        self.file
    }

    /// The file's path.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The instance's number, from 1 over all inputs and shards.
    pub fn ordinal(&self, index: usize) -> u64 {
        self.base + self.position(index) as u64
    }

    pub fn name(&self, index: usize) -> Cow<'_, str> {
        self.chunk.name(self.position(index))
    }

    /// The bytes that define the instance: the file's header, and its own lines.
    pub fn text(&self, index: usize) -> [&[u8]; 2] {
        [self.chunk.header(), self.chunk.text(self.position(index))]
    }

    /// Whether this entry is no instance but the refusal of its file, which may be what hides a name.
    pub fn is_refused_file(&self, index: usize) -> bool {
        is_refused_file(&self.chunk, self.position(index))
    }

    /// Whether the first instance has this name, or any if there is none. A file that is refused may hide the name.
    pub fn is_wanted(&self, name: Option<&str>) -> bool {
        name.is_none_or(|name| name == self.name(0) || self.is_refused_file(0))
    }

    /// Parses an instance. The error is the message for its result line.
    pub fn read(&self, index: usize) -> Result<Instance<'_>, String> {
        self.read_within_limits(index).map_err(|(Unread::Refused(message) | Unread::Stopped(message))| message)
    }

    #[inline]
    fn read_within_limits(&self, index: usize) -> Result<Instance<'_>, Unread> {
        thread_local! {
            static SCRATCH: RefCell<Scratch> = RefCell::default();
        }
        match contain_panic(|| SCRATCH.with_borrow_mut(|scratch| self.chunk.read(self.position(index), scratch))) {
            Ok(Err(error)) if error.is_limit() => Err(Unread::Stopped(error.to_string())),
            Ok(read) => read.map_err(|error| Unread::Refused(error.to_string())),
            Err(reason) => {
                SCRATCH.take();
                Err(Unread::Refused(format!("{}: {}", self.label, Error::Internal { reason })))
            }
        }
    }

    /// Parses and solves an instance. `trace` gets each tableau as text.
    pub fn solve(&self, index: usize, solver: &Solver, turn: &Turn, trace: Option<&dyn Fn(&str)>) -> Attempt<'_> {
        self.solve_with(index, solver, turn, NamedRequest { trace, ..NamedRequest::default() })
    }

    pub fn solve_with(&self, index: usize, solver: &Solver, turn: &Turn, request: NamedRequest) -> Attempt<'_> {
        let (name, mut as_written) = (self.name(index), None);
        let turn = &self.backdated(turn);
        let solve = |instance: &Instance| request.solve(&name, instance, solver, turn);
        let mut solve_read = |instance| {
            // The tableau method takes no continuous variable, so it gets the integer view.
            let report = match (solver.settings.method != Method::Witzgall).then(|| self.chunk.as_written()).flatten() {
                Some(written) => self.solve_as_written(written, &instance, solve, &mut as_written),
                None => solve(&instance).map_err(|failure| failure.describe(&instance, &self.label)),
            };
            Ok((instance, report?))
        };
        let result = match self.read_within_limits(index) {
            Ok(instance) => solve_read(instance),
            Err(Unread::Stopped(message)) => Ok(stopped_early(message)),
            Err(Unread::Refused(message)) => Err(message),
        };
        Attempt { file: self.file, label: &self.label, name, result, as_written }
    }

    /// Solves the tiny instances at the start of the piece side by side, and gives `finish` the index and the attempt of
    /// each that is settled so, in any order. That is the attempt that [`solve`](Piece::solve) would make.
    pub fn solve_together(&self, solver: &Solver, turn: &Turn, mut finish: impl FnMut(usize, Attempt)) {
        let read = |index| (self.text(index)[1].len() <= LONGEST_TOGETHER).then(|| self.read(index).ok())?;
        let deliver = |index, instance, report| {
            let (file, label, name) = (self.file, &*self.label, self.name(index));
            finish(index, Attempt { file, label, name, result: Ok((instance, report)), as_written: None });
        };
        solve_together(solver, turn, self.count, read, |instance| &instance.problem, deliver);
    }

    /// Solves a model that has an integer view with all its variables, so that the proof covers their elimination.
    fn solve_as_written<'a>(
        &self,
        written: AsWritten<'a>,
        view: &Instance,
        solve: impl Fn(&Instance) -> Result<Report, Failure>,
        for_duals: &mut Option<Box<(Instance<'a>, Point)>>,
    ) -> Result<Report, String> {
        match solve(&written.instance) {
            Ok(mut report) => {
                let outcome = &mut report.outcome;
                let best = outcome.points.first().filter(|_| outcome.duals.is_some()).cloned();
                outcome.points.iter_mut().for_each(|point| *point = written.in_view(point));
                *for_duals = best.map(|point| Box::new((written.instance, point)));
                Ok(report)
            }
            Err(failure) => {
                // The view may lack a row that is outside the class. Only a proof of version 1 can speak of the view.
                let of_view = matches!(failure, Failure::NotConvex(_)).then(|| solve(view).ok()).flatten();
                of_view
                    .filter(|report| report.proof.as_deref().is_none_or(latus_verify::is_version_1))
                    .ok_or_else(|| failure.describe(&written.instance, &self.label))
            }
        }
    }

    /// A file may have been read before its turn, for the header of the results. That time counts too.
    #[inline]
    fn backdated<'t>(&self, turn: &Turn<'t>) -> Turn<'t> {
        Turn { started: turn.started.checked_sub(self.chunk.reading_time()).unwrap_or(turn.started), ..*turn }
    }

    /// The conflict of an instance, with the model as it is written, which the conflict speaks of.
    pub fn explain(&self, index: usize, solver: &Solver, turn: &Turn) -> Result<(Instance<'_>, Explanation), String> {
        let turn = &self.backdated(turn);
        let instance = match self.read_within_limits(index) {
            Ok(view) => self.chunk.as_written().map_or(view, |written| written.instance),
            Err(Unread::Stopped(message)) => return Ok((stopped_early(message).0, Explanation::Unknown)),
            Err(Unread::Refused(message)) => return Err(message),
        };
        let explanation =
            explain(solver, &instance.problem, turn).map_err(|fault| fault.describe(&instance, &self.label))?;
        Ok((instance, explanation))
    }

    /// Checks a proof for `instance`, which [`Piece::read`] gave. The point comes in that instance's variables.
    pub fn verify(&self, instance: &Instance, proof: &[u8], solver: &Solver, turn: &Turn) -> Result<Verified, Error> {
        let Some(written) = (!latus_verify::is_version_1(proof)).then(|| self.chunk.as_written()).flatten() else {
            return claim::verify(solver, &instance.problem, proof, turn);
        };
        let verified = claim::verify(solver, &written.instance.problem, proof, turn)?;
        Ok(Verified { point: verified.point.map(|point| written.in_view(&point)), ..verified })
    }
}
