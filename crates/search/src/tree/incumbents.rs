//! The best points found so far, and the cutoff that they set.

use latus_core::Int;

/// Ordered by value, then by the coordinates.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Found {
    pub value: Int,
    pub point: Vec<Int>,
}

#[derive(Clone)]
pub struct Incumbents {
    /// Distinct, best first, and never more than `wanted`.
    pub points: Vec<Found>,
    pub wanted: usize,
}

impl Incumbents {
    pub fn new(wanted: usize) -> Incumbents {
        Incumbents { points: Vec::new(), wanted }
    }

    /// Once there are enough points, only values up to this matter.
    pub fn cutoff(&self) -> Option<Int> {
        self.points.get(self.wanted - 1).map(|worst| &worst.value - Int::ONE)
    }

    pub fn capped(&self, ceiling: &Int) -> Int {
        self.cutoff().filter(|cutoff| cutoff < ceiling).unwrap_or_else(|| ceiling.clone())
    }

    pub fn insert(&mut self, found: Found) {
        if let Err(place) = self.points.binary_search(&found) {
            self.points.insert(place, found);
            self.points.truncate(self.wanted);
        }
    }

    pub fn bytes(&self) -> usize {
        self.points.first().map_or(0, |first| self.points.len() * (size_of::<Found>() + size_of_val(&first.point[..])))
    }
}
