//! The least value of a separable function over a box, one variable at a time.

use latus_algebra::separable;
use latus_core::{Int, Rational};

use super::quadratic::entry_of;
use super::{Interval, Model};
use latus_proof::Side;

/// The least of `square·x² + slope·x` over a range, or over its integers.
pub fn least_value(square: &Int, slope: &Int, range: &Interval, is_integer: bool) -> Option<Rational> {
    separable::least_value(square, slope, Side::BOTH.map(|side| range.end(side)), is_integer)
}

impl Model {
    /// The bound that the box alone gives the objective, if that is separable. The objective's fact alone proves it.
    pub fn box_bound(&self) -> Option<Rational> {
        let function =
            Some(&self.objective.function).filter(|function| function.products.iter().all(|((i, j), _)| i == j))?;
        let mut least = function.constant.clone();
        for (j, variable) in self.variables.iter().enumerate() {
            let (square, slope) = (entry_of(&function.products, (j, j)), entry_of(&function.linear, j));
            least = least
                + least_value(
                    square.unwrap_or(&Int::ZERO),
                    slope.unwrap_or(&Int::ZERO),
                    &variable.bounds,
                    variable.is_integer,
                )?;
        }
        Some(least * &self.objective.scale)
    }
}
