//! Why an instance or a file was refused.

use std::fmt;

use crate::limits::Exceeded;
use crate::text::{printable, shortened};

/// A refusal that names its place: `file, line 3, column 7 (x1): cause`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct ReadError {
    file: String,
    fault: Fault,
}

impl ReadError {
    /// Whether reading stopped at the time or memory limit, and so found no fault.
    pub fn is_limit(&self) -> bool {
        self.fault.is_limit()
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { line, column, header, cause } = &*self.fault.0;
        write!(f, "{}", printable(&self.file))?;
        if let Some(line) = line {
            write!(f, ", line {line}")?;
        }
        if let Some(column) = column {
            write!(f, ", column {column}")?;
        }
        if !header.is_empty() {
            write!(f, " ({})", printable(header))?;
        }
        write!(f, ": {}", printable(cause))
    }
}

/// A refusal within a file. It is boxed to keep the results of the parsers' inner loops small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fault(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    line: Option<u64>,
    column: Option<usize>,
    header: String,
    cause: String,
}

impl Fault {
    /// A fault of the whole file.
    #[cold]
    pub fn new(cause: impl ToString) -> Fault {
        Fault(Box::new(Details { line: None, column: None, header: String::new(), cause: cause.to_string() }))
    }

    #[cold]
    pub fn on_line(line: u64, cause: impl ToString) -> Fault {
        let mut fault = Fault::new(cause);
        fault.0.line = Some(line);
        fault
    }

    /// Adds the column, counted from 1, and its header if it has one.
    pub fn in_column(mut self, column: usize, header: &str) -> Fault {
        (self.0.column, self.0.header) = (Some(column), shortened(header).into_owned());
        self
    }

    pub fn is_limit(&self) -> bool {
        [Exceeded::Time, Exceeded::Memory].iter().any(|limit| self.0.cause == limit.to_string())
    }

    pub fn in_file(self, file: &str) -> ReadError {
        ReadError { file: file.into(), fault: self }
    }
}
