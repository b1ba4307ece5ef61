//! Where a tableau's numbers lie in memory, for either number type.

use std::ops::Range;

use smallvec::SmallVec;

use crate::Stopped;
use crate::budget::Meter;

const CACHE_LINE: usize = 64;

/// A parabolic constraint: the row of its linear part, which the rows of its `rank` squares follow.
#[derive(Clone, Copy, Debug)]
pub(super) struct Parabola {
    pub row: usize,
    pub rank: usize,
}

impl Parabola {
    #[inline(always)]
    pub fn squares(&self) -> Range<usize> {
        self.row + 1..self.row + 1 + self.rank
    }
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub rows: usize,
    /// Column 0 included.
    pub columns: usize,
    /// The columns, and zeros that fill the last vector.
    pub stride: usize,
    /// The rows above this one only order the columns.
    pub first_source: usize,
    pub parabolas: SmallVec<[Parabola; 4]>,
    /// The sum of the weights, or `u64::MAX` if it is more.
    pub total_weight: u64,
}

impl Layout {
    pub fn new(rows: usize, columns: usize, first_source: usize) -> Layout {
        let stride = if columns <= 4 { 4 } else { columns.next_multiple_of(8) };
        Layout { rows, columns, stride, first_source, parabolas: SmallVec::new(), total_weight: 0 }
    }

    #[inline(always)]
    pub fn cut_at(&self) -> usize {
        self.rows * self.stride
    }

    #[inline(always)]
    pub fn weights_at(&self) -> usize {
        self.cut_at() + self.stride
    }

    /// How many numbers a grid holds.
    pub fn numbers(&self) -> usize {
        self.weights_at() + self.rows
    }
}

/// One allocation, from the start of a cache line: the rows, the cut, then a weight for each row.
pub(super) struct Grid<T> {
    storage: Vec<T>,
    start: usize,
}

pub(super) struct Parts<'a, T> {
    pub cells: &'a mut [T],
    /// With 0 in place of the −1 of the pivot column, which a pivot leaves as it is.
    pub cut: &'a mut [T],
    /// 0 for a row that is not a square.
    pub weights: &'a [T],
}

impl<T: Clone + Default> Grid<T> {
    pub fn zeros(layout: &Layout) -> Grid<T> {
        let spare = CACHE_LINE / size_of::<T>();
        let mut storage = vec![T::default(); layout.numbers() + spare];
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(spare);
        storage.truncate(start + layout.numbers());
        Grid { storage, start }
    }

    pub fn converted<U: Default>(
        &self,
        layout: &Layout,
        meter: &mut Meter,
        convert: impl Fn(&T) -> U,
    ) -> Result<Grid<U>, Stopped> {
        let spare = CACHE_LINE / size_of::<U>();
        let mut storage = Vec::<U>::with_capacity(layout.numbers() + spare);
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(spare);
        storage.resize_with(start, U::default);
        for row in self.numbers().chunks(layout.stride) {
            meter.spend(row.len())?;
            storage.extend(row.iter().map(&convert));
        }
        Ok(Grid { storage, start })
    }

    #[inline(always)]
    pub fn numbers(&self) -> &[T] {
        &self.storage[self.start..]
    }

    #[inline(always)]
    pub fn numbers_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..]
    }

    #[inline(always)]
    pub fn parts(&mut self, layout: &Layout) -> Parts<'_, T> {
        let (cells, rest) = self.numbers_mut().split_at_mut(layout.cut_at());
        let (cut, weights) = rest.split_at_mut(layout.stride);
        Parts { cells, cut, weights }
    }
}
