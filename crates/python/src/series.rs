//! A batch whose instances share their matrices, solved under a tolerance as updates of one prepared problem.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use latus_core::Problem;
use latus_engine::Solver;
use latus_engine::internal::{NamedRequest, Turn, budget};

use crate::batch::Batch;
use crate::duals::Origin;
use crate::model::{Change, Model};
use crate::result::Answer;
use crate::step::Step;

pub struct Series<'a> {
    model: &'a Arc<Model>,
    first: Problem,
    changes: Vec<Change<'a>>,
}

impl<'a> Series<'a> {
    /// The instances that follow each other on one prepared problem. Each starts from the last, so this number is fixed,
    /// whatever the threads.
    pub const GROUP: usize = 128;

    pub fn of(model: &'a Arc<Model>, solver: &Solver, turn: &Turn) -> Option<Series<'a>> {
        let changes = model.changes().filter(|_| model.count() > 1 && latus_engine::Problem::admits_floats(solver))?;
        let first = model.whole_problem(0, &budget(solver, turn)).ok()?;
        latus_engine::Problem::keeps_factors(&first).then_some(Series { model, first, changes })
    }

    /// The answers to a range of instances, each of which has a time limit of its own.
    pub fn solve(&self, range: Range<usize>, solver: &Solver, turn: &Turn) -> Vec<Answer> {
        let mut problem = latus_engine::Problem::from_core(self.first.clone());
        let answer = |index| {
            let turn = Turn { started: Instant::now(), ..*turn };
            let is_updated = self.changes.iter().all(|&Change { data, first, count, array }| {
                problem.update(data, first, &array.doubles(index, count, false).0).is_ok()
            });
            if is_updated && let Some(solution) = problem.attempt(solver, &budget(solver, &turn)) {
                return Answer::of_step(Step { original: self.model.clone(), index, solution });
            }
            solve_exactly(self.model, index, solver, &turn)
        };
        range.map(answer).collect()
    }
}

/// The answer of the general way to an instance that floats have not settled.
pub fn solve_exactly(model: &Arc<Model>, index: usize, solver: &Solver, turn: &Turn) -> Answer {
    let columns = Vec::from_iter(0..model.names().len() as u32);
    let attempt = model.solve(index, &columns, solver, turn, NamedRequest::default());
    Answer::new(attempt, || Origin::Memory(model.clone(), index))
}
