//! How a command ends, and what it says on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use latus_formats::text::printable;

/// The end of a command that ran to completion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Success = 0,
    /// An instance was refused, a certificate does not hold, or two answers differ.
    Refused = 1,
    Limit = 3,
}

/// Why a command could not go on.
#[derive(Debug, thiserror::Error)]
pub enum Fatal {
    #[error("{0}")]
    Usage(String),
    #[error("{0}")]
    Failed(String),
    /// The reader of standard output, such as `head`, has all that it wants. Only `verify` fails for that.
    #[error("cannot write standard output: the pipe is closed")]
    ClosedPipe,
}

impl Fatal {
    /// A failure to do something, such as "read" or "write", with a file. To write `-` is to write standard output.
    pub fn io(verb: &str, path: &Path, error: io::Error) -> Fatal {
        match (verb, path.to_str(), error.kind()) {
            ("write", Some("-"), io::ErrorKind::BrokenPipe) => Fatal::ClosedPipe,
            ("write", Some("-"), _) => Fatal::Failed(format!("cannot write standard output: {error}")),
            _ => Fatal::Failed(format!("cannot {verb} {}: {error}", path.display())),
        }
    }
}

/// Takes a closed pipe for the end of an output that nobody reads any more.
pub fn unless_unread(written: Result<(), Fatal>) -> Result<(), Fatal> {
    if matches!(written, Err(Fatal::ClosedPipe)) { Ok(()) } else { written }
}

pub fn code(ending: Result<Exit, Fatal>) -> u8 {
    match ending {
        Ok(exit) => exit as u8,
        Err(fatal) => {
            note(format_args!("error: {fatal}"));
            if matches!(fatal, Fatal::Usage(_)) { 2 } else { 1 }
        }
    }
}

/// One line on standard error, in one write and free of control characters. If that is closed, nobody is listening.
pub fn note(message: impl Display) {
    _ = io::stderr().write_all(format!("{}\n", printable(&message.to_string())).as_bytes());
}

/// Prints the first few of what may be a warning for each of a million instances.
#[derive(Default)]
pub struct Warner(AtomicUsize);

impl Warner {
    const MOST: usize = 20;

    pub fn warn(&self, message: impl Display) {
        match self.0.fetch_add(1, Ordering::Relaxed) {
            ..Self::MOST => note(format_args!("warning: {message}")),
            Self::MOST => note("warning: further warnings of this kind are left out"),
            _ => {}
        }
    }
}
