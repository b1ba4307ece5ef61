//! The primal simplex method, from feasible values to reduced costs of the right signs.
//!
//! It prices by Devex weights (Harris). An item with secants moves one segment at a time.

use super::basis::{Remedy, WRONG_SIGN};
use super::dual::{LEAST_PIVOT, PIVOT_AGREEMENT};
use super::leaving::allowance;
use super::licence::Licence;
use super::solve::{STALL, scatter};
use super::{Simplex, Stale};
use crate::relaxation::{Ending, Position, Relaxation};

/// Against stalling, each basic item's range is widened by about this much.
const WIDENING: f64 = 1e-7;

/// A ray along which the cost falls no faster than this is taken to be level.
const LEVEL: f64 = 1e-10;

/// The weights start again from 1 once the entering item's is larger than this.
const STALE_WEIGHT: f64 = 1e6;

/// A held item whose term falls in a direction, which is 1 or −1.
#[derive(Clone, Copy)]
struct Entering {
    item: usize,
    direction: f64,
    slope: f64,
}

/// The basic item that first reaches an end of its range, after a step of this length.
struct Block {
    item: usize,
    end: f64,
    length: f64,
}

impl Simplex {
    pub(super) fn run_primal(&mut self, licence: &mut dyn Licence) -> Result<(), Ending> {
        let (mut weights, mut stalled) = (vec![1.0; self.items.len()], 0);
        while self.condition.objective.is_finite() {
            if self.condition.stale != Stale::Nothing {
                self.renew_factors(licence);
                self.refresh(Remedy::Stay);
            }
            let Some(entering) = self.choose_entering(&weights) else {
                self.condition.has_wrong_signs = false;
                if self.condition.is_widened {
                    self.refresh(Remedy::Mend);
                }
                return Ok(());
            };
            if !licence.allows_step(self.steps, self.work()) {
                return Err(Ending::Unfinished);
            }
            self.steps += 1;
            let length = self.primal_step(entering, &mut weights)?;
            stalled = if length > allowance(0.0) { 0 } else { stalled + 1 };
            if stalled > STALL {
                (stalled, self.condition.is_widened) = (0, true);
                (0..self.items.len()).for_each(|item| self.widen(item));
            }
        }
        Err(Ending::Failed)
    }

    /// Whether a held item's term falls in some direction.
    pub(super) fn has_wrong_sign(&self) -> bool {
        (0..self.items.len()).any(|item| self.descent(item).is_some())
    }

    #[inline]
    fn descent(&self, index: usize) -> Option<Entering> {
        let reduced = self.reduced[index];
        if self.motions[index] * reduced >= -WRONG_SIGN {
            return None;
        }
        let (item, value) = (&self.items[index], self.values[index]);
        let towards =
            |direction: f64| Entering { item: index, direction, slope: item.slope(reduced, value, direction) };
        let falls = |way: &Entering| way.slope < -WRONG_SIGN && item.room(value, way.direction) * way.direction > 0.0;
        [1.0, -1.0].map(towards).into_iter().find(falls)
    }

    fn choose_entering(&mut self, weights: &[f64]) -> Option<Entering> {
        self.work += self.items.len() as u64;
        let (mut best, mut steepest) = (None, -1.0);
        for entering in (0..self.items.len()).filter_map(|item| self.descent(item)) {
            if entering.slope * entering.slope > steepest * weights[entering.item] {
                (best, steepest) = (Some(entering), entering.slope * entering.slope / weights[entering.item]);
            }
        }
        best
    }

    /// Returns the length of the step.
    fn primal_step(&mut self, entering: Entering, weights: &mut [f64]) -> Result<f64, Ending> {
        let Entering { item: index, direction, slope } = entering;
        self.compute_pivot_column(index);
        let (item, value) = (self.items[index], self.values[index]);
        let far_end = match item.square > 0.0 {
            true => value + direction,
            false if direction > 0.0 => item.upper,
            false => item.lower,
        };
        let room = (far_end - value).abs();
        let Some(block) = self.first_block(direction).filter(|block| block.length < room) else {
            return if room.is_finite() { Ok(self.cross(entering, far_end)) } else { self.follow_ray(entering) };
        };
        let pivot = self.pivot_column.values[self.factors.rank_of_item[block.item]];
        self.compute_pivot_row(block.item);
        if weights[index] > STALE_WEIGHT {
            weights.fill(1.0);
        }
        let (weight, mut own_entry) = (weights[index] / (pivot * pivot), 0.0);
        self.pivot_row.for_each(|other, entry| {
            let reached = entry * entry * weight;
            weights[other] = if reached > weights[other] { reached } else { weights[other] };
            own_entry = if other == index { entry } else { own_entry };
        });
        if (own_entry / pivot - 1.0).abs() > PIVOT_AGREEMENT && self.factors.updates() > 0 {
            self.mark(Stale::Factors);
            return Ok(0.0);
        }
        weights[block.item] = weight.max(1.0);
        self.reduced[block.item] = self.items[block.item].flat();
        self.move_reduced_costs(block.item, -direction * slope / pivot);
        self.condition.objective += slope * direction * (self.values[block.item] - block.end) / pivot;
        let weight = self.update_weights(pivot);
        self.exchange((block.item, block.end), (index, value + direction.min(0.0)), pivot);
        (self.items[index].weight, self.reduced[index]) = (weight, self.items[index].flat());
        if self.condition.is_widened {
            self.widen(index);
        }
        Ok(block.length)
    }

    /// Of the items that block the way within the tolerance of the first, the one with the largest pivot (Harris).
    fn first_block(&mut self, direction: f64) -> Option<Block> {
        let blocks = |visit: &mut dyn FnMut(Block, f64)| {
            self.pivot_column.for_each(|rank, entry| {
                let (item, rate) = (self.factors.item_at[rank], -direction * entry);
                let end = if rate > 0.0 { self.items[item].ceiling } else { self.items[item].floor };
                if rate.abs() >= LEAST_PIVOT && end.is_finite() {
                    visit(Block { item, end, length: ((end - self.values[item]) / rate).max(0.0) }, rate.abs());
                }
            });
        };
        let (mut reach, mut best, mut largest) = (f64::INFINITY, None, 0.0);
        blocks(&mut |block, rate| reach = reach.min(block.length + 0.1 * allowance(block.end) / rate));
        blocks(&mut |block, rate| {
            if block.length <= reach && rate > largest {
                (best, largest) = (Some(block), rate);
            }
        });
        best
    }

    /// Moves the entering item to its other end, in the same basis, and returns the distance.
    fn cross(&mut self, entering: Entering, end: f64) -> f64 {
        let distance = end - self.values[entering.item];
        self.move_along_column(entering.item, distance);
        self.values[entering.item] = end;
        self.hold(entering.item, end);
        self.condition.objective += entering.slope * distance.abs();
        distance.abs()
    }

    /// Nothing blocks the way. That is believed only with new factors, and only if the cost falls clearly.
    fn follow_ray(&mut self, entering: Entering) -> Result<f64, Ending> {
        if self.factors.updates() > 0 {
            self.mark(Stale::Factors);
        } else if entering.slope < -LEVEL {
            return Err(Ending::Unbounded);
        } else {
            self.items[entering.item].shift -= std::mem::take(&mut self.reduced[entering.item]);
            self.condition.is_shifted = true;
        }
        Ok(0.0)
    }

    fn widen(&mut self, index: usize) {
        let (item, value) = (&mut self.items[index], self.values[index]);
        if self.positions[index] == Position::Basic && item.square == 0.0 && item.lower < item.upper {
            let width = WIDENING * scatter(index as u64 + self.steps);
            (item.floor, item.ceiling) = (item.floor.min(value) - width, item.ceiling.max(value) + width);
        }
    }
}
