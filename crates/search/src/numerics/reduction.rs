//! Lattice basis reduction (LLL) in the metric of a Gram matrix.
//!
//! Any unimodular basis is valid, so the Gram–Schmidt data are plain floats. The basis itself is exact: it only ever
//! changes by swaps and by integer multiples whose results are checked to be below 2⁵⁰.

use std::cell::RefCell;
use std::sync::Arc;

use latus_core::{Int, Stopped};

use super::dense::{
    Matrix, SHORT_ROW, axpy, dot, each, keep_loop, lanes, lanes_mut, larger, nearest, unrolled, vector, vectorised,
};
use super::factor::Factor;
use super::scalar::EXACT;
use crate::work::Meter;

/// A swap has to shrink a Gram–Schmidt length by this factor.
const LOVASZ: f64 = 0.85;

/// A deep insertion has to shrink the potential by this factor.
const DEEP_GAIN: f64 = 0.99;

/// The diagonal grows by this share, so that a matrix that is singular to floats still gets a few digits of reduction.
const REGULARISATION: f64 = 1e-13;

/// After a coefficient this large, the others of its vector are reduced too, to keep them small.
const LARGE_COEFFICIENT: f64 = 1.5;

/// Per square of the dimension. Rounding errors could otherwise make either kind of move cycle.
const MOST_SWAPS: usize = 200;
const MOST_INSERTIONS: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strength {
    Plain,
    /// Moves a vector down by many places where that lowers the potential. It costs several times as much.
    Deep,
}

#[derive(Clone)]
pub struct Reduced {
    /// One basis vector per row. It is unimodular.
    basis: Matrix,
    /// Vector k is its orthogonal part plus `mu[k][j]` times that of each j < k. The diagonal is 1.
    mu: Matrix,
    /// The squared lengths of the orthogonal parts.
    pub lengths: Vec<f64>,
    /// The largest magnitudes that the basis has held.
    peak: [f64; 4],
}

/// A lattice point near the minimum of a quadratic.
pub struct Nearest {
    /// In the reduced basis.
    pub point: Vec<f64>,
    /// How far the minimum is below 0.
    pub depth: f64,
    /// How far the point is above the minimum.
    pub height: f64,
}

/// The last reduction on this thread. Instances that share a matrix come one after another.
struct Memo {
    gram: Matrix,
    reduced: Arc<Reduced>,
    work: u64,
}

thread_local!(static MEMOS: RefCell<[Option<Memo>; 2]> = const { RefCell::new([None, None]) });

/// Larger matrices are not remembered.
const LARGEST_REMEMBERED: usize = 256;

/// Reads the upper triangle. The result, and the work counted, are the same whether or not it was remembered.
pub fn reduce(gram: &Matrix, strength: Strength, meter: &mut Meter) -> Result<Arc<Reduced>, Stopped> {
    let slot = strength as usize;
    let recall = |memos: &[Option<Memo>; 2]| {
        let memo = memos[slot].as_ref().filter(|memo| memo.gram == *gram)?;
        Some((Arc::clone(&memo.reduced), memo.work))
    };
    if let Some((reduced, work)) = MEMOS.with_borrow(recall) {
        meter.work += work;
        return Ok(reduced);
    }
    let before = meter.work;
    let mut reduced = Reduced::sorted(gram, meter)?;
    reduced.swap_neighbours(meter)?;
    if strength == Strength::Deep {
        vectorised(
            #[inline(always)]
            || reduced.insert_deeply(meter),
        )?;
    }
    if !reduced.is_exact() {
        reduced = Reduced::sorted(gram, meter)?;
    }
    let reduced = Arc::new(reduced);
    if gram.rows <= LARGEST_REMEMBERED {
        let memo = Memo { gram: gram.clone(), reduced: Arc::clone(&reduced), work: meter.work - before };
        MEMOS.with_borrow_mut(|memos| memos[slot] = Some(memo));
    }
    Ok(reduced)
}

/// Reduces a basis that is given by its Gram–Schmidt data. `None` if the multiples grow too long.
pub fn reduce_orthogonalised(mu: Matrix, lengths: Vec<f64>, meter: &mut Meter) -> Result<Option<Reduced>, Stopped> {
    let mut reduced = Reduced { basis: Matrix::identity(mu.rows), mu, lengths, peak: [0.0; 4] };
    reduced.swap_neighbours(meter)?;
    Ok(reduced.is_exact().then_some(reduced))
}

/// Where the work on row k of a lower triangle ends.
#[inline(always)]
fn triangle_end(k: usize, width: usize) -> usize {
    if width <= SHORT_ROW { width } else { (k & !3) + 4 }
}

impl Reduced {
    pub fn basis(&self) -> &Matrix {
        &self.basis
    }

    fn is_exact(&self) -> bool {
        self.peak.iter().all(|&peak| peak < EXACT) && self.basis.cells.iter().all(|entry| entry.is_finite())
    }

    /// The unit vectors, shortest first.
    fn sorted(gram: &Matrix, meter: &mut Meter) -> Result<Reduced, Stopped> {
        let n = gram.rows;
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_unstable_by(|&i, &j| gram[i][i].total_cmp(&gram[j][j]).then(i.cmp(&j)));
        let mut factor = Factor::new(Matrix::zeros(n, n));
        for i in 0..n {
            (i..n).for_each(|j| factor.upper[i][j] = gram[order[i].min(order[j])][order[i].max(order[j])]);
            factor.upper[i][i] *= 1.0 + REGULARISATION;
        }
        factor.compute(meter)?;
        let (mut mu, mut basis) = (factor.upper.transposed(n), Matrix::zeros(n, n));
        for k in 0..n {
            (mu[k][k], basis[k][order[k]]) = (1.0, 1.0);
        }
        Ok(Reduced { basis, mu, lengths: factor.pivots, peak: [0.0; 4] })
    }

    pub fn exact_columns(&self) -> Vec<Vec<Int>> {
        let n = self.basis.rows;
        (0..n).map(|k| self.basis[k][..n].iter().map(|&entry| Int::from(entry as i64)).collect()).collect()
    }

    /// Babai's nearest plane, for `½·xᵀGx + slope·x + value`.
    pub fn nearest_point(&self, slope: &[f64], value: f64) -> Nearest {
        let n = self.basis.rows;
        let mut along = vector(n, |_| 0.0);
        (0..n).for_each(|k| along[k] = -dot(&self.basis[k], slope) - dot(&self.mu[k], &along));
        (0..n).for_each(|k| along[k] /= self.lengths[k]);
        let depth = (0..n).map(|k| 0.5 * self.lengths[k] * along[k] * along[k]).sum::<f64>() - value;
        let mut point = vector(n, |_| 0.0);
        for k in (0..n).rev() {
            point[k] = nearest(along[k]);
            axpy(&mut along, -point[k], &self.mu[k]);
        }
        let height = (0..n).map(|k| 0.5 * self.lengths[k] * along[k] * along[k]).sum();
        Nearest { point, depth, height }
    }

    /// Subtracts the nearest multiple of vector j from vector k > j.
    #[inline(always)]
    fn size_reduce(&mut self, stride: usize, k: usize, j: usize) {
        let quotient = nearest(self.mu.row(k, stride)[j]);
        if quotient == 0.0 {
            return;
        }
        let (before, from_k) = self.mu.cells.split_at_mut(k * stride);
        axpy(&mut from_k[..triangle_end(j, stride)], -quotient, &before[j * stride..]);
        let (before, from_k) = self.basis.cells.split_at_mut(k * stride);
        for (into, from) in lanes_mut(&mut from_k[..stride]).iter_mut().zip(lanes(&before[j * stride..][..stride])) {
            *into = each(|i| into[i] - quotient * from[i]);
            self.peak = each(|i| larger(into[i].abs(), self.peak[i]));
            keep_loop();
        }
    }

    #[inline(always)]
    fn reduce_by_all_before(&mut self, stride: usize, k: usize, end: usize) {
        for j in (0..end).rev() {
            self.size_reduce(stride, k, j);
        }
    }

    /// Exchanges vectors k − 1 and k.
    #[inline(always)]
    fn swap(&mut self, stride: usize, k: usize) {
        let old = self.mu.row(k, stride)[k - 1];
        let length = self.lengths[k] + old * old * self.lengths[k - 1];
        let ratio = self.lengths[k - 1] / length;
        let new = old * ratio;
        (self.lengths[k - 1], self.lengths[k]) = (length, self.lengths[k] * ratio);
        for (matrix, width) in [(&mut self.basis, stride), (&mut self.mu, triangle_end(k, stride))] {
            let (first, second) = matrix.cells[(k - 1) * stride..].split_at_mut(stride);
            for (a, b) in lanes_mut(&mut first[..width]).iter_mut().zip(lanes_mut(&mut second[..width])) {
                std::mem::swap(a, b);
                keep_loop();
            }
        }
        self.mu.row_mut(k - 1, stride)[k - 1..k + 1].copy_from_slice(&[1.0, 0.0]);
        self.mu.row_mut(k, stride)[k - 1..k + 1].copy_from_slice(&[new, 1.0]);
        for row in self.mu.cells[(k + 1) * stride..].chunks_exact_mut(stride) {
            let second = row[k - 1] - old * row[k];
            (row[k - 1], row[k]) = (row[k] + new * second, second);
        }
    }

    fn swap_neighbours(&mut self, meter: &mut Meter) -> Result<(), Stopped> {
        unrolled(
            self.mu.stride,
            #[inline(always)]
            |stride| self.swap_neighbours_with(stride, meter),
        )
    }

    #[inline(always)]
    fn swap_neighbours_with(&mut self, stride: usize, meter: &mut Meter) -> Result<(), Stopped> {
        let n = self.basis.rows;
        let (mut k, mut swaps_left) = (1, MOST_SWAPS * n * n);
        while k < n && swaps_left > 0 {
            let mu = self.mu.row(k, stride)[k - 1];
            let rest = mu - nearest(mu);
            if self.lengths[k] >= (LOVASZ - rest * rest) * self.lengths[k - 1] || mu.is_nan() {
                k += 1;
                continue;
            }
            // The other coefficients do not affect the swaps.
            self.size_reduce(stride, k, k - 1);
            if mu.abs() > LARGE_COEFFICIENT {
                self.reduce_by_all_before(stride, k, k - 1);
            }
            self.swap(stride, k);
            (k, swaps_left) = ((k - 1).max(1), swaps_left - 1);
            meter.spend(25 + n)?;
        }
        for k in 1..n {
            self.reduce_by_all_before(stride, k, k);
            meter.spend(k * (4 + n / 8))?;
        }
        Ok(())
    }

    /// Potential LLL: moving vector k to place i multiplies the potential by the ratios of the lengths in between.
    #[inline(always)]
    fn insert_deeply(&mut self, meter: &mut Meter) -> Result<(), Stopped> {
        let (n, stride) = (self.basis.rows, self.basis.stride);
        let (mut k, mut moves_left) = (1, MOST_INSERTIONS * n * n);
        while k < n && moves_left > 0 {
            self.reduce_by_all_before(stride, k, k);
            let (mut length, mut change) = (self.lengths[k], 1.0);
            let (mut place, mut best) = (k, DEEP_GAIN);
            for i in (0..k).rev() {
                length += self.mu[k][i] * self.mu[k][i] * self.lengths[i];
                change *= length / self.lengths[i];
                if change < best {
                    (place, best) = (i, change);
                }
            }
            for i in (place + 1..k + 1).rev() {
                self.swap(stride, i);
            }
            meter.spend(6 * k + (k - place) * (20 + n))?;
            (k, moves_left) = if place < k { (place.max(1), moves_left - 1) } else { (k + 1, moves_left) };
        }
        Ok(())
    }
}
