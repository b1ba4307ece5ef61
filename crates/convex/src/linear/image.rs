//! A linear program in floats, scaled by powers of two, and the way between it and exact numbers.

use latus_algebra::sparse::{Lines, balance};
use latus_algebra::{Fractions, scaled_float};
use latus_core::rigorous::mantissa_and_exponent;
use latus_core::{Int, Meter, Rational, Stopped};

use crate::exact::Program;

/// An entry of the matrix that is smaller than the largest of its row by this many binary orders is left out.
const LOST_ORDERS: i64 = 400;
/// A scaled bound or cost is cut down to this size, so that no product overflows.
const LARGEST: f64 = 1e60;
/// The binary orders between which the median of the bounds keeps its size.
const BOUND_ORDERS: [i64; 2] = [-3, 12];
/// The largest cost is at most this many binary orders above 1, and otherwise their median is 1.
const COST_ORDERS: i64 = 12;

/// Minimises `costs·x`, with items as in a [relaxation](crate::relaxation).
#[derive(Clone, Default)]
pub struct Floats {
    pub rows: Lines,
    pub costs: Vec<f64>,
    /// For each item.
    pub bounds: Vec<[f64; 2]>,
}

/// The powers of two in which the floats count.
pub struct Units {
    /// Of each item's value.
    pub of_items: Vec<i64>,
    pub of_cost: i64,
}

/// About `numerator / denominator / 2^exponent`.
pub fn quotient(numerator: &Int, denominator: &Int, exponent: i64) -> f64 {
    let order = denominator.bits() as i64;
    match denominator.is_one() {
        true => scaled_float(numerator, -exponent),
        false => scaled_float(numerator, -exponent - order) / scaled_float(denominator, -order),
    }
}

/// About the binary logarithm of a magnitude that is not 0.
fn order(value: &Rational) -> i64 {
    value.numerator().bits() as i64 - value.denominator().bits() as i64
}

fn median(mut orders: Vec<i64>) -> i64 {
    let middle = orders.len() / 2;
    if orders.is_empty() { 0 } else { *orders.select_nth_unstable(middle).1 }
}

pub fn of(program: &Program, meter: &mut Meter) -> Result<(Floats, Units), Stopped> {
    /// The bytes that the floats, the presolve and the simplex method hold for each entry and item.
    const ENTRY_BYTES: usize = 80;
    const ITEM_BYTES: usize = 400;
    let (n, entries) = (program.cost.len(), program.rows.iter().map(|row| row.len()).sum());
    meter.hold(ENTRY_BYTES * entries + ITEM_BYTES * program.lower.len())?;
    let (mut rows, mut row_orders) = (Lines::with_capacity(program.rows.len(), entries), Vec::new());
    for row in program.rows {
        meter.spend(4 * row.len() + 8)?;
        let top = row.iter().map(|(_, entry)| entry.bits() as i64).max().unwrap_or(0);
        let kept = row.iter().filter(|(_, entry)| entry.bits() as i64 > top - LOST_ORDERS);
        rows.push_line(kept.map(|(j, entry)| (*j, scaled_float(entry, -top))));
        row_orders.push(top);
    }
    let mut of_items = balance(&mut rows, n);
    of_items[n..].iter_mut().zip(row_orders).for_each(|(unit, top)| *unit += top);
    meter.spend(entries)?;

    let ends = [program.lower, program.upper].into_iter().flat_map(|ends| ends.iter().zip(&of_items));
    let orders = ends.filter_map(|(end, unit)| Some(order(end.as_ref().filter(|end| !end.is_zero())?) - unit));
    let typical = median(orders.collect());
    let shift = typical - typical.clamp(BOUND_ORDERS[0], BOUND_ORDERS[1]);
    of_items.iter_mut().for_each(|unit| *unit += shift);
    let bound = |end: &Option<Rational>, unit: i64, missing: f64| match end {
        Some(end) => quotient(end.numerator(), end.denominator(), unit).clamp(-LARGEST, LARGEST),
        None => missing,
    };
    let bounds = (program.lower.iter().zip(program.upper).zip(&of_items))
        .map(|((lower, upper), &unit)| [bound(lower, unit, f64::NEG_INFINITY), bound(upper, unit, f64::INFINITY)])
        .collect();

    let priced = program.cost.iter().zip(&of_items).filter(|(cost, _)| !cost.is_zero());
    let orders: Vec<i64> = priced.map(|(cost, unit)| cost.bits() as i64 + unit).collect();
    let of_cost = orders.iter().max().map_or(0, |largest| largest - COST_ORDERS).max(median(orders));
    let costs = program.cost.iter().zip(&of_items).map(|(cost, unit)| scaled_float(cost, unit - of_cost));
    Ok((Floats { rows, costs: costs.collect(), bounds }, Units { of_items, of_cost }))
}

impl Units {
    /// The program's point for that of the floats.
    pub fn point(&self, scaled: &[f64]) -> Fractions {
        exactly(scaled.iter().copied().zip(self.of_items.iter().copied()))
    }

    /// The program's multipliers for those of the floats.
    pub fn multipliers(&self, scaled: &[f64]) -> Fractions {
        let of_rows = &self.of_items[self.of_items.len() - scaled.len()..];
        exactly(scaled.iter().zip(of_rows).map(|(&value, unit)| (value, self.of_cost - unit)))
    }
}

/// Each `value · 2^exponent`, or 0 if the value is not finite.
fn exactly(values: impl Iterator<Item = (f64, i64)>) -> Fractions {
    let part = |(value, unit): (f64, i64)| match mantissa_and_exponent(value) {
        None | Some((0, _)) => (0, 0),
        Some((mantissa, exponent)) => (mantissa, exponent + unit),
    };
    let parts: Vec<(i64, i64)> = values.map(part).collect();
    let least = parts.iter().map(|part| part.1).min().unwrap_or(0).min(0);
    let numerators = parts.iter().map(|&(mantissa, exponent)| Int::from(mantissa).shifted(exponent - least));
    Fractions { numerators: numerators.collect(), denominator: Int::ONE.shifted(-least) }
}
