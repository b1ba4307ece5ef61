//! The answers to a [`Fit`]: in floats where they decide, and else exactly.

use std::ops::Range;
use std::time::Instant;

use latus_core::Budget;
use latus_engine::internal::fits::{self, WIDTH};
use latus_engine::internal::{Turn, budget};

use crate::fit::{Doubles, Fit};
use crate::result::Answer;
use crate::series::solve_exactly;

impl Fit<'_> {
    /// The answers to a range of instances, each of which has a time limit of its own.
    pub fn solve(&self, range: Range<usize>, wanted: usize, engine: &latus_engine::Solver, turn: &Turn) -> Vec<Answer> {
        let mut found: [Option<fits::Answer>; WIDTH] = Default::default();
        if range.len() == WIDTH {
            let group: Option<Vec<Doubles>> = range.clone().map(|index| self.doubles(index)).collect();
            if let Some(group) = group {
                let instances = std::array::from_fn(|lane| self.instance(&group[lane]));
                found = fits::solve_together(&instances, wanted, &budget(engine, turn));
            }
        }
        let answer = |(index, found): (usize, Option<_>)| {
            if let Some(found) = found {
                return Answer::of_floats(self.model.clone(), index, found);
            }
            let turn = Turn { started: Instant::now(), ..*turn };
            self.attempt(index, wanted, &budget(engine, &turn))
                .unwrap_or_else(|| solve_exactly(self.model, index, engine, &turn))
        };
        range.zip(found).map(answer).collect()
    }

    /// The answer to one instance, if floats give one.
    pub fn attempt(&self, index: usize, wanted: usize, budget: &Budget) -> Option<Answer> {
        let doubles = self.doubles(index)?;
        Some(Answer::of_floats(self.model.clone(), index, fits::solve(&self.instance(&doubles), wanted, budget)?))
    }
}
