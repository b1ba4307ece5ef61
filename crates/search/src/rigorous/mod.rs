//! Floats with a proved error, and every inference that is drawn from them.
//!
//! Other code may propose points, multipliers, weights and bases, and any values are valid. But only this module can
//! change `Domains` or make a `Closed`, and it writes the proof's step as it does. So no plain float discards a point.
//!
//! A single number with its error is a `Ball`. A vector or a matrix has one bound for all its terms, so that hot loops
//! stay plain; `margin` has that argument.

mod domains;
mod ellipsoid;
mod enclosure;
mod enumeration;
mod guards;
mod image;
mod lagrangian;
mod lattice;
mod margin;
mod quadric;

pub use domains::{Domains, Exit};
pub use ellipsoid::{Ellipsoid, Region, Source};
pub use enclosure::Loosened;
pub use enumeration::{Enumeration, Event};
pub use image::{CutoffRow, Image, ScaledCurve, unit};
pub use lagrangian::{Lagrangian, Multipliers};
pub use lattice::Lattice;
pub use quadric::Nearby;

#[cfg(test)]
mod tests;
