//! The coefficients of an affine form: a list of nonzeros, or one number for each variable where that is no dearer.

use std::borrow::Cow;
use std::fmt;
use std::ops::Index;

use smallvec::SmallVec;

use crate::Int;

/// One integer per variable; short rows need no allocation.
pub type Coefficients = SmallVec<[Int; 4]>;

/// A vector of integers with an entry for each variable. Its cost in time and memory follows its nonzeros.
#[derive(Clone)]
pub struct Entries(Storage);

#[derive(Clone)]
enum Storage {
    Dense(Coefficients),
    /// The nonzeros ascend by variable.
    Sparse {
        length: usize,
        nonzeros: Box<[(usize, Int)]>,
    },
}
use Storage::{Dense, Sparse};

impl Entries {
    /// Vectors up to this length are always dense, as the methods for tiny problems want them.
    pub const SHORT: usize = 16;

    #[inline]
    pub fn zeros(length: usize) -> Entries {
        if length > Entries::SHORT {
            return Entries(Sparse { length, nonzeros: Box::default() });
        }
        Entries(Dense((0..length).map(|_| Int::ZERO).collect()))
    }

    /// The vector with these entries, in any order. Those of one variable add up.
    pub fn from_terms(length: usize, terms: impl IntoIterator<Item = (usize, Int)>) -> Entries {
        if length <= Entries::SHORT {
            let mut dense: Coefficients = (0..length).map(|_| Int::ZERO).collect();
            terms.into_iter().for_each(|(j, entry)| dense[j] += entry);
            return Entries(Dense(dense));
        }
        let mut terms = Vec::from_iter(terms);
        if !terms.is_sorted_by(|a, b| a.0 < b.0) {
            terms.sort_unstable_by_key(|term| term.0);
            terms.dedup_by(|later, kept| {
                let is_same = later.0 == kept.0;
                if is_same {
                    kept.1 += &later.1;
                }
                is_same
            });
        }
        assert!(terms.last().is_none_or(|term| term.0 < length), "a term of a variable that does not exist");
        terms.retain(|(_, entry)| !entry.is_zero());
        if !is_full(terms.len(), length) {
            return Entries(Sparse { length, nonzeros: terms.into() });
        }
        let mut dense = Int::zeros(length);
        terms.into_iter().for_each(|(j, entry)| dense[j] = entry);
        Entries(Dense(dense.into()))
    }

    /// The number of variables.
    #[inline]
    #[expect(clippy::len_without_is_empty, reason = "it would be mistaken for `is_zero`")]
    pub fn len(&self) -> usize {
        match &self.0 {
            Dense(dense) => dense.len(),
            Sparse { length, .. } => *length,
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        self.nonzeros().next().is_none()
    }

    /// Each variable whose entry is not 0, with that entry; ascending.
    #[inline]
    pub fn nonzeros(&self) -> Nonzeros<'_> {
        let (dense, sparse) = match &self.0 {
            Dense(dense) => (&dense[..], &[][..]),
            Sparse { nonzeros, .. } => (&[][..], &nonzeros[..]),
        };
        Nonzeros { dense: dense.iter().enumerate(), sparse: sparse.iter() }
    }

    /// Every entry, for the methods that work on dense matrices. A sparse vector is copied.
    #[inline]
    pub fn dense(&self) -> Cow<'_, [Int]> {
        match &self.0 {
            Dense(dense) => Cow::Borrowed(dense),
            Sparse { .. } => Cow::Owned(self.spread()),
        }
    }

    /// Every entry, to be changed. The vector is dense from then on.
    pub fn dense_mut(&mut self) -> &mut Coefficients {
        if let Sparse { .. } = self.0 {
            self.0 = Dense(self.spread().into());
        }
        let Dense(dense) = &mut self.0 else { unreachable!("it was made dense") };
        dense
    }

    #[inline(never)]
    fn spread(&self) -> Vec<Int> {
        let mut dense = Int::zeros(self.len());
        self.nonzeros().for_each(|(j, entry)| dense[j] = entry.clone());
        dense
    }

    /// `Σ self[j]·x[j]`.
    #[inline]
    pub fn dot(&self, x: &[Int]) -> Int {
        match &self.0 {
            Dense(dense) => Int::dot(dense, x),
            Sparse { nonzeros, .. } => Int::sum_of_products(nonzeros.iter().map(|(j, entry)| (entry, &x[*j]))),
        }
    }

    /// `start + Σ self[j]·x[j]`, if nothing leaves a machine word.
    #[inline]
    pub(crate) fn dot_in_words(&self, x: &[Int], start: i64) -> Option<i64> {
        let add = |sum: i64, (a, x): (&Int, &Int)| sum.checked_add(a.to_i64()?.checked_mul(x.to_i64()?)?);
        match &self.0 {
            Dense(dense) => dense.iter().zip(x).try_fold(start, add),
            Sparse { nonzeros, .. } => nonzeros.iter().map(|(j, entry)| (entry, &x[*j])).try_fold(start, add),
        }
    }

    #[inline(never)]
    fn from_long(dense: Coefficients) -> Entries {
        let length = dense.len();
        if dense.iter().filter(|entry| !entry.is_zero()).zip(1..).any(|(_, count)| is_full(count, length)) {
            return Entries(Dense(dense));
        }
        let nonzeros = dense.into_iter().enumerate().filter(|(_, entry)| !entry.is_zero()).collect();
        Entries(Sparse { length, nonzeros })
    }
}

/// From a half on, the indices of a sparse vector cost about as much as the zeros of a dense one.
fn is_full(nonzeros: usize, length: usize) -> bool {
    2 * nonzeros >= length
}

/// The iterator of [`Entries::nonzeros`]. One of its two parts is empty.
#[derive(Clone)]
pub struct Nonzeros<'a> {
    dense: std::iter::Enumerate<std::slice::Iter<'a, Int>>,
    sparse: std::slice::Iter<'a, (usize, Int)>,
}

impl<'a> Iterator for Nonzeros<'a> {
    type Item = (usize, &'a Int);

    #[inline]
    fn next(&mut self) -> Option<(usize, &'a Int)> {
        self.dense.find(|(_, entry)| !entry.is_zero()).or_else(|| self.sparse.next().map(|(j, entry)| (*j, entry)))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.sparse.len(), Some(self.sparse.len() + self.dense.len()))
    }

    #[inline]
    fn count(self) -> usize {
        self.sparse.len() + self.dense.filter(|(_, entry)| !entry.is_zero()).count()
    }
}

impl Index<usize> for Entries {
    type Output = Int;

    #[inline]
    fn index(&self, variable: usize) -> &Int {
        static ZERO: Int = Int::ZERO;
        match &self.0 {
            Dense(dense) => &dense[variable],
            Sparse { length, nonzeros } => {
                assert!(variable < *length, "the entry of a variable that does not exist");
                nonzeros.binary_search_by_key(&variable, |term| term.0).map_or(&ZERO, |at| &nonzeros[at].1)
            }
        }
    }
}

impl From<Coefficients> for Entries {
    #[inline]
    fn from(dense: Coefficients) -> Entries {
        if dense.len() <= Entries::SHORT { Entries(Dense(dense)) } else { Entries::from_long(dense) }
    }
}

impl From<Vec<Int>> for Entries {
    #[inline]
    fn from(dense: Vec<Int>) -> Entries {
        Coefficients::from_vec(dense).into()
    }
}

impl FromIterator<Int> for Entries {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Int>>(dense: I) -> Entries {
        Coefficients::from_iter(dense).into()
    }
}

impl PartialEq for Entries {
    fn eq(&self, other: &Entries) -> bool {
        self.len() == other.len() && self.nonzeros().eq(other.nonzeros())
    }
}

impl Eq for Entries {}

impl fmt::Debug for Entries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Dense(dense) => dense.fmt(f),
            Sparse { .. } => f.debug_map().entries(self.nonzeros()).finish(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn either_storage_behaves_as_a_plain_vector() {
        let mut sparse = 0;
        for seed in 0..2000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (length, power) = (random.usize(1..4 * Entries::SHORT), random.u32(1..30));
            let count = random.usize(..2 * length);
            let mut term = || (random.usize(..length), Int::from(random.i32(-7..8)).pow(power));
            let terms = Vec::from_iter((0..count).map(|_| term()));
            let x = Vec::from_iter((0..length).map(|_| term().1));
            let mut plain = Int::zeros(length);
            terms.iter().for_each(|(j, entry)| plain[*j] += entry);
            let nonzeros = Vec::from_iter(plain.iter().enumerate().filter(|(_, entry)| !entry.is_zero()));

            for mut entries in [Entries::from_terms(length, terms), plain.clone().into()] {
                let is_sparse = matches!(entries.0, Sparse { .. });
                assert_eq!(is_sparse, length > Entries::SHORT && 2 * nonzeros.len() < length, "seed {seed}");
                sparse += u32::from(is_sparse);
                assert_eq!(Vec::from_iter(entries.nonzeros()), nonzeros, "seed {seed}");
                assert_eq!((entries.len(), entries.nonzeros().count()), (length, nonzeros.len()), "seed {seed}");
                assert!((0..length).all(|j| entries[j] == plain[j]) && *entries.dense() == plain, "seed {seed}");
                assert_eq!(entries.dot(&x), Int::dot(&plain, &x), "seed {seed}");
                assert!(entries.dot_in_words(&x, 0).is_none_or(|sum| entries.dot(&x) == sum.into()), "seed {seed}");
                assert_eq!(entries.dense_mut()[..], plain, "seed {seed}");
            }
        }
        assert!(sparse > 500);
    }
}
