//! The reductions, one kind to a file.

mod equations;
mod projection;
mod rows;
