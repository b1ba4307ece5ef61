//! A box in floating point.

use latus_core::Int;

use super::dense::{each, greatest, lanes, larger, nearest, smaller, vector};

/// One interval for each variable. An end may be infinite.
#[derive(Clone)]
pub struct Intervals {
    pub variables: usize,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Intervals {
    #[inline]
    pub fn width(&self, j: usize) -> f64 {
        self.upper[j] - self.lower[j]
    }

    pub fn widest(&self) -> f64 {
        let mut most = [0.0; 4];
        for (lower, upper) in lanes(&self.lower).iter().zip(lanes(&self.upper)) {
            most = each(|i| larger(most[i], upper[i] - lower[i]));
        }
        greatest(most)
    }

    #[inline]
    pub fn widths(&self) -> Vec<f64> {
        self.lower.iter().zip(&self.upper).map(|(lower, upper)| upper - lower).collect()
    }

    #[inline]
    pub fn middles(&self) -> Vec<f64> {
        self.lower.iter().zip(&self.upper).map(|(lower, upper)| 0.5 * (lower + upper)).collect()
    }

    pub fn fixes_any(&self) -> bool {
        (0..self.variables).any(|j| self.width(j) == 0.0)
    }

    pub fn is_everything(&self) -> bool {
        (0..self.variables).all(|j| self.lower[j].is_infinite() && self.upper[j].is_infinite())
    }

    pub fn free_variables(&self) -> Vec<usize> {
        let mut free = Vec::with_capacity(self.variables);
        free.extend((0..self.variables).filter(|&j| self.lower[j] < self.upper[j]));
        free
    }

    #[inline]
    pub fn clamp(&self, j: usize, value: f64) -> f64 {
        smaller(larger(value, self.lower[j]), self.upper[j])
    }

    /// The point of the box that is nearest to x.
    #[inline]
    pub fn clamped(&self, x: &[f64]) -> Vec<f64> {
        vector(self.variables, |j| self.clamp(j, x[j]))
    }

    /// The same, rounded to integers.
    pub fn rounded(&self, x: &[f64]) -> Vec<Int> {
        (0..self.variables).map(|j| Int::from(nearest(self.clamp(j, x[j])) as i64)).collect()
    }
}
