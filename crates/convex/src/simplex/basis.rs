//! Keeps the solution that belongs to the basis: where items are held, and the values and reduced costs that follow.

use super::licence::{Licence, UpTo};
use super::{Condition, Simplex, Stale};
use crate::relaxation::Position;

/// A reduced cost of the wrong sign moves its item only if it is larger than this.
pub const WRONG_SIGN: f64 = 1e-12;

/// Within a solve, a wrong sign up to this size is mended by shifting the cost.
pub const MENDABLE: f64 = 1e-6;

/// More new rows than this get new factors, and fewer extend the old ones.
const MOST_EXTENSIONS: usize = 8;

/// What becomes of a held item whose reduced cost has the wrong sign.
#[derive(Clone, Copy, PartialEq)]
pub enum Remedy {
    /// It goes to its other bound. If it has none, its cost is shifted.
    Move,
    /// The same, but a small wrong sign is always shifted away.
    Mend,
    /// It stays, for the primal method.
    Stay,
}

impl Simplex {
    /// Takes in the caller's changes. If they are to the costs of a feasible solution, that is kept.
    pub(super) fn catch_up(&mut self, licence: &mut dyn Licence) {
        self.work += self.matrix.settle();
        self.take_in_new_rows();
        let remedy = if self.condition.is_feasible && !self.has_secants { Remedy::Stay } else { Remedy::Move };
        if remedy == Remedy::Move && self.condition.has_wrong_signs {
            self.mark(Stale::Solution);
        }
        if self.condition.stale != Stale::Nothing {
            self.renew_factors(licence);
            return self.refresh(remedy);
        }
        while let Some(item) = self.changed.pop() {
            self.place(item, remedy);
        }
        self.apply_moves();
    }

    fn take_in_new_rows(&mut self) {
        let rows = self.factors.rank_of_row.len()..self.matrix.height();
        if rows.is_empty() || self.condition.stale >= Stale::Factors {
            return;
        } else if rows.len() > MOST_EXTENSIONS || rows.len() >= self.factors.room() {
            return self.mark(Stale::Factors);
        }
        self.suspects.grow(self.items.len());
        for row in rows {
            let basic = self.matrix.rows.line(row).iter().filter(|entry| self.positions[entry.0] == Position::Basic);
            basic.for_each(|(column, value)| self.moves.add(self.factors.rank_of_item[column], value));
            self.factors.extend(&mut self.moves);
            self.suspects.insert(self.matrix.width() + row);
        }
    }

    /// Makes new factors if they are stale. If the licence ends meanwhile, they are those of a poorer basis.
    pub(super) fn renew_factors(&mut self, licence: &mut dyn Licence) {
        if self.condition.stale >= Stale::Factors {
            self.factorise(licence);
            if self.condition.stale == Stale::Pricing {
                self.list_columns();
            }
            self.condition.stale = Stale::Solution;
        }
    }

    /// Works out the solution afresh.
    pub(super) fn refresh(&mut self, remedy: Remedy) {
        self.renew_factors(&mut UpTo(0));
        if self.pivot_row.is_due() {
            self.list_columns();
        }
        self.changed.clear();
        self.compute_reduced_costs();
        let keeps_ranges = remedy == Remedy::Stay && self.condition.is_widened;
        self.condition = Condition { stale: Stale::Nothing, is_widened: keeps_ranges, ..self.condition };
        self.condition.has_wrong_signs &= remedy == Remedy::Stay;
        for item in 0..self.items.len() {
            if keeps_ranges && self.positions[item] != Position::Between {
                self.suspects.insert(item);
            } else {
                self.values[item] = self.choose_place(item, remedy);
            }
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
        self.items.iter_mut().for_each(|item| (item.weight, item.shift) = (1.0, 0.0));
        self.condition = Condition::FRESH;
    }

    fn factorise(&mut self, licence: &mut dyn Licence) {
        let (ranks, is_basic) = (self.moves.values.len(), |item: usize| self.positions[item] == Position::Basic);
        let other_work = self.work + self.ratio_test.work;
        let may_go_on = &mut |work, bytes| licence.allows_work(other_work + work, bytes);
        self.elimination.factorise(
            (&self.matrix.columns, self.matrix.height()),
            is_basic,
            &mut self.factors,
            may_go_on,
        );
        for item in 0..self.items.len() {
            match (self.positions[item] == Position::Basic, self.factors.has_ranked(item)) {
                (true, false) => self.positions[item] = Position::Between,
                (false, true) => self.make_basic(item, 0.0),
                _ => (),
            }
        }
        if ranks != self.factors.ranks() {
            for vector in [&mut self.moves, &mut self.inverse_row, &mut self.pivot_column] {
                vector.reset(self.factors.ranks());
            }
        }
        self.suspects.reset(self.items.len());
    }

    /// Has the pricing list just the columns that are held and can move.
    fn list_columns(&mut self) {
        self.pivot_row.reset(&self.matrix);
        for column in 0..self.matrix.width() {
            if self.items[column].motion(self.positions[column]) != 0.0 {
                self.pivot_row.list(column, &self.matrix);
            }
        }
        self.work += 2 * self.matrix.rows.entries() as u64;
    }

    /// Records an item as basic, on the segment that starts at `segment` if it has secants.
    pub(super) fn make_basic(&mut self, index: usize, segment: f64) {
        (self.positions[index], self.motions[index]) = (Position::Basic, 0.0);
        let item = &mut self.items[index];
        (item.segment, item.weight) = (if item.square > 0.0 { segment.max(item.lower) } else { 0.0 }, 1.0);
        item.set_range();
    }

    /// Records an item as held at a value.
    #[inline]
    pub(super) fn hold(&mut self, index: usize, value: f64) {
        let position = self.items[index].position_at(value);
        (self.positions[index], self.motions[index]) = (position, self.items[index].motion(position));
    }

    /// Holds an item where its term is least, or sets its range if it is basic. [`Self::apply_moves`] must follow.
    pub(super) fn place(&mut self, item: usize, remedy: Remedy) {
        let value = self.choose_place(item, remedy);
        self.move_to(item, value);
    }

    /// Sets an item's position, and returns the value that it is to have.
    #[inline]
    fn choose_place(&mut self, index: usize, remedy: Remedy) -> f64 {
        let item = &mut self.items[index];
        if self.positions[index] == Position::Basic {
            item.set_range();
            self.suspects.insert(index);
            return self.values[index];
        }
        let value = if item.lower >= item.upper {
            item.lower
        } else {
            if !self.pivot_row.is_listed(index) {
                self.list_and_price(index);
            }
            if self.items[index].square > 0.0 { self.best_integer(index, remedy) } else { self.best_end(index, remedy) }
        };
        self.hold(index, value);
        value
    }

    fn list_and_price(&mut self, column: usize) {
        let (n, entries) = (self.matrix.width(), self.matrix.columns.line(column));
        let multiplier = |row: usize| self.items[n + row].cost + self.items[n + row].shift - self.reduced[n + row];
        let price: f64 = entries.iter().map(|(row, value)| value * multiplier(row)).sum();
        self.reduced[column] = self.items[column].cost + self.items[column].shift + price;
        self.pivot_row.list(column, &self.matrix);
        self.work += 3 * entries.len() as u64;
    }

    fn best_integer(&mut self, index: usize, remedy: Remedy) -> f64 {
        let (item, value) = (&self.items[index], self.values[index]);
        let centre = -0.5 * self.reduced[index] / item.square;
        let is_best = ((value - centre).abs() - 0.5) * 2.0 * item.square <= WRONG_SIGN;
        let stays = value == value.floor() && (is_best || remedy == Remedy::Stay);
        let best = item.within_bounds(centre.round());
        self.condition.has_wrong_signs |= stays && !is_best && value != best;
        if stays { item.within_bounds(value) } else { best }
    }

    #[inline]
    fn best_end(&mut self, index: usize, remedy: Remedy) -> f64 {
        let (item, reduced) = (&mut self.items[index], self.reduced[index]);
        let (has_lower, has_upper) = (item.lower.is_finite(), item.upper.is_finite());
        // Where it is held if its reduced cost is 0, by how much that is wrong there, and whether it is there already.
        let (value, wrong, is_there) = match self.positions[index] {
            Position::Lower if has_lower => (item.lower, -reduced, true),
            Position::Upper if has_upper => (item.upper, reduced, true),
            _ if has_lower && item.lower.abs() <= item.upper.abs() => (item.lower, -reduced, false),
            _ if has_upper => (item.upper, reduced, false),
            _ => (0.0, reduced.abs(), true),
        };
        if wrong <= WRONG_SIGN {
            return value;
        } else if remedy == Remedy::Stay {
            self.condition.has_wrong_signs = true;
            return value;
        }
        let other = if reduced > 0.0 { item.lower } else { item.upper };
        if other.is_finite() && !(remedy == Remedy::Mend && is_there && wrong <= MENDABLE) {
            return other;
        }
        item.shift -= std::mem::take(&mut self.reduced[index]);
        (self.condition.is_shifted, self.condition.debt) = (true, self.condition.debt.max(wrong));
        value
    }

    /// Moves a held item. [`Self::apply_moves`] must follow.
    #[inline]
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
        self.condition.primal_drift += largest;
    }

    /// Corrects the basic values by the rows' residuals, which is more accurate than to solve from 0.
    pub(super) fn compute_values(&mut self) {
        for _ in 0..2 {
            for (item, &value) in self.values.iter().enumerate().filter(|(_, value)| **value != 0.0) {
                self.matrix.add_column(item, value, &self.factors.rank_of_row, &mut self.moves);
            }
            self.work += (self.values.len() + self.matrix.rows.entries() / 2) as u64;
            self.condition.primal_drift = 0.0;
            self.apply_moves();
            if self.condition.primal_drift < super::MOST_PRIMAL_DRIFT {
                break;
            }
        }
    }

    fn compute_reduced_costs(&mut self) {
        self.inverse_row.clear();
        for (index, (item, reduced)) in self.items.iter().zip(&mut self.reduced).enumerate() {
            *reduced = item.cost + item.shift;
            if self.positions[index] == Position::Basic && item.flat() != *reduced {
                self.inverse_row.add(self.factors.rank_of_item[index], item.flat() - *reduced);
            }
        }
        self.factors.solve_transposed(&mut self.inverse_row);
        self.work += self.pivot_row.combine(&self.inverse_row, &self.factors.row_at) + 4 * self.items.len() as u64;
        self.pivot_row.add_to(1.0, &mut self.reduced);
        self.condition.dual_drift = 0.0;
    }

    /// The Lagrangian is the cost of the values, where a basic item's secant reaches beyond its segment.
    pub(super) fn compute_objective(&mut self) {
        let items = || self.items.iter().zip(&self.values);
        let mut objective: f64 = items().map(|(item, value)| (item.cost + item.shift) * value).sum();
        if self.has_secants {
            for ((item, &value), &position) in items().zip(&self.positions).filter(|((item, _), _)| item.square > 0.0) {
                let near = if position == Position::Basic { item.floor } else { value };
                objective += item.square * near * near + item.flat() * (near - value);
            }
        }
        self.condition.objective = objective;
        self.work += self.items.len() as u64;
    }

    /// Whether the objective bounds the cost, up to small shifts.
    pub(super) fn has_bound(&self) -> bool {
        self.condition.debt <= MENDABLE && !self.condition.has_wrong_signs
    }
}
