//! Vectors that know where they are not 0, by one bit for each entry.
//!
//! The bits give the entries in order, which is all that a sparse triangular solve needs: it costs what it touches,
//! plus a word for every 64 entries.

use std::ops::Range;

use super::Line;

const WORD: usize = u64::BITS as usize;

/// A set of small numbers.
#[derive(Clone, Default)]
pub struct Bits(Vec<u64>);

impl Bits {
    /// Makes it the empty set, with room for the numbers below `size`.
    pub fn reset(&mut self, size: usize) {
        self.0.clear();
        self.0.resize(size / WORD + 1, 0);
    }

    /// Makes room for the numbers below `size`, and keeps the members.
    pub fn grow(&mut self, size: usize) {
        self.0.resize(self.0.len().max(size / WORD + 1), 0);
    }

    /// Moves all members of a set that is as large into this one.
    pub fn take_from(&mut self, other: &mut Bits) {
        self.0.iter_mut().zip(&mut other.0).for_each(|(own, other)| *own |= std::mem::take(other));
    }

    pub fn copy_from(&mut self, other: &Bits) {
        self.0.clone_from(&other.0);
    }

    #[inline]
    pub fn insert(&mut self, index: usize) {
        self.0[index / WORD] |= 1 << (index % WORD);
    }

    /// Takes no branch.
    #[inline]
    pub fn insert_if(&mut self, index: usize, is_member: bool) {
        self.0[index / WORD] |= u64::from(is_member) << (index % WORD);
    }

    #[inline]
    pub fn remove(&mut self, index: usize) {
        self.0[index / WORD] &= !(1 << (index % WORD));
    }

    /// The least member that is at least `start`.
    #[inline]
    pub fn first_from(&self, start: usize) -> Option<usize> {
        let mut at = start / WORD;
        let mut word = self.0.get(at)? & (u64::MAX << (start % WORD));
        while word == 0 {
            at += 1;
            word = *self.0.get(at)?;
        }
        Some(at * WORD + word.trailing_zeros() as usize)
    }

    /// The greatest member below `end`.
    #[inline]
    pub fn last_below(&self, end: usize) -> Option<usize> {
        let mut at = end / WORD;
        let mut word = self.0[at] & !(u64::MAX << (end % WORD));
        while word == 0 {
            at = at.checked_sub(1)?;
            word = self.0[at];
        }
        Some(at * WORD + word.ilog2() as usize)
    }

    /// Visits the members in ascending order.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (at, &word) in self.0.iter().enumerate() {
            members(at, word, &mut visit);
        }
    }

    /// Visits the members in ascending order, and leaves the empty set.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(usize)) {
        for (at, word) in self.0.iter_mut().enumerate().filter(|(_, word)| **word != 0) {
            members(at, std::mem::take(word), &mut visit);
        }
    }

    /// Visits the members in ascending order, and removes those for which `keep` is false.
    #[inline]
    pub fn retain(&mut self, mut keep: impl FnMut(usize) -> bool) {
        for (at, word) in self.0.iter_mut().enumerate() {
            members(at, *word, &mut |index| *word ^= u64::from(!keep(index)) << (index % WORD));
        }
    }
}

/// Each word that a range meets, with the bits of the range in it.
#[inline]
fn words_of(range: Range<usize>) -> impl Iterator<Item = (usize, u64)> {
    let below = |end: usize, at: usize| u64::MAX.unbounded_shr(((at + 1) * WORD).saturating_sub(end) as u32);
    let words = range.start / WORD..range.end.div_ceil(WORD);
    words.map(move |at| (at, below(range.end, at) & !below(range.start, at)))
}

#[inline(always)]
fn members(at: usize, mut word: u64, visit: &mut impl FnMut(usize)) {
    while word != 0 {
        visit(at * WORD + word.trailing_zeros() as usize);
        word &= word - 1;
    }
}

/// Tells whether the value stays, without a branch.
#[inline(always)]
fn scale(value: &mut f64, factor: f64, least: f64) -> bool {
    let is_lost = (*value * factor).abs() <= least;
    *value = f64::from_bits((*value * factor).to_bits() & u64::from(is_lost).wrapping_sub(1));
    !is_lost
}

/// Every value outside `support` is 0.
#[derive(Clone, Default)]
pub struct Vector {
    pub values: Vec<f64>,
    pub support: Bits,
}

impl Vector {
    /// Makes it the zero vector of this size.
    pub fn reset(&mut self, size: usize) {
        self.clear();
        self.values.resize(size, 0.0);
        self.support.reset(size);
    }

    #[inline]
    pub fn clear(&mut self) {
        self.drain(|_, _| ());
    }

    /// Visits the entries and leaves the zero vector.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(usize, f64)) {
        self.support.drain(|index| visit(index, std::mem::take(&mut self.values[index])));
    }

    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize, f64)) {
        self.support.for_each(|index| visit(index, self.values[index]));
    }

    #[inline]
    pub fn add(&mut self, index: usize, value: f64) {
        self.values[index] += value;
        self.support.insert(index);
    }

    #[inline]
    pub fn add_multiple(&mut self, factor: f64, line: Line) {
        self.add_mapped(factor, line, |index| index);
    }

    /// Adds a multiple of the line, with each entry at the place that `place` gives for its index.
    #[inline]
    pub fn add_mapped(&mut self, factor: f64, line: Line, place: impl Fn(usize) -> usize) {
        let (values, words) = (&mut self.values[..], &mut self.support.0[..]);
        let entries = &line.values[..line.indices.len()];
        for at in 0..entries.len() {
            let index = place(line.indices[at] as usize);
            values[index] += factor * entries[at];
            words[index / WORD] |= 1 << (index % WORD);
        }
    }

    /// Multiplies each entry of a range by its factor, makes it 0 if it is then no larger than `least`, and sets the
    /// range's bits anew.
    #[inline]
    pub fn scale_each(&mut self, range: Range<usize>, factor: impl Fn(usize) -> f64, least: f64) {
        for (at, mask) in words_of(range.clone()) {
            let (first, mut word) = (range.start.max(at * WORD), 0);
            for (index, value) in (first..).zip(&mut self.values[first..range.end.min((at + 1) * WORD)]) {
                word |= u64::from(scale(value, factor(index), least)) << (index % WORD);
            }
            self.support.0[at] = self.support.0[at] & !mask | word;
        }
    }

    /// The same for a range whose bits are right. Returns the number of its entries.
    #[inline]
    pub fn scale_support(&mut self, range: Range<usize>, factor: impl Fn(usize) -> f64, least: f64) -> usize {
        let mut count = 0;
        for (at, mask) in words_of(range) {
            let word = &mut self.support.0[at];
            members(at, *word & mask, &mut |index| {
                *word ^= u64::from(!scale(&mut self.values[index], factor(index), least)) << (index % WORD);
                count += 1;
            });
        }
        count
    }

    /// Returns an entry and makes it 0.
    #[inline]
    pub fn take(&mut self, index: usize) -> f64 {
        self.support.remove(index);
        std::mem::take(&mut self.values[index])
    }
}
