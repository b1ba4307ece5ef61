//! Files for the command: instances, and certificates. Each function gives its bytes to the `write` of a Python file.

use std::io::{self, BufWriter, Write};

use latus_core::Budget;
use latus_formats::certificates;
use latus_formats::write::{CsvWriter, Named};
use pyo3::prelude::*;

use crate::source::batch;

/// Enough that the calls into Python cost nothing.
const BUFFER_BYTES: usize = 1 << 16;

struct Callback<'a, 'py>(&'a Bound<'py, PyAny>);

impl Write for Callback<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // Python's error comes out of the io::Error as it went in.
        self.0.call1((bytes,)).map(|_| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A `Model` or a `Program` as instance CSV.
#[pyfunction]
pub fn write_csv(source: &Bound<PyAny>, write: &Bound<PyAny>) -> PyResult<()> {
    let batch = batch(source)?;
    let variables: Vec<&str> = batch.names().iter().map(String::as_str).collect();
    let mut file = BufWriter::with_capacity(BUFFER_BYTES, Callback(write));
    let mut writer = CsvWriter::new(&mut file, &variables)?;
    for index in 0..batch.count() {
        source.py().check_signals()?;
        let problem = batch.whole_problem(index, &Budget::UNLIMITED)?;
        writer.write(Named { name: &batch.name(index), problem: &problem, variables: &variables })?;
    }
    Ok(writer.into_inner().flush()?)
}

/// A certificate file, from each instance's ordinal, name and proof.
#[pyfunction]
pub fn write_certificates(proofs: Vec<(u64, String, String)>, write: &Bound<PyAny>) -> PyResult<()> {
    write.call1((certificates::HEADER.as_bytes(),))?;
    for (ordinal, name, proof) in proofs {
        write.call1((certificates::record(ordinal, &name, proof.as_bytes()),))?;
    }
    Ok(())
}
