//! Newton's method for the multipliers of the coupling rows.
//!
//! With its proximal terms the least Lagrangian is concave and smooth in them. Its gradient is the rows' residual. Each
//! free term adds `share·reach·a·aᵀ` to minus its Hessian, and each free share `give·v·vᵀ`, where v is what its block adds
//! to the rows when it is on. That may be singular, so the steps are damped as by Levenberg.

use latus_algebra::sparse::Lines;
use latus_algebra::vectors::{add_multiple, dot};

use super::blocks::{Block, Sample, Term};

/// The first damping, the most by which a step changes it, and its limits.
const DAMPING: f64 = 1e-2;
const DAMPING_FACTOR: f64 = 10.0;
const DAMPINGS: [f64; 2] = [1e-10, 1e3];
/// A line search ends where the derivative has fallen to this share, or after this many samples.
const FLAT_ENOUGH: f64 = 0.3;
const MOST_SAMPLES: usize = 24;

/// The blocks that are not settled by the bounds, and the multipliers.
#[derive(Default)]
pub struct Dual {
    pub multipliers: Vec<f64>,
    pub blocks: Vec<Block>,
    pub terms: Vec<Term>,
    /// The cost and the rows' values with every share at 0.
    pub constant: f64,
    pub offset: Vec<f64>,
    /// For each row, the curvature that one block gives it as a rule.
    pub metric: Vec<f64>,
    pub sample: Sample,
    pub work: u64,
    damping: f64,
    residual: Vec<f64>,
    direction: Vec<f64>,
    /// The lower triangle, row by row in a square.
    matrix: Vec<f64>,
}

impl Dual {
    /// Starts a solve.
    pub fn begin(&mut self) {
        self.damping = DAMPING;
        self.direction.clear();
        self.direction.resize(self.multipliers.len(), 0.0);
    }

    /// Settles every block, so far along the last direction.
    pub fn settle(&mut self, step: f64) {
        let derivative = dot(&self.offset, &self.direction);
        let value = self.constant + dot(&self.offset, &self.multipliers) + step * derivative;
        let mut sample = Sample { value, derivative, bound: value, slack: 0.0 };
        self.blocks.iter_mut().for_each(|block| block.settle(&mut self.terms, step, &mut sample));
        self.work += 6 * (self.blocks.len() + self.terms.len()) as u64;
        self.sample = sample;
    }

    /// About what the rows' residual is worth in cost.
    pub fn error(&mut self, columns: &Lines) -> f64 {
        self.residual.clone_from(&self.offset);
        for block in self.blocks.iter().filter(|block| block.share != 0.0) {
            self.work += add_block(block, &self.terms, columns, block.share, &mut self.residual);
        }
        self.residual.iter().zip(&self.metric).map(|(residual, metric)| residual * residual / metric).sum()
    }

    /// One step against the last [`error`](Dual::error). It stops short where the bound passes `enough`.
    pub fn step(&mut self, columns: &Lines, enough: f64) {
        self.assemble(columns);
        self.direction.clone_from(&self.residual);
        solve_definite(&mut self.matrix, &mut self.direction, &self.metric);
        let direction = &self.direction[..];
        self.blocks.iter_mut().for_each(|block| block.rate = block.sign * columns.line(block.variable).dot(direction));
        self.terms.iter_mut().for_each(|term| term.rate = columns.line(term.variable).dot(direction));
        let density = 4 + columns.entries() / columns.count();
        self.work += (direction.len().pow(3) / 12 + density * (self.blocks.len() + self.terms.len())) as u64;

        let step = self.search_line(enough);
        add_multiple(&mut self.multipliers, step, &self.direction);
        self.blocks.iter_mut().for_each(|block| block.slope += step * block.rate);
        self.terms.iter_mut().for_each(|term| term.slope += step * term.rate);
        let factor = if step < 0.5 { (1.0 / step).min(DAMPING_FACTOR) } else { 1.0 / DAMPING_FACTOR };
        self.damping = (self.damping * factor).clamp(DAMPINGS[0], DAMPINGS[1]);
    }

    fn assemble(&mut self, columns: &Lines) {
        let m = self.multipliers.len();
        self.matrix.clear();
        self.matrix.resize(m * m, 0.0);
        (0..m).for_each(|i| self.matrix[i * (m + 1)] = self.damping * self.metric[i]);
        for block in self.blocks.iter().filter(|block| block.share != 0.0 || block.is_free) {
            for term in self.terms[block.terms.clone()].iter().filter(|term| term.is_free) {
                let column = columns.line(term.variable);
                for (count, (i, entry)) in column.iter().enumerate() {
                    let (row, factor) = (&mut self.matrix[i * m..], block.share * term.reach * entry);
                    column.iter().take(count + 1).for_each(|(k, other)| row[k] += factor * other);
                }
                self.work += (4 + column.len().pow(2) / 2) as u64;
            }
            if block.is_free {
                let sum = &mut self.direction;
                sum.fill(0.0);
                self.work += add_block(block, &self.terms, columns, 1.0, sum) + (m * m / 8) as u64;
                for i in (0..m).filter(|&i| sum[i] != 0.0) {
                    add_multiple(&mut self.matrix[i * m..][..=i], block.give * sum[i], sum);
                }
            }
        }
    }

    /// Leaves the blocks settled at the step that it returns.
    fn search_line(&mut self, enough: f64) -> f64 {
        let (start, first) = (self.sample.value, dot(&self.residual, &self.direction));
        // The nearest steps that are too short and too long, with their derivatives.
        let (mut short, mut long, mut step) = ([0.0, first], None, 1.0);
        for count in 1.. {
            self.settle(step);
            let Sample { value, derivative, bound, .. } = self.sample;
            let has_risen = derivative >= -1e-3 * first || value > start;
            if derivative.abs() <= FLAT_ENOUGH * first && has_risen || bound > enough || count == MOST_SAMPLES {
                break;
            } else if derivative > 0.0 {
                short = [step, derivative];
            } else {
                long = Some([step, derivative]);
            }
            step = long.map_or(4.0 * step, |[far, fall]| {
                short[0] + (far - short[0]) * (short[1] / (short[1] - fall)).clamp(0.2, 0.8)
            });
        }
        step
    }
}

/// Adds a multiple of what the block adds to the rows when it is on, and returns the work.
fn add_block(block: &Block, terms: &[Term], columns: &Lines, factor: f64, sum: &mut [f64]) -> u64 {
    columns.line(block.variable).add_to(factor * block.sign, sum);
    let mut work = 4 + block.terms.len();
    for term in terms[block.terms.clone()].iter().filter(|term| term.value != term.rest) {
        let column = columns.line(term.variable);
        column.add_to(factor * (term.value - term.rest), sum);
        work += 4 + column.len();
    }
    work as u64
}

/// Solves by Cholesky's method, in place. A pivot that rounding has eaten is replaced by the row's metric.
fn solve_definite(matrix: &mut [f64], x: &mut [f64], metric: &[f64]) {
    let m = x.len();
    for i in 0..m {
        let (above, row) = matrix.split_at_mut(i * m);
        for (k, other) in above.chunks_exact(m).enumerate() {
            row[k] = (row[k] - dot(&row[..k], &other[..k])) * other[k];
        }
        let pivot = row[i] - dot(&row[..i], &row[..i]);
        // The diagonal holds reciprocals.
        row[i] = 1.0 / if pivot > 1e-14 * row[i] { pivot } else { metric[i] }.sqrt();
        x[i] = (x[i] - dot(&row[..i], &x[..i])) * row[i];
    }
    for i in (0..m).rev() {
        let row = &matrix[i * m..][..=i];
        x[i] *= row[i];
        let factor = -x[i];
        add_multiple(&mut x[..i], factor, row);
    }
}
