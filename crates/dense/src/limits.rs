//! The bounds of the items in one solve.

use latus_core::Relation;

use crate::settings::{EQUATION_WIDTH, LARGEST_INTEGER, NARROW_WIDTH, WIDEST_INTEGER};
use crate::shape::{Shape, in_range};
use crate::vectors::{DATA_ERROR, Data, Entry, Vectors};

/// Covers the error of a row's scale, and of θ as a double.
const SCALE_ERROR: f64 = 1e-9;

/// What a tolerance allows, in multiples of a row's scale. The default is exactness.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Loosening {
    /// θ.
    pub whole: f64,
    /// The part of θ that the point is to use. The rest is left for its rounding errors.
    pub used: f64,
}

#[derive(Clone, Copy)]
pub struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    const ALL: Interval = Interval { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    /// Whether the ends are finite, and no farther apart than this share of their size.
    fn is_within(self, share: f64) -> bool {
        self.width().abs() <= share * (1.0 + self.lower.abs().min(self.upper.abs())) && self.width().is_finite()
    }

    /// Adds the condition `sign·item ≤ limit`.
    #[inline]
    fn restrict(&mut self, sign: f64, limit: f64) {
        if sign > 0.0 {
            self.upper = if limit < self.upper { limit } else { self.upper };
        } else {
            self.lower = if -limit > self.lower { -limit } else { self.lower };
        }
    }
}

#[derive(Clone, Copy)]
pub struct Limit {
    /// Holds every value that the loosened problem allows.
    pub outer: Interval,
    /// Holds only values that a point may have.
    pub inner: Interval,
    /// The bounds that the active-set method keeps.
    pub aim: Interval,
}

impl Limit {
    /// Whether the item is an equation, but for what a tolerance adds.
    pub fn is_narrow(&self) -> bool {
        self.outer.is_within(NARROW_WIDTH)
    }

    /// Whether the active-set method treats the item as an equation.
    pub fn is_fixed(&self) -> bool {
        self.aim.lower == self.aim.upper
    }
}

/// One side of a row or of a continuous variable: `sign·item ≤ limit`.
struct Inequality {
    sign: f64,
    limit: f64,
    /// The sum of the magnitudes that the limit was made from.
    size: f64,
    scale: f64,
    is_rounded: bool,
}

impl Inequality {
    #[inline]
    fn impose(&self, on: &mut Limit, loosening: Loosening) {
        let (error, room) = (2.0 * DATA_ERROR * self.size, loosening.whole * self.scale);
        let share = f64::from(u8::from(self.is_rounded));
        on.outer.restrict(self.sign, self.limit + (error + share * room * (1.0 + SCALE_ERROR)));
        on.inner.restrict(self.sign, self.limit + (room * (1.0 - SCALE_ERROR) - error));
        on.aim.restrict(self.sign, self.limit + share * loosening.used * self.scale);
    }
}

/// Sets one limit for each item. `None` if a number is out of range, bounds cross, or an integer has too many values.
pub fn load(limits: &mut Vec<Limit>, shape: &Shape, vectors: &Vectors, loosening: Loosening) -> Option<()> {
    let (lower, upper, is_loosened) = (vectors.list(Data::Lower), vectors.list(Data::Upper), loosening.whole > 0.0);
    limits.clear();
    limits.resize(shape.items.rows, Limit { outer: Interval::ALL, inner: Interval::ALL, aim: Interval::ALL });
    let (integers, continuous) = shape.bounded.split_at(shape.integers());
    for (limit, &j) in limits.iter_mut().zip(integers) {
        *limit = of_integer(lower[j], upper[j])?;
    }
    for (limit, &j) in limits[integers.len()..].iter_mut().zip(continuous) {
        if is_loosened && !lower[j].leaves_room_below(upper[j]) {
            return None;
        }
        for (sign, bound) in [(-1.0, lower[j]), (1.0, upper[j])] {
            if sign * bound.value != f64::INFINITY {
                let (size, is_rounded) = (in_range(bound.value)?.abs(), is_loosened && bound.is_rounded());
                Inequality { sign, limit: sign * bound.value, size, scale: size.max(1.0), is_rounded }
                    .impose(limit, loosening);
            }
        }
    }
    for (i, (row, rhs)) in shape.rows.iter().zip(vectors.list(Data::RightSide)).enumerate() {
        let (limit, size) = (in_range(rhs.value)? - row.constant, rhs.value.abs() + row.constant.abs());
        let scale = if row.has_integer { row.scale } else { row.scale.max(limit.abs()) };
        let is_rounded = is_loosened && (shape.rounded[i] || rhs.is_rounded());
        if row.relation != Relation::AtLeast {
            Inequality { sign: row.sign, limit, size, scale, is_rounded }.impose(&mut limits[row.item], loosening);
        }
        if row.relation != Relation::AtMost {
            Inequality { sign: -row.sign, limit: -limit, size, scale, is_rounded }
                .impose(&mut limits[row.item], loosening);
        }
    }
    for Limit { aim, .. } in limits {
        if aim.is_within(EQUATION_WIDTH) {
            let middle = aim.lower + aim.width() / 2.0;
            *aim = Interval { lower: middle, upper: middle };
        } else if aim.lower > aim.upper {
            return None;
        }
    }
    Some(())
}

fn of_integer(lower: Entry, upper: Entry) -> Option<Limit> {
    let values = Interval { lower: lower.value.ceil(), upper: upper.value.floor() };
    let is_few = (0.0..=WIDEST_INTEGER).contains(&values.width()) && values.lower.abs() < LARGEST_INTEGER;
    is_few.then_some(Limit { outer: values, inner: values, aim: values })
}
