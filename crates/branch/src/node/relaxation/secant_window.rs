//! The exact bound of a cost that is a sum of squares of integers, taken with its secants.
//!
//! Each such variable may move by one either way from the floats' value, at the slopes of the two secants there. That
//! is a linear program, whose multipliers then give a bound over all integers.

use latus_core::{Budget, Int, Rational, Stopped};

use crate::formulation::Formulation;
use crate::node::region::{Optimum, Region};
use latus_convex::Position;
use latus_convex::exact::{self, Guess, Program, Solved};
use latus_presolve::model::Interval;
use latus_presolve::model::box_bound::least_value;
use latus_proof::Side;

/// `None` if the window holds no optimum.
pub fn solve(
    formulation: &Formulation,
    region: &Region,
    values: &[f64],
    budget: &Budget,
) -> Result<Option<Optimum>, Stopped> {
    let (n, function) = (region.bounds.len(), &formulation.cost.function);
    let (mut slopes, mut squares) = (function.dense_linear(n), vec![Int::ZERO; n]);
    function.products.iter().for_each(|((j, _), weight)| squares[*j] = weight.clone());
    // Variable j takes the step up, and the column `steps_down[j]` the step down.
    let (mut ranges, mut cost, mut steps_down) = (region.bounds.clone(), slopes.clone(), vec![None; n]);
    let (mut positions, mut guess) = (region.positions[..n].to_vec(), values.to_vec());
    for j in (0..n).filter(|&j| !squares[j].is_zero()) {
        let Some(mut centre) = Int::from_f64(values[j].round()).map(Rational::from) else { return Ok(None) };
        centre = ranges[j].end(Side::Lower).map_or(centre.clone(), |lower| centre.max(lower.clone()));
        centre = ranges[j].end(Side::Upper).map_or(centre.clone(), |upper| centre.min(upper.clone()));
        let may_fall = ranges[j].end(Side::Lower) != Some(&centre);
        ranges[j].intersect(&Interval([Some(centre.clone()), Some(&centre + Rational::ONE)]), true);
        ranges.push(Interval([Some(Rational::from(-i32::from(may_fall))), Some(Rational::ZERO)]));
        let middle = &slopes[j] + &squares[j] * centre.floor().shifted(1);
        cost[j] = &middle + &squares[j];
        cost.push(middle - &squares[j]);
        let is_below = values[j] < centre.to_f64() || ranges[j].value().is_some();
        let (up, down) = match positions[j] {
            Position::Basic if is_below => (Position::Lower, Position::Basic),
            Position::Basic => (Position::Basic, Position::Upper),
            _ => (Position::Lower, Position::Upper),
        };
        positions[j] = up;
        steps_down[j] = Some(positions.len());
        positions.push(down);
        guess.push(0.0);
    }
    positions.extend(&region.positions[n..]);
    let widened = |&i: &usize| {
        let entries = &formulation.rows[i].entries;
        entries
            .iter()
            .cloned()
            .chain(entries.iter().filter_map(|(j, entry)| Some((steps_down[*j]?, entry.clone()))))
            .collect()
    };
    let rows: Vec<Vec<(usize, Int)>> = region.rows.iter().map(widened).collect();
    ranges.extend(region.rows.iter().map(|&i| formulation.rows[i].bounds.clone()));
    let [lower, upper] = Side::BOTH.map(|side| Vec::from_iter(ranges.iter().map(|range| range.end(side).cloned())));
    let program = Program {
        hessian: &[],
        cost: &cost,
        rows: &Vec::from_iter(rows.iter().map(Vec::as_slice)),
        lower: &lower,
        upper: &upper,
    };
    let Solved::Optimal { mut point, multipliers, .. } =
        exact::solve(&program, &Guess { positions: &positions, values: &guess }, budget)?
    else {
        return Ok(None);
    };
    for (j, column) in steps_down.iter().enumerate() {
        column.iter().for_each(|&column| point.numerators[j] = &point.numerators[j] + &point.numerators[column]);
    }
    point.numerators.truncate(n);

    let weight = multipliers.denominator.clone();
    slopes.iter_mut().for_each(|slope| *slope *= &weight);
    let mut bound = Rational::ZERO;
    for (&i, multiplier) in
        region.rows.iter().zip(&multipliers.numerators).filter(|(_, multiplier)| !multiplier.is_zero())
    {
        let row = &formulation.rows[i];
        row.entries.iter().for_each(|(j, entry)| slopes[*j].add_product(multiplier, entry));
        bound = bound
            - row.bounds.end(Side::least_for(multiplier.is_negative())).expect("an active end")
                * Rational::from(multiplier.clone());
    }
    for j in 0..n {
        let Some(least) = least_value(&(&squares[j] * &weight), &slopes[j], &region.bounds[j], true) else {
            return Ok(None);
        };
        bound = bound + least;
    }
    Ok(Some(Optimum { point, multipliers, bound: bound / Rational::from(weight.clone()), weight }))
}
