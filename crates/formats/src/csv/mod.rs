//! The instance CSV.
//!
//! One thread at a time runs the [`Cutter`], which looks only at line ends and at the `instance` cell. Any thread then
//! takes an instance's text through `scan`, which turns cells into machine integers, and `build`, which applies the
//! rules of the format.

mod build;
mod cells;
mod cutter;
mod decimal;
mod header;
mod kind;
mod layout;
mod names;
mod plain;
mod row_numbers;
mod run;
mod scan;
mod scratch;
mod spelling;

pub(crate) use cutter::Cutter;
pub(crate) use header::{Header, find_header};
pub(crate) use kind::Kind;
pub(crate) use layout::could_mislead;
pub(crate) use run::Run;
pub use scratch::Scratch;
