//! The extension module `latus._native`. The Python side checks shapes and options; this side converts numbers, and
//! runs the engine without the GIL.

mod array;
mod batch;
mod changes;
mod duals;
mod exact;
mod explain;
mod fit;
mod fitting;
mod job;
mod labels;
mod model;
mod number;
mod pickle;
mod prepared;
mod program;
mod result;
mod rounded;
mod series;
mod settings;
mod single;
mod solve;
mod source;
mod step;
mod watch;
mod write;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule]
mod _native {
    use latus_engine::internal::Options;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::explain::explain;
    #[pymodule_export]
    use crate::pickle::restore;
    #[pymodule_export]
    use crate::prepared::Prepared;
    #[pymodule_export]
    use crate::program::Converted;
    #[pymodule_export]
    use crate::result::{Answer, float_objectives, integer_points};
    #[pymodule_export]
    use crate::rounded::{rounded_duals, rounded_point, rounded_slacks};
    #[pymodule_export]
    use crate::single::solve_at_once;
    #[pymodule_export]
    use crate::solve::{solve, solve_to_csv};
    #[pymodule_export]
    use crate::watch::Progress;
    #[pymodule_export]
    use crate::write::{write_certificates, write_csv};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The default in seconds.
    #[pymodule_export]
    const TIME_LIMIT: u64 = Options::DEFAULT.time_limit as u64;

    /// In MiB, as a dask folder records it where none is given.
    #[pymodule_export]
    const MEMORY_LIMIT: usize = Options::USUAL_MEBIBYTES;

    /// Runs the `latus` command, and returns its exit code. The first word is the program's name.
    #[pyfunction]
    fn run_command(py: Python, words: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| latus::run(words))
    }

    /// The header of a variable's column in a table of results.
    #[pyfunction]
    fn variable_header(name: &str) -> String {
        latus_formats::text::variable_header(name).into()
    }

    /// The instance files directly in a folder, in order of name.
    #[pyfunction]
    fn files_in(folder: std::path::PathBuf) -> PyResult<Vec<std::path::PathBuf>> {
        Ok(latus_formats::files_in(&folder)?)
    }

    /// Raises what `solve` would about the numbers of a model.
    #[pyfunction]
    fn check_model(_model: crate::model::Model) {}
}
