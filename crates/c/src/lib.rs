//! The C interface, on the public items of `latus-engine` alone. Its doc comments are those of include/latus.h.
//!
//! Handles cross as references and boxes, which are null or valid by the caller's promise. Only arrays and strings need
//! `unsafe` code, which is in `arguments`. Every function that can panic runs inside `error::guarded`.

#![allow(unsafe_code, reason = "C calls these functions by name, with raw pointers")]
#![allow(clippy::missing_safety_doc, reason = "each asks only that its arrays have the stated lengths")]

mod arguments;
mod error;
mod model;
mod problem;
mod solution;
mod solver;

use std::ffi::c_char;

/// The version of the library, such as "0.3.0".
#[unsafe(no_mangle)]
pub extern "C" fn latus_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
