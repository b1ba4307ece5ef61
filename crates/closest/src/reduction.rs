//! Lattice basis reduction by LLL.
//!
//! It works on the Gram–Schmidt coefficients alone, in plain floats, and only proposes a basis. What matters to the
//! answer is that the basis changes by integer row operations, which stay exact while its entries are small.
//!
//! Neighbouring vectors are compared in sweeps from the last pair to the first, until none changes places. That order
//! does not depend on the data, so instances can take it side by side. A lane that has nothing to do stays as it is.

use bytemuck::cast_slice;
use latus_core::Budget;
use latus_lanes::matrix::{Matrix, Row, subtract_multiple};
use latus_lanes::{Instructions, Lanes, Vector, WIDTH, pick, vectorised};

use crate::margin::{LARGEST_STEP, power_of_two};
use crate::tree::Halt;

/// The share of its diagonal that is added to a Gram matrix, so that rounding leaves it positive definite.
const RIDGE: f64 = power_of_two(-46);
/// A pivot below this share of its diagonal entry has lost too many digits for one round of reduction to finish.
const BLURRED: f64 = power_of_two(-36);
/// A vector moves up if it shortens a pivot to this share.
pub const LOVASZ: f64 = 0.99;
/// For each vector; far more than any basis that floats can hold needs. Only rounding errors could go on for longer.
pub const MOST_SWEEPS: usize = 256;
/// The coefficients away from the diagonal decide nothing, and are reduced only before they grow: after so many sweeps,
/// and after one that took a larger multiple than this.
const SWEEPS_BETWEEN_SHORTENINGS: usize = 8;
const LARGE_MULTIPLE: f64 = 64.0;

#[derive(Default)]
pub struct Reduction<L> {
    /// Row k is basis vector k, in the problem's variables.
    pub basis: Matrix<L>,
    /// Row k holds its Gram–Schmidt coefficients, then 1, then zeros.
    pub coefficients: Matrix<L>,
    /// The squared lengths of the Gram–Schmidt vectors.
    pub pivots: Row<L>,
    /// Of all entries that the basis has had, and of the multiples that were taken of several vectors at once.
    largest: Vector,
    scratch: Matrix<L>,
    rows: [Row<L>; 3],
}

impl<L: Lanes> Reduction<L> {
    /// Starts from the unit vectors, in the order that makes each pivot the least that is left. Returns 1 where the
    /// pivots are accurate, and else 0.
    pub fn start(&mut self, gram: &Matrix<L>, instructions: Instructions) -> L {
        // Row s of `steps` holds each vector's coefficient on the one that was chosen in step s.
        let (n, [rest, sum, factors], steps) = (gram.rows, &mut self.rows, &mut self.scratch);
        steps.resize(n, n);
        [&mut *sum, &mut *factors, &mut self.pivots].into_iter().for_each(|row| row.resize(n));
        vectorised!(instructions, {
            self.basis.set_zero(n, n);
            self.coefficients.set_zero(n, n);
            self.largest = Vector::default();
            rest.assign(n, |j| *gram.at(j, j) * L::splat(1.0 + RIDGE));
            let (mut accurate, mut chosen, none) = (L::splat(1.0), [0; WIDTH], L::splat(f64::INFINITY));
            for k in 0..n {
                let (mut least, mut place) = (none, L::default());
                for (j, &own) in rest[..n].iter().enumerate() {
                    (place, least) = (own.if_below(least, L::splat(j as f64), place), least.at_most(own));
                }
                // Where no finite pivot is left, a vector may be chosen twice.
                self.largest = self.largest.at_least(least.if_below(none, L::default(), none).spread());
                let mut diagonal = L::default();
                for lane in 0..L::COUNT {
                    let j = place.lane(lane) as usize;
                    (chosen[lane], *diagonal.lane_mut(lane)) = (j as u16, gram.at(j, j).lane(lane));
                    (*rest[j].lane_mut(lane), *self.basis.at_mut(k, j).lane_mut(lane)) = (f64::INFINITY, 1.0);
                }
                accurate = (L::splat(BLURRED) * diagonal).if_below(least, accurate, L::default());
                self.pivots[k] = least.at_least(L::splat(RIDGE) * diagonal);
                for (s, coefficient) in self.coefficients.row_mut(k)[..k].iter_mut().enumerate() {
                    *coefficient = pick(steps.row(s), &chosen);
                    factors[s] = self.pivots[s] * *coefficient;
                }
                *self.coefficients.at_mut(k, k) = L::splat(1.0);
                steps.combine(0..k, 0..n, |s| factors[s], &mut sum.vectors);
                let inverse = (L::splat(1.0) / self.pivots[k]).spread();
                for (v, entry) in steps.vectors_mut(k).iter_mut().enumerate() {
                    let product = gram.picked_row(&chosen, v) - sum.vectors[v];
                    *entry = product * inverse;
                    rest.vectors[v] = rest.vectors[v] - product * *entry;
                }
            }
            accurate
        })
    }

    /// Just after the start, takes the unit vectors to stand for the rows of an earlier basis.
    pub fn build_on(&mut self, earlier: &Matrix<L>) {
        let n = earlier.rows;
        for k in 0..n {
            earlier.combine(0..n, 0..n, |j| *self.basis.at(k, j), self.scratch.vectors_mut(k));
        }
        std::mem::swap(&mut self.basis, &mut self.scratch);
    }

    /// 1 where every operation on the basis was exact, and else 0.
    #[inline(always)]
    pub fn is_exact(&self) -> L {
        let entries: &[L] = cast_slice(std::slice::from_ref(&self.largest));
        entries.iter().fold(L::splat(1.0), |exact, entry| entry.if_below(L::splat(LARGEST_STEP), exact, L::default()))
    }

    pub fn reduce(&mut self, budget: &Budget, instructions: Instructions) -> Result<(), Halt> {
        let (n, all) = (self.basis.rows, L::splat(1.0));
        for sweep in 1..MOST_SWEEPS * n {
            let (has_moved, most) = vectorised!(instructions, {
                let (mut has_moved, mut most) = (false, L::default());
                for k in (1..n).rev() {
                    if let Some(multiple) = self.improve(k) {
                        (has_moved, most) = (true, most.at_least(multiple.map(f64::abs)));
                    }
                }
                (has_moved, most)
            });
            let is_due = !has_moved || sweep.is_multiple_of(SWEEPS_BETWEEN_SHORTENINGS);
            let due = if is_due { all } else { L::splat(LARGE_MULTIPLE).if_below(most, all, L::default()) };
            if due.any() {
                self.shorten_all(due, instructions);
                if !has_moved {
                    return Ok(());
                }
                budget.check().map_err(|_| Halt::Stopped)?;
            }
        }
        Err(Halt::Unfit)
    }

    /// Moves vector k up a place where Lovász's condition fails. If it did anywhere, returns the multiples of its
    /// neighbour that were taken from it.
    #[inline(always)]
    pub fn improve(&mut self, k: usize) -> Option<L> {
        let (coefficient, above) = (*self.coefficients.at(k, k - 1), self.pivots[k - 1]);
        let multiple = coefficient.map(f64::round_ties_even);
        let pivot = self.pivots[k] + (coefficient - multiple) * (coefficient - multiple) * above;
        let moves = pivot.if_below(L::splat(LOVASZ) * above, L::splat(1.0), L::default());
        if !moves.any() {
            return None;
        }
        self.exchange(k, multiple, moves);
        Some(either(moves, multiple, L::default()))
    }

    /// Where `moves` is 1, takes a multiple of vector k − 1 from vector k, and exchanges the two.
    #[inline(always)]
    pub fn exchange(&mut self, k: usize, multiple: L, moves: L) {
        let (coefficient, above, own) = (*self.coefficients.at(k, k - 1), self.pivots[k - 1], self.pivots[k]);
        let old = coefficient - multiple;
        let pivot = own + old * old * above;
        let share = above / pivot;
        let new = old * share;
        (self.pivots[k - 1], self.pivots[k]) = (either(moves, pivot, above), either(moves, own * share, own));
        let exchanged = |first: Vector, second: Vector| {
            let shorter = second - multiple.spread() * first;
            let (zero, moves) = (Vector::default(), moves.spread());
            match L::COUNT {
                1 => (shorter, first),
                _ => (zero.if_below(moves, shorter, first), zero.if_below(moves, first, second)),
            }
        };
        let (first, second) = self.coefficients.two_rows(k - 1, k);
        for (first, second) in first[..(k - 1).div_ceil(L::PER_VECTOR)].iter_mut().zip(second) {
            (*first, *second) = exchanged(*first, *second);
        }
        let ((first, second), mut largest) = (self.basis.two_rows(k - 1, k), self.largest);
        for (first, second) in first.iter_mut().zip(second) {
            let pair = exchanged(*first, *second);
            largest = largest.at_least(pair.0.map(f64::abs));
            (*first, *second) = pair;
        }
        self.largest = largest;
        self.coefficients.row_mut(k - 1)[k - 1..=k].copy_from_slice(&[L::splat(1.0), L::default()]);
        self.coefficients.row_mut(k)[k - 1..=k].copy_from_slice(&[either(moves, new, coefficient), L::splat(1.0)]);
        for row in self.coefficients.rows_from(k + 1) {
            let (left, right) = (row[k - 1], row[k]);
            let second = left - old * right;
            (row[k - 1], row[k]) = (either(moves, right + new * second, left), either(moves, second, right));
        }
    }

    /// Size-reduces the basis where `due` is 1.
    pub fn shorten_all(&mut self, due: L, instructions: Instructions) {
        vectorised!(instructions, {
            for k in 1..self.basis.rows {
                self.shorten(k, due);
            }
        });
    }

    /// Size-reduces vector k where `due` is 1.
    #[inline(always)]
    pub fn shorten(&mut self, k: usize, due: L) {
        let ([multiples, sum, _], mut most) = (&mut self.rows, L::default());
        for j in (0..k).rev() {
            let coefficient = *self.coefficients.at(k, j);
            let multiple = either(due, coefficient.map(f64::round_ties_even), L::default());
            multiples[j] = multiple;
            if L::COUNT > 1 || multiple.any() {
                let (source, target) = self.coefficients.two_rows(j, k);
                subtract_multiple(&mut target[..=j / L::PER_VECTOR], multiple.spread(), source);
                most = most.at_least(multiple.map(f64::abs));
            }
        }
        if !most.any() {
            return;
        }
        self.basis.combine(0..k, 0..self.basis.columns, |j| multiples[j], &mut sum.vectors);
        let mut largest = self.largest.at_least(most.spread());
        for (entry, &sum) in self.basis.vectors_mut(k).iter_mut().zip(&sum.vectors) {
            *entry = *entry - sum;
            largest = largest.at_least(entry.map(f64::abs));
        }
        self.largest = largest;
    }
}

/// `then` where `switch` is 1, and `otherwise` where it is 0. A lone instance is never worked on with its switch off.
#[inline(always)]
fn either<L: Lanes>(switch: L, then: L, otherwise: L) -> L {
    if L::COUNT == 1 { then } else { L::default().if_below(switch, then, otherwise) }
}
