//! Turns a guess into positions that make sense.

use latus_core::rigorous::Ball;
use latus_core::{Int, Rational};

use super::{Guess, Program};
use crate::relaxation::Position::{self, Basic, Between, Lower, Upper};

/// A decimal of 15 digits stands for a float if it is this near, relatively.
const NEAR: f64 = 1e-15;
/// A fixed column stays in a linear program's basis if its guessed value is this near, relatively.
const AGREEING: f64 = 1e-9;

/// A guess from a point alone: each item is held at a bound that it is within this share of, or has passed.
pub fn positions_near(program: &Program, values: &[f64], share: f64) -> Vec<Position> {
    let of_columns = values.iter().map(|value| (Int::ONE, *value, value.abs().max(1e-2)));
    let of_rows = program.rows.iter().map(|row| {
        let unit = row.iter().map(|entry| entry.1.abs()).max().unwrap_or(Int::ONE);
        let terms = row.iter().map(|(j, entry)| Ball::of_fraction(entry, &unit).estimate() * values[*j]);
        let (value, size) = terms.fold((0.0, 0.0), |(value, size), term| (value + term, size + term.abs()));
        (unit, value, size)
    });
    let position = |(item, (unit, value, size)): (usize, (Int, f64, f64))| {
        let float = |end: &Rational| Ball::of_fraction(end.numerator(), &(end.denominator() * &unit)).estimate();
        match (program.bound(item, Lower).map(float), program.bound(item, Upper).map(float)) {
            (Some(lower), _) if value <= lower + share * size => Lower,
            (_, Some(upper)) if value >= upper - share * size => Upper,
            _ => Basic,
        }
    };
    of_columns.take(program.cost.len()).chain(of_rows).enumerate().map(position).collect()
}

/// The guessed positions, with no item at an infinite bound, no row between its bounds, and fixed columns held.
pub fn positions(program: &Program, guess: &Guess) -> Vec<Position> {
    let columns = program.cost.len();
    let sensible = |(item, &position): (usize, &Position)| match position {
        Lower if program.lower[item].is_some() => Lower,
        Upper if program.upper[item].is_some() => Upper,
        Basic => Basic,
        _ if program.is_fixed(item) => Lower,
        _ if item < columns => Between,
        _ => Basic,
    };
    let mut positions: Vec<Position> = guess.positions.iter().enumerate().map(sensible).collect();
    // A degenerate vertex needs the fixed columns in its basis, or its multipliers are lost.
    let is_vertex = program.hessian.is_empty()
        && positions.iter().filter(|&&position| position == Basic).count() == program.rows.len()
        && !program.cost.iter().all(Int::is_zero);
    for j in 0..columns {
        if positions[j] == Basic && program.is_fixed(j) {
            let agrees = |bound: f64| (guess.values[j] - bound).abs() <= AGREEING * (1.0 + bound.abs());
            if !(is_vertex && program.lower[j].as_ref().map(Rational::to_f64).is_some_and(agrees)) {
                positions[j] = Lower;
            }
        }
    }
    for (i, row) in program.rows.iter().enumerate() {
        if positions[columns + i] != Basic && row.iter().all(|(j, _)| positions[*j] != Basic) {
            positions[columns + i] = Basic;
        }
    }
    positions
}

/// The values of the columns that are held `Between`. One that would reach a bound is held there instead.
pub fn anchors(program: &Program, guess: &Guess, positions: &mut [Position]) -> Vec<Rational> {
    let mut anchors = Vec::new();
    for j in 0..program.cost.len() {
        if positions[j] == Between {
            let value = short_decimal(guess.values[j]);
            if program.lower[j].as_ref().is_some_and(|lower| value <= *lower) {
                positions[j] = Lower;
            } else if program.upper[j].as_ref().is_some_and(|upper| value >= *upper) {
                positions[j] = Upper;
            } else {
                anchors.resize(j, Rational::ZERO);
                anchors.push(value);
            }
        }
    }
    anchors
}

/// A decimal next to `value`, or 0 if that is not finite.
fn short_decimal(value: f64) -> Rational {
    if !value.is_finite() || value == 0.0 {
        return Rational::ZERO;
    }
    let rounded = format!("{value:.14e}");
    let is_near = rounded.parse().is_ok_and(|rounded: f64| (rounded - value).abs() <= NEAR * value.abs());
    let text = if is_near { rounded } else { format!("{value:e}") };
    let (mantissa, exponent) = text.split_once('e').expect("the format has an exponent");
    let places = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
    let digits: Int = mantissa.replace('.', "").parse().expect("the format has digits");
    let exponent = exponent.parse::<i32>().expect("the exponent is a number") - places;
    let power = Int::from(10).pow(exponent.unsigned_abs());
    if exponent < 0 { Rational::new(digits, power) } else { (digits * power).into() }
}
