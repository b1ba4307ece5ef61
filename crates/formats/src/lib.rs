//! Exact readers and writers for instance CSV, LP and MPS files.
//!
//! A [`Source`] cuts a file into [`Chunk`]s of whole instances, which is cheap, and any thread then parses them. A
//! fault is the error of one instance and costs no other.
//!
//! This crate is a part of latus with no stability promise of its own: programs depend on `latus-engine`.

pub mod certificates;
mod csv;
mod error;
mod gzip;
mod input;
mod instance;
pub mod limits;
mod logic;
mod lp;
mod model_file;
mod mps;
pub mod number;
mod options;
mod origin;
pub mod results;
mod source;
mod sparse;
pub mod text;
mod warnings;
pub mod write;

pub use csv::Scratch;
pub use error::ReadError;
pub use instance::{AsWritten, Instance};
pub use logic::bad_condition;
pub use number::parse_number;
pub use options::{DecimalMark, Delimiter, Encoding, Format, ReadOptions};
pub use source::{Chunk, Source, files_in};
pub use warnings::Warnings;
