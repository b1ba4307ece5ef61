//! The cutoff rule: which values are still wanted, given the best points so far.
//!
//! Values are integers, so a better point is better by at least 1. With a gap it has to be better by more than the gap
//! allows. Either way the cutoff never rises as points arrive, so a region that was closed stays closed.

use std::sync::Arc;

use latus_core::{Int, Rational};

use super::frame::Frame;

/// The gap is relative to the objective's magnitude, but to no less than one over this.
const LEAST_MAGNITUDE_INVERSE: i32 = 1000;

/// Ordered by value, then by the coordinates.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Found {
    pub value: Int,
    pub point: Vec<Int>,
}

/// A point of value v may stand for any that is better by at most `share·max(|v − zero|, least)`, or by `absolute`.
#[derive(Clone)]
pub struct Gap {
    /// At most 1, or the cutoff would rise as v falls.
    share: Rational,
    zero: Rational,
    least: Rational,
    absolute: Rational,
}

impl Gap {
    /// For a problem whose objective is ± the value over `denominator`.
    pub fn new(share: &Rational, absolute: &Rational, denominator: &Int) -> Gap {
        let least = Rational::new(denominator.abs(), LEAST_MAGNITUDE_INVERSE);
        let absolute = absolute * Rational::from(denominator.abs());
        Gap { share: share.clone().clamp(Rational::ZERO, Rational::ONE), zero: Rational::ZERO, least, absolute }
    }

    /// The same gap for the values that `frame` carries back to ours.
    pub fn before(&self, frame: &Frame) -> Gap {
        let unit = Rational::from(frame.unit.clone());
        let zero = (&self.zero - Rational::from(frame.offset.clone())) / &unit;
        Gap { share: self.share.clone(), zero, least: &self.least / &unit, absolute: &self.absolute / &unit }
    }

    fn allowance(&self, value: &Int) -> Int {
        let distance = Rational::from(value.clone()) - &self.zero;
        (&self.share * (-&distance).max(distance).max(self.least.clone())).max(self.absolute.clone()).floor()
    }
}

/// What a search is asked for.
#[derive(Clone)]
pub struct Wanted {
    /// How many of the best points.
    pub points: usize,
    pub gap: Option<Arc<Gap>>,
}

impl Wanted {
    pub fn exactly(points: usize) -> Wanted {
        Wanted { points, gap: None }
    }
}

/// The best points found so far.
#[derive(Clone)]
pub struct Incumbents {
    /// Distinct, best first, and never more than are wanted.
    pub points: Vec<Found>,
    pub wanted: Wanted,
}

impl Incumbents {
    pub fn new(wanted: Wanted) -> Incumbents {
        Incumbents { points: Vec::new(), wanted }
    }

    /// Once there are enough points, only values up to this matter.
    pub fn cutoff(&self) -> Option<Int> {
        let worst = &self.points.get(self.wanted.points - 1)?.value;
        let better = worst - Int::ONE;
        Some(match &self.wanted.gap {
            Some(gap) => better - gap.allowance(worst),
            None => better,
        })
    }

    /// The cutoff, or `trial` if that is lower.
    pub fn cutoff_within(&self, trial: &Int) -> Int {
        self.cutoff().filter(|cutoff| cutoff < trial).unwrap_or_else(|| trial.clone())
    }

    /// The least value that a point can have, if the incumbents are the only ones up to `searched`.
    pub fn bound(&self, searched: &Int) -> Int {
        self.points.iter().take(1).map(|best| best.value.clone()).fold(searched + Int::ONE, Int::min)
    }

    /// Returns whether the point is new.
    pub fn insert(&mut self, found: Found) -> bool {
        let Err(place) = self.points.binary_search(&found) else { return false };
        self.points.insert(place, found);
        self.points.truncate(self.wanted.points);
        true
    }

    pub fn extend(&mut self, points: impl IntoIterator<Item = Found>) {
        points.into_iter().for_each(|found| _ = self.insert(found));
    }

    pub fn bytes(&self) -> usize {
        self.points.first().map_or(0, |first| self.points.len() * (size_of::<Found>() + size_of_val(&first.point[..])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cutoff_uses_all_of_the_gap_and_never_rises() {
        let frame = Frame { unit: Int::from(7), offset: Int::from(-30), ..Frame::default() };
        let shares = [Rational::ZERO, Rational::new(1, 10), Rational::new(2, 3), Rational::ONE];
        for (share, absolute) in shares.iter().flat_map(|share| [0, 1].map(|part| (share, Rational::new(part, 2000)))) {
            let gap = Gap::new(share, &absolute, &Int::from(-50_000)).before(&frame);
            let mut incumbents = Incumbents::new(Wanted { points: 1, gap: Some(Arc::new(gap)) });
            let objective = |value: &Int| Rational::new(frame.value(value), 50_000);
            for value in (-60..60).rev().map(Int::from) {
                let (before, own) = (incumbents.cutoff(), objective(&value));
                let allowed = (share * own.abs().max(Rational::new(1, 1000))).max(absolute.clone());
                incumbents.insert(Found { value, point: Vec::new() });
                let cutoff = incumbents.cutoff().unwrap();
                assert!(&own - objective(&incumbents.bound(&cutoff)) <= allowed);
                assert!(&own - objective(&cutoff) > allowed);
                assert!(before.is_none_or(|before| cutoff <= before));
            }
        }
    }
}
