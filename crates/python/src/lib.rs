//! The extension module `latus._native`. The Python side checks shapes and options; this side converts numbers, and
//! runs the engine without the GIL.

mod array;
mod job;
mod model;
mod number;
mod result;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::job::{solve, solve_to_csv};
    #[pymodule_export]
    use crate::result::{Answer, restore};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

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
