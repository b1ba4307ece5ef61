//! The dual method's choice of the item that leaves: the one whose edge is the steepest.
//!
//! Where steps touch few of many infeasible items, all but the steepest wait in a reserve. An item's steepness changes
//! only when it is touched, so the choice is the same as that of a look at all of them.

use latus_algebra::sparse::Bits;

use super::Simplex;
use crate::relaxation::Position;

/// How far a value may lie outside its range, and the share of its size that is allowed on top.
const FEASIBLE: f64 = 1e-9;
const FEASIBLE_SHARE: f64 = 1e-13;

/// A reserve is made from this many infeasible items, if a step touches no more than one in `SPARSE_STEP` of them.
const MANY_SUSPECTS: usize = 128;
const SPARSE_STEP: usize = 4;

#[inline]
pub fn allowance(value: f64) -> f64 {
    FEASIBLE + FEASIBLE_SHARE * value.abs()
}

/// A basic item outside its range.
#[derive(Clone, Copy)]
pub struct Leaving {
    pub item: usize,
    /// The end of the range that it has passed.
    pub end: f64,
    /// 1 if it has to rise, and otherwise −1.
    pub sign: f64,
}

/// Holds each basic item that is outside its range.
#[derive(Clone, Default)]
pub struct Suspects {
    front: Bits,
    reserve: Bits,
    /// No item of the reserve is steeper than this, unless it is at the front too. It is 0 if there is no reserve.
    threshold: f64,
    /// How many items the last step touched.
    pub touched: usize,
}

impl Suspects {
    pub fn reset(&mut self, size: usize) {
        self.front.reset(size);
        self.reserve.reset(size);
        self.threshold = 0.0;
    }

    pub fn grow(&mut self, size: usize) {
        self.front.grow(size);
        self.reserve.grow(size);
    }

    pub fn copy_from(&mut self, other: &Suspects) {
        self.front.copy_from(&other.front);
        self.reserve.copy_from(&other.reserve);
        self.threshold = other.threshold;
    }

    #[inline]
    pub fn insert(&mut self, item: usize) {
        self.front.insert(item);
    }

    #[inline]
    pub fn insert_if(&mut self, item: usize, is_outside: bool) {
        self.front.insert_if(item, is_outside);
    }
}

impl Simplex {
    pub(super) fn choose_leaving(&mut self) -> Option<Leaving> {
        let (mut best, mut count) = self.steepest_at_front();
        if best.is_none() && std::mem::take(&mut self.suspects.threshold) > 0.0 {
            self.suspects.front.take_from(&mut self.suspects.reserve);
            (best, count) = self.steepest_at_front();
        }
        if count > MANY_SUSPECTS.max(SPARSE_STEP * self.suspects.touched) {
            self.make_reserve(count.isqrt());
        }
        best.map(|item| match self.values[item] < self.items[item].floor {
            true => Leaving { item, end: self.items[item].floor, sign: 1.0 },
            false => Leaving { item, end: self.items[item].ceiling, sign: -1.0 },
        })
    }

    /// Also counts the items that stay at the front.
    fn steepest_at_front(&mut self) -> (Option<usize>, usize) {
        let Suspects { front, reserve, threshold, .. } = &mut self.suspects;
        let (mut best, mut steepest, mut count) = (None, -1.0, 0);
        front.retain(|index| {
            let (item, value) = (&self.items[index], self.values[index]);
            let (below, above) = (item.floor - value, value - item.ceiling);
            let excess = if below > above { below } else { above };
            let is_outside = (excess > allowance(value)) & (self.positions[index] == Position::Basic);
            let square = if is_outside { excess * excess } else { f64::NAN };
            if square < *threshold * item.weight {
                reserve.insert(index);
                return false;
            }
            if square > steepest * item.weight {
                (best, steepest) = (Some(index), square / item.weight);
            }
            count += usize::from(is_outside);
            is_outside
        });
        self.work += 2 * (count + self.suspects.touched) as u64 + self.items.len() as u64 / 16;
        (best, count)
    }

    fn make_reserve(&mut self, kept: usize) {
        let mut ranking = Vec::new();
        self.suspects.front.for_each(|index| {
            let (item, value) = (&self.items[index], self.values[index]);
            ranking.push(((item.floor - value).max(value - item.ceiling).powi(2) / item.weight, index));
        });
        let (_, last, others) = ranking.select_nth_unstable_by(kept, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        // A little less, so that rounding sends none of the kept items after the others.
        self.suspects.threshold = (last.0 * (1.0 - 1e-9)).clamp(f64::MIN_POSITIVE, f64::MAX);
        for &(_, index) in &*others {
            self.suspects.front.remove(index);
            self.suspects.reserve.insert(index);
        }
        self.work += 8 * ranking.len() as u64;
    }
}
