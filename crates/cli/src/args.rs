//! The flags that several commands share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use latus_engine::internal::{Inputs, Options, Shard};
use latus_engine::{Number, Solver};
use latus_formats::text::printable;
use latus_formats::{DecimalMark, Delimiter, Encoding, Format, ReadOptions, Warnings};

use crate::exit::{Fatal, note};

/// Settles what a reader cannot tell from the file.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct ReadArgs {
    /// The format, where the file's name does not tell it
    #[arg(long, value_name = "csv|lp|mps")]
    input_format: Option<Format>,
    /// The separator of CSV cells
    #[arg(long, value_name = "comma|semicolon|tab|CHAR")]
    delimiter: Option<Delimiter>,
    /// The decimal mark of CSV numbers
    #[arg(long, value_name = "point|comma")]
    decimal: Option<DecimalMark>,
    /// The text encoding, such as utf-16le or windows-1252
    #[arg(long, value_name = "LABEL")]
    encoding: Option<Encoding>,
    /// Text that stands for an empty CSV cell, such as NA
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    empty: Option<String>,
}

impl ReadArgs {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format = self.input_format;
        options.delimiter = self.delimiter;
        options.decimal = self.decimal;
        options.encoding = self.encoding;
        options.empty = self.empty.clone();
        options.warnings = Some(Warnings::new(|warning| note(format_args!("warning: {warning}"))));
        options
    }

    fn described(&self) -> [Option<Flag>; 5] {
        [
            flag("--input-format", self.input_format),
            flag("--delimiter", self.delimiter),
            flag("--decimal", self.decimal),
            flag("--encoding", self.encoding),
            flag("--empty", self.empty.as_ref().map(|text| format!("\"{text}\""))),
        ]
    }
}

/// Which instances to take, and what to spend on each.
#[derive(clap::Args)]
pub struct BatchArgs {
    /// CSV, LP or MPS files, folders of them, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The most cores to use [default: all]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// The time for each instance; inf lifts the limit
    #[arg(long, value_name = "SECONDS", default_value_t = Options::DEFAULT.time_limit)]
    #[arg(value_parser = seconds, allow_negative_numbers = true)]
    time_limit: f64,
    /// The memory for each instance [default: its thread's share of half of what the process may use]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u32).range(1..))]
    memory_limit: Option<u32>,
    /// Take only instances I, I + N, I + 2N and so on, counted from 1 over all inputs
    #[arg(long, value_name = "I/N", default_value = "1/1", hide_default_value = true)]
    pub shard: Shard,
    #[command(flatten)]
    read: ReadArgs,
}

impl BatchArgs {
    pub fn options(&self) -> Options {
        let (threads, memory_limit) = (self.threads.map(usize::from), self.memory_limit.map(|limit| limit as usize));
        Options { threads, time_limit: self.time_limit, memory_limit, ..Options::DEFAULT }
    }

    pub fn inputs(&self, solver: &Solver) -> Result<Inputs, Fatal> {
        read_once(self.inputs.iter().map(AsRef::as_ref))?;
        let inputs = Inputs::new(&self.inputs, self.read.options());
        let mut inputs = inputs.map_err(|error| Fatal::Failed(error.to_string()))?;
        inputs.limit_to(solver);
        Ok(inputs)
    }

    /// The flags that can change a result, with their values.
    pub fn described(&self) -> impl Iterator<Item = Option<Flag>> {
        let own = [
            flag("--time-limit", Some(self.time_limit)),
            // The default varies with the machine, and a run may go on elsewhere.
            flag("--memory-limit", self.memory_limit.or(Some(Options::USUAL_MEBIBYTES as u32))),
            flag("--shard", Some(self.shard)),
        ];
        own.into_iter().chain(self.read.described())
    }
}

/// Refuses standard input as more than one of a command's files.
pub fn read_once<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Result<(), Fatal> {
    match paths.into_iter().filter(|path| *path == Path::new("-")).count() {
        2.. => Err(Fatal::Usage("standard input, -, can be read only once".into())),
        _ => Ok(()),
    }
}

/// A flag's name and its value, as the state of a run records them.
pub type Flag = (String, String);

/// `None` for a flag that is not given.
pub fn flag(name: &str, value: Option<impl ToString>) -> Option<Flag> {
    value.map(|value| (name.into(), printable(&value.to_string()).into()))
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&seconds| seconds >= 0.0).ok_or("expected a number of seconds, such as 0.5, or inf")
}

pub fn absolute_gap(text: &str) -> Result<Number, &'static str> {
    gap(text).map_err(|_| "expected a difference of objective values, such as 0.5 or 1e-6")
}

pub fn gap(text: &str) -> Result<Number, &'static str> {
    text.parse().ok().filter(|gap| *gap >= Number::default()).ok_or("expected a relative gap, such as 0.01 or 1e-6")
}
