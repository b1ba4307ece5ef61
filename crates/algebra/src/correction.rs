//! A small exact solution of sparse equations that have more unknowns than they need.
//!
//! Elimination in floats picks one unknown for each independent equation, and prefers those that have room to move. The
//! others stay 0, and the square system is solved exactly.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use latus_core::{Int, Meter, Stopped};

use crate::exact::{Matrix, System};
use crate::{Fractions, scaled_float};

/// A pivot is at least this share of the largest entry of its equation, with each entry weighted by its unknown's room.
const THRESHOLD: f64 = 0.05;
/// An entry that has cancelled to this share of its terms counts as 0.
const CANCELLED: f64 = 1e-11;

/// `Σ entry·unknown = side`. No unknown comes twice.
pub struct Equation<'a> {
    pub entries: Vec<(usize, &'a Int)>,
    pub side: Int,
}

/// The unknowns that move, and their values. Equations that seem to follow from the others are left out, so the caller
/// has to check them. `rooms` has about the binary logarithm of how far each unknown may move.
pub fn correction(
    equations: &[Equation],
    rooms: &[i64],
    meter: &mut Meter,
) -> Result<(Vec<usize>, Fractions), Stopped> {
    let mut pivots = Elimination::new(equations, rooms).pivots(meter)?;
    let mut places = vec![None; rooms.len()];
    loop {
        places.fill(None);
        pivots.iter().enumerate().for_each(|(place, &(_, unknown))| places[unknown] = Some(place));
        let row =
            |&(i, _): &(usize, usize)| equations[i].entries.iter().filter_map(|&(k, entry)| Some((places[k]?, entry)));
        let system = System::new(&Matrix::of_rows(pivots.len(), pivots.iter().map(row)), 0, meter)?;
        if system.factors.rank() == pivots.len() {
            let side: Vec<Int> = pivots.iter().map(|&(i, _)| equations[i].side.clone()).collect();
            return Ok((pivots.iter().map(|pivot| pivot.1).collect(), system.solve(&side, meter)?));
        }
        pivots = system.factors.independent().map(|(row, column)| (pivots[row].0, pivots[column].1)).collect();
    }
}

struct Elimination {
    /// Empty once the equation is done.
    rows: Vec<Vec<(usize, f64)>>,
    /// For each unknown, the equations that hold it, and some that once did.
    holders: Vec<Vec<usize>>,
    /// For each unknown, the number of equations that hold it.
    counts: Vec<usize>,
    /// Equations by their cost as a pivot row. Some entries are out of date.
    queue: BinaryHeap<Reverse<(usize, usize)>>,
    /// For each unknown, its entry in the pivot row.
    pivot_row: Vec<f64>,
}

impl Elimination {
    fn new(equations: &[Equation], rooms: &[i64]) -> Elimination {
        let weighted = |equation: &Equation| {
            let largest = equation.entries.iter().map(|(k, entry)| entry.bits() as i64 + rooms[*k]).max().unwrap_or(0);
            let entries = equation.entries.iter().map(|&(k, entry)| (k, scaled_float(entry, rooms[k] - largest)));
            entries.filter(|entry| entry.1 != 0.0).collect()
        };
        let rows: Vec<Vec<(usize, f64)>> = equations.iter().map(weighted).collect();
        let mut holders = vec![Vec::new(); rooms.len()];
        for (i, row) in rows.iter().enumerate() {
            row.iter().for_each(|&(k, _)| holders[k].push(i));
        }
        let counts = holders.iter().map(Vec::len).collect();
        Elimination { rows, holders, counts, queue: BinaryHeap::new(), pivot_row: vec![0.0; rooms.len()] }
    }

    /// An equation's best pivot, with Markowitz's bound on its fill.
    fn best_pivot(&self, i: usize) -> Option<(usize, (usize, f64))> {
        let row = &self.rows[i];
        let least = THRESHOLD * row.iter().fold(0.0, |largest, entry| entry.1.abs().max(largest));
        let candidates = row.iter().filter(|entry| entry.1.abs() >= least);
        let best = candidates.min_by_key(|(k, entry)| (self.counts[*k], Reverse(entry.abs().to_bits())))?;
        Some(((row.len() - 1) * (self.counts[best.0] - 1), *best))
    }

    fn enqueue(&mut self, i: usize) {
        if let Some((cost, _)) = self.best_pivot(i) {
            self.queue.push(Reverse((cost, i)));
        }
    }

    /// Pairs of an equation and an unknown.
    fn pivots(mut self, meter: &mut Meter) -> Result<Vec<(usize, usize)>, Stopped> {
        (0..self.rows.len()).for_each(|i| self.enqueue(i));
        let (mut pivots, mut entries) = (Vec::new(), 0);
        while let Some(Reverse((queued, i))) = self.queue.pop() {
            let Some((cost, (unknown, pivot))) = self.best_pivot(i) else { continue };
            meter.spend(self.rows[i].len())?;
            if cost > queued {
                self.queue.push(Reverse((cost, i)));
                continue;
            }
            pivots.push((i, unknown));
            let row = std::mem::take(&mut self.rows[i]);
            for other in std::mem::take(&mut self.holders[unknown]) {
                meter.spend(4 * (row.len() + self.rows[other].len()))?;
                entries += self.eliminate(other, &row, unknown, pivot);
                meter.hold(entries * size_of::<(usize, f64, usize)>())?;
            }
            // An equation that is left alone with an unknown may have become cheap.
            row.iter().for_each(|&(k, _)| self.counts[k] -= 1);
            let lone = row.iter().filter(|&&(k, _)| self.counts[k] == 1).flat_map(|&(k, _)| &self.holders[k]);
            self.queue
                .extend(lone.copied().collect::<BTreeSet<usize>>().into_iter().map(|holder| Reverse((0, holder))));
        }
        Ok(pivots)
    }

    /// Takes an unknown out of equation i by the pivot row, and returns the number of new entries.
    fn eliminate(&mut self, i: usize, row: &[(usize, f64)], unknown: usize, pivot: f64) -> usize {
        let Some(factor) = self.rows[i].iter().find(|entry| entry.0 == unknown).map(|entry| entry.1 / pivot) else {
            return 0;
        };
        row.iter().for_each(|&(k, entry)| self.pivot_row[k] = factor * entry);
        self.rows[i].retain_mut(|(k, entry)| {
            let change = std::mem::take(&mut self.pivot_row[*k]);
            *entry -= change;
            let stays = *k != unknown && entry.abs() > CANCELLED * change.abs();
            self.counts[*k] -= usize::from(!stays);
            stays
        });
        let before = self.rows[i].len();
        for &(k, _) in row {
            let change = std::mem::take(&mut self.pivot_row[k]);
            if change != 0.0 {
                self.rows[i].push((k, -change));
                self.holders[k].push(i);
                self.counts[k] += 1;
            }
        }
        self.enqueue(i);
        self.rows[i].len() - before
    }
}

#[cfg(test)]
mod tests {
    use latus_core::Budget;

    use super::*;

    #[test]
    fn consistent_equations_hold_exactly_whatever_their_rank() {
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (height, width, density) = (random.usize(1..25), random.usize(1..25), random.u8(1..10));
            let mut entry = |_| Int::from(if random.u8(..10) < density { random.i64(-9..10) } else { 0 });
            let mut rows: Vec<Vec<Int>> = (0..height).map(|_| (0..width).map(&mut entry).collect()).collect();
            rows.push(rows[0].iter().zip(&rows[height / 2]).map(|(a, b)| a * Int::from(3) - b).collect());
            let planted: Vec<Int> = (0..width).map(entry).collect();
            let equations = Vec::from_iter(rows.iter().map(|row| Equation {
                entries: row.iter().enumerate().filter(|(_, entry)| !entry.is_zero()).collect(),
                side: Int::dot(row, &planted),
            }));
            let rooms = Vec::from_iter((0..width).map(|_| random.i64(-40..40)));
            let (moved, values) = correction(&equations, &rooms, &mut Meter::new(&Budget::UNLIMITED)).unwrap();
            for (row, equation) in rows.iter().zip(&equations) {
                let sum = Int::sum_of_products(moved.iter().map(|&k| &row[k]).zip(&values.numerators));
                assert_eq!(sum, &equation.side * &values.denominator, "seed {seed}");
            }
        }
    }

    #[test]
    fn the_unknown_with_room_moves() {
        let (one, three) = (Int::ONE, Int::from(3));
        let equations = [Equation { entries: vec![(0, &three), (1, &one)], side: Int::ONE }];
        let moved = |rooms| correction(&equations, rooms, &mut Meter::new(&Budget::UNLIMITED)).unwrap().0;
        assert_eq!([moved(&[0, -20]), moved(&[-20, 0])], [[0], [1]]);
    }
}
