//! The objective made positive definite, and its factors.
//!
//! An item y with bounds l and u gets a *bend* ½β·(y − l)(y − u), which is added to the objective. With β > 0 that is
//! never positive within the bounds, and for an equation or an integer with two values it is 0 whatever β is. So
//! equations lend curvature to the variables that they determine. A 0/1 variable without curvature gets a little, and one
//! with curvature to spare gives it up, which strengthens the relaxation.
//!
//! With H̃ the matrix of the bent objective and B that of the items, WᵀW ≈ H̃⁻¹ and M = BWᵀ.

use latus_lanes::matrix::{Factors, Matrix, Row, subtract_multiple};
use latus_lanes::{Instructions, Lanes, vectorised};

use crate::kernels::{Terms, add_rows, dot, dot_of_magnitudes, set_rows};
use crate::limits::Limit;
use crate::roundoff;
use crate::settings::{BISECTIONS, FLAT, SLIGHT_BEND, SPARE_CURVATURE};
use crate::shape::Shape;

#[derive(Default)]
pub struct Metric {
    /// The items that have a bend, with its β.
    pub bends: Vec<(usize, f64)>,
    /// How many integers have no curvature but their bend.
    pub switches: usize,
    /// H̃.
    pub hessian: Matrix<f64>,
    /// The s of [`Shape::sizes`], for H̃.
    pub sizes: Row<f64>,
    /// W and Wᵀ.
    pub root: Matrix<f64>,
    pub root_transposed: Matrix<f64>,
    /// Bᵀ, M and Mᵀ.
    pub items_transposed: Matrix<f64>,
    pub whitened: Matrix<f64>,
    pub whitened_transposed: Matrix<f64>,
    /// The length wⱼ of each column of W.
    pub lengths: Row<f64>,
    /// For each item, Σ wⱼ|Bᵢⱼ| and the error of its value relative to Σ|Bᵢⱼxⱼ|.
    pub reaches: Vec<f64>,
    pub roundoffs: Vec<f64>,
    /// The ε and the γ of the [margin](crate::margin).
    pub distortion: f64,
    pub roundoff: f64,
    factors: Factors<f64>,
    extra: Row<f64>,
    /// The Schur complement of the continuous variables.
    complement: Matrix<f64>,
    scratch: Matrix<f64>,
    terms: Terms,
}

impl Metric {
    /// `None` if the bends do not make the objective safely positive definite.
    pub fn build(&mut self, shape: &Shape, limits: &[Limit], instructions: Instructions) -> Option<()> {
        let n = shape.width();
        self.hessian.set_zero(0, n);
        (0..n).for_each(|i| self.hessian.push(shape.hessian.vectors(i)));
        self.sizes.vectors.clone_from(&shape.sizes.vectors);
        self.bends.clear();
        self.switches = 0;
        self.bend_equations(shape, limits, instructions);
        if (0..shape.continuous).any(|j| *self.hessian.at(j, j) <= 0.0) {
            return None;
        }
        if shape.integers() > 0 {
            self.bend_integers(shape, limits, instructions)?;
        }
        self.extra.set_zero(n);
        self.factors.factor(&self.hessian, &self.extra, instructions);
        self.factors.pivots[..n].iter().all(|&pivot| pivot > 0.0).then_some(())?;
        self.factors.inverse_root(&mut self.root, &mut self.scratch, instructions);
        self.whiten(shape, instructions)
    }

    /// Whether the bends are right for these bounds too.
    pub fn suits(&self, shape: &Shape, limits: &[Limit]) -> bool {
        let may_bend =
            |item: usize| if item < shape.integers() { is_binary(&limits[item]) } else { limits[item].is_narrow() };
        self.bends.iter().all(|&(item, _)| may_bend(item))
    }

    /// The mean of the diagonal's positive entries.
    fn typical_curvature(&self) -> f64 {
        let curved = (0..self.hessian.rows).map(|j| *self.hessian.at(j, j)).filter(|&entry| entry > 0.0);
        curved.clone().sum::<f64>() / curved.count() as f64
    }

    /// Each equation gets about the curvature that its variables have.
    fn bend_equations(&mut self, shape: &Shape, limits: &[Limit], instructions: Instructions) {
        let (n, typical) = (shape.width(), self.typical_curvature());
        let Metric { bends, hessian, sizes, extra: softness, terms, .. } = self;
        softness.set_zero(n);
        (0..n).for_each(|j| softness[j] = 1.0 / if *hessian.at(j, j) > 0.0 { *hessian.at(j, j) } else { typical });
        vectorised!(instructions, {
            for item in (shape.integers()..limits.len()).filter(|&item| limits[item].is_narrow()) {
                let terms = terms.of(shape.items.row(item));
                let bend = 1.0 / terms.iter().map(|&(j, entry)| entry * entry * softness[j]).sum::<f64>();
                for &(j, entry) in terms {
                    subtract_multiple(hessian.vectors_mut(j), (-bend * entry).spread(), shape.items.vectors(item));
                    sizes[j] += bend * entry * entry;
                }
                bends.extend((!terms.is_empty()).then_some((item, bend)));
            }
        });
    }

    /// Takes from each integer with two values the largest common share of its curvature that leaves the matrix positive
    /// definite. Where there is none to take, it gets a slight bend.
    fn bend_integers(&mut self, shape: &Shape, limits: &[Limit], instructions: Instructions) -> Option<()> {
        let (first, count) = (shape.continuous, shape.integers());
        self.eliminate_continuous(shape, instructions)?;
        let mut slight = Row::default();
        self.slight_bends(shape, &mut slight);
        let Metric { bends, switches, hessian, sizes, factors, extra, complement, .. } = self;
        let is_curved = |k: usize| *complement.at(k, k) > FLAT * sizes[first + k];
        let bend = |k: usize, share: f64| match is_binary(&limits[k]) {
            true if share > 0.0 && is_curved(k) => -share * complement.at(k, k),
            true => slight[k],
            false => 0.0,
        };
        let mut share = 0.0;
        *switches = (0..count).filter(|&k| !is_curved(k)).count();
        if *switches < count {
            for step in (1..=BISECTIONS).map(|halvings| 0.5_f64.powi(halvings)) {
                extra.assign(count, |k| bend(k, share + step));
                factors.factor(complement, extra, instructions);
                if factors.pivots[..count].iter().all(|&pivot| pivot > 0.0) {
                    share += step;
                }
            }
        }
        extra.assign(count, |k| bend(k, SPARE_CURVATURE * share));
        for (item, &bend) in extra[..count].iter().enumerate().filter(|&(_, &bend)| bend != 0.0) {
            *hessian.at_mut(first + item, first + item) += bend;
            sizes[first + item] += bend.abs();
            bends.push((item, bend));
        }
        Some(())
    }

    /// Sets the Schur complement. `None` if the continuous variables lack curvature.
    fn eliminate_continuous(&mut self, shape: &Shape, instructions: Instructions) -> Option<()> {
        let (n, first) = (shape.width(), shape.continuous);
        let Metric { hessian, factors, extra, complement, scratch, terms, .. } = self;
        extra.set_zero(n);
        factors.factor_first(first, hessian, extra, instructions);
        factors.pivots[..first].iter().all(|&pivot| pivot > 0.0).then_some(())?;
        scratch.set_zero(first, n - first);
        (0..first).for_each(|k| scratch.row_mut(k).copy_from_slice(&factors.upper.row(k)[first..]));
        complement.set_zero(n - first, n - first);
        vectorised!(instructions, {
            for i in 0..n - first {
                complement.row_mut(i).copy_from_slice(&hessian.row(first + i)[first..]);
                let terms = terms.fill(first, (0..first).map(|k| (k, -factors.pivots[k] * scratch.at(k, i))));
                add_rows(complement.vectors_mut(i), scratch, terms);
            }
        });
        Some(())
    }

    /// For each integer, a small share of the curvature that its rows would pass on from their continuous variables.
    /// That keeps the pivots of those rows from being smaller than the share.
    fn slight_bends(&mut self, shape: &Shape, bends: &mut Row<f64>) {
        let (first, count, typical) = (shape.continuous, shape.integers(), self.typical_curvature());
        self.extra.assign(first, |j| 1.0 / self.hessian.at(j, j));
        bends.assign(count, |k| *self.hessian.at(first + k, first + k));
        for item in shape.bounded.len()..shape.items.rows {
            let (continuous, integers) = shape.items.row(item).split_at(first);
            if integers.iter().all(|&entry| entry == 0.0) {
                continue;
            }
            let softness: f64 =
                continuous.iter().zip(self.extra.iter()).map(|(entry, soft)| entry * entry * soft).sum();
            let stiffness = if softness > 0.0 { 1.0 / softness } else { 0.0 };
            bends.iter_mut().zip(integers).for_each(|(bend, entry)| *bend = bend.at_least(entry * entry * stiffness));
        }
        bends.iter_mut().for_each(|bend| *bend = SLIGHT_BEND * if *bend > 0.0 { *bend } else { typical });
    }

    /// Works out M and the error bounds from W.
    fn whiten(&mut self, shape: &Shape, instructions: Instructions) -> Option<()> {
        let (n, items) = (shape.width(), shape.items.rows);
        self.root_transposed.transpose(&self.root);
        self.items_transposed.transpose(&shape.items);
        self.whitened.resize(items, n);
        self.lengths.set_zero(n);
        self.reaches.clear();
        self.roundoffs.clear();
        let Metric { sizes, root, root_transposed, whitened, lengths, reaches, roundoffs, terms, .. } = self;
        let amplification = vectorised!(instructions, {
            for j in 0..n {
                sizes[j] = roundoff::length(sizes[j]);
                lengths[j] = dot(root_transposed.vectors(j), root_transposed.vectors(j)).sqrt();
            }
            for item in 0..items {
                let terms = terms.of(shape.items.row(item));
                set_rows(whitened.vectors_mut(item), root_transposed, terms);
                reaches.push(dot_of_magnitudes(shape.items.vectors(item), &lengths.vectors));
                roundoffs.push(roundoff::roundoff(terms.len()));
            }
            let mut amplification = 0.0;
            for i in 0..n {
                amplification += dot_of_magnitudes(root.vectors(i), &sizes.vectors).powi(2);
            }
            amplification
        });
        self.whitened_transposed.transpose(&self.whitened);
        self.roundoff = roundoff::roundoff(shape.summands + self.bends.len() + 2 * n);
        self.distortion = roundoff::distortion(self.roundoff, amplification)?;
        Some(())
    }
}

fn is_binary(limit: &Limit) -> bool {
    limit.outer.width() <= 1.0
}
