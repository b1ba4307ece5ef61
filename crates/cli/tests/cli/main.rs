//! Tests that drive the real binary. They are one test program, to keep the build short.

mod best;
mod certificates;
mod convert;
mod duals;
mod explain;
mod lanes;
mod limits;
mod long_runs;
mod manual;
mod mixed;
mod names;
mod outputs;
mod plot;
mod results;
mod solve;
mod stats;
mod support;
mod tolerance;
mod watching;
