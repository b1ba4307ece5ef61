//! The readers and writers, through the crate's public interface.

mod csv;
mod dialects;
mod limits;
mod logic;
mod lp;
mod mps;
mod other_tools;
mod plain;
mod round_trip;
mod support;
