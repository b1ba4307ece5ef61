//! An LP or MPS file: one instance, read whole and parsed by the first thread that needs it.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use latus_core::{Problem, Rational};

use crate::error::Fault;
use crate::input::Input;
use crate::limits::Watch;
use crate::number::is_minus;
use crate::origin::Origin;
use crate::sparse::{Idioms, Labels, Model, recognise_idioms};
use crate::text::{decode, is_blank};
use crate::{AsWritten, Format, Instance, ReadError, lp, mps};

pub(crate) struct ModelFile {
    pub origin: Origin,
    pub text: String,
    format: Format,
    loading_time: Duration,
    /// With the time that parsing took.
    parsed: OnceLock<(Result<Parsed, Fault>, Duration)>,
}

struct Parsed {
    /// The problem whose variables print. The first to read it takes it, since a copy would double the memory.
    problem: Mutex<Option<Problem>>,
    labels: Labels,
    prints_exactly: bool,
    /// The model as it is written, if `problem` is its integer view.
    written: Option<Written>,
}

struct Written {
    problem: Problem,
    labels: Labels,
    sources: Vec<(usize, Rational)>,
}

impl ModelFile {
    pub fn load(origin: &Origin, mut input: Input, format: Format) -> Result<ModelFile, Fault> {
        let (started, mut limits) = (Instant::now(), origin.limits.clone());
        limits.time.take_if(|_| input.may_wait);
        let watch = limits.watch(Duration::ZERO);
        while !input.ended {
            input.fill_to(input.text.len() + Watch::BYTES_BETWEEN_LOOKS);
            limits.check_text(input.text.len()).map_err(Fault::new)?;
            if !input.ended {
                watch.check(0).map_err(Fault::new)?;
            }
        }
        if let Some(cause) = input.failure_cause() {
            return Err(Fault::new(cause));
        }
        if input.text.trim_ascii().is_empty() {
            return Err(Fault::new("the file is empty"));
        }
        input.text.shrink_to_fit();
        let mut text = String::from_utf8(input.text).unwrap_or_else(|other| decode(other.as_bytes()).into_owned());
        if !text.is_ascii() || memchr::memchr(0x1a, text.as_bytes()).is_some() {
            text = text.chars().map(plain).collect();
        }
        let loading_time = if input.may_wait { Duration::ZERO } else { started.elapsed() };
        Ok(ModelFile { origin: origin.clone(), text, format, loading_time, parsed: OnceLock::new() })
    }

    fn parse(&self) -> Result<Parsed, Fault> {
        let empty = Model::new(self.origin.limits.watch(self.loading_time), self.text.len());
        let mut model =
            if self.format == Format::Lp { lp::read(&self.text, empty) } else { mps::read(&self.text, empty) }?;
        model.finish().map_err(Fault::new)?;
        model.warnings.drain(..).for_each(|doubt| self.origin.warn(doubt));
        let idioms = recognise_idioms(&mut model).map_err(Fault::new)?;
        let (prints_exactly, (problem, labels)) = (!matches!(idioms, Idioms::NotAll), model.into_problem()?);
        let Idioms::View(view) = idioms else {
            return Ok(Parsed { problem: Some(problem).into(), labels, prints_exactly, written: None });
        };
        let written = Some(Written { problem, labels, sources: view.sources });
        let (problem, labels) = view.model.into_problem()?;
        Ok(Parsed { problem: Some(problem).into(), labels, prints_exactly, written })
    }

    fn parsed(&self) -> Result<&Parsed, &Fault> {
        let timed = || {
            let started = Instant::now();
            (self.parse(), started.elapsed())
        };
        self.parsed.get_or_init(timed).0.as_ref()
    }

    pub fn reading_time(&self) -> Duration {
        self.loading_time + self.parsed.get().map_or(Duration::ZERO, |(_, time)| *time)
    }

    pub fn columns(&self) -> &[String] {
        self.parsed().map_or(&[], |parsed| &parsed.labels.names)
    }

    pub fn read(&self) -> Result<Instance<'_>, ReadError> {
        let take = |parsed: &Parsed| parsed.problem.lock().unwrap_or_else(PoisonError::into_inner).take();
        let instance = self.parsed().map_err(Fault::clone).and_then(|parsed| {
            let problem = match take(parsed) {
                Some(problem) => problem,
                None => take(&self.parse()?).expect("nobody else has it"),
            };
            Ok(parsed.labels.instance(problem, &self.origin.label, parsed.prints_exactly))
        });
        instance.map_err(|fault| fault.in_file(&self.origin.label))
    }

    pub fn as_written(&self) -> Option<AsWritten<'_>> {
        let Written { problem, labels, sources } = self.parsed().ok()?.written.as_ref()?;
        Some(AsWritten { instance: labels.instance(problem.clone(), &self.origin.label, true), printed: sources })
    }
}

/// The ASCII character for a minus or a blank that a word processor put in.
fn plain(character: char) -> char {
    match character {
        '\n' | '\t' => character,
        _ if is_blank(character) => ' ',
        _ if is_minus(character) => '-',
        _ => character,
    }
}

/// The format that a file's first word shows, if it is LP or MPS.
pub(crate) fn guess_format(text: &[u8]) -> Option<Format> {
    let mut lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
    let line = lines.next()?;
    let word = line.split(|byte| byte.is_ascii_whitespace() || *byte == b':').next()?;
    let is_one_of = |words: &[&str]| words.iter().any(|other| word.eq_ignore_ascii_case(other.as_bytes()));
    if line[0] == b'*' || is_one_of(&["name", "rows", "objsense"]) {
        Some(Format::Mps)
    } else {
        (line[0] == b'\\' || lp::is_first_word(word)).then_some(Format::Lp)
    }
}
