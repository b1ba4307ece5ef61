//! The main loop, its cutoffs, the choice of strategy, and parallel waves.

pub mod descent;
pub mod glance;
pub mod round;
pub mod schedule;
pub mod search;
pub mod solver;
pub mod view;
pub mod views;
