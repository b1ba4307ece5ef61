//! Least squares and `nearest` on the arrays as they came. Exact numbers are made only for an instance that floats
//! cannot decide, and for an objective value when it is asked for.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use latus_core::Budget;
use latus_engine::internal::fits::{self, Instance, Objective, WIDTH};
use latus_engine::internal::{Turn, budget};

use crate::model::{Arrays, Model, asymmetry};
use crate::result::Answer;
use crate::series::solve_exactly;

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
        let arrays = model.fit().filter(|arrays| fits::is_within_reach(arrays.rows, arrays.variables))?;
        let is_shared = !arrays.lower.is_stacked() && !arrays.upper.is_stacked();
        Some(Fit { model, shared_bounds: is_shared.then(|| arrays.bounds(0)), arrays })
    }

    /// How many instances [`solve`](Fit::solve) should get at a time.
    pub fn group(&self) -> usize {
        let Arrays { variables, rows, matrix, .. } = self.arrays;
        let is_free =
            self.shared_bounds.as_ref().is_some_and(|bounds| bounds.iter().flatten().all(|b| b.is_infinite()));
        fits::group(rows, variables, is_free && !matrix.is_stacked())
    }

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

    /// The objective values at points of an instance that floats have solved. NaN stands for one that they cannot tell.
    pub fn costs(model: &Arc<Model>, index: usize, points: &[i64]) -> Vec<f64> {
        let Some(arrays) = model.fit() else { return Vec::new() };
        let fit = Fit { model, arrays, shared_bounds: None };
        fit.doubles(index).map(|doubles| fits::costs(&fit.instance(&doubles), points)).unwrap_or_default()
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
