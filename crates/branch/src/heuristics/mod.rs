//! Searches for good points that prove nothing. Each point that they propose is checked exactly before it counts.

mod local_search;
mod rounding;

pub use self::local_search::LocalSearch;
pub use self::rounding::rounding;
