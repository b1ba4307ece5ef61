//! From an interior point to an active set.
//!
//! A limit is active if the next step would shrink its slack by a larger share than its multiplier. The optimum on that
//! set is then found from the iterate, so that what is not unique stays where it was. A limit that it breaks becomes
//! active, and one whose multiplier has the wrong sign is released.

use latus_algebra::vectors::{add_multiple, largest};
use latus_core::Stopped;

use super::newton::STIFF;
use super::{Interior, Limit};
use crate::Position;

/// The most changes of the active set.
const ROUNDS: usize = 12;
/// A slack or a multiplier is negative if it is below minus this share of the largest.
const NOISE: f64 = 1e-13;
/// The refinements of each solution.
const REFINEMENTS: usize = 2;

impl Interior<'_> {
    /// The position of each item at the optimum of a program without cones. The iterate moves to that optimum, so no
    /// step can follow.
    pub fn polish(&mut self) -> Result<Vec<Position>, Stopped> {
        let (direction, start) = (self.predictor()?, self.iterate.clone());
        let mut positions = vec![Position::Basic; start.items.len()];
        self.equations.iter().for_each(|&item| positions[item] = Position::Lower);
        for (k, limit) in self.limits.iter().enumerate() {
            if direction.slacks[k] * start.multipliers[k] < direction.multipliers[k] * start.slacks[k] {
                positions[limit.item] = limit.position();
            }
        }
        let mut best = (usize::MAX, positions.clone(), start.items.clone());
        for _ in 0..ROUNDS {
            let (items, products) = self.optimum_at(&positions, start.items.clone())?;
            let faults = self.faults(&positions, &items, &products);
            if faults.len() < best.0 {
                best = (faults.len(), positions.clone(), items);
            }
            if faults.is_empty() || faults.len() > 4 * best.0 + 8 {
                break;
            }
            faults.into_iter().for_each(|(item, position)| positions[item] = position);
        }
        self.iterate.items = best.2;
        Ok(best.1)
    }

    /// The columns' values and the rows' multipliers, and their product with `[H Aᵀ; A 0]`.
    fn optimum_at(&mut self, positions: &[Position], mut items: Vec<f64>) -> Result<(Vec<f64>, Vec<f64>), Stopped> {
        let (program, n) = (&self.program, self.program.columns());
        let bound = |item: usize| program.bounds[item][usize::from(positions[item] == Position::Upper)];
        let is_known = |item: usize| (item < n) != (positions[item] == Position::Basic);
        for item in 0..items.len() {
            self.newton.diagonal[item] = if !is_known(item) {
                0.0
            } else if item < n {
                STIFF
            } else {
                -STIFF
            };
            if is_known(item) {
                items[item] = if item < n { bound(item) } else { 0.0 };
            }
        }
        self.newton.factor(program, &mut self.meter)?;
        let mut products = vec![0.0; items.len()];
        program.multiply(&items, &mut products);
        for _ in 0..REFINEMENTS {
            let wanted = |item: usize| if item < n { -program.cost[item] } else { bound(item) };
            let side = (0..items.len()).map(|item| if is_known(item) { 0.0 } else { wanted(item) - products[item] });
            let [dual, primal] = self.residuals.sizes.map(|size| 4.0 * f64::EPSILON * size);
            let tolerances = [dual, primal, primal];
            let (mut change, _) = self.newton.solve(program, side.collect(), tolerances, &mut self.meter)?;
            (0..items.len()).filter(|&item| is_known(item)).for_each(|item| change[item] = 0.0);
            add_multiple(&mut items, 1.0, &change);
            program.multiply(&items, &mut products);
        }
        Ok((items, products))
    }

    /// The items that have to change their positions, with the new ones.
    fn faults(&self, positions: &[Position], items: &[f64], products: &[f64]) -> Vec<(usize, Position)> {
        let n = self.program.columns();
        let (least_slack, least_multiplier) = (-NOISE * largest(&items[..n]), -NOISE * self.residuals.sizes[0]);
        let fault = |limit: &Limit| {
            let Limit { item, sign, bound } = *limit;
            let (value, price) = if item < n {
                (items[item], products[item] + self.program.cost[item])
            } else {
                (products[item], -items[item])
            };
            if positions[item] == limit.position() {
                (sign * price < least_multiplier).then_some((item, Position::Basic))
            } else {
                (positions[item] == Position::Basic && sign * (value - bound) < least_slack)
                    .then_some((item, limit.position()))
            }
        };
        self.limits.iter().filter_map(fault).collect()
    }
}

impl Limit {
    fn position(&self) -> Position {
        if self.sign > 0.0 { Position::Lower } else { Position::Upper }
    }
}
