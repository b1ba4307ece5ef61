//! The cutoff rule: can a region with this bound still hold a wanted point?
//!
//! A point is wanted if its value is below the cutoff. That is the value of the incumbent, or less by a gap. Where the
//! cost takes only integer steps, a wanted point is at least one step below it.

use latus_core::rigorous::binary_value;
use latus_core::{Int, Rational};

use super::image::scaled;
use super::{Closed, Image};
use latus_proof::Steps;

/// A proved lower bound on the image's cost over a region, with the steps that close the region for any lower cutoff.
pub struct Witness {
    pub(super) bound: f64,
    pub(super) closing: Steps,
}

impl Witness {
    /// For exact code. `closing` proves this bound on the cost's function, less its constant.
    pub fn exactly(bound: &Rational, closing: Steps, image: &Image) -> Witness {
        Witness { bound: scaled(bound, image.cost.exponent).lower(), closing }
    }

    pub fn bound(&self) -> f64 {
        self.bound
    }

    pub fn closing(&self) -> &Steps {
        &self.closing
    }
}

/// A *level* is a value of the cost's function less its constant. The image's cost is a level over a power of two.
pub struct Cutoff {
    level: Option<Rational>,
    /// No wanted point has a greater cost in the image.
    threshold: f64,
    has_steps: bool,
    exponent: i64,
}

impl Cutoff {
    pub fn new(image: &Image) -> Cutoff {
        Cutoff {
            level: None,
            threshold: f64::INFINITY,
            has_steps: image.exact().cost.is_integer,
            exponent: image.cost.exponent,
        }
    }

    /// Only lower levels are wanted.
    pub fn level(&self) -> Option<&Rational> {
        self.level.as_ref()
    }

    #[inline]
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    /// The least difference between two costs in the image, if there is one.
    pub fn step(&self) -> Option<f64> {
        self.has_steps.then(|| scaled(&Rational::ONE, self.exponent).estimate())
    }

    pub fn lower_to(&mut self, level: Rational) {
        let level = if self.has_steps { level.ceil().into() } else { level };
        if self.level.as_ref().is_none_or(|old| level < *old) {
            let highest = if self.has_steps { &(&level - Rational::ONE) } else { &level };
            self.threshold = self.threshold.min(scaled(highest, self.exponent).upper());
            self.level = Some(level);
        }
    }

    /// The level that a cost in the image stands for; `None` unless it is finite.
    pub fn level_of(&self, cost: f64) -> Option<Rational> {
        Some(binary_value(cost)? * Rational::from(Int::ONE.shifted(self.exponent)))
    }

    /// The highest cutoff at which the witness closes its region.
    pub fn reach_of(&self, witness: &Witness) -> Option<Rational> {
        let level = self.level_of(witness.bound.min(f64::MAX))?;
        Some(if self.has_steps { level.ceil().into() } else { level })
    }

    pub fn close_by(&self, witness: &Witness, steps: &mut Steps) -> Result<(), Closed> {
        if witness.bound > self.threshold {
            steps.append(&witness.closing);
            return Err(Closed(()));
        }
        Ok(())
    }

    /// Whether no wanted point has this level or a higher one.
    pub fn excludes(&self, bound: &Rational) -> bool {
        self.level.as_ref().is_some_and(|level| bound >= level || self.has_steps && *bound > level - Rational::ONE)
    }

    /// Closes a region whose exact bound is `bound`, by the witness that was made for it.
    pub fn close_exactly(&self, bound: &Rational, witness: &Witness, steps: &mut Steps) -> Result<(), Closed> {
        if self.excludes(bound) {
            steps.append(&witness.closing);
            return Err(Closed(()));
        }
        Ok(())
    }
}
