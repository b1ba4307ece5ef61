//! An instance as plain least squares, ‖Ax − y‖², whichever way it was given.

use latus_lanes::matrix::{Factors, Matrix, Row};
use latus_lanes::{Instructions, Lanes, vectorised};

use crate::margin::{self, Accuracy};
use crate::{Instance, Objective};

#[derive(Default)]
pub struct Fit<L> {
    /// A.
    pub matrix: Matrix<L>,
    /// Whether A is known to be lower triangular.
    pub is_triangular: bool,
    /// AᵀA.
    pub gram: Matrix<L>,
    /// Of the columns of A.
    pub lengths: Row<L>,
    /// y.
    pub target: Row<L>,
    /// The integer point from which x is measured.
    pub base: Row<L>,
    pub accuracy: Accuracy<L>,
    /// Counts the matrices loaded, so that what was derived from one can be kept while it stays.
    pub edition: u64,
    source: Source,
    /// The roots of the weights, or of the variances.
    scales: Row<L>,
    whitening: Whitening<L>,
}

/// What the matrix of a lone instance was made from.
#[derive(Default)]
struct Source {
    shape: (usize, bool, f64),
    matrix: Vec<f64>,
    weights: Vec<f64>,
}

#[derive(Default)]
struct Whitening<L> {
    covariance: Matrix<L>,
    factors: Factors<L>,
    scratch: Matrix<L>,
    error: L,
    estimate: Row<L>,
    fraction: Row<L>,
}

impl Source {
    /// Remembers the instance's matrix, and says whether it differs from the last.
    fn replace(&mut self, instance: &Instance) -> bool {
        let (matrix, _, weights) = instance.objective.parts();
        let shape = (instance.variables(), matches!(instance.objective, Objective::Squares { .. }), instance.error);
        let is_new = self.shape != shape || self.matrix != matrix || self.weights != weights;
        if is_new {
            self.shape = shape;
            matrix.clone_into(&mut self.matrix);
            weights.clone_into(&mut self.weights);
        }
        is_new
    }
}

impl<L: Lanes> Fit<L> {
    pub fn variables(&self) -> usize {
        self.matrix.columns
    }

    /// Takes one instance for each lane. They have one shape, kind and error.
    pub fn load(&mut self, instances: &[Instance], instructions: Instructions) {
        let instances = &instances[..L::COUNT];
        let (n, m) = (instances[0].variables(), instances[0].objective.parts().1.len());
        let is_covariance = matches!(instances[0].objective, Objective::Covariance { .. });
        let error = L::splat(instances[0].error);
        if L::COUNT > 1 || self.source.replace(&instances[0]) {
            (self.edition, self.is_triangular) = (self.edition + 1, is_covariance);
            let given = if is_covariance { &mut self.whitening.covariance } else { &mut self.matrix };
            given.resize(m, n);
            for (lane, instance) in instances.iter().enumerate() {
                for (i, row) in instance.objective.parts().0.chunks_exact(n).enumerate() {
                    given.row_mut(i).iter_mut().zip(row).for_each(|(cell, &value)| *cell.lane_mut(lane) = value);
                }
            }
            if is_covariance {
                self.whiten(error, instructions);
            } else {
                self.weigh(instances);
            }
            self.matrix.gram(is_covariance, &mut self.gram, instructions);
            vectorised!(instructions, { self.gram.mirror() });
        }
        vectorised!(instructions, {
            self.lengths.assign(n, |j| margin::length(*self.gram.at(j, j)));
            let given = if is_covariance { &mut self.whitening.estimate } else { &mut self.target };
            given.resize(m);
            for (lane, instance) in instances.iter().enumerate() {
                given.iter_mut().zip(instance.objective.parts().1).for_each(|(cell, &v)| *cell.lane_mut(lane) = v);
            }
            if is_covariance {
                let Whitening { estimate, fraction, error: metric, .. } = &mut self.whitening;
                self.base.assign(n, |j| estimate[j].map(f64::round_ties_even));
                fraction.assign(n, |j| estimate[j] - self.base[j]);
                self.target.resize(n);
                for i in 0..n {
                    self.target[i] = dot(&self.matrix.row(i)[..=i], fraction);
                }
                self.accuracy = Accuracy::of_estimate(*metric, error, &self.lengths, &estimate[..n], &fraction[..n]);
            } else {
                self.base.assign(n, |_| L::default());
                self.target.iter_mut().zip(self.scales.iter()).for_each(|(y, &scale)| *y = *y * scale);
                self.accuracy = Accuracy::of_squares(error, &self.target[..m], n);
            }
        });
    }

    /// Multiplies each row by the root of its weight.
    fn weigh(&mut self, instances: &[Instance]) {
        let rows = instances[0].objective.parts().2.len();
        let root = |weight: f64| if weight == 0.0 { 0.0 } else { margin::length(weight) };
        self.scales.assign(rows, |i| L::from_fn(|lane| root(instances[lane].objective.parts().2[i])));
        for i in 0..rows {
            self.matrix.row_mut(i).iter_mut().for_each(|entry| *entry = *entry * self.scales[i]);
        }
    }

    /// Makes A the inverse of a root of the covariance.
    fn whiten(&mut self, error: L, instructions: Instructions) {
        let Whitening { covariance, factors, scratch, fraction: zeros, .. } = &mut self.whitening;
        let n = covariance.rows;
        zeros.assign(n, |_| L::default());
        factors.factor(covariance, zeros, instructions);
        factors.inverse_root(&mut self.matrix, scratch, instructions);
        self.whitening.error = vectorised!(instructions, {
            self.scales.assign(n, |j| margin::length(*covariance.at(j, j)));
            let (mut asymmetry, mut amplification) = (L::default(), L::default());
            for i in 0..n {
                for j in 0..i {
                    let difference = (*covariance.at(i, j) - *covariance.at(j, i)).map(f64::abs);
                    asymmetry = asymmetry + difference / (self.scales[i] * self.scales[j]);
                }
                let reach = margin::reach(&self.scales[..=i], self.matrix.row(i));
                amplification = amplification + reach * reach;
            }
            Accuracy::of_whitening(error + asymmetry, amplification, n)
        });
    }

    /// Sets `residual` to y − A·origin, and returns a bound on its error.
    #[inline(always)]
    pub fn residual(&self, origin: &[L], residual: &mut Row<L>) -> L {
        residual.resize(self.matrix.rows);
        for i in 0..self.matrix.rows {
            residual[i] = self.target[i] - dot(self.matrix.row(i), origin);
        }
        self.accuracy.residual_error(margin::reach(&self.lengths[..self.variables()], origin))
    }

    /// The objective of one lane at each of the points, within 10⁻⁶ of itself, or NaN.
    pub fn costs(&self, lane: usize, points: &[i64], offsets: &mut Vec<f64>) -> Vec<f64> {
        let (n, m, accuracy) = (self.variables(), self.matrix.rows, self.accuracy.lane(lane));
        let cost = |point: &[i64]| {
            offsets.clear();
            offsets.extend(point.iter().zip(self.base.iter()).map(|(&x, base)| x as f64 - base.lane(lane)));
            let reach = offsets.iter().zip(self.lengths.iter()).map(|(z, length)| z.abs() * length.lane(lane)).sum();
            let residual = |i: usize| {
                let row = &self.matrix.row(i)[..if self.is_triangular { i + 1 } else { n }];
                row.iter()
                    .zip(&*offsets)
                    .fold(self.target[i].lane(lane), |rest, (entry, z)| rest - entry.lane(lane) * z)
            };
            accuracy.cost((0..m).map(|i| residual(i).powi(2)).sum(), reach, m)
        };
        points.chunks(n).map(cost).collect()
    }

    /// Whether the variables fall into groups that no row joins.
    pub fn separates(&self, lane: usize) -> bool {
        let mut others: Vec<usize> = (1..self.variables()).collect();
        let mut joined = vec![0];
        while let Some(i) = joined.pop() {
            joined.extend(others.extract_if(.., |&mut j| self.gram.at(i, j).lane(lane) != 0.0));
        }
        !others.is_empty()
    }
}

#[inline(always)]
pub fn dot<L: Lanes>(a: &[L], b: &[L]) -> L {
    let mut sum = L::default();
    for (&a, &b) in a.iter().zip(b) {
        sum = sum + a * b;
    }
    sum
}
