//! Bounds of continuous variables from a Lagrangian: by their reduced costs, and by a relaxation that seeks their range.

use latus_core::rigorous::Ball;
use latus_proof::{Side, Steps};

use super::{Lagrangian, Proposal};
use crate::rigorous::domain::Change;
use crate::rigorous::products::{apply, worthwhile};
use crate::rigorous::{Closed, Cutoff, Domain, Image};

/// A proposed bound is this share further out than the floats put it, which leaves room for the margins.
const SLACK: f64 = 1e-6;

/// What a change takes off a range.
fn excluded(change: &Change, [lower, upper]: [f64; 2]) -> [f64; 2] {
    if change.side == Side::Upper { [change.value, upper] } else { [lower, change.value] }
}

impl Lagrangian {
    /// Takes from each of these continuous variables the values that alone would lift the last evaluation past the cutoff.
    pub fn narrow_ranges(
        &self,
        variables: impl Iterator<Item = usize>,
        image: &Image,
        cutoff: &Cutoff,
        domain: &mut Domain,
        steps: &mut Steps,
    ) -> Result<(), Closed> {
        let room = cutoff.threshold() - self.bound;
        if !self.has_cost || !room.is_finite() {
            return Ok(());
        }
        let change = |j: usize| {
            let (range, slope, square) = (domain.bounds()[j], self.slopes[j][0], image.squares[j]);
            let room = room * (1.0 + SLACK);
            let (side, reach) = if square == 0.0 {
                (Side::least_for(slope < 0.0), (self.least[j] + room) / slope.abs())
            } else {
                // Concave terms are least at one end. From there they rise by the room after this distance.
                let side = Side::least_for(slope + square * (range[0] + range[1] - 2.0 * self.point[j]) < 0.0);
                let (start, sign) = if side == Side::Upper { (range[0], 1.0) } else { (range[1], -1.0) };
                let rise = sign * (slope + 2.0 * square * (start - self.point[j]));
                (side, sign * start + 2.0 * room / (rise + (rise * rise + 4.0 * square * room).sqrt()))
            };
            let change = worthwhile(image, domain, j, side, reach + reach.abs() * SLACK * SLACK)?;
            let there = self.least_over(image, j, excluded(&change, range));
            let bound = Ball::exact(self.bound) - Ball::exact(self.least[j]) + Ball::exact(there);
            (bound.lower() > cutoff.threshold() && (range[0]..=range[1]).contains(&change.value)).then_some(change)
        };
        let concave =
            variables.filter(|&j| !image.is_integer[j] && image.squares[j] <= 0.0 && self.slopes[j][0] != 0.0);
        let changes: Vec<Option<Change>> = concave.map(change).filter(Option::is_some).collect();
        if changes.is_empty() {
            return Ok(());
        }
        apply(&self.terms_of_node(image, steps), &changes, domain, steps)
    }

    /// Sets the bound `x ≤ reach` or `−x ≤ reach` if that is worth it, and the proposal leaves no wanted point beyond it.
    /// Tells whether it did.
    pub fn narrow_to(
        &mut self,
        (variable, side, reach): (usize, Side, f64),
        proposal: &Proposal,
        image: &Image,
        cutoff: &Cutoff,
        domain: &mut Domain,
        steps: &mut Steps,
    ) -> Result<bool, Closed> {
        let Some(change) = worthwhile(image, domain, variable, side, reach) else { return Ok(false) };
        // The rows have to hold on the whole domain, and not just on the part that is cut off.
        if !proposal.rows.iter().all(|&(i, _)| domain.is_within(&image.exact().rows[i].scope))
            || !proposal.curves.is_empty()
        {
            return Ok(false);
        }
        let step = f64::from(image.is_integer[variable]);
        let value = if side == Side::Upper { change.value + step } else { change.value - step };
        let mut beyond = domain.clone();
        if beyond.apply(Change { side: side.opposite(), value, ..change }, &mut Steps::default()).is_err() {
            return Ok(false);
        }
        let is_proved = self.evaluate(image, &beyond, proposal) > if self.has_cost { cutoff.threshold() } else { 0.0 };
        // That bound holds for no region of the search.
        self.bound = f64::NEG_INFINITY;
        if is_proved {
            apply(&self.terms(image, steps), &[Some(change)], domain, steps)?;
        }
        Ok(is_proved)
    }
}
