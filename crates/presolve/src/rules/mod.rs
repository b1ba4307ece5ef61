//! The reductions, one kind to a file. Those for the linear rows of a search have switches, and run in rounds.

mod activity;
mod coefficients;
mod doubletons;
mod dual_fixing;
mod equations;
mod fixed;
mod parallel;
mod probing;
mod projection;
mod rows;
#[cfg(test)]
mod tests;

use crate::{Halt, Presolve};

/// A linear model with fewer rows than this, and any other with fewer linear ones, is solved before the rules for linear
/// rows could repay their work.
const FEW_ROWS: usize = 20;
const FEW_ROWS_OF_OTHERS: usize = 128;

/// Rounds go on while they reduce one in this many of the rows and variables, but for no more than so many.
const WORTHWHILE_PART: usize = 200;
const MOST_ROUNDS: usize = 12;

/// A rule that can be turned off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Activity,
    ContinuousBounds,
    Coefficients,
    ParallelRows,
    DualFixing,
    Substitution,
    Probing,
}

/// What a presolve may do; by default everything that keeps one optimum.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    off: u32,
    /// Whether small models get all rules too, as tests need.
    are_eager: bool,
    /// Whether each feasible choice of the integers has to stay, because more than the best one is wanted.
    keep_all_choices: bool,
}

impl Rules {
    pub fn new(are_eager: bool, keep_all_choices: bool) -> Rules {
        Rules { off: 0, are_eager, keep_all_choices }
    }

    pub fn without(self, rule: Rule) -> Rules {
        Rules { off: self.off | 1 << rule as u32, ..self }
    }

    pub fn has(self, rule: Rule) -> bool {
        self.off >> rule as u32 & 1 == 0
    }
}

impl Presolve<'_> {
    /// Tells whether the model has changed.
    pub(crate) fn reduce_linear_rows(&mut self) -> Result<bool, Halt> {
        let plain = self.model.constraints.iter().filter(|row| row.is_plain()).count();
        let is_linear = plain == self.model.constraints.len() && self.model.objective.function.is_linear();
        let is_small = plain < if is_linear { FEW_ROWS } else { FEW_ROWS_OF_OTHERS };
        if is_small && !self.rules.are_eager || !self.model.has_choices() {
            return Ok(false);
        }
        // Derived bounds on continuous variables would hide which of them are free, so those come second.
        let mut reductions = self.run_rounds(false)?;
        if is_linear && self.rules.has(Rule::ContinuousBounds) && self.model.has_continuous() {
            reductions += self.run_rounds(true)?;
        }
        for _ in 0..if self.rules.has(Rule::Probing) { probing::MOST_PASSES } else { 0 } {
            let found = self.probe()?;
            if found > 0 {
                reductions += found + self.run_rounds(false)?;
            }
            if found <= self.model.variables.len() / WORTHWHILE_PART {
                break;
            }
        }
        Ok(reductions > 0)
    }

    /// Returns the number of reductions.
    fn run_rounds(&mut self, bounds_continuous: bool) -> Result<usize, Halt> {
        let (rules, mut total) = (self.rules, 0);
        for _ in 0..MOST_ROUNDS {
            let mut found = if rules.has(Rule::Activity) { self.propagate(bounds_continuous)? } else { 0 };
            self.substitute_fixed_variables()?;
            self.tidy_rows()?;
            found += if rules.has(Rule::Coefficients) { self.tighten_coefficients()? } else { 0 };
            found += if rules.has(Rule::ParallelRows) { self.merge_parallel_rows()? } else { 0 };
            found += if rules.has(Rule::DualFixing) { self.fix_unlocked_variables()? } else { 0 };
            found += if rules.has(Rule::Substitution) { self.substitute_short_equations()? } else { 0 };
            total += found;
            if found > 0 {
                self.tidy_rows()?;
            }
            if found <= (self.model.variables.len() + self.model.constraints.len()) / WORTHWHILE_PART {
                break;
            }
        }
        Ok(total)
    }

    /// The variables that only bounds, plain rows and the linear part of the objective speak of.
    fn plain_variables(&self) -> Vec<bool> {
        let model = &*self.model;
        let mut is_plain: Vec<bool> = model.in_logic().into_iter().map(|in_logic| !in_logic).collect();
        let others = model.constraints.iter().filter(|row| !row.is_plain()).flat_map(|row| row.function.variables());
        others.chain(model.objective.function.factors()).for_each(|j| is_plain[j] = false);
        is_plain
    }

    fn estimated_bounds(&self) -> Vec<[f64; 2]> {
        self.model.variables.iter().map(|variable| variable.estimates()).collect()
    }
}
