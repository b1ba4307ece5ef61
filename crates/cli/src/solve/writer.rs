//! The files of `latus solve`: results, certificates, and the state that lets a run resume.

use std::path::{Path, PathBuf};

use latus_core::Status;
use latus_engine::Cancel;
use latus_engine::internal::{Inputs, Piece, Shard, Sink};
use latus_formats::certificates;
use latus_formats::results::status_name;

use crate::exit::{Exit, Fatal, note};
use crate::output::Output;
use crate::paths::{Unreadable, is_same_file, protect_inputs};
use crate::progress::Progress;
use crate::resume::{self, Checkpoint, Journal, OUTCOMES, Run, Start};
use crate::signals;

/// The files that a run is to write.
pub struct Targets<'a> {
    /// `None` is standard output.
    pub results: Option<&'a Path>,
    pub certificates: Option<&'a Path>,
    pub resume: bool,
}

impl Targets<'_> {
    /// Refuses to write an input. `given` are the inputs as they were named, with their folders.
    pub fn protect(&self, given: &[PathBuf], inputs: &mut Inputs) -> Result<(), Fatal> {
        let state = self.results.map(resume::state_path);
        let targets: Vec<&Path> = [self.results, self.certificates, state.as_deref()].into_iter().flatten().collect();
        for target in &targets {
            protect_inputs(given.iter().map(AsRef::as_ref), target)?;
        }
        if self.resume && state.as_ref().is_some_and(|state| state.is_file()) {
            // The earlier run may have put its own files into an input folder.
            inputs.retain(|input| !targets.iter().any(|target| is_same_file(input, target)));
        }
        targets.iter().try_for_each(|target| protect_inputs(inputs.paths(), target))
    }

    /// Keeps a run that can read nothing away from the files. On standard output it still reports each refusal.
    fn spare(&mut self, inputs: &mut Inputs) -> Result<(), Fatal> {
        let files: Vec<&Path> = self.results.into_iter().chain(self.certificates).collect();
        if !files.is_empty()
            && let Some(unreadable) = Unreadable::of(inputs)
            && files.iter().any(|file| unreadable.spares(file))
        {
            self.results.map_or(Ok(()), |results| Err(unreadable.give_up(results)))?;
            self.certificates = None;
        }
        Ok(())
    }
}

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
    progress: Progress<{ OUTCOMES.len() }>,
    first_error: Option<Box<str>>,
    cancel: Cancel,
    /// Ctrl-C also ends a program that feeds standard input, perhaps in the middle of an instance, and a worker can
    /// finish that before the signal is noted. So the latest result waits for the main thread, which gets the signal.
    latest: Option<Finished>,
}

impl Writer {
    /// Opens the outputs, and changes none of them yet.
    pub fn open(mut targets: Targets, inputs: &mut Inputs, shard: Shard, cancel: Cancel) -> Result<Writer, Fatal> {
        targets.spare(inputs)?;
        let open = |path| Output::open(path, targets.resume);
        let results = targets.results.map_or(Ok(Output::stdout()), open)?;
        if let (Some(results), Some(path)) = (targets.results, targets.certificates)
            && [results, &resume::state_path(results)].iter().any(|other| *other == path || is_same_file(other, path))
        {
            return Err(Fatal::Usage("--certificates and --output need different files".into()));
        }
        let certificates = targets.certificates.map(open).transpose()?;
        let progress = Progress::new(OUTCOMES, inputs, shard);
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
        if targets.resume && !writer.is_resumable() {
            return Err(Fatal::Usage("--resume needs regular files as --output and --certificates".into()));
        }
        Ok(writer)
    }

    pub fn hide_progress(&mut self) {
        self.progress.clear();
    }

    pub fn results(&self) -> &Output {
        &self.results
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
            Some(run) if resume => run.find_start(&self.results, self.certificates.as_ref(), pieces)?,
            _ => Start::default(),
        };
        let [results, certificates] = start.prefixes;
        self.results.keep(results, header)?;
        if let Some(output) = &mut self.certificates {
            output.keep(certificates, certificates::HEADER.as_bytes())?;
        }
        self.journal = run.and_then(|run| {
            Journal::begin(resume::state_path(self.results.path()), &run.heading(), start.state_bytes, start.checkpoint)
        });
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
        if self.journal.as_ref().is_some_and(Journal::is_due) {
            self.checkpoint().map_err(|fatal| self.give_up(fatal))?;
        }
        self.progress.redraw();
        Ok(())
    }

    pub fn close(mut self) -> Result<Exit, Fatal> {
        self.tick()?;
        self.checkpoint()?;
        if self.journal.is_none() {
            self.certificates.iter().chain([&self.results]).try_for_each(Output::sync)?;
        }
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
        let name = finished.status.as_ref().map_or("error", |&status| status_name(status));
        let outcome = OUTCOMES.iter().position(|&outcome| outcome == name).expect("every status is counted");
        if let Err(message) = finished.status {
            self.first_error.get_or_insert(message);
        }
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

    /// A result never reaches its file before its certificate.
    fn write_out(&mut self) -> Result<(), Fatal> {
        self.certificates.as_mut().map_or(Ok(()), Output::flush)?;
        self.progress.aside(|| self.results.flush())?;
        let reached = self.reached();
        self.journal.iter_mut().for_each(|journal| journal.pass(reached));
        Ok(())
    }

    /// Call this only when every accepted result has been flushed.
    fn reached(&self) -> Checkpoint {
        let mark = |output: Option<&Output>| {
            output.and_then(Output::written).map_or((0, 0), |file| (file.length, file.hash()))
        };
        let files = [mark(Some(&self.results)), mark(self.certificates.as_ref())];
        Checkpoint { counts: self.progress.counts, input_hash: self.input_hash, files }
    }

    fn checkpoint(&mut self) -> Result<(), Fatal> {
        let reached = self.reached();
        self.journal.iter_mut().for_each(|journal| journal.hold(reached));
        self.commit()
    }

    fn commit(&mut self) -> Result<(), Fatal> {
        let outputs = self.certificates.iter().chain([&self.results]);
        self.journal.as_mut().map_or(Ok(()), |journal| journal.commit(outputs))
    }

    /// Stops the running instances, whose results could not be written either, and saves what it can.
    fn give_up(&mut self, fatal: Fatal) -> Fatal {
        self.cancel.cancel();
        _ = self.commit();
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
