//! The step that takes continuous variables for integers. It changes the instance, and so has to be the first.
//!
//! Let nothing but its bounds hold a variable, and let the objective be concave in it. Moving it to one of those bounds
//! keeps any point feasible and makes it no worse. So if a point beats the claim, one with all such variables at their
//! bounds does too.

use latus_core::Problem;

use super::region::Region;
use crate::domain::{Domain, Side};
use crate::meter::{Checked, require};
use crate::words::Words;

impl Region<'_> {
    pub fn whole(&mut self, problem: &Problem, words: &mut Words) -> Checked {
        let (cost, meter) = (self.fact("f0")?, self.meter);
        let mut is_held = vec![false; self.variables()];
        for row in self.first_facts().skip(1) {
            row.g
                .variables()
                .into_iter()
                .chain(row.condition.map(|given| given.variable))
                .for_each(|j| is_held[j] = true);
        }
        let semi = problem.semi.iter();
        problem.sets.iter().flat_map(|set| &set.members).chain(semi).for_each(|&j| is_held[j] = true);

        for j in words.variables(self.variables())? {
            require(!is_held[j], "a row or the logic holds the variable")?;
            let is_concave = cost.g.entry_of((j, j)).is_none_or(|square| *square < 0.into());
            require(is_concave, "the objective is not concave in the variable")?;
            let ends = Side::BOTH.map(|side| self.domains[j].end(side).cloned());
            for end in &ends {
                let end = end.as_ref().ok_or("the variable lacks a bound")?;
                require(end.floor(meter)? == end.ceil(meter)?, "a bound is no integer")?;
            }
            self.domains[j] = Domain::new(&ends, true, meter)?;
        }
        Ok(())
    }
}
