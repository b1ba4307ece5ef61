//! Linear rows with two ends, as the solvers of continuous programs take them.

use std::collections::HashMap;

use latus_convex::exact::Entries;
use latus_core::{Budget, Int, Meter, Rational, Side, Stopped};
use latus_presolve::model::Model;
use latus_presolve::model::quadratic::{fingerprint, is_negative_of};
use latus_proof::Fact;

/// The constraint that gives a range one of its ends.
#[derive(Clone, Copy)]
pub struct Limit {
    pub constraint: usize,
    /// Whether the end is that of the constraint's negative, which makes it an equation.
    pub is_opposite: bool,
}

impl Limit {
    pub fn fact(self, model: &Model) -> Fact {
        let row = &model.constraints[self.constraint];
        if self.is_opposite { row.opposite.expect("an equation") } else { row.fact }
    }

    pub fn weight(self, size: Int) -> Int {
        if self.is_opposite { -size } else { size }
    }
}

/// The model's linear rows, with those that are parallel merged into one range.
pub struct Ranges<'a> {
    pub rows: Vec<&'a Entries>,
    /// The lower and the upper ends of the variables, and then of the rows.
    pub ends: [Vec<Option<Rational>>; 2],
    pub limits: Vec<[Option<Limit>; 2]>,
}

impl<'a> Ranges<'a> {
    pub fn of(model: &'a Model, budget: &Budget) -> Result<Ranges<'a>, Stopped> {
        let ends =
            Side::BOTH.map(|side| model.variables.iter().map(|variable| variable.bounds.end(side).cloned()).collect());
        let mut ranges = Ranges { rows: Vec::new(), ends, limits: Vec::new() };
        let (mut known, mut meter) = (HashMap::with_capacity(model.constraints.len()), Meter::new(budget));
        for (constraint, row) in model.constraints.iter().enumerate().filter(|(_, row)| row.function.is_linear()) {
            let entries = &row.function.linear[..];
            meter.spend(entries.len() + 16)?;
            let first = *known.entry(fingerprint(entries)).or_insert(ranges.rows.len());
            let (range, is_negated) = match ranges.rows.get(first) {
                Some(&other) if other == entries => (first, false),
                Some(&other) if is_negative_of(other, entries) => (first, true),
                _ => (ranges.push(entries), false),
            };
            let (side, end) = match is_negated {
                true => (Side::Lower, row.function.constant.clone()),
                false => (Side::Upper, -&row.function.constant),
            };
            if row.is_equation() {
                ranges.narrow(range, side.opposite(), end.clone(), Limit { constraint, is_opposite: true });
            }
            ranges.narrow(range, side, end, Limit { constraint, is_opposite: false });
        }
        Ok(ranges)
    }

    fn push(&mut self, entries: &'a Entries) -> usize {
        self.ends.iter_mut().for_each(|ends| ends.push(None));
        self.limits.push([None; 2]);
        self.rows.push(entries);
        self.rows.len() - 1
    }

    fn narrow(&mut self, range: usize, side: Side, end: Rational, limit: Limit) {
        let ends = &mut self.ends[side as usize];
        let item = ends.len() - self.rows.len() + range;
        if ends[item].as_ref().is_none_or(|old| if side == Side::Lower { end > *old } else { end < *old }) {
            (ends[item], self.limits[range][side as usize]) = (Some(end), Some(limit));
        }
    }

    /// An item whose ends cross.
    pub fn first_empty(&self) -> Option<usize> {
        let [lower, upper] = &self.ends;
        lower.iter().zip(upper).position(|ends| matches!(ends, (Some(lower), Some(upper)) if lower > upper))
    }

    /// Gives each range's multiplier to the constraint at the end that it presses on.
    pub fn by_constraint(&self, multipliers: Vec<Int>, constraints: usize) -> Vec<Int> {
        let mut weights = vec![Int::ZERO; constraints];
        for (multiplier, limits) in multipliers.into_iter().zip(&self.limits).filter(|entry| !entry.0.is_zero()) {
            let limit = limits[usize::from(multiplier.is_positive())].expect("a multiplier presses on a finite end");
            weights[limit.constraint] = limit.weight(multiplier.abs());
        }
        weights
    }
}
