//! The continuous relaxation. It only proposes a point and multipliers: nothing rests on their accuracy.

mod barrier;
pub mod interior;
mod newton;
pub mod precise;
mod simplex;
mod solution;

use latus_core::Stopped;

use self::simplex::Simplex;
pub use self::solution::{Goal, Relaxed};
use crate::numerics::Intervals;
use crate::rigorous::Image;
use crate::work::Meter;

/// What a solver keeps in order to start warm on a smaller box.
#[derive(Clone)]
pub enum Warm {
    Simplex(Box<Simplex>),
    Interior(Option<Relaxed>),
}

impl Warm {
    pub fn cold(image: &Image) -> Warm {
        if image.is_linear() { Warm::Simplex(Box::new(Simplex::new(image))) } else { Warm::Interior(None) }
    }

    pub fn solve(
        &mut self,
        image: &Image,
        bounds: &Intervals,
        goal: &Goal,
        meter: &mut Meter,
    ) -> Result<Relaxed, Stopped> {
        match self {
            Warm::Simplex(simplex) => simplex.solve(image, bounds, goal.cutoff, meter),
            Warm::Interior(last) => {
                Ok(last.insert(interior::solve(image, bounds, goal, last.as_ref(), meter)?).clone())
            }
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Warm::Simplex(simplex) => simplex.bytes(),
            Warm::Interior(last) => last.as_ref().map_or(0, |last| 8 * (last.point.len() + last.rows.len())),
        }
    }
}

#[cfg(test)]
mod tests;
