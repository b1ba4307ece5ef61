//! Keeps the solution that belongs to the basis: where items are held, and the values and reduced costs that follow.

use super::{Simplex, Stale};
use crate::relaxation::Position;

/// A reduced cost of the wrong sign moves its item only if it is larger than this.
pub const WRONG_SIGN: f64 = 1e-12;

/// Within a solve, a wrong sign up to this size is mended by shifting the cost.
pub const MENDABLE: f64 = 1e-6;

impl Simplex {
    /// Takes in the caller's changes.
    pub(super) fn catch_up(&mut self) {
        if self.stale == Stale::Nothing {
            while let Some(item) = self.changed.pop() {
                self.place(item, 0.0);
            }
            self.apply_moves();
        } else {
            self.refresh(0.0);
        }
    }

    /// Works out the solution afresh, with new factors if they are stale. See [`Self::place`] for `mendable`.
    pub(super) fn refresh(&mut self, mendable: f64) {
        if self.stale == Stale::Factors {
            self.factorise();
        }
        self.stale = Stale::Nothing;
        self.changed.clear();
        self.compute_reduced_costs();
        for item in 0..self.items.len() {
            let (value, position) = self.best_place(item, mendable);
            (self.values[item], self.positions[item]) = (value, position);
        }
        self.compute_values();
        self.compute_objective();
    }

    /// Goes back to the basis of all rows, which cannot fail.
    pub(super) fn restart(&mut self) {
        let n = self.matrix.width();
        self.positions[..n].fill(Position::Between);
        self.positions[n..].fill(Position::Basic);
        self.values.fill(0.0);
        for item in &mut self.items {
            (item.weight, item.shift, item.far) = (1.0, 0.0, 0.0);
        }
        (self.is_shifted, self.far_items, self.stale) = (false, 0, Stale::Factors);
    }

    fn factorise(&mut self) {
        self.elimination.factorise(&self.matrix, &self.positions, &mut self.factors);
        for item in 0..self.items.len() {
            match (self.positions[item] == Position::Basic, self.factors.has_ranked(item)) {
                (true, false) => self.positions[item] = Position::Between,
                (false, true) => self.make_basic(item, 0.0),
                _ => (),
            }
        }
        for vector in [&mut self.moves, &mut self.inverse_row, &mut self.pivot_column] {
            vector.reset(self.factors.ranks());
        }
        self.pivot_row.reset(self.items.len());
        self.suspects.reset(self.items.len());
    }

    /// Records an item as basic, on the segment that starts at `segment` if it has secants.
    pub(super) fn make_basic(&mut self, index: usize, segment: f64) {
        self.set_far(index, 0.0);
        self.positions[index] = Position::Basic;
        let item = &mut self.items[index];
        (item.segment, item.weight) = (segment.max(item.lower), 1.0);
        if item.square == 0.0 {
            item.segment = 0.0;
        }
        item.set_range();
    }

    pub(super) fn set_far(&mut self, item: usize, side: f64) {
        let old = std::mem::replace(&mut self.items[item].far, side);
        self.far_items = self.far_items + usize::from(side != 0.0) - usize::from(old != 0.0);
    }

    /// Holds an item where its term is least, or sets its range if it is basic. A linear item whose reduced cost is
    /// wrong by at most `mendable` stays, and its cost is shifted. [`Self::apply_moves`] must follow.
    pub(super) fn place(&mut self, item: usize, mendable: f64) {
        let (value, position) = self.best_place(item, mendable);
        self.positions[item] = position;
        self.move_to(item, value);
    }

    fn best_place(&mut self, index: usize, mendable: f64) -> (f64, Position) {
        let (item, value, position) = (&mut self.items[index], self.values[index], self.positions[index]);
        if position == Position::Basic {
            item.set_range();
            self.suspects.insert(index);
            return (value, position);
        }
        if item.square > 0.0 {
            let centre = -0.5 * item.reduced / item.square;
            let stays = value == value.floor() && ((value - centre).abs() - 0.5) * 2.0 * item.square <= WRONG_SIGN;
            let value = item.within_bounds(if stays { value } else { centre.round() });
            return (value, self.position_at(index, value));
        }
        let (has_lower, has_upper) = (item.lower.is_finite(), item.upper.is_finite());
        // The side that it takes if its reduced cost is 0, and whether it is there already.
        let (side, is_there) = match position {
            Position::Lower if has_lower => (-1.0, true),
            Position::Upper if has_upper => (1.0, true),
            _ if has_lower || has_upper => (if item.lower.abs() <= item.upper.abs() { -1.0 } else { 1.0 }, false),
            _ => (0.0, item.far == 0.0),
        };
        let wrong = if side == 0.0 { item.reduced.abs() } else { side * item.reduced };
        let side = if wrong <= WRONG_SIGN {
            side
        } else if wrong <= mendable && (is_there || mendable == f64::INFINITY) && item.lower < item.upper {
            item.shift -= std::mem::take(&mut item.reduced);
            self.is_shifted = true;
            side
        } else {
            -item.reduced.signum()
        };
        let (place, far) = match side {
            0.0 => ((0.0, Position::Between), 0.0),
            -1.0 if has_lower => ((item.lower, Position::Lower), 0.0),
            1.0 if has_upper => ((item.upper, Position::Upper), 0.0),
            _ => ((item.within_bounds(0.0) + side * self.far_distance, Position::Between), side),
        };
        self.set_far(index, far);
        place
    }

    /// The position of an item that is held at a value.
    pub(super) fn position_at(&self, item: usize, value: f64) -> Position {
        match &self.items[item] {
            item if value <= item.lower => Position::Lower,
            item if value >= item.upper => Position::Upper,
            _ => Position::Between,
        }
    }

    /// Moves a held item. [`Self::apply_moves`] must follow.
    pub(super) fn move_to(&mut self, item: usize, value: f64) {
        let distance = value - std::mem::replace(&mut self.values[item], value);
        if distance != 0.0 {
            self.matrix.add_column(item, distance, &self.factors.rank_of_row, &mut self.moves);
        }
    }

    /// Lets the basic values follow the held items' moves.
    pub(super) fn apply_moves(&mut self) {
        if self.moves.support.first_from(0).is_none() {
            return;
        }
        self.factors.solve(&mut self.moves);
        let mut largest = 0.0;
        self.moves.drain(|rank, change| {
            let item = self.factors.item_at[rank];
            self.values[item] -= change;
            self.suspects.insert(item);
            largest = if change.abs() > largest { change.abs() } else { largest };
        });
        self.primal_drift += largest;
    }

    /// Corrects the basic values by the rows' residuals, which is more accurate than to solve from 0.
    pub(super) fn compute_values(&mut self) {
        let n = self.matrix.width();
        for _ in 0..2 {
            for (row, entries) in self.matrix.rows.iter().enumerate() {
                let residual = entries.iter().fold(-self.values[n + row], |sum, &(j, a)| sum + a * self.values[j]);
                self.work += entries.len() as u64;
                if residual != 0.0 {
                    self.moves.add(self.factors.rank_of_row[row], residual);
                }
            }
            self.primal_drift = 0.0;
            self.apply_moves();
            if self.primal_drift < super::MOST_PRIMAL_DRIFT {
                break;
            }
        }
    }

    fn compute_reduced_costs(&mut self) {
        self.inverse_row.clear();
        for (index, item) in self.items.iter_mut().enumerate() {
            item.reduced = item.cost + item.shift;
            if self.positions[index] == Position::Basic && item.flat() != item.reduced {
                self.inverse_row.add(self.factors.rank_of_item[index], item.flat() - item.reduced);
            }
        }
        self.factors.solve_transposed(&mut self.inverse_row);
        self.work += self.matrix.combine(&self.inverse_row, &self.factors.row_at, &mut self.pivot_row);
        self.pivot_row.drain(|index, change| {
            let item = &mut self.items[index];
            item.reduced = if self.positions[index] == Position::Basic { item.flat() } else { item.reduced + change };
        });
        self.dual_drift = 0.0;
    }

    pub(super) fn compute_objective(&mut self) {
        let items = self.items.iter().zip(&self.values).zip(&self.positions);
        let terms = items.map(|((item, &value), &position)| {
            item.term(if position == Position::Basic && item.square > 0.0 { item.floor } else { value })
        });
        self.objective = terms.sum();
        self.work += self.items.len() as u64;
    }
}
