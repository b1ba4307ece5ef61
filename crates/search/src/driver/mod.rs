//! From a system to its verdict: presolve, the main loop with its cutoffs, the choice of strategy and of precision, and
//! the waves that other cores can share.

mod cutoffs;
mod fallback;
mod first_gap;
mod formulations;
mod heuristics;
mod progress;
mod reformulate;
mod reports;
mod round;
mod search;
mod solver;
mod sphere_decoding;
mod strategies;
mod subproblem;

pub use progress::Solved;
pub use reports::Report;
pub use solver::solve_watched;
