//! Sums over the rows of a matrix. Each has to be inlined into a block that is compiled for the instruction set.

use latus_lanes::matrix::Matrix;
use latus_lanes::{Lanes, Vector};

/// The vectors of a sum that are kept in registers at a time.
const STRIP: usize = 4;

/// Rows of a matrix with their factors, none of which is 0.
#[derive(Default)]
pub struct Terms {
    slots: Vec<(usize, f64)>,
}

impl Terms {
    /// Keeps those of at most `most` terms that are not 0, without a branch for each.
    #[inline(always)]
    pub fn fill(&mut self, most: usize, terms: impl Iterator<Item = (usize, f64)>) -> &[(usize, f64)] {
        if self.slots.len() <= most {
            self.slots.resize(most + 1, (0, 0.0));
        }
        let (slots, mut count) = (&mut self.slots[..], 0);
        for term in terms {
            slots[count] = term;
            count += usize::from(term.1 != 0.0);
        }
        &slots[..count]
    }

    /// The entries of a vector that are not 0.
    #[inline(always)]
    pub fn of(&mut self, factors: &[f64]) -> &[(usize, f64)] {
        self.fill(factors.len(), factors.iter().copied().enumerate())
    }
}

/// `sum += Σ factor·row`.
#[inline(always)]
pub fn add_rows(sum: &mut [Vector], matrix: &Matrix<f64>, terms: &[(usize, f64)]) {
    by_strips(sum, &Listed::<true, false>(matrix, terms));
}

/// `sum = Σ factor·row`.
#[inline(always)]
pub fn set_rows(sum: &mut [Vector], matrix: &Matrix<f64>, terms: &[(usize, f64)]) {
    by_strips(sum, &Listed::<false, false>(matrix, terms));
}

/// `sum = Σ |factor·row|`, entry by entry.
#[inline(always)]
pub fn set_magnitudes(sum: &mut [Vector], matrix: &Matrix<f64>, terms: &[(usize, f64)]) {
    by_strips(sum, &Listed::<false, true>(matrix, terms));
}

/// A row that is worked out a few vectors at a time, in registers.
pub trait Strips {
    /// Replaces the N vectors from the `first` on.
    fn work_out<const N: usize>(&self, strip: &mut [Vector; N], first: usize);
}

#[inline(always)]
pub fn by_strips(row: &mut [Vector], source: &impl Strips) {
    let (strips, rest) = row.as_chunks_mut::<STRIP>();
    for (index, strip) in strips.iter_mut().enumerate() {
        source.work_out(strip, index * STRIP);
    }
    let first = strips.len() * STRIP;
    if let Some(strip) = rest.first_chunk_mut::<3>() {
        source.work_out(strip, first);
    } else if let Some(strip) = rest.first_chunk_mut::<2>() {
        source.work_out(strip, first);
    } else if let Some(strip) = rest.first_chunk_mut::<1>() {
        source.work_out(strip, first);
    }
}

struct Listed<'a, const ADDS: bool, const MAGNITUDES: bool>(&'a Matrix<f64>, &'a [(usize, f64)]);

impl<const ADDS: bool, const MAGNITUDES: bool> Strips for Listed<'_, ADDS, MAGNITUDES> {
    #[inline(always)]
    fn work_out<const N: usize>(&self, strip: &mut [Vector; N], first: usize) {
        let (cells, stride) = self.0.cells();
        let mut sums = if ADDS { *strip } else { [Vector::default(); N] };
        for &(row, factor) in self.1 {
            let (factor, row) = (factor.spread(), &cells[row * stride + first..][..N]);
            for v in 0..N {
                let product = factor * row[v];
                sums[v] = sums[v] + if MAGNITUDES { product.map(f64::abs) } else { product };
            }
        }
        *strip = sums;
    }
}

#[inline(always)]
fn total(Vector([a, b, c, d, e, f, g, h]): Vector) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// The padding of one of the two is 0, and that of the other finite.
#[inline(always)]
pub fn dot(a: &[Vector], b: &[Vector]) -> f64 {
    let mut sum = Vector::default();
    for (&a, &b) in a.iter().zip(b) {
        sum = sum + a * b;
    }
    total(sum)
}

/// `Σ |a·b|`, padded as for [`dot`].
#[inline(always)]
pub fn dot_of_magnitudes(a: &[Vector], b: &[Vector]) -> f64 {
    let mut sum = Vector::default();
    for (&a, &b) in a.iter().zip(b) {
        sum = sum + (a * b).map(f64::abs);
    }
    total(sum)
}

/// The first of the largest scores, among vectors that are offered in order.
pub struct Largest {
    scores: Vector,
    places: Vector,
    next: Vector,
}

impl Largest {
    /// Only a score above `least` counts.
    #[inline(always)]
    pub fn above(least: f64) -> Largest {
        Largest { scores: least.spread(), places: (-1.0).spread(), next: Vector::from_fn(|lane| lane as f64) }
    }

    #[inline(always)]
    pub fn offer(&mut self, scores: Vector) {
        self.places = self.scores.if_below(scores, self.next, self.places);
        self.scores = self.scores.at_least(scores);
        self.next = self.next + (Vector::COUNT as f64).spread();
    }

    /// The place and the score.
    #[inline(always)]
    pub fn winner(&self) -> Option<(usize, f64)> {
        let Vector([a, b, c, d, e, f, g, h]) = self.scores;
        let score = a.at_least(e).at_least(c.at_least(g)).at_least(b.at_least(f).at_least(d.at_least(h)));
        let Vector([a, b, c, d, e, f, g, h]) = self.scores.if_below(score.spread(), f64::MAX.spread(), self.places);
        let place = a.at_most(e).at_most(c.at_most(g)).at_most(b.at_most(f).at_most(d.at_most(h)));
        (place >= 0.0).then_some((place as u32 as usize, score))
    }
}
