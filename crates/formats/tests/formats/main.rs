//! The readers and writers, through the crate's public interface.

mod csv;
mod dialects;
mod limits;
mod lp;
mod mps;
mod round_trip;
mod support;
