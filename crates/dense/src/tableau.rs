//! The Gram matrix of the items, swept on those that are active, in product form.
//!
//! The items' values are y = y⁰ + Gλ, with G = MMᵀ. To sweep on item p exchanges yₚ and −λₚ between the two sides, and
//! keeps the matrix T symmetric. With t the row of p and d its diagonal entry, that takes uuᵀ/d from T, where u is t − eₚ
//! if p becomes active and t + eₚ if it ceases to be; only Tₚₚ is set apart, to −1/d. The vectors u are the columns of an
//! LDLᵀ factorisation of the working set, extended to all items. They are only ever appended, so a search goes back to
//! an earlier tableau by cutting the list short.

use latus_lanes::matrix::{Matrix, subtract_multiple};
use latus_lanes::{Lanes, Vector, WIDTH};

use crate::kernels::{Strips, by_strips};

#[derive(Default)]
pub struct Tableau {
    /// T after the first `applied` sweeps.
    pub base: Matrix<f64>,
    applied: usize,
    /// u of each sweep, and its item with 1/d.
    sweeps: Matrix<f64>,
    pivots: Vec<(usize, f64)>,
}

impl Tableau {
    /// Makes room for G in `base`.
    pub fn reset(&mut self, items: usize) {
        self.base.resize(items, items);
        self.sweeps.resize(0, items);
        self.pivots.clear();
        self.applied = 0;
    }

    /// The sweeps that `base` does not hold.
    pub fn length(&self) -> usize {
        self.pivots.len() - self.applied
    }

    /// Goes back to an earlier [`length`](Tableau::length).
    pub fn truncate(&mut self, length: usize) {
        self.pivots.truncate(self.applied + length);
        self.sweeps.truncate(self.applied + length);
    }

    /// Sets `row` to that of an item, but for its diagonal entry.
    #[inline(always)]
    pub fn row(&self, item: usize, row: &mut [Vector]) {
        let (cells, stride) = self.sweeps.cells();
        let (sweeps, pivots) = (&cells[self.applied * stride..], &self.pivots[self.applied..]);
        by_strips(row, &SweptRow { item, base: self.base.vectors(item), sweeps, pivots });
    }

    /// Records the sweep with the vector u.
    #[inline(always)]
    pub fn push(&mut self, item: usize, inverse: f64, vector: &[Vector]) {
        self.sweeps.push(vector);
        self.pivots.push((item, inverse));
    }

    /// Works the sweeps so far into these rows of `base`, for good. The other rows are of no use afterwards.
    #[inline(always)]
    pub fn apply(&mut self, items: impl Iterator<Item = usize>, scratch: &mut [Vector]) {
        for item in items {
            self.row(item, scratch);
            self.base.vectors_mut(item).copy_from_slice(scratch);
        }
        self.applied = self.pivots.len();
    }

    /// Sweeps a column that stands beside the matrix.
    #[inline(always)]
    pub fn sweep_column(&self, column: &mut [Vector]) {
        for (s, &(item, inverse)) in self.pivots.iter().enumerate() {
            let factor = column[item / WIDTH].0[item % WIDTH] * inverse;
            subtract_multiple(column, factor.spread(), self.sweeps.vectors(s));
        }
    }
}

struct SweptRow<'a> {
    item: usize,
    base: &'a [Vector],
    sweeps: &'a [Vector],
    pivots: &'a [(usize, f64)],
}

impl Strips for SweptRow<'_> {
    #[inline(always)]
    fn work_out<const N: usize>(&self, strip: &mut [Vector; N], first: usize) {
        let (mut sums, mut rest) = ([Vector::default(); N], self.sweeps);
        sums.copy_from_slice(&self.base[first..][..N]);
        for &(_, inverse) in self.pivots {
            let sweep;
            (sweep, rest) = rest.split_at(self.base.len());
            let (factor, part) =
                ((inverse * sweep[self.item / WIDTH].0[self.item % WIDTH]).spread(), &sweep[first..][..N]);
            for v in 0..N {
                sums[v] = sums[v] - factor * part[v];
            }
        }
        *strip = sums;
    }
}
