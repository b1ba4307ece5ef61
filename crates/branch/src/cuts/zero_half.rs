//! Zero-half cuts (Caprara and Fischetti), by elimination modulo 2 (Koster, Zymolka and Kutschka).
//!
//! Add up some rows of integers, halve the sum and round it. With each variable counted from its nearer bound, the point
//! breaks the result if the right side is odd, and if the rows' slacks and the distances of the variables with odd
//! coefficients add up to less than 1. This only picks the rows; [`Rounding`](super::Rounding) makes the cut.

use super::Target;
use crate::settings::{ZERO_HALF_CUTS, ZERO_HALF_ROWS};

/// A smaller distance or slack is 0, and a sum has to be below 1 by more.
const NEAR: f64 = 1e-6;
const MOST_LOSS: f64 = 0.95;
/// A row's entries have at most this many bits.
const SHORT_BITS: i64 = 10;

/// A sum of rows modulo 2. Its bits are the odd variables, then the rows that it holds.
struct Parity {
    bits: Vec<u64>,
    is_odd: bool,
    /// At least the sum of those rows' slacks.
    slack: f64,
}

impl Parity {
    fn has(&self, bit: usize) -> bool {
        self.bits[bit / 64] >> (bit % 64) & 1 == 1
    }

    fn ones(&self) -> impl Iterator<Item = usize> {
        self.bits.iter().enumerate().flat_map(|(k, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| 64 * k + rest.trailing_zeros() as usize)
        })
    }
}

/// A row of short integers that the point nearly meets.
struct Tight {
    row: usize,
    slack: f64,
    is_odd: bool,
    /// The variables with odd entries that are not at a bound.
    odd: Vec<usize>,
}

fn nearer_bound(target: &Target, j: usize) -> f64 {
    let ([lower, upper], x) = (target.root.bounds()[j], target.point[j]);
    if x - lower <= upper - x { lower } else { upper }
}

fn tight(target: &Target, row: usize) -> Option<Tight> {
    let floats = &target.image.rows[row];
    if floats.exponent >= SHORT_BITS || !floats.entries.iter().all(|entry| target.image.is_integer[entry.0]) {
        return None;
    }
    let (unit, value) = (f64::from(1 << floats.exponent), target.activity(&floats.entries));
    let end = unit * floats.bounds[usize::from(floats.bounds[1] - value <= value - floats.bounds[0])];
    let slack = Some((end - unit * value).abs()).filter(|&slack| slack < MOST_LOSS)?;
    let (mut rest, mut odd) = (end.round(), Vec::new());
    for &(j, _) in floats.entries.iter().filter(|entry| (entry.1 * unit) as i64 % 2 != 0) {
        let origin = nearer_bound(target, j);
        rest -= origin;
        odd.extend(((target.point[j] - origin).abs() > NEAR).then_some(j));
    }
    let is_odd = rest % 2.0 != 0.0;
    (rest.is_finite() && (is_odd || !odd.is_empty())).then_some(Tight { row, slack, is_odd, odd })
}

/// The weights of the image's rows in each sum that gives a cut, and the work.
pub fn sums(target: &Target) -> (Vec<Vec<(usize, f64)>>, u64) {
    let mut rows: Vec<Tight> = target.rows().filter_map(|row| tight(target, row)).collect();
    rows.sort_by(|a, b| a.slack.total_cmp(&b.slack));
    rows.truncate(ZERO_HALF_ROWS);
    let distance = |j: usize| (target.point[j] - nearer_bound(target, j)).abs();
    let mut columns: Vec<usize> = rows.iter().flat_map(|row| &row.odd).copied().collect();
    columns.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)).then(a.cmp(&b)));
    columns.dedup();
    let mut places = vec![0; target.point.len()];
    columns.iter().enumerate().for_each(|(place, &j)| places[j] = place);
    let losses: Vec<f64> = columns.iter().map(|&j| distance(j)).chain(rows.iter().map(|row| row.slack)).collect();
    let parity = |(k, row): (usize, &Tight)| {
        let mut bits = vec![0; losses.len().div_ceil(64)];
        row.odd.iter().map(|&j| places[j]).chain([columns.len() + k]).for_each(|bit| bits[bit / 64] |= 1 << (bit % 64));
        Parity { bits, is_odd: row.is_odd, slack: row.slack }
    };
    let mut sums: Vec<Parity> = rows.iter().enumerate().map(parity).collect();
    let mut work = 6 * target.rows().map(|row| target.image.rows[row].entries.len() as u64).sum::<u64>();
    let mut found: Vec<(f64, Vec<usize>)> = Vec::new();
    for column in 0..columns.len() {
        let holders = (0..sums.len()).filter(|&k| sums[k].has(column));
        let Some(least) = holders.min_by(|&a, &b| sums[a].slack.total_cmp(&sums[b].slack)) else { continue };
        let pivot = sums.swap_remove(least);
        work += 4 * sums.len() as u64;
        for sum in sums.iter_mut().filter(|sum| sum.has(column) && sum.slack + pivot.slack < MOST_LOSS) {
            sum.bits.iter_mut().zip(&pivot.bits).for_each(|(own, other)| *own ^= other);
            (sum.is_odd, sum.slack) = (sum.is_odd != pivot.is_odd, sum.slack + pivot.slack);
            work += 20 + 2 * sum.bits.len() as u64;
            let mut loss = 0.0;
            if sum.is_odd
                && sum.ones().all(|bit| {
                    loss += losses[bit];
                    loss < MOST_LOSS
                })
            {
                found.push((loss, sum.ones().filter_map(|bit| bit.checked_sub(columns.len())).collect()));
            }
        }
        if found.len() > 4 * ZERO_HALF_CUTS {
            break;
        }
    }
    found.sort_by(|a, b| (a.0 + 0.01 * a.1.len() as f64).total_cmp(&(b.0 + 0.01 * b.1.len() as f64)));
    let half = |k: usize| (rows[k].row, 0.5 * f64::from(1 << target.image.rows[rows[k].row].exponent));
    (found.into_iter().take(ZERO_HALF_CUTS).map(|(_, held)| held.into_iter().map(half).collect()).collect(), work)
}
