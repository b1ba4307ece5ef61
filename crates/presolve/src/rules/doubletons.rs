//! Variables that an equation determines at little cost: one of its two, or one whose bounds it implies and that few
//! other rows hold. An integer goes only if the equation makes it one.

use latus_core::{Int, Meter, Stopped};

use crate::Presolve;
use crate::halves::{Least, NEAR};
use crate::holders::Holders;
use crate::model::Constraint;
use crate::model::quadratic::entry_of;
use crate::postsolve::Value;

/// A pivot is at least this share of the largest entry in its row.
const PIVOT_THRESHOLD: f64 = 1e-3;

/// The other rows are multiplied by the pivot, so it has no more bits than this.
const PIVOT_BITS: u64 = 20;

/// Substitutions end once they have rewritten this many times the model's entries.
const WORK_PER_ENTRY: usize = 40;

impl Presolve<'_> {
    pub(super) fn substitute_short_equations(&mut self) -> Result<usize, Stopped> {
        if !self.model.constraints.iter().any(Constraint::is_equation) {
            return Ok(0);
        }
        let (mut is_plain, bounds) = (self.plain_variables(), self.estimated_bounds());
        let (mut holders, mut meter, mut found) = (Holders::new(self.model), Meter::new(self.budget), 0);
        let entries: usize = self.model.constraints.iter().map(|row| row.function.linear.len()).sum();
        let mut allowance = WORK_PER_ENTRY * (entries + bounds.len());
        for index in 0..self.model.constraints.len() {
            let row = &self.model.constraints[index];
            let Some(opposite) = row.opposite.filter(|_| row.is_plain()) else { continue };
            meter.spend(8 * row.function.linear.len())?;
            let Some(j) = self.cheapest_variable(row, &is_plain, &bounds, &holders) else { continue };
            let cost = &self.model.objective.function.linear;
            let lengths = holders.of(j).map(|other| self.model.constraints[other].function.linear.len());
            let work = lengths.sum::<usize>() + entry_of(cost, j).map_or(0, |_| cost.len() / 4);
            let Some(rest) = allowance.checked_sub(work) else { break };
            self.eliminate(j, Value::solving(&row.function, j), [row.fact, opposite], &mut holders)?;
            (is_plain[j], allowance, found) = (false, rest, found + 1);
        }
        Ok(found)
    }

    fn cheapest_variable(
        &self,
        row: &Constraint,
        is_plain: &[bool],
        bounds: &[[f64; 2]],
        holders: &Holders,
    ) -> Option<usize> {
        let (function, variables) = (&row.function, &self.model.variables);
        let others = function.linear.len().checked_sub(1).filter(|&others| others > 0)?;
        let is_integral = function.constant.is_integer() && self.model.is_over_integers(function);
        let (mut leasts, mut largest) =
            ([1.0, -1.0].map(|sign| Least { sum: sign * function.constant.to_f64(), endless: 0 }), 0.0_f64);
        for (j, entry) in row.half(false).estimates() {
            leasts[0].add(entry * bounds[j][usize::from(entry < 0.0)]);
            leasts[1].add(-entry * bounds[j][usize::from(entry > 0.0)]);
            largest = largest.max(entry.abs());
        }
        let is_implied_free = |j: usize, entry: f64| {
            leasts.into_iter().zip([entry, -entry]).all(|(least, entry)| {
                let (side, end) = least.implied(entry, bounds[j], false);
                let own = bounds[j][side as usize];
                own.is_infinite() || (own - end) * entry.signum() >= -NEAR * own.abs()
            })
        };
        let suits = |(j, entry): &&(usize, Int)| {
            let (rows, pivot) = (holders.of(*j).len(), entry.to_f64());
            let keeps_its_kind = !variables[*j].is_integer || is_integral && pivot.abs() == 1.0;
            let is_stable = pivot.abs() >= PIVOT_THRESHOLD * largest && entry.bits() <= PIVOT_BITS;
            let is_cheap = || others == 1 || (rows - 1) * others <= rows + others && is_implied_free(*j, pivot);
            is_plain[*j] && keeps_its_kind && is_stable && !variables[*j].is_fixed() && is_cheap()
        };
        let cost = |(j, entry): &&(usize, Int)| (variables[*j].is_binary(), entry.bits() > 1, holders.of(*j).len());
        function.linear.iter().filter(suits).min_by_key(cost).map(|entry| entry.0)
    }
}
