//! Least squares and `nearest` on the arrays as they came. Exact numbers are made only for an instance that floats
//! cannot decide, and for an objective value when it is asked for.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use latus_closest::{Instance, Objective, Solver, WIDTH, is_within_reach};
use latus_core::Budget;
use latus_engine::internal::{Turn, budget, contain_panic};

use crate::model::{Arrays, Model, asymmetry};
use crate::result::Answer;
use crate::series::solve_exactly;

/// Up to this size, factoring instances side by side measures faster than one at a time.
const MOST_CELLS_SIDE_BY_SIDE: usize = 26 * 26;

/// A model that the float path takes.
pub struct Fit<'a> {
    model: &'a Arc<Model>,
    arrays: Arrays<'a>,
    /// The lower and the upper bounds, if all instances share them.
    shared_bounds: Option<[Vec<f64>; 2]>,
}

/// One instance's numbers.
struct Doubles<'a> {
    matrix: Cow<'a, [f64]>,
    vector: Cow<'a, [f64]>,
    weights: Cow<'a, [f64]>,
    bounds: Cow<'a, [Vec<f64>; 2]>,
    error: f64,
}

impl<'a> Fit<'a> {
    pub fn of(model: &'a Arc<Model>) -> Option<Fit<'a>> {
        let arrays = model.fit().filter(|arrays| is_within_reach(arrays.rows, arrays.variables, 1))?;
        let is_shared = !arrays.lower.is_stacked() && !arrays.upper.is_stacked();
        Some(Fit { model, shared_bounds: is_shared.then(|| arrays.bounds(0)), arrays })
    }

    /// How many instances [`solve`](Fit::solve) should get at a time. A shared lattice is better reduced and
    /// factored once. In a box the order of the levels, and so the factors, depend on the target.
    pub fn group(&self) -> usize {
        let Arrays { variables, rows, matrix, .. } = self.arrays;
        let is_free =
            self.shared_bounds.as_ref().is_some_and(|bounds| bounds.iter().flatten().all(|b| b.is_infinite()));
        if (matrix.is_stacked() || !is_free) && rows.max(variables) * variables <= MOST_CELLS_SIDE_BY_SIDE {
            WIDTH
        } else {
            1
        }
    }

    /// The answers to a range of instances, each of which has a time limit of its own.
    pub fn solve(&self, range: Range<usize>, wanted: usize, engine: &latus_engine::Solver, turn: &Turn) -> Vec<Answer> {
        let mut found: [Option<latus_closest::Answer>; WIDTH] = Default::default();
        if range.len() == WIDTH {
            let group: Option<Vec<Doubles>> = range.clone().map(|index| self.doubles(index)).collect();
            if let Some(group) = group {
                let instances = std::array::from_fn(|lane| self.instance(&group[lane]));
                let attempt =
                    || Solver::borrow(|solver| solver.attempt_together(&instances, wanted, &budget(engine, turn)));
                found = contain_panic(attempt).unwrap_or_default();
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

    /// The answer to one instance, if floats give one. A panic is left for the exact path to meet and report.
    pub fn attempt(&self, index: usize, wanted: usize, budget: &Budget) -> Option<Answer> {
        let doubles = self.doubles(index)?;
        let found = contain_panic(|| Solver::borrow(|solver| solver.solve(&self.instance(&doubles), wanted, budget)));
        Some(Answer::of_floats(self.model.clone(), index, found.ok()??))
    }

    /// The objective values at points of an instance that floats have solved. NaN stands for one that they cannot tell.
    pub fn costs(model: &Arc<Model>, index: usize, points: &[i64]) -> Vec<f64> {
        let Some(arrays) = model.fit() else { return Vec::new() };
        let fit = Fit { model, arrays, shared_bounds: None };
        let costs = |doubles| Solver::borrow(|solver| solver.costs(&fit.instance(&doubles), points));
        fit.doubles(index).map(costs).unwrap_or_default()
    }

    fn doubles(&self, index: usize) -> Option<Doubles<'_>> {
        let Arrays { variables, rows, is_covariance, matrix, vector, weights, .. } = self.arrays;
        // The margin of a covariance grows with its condition number, and cannot spare the digits that singles lack.
        let may_widen = !is_covariance;
        let (matrix, matrix_error) = matrix.doubles(index, rows * variables, may_widen);
        let (vector, vector_error) = vector.doubles(index, rows, may_widen);
        let (weights, weight_error) = weights.map(|weights| weights.doubles(index, rows, false)).unwrap_or_default();
        if is_covariance && asymmetry(&matrix, variables).is_some() {
            return None;
        }
        let bounds = self.shared_bounds.as_ref().map_or_else(|| Cow::Owned(self.arrays.bounds(index)), Cow::Borrowed);
        Some(Doubles { matrix, vector, weights, bounds, error: matrix_error.max(vector_error).max(weight_error) })
    }

    fn instance<'b>(&self, Doubles { matrix, vector, weights, bounds, error }: &'b Doubles) -> Instance<'b> {
        let objective = if self.arrays.is_covariance {
            Objective::Covariance { covariance: matrix, estimate: vector }
        } else {
            Objective::Squares { matrix, target: vector, weights }
        };
        Instance { objective, error: *error, lower: &bounds[0], upper: &bounds[1] }
    }
}

impl Arrays<'_> {
    fn bounds(&self, index: usize) -> [Vec<f64>; 2] {
        [
            self.lower.integer_bounds(index, self.variables, true),
            self.upper.integer_bounds(index, self.variables, false),
        ]
    }
}
