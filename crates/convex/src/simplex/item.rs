//! What the method knows of a column or a row, beside its value and its reduced cost.

use crate::relaxation::Position;

#[derive(Clone, Copy)]
pub struct Item {
    /// The range of a basic item: its bounds, cut down to its segment.
    pub floor: f64,
    pub ceiling: f64,
    /// The squared norm of a basic item's row of B⁻¹, for the choice of the steepest edge.
    pub weight: f64,
    pub lower: f64,
    pub upper: f64,
    /// q.
    pub square: f64,
    /// k, for a basic item with secants.
    pub segment: f64,
    pub cost: f64,
    /// What has been added to the cost for now, against stalling, a small pivot or a wrong sign.
    pub shift: f64,
}

impl Item {
    pub fn new(cost: f64, square: f64, [lower, upper]: [f64; 2]) -> Self {
        Self { floor: lower, ceiling: upper, weight: 1.0, lower, upper, square, segment: 0.0, cost, shift: 0.0 }
    }

    /// The reduced cost that it has while it is basic.
    #[inline]
    pub fn flat(&self) -> f64 {
        -self.square * (2.0 * self.segment + 1.0)
    }

    #[inline]
    pub fn set_range(&mut self) {
        (self.floor, self.ceiling) = match self.square > 0.0 {
            true => (self.within_bounds(self.segment), self.within_bounds(self.segment + 1.0)),
            false => (self.lower, self.upper),
        };
    }

    pub fn within_bounds(&self, value: f64) -> f64 {
        value.min(self.upper).max(self.lower)
    }

    /// Its position if it is held at a value.
    #[inline]
    pub fn position_at(&self, value: f64) -> Position {
        match value {
            _ if value <= self.lower => Position::Lower,
            _ if value >= self.upper => Position::Upper,
            _ => Position::Between,
        }
    }

    /// The way in which it can enter the basis from a position: 1 upwards, −1 downwards, and 0 not at all. It is NaN
    /// where that takes a closer look, so that every comparison that could pass the item over fails.
    #[inline]
    pub fn motion(&self, position: Position) -> f64 {
        match position {
            Position::Basic => 0.0,
            _ if self.lower >= self.upper => 0.0,
            Position::Lower if self.square == 0.0 => 1.0,
            Position::Upper if self.square == 0.0 => -1.0,
            _ => f64::NAN,
        }
    }

    /// How far it can move from a value in a direction, which is 1 or −1, with the sign of the move.
    #[inline]
    pub fn room(&self, value: f64, direction: f64) -> f64 {
        (if direction > 0.0 { self.upper } else { self.lower }) - value
    }

    /// The rate at which its term rises as it leaves a value in a direction.
    #[inline]
    pub fn slope(&self, reduced: f64, value: f64, direction: f64) -> f64 {
        direction * (reduced + self.square * (2.0 * value + direction))
    }
}
