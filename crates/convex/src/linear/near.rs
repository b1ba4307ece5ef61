//! A point and a proved bound that are nearly optimal, in short numbers and with no exact solve of the basis.
//!
//! Refinement makes the errors far smaller than a margin, and the margin far smaller than any gap. One round moves each
//! row's ends inwards, so that the point keeps them. Another moves each cost towards its column's infinite bound, so that
//! the true reduced cost points away from it. A free column has no such side, and an exact correction makes its price 0.

use latus_algebra::Fractions;
use latus_algebra::correction::{Equation, correction};
use latus_core::{Int, Meter, Rational, Stopped};

use super::image::Units;
use super::refinement::{self, FLOAT_PLACES};
use super::search::Search;
use crate::exact::{Program, Solution};
use crate::{Ending, Position};

/// The margin in the magnified program, and the size to which its costs are cut so that rounding stays far below that.
const MARGIN: f64 = 1e-5;
const LARGEST_COST: f64 = 1e5;

/// An exact solve is quick if the held rows' largest entries have fewer bits than this together.
const QUICK_BITS: u64 = 6000;

pub struct Near {
    /// It keeps the columns' bounds, and may miss rows by a little.
    pub point: Fractions,
    pub multipliers: Fractions,
    /// The multipliers prove that no feasible point costs less.
    pub bound: Rational,
}

pub fn is_worth_trying(program: &Program, positions: &[Position]) -> bool {
    let held =
        program.rows.iter().zip(&positions[program.cost.len()..]).filter(|(_, position)| **position != Position::Basic);
    held.filter_map(|(row, _)| row.iter().map(|(_, entry)| entry.bits()).max()).sum::<u64>() >= QUICK_BITS
}

/// The search has to be at an optimum.
pub fn find(
    program: &Program,
    units: &Units,
    mut search: Search,
    steps: &mut u64,
    meter: &mut Meter,
) -> Result<Option<Near>, Stopped> {
    let (n, first) = (program.cost.len(), search.solution(units));
    let (mut items, orders) =
        refinement::magnified(program, units, (&first, &search.positions), [-FLOAT_PLACES, 0], meter)?;
    for ([lower, upper], _) in &mut items[n..] {
        let margin = MARGIN.min(0.25 * (*upper - *lower));
        (*lower, *upper) = (*lower + margin, *upper - margin);
    }
    search.resume(&items, false, steps, meter)?;
    if search.ending != Ending::Optimal {
        return Ok(None);
    }
    let change = search.solution(units);
    let mut solution = Solution {
        point: plus(first.point, change.point, orders[0]),
        multipliers: plus(first.multipliers, change.multipliers, orders[1]),
    };

    let (mut items, orders) =
        refinement::magnified(program, units, (&solution, &search.positions), [0, -FLOAT_PLACES], meter)?;
    items.iter_mut().for_each(|(_, cost)| *cost = cost.clamp(-LARGEST_COST, LARGEST_COST));
    for (j, (_, cost)) in items[..n].iter_mut().enumerate() {
        *cost += MARGIN * (f64::from(program.upper[j].is_some()) - f64::from(program.lower[j].is_some()));
    }
    search.resume(&items, true, steps, meter)?;
    if search.ending != Ending::Optimal {
        return Ok(None);
    }
    solution.multipliers = plus(solution.multipliers, search.solution(units).multipliers, orders[1]);
    for (i, multiplier) in solution.multipliers.numerators.iter_mut().enumerate() {
        let end = if multiplier.is_positive() { &program.upper[n + i] } else { &program.lower[n + i] };
        if end.is_none() || search.positions[n + i] == Position::Basic {
            *multiplier = Int::ZERO;
        }
    }
    level_free_columns(program, &mut solution, meter)?;
    let Some(bound) = lagrangian(program, &solution, meter)? else { return Ok(None) };
    let Solution { mut point, multipliers } = solution;
    keep_bounds(program, &mut point);
    Ok(Some(Near { point, multipliers, bound }))
}

/// `first + correction · 2^order`, where both denominators are powers of two and the order is not positive.
fn plus(first: Fractions, correction: Fractions, order: i64) -> Fractions {
    let [own, other] = [first.denominator.bits() as i64 - 1, correction.denominator.bits() as i64 - 1 - order];
    let places = own.max(other);
    let sum = |(a, b): (&Int, &Int)| a.shifted(places - own) + b.shifted(places - other);
    let numerators = first.numerators.iter().zip(&correction.numerators).map(sum).collect();
    Fractions { numerators, denominator: Int::ONE.shifted(places) }
}

/// Rounds each coordinate that is beyond a bound to just inside it, or to the bound if that has no inside.
fn keep_bounds(program: &Program, point: &mut Fractions) {
    for j in 0..program.cost.len() {
        if let Some(lower) = program.lower[j].as_ref().filter(|lower| point.compare(j, lower).is_lt()) {
            point.numerators[j] = (lower.numerator() * &point.denominator).div_ceil(lower.denominator());
        }
        if let Some(upper) = program.upper[j].as_ref().filter(|upper| point.compare(j, upper).is_gt()) {
            point.numerators[j] = (upper.numerator() * &point.denominator).div_floor(upper.denominator());
            if program.lower[j].as_ref().is_some_and(|lower| point.compare(j, lower).is_lt()) {
                point.set(j, upper.numerator().clone(), upper.denominator().clone());
            }
        }
    }
}

/// Corrects the multipliers of as few rows as it takes for each free column's price to be 0, if those in use can.
fn level_free_columns(program: &Program, solution: &mut Solution, meter: &mut Meter) -> Result<(), Stopped> {
    let n = program.cost.len();
    let is_free = |item: usize| item < n && program.lower[item].is_none() && program.upper[item].is_none();
    let prices = solution.prices(program, Some(program.cost), is_free);
    if prices.iter().all(Int::is_zero) {
        return Ok(());
    }
    let mut equations: Vec<_> =
        prices[..n].iter().map(|price| Equation { entries: Vec::new(), side: -price }).collect();
    let multipliers = &mut solution.multipliers;
    for (i, row) in program.rows.iter().enumerate().filter(|(i, _)| !multipliers.numerators[*i].is_zero()) {
        row.iter().filter(|entry| is_free(entry.0)).for_each(|(j, entry)| equations[*j].entries.push((i, entry)));
    }
    let rooms: Vec<i64> = multipliers.numerators.iter().map(|multiplier| multiplier.bits() as i64).collect();
    let (rows, changes) = correction(&equations, &rooms, meter)?;
    meter.hold(program.rows.len() * changes.denominator.bits() as usize / 8)?;
    multipliers.extend_by(&changes.denominator);
    rows.into_iter().zip(changes.numerators).for_each(|(i, change)| multipliers.numerators[i] += change);
    Ok(())
}

/// A little less than the least value of the Lagrangian over the bounds, if it has one.
fn lagrangian(program: &Program, solution: &Solution, meter: &mut Meter) -> Result<Option<Rational>, Stopped> {
    /// Each term is rounded down to this many binary places beyond those of the multipliers.
    const PLACES: i64 = 64;
    let mut least = Int::ZERO;
    for (item, price) in solution.prices(program, Some(program.cost), |_| true).iter().enumerate() {
        meter.spend(price.bits() as usize / 8 + 16)?;
        match program.bound(item, if price.is_positive() { Position::Lower } else { Position::Upper }) {
            _ if price.is_zero() => {}
            Some(end) => least += (price * end.numerator()).shifted(PLACES).div_floor(end.denominator()),
            None => return Ok(None),
        }
    }
    Ok(Some(Rational::new(least, solution.multipliers.denominator.shifted(PLACES))))
}
