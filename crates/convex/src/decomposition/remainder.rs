//! What is left of a convex cost without the squares that its variables keep.
//!
//! A pivoted Cholesky factorisation writes it as `½·Σ (fₖ·x)²` and a residual. Each factor becomes a row and a variable with
//! a square. The residual is small beside the kept squares, so its tangent stands in for it.

use latus_algebra::vectors::add_multiple;

/// The residual's diagonal, each entry as a share of the kept square's, adds up to no more than this.
const MOST_RESIDUAL: f64 = 0.05;
/// What stands in for the kept square where there is none, as a share of the diagonal entry.
const LEAST_KEPT: f64 = 1e-9;

#[derive(Default)]
pub struct Remainder {
    /// The columns in products, and the factors and the residual over those.
    pub columns: Vec<usize>,
    pub factors: Vec<Vec<f64>>,
    residual: Vec<f64>,
    /// The residual's gradient at the last point, and its value there.
    pub gradient: Vec<f64>,
    pub value: f64,
}

impl Remainder {
    pub fn new(hessian: &[Vec<(usize, f64)>], squares: &[f64]) -> Remainder {
        let columns: Vec<usize> = (0..hessian.len()).filter(|&j| hessian[j].iter().any(|entry| entry.0 != j)).collect();
        let n = columns.len();
        let (mut residual, mut kept, mut factors) = (vec![0.0; n * n], Vec::new(), Vec::new());
        for (i, &column) in columns.iter().enumerate() {
            let row = &mut residual[i * n..][..n];
            hessian[column].iter().for_each(|(j, entry)| row[columns.partition_point(|other| other < j)] = *entry);
            kept.push((2.0 * squares[column]).max(LEAST_KEPT * row[i]));
            row[i] -= 2.0 * squares[column];
        }
        while factors.len() < n {
            let share = |i: usize| residual[i * (n + 1)].max(0.0) / kept[i];
            let pivot = (0..n).max_by(|&a, &b| share(a).total_cmp(&share(b)));
            let Some(pivot) = pivot.filter(|_| (0..n).map(share).sum::<f64>() > MOST_RESIDUAL) else { break };
            let root = residual[pivot * (n + 1)].sqrt();
            let factor: Vec<f64> = residual[pivot * n..][..n].iter().map(|entry| entry / root).collect();
            residual.chunks_exact_mut(n).zip(&factor).for_each(|(row, entry)| add_multiple(row, -entry, &factor));
            (0..n).for_each(|i| (residual[pivot * n + i], residual[i * n + pivot]) = (0.0, 0.0));
            factors.push(factor);
        }
        Remainder { columns, factors, residual, gradient: vec![0.0; n], value: 0.0 }
    }

    /// Takes the tangent at a new point, and returns about what the old one was off by.
    pub fn linearise(&mut self, point: &[f64]) -> f64 {
        let (n, own) = (self.columns.len(), || self.columns.iter().map(|&j| point[j]));
        let old = std::mem::replace(&mut self.gradient, vec![0.0; n]);
        for (i, x) in own().enumerate().filter(|(_, x)| *x != 0.0) {
            add_multiple(&mut self.gradient, x, &self.residual[i * n..][..n]);
        }
        self.value = own().zip(&self.gradient).map(|(x, slope)| x * slope).sum::<f64>() / 2.0;
        own().zip(&self.gradient).zip(old).map(|((x, new), old)| (x * (new - old)).abs()).sum()
    }
}
