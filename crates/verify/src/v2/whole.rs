//! The step that takes continuous variables for integers. It changes the instance, and so has to be the first.
//!
//! Take a point that beats the claim, and keep its integers. Let each row that holds a variable have it linear, with the
//! coefficient 1 or −1, beside only integers and a whole constant. Then the variable's range has whole ends. If the
//! objective is concave in it, then it does not rise on the way to one side, which leads past an integer of the range. If
//! an equation leaves it one value, that is whole. So a point with all such variables at integers beats the claim too.

use dashu_int::IBig;
use latus_core::Problem;

use super::region::Region;
use crate::domain::{Domain, Side};
use crate::fact::Fact;
use crate::meter::{Checked, require};
use crate::quadratic::ONE;
use crate::words::Words;

impl Region<'_> {
    /// Version 3 allows no rows, and asks for both bounds.
    pub fn whole(&mut self, problem: &Problem, words: &mut Words, allows_rows: bool) -> Checked {
        let (cost, meter) = (self.fact("f0")?, self.meter);
        let (mut is_held, mut is_determined) = (vec![false; self.variables()], vec![false; self.variables()]);
        let mut last: Option<&Fact> = None;
        for row in self.first_facts().skip(1) {
            let variables = row.g.variables();
            let mut continuous = variables.iter().filter(|&&j| !self.domains[j].is_integer);
            match (continuous.next(), continuous.next()) {
                (Some(&j), None) if allows_rows && has_unit_entry(row, j) && row.g.constant.is_integer(meter)? => {
                    is_determined[j] |= last.map_or(Ok(false), |last| self.are_one_equation(last, row))?;
                }
                _ => variables.iter().for_each(|&j| is_held[j] = true),
            }
            row.condition.iter().for_each(|given| is_held[given.variable] = true);
            last = Some(row);
        }
        let semi = problem.semi.iter();
        problem.sets.iter().flat_map(|set| &set.members).chain(semi).for_each(|&j| is_held[j] = true);

        for j in words.variables(self.variables())? {
            require(!is_held[j], "a row or the logic holds the variable")?;
            let is_concave = cost.g.entry_of((j, j)).is_none_or(|square| *square < 0.into());
            require(is_concave || is_determined[j], "the objective is not concave in the variable")?;
            let ends = Side::BOTH.map(|side| self.domains[j].end(side).cloned());
            for end in &ends {
                require(allows_rows || end.is_some(), "the variable lacks a bound")?;
                require(end.as_ref().map_or(Ok(true), |end| end.is_integer(meter))?, "a bound is no integer")?;
            }
            self.domains[j] = Domain::new(&ends, true, meter)?;
        }
        Ok(())
    }

    fn are_one_equation(&self, first: &Fact, second: &Fact) -> Checked<bool> {
        let always_apply = first.condition.is_none() && second.condition.is_none();
        self.meter.scope(|| Ok(always_apply && self.are_equal(&first.g, &second.g.clone().negated())?))
    }
}

/// Whether the row has whole coefficients, and the variable only in a linear term with 1 or −1.
fn has_unit_entry(row: &Fact, j: usize) -> bool {
    let is_unit = |entry: &IBig| *entry == IBig::ONE || *entry == IBig::NEG_ONE;
    let suits = |((i, k), entry): &((usize, usize), IBig)| *i != j && *k != j || *k == ONE && is_unit(entry);
    row.g.denominator.is_one() && row.g.terms.iter().all(suits)
}
