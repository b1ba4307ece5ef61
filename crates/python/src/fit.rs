//! Least squares and `nearest` on the arrays as they came. Exact numbers are made only for an instance that floats
//! cannot decide, and for an objective value when it is asked for.

use std::borrow::Cow;
use std::sync::Arc;

use latus_engine::internal::fits::{self, Instance, Objective};

use crate::model::{Arrays, Model, asymmetry};

/// A model that the float path takes.
pub struct Fit<'a> {
    pub model: &'a Arc<Model>,
    arrays: Arrays<'a>,
    /// The lower and the upper bounds, if all instances share them.
    shared_bounds: Option<[Vec<f64>; 2]>,
}

/// One instance's numbers.
pub struct Doubles<'a> {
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

    /// The objective values at points of an instance that floats have solved. NaN stands for one that they cannot tell.
    pub fn costs(model: &Arc<Model>, index: usize, points: &[i64]) -> Vec<f64> {
        let Some(arrays) = model.fit() else { return Vec::new() };
        let fit = Fit { model, arrays, shared_bounds: None };
        fit.doubles(index).map(|doubles| fits::costs(&fit.instance(&doubles), points)).unwrap_or_default()
    }

    pub fn doubles(&self, index: usize) -> Option<Doubles<'_>> {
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

    pub fn instance<'b>(&self, Doubles { matrix, vector, weights, bounds, error }: &'b Doubles) -> Instance<'b> {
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
