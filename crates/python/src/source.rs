//! Where a call's instances come from: files, or memory.

use std::any::Any;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use latus_engine::internal::{Inputs, Shard};
use latus_formats::{ReadOptions, Warnings};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::batch::Batch;
use crate::model::Model;
use crate::prepared::Prepared;
use crate::program::model_or_program;
use crate::settings::parse;

/// A `latus._native.Program`, a `latus._native.Prepared` or a `latus._model.Model`.
pub fn batch(source: &Bound<PyAny>) -> PyResult<Arc<dyn Batch>> {
    if let Ok(prepared) = source.cast::<Prepared>() {
        return prepared.get().current();
    }
    model_or_program(source)
}

/// `latus._options.Files`.
#[derive(FromPyObject)]
struct Files {
    paths: Vec<PathBuf>,
    shard: (u64, u64),
    input_format: Option<String>,
    delimiter: Option<String>,
    decimal: Option<String>,
    encoding: Option<String>,
    empty: Option<String>,
}

pub enum Source {
    Files(Inputs, Shard),
    Memory(Arc<dyn Batch>),
}

impl Source {
    /// The model, if the source is one.
    pub fn model(&self) -> Option<Arc<Model>> {
        let Source::Memory(batch) = self else { return None };
        (batch.clone() as Arc<dyn Any + Send + Sync>).downcast().ok()
    }

    /// `warnings` gets what the readers say of files that can be read in two ways.
    pub fn new(source: &Bound<PyAny>, warnings: Sender<String>) -> PyResult<Source> {
        if !source.hasattr(pyo3::intern!(source.py(), "paths"))? {
            return batch(source).map(Source::Memory);
        }
        let files: Files = source.extract()?;
        let mut options = ReadOptions::default();
        options.format = parse("input_format", files.input_format)?;
        options.delimiter = parse("delimiter", files.delimiter)?;
        options.decimal = parse("decimal", files.decimal)?;
        options.encoding = parse("encoding", files.encoding)?;
        options.empty = files.empty;
        options.warnings = Some(Warnings::new(move |warning| _ = warnings.send(warning.into())));
        let shard = Shard::new(files.shard.0, files.shard.1);
        let shard = shard.ok_or_else(|| PyValueError::new_err("shard must be (I, N) with I from 1 to N"))?;
        Ok(Source::Files(Inputs::new(&files.paths, options)?, shard))
    }
}
