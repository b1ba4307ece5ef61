//! The files of `latus solve`: results, certificates, and the state that lets a run resume.

use std::path::Path;

use latus_core::Status;
use latus_engine::Cancel;
use latus_engine::internal::{Inputs, Piece, Sink};
use latus_formats::certificates;

use super::Args;
use crate::exit::{Exit, Fatal, note};
use crate::output::{Output, is_same_file, protect_inputs};
use crate::progress::Progress;
use crate::resume::{self, Checkpoint, Journal, Run, Start};
use crate::signals;

/// The order of the counts in the summary and in a checkpoint.
const OUTCOMES: [&str; 5] = ["optimal", "infeasible", "unbounded", "limit", "error"];

/// An instance's result, ready to be written.
pub struct Finished {
    pub lines: Vec<u8>,
    /// Empty if there is none.
    pub certificate: Vec<u8>,
    /// The status, or the message of an error.
    pub status: Result<Status, Box<str>>,
    pub input_bytes: usize,
    pub fingerprint: u64,
}

pub struct Writer {
    results: Output,
    certificates: Option<Output>,
    journal: Option<Journal>,
    /// The hash of all instances that have a result.
    input_hash: u64,
    progress: Progress<5>,
    first_error: Option<Box<str>>,
    cancel: Cancel,
    /// Ctrl-C also ends a program that feeds standard input, perhaps in the middle of an instance, and a worker can
    /// finish that before the signal is noted. So the latest result waits for the main thread, which gets the signal.
    latest: Option<Finished>,
}

impl Writer {
    /// Opens the outputs, unless one is an input, and changes none of them yet.
    pub fn open(args: &Args, inputs: &mut Inputs, cancel: Cancel) -> Result<Writer, Fatal> {
        let state = args.output().map(resume::state_path);
        let targets: Vec<&Path> =
            [args.output(), args.certificates.as_deref(), state.as_deref()].into_iter().flatten().collect();
        for target in &targets {
            protect_inputs(args.batch.inputs.iter().map(AsRef::as_ref), target)?;
        }
        if args.resume && state.as_ref().is_some_and(|state| state.is_file()) {
            // The earlier run may have put its own files into an input folder.
            inputs.retain(|input| !targets.iter().any(|target| is_same_file(input, target)));
        }
        for target in &targets {
            protect_inputs(inputs.paths(), target)?;
        }

        let results = args.output().map_or(Ok(Output::stdout()), Output::open)?;
        if let Some(path) = &args.certificates
            && [args.output(), state.as_deref()]
                .into_iter()
                .flatten()
                .any(|other| other == path || is_same_file(other, path))
        {
            return Err(Fatal::Usage("--certificates and --output need different files".into()));
        }
        let certificates = args.certificates.as_deref().map(Output::open).transpose()?;
        let mut progress = Progress::new(OUTCOMES, inputs, args.batch.shard);
        if args.trace {
            progress.clear();
        }
        let writer = Writer {
            results,
            certificates,
            journal: None,
            input_hash: 0,
            progress,
            first_error: None,
            cancel,
            latest: None,
        };
        if args.resume && !writer.is_resumable() {
            return Err(Fatal::Usage("--resume needs regular files as --output and --certificates".into()));
        }
        Ok(writer)
    }

    pub fn is_resumable(&self) -> bool {
        self.certificates.iter().chain([&self.results]).all(|output| output.written().is_some())
    }

    /// Starts the outputs afresh, or after the results of an earlier run, whose instances it takes from `pieces`.
    /// Returns what is left of the last piece taken.
    pub fn begin(
        &mut self,
        run: Option<&Run>,
        resume: bool,
        header: &[u8],
        pieces: &mut impl Iterator<Item = Piece>,
    ) -> Result<Option<Piece>, Fatal> {
        let start = match run {
            Some(run) if resume => {
                run.find_start(self.results.path(), self.certificates.as_ref().map(Output::path), pieces)?
            }
            _ => Start::default(),
        };
        let [results, certificates] = start.prefixes;
        self.results.keep(results, header)?;
        if let Some(output) = &mut self.certificates {
            output.keep(certificates, certificates::HEADER.as_bytes())?;
        }
        self.journal =
            run.and_then(|run| Journal::begin(run, self.results.path(), start.state_bytes, start.checkpoint));
        (self.progress.counts, self.input_hash) = (start.checkpoint.counts, start.checkpoint.input_hash);
        self.progress.skip(start.input_bytes);
        if start.checkpoint.instances() > 0 {
            self.progress.aside(|| note(format_args!("resuming after {} instances", start.checkpoint.instances())));
        }
        Ok(start.rest_of_piece)
    }

    /// Runs on the main thread.
    pub fn tick(&mut self) -> Result<(), Fatal> {
        if let Some(signal) = signals::received() {
            self.checkpoint()?;
            self.progress.interrupt(signal, self.how_to_go_on());
        }
        if let Some(latest) = self.latest.take() {
            self.record(latest)?;
            self.flush()?;
        }
        self.progress.redraw();
        Ok(())
    }

    pub fn close(mut self) -> Result<Exit, Fatal> {
        self.tick()?;
        self.checkpoint()?;
        self.progress.summarise();
        if let Some(message) = self.first_error {
            note(format_args!("first error: {message}"));
        }
        Ok(match self.progress.counts {
            [.., 0, 0] => Exit::Success,
            [.., 0] => Exit::Limit,
            _ => Exit::Refused,
        })
    }

    fn how_to_go_on(&self) -> &'static str {
        match self.journal {
            Some(_) => "to go on, repeat the command with --resume",
            None => "a run that writes to -o FILE can go on with --resume",
        }
    }

    fn record(&mut self, finished: Finished) -> Result<(), Fatal> {
        let outcome = match finished.status {
            Ok(Status::Optimal | Status::WithinGap) => 0,
            Ok(Status::Infeasible) => 1,
            Ok(Status::Unbounded) => 2,
            Ok(Status::Limit) => 3,
            Err(message) => {
                self.first_error.get_or_insert(message);
                4
            }
        };
        self.progress.count(outcome, finished.input_bytes);
        self.input_hash = resume::chain(self.input_hash, finished.fingerprint);
        self.results.push(&finished.lines);
        if let Some(certificates) = &mut self.certificates {
            certificates.push(&finished.certificate);
        }
        if self.results.is_full() || self.certificates.as_ref().is_some_and(Output::is_full) {
            self.flush()?;
        }
        Ok(())
    }

    /// A result never reaches its file before its certificate, nor a checkpoint before either.
    fn write_out(&mut self) -> Result<(), Fatal> {
        self.certificates.as_mut().map_or(Ok(()), Output::flush)?;
        self.progress.aside(|| self.results.flush())?;
        if self.journal.as_ref().is_some_and(Journal::is_due) { self.checkpoint() } else { Ok(()) }
    }

    /// Call this only when every accepted result has been flushed.
    fn checkpoint(&mut self) -> Result<(), Fatal> {
        let Some(journal) = &mut self.journal else { return Ok(()) };
        let mark = |output: Option<&Output>| {
            output.and_then(Output::written).map_or((0, 0), |file| (file.length, file.hash()))
        };
        let files = [mark(Some(&self.results)), mark(self.certificates.as_ref())];
        journal.record(Checkpoint { counts: self.progress.counts, input_hash: self.input_hash, files })
    }

    /// Stops the running instances, whose results could not be written either.
    fn give_up(&self, fatal: Fatal) -> Fatal {
        self.cancel.cancel();
        match fatal {
            Fatal::Failed(cause) if self.journal.is_some() => {
                Fatal::Failed(format!("{cause}; {}", self.how_to_go_on()))
            }
            other => other,
        }
    }
}

impl Sink<Finished> for Writer {
    type Error = Fatal;

    fn weight(finished: &Finished) -> usize {
        finished.lines.capacity() + finished.certificate.capacity()
    }

    fn accept(&mut self, finished: Finished) -> Result<(), Fatal> {
        if signals::received().is_some() {
            return Ok(());
        }
        self.latest.replace(finished).map_or(Ok(()), |earlier| self.record(earlier))
    }

    fn flush(&mut self) -> Result<(), Fatal> {
        self.write_out().map_err(|fatal| self.give_up(fatal))
    }
}
