//! Tests that drive the real binary. They are one test program, to keep the build short.

mod best;
mod certificates;
mod convert;
mod long_runs;
mod names;
mod plot;
mod solve;
mod support;
