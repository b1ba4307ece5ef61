//! The way back from a transformed system to the one that it came from.

use latus_core::{Int, Polynomial};

#[derive(Clone)]
pub enum Change {
    /// The new variables are the `kept` ones, and the others are at `values`.
    Keep {
        kept: Vec<usize>,
        values: Vec<Int>,
    },
    Shift(Vec<Int>),
    /// The sparse columns of a change of basis.
    Basis(Vec<Vec<(usize, Int)>>),
    /// Constraints `g ≤ 0` were dropped because they fall along a direction that changes nothing else.
    Ray {
        direction: Vec<Int>,
        dropped: Vec<Polynomial>,
    },
}

/// The earlier objective is `(unit·objective + offset) / 2^fraction_bits`.
#[derive(Clone)]
pub struct Frame {
    pub changes: Vec<Change>,
    pub unit: Int,
    pub offset: Int,
    /// Not 0 only where the objective was scaled up to be made convex. At feasible points the division is exact.
    pub fraction_bits: i64,
}

impl Default for Frame {
    fn default() -> Frame {
        Frame { changes: Vec::new(), unit: Int::ONE, offset: Int::ZERO, fraction_bits: 0 }
    }
}

impl Frame {
    pub fn extend(&mut self, later: Frame) {
        self.changes.extend(later.changes);
        self.offset.add_product(&self.unit, &later.offset);
        self.unit *= later.unit;
    }

    pub fn value(&self, objective: &Int) -> Int {
        (&self.unit * objective + &self.offset).shifted(-self.fraction_bits)
    }

    /// A feasible point of the earlier system, from one of the later.
    pub fn point(&self, x: Vec<Int>) -> Vec<Int> {
        self.changes.iter().rev().fold(x, |x, change| change.undo(x, true))
    }

    pub fn direction(&self, d: Vec<Int>) -> Vec<Int> {
        self.changes.iter().rev().fold(d, |d, change| change.undo(d, false))
    }
}

impl Change {
    fn undo(&self, mut x: Vec<Int>, is_point: bool) -> Vec<Int> {
        match self {
            Change::Keep { kept, values } => {
                let mut earlier = if is_point { values.clone() } else { vec![Int::ZERO; values.len()] };
                kept.iter().zip(x).for_each(|(&j, value)| earlier[j] = value);
                earlier
            }
            Change::Basis(columns) => {
                let mut earlier = vec![Int::ZERO; x.len()];
                for (column, y) in columns.iter().zip(&x) {
                    column.iter().for_each(|(j, entry)| earlier[*j].add_product(entry, y));
                }
                earlier
            }
            Change::Shift(origin) if is_point => x.iter().zip(origin).map(|(x, at)| x + at).collect(),
            Change::Ray { direction, dropped } if is_point => {
                let steps_needed = |g: &Polynomial| g.value(&x).div_ceil(&-Int::dot(&g.linear, direction));
                let steps = dropped.iter().map(steps_needed).max().unwrap_or_default();
                x.iter_mut().zip(direction).for_each(|(x, d)| x.add_product(&steps, d));
                x
            }
            Change::Shift(_) | Change::Ray { .. } => x,
        }
    }
}
