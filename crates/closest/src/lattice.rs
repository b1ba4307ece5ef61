//! The trees of an instance without bounds, one for each stage of reduction.
//!
//! A stage depends on the matrix alone, so instances that share one share its reduction and its factors.

use latus_core::Budget;

use crate::fit::{Fit, dot};
use crate::lanes::{Instructions, Lanes, vectorised};
use crate::margin::{self, LARGEST_STEP, LARGEST_VALUE, Margin};
use crate::matrix::{Factors, Matrix, Row};
use crate::reduction::{LARGEST_BLOCK, Reduction};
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
struct Stage {
    /// Uᵀ, B = AU and BᵀB.
    basis: Matrix<f64>,
    reduced: Matrix<f64>,
    gram: Matrix<f64>,
    cancellation: f64,
    /// The balance of the margin with which the Gram matrix is factored, or NaN.
    balance: f64,
    margin: Margin<f64>,
    factors: Factors<f64>,
    tree: Tree,
    origin: Row<f64>,
}

#[derive(Default)]
pub struct Lattice {
    reduction: Reduction,
    stages: [Stage; STRENGTHS.len()],
    /// The edition of the fit, and how many stages belong to it.
    ready: (u64, usize),
    transposed: Matrix<f64>,
    rows: [Row<f64>; 4],
}

impl Lattice {
    pub fn tree(&self, stage: usize) -> &Tree {
        &self.stages[stage].tree
    }

    /// Sets up the tree of a stage, which follows one that is set up.
    pub fn plant(
        &mut self,
        fit: &Fit<f64>,
        stage: usize,
        budget: &Budget,
        instructions: Instructions,
    ) -> Result<(), Halt> {
        if self.ready.0 != fit.edition || self.ready.1 <= stage {
            // A reduction that fails half-way is not one to go on from.
            self.ready = (fit.edition, 0);
            self.reduce(fit, stage, budget, instructions)?;
            self.ready.1 = stage + 1;
        }
        let (n, m, stage) = (fit.variables(), fit.matrix.rows, &mut self.stages[stage]);
        let [residual, side, centres, z] = &mut self.rows;
        let balance = fit.accuracy.balance((0..n).map(|j| stage.gram.at(j, j)).sum());
        if balance != stage.balance {
            (stage.balance, stage.margin) = (balance, fit.accuracy.margin(stage.cancellation, balance, m, n));
            stage.tree.shifts.assign(n, |j| stage.margin.shift(*stage.gram.at(j, j)));
            side.assign(n, |j| -stage.tree.shifts[j]);
            stage.factors.factor(&stage.gram, side, instructions);
            stage.tree.set_pulls(&stage.factors, 0);
            stage.tree.metric = stage.margin.metric;
            stage.tree.levels.clear();
            stage.tree.levels.extend(stage.factors.pivots[..n].iter().map(|&pivot| Level::free(pivot)));
        }
        stage.round(&fit.target, side, centres, z, instructions);
        stage.basis.transposed_times(z, &mut stage.origin, instructions);
        vectorised!(instructions, {
            let error = fit.residual(&stage.origin, residual);
            stage.reduced.combine(0..m, 0..n, |k| residual[k], &mut side.vectors);
            let (tree, outside) = (&mut stage.tree, margin::sum_of_squares(&residual[..m]));
            stage.factors.solve_lower(side, &mut tree.centres);
            tree.slack = stage.margin.slack(error, outside, &stage.factors.pivots[..n], &tree.shifts, &tree.centres);
        });
        let fits = (0..n).all(|j| stage.origin[j].abs() + fit.base[j].abs() < LARGEST_VALUE);
        if fits && stage.tree.is_sound() { Ok(()) } else { Err(Halt::Unfit) }
    }

    fn reduce(
        &mut self,
        fit: &Fit<f64>,
        index: usize,
        budget: &Budget,
        instructions: Instructions,
    ) -> Result<(), Halt> {
        let (n, stage, Strength { block, tours, .. }) = (fit.variables(), &mut self.stages[index], &STRENGTHS[index]);
        if index == 0 {
            self.reduction.reset(n);
        }
        for round in 0..MOST_ROUNDS {
            let gram = if round == 0 { &fit.gram } else { &stage.gram };
            let accurate = index > 0 || self.reduction.orthogonalise(gram, instructions);
            self.reduction.reduce(*block, *tours, budget, instructions)?;
            let (basis, transposed) = (&self.reduction.basis, &mut self.transposed);
            transposed.resize(n, n);
            stage.basis.resize(n, n);
            stage.reduced.resize(fit.matrix.rows, n);
            vectorised!(instructions, {
                for j in 0..n {
                    stage.basis.vectors_mut(j).copy_from_slice(basis.vectors(j));
                    basis.row(j).iter().enumerate().for_each(|(i, &entry)| *transposed.at_mut(i, j) = entry);
                }
                for k in 0..fit.matrix.rows {
                    let row = fit.matrix.row(k);
                    transposed.combine(0..n, 0..n, |i| row[i], stage.reduced.vectors_mut(k));
                }
            });
            stage.reduced.gram(false, &mut stage.gram, instructions);
            if accurate {
                break;
            }
            stage.gram.mirror();
        }
        let cancellation = |j| margin::reach(&fit.lengths, stage.basis.row(j)) / margin::length(*stage.gram.at(j, j));
        // NaN, for a length out of range, has to survive.
        stage.cancellation =
            (0..n).map(cancellation).fold(1.0, |most, own| if own.is_nan() { own } else { most.at_least(own) });
        stage.balance = f64::NAN;
        Ok(())
    }

    /// Appends the point of a leaf.
    pub fn append_point(
        &mut self,
        fit: &Fit<f64>,
        stage: usize,
        z: &[f64],
        points: &mut Vec<i64>,
        instructions: Instructions,
    ) {
        let (stage, step) = (&self.stages[stage], &mut self.rows[0]);
        stage.basis.transposed_times(z, step, instructions);
        points.extend((0..z.len()).map(|j| (fit.base[j] + stage.origin[j]) as i64 + step[j] as i64));
    }

    /// The leaf of a stage's tree that stands for a point, as far as floats can tell.
    pub fn leaf_of(
        &mut self,
        fit: &Fit<f64>,
        stage: usize,
        point: &[i64],
        instructions: Instructions,
    ) -> Option<&[f64]> {
        let (stage, [image, side, centres, z]) = (&self.stages[stage], &mut self.rows);
        z.assign(point.len(), |j| point[j] as f64 - fit.base[j] - stage.origin[j]);
        image.assign(fit.matrix.rows, |i| dot(fit.matrix.row(i), z));
        stage.round(image, side, centres, z, instructions);
        Some(&z[..point.len()]).filter(|z| z.iter().all(|value| value.abs() < LARGEST_STEP))
    }
}

impl Stage {
    /// Sets z to Babai's point for a target.
    fn round(
        &self,
        target: &[f64],
        side: &mut Row<f64>,
        centres: &mut Row<f64>,
        z: &mut Row<f64>,
        instructions: Instructions,
    ) {
        self.reduced.transposed_times(target, side, instructions);
        vectorised!(instructions, {
            self.factors.solve_lower(side, centres);
            self.tree.round(centres, z);
        });
    }
}
