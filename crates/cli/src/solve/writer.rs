//! The files of `latus solve`: results, certificates, duals, and the state that lets a run resume.

use std::path::Path;

use latus_core::Status;
use latus_engine::Cancel;
use latus_engine::internal::{Inputs, Piece, Shard, Sink};
use latus_formats::results::status_name;

use crate::exit::{Exit, Fatal, note, unless_unread};
use crate::output::Output;
use crate::paths::{Unreadable, is_same_file, protect_inputs};
use crate::progress::Progress;
use crate::resume::{self, Checkpoint, Journal, OUTCOMES, OUTPUTS, Run, Start};
use crate::signals::{self, Signal};

/// The flags of the files that go with the results. Lists of those files are in this order.
const COMPANIONS: [&str; OUTPUTS - 1] = ["--certificates", "--duals"];

/// The files that a run is to write.
pub struct Targets<'a> {
    /// `None` is standard output.
    pub results: Option<&'a Path>,
    pub companions: [Option<&'a Path>; COMPANIONS.len()],
    pub resume: bool,
}

impl Targets<'_> {
    /// Refuses to write an input. `given` are the inputs as they were named, with their folders.
    pub fn protect(&self, given: &[&Path], inputs: &mut Inputs) -> Result<(), Fatal> {
        let state = self.results.map(resume::state_path);
        let targets: Vec<&Path> = self.files().chain(state.as_deref()).collect();
        for target in &targets {
            protect_inputs(given.iter().copied(), target)?;
        }
        if self.resume && state.as_ref().is_some_and(|state| state.is_file()) {
            // The earlier run may have put its own files into an input folder.
            inputs.retain(|input| !targets.iter().any(|target| is_same_file(input, target)));
        }
        targets.iter().try_for_each(|target| protect_inputs(inputs.paths(), target))
    }

    fn files(&self) -> impl Iterator<Item = &Path> {
        self.results.into_iter().chain(self.companions.into_iter().flatten())
    }

    /// Opens the file of one of the [`COMPANIONS`]. Those before it exist by now, so any link to them is noticed.
    fn open_companion(&self, place: usize) -> Result<Option<Output>, Fatal> {
        let Some(path) = self.companions[place] else { return Ok(None) };
        let state = self.results.map(resume::state_path);
        let earlier = [("--output", self.results), ("--output", state.as_deref())];
        let earlier = earlier.into_iter().chain(COMPANIONS.into_iter().zip(self.companions).take(place));
        let refuse_clash = || match earlier
            .clone()
            .find(|(_, other)| other.is_some_and(|other| other == path || is_same_file(other, path)))
        {
            Some((flag, _)) => Err(Fatal::Usage(format!("{} and {flag} need different files", COMPANIONS[place]))),
            None => Ok(()),
        };
        refuse_clash()?;
        let output = Output::open(path, self.resume)?;
        // It may be the state, which did not exist until now.
        refuse_clash().map(|()| Some(output))
    }

    /// Keeps a run that can read nothing away from the files. On standard output it still reports each refusal.
    fn spare(&mut self, inputs: &mut Inputs) -> Result<(), Fatal> {
        if self.files().next().is_some()
            && let Some(unreadable) = Unreadable::of(inputs)
            && self.files().any(|file| unreadable.spares(file))
        {
            self.results.map_or(Ok(()), |results| Err(unreadable.give_up(results)))?;
            self.companions.fill(None);
        }
        Ok(())
    }
}

/// An instance's result, ready to be written.
pub struct Finished {
    pub lines: Vec<u8>,
    /// The certificate and the duals; empty where there are none.
    pub companions: [Vec<u8>; COMPANIONS.len()],
    /// The status, or the message of an error.
    pub status: Result<Status, Box<str>>,
    pub input_bytes: usize,
    pub fingerprint: u64,
}

pub struct Writer {
    results: Output,
    companions: [Option<Output>; COMPANIONS.len()],
    journal: Option<Journal>,
    /// The hash of all instances that have a result.
    input_hash: u64,
    progress: Progress<{ OUTCOMES.len() }>,
    first_error: Option<Box<str>>,
    cancel: Cancel,
    /// Ctrl-C also ends a program that feeds standard input, perhaps in the middle of an instance, and a worker can
    /// finish that before the signal is noted. So the latest result waits for the main thread, which gets the signal.
    latest: Option<Finished>,
    /// The run has one instance, which has been read whole. A signal then waits for its best point.
    is_lone: bool,
}

impl Writer {
    /// Opens the outputs, and changes none of them yet.
    pub fn open(mut targets: Targets, inputs: &mut Inputs, shard: Shard, cancel: Cancel) -> Result<Writer, Fatal> {
        targets.spare(inputs)?;
        let results = targets.results.map_or(Ok(Output::stdout()), |path| Output::open(path, targets.resume))?;
        let companions = [targets.open_companion(0)?, targets.open_companion(1)?];
        let progress = Progress::new(OUTCOMES, inputs, shard);
        let writer = Writer {
            results,
            companions,
            journal: None,
            input_hash: 0,
            progress,
            first_error: None,
            cancel,
            latest: None,
            is_lone: false,
        };
        if targets.resume && !writer.is_resumable() {
            return Err(Fatal::Usage("--resume needs regular files as --output, --certificates and --duals".into()));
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
        self.outputs().all(|output| output.written().is_some())
    }

    fn outputs(&self) -> impl Iterator<Item = &Output> {
        self.companions.iter().flatten().chain([&self.results])
    }

    /// Says that exactly one instance is left to the run, or that this is no longer so.
    pub fn set_lone(&mut self, is_last_one: bool) {
        self.is_lone = is_last_one && self.progress.counts.iter().all(|&count| count == 0);
    }

    /// Whether a lone instance needs no ticks, and so can be solved on this thread. Starting another one takes longer
    /// than a small model does. Only Unix gives the first thread stack enough.
    pub fn may_go_untended(&self) -> bool {
        cfg!(unix) && self.is_lone && !self.progress.is_shown()
    }

    pub fn cancel(&self) -> &Cancel {
        &self.cancel
    }

    /// Starts the outputs afresh, or after the results of an earlier run, whose instances it takes from `pieces`.
    /// Returns what is left of the last piece taken.
    pub fn begin(
        &mut self,
        run: Option<&Run>,
        resume: bool,
        [header, headers @ ..]: [&[u8]; OUTPUTS],
        pieces: &mut impl Iterator<Item = Piece>,
    ) -> Result<Option<Piece>, Fatal> {
        let start = match run {
            Some(run) if resume => run.find_start(&self.results, &self.companions, pieces)?,
            _ => Start::default(),
        };
        let [results, companions @ ..] = start.prefixes;
        self.results.keep(results, header)?;
        for ((output, prefix), header) in self.companions.iter_mut().zip(companions).zip(headers) {
            output.as_mut().map_or(Ok(()), |output| output.keep(prefix, header))?;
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
            return self.interrupt(signal);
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

    /// Ends the process, unless a lone instance has yet to hand in its best point.
    fn interrupt(&mut self, signal: Signal) -> Result<(), Fatal> {
        if self.is_lone && self.latest.is_none() {
            self.cancel.cancel();
            return Ok(());
        }
        self.checkpoint()?;
        let advice = self.how_to_go_on();
        if let Some(stopped) = self.latest.take().filter(|_| self.is_lone) {
            // No checkpoint counts this result, so a resumed run cuts it off and solves the instance again.
            self.journal = None;
            unless_unread(self.record(stopped).and_then(|()| self.write_out()))?;
        }
        self.progress.interrupt(signal, advice)
    }

    pub fn close(mut self) -> Result<Exit, Fatal> {
        self.tick()?;
        self.checkpoint()?;
        if self.journal.is_none() {
            self.outputs().try_for_each(Output::sync)?;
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
        self.is_lone = false;
        self.progress.count(outcome, finished.input_bytes);
        self.input_hash = resume::chain(self.input_hash, finished.fingerprint);
        self.results.push(&finished.lines);
        let mut is_full = self.results.is_full();
        for (output, text) in self.companions.iter_mut().zip(&finished.companions) {
            if let Some(output) = output {
                output.push(text);
                is_full |= output.is_full();
            }
        }
        if is_full {
            self.flush()?;
        }
        Ok(())
    }

    /// A result never reaches its file before its certificate and its duals.
    fn write_out(&mut self) -> Result<(), Fatal> {
        self.companions.iter_mut().flatten().try_for_each(Output::flush)?;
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
        let [certificates, duals] = &self.companions;
        let files = [Some(&self.results), certificates.as_ref(), duals.as_ref()].map(mark);
        Checkpoint { counts: self.progress.counts, input_hash: self.input_hash, files }
    }

    fn checkpoint(&mut self) -> Result<(), Fatal> {
        let reached = self.reached();
        self.journal.iter_mut().for_each(|journal| journal.hold(reached));
        self.commit()
    }

    fn commit(&mut self) -> Result<(), Fatal> {
        let outputs = self.companions.iter().flatten().chain([&self.results]);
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
        finished.lines.capacity() + finished.companions.iter().map(Vec::capacity).sum::<usize>()
    }

    fn accept(&mut self, finished: Finished) -> Result<(), Fatal> {
        if signals::received().is_some() {
            self.latest = self.latest.take().or(Some(finished));
            return Ok(());
        }
        self.latest.replace(finished).map_or(Ok(()), |earlier| self.record(earlier))
    }

    fn flush(&mut self) -> Result<(), Fatal> {
        self.write_out().map_err(|fatal| self.give_up(fatal))
    }
}
