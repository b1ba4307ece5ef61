//! The relaxations of a node, and all that makes them exact where the model is not linear.

mod attempts;
mod decomposed;
mod facets;
mod interior;
mod lifted;
mod outer;
pub mod secant_window;
mod separation;
mod smooth;
mod switches;
mod tightening;

pub use self::attempts::Attempts;
pub use self::lifted::Lifted;
pub use self::outer::Outer;
pub use self::smooth::Smooth;
pub use self::switches::Switches;
