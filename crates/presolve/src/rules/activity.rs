//! What a row's least and largest values over the box show: that it says nothing, that it cannot hold, or tighter
//! bounds. A row of integers also has its constant rounded. A row is looked at again when one of its variables changes.

use std::collections::VecDeque;

use latus_core::Meter;
use latus_proof::Side;

use crate::halves::{Least, NEAR, Violated, least};
use crate::holders::Holders;
use crate::model::quadratic::Quadratic;
use crate::{Halt, Presolve};

/// A new bound has to take off this share of the range, or of its own size if the range is infinite.
const INTEGER_GAIN: f64 = 1e-3;
const CONTINUOUS_GAIN: f64 = 0.05;

/// A larger bound would do more harm to floats than it does good.
const LARGEST_BOUND: f64 = 1e8;

/// No row is looked at more often than this.
const MOST_VISITS: u8 = 12;

/// Whether it pays to move a variable's bound to `end`.
pub(super) fn is_gain([lower, upper]: [f64; 2], side: Side, end: f64, is_integer: bool) -> bool {
    let gain = if side == Side::Lower { end - lower } else { upper - end };
    let size = if (upper - lower).is_finite() { upper - lower } else { end.abs().max(1.0) };
    gain > size * if is_integer { INTEGER_GAIN } else { CONTINUOUS_GAIN } && end.abs() <= LARGEST_BOUND
}

impl Presolve<'_> {
    /// A continuous variable gets a new bound only if that fixes it, unless `bounds_continuous` is set.
    pub(super) fn propagate(&mut self, bounds_continuous: bool) -> Result<usize, Halt> {
        let (mut bounds, mut meter, mut holders) = (self.estimated_bounds(), Meter::new(self.budget), None);
        let mut is_queued: Vec<bool> = self.model.constraints.iter().map(|row| row.is_plain()).collect();
        let mut queue: VecDeque<usize> = (0..is_queued.len()).filter(|&index| is_queued[index]).collect();
        let (mut visits, mut narrowed, mut found) = (vec![0; is_queued.len()], Vec::new(), 0);
        while let Some(index) = queue.pop_front() {
            meter.spend(8 * self.model.constraints[index].function.linear.len() + 16)?;
            (is_queued[index], visits[index]) = (false, visits[index] + 1);
            found += usize::from(self.round_constant(index)?);
            found += usize::from(self.examine(index, &bounds, bounds_continuous, &mut narrowed)?);
            for j in narrowed.drain(..) {
                (bounds[j], found) = (self.model.variables[j].estimates(), found + 1);
                for other in holders.get_or_insert_with(|| Holders::new(self.model)).of(j) {
                    if self.model.constraints[other].is_plain() && visits[other] < MOST_VISITS && !is_queued[other] {
                        is_queued[other] = true;
                        queue.push_back(other);
                    }
                }
            }
        }
        Ok(found)
    }

    fn round_constant(&mut self, index: usize) -> Result<bool, Halt> {
        let row = &self.model.constraints[index];
        if row.function.constant.is_integer()
            || row.function.linear.is_empty()
            || !self.model.is_over_integers(&row.function)
        {
            return Ok(false);
        }
        let row = &mut self.model.constraints[index];
        row.fact = self.steps.round(row.fact);
        row.function.constant = row.function.constant.ceil().into();
        if let Some(opposite) = row.opposite {
            self.steps.empty(&[row.fact.into(), opposite.into()]);
            return Err(Halt::Infeasible);
        }
        Ok(true)
    }

    /// Lists the variables that it narrows, and tells whether it has dropped the row or one of its directions.
    fn examine(
        &mut self,
        index: usize,
        bounds: &[[f64; 2]],
        bounds_continuous: bool,
        narrowed: &mut Vec<usize>,
    ) -> Result<bool, Halt> {
        let (row, variables) = (&mut self.model.constraints[index], &mut self.model.variables);
        let constant = row.function.constant.to_f64();
        let mut leasts = [constant, -constant].map(|sum| Least { sum, endless: 0 });
        let (mut widest, mut size) = (0.0, constant.abs());
        for (j, entry) in row.half(false).estimates() {
            let [low, high] = if entry > 0.0 { bounds[j] } else { [bounds[j][1], bounds[j][0]] }.map(|end| entry * end);
            leasts[0].add(low);
            leasts[1].add(-high);
            widest = if high - low > widest { high - low } else { widest };
            size = if entry.abs() > size { entry.abs() } else { size };
        }
        let noise = NEAR * size;
        let is_void = |is_negated: bool| {
            leasts[usize::from(!is_negated)].value() >= -noise && {
                let Least { sum, endless } = least(&row.function, !is_negated, variables);
                endless == 0 && !sum.is_negative()
            }
        };
        match (is_void(false), row.opposite.filter(|_| !is_void(true))) {
            _ if row.function.linear.is_empty() => return Ok(false),
            (true, None) => {
                row.discard();
                return Ok(true);
            }
            (true, Some(opposite)) => {
                row.function = std::mem::replace(&mut row.function, Quadratic::ZERO).negated();
                (row.fact, row.opposite, leasts) = (opposite, None, [leasts[1], leasts[0]]);
            }
            (false, opposite) => row.opposite = opposite,
        }
        for (half, low) in row.halves().zip(leasts).filter(|(_, low)| low.endless <= 1 && low.sum + widest > 0.0) {
            let is_tight = low.value() >= -noise;
            let gains = |&(j, entry): &(usize, f64)| {
                let is_integer = variables[j].is_integer;
                let (side, end) = low.implied(entry, bounds[j], is_integer);
                is_tight || (is_integer || bounds_continuous) && is_gain(bounds[j], side, end, is_integer)
            };
            let wanted: Vec<usize> = half.estimates().filter(gains).map(|entry| entry.0).collect();
            // A row that only rounding keeps from fixing its variables would leave them ranges too thin for floats.
            let leaves_slivers = || is_tight && least(half.function, half.is_negated, variables).sum.is_negative();
            if !wanted.is_empty() && !leaves_slivers() {
                half.narrow(wanted, variables, self.steps, |j, _, _| narrowed.push(j))
                    .map_err(|Violated| Halt::Infeasible)?;
            }
        }
        Ok(false)
    }
}
