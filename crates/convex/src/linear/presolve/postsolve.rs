//! The way back from a basis of the smaller program to one of the whole. An optimal basis stays optimal.

use latus_algebra::sparse::{Line, Lines};

use crate::relaxation::Position::{self, Basic, Between, Lower, Upper};

/// A smaller price has no sign.
const NO_PRICE: f64 = 1e-13;

/// What a rule did. A row that was only dropped needs none: it is basic.
pub enum Reduction {
    /// With the column's entries.
    Fixed { column: usize, value: f64, cost: f64, bounds: [f64; 2] },
    /// A row of one entry, which is kept, became these of the column's bounds.
    Bound { row: usize, tightens: [bool; 2] },
    /// With the row's entries, whose columns were fixed next.
    Forcing { row: usize, is_at_upper: bool },
    /// A row became an equation at one of its ends.
    Tight { row: usize, is_at_upper: bool },
    /// Multiples of an equation, which are kept, were added to other rows, and one to the cost.
    Combination { row: usize, of_cost: f64 },
    /// With the row's other entries, and the bounds of the column and of the row.
    Slack { column: usize, row: usize, entry: f64, bounds: [[f64; 2]; 2] },
}

pub struct Postsolve {
    width: usize,
    items: usize,
    /// The items of the smaller program.
    pub(super) kept: Vec<usize>,
    pub(super) reductions: Vec<Reduction>,
    /// One for each reduction.
    lines: Lines,
}

/// A basic solution, by item. A column's price is its reduced cost, and a row's is minus its multiplier. Only columns
/// have values.
pub struct Vertex {
    pub positions: Vec<Position>,
    pub values: Vec<f64>,
    pub prices: Vec<f64>,
}

fn end(is_upper: bool) -> Position {
    if is_upper { Upper } else { Lower }
}

impl Postsolve {
    pub(super) fn new(width: usize, items: usize) -> Postsolve {
        Postsolve { width, items, kept: Vec::new(), reductions: Vec::new(), lines: Lines::default() }
    }

    pub(super) fn push(&mut self, reduction: Reduction, entries: impl Iterator<Item = (usize, f64)>) {
        self.reductions.push(reduction);
        self.lines.push_line(entries);
    }

    pub fn restore(&self, smaller: &Vertex) -> Vertex {
        let (values, prices) = (vec![0.0; self.width], vec![0.0; self.items]);
        let mut vertex = Vertex { positions: vec![Basic; self.items], values, prices };
        for (place, &item) in self.kept.iter().enumerate() {
            (vertex.positions[item], vertex.prices[item]) = (smaller.positions[place], smaller.prices[place]);
        }
        self.kept.iter().zip(&smaller.values).for_each(|(&column, &value)| vertex.values[column] = value);
        for (at, reduction) in self.reductions.iter().enumerate().rev() {
            vertex.undo(reduction, self.lines.line(at));
        }
        vertex
    }
}

impl Vertex {
    fn undo(&mut self, reduction: &Reduction, line: Line) {
        match *reduction {
            Reduction::Fixed { column, value, cost, bounds } => {
                let price = cost - line.dot(&self.prices);
                let is_at_upper = if bounds[0] == bounds[1] { price < 0.0 } else { value == bounds[1] };
                (self.values[column], self.prices[column], self.positions[column]) = (value, price, end(is_at_upper));
            }
            Reduction::Bound { row, tightens } => {
                let (column, entry) = line.iter().next().expect("the row has an entry");
                let is_at_upper = self.positions[column] == Upper;
                if matches!(self.positions[column], Lower | Upper) && tightens[usize::from(is_at_upper)] {
                    self.exchange(row, end(is_at_upper == (entry > 0.0)), (column, entry), line);
                }
            }
            Reduction::Forcing { row, is_at_upper } => {
                // The least multiplier that gives each column's price the sign of its end.
                let need =
                    |&(column, entry): &(usize, f64)| self.prices[column] / if is_at_upper { -entry } else { entry };
                let neediest = line.iter().max_by(|a, b| need(a).total_cmp(&need(b))).filter(|entry| need(entry) > 0.0);
                line.iter().for_each(|(column, entry)| self.positions[column] = end((entry > 0.0) != is_at_upper));
                neediest.into_iter().for_each(|entry| self.exchange(row, end(is_at_upper), entry, line));
            }
            Reduction::Tight { row, is_at_upper } => self.positions[row] = end(is_at_upper),
            Reduction::Combination { row, of_cost } => {
                self.prices[row] += line.dot(&self.prices) - of_cost;
                self.hold_by_price(row);
            }
            Reduction::Slack { column, row, entry, bounds } => {
                self.restore_slack(column, (row, entry), bounds, line.dot(&self.values));
            }
        }
    }

    /// Holds a row, whose multiplier takes over the price of one of its columns, which becomes basic.
    fn exchange(&mut self, row: usize, position: Position, (column, entry): (usize, f64), line: Line) {
        self.prices[row] = self.prices[column] / entry;
        line.add_to(-self.prices[row], &mut self.prices);
        (self.positions[row], self.positions[column], self.prices[column]) = (position, Basic, 0.0);
    }

    /// An item whose bounds were equal may be held at the wrong one of those that it had before.
    pub fn hold_by_price(&mut self, item: usize) {
        if self.positions[item] != Basic && self.prices[item].abs() > NO_PRICE {
            self.positions[item] = end(self.prices[item] < 0.0);
        }
    }

    fn restore_slack(&mut self, column: usize, (row, entry): (usize, f64), [bounds, ends]: [[f64; 2]; 2], rest: f64) {
        self.prices[column] = -entry * self.prices[row];
        if matches!(self.positions[row], Lower | Upper) {
            let is_at_upper = (self.positions[row] == Lower) == (entry > 0.0);
            (self.values[column], self.positions[column]) = (bounds[usize::from(is_at_upper)], end(is_at_upper));
            return;
        }
        // One of the two is basic, and the other at an end. Each choice comes with how far the basic one is out.
        let miss = |value: f64, [lower, upper]: [f64; 2]| (lower - value).max(value - upper).max(0.0);
        let row_held = [0, 1].map(|side| {
            let value = (ends[side] - rest) / entry;
            (entry.abs() * miss(value, bounds), value, [Basic, end(side == 1)])
        });
        let column_held =
            [0, 1].map(|side| (miss(rest + entry * bounds[side], ends), bounds[side], [end(side == 1), Basic]));
        let choices = row_held.into_iter().chain(column_held.into_iter().filter(|_| ends[0] < ends[1]));
        let best = choices.filter(|choice| choice.1.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0));
        let (_, value, positions) = best.unwrap_or((0.0, 0.0, [Between, Basic]));
        (self.values[column], [self.positions[column], self.positions[row]]) = (value, positions);
    }
}
