//! Triangular solves. A sweep follows the vector's bits, and so costs what it touches. Once that is a good part of
//! the ranks ahead, it stops keeping the bits and looks at each rank.

use std::ops::Range;

use crate::sparse::{Lines, Vector};

/// A smaller entry of a solution is taken for the rounding error of a 0.
pub const NEGLIGIBLE: f64 = 1e-15;

/// A sweep turns dense once it has touched one entry for this many of the ranks ahead.
const RANKS_PER_ENTRY: usize = 4;

/// A look at a rank with an empty line takes no branch, and so many cost as much as one at any other.
const BARE_RANKS_PER_RANK: usize = 3;

/// Solves over these ranks with lines that reach higher ones among them, and returns the work.
#[inline]
pub fn ascend(x: &mut Vector, lines: &Lines, mut ranks: Range<usize>, reciprocal: impl Fn(usize) -> f64) -> u64 {
    let mut work = 0;
    while let Some(rank) = x.support.first_from(ranks.start).filter(|&rank| rank < ranks.end) {
        ranks.start = rank;
        if RANKS_PER_ENTRY * work > ranks.len() {
            return (work + visit_each(x, lines, ranks, reciprocal)) as u64;
        }
        work += substitute(x, rank, lines, reciprocal(rank));
        ranks.start += 1;
    }
    work as u64
}

/// The same for lines that reach lower ranks among them. Those below `first_line` are empty.
#[inline]
pub fn descend(
    x: &mut Vector,
    lines: &Lines,
    (mut ranks, first_line): (Range<usize>, usize),
    reciprocal: impl Fn(usize) -> f64,
) -> u64 {
    let (mut work, bare) = (0, ranks.start..first_line);
    while let Some(rank) = x.support.last_below(ranks.end).filter(|&rank| rank >= first_line) {
        if RANKS_PER_ENTRY * work > rank - first_line + bare.len() / BARE_RANKS_PER_RANK {
            work += visit_each(x, lines, (first_line..rank + 1).rev(), &reciprocal) + bare.len() / BARE_RANKS_PER_RANK;
            x.scale_each(bare, reciprocal, NEGLIGIBLE);
            return work as u64;
        }
        work += substitute(x, rank, lines, reciprocal(rank));
        ranks.end = rank;
    }
    (work + x.scale_support(bare, reciprocal, NEGLIGIBLE)) as u64
}

#[inline(always)]
fn substitute(x: &mut Vector, rank: usize, lines: &Lines, reciprocal: f64) -> usize {
    let value = x.values[rank] * reciprocal;
    if value.abs() <= NEGLIGIBLE {
        x.take(rank);
        return 1;
    }
    let line = lines.line(rank);
    x.values[rank] = value;
    x.add_multiple(-value, line);
    1 + line.len()
}

#[inline]
fn visit_each(
    x: &mut Vector,
    lines: &Lines,
    ranks: impl Iterator<Item = usize>,
    reciprocal: impl Fn(usize) -> f64,
) -> usize {
    let (values, mut work) = (&mut x.values[..], 0);
    for rank in ranks {
        // Most are still 0. A bit that stays set for one that has cancelled does no harm.
        if values[rank] == 0.0 {
            continue;
        }
        let value = values[rank] * reciprocal(rank);
        if value.abs() <= NEGLIGIBLE {
            values[rank] = 0.0;
            x.support.remove(rank);
            continue;
        }
        let line = lines.line(rank);
        values[rank] = value;
        x.support.insert(rank);
        line.add_to(-value, values);
        work += 1 + line.len();
    }
    work
}
