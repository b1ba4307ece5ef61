//! Lattice basis reduction: LLL, and BKZ on top of it.
//!
//! It works on the Gram–Schmidt coefficients alone, in plain floats, and only proposes a basis. What matters to the
//! answer is that the basis changes by integer row operations, which stay exact while its entries are small.

use latus_core::Budget;

use crate::lanes::{Instructions, Lanes, Vector, WIDTH, vectorised};
use crate::margin::{LARGEST_STEP, power_of_two};
use crate::matrix::{Matrix, Row, subtract_multiple};
use crate::tree::Halt;

/// The share of its diagonal that is added to a Gram matrix, so that rounding leaves it positive definite.
const RIDGE: f64 = power_of_two(-46);
/// A pivot below this share of its diagonal entry has lost too many digits for one round of reduction to finish.
const BLURRED: f64 = power_of_two(-36);
/// A vector moves up if it shortens a pivot to this share.
const LOVASZ: f64 = 0.99;
/// Swaps between looks at the budget.
const CHECK_EVERY: u64 = 1 << 11;

#[derive(Default)]
pub struct Reduction {
    /// Row k is basis vector k, in the problem's variables.
    pub basis: Matrix<f64>,
    /// Row k holds its Gram–Schmidt coefficients, then 1, then zeros.
    coefficients: Matrix<f64>,
    /// The squared lengths of the Gram–Schmidt vectors.
    pivots: Vec<f64>,
    /// Of all entries that the basis has had.
    largest: Vector,
    swaps: u64,
    scratch: Matrix<f64>,
    rows: [Row<f64>; 2],
    order: Vec<usize>,
}

impl Reduction {
    /// Starts from the unit vectors.
    pub fn reset(&mut self, n: usize) {
        self.basis.set_zero(n, n);
        (0..n).for_each(|k| *self.basis.at_mut(k, k) = 1.0);
        (self.largest, self.swaps) = (Vector::default(), 0);
    }

    /// Takes the Gram matrix of the present basis, and sorts that so that each pivot is the least that is left.
    /// Returns whether the pivots are accurate.
    pub fn orthogonalise(&mut self, gram: &Matrix<f64>, instructions: Instructions) -> bool {
        let (n, [rest, sum], steps) = (gram.rows, &mut self.rows, &mut self.scratch);
        steps.resize(n, n);
        sum.resize(n);
        rest.assign(n, |j| gram.at(j, j) * (1.0 + RIDGE));
        self.pivots.resize(n, 0.0);
        self.order.clear();
        self.order.extend(0..n);
        let mut accurate = true;
        vectorised!(instructions, {
            for k in 0..n {
                let (mut least, mut place) = (f64::INFINITY, k);
                for (i, &j) in self.order.iter().enumerate().skip(k) {
                    (least, place) = if rest[j] < least { (rest[j], i) } else { (least, place) };
                }
                self.order.swap(k, place);
                let j = self.order[k];
                accurate &= least > BLURRED * gram.at(j, j);
                self.pivots[k] = least.at_least(RIDGE * gram.at(j, j));
                steps.combine(0..k, 0..n, |s| self.pivots[s] * steps.at(s, j), &mut sum.vectors);
                let inverse = (1.0 / self.pivots[k]).spread();
                for (v, entry) in steps.vectors_mut(k).iter_mut().enumerate() {
                    let product = gram.vectors(j)[v] - sum.vectors[v];
                    *entry = product * inverse;
                    rest.vectors[v] = rest.vectors[v] - product * *entry;
                }
            }
            self.coefficients.set_zero(n, n);
            for (k, &j) in self.order.iter().enumerate() {
                let row = self.coefficients.row_mut(k);
                (0..k).for_each(|s| row[s] = *steps.at(s, j));
                row[k] = 1.0;
            }
            for (k, &j) in self.order.iter().enumerate() {
                steps.vectors_mut(k).copy_from_slice(self.basis.vectors(j));
            }
        });
        std::mem::swap(&mut self.basis, steps);
        accurate
    }

    /// Runs LLL, and then `tours` of BKZ with blocks of `block` vectors.
    pub fn reduce(
        &mut self,
        block: usize,
        tours: usize,
        budget: &Budget,
        instructions: Instructions,
    ) -> Result<(), Halt> {
        let n = self.pivots.len();
        self.lll(1, n, budget, instructions)?;
        let mut shortest = Shortest::default();
        for _ in 0..tours {
            let before = self.swaps;
            for start in 0..n - 1 {
                let end = n.min(start + block);
                if vectorised!(instructions, { shortest.find(self, start, end) }) {
                    vectorised!(instructions, { self.insert(start, &mut shortest.best) });
                    self.lll(start.max(1), n.min(end + 1), budget, instructions)?;
                } else {
                    self.lll((end - 1).max(1), n.min(end + 1), budget, instructions)?;
                }
            }
            budget.check().map_err(|_| Halt::Stopped)?;
            if self.swaps == before {
                break;
            }
        }
        vectorised!(instructions, {
            for k in 1..n {
                self.shorten(k, k);
            }
        });
        if self.largest.0.iter().all(|&entry| entry < LARGEST_STEP) { Ok(()) } else { Err(Halt::Unfit) }
    }

    /// Reduces the first `end` vectors, of which those before `k` are reduced.
    fn lll(&mut self, mut k: usize, end: usize, budget: &Budget, instructions: Instructions) -> Result<(), Halt> {
        // Far more than any basis that floats can hold needs. Only rounding errors could go on for longer.
        let most_swaps = self.swaps + 256 * (end * end) as u64;
        vectorised!(instructions, {
            while k < end {
                let coefficient = *self.coefficients.at(k, k - 1);
                let multiple = coefficient.round_ties_even();
                let (rest, above) = (coefficient - multiple, self.pivots[k - 1]);
                if self.pivots[k] + rest * rest * above < LOVASZ * above {
                    self.subtract(k, multiple, k - 1);
                    // The other coefficients decide nothing, and are reduced only before they grow.
                    if multiple.abs() > 1.0 {
                        self.shorten(k, k - 1);
                    }
                    self.swap(k);
                    k = (k - 1).max(1);
                    if self.swaps > most_swaps {
                        return Err(Halt::Unfit);
                    } else if self.swaps.is_multiple_of(CHECK_EVERY) && budget.check().is_err() {
                        return Err(Halt::Stopped);
                    }
                } else {
                    k += 1;
                }
            }
            Ok(())
        })
    }

    /// Takes a multiple of vector j from the later vector k.
    #[inline(always)]
    fn subtract(&mut self, k: usize, multiple: f64, j: usize) {
        let (source, target) = self.coefficients.two_rows(j, k);
        subtract_multiple(&mut target[..=j / WIDTH], multiple.spread(), source);
        let (source, target) = self.basis.two_rows(j, k);
        let mut largest = self.largest;
        for (target, &source) in target.iter_mut().zip(&*source) {
            *target = *target - multiple.spread() * source;
            largest = largest.at_least(target.map(f64::abs));
        }
        self.largest = largest;
    }

    /// Size-reduces vector k by the first `count` vectors.
    #[inline(always)]
    fn shorten(&mut self, k: usize, count: usize) {
        for j in (0..count).rev() {
            let coefficient = *self.coefficients.at(k, j);
            if coefficient.abs() > 0.5 {
                self.subtract(k, coefficient.round_ties_even(), j);
            }
        }
    }

    /// Exchanges vectors k − 1 and k.
    #[inline(always)]
    fn swap(&mut self, k: usize) {
        let (old, above, own) = (*self.coefficients.at(k, k - 1), self.pivots[k - 1], self.pivots[k]);
        let pivot = own + old * old * above;
        let share = above / pivot;
        let new = old * share;
        (self.pivots[k - 1], self.pivots[k]) = (pivot, own * share);
        for (first, second) in [self.basis.two_rows(k - 1, k), self.coefficients.two_rows(k - 1, k)] {
            for (first, second) in first.iter_mut().zip(second) {
                (*first, *second) = (*second, *first);
            }
        }
        self.coefficients.row_mut(k - 1)[k - 1..=k].copy_from_slice(&[1.0, 0.0]);
        self.coefficients.row_mut(k)[k - 1..=k].copy_from_slice(&[new, 1.0]);
        for row in self.coefficients.rows_from(k + 1) {
            let second = row[k - 1] - old * row[k];
            (row[k - 1], row[k]) = (row[k] + new * second, second);
        }
        self.swaps += 1;
    }

    /// Makes vector `start` the primitive combination `z` of those from there on, by Euclid's algorithm.
    #[inline(always)]
    fn insert(&mut self, start: usize, z: &mut [f64]) {
        for j in (1..z.len()).rev() {
            while z[j] != 0.0 {
                let quotient = (z[j - 1] / z[j]).round_ties_even();
                if quotient != 0.0 {
                    self.subtract(start + j, -quotient, start + j - 1);
                }
                self.swap(start + j);
                (z[j - 1], z[j]) = (z[j], z[j - 1] - quotient * z[j]);
            }
        }
        self.shorten(start, start);
    }
}

/// The most vectors of a block.
pub const LARGEST_BLOCK: usize = 32;

/// The search for a short vector in a block. It prunes, since missing one costs only quality.
#[derive(Default)]
struct Shortest {
    best: Vec<f64>,
    /// Row k holds the coefficients of vector k on the block.
    pulls: Vec<[Vector; LARGEST_BLOCK / WIDTH]>,
    centres: Vec<[Vector; LARGEST_BLOCK / WIDTH]>,
}

impl Shortest {
    /// The share of the radius that the top level may use. The shares rise evenly to the whole at two thirds of the way.
    const TOP_SHARE: f64 = 0.3;
    const MOST_NODES: usize = 1 << 16;

    /// Whether it found a combination that is shorter than the block's first vector.
    #[inline(always)]
    fn find(&mut self, reduction: &Reduction, start: usize, end: usize) -> bool {
        let (size, pivots) = (end - start, &reduction.pivots[start..end]);
        self.pulls.resize(size, Default::default());
        self.centres.resize(size + 1, Default::default());
        let [mut z, mut step, mut centre, mut shares] = [[0.0; LARGEST_BLOCK]; 4];
        for k in 0..size {
            let pulls: &mut [f64] = bytemuck::cast_slice_mut(&mut self.pulls[k]);
            pulls[..k].copy_from_slice(&reduction.coefficients.row(start + k)[start..start + k]);
            shares[k] = (Self::TOP_SHARE + (size - k) as f64 / size as f64).min(1.0);
        }
        self.centres.fill(Default::default());
        self.best.clear();
        let (mut costs, mut radius, mut k) = ([0.0; LARGEST_BLOCK + 1], LOVASZ * pivots[0], 1);
        z[1] = 1.0;
        for _ in 0..Self::MOST_NODES {
            let cost = costs[k + 1] + pivots[k] * (z[k] - centre[k]) * (z[k] - centre[k]);
            if cost < radius * shares[k] {
                if k > 0 {
                    for v in 0..k.div_ceil(WIDTH) {
                        self.centres[k][v] = self.centres[k + 1][v] - z[k].spread() * self.pulls[k][v];
                    }
                    (costs[k], k) = (cost, k - 1);
                    centre[k] = self.centres[k + 1][k / WIDTH].0[k % WIDTH];
                    z[k] = centre[k].round_ties_even();
                    step[k] = 1.0_f64.copysign(centre[k] - z[k]);
                    continue;
                }
                radius = cost;
                z[..size].clone_into(&mut self.best);
            }
            k += 1;
            if k == size {
                break;
            } else if costs[k + 1] == 0.0 {
                // All above are 0, so the negative values mirror the positive ones.
                z[k] += 1.0;
            } else {
                z[k] += step[k];
                step[k] = -step[k] - 1.0_f64.copysign(step[k]);
            }
        }
        !self.best.is_empty() && self.best.iter().all(|value| value.abs() < LARGEST_STEP)
    }
}
