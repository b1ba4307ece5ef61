//! Where text comes from, where doubts about it go, and what reading it may cost.

use std::path::Path;

use crate::error::Fault;
use crate::limits::Limits;
use crate::options::{ReadOptions, without_gz};
use crate::warnings::Warnings;

/// How messages and results refer to a file.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub label: String,
    /// The name of an instance that has none of its own.
    pub stem: String,
    pub limits: Limits,
    warnings: Option<Warnings>,
}

impl Origin {
    pub fn new(path: &Path, options: &ReadOptions) -> Origin {
        let (limits, warnings) = (Limits::new(options), options.warnings.clone());
        if path == Path::new("-") {
            return Origin { label: "standard input".into(), stem: "stdin".into(), limits, warnings };
        }
        let stem = without_gz(path).file_stem().unwrap_or(path.as_os_str());
        Origin { label: path.to_string_lossy().into(), stem: stem.to_string_lossy().into(), limits, warnings }
    }

    #[cold]
    pub fn warn(&self, doubt: Fault) {
        if let Some(warnings) = &self.warnings {
            warnings.report(doubt.in_file(&self.label).to_string());
        }
    }
}
