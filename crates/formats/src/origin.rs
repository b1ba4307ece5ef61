//! Where text comes from, and where doubts about it go.

use std::path::Path;

use crate::error::Fault;
use crate::options::without_gz;
use crate::warnings::Warnings;

/// How messages and results refer to a file.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub label: String,
    /// The name of an instance that has none of its own.
    pub stem: String,
    warnings: Option<Warnings>,
}

impl Origin {
    pub fn new(path: &Path, warnings: Option<Warnings>) -> Origin {
        if path == Path::new("-") {
            return Origin { label: "standard input".into(), stem: "stdin".into(), warnings };
        }
        let stem = without_gz(path).file_stem().unwrap_or(path.as_os_str());
        Origin { label: path.to_string_lossy().into(), stem: stem.to_string_lossy().into(), warnings }
    }

    #[cold]
    pub fn warn(&self, doubt: Fault) {
        if let Some(warnings) = &self.warnings {
            warnings.report(doubt.in_file(&self.label).to_string());
        }
    }
}
