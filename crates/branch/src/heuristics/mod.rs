//! Searches for good points that prove nothing. Each point that they propose is checked exactly before it counts.

mod diving;
mod local_search;
mod neighbourhood;
mod pump;
pub mod rounding;

pub use self::diving::{Compass, Dive};
pub use self::local_search::LocalSearch;
pub use self::neighbourhood::Neighbourhood;
pub use self::pump::Pump;
