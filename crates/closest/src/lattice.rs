//! The trees of an instance without bounds, one for each stage of reduction.
//!
//! A stage depends on the matrix alone, so instances that share one share its reduction and its factors.

use latus_core::Budget;
use latus_lanes::matrix::{Factors, Matrix, Row};
use latus_lanes::{Instructions, Lanes, vectorised};

use crate::blocks::LARGEST_BLOCK;
use crate::fit::{Fit, dot};
use crate::margin::{self, LARGEST_STEP, LARGEST_VALUE, Margin};
use crate::reduction::Reduction;
use crate::tree::{Halt, Level, Tree};

/// How hard a stage reduces.
pub struct Strength {
    block: usize,
    tours: usize,
    /// Its time in nodes of a sweep, over the square of the number of variables.
    pub cost: f64,
}

pub const STRENGTHS: [Strength; 5] = [
    Strength { block: 2, tours: 0, cost: 0.0 },
    Strength { block: 10, tours: 2, cost: 15.0 },
    Strength { block: 16, tours: 4, cost: 100.0 },
    Strength { block: 22, tours: 8, cost: 800.0 },
    Strength { block: LARGEST_BLOCK - 2, tours: 16, cost: 15000.0 },
];

/// Rounds of LLL on a matrix so ill-conditioned that each sees only a part of it.
const MOST_ROUNDS: usize = 3;

#[derive(Default)]
struct Stage<L> {
    /// Uᵀ, B = AU and BᵀB.
    basis: Matrix<L>,
    reduced: Matrix<L>,
    gram: Matrix<L>,
    /// NaN where the basis is of no use.
    cancellation: L,
    /// The balance of the margin with which the Gram matrix is factored, or NaN.
    balance: L,
    margin: Margin<L>,
    shifts: Row<L>,
    factors: Factors<L>,
    /// These belong to the target.
    origin: Row<L>,
    centres: Row<L>,
    slack: L,
}

#[derive(Default)]
pub struct Lattice<L> {
    reduction: Reduction<L>,
    stages: [Stage<L>; STRENGTHS.len()],
    /// The edition of the fit, and how many stages belong to it.
    ready: (u64, usize),
    transposed: Matrix<L>,
    rows: [Row<L>; 3],
}

impl<L: Lanes> Lattice<L> {
    /// Works out the trees of the first stage.
    pub fn prepare(&mut self, fit: &Fit<L>, budget: &Budget, instructions: Instructions) -> Result<(), Halt> {
        if self.ready.0 != fit.edition || self.ready.1 == 0 {
            // A reduction that fails half-way is not one to go on from.
            self.ready = (fit.edition, 0);
            let mut accurate = self.reduction.start(&fit.gram, instructions);
            for round in 1.. {
                self.reduction.reduce(budget, instructions)?;
                self.adopt_basis(fit, 0, instructions);
                let first = &mut self.stages[0];
                if L::COUNT > 1 {
                    // An instance that needs another round gets it alone.
                    first.cancellation = L::default().if_below(accurate, first.cancellation, L::splat(f64::NAN));
                    break;
                } else if accurate.any() || round == MOST_ROUNDS || first.cancellation.lane(0).is_nan() {
                    break;
                }
                first.gram.mirror();
                accurate = self.reduction.start(&first.gram, instructions);
                self.reduction.build_on(&first.basis);
            }
            self.ready.1 = 1;
        }
        self.aim(fit, 0, instructions);
        Ok(())
    }

    /// Makes the present basis of the reduction that of a stage.
    fn adopt_basis(&mut self, fit: &Fit<L>, stage: usize, instructions: Instructions) {
        let (n, stage, basis) = (fit.variables(), &mut self.stages[stage], &self.reduction.basis);
        self.transposed.resize(n, n);
        stage.basis.resize(n, n);
        stage.reduced.resize(fit.matrix.rows, n);
        vectorised!(instructions, {
            for j in 0..n {
                stage.basis.vectors_mut(j).copy_from_slice(basis.vectors(j));
                basis.row(j).iter().enumerate().for_each(|(i, &entry)| *self.transposed.at_mut(i, j) = entry);
            }
            for k in 0..fit.matrix.rows {
                let (row, entries) = (fit.matrix.row(k), if fit.is_triangular { k + 1 } else { n });
                self.transposed.combine(0..entries, 0..n, |i| row[i], stage.reduced.vectors_mut(k));
            }
        });
        stage.reduced.gram(false, &mut stage.gram, instructions);
        vectorised!(instructions, {
            let mut most = L::default().if_below(self.reduction.is_exact(), L::splat(1.0), L::splat(f64::NAN));
            for j in 0..n {
                let own = margin::reach(&fit.lengths, stage.basis.row(j)) / margin::length(*stage.gram.at(j, j));
                // NaN, for a length out of range, has to survive.
                most = own.if_below(L::splat(f64::INFINITY), most.at_least(own), L::splat(f64::NAN));
            }
            (stage.cancellation, stage.balance) = (most, L::splat(f64::NAN));
        });
    }

    /// Puts the origin of a stage near the target, and works out the centres and the margin from there.
    fn aim(&mut self, fit: &Fit<L>, stage: usize, instructions: Instructions) {
        let (n, m, stage) = (fit.variables(), fit.matrix.rows, &mut self.stages[stage]);
        let [residual, side, z] = &mut self.rows;
        let is_factored = vectorised!(instructions, {
            let balance = fit.accuracy.balance((0..n).fold(L::default(), |sum, j| sum + *stage.gram.at(j, j)));
            if !(balance - stage.balance).any() {
                return true;
            }
            (stage.balance, stage.margin) = (balance, fit.accuracy.margin(stage.cancellation, balance, m, n));
            stage.shifts.assign(n, |j| stage.margin.shift(*stage.gram.at(j, j)));
            side.assign(n, |j| L::default() - stage.shifts[j]);
            false
        });
        if !is_factored {
            stage.factors.factor(&stage.gram, side, instructions);
        }
        stage.round(&fit.target, side, z, instructions);
        stage.basis.transposed_times(z, &mut stage.origin, instructions);
        vectorised!(instructions, {
            let error = fit.residual(&stage.origin, residual);
            stage.reduced.combine(0..m, 0..n, |k| residual[k], &mut side.vectors);
            stage.factors.solve_lower(side, &mut stage.centres);
            let (outside, pivots) = (margin::sum_of_squares(&residual[..m]), &stage.factors.pivots[..n]);
            stage.slack = stage.margin.slack(error, outside, pivots, &stage.shifts, &stage.centres);
            for j in 0..n {
                let size = stage.origin[j].map(f64::abs) + fit.base[j].map(f64::abs);
                stage.slack = size.if_below(L::splat(LARGEST_VALUE), stage.slack, L::splat(f64::NAN));
            }
        });
    }

    /// Sets `tree` to that of one lane in a stage.
    pub fn plant(&self, stage: usize, lane: usize, tree: &mut Tree) -> Result<(), Halt> {
        let Stage { factors, centres, shifts, slack, margin, .. } = &self.stages[stage];
        tree.set_quadratic(factors, centres, shifts, lane);
        (tree.slack, tree.metric) = (slack.lane(lane), margin.metric.lane(lane));
        tree.levels.clear();
        tree.levels.extend(factors.pivots[..factors.upper.rows].iter().map(|pivot| Level::free(pivot.lane(lane))));
        if tree.is_sound() { Ok(()) } else { Err(Halt::Unfit) }
    }

    /// Appends the point of a leaf.
    pub fn append_point(&self, fit: &Fit<L>, stage: usize, lane: usize, z: &[f64], points: &mut Vec<i64>) {
        let (Stage { basis, origin, .. }, start) = (&self.stages[stage], points.len());
        points.extend(origin.iter().zip(&fit.base[..z.len()]).map(|(o, base)| (o.lane(lane) + base.lane(lane)) as i64));
        // Near the origin most coordinates are 0.
        for (k, &value) in z.iter().enumerate().filter(|&(_, &value)| value != 0.0) {
            for (x, entry) in points[start..].iter_mut().zip(basis.row(k)) {
                *x += (value * entry.lane(lane)) as i64;
            }
        }
    }
}

impl Lattice<f64> {
    /// Works out the tree of a later stage, which follows one that is ready.
    pub fn strengthen(
        &mut self,
        fit: &Fit<f64>,
        stage: usize,
        budget: &Budget,
        instructions: Instructions,
    ) -> Result<(), Halt> {
        if self.ready.1 <= stage {
            self.ready.1 = 0;
            self.reduction.reduce_blocks(STRENGTHS[stage].block, STRENGTHS[stage].tours, budget, instructions)?;
            self.adopt_basis(fit, stage, instructions);
            self.ready.1 = stage + 1;
        }
        self.aim(fit, stage, instructions);
        Ok(())
    }

    /// The leaf of a stage's tree that stands for a point, as far as floats can tell.
    pub fn leaf_of(
        &mut self,
        fit: &Fit<f64>,
        stage: usize,
        point: &[i64],
        instructions: Instructions,
    ) -> Option<&[f64]> {
        let (stage, [image, side, z]) = (&self.stages[stage], &mut self.rows);
        z.assign(point.len(), |j| point[j] as f64 - fit.base[j] - stage.origin[j]);
        image.assign(fit.matrix.rows, |i| dot(fit.matrix.row(i), z));
        stage.round(image, side, z, instructions);
        Some(&z[..point.len()]).filter(|z| z.iter().all(|value| value.abs() < LARGEST_STEP))
    }
}

impl<L: Lanes> Stage<L> {
    /// Sets z to Babai's point for a target.
    fn round(&self, target: &[L], side: &mut Row<L>, z: &mut Row<L>, instructions: Instructions) {
        self.reduced.transposed_times(target, side, instructions);
        vectorised!(instructions, {
            self.factors.solve_lower(side, z);
            self.factors.round(z);
        });
    }
}
