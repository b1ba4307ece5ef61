//! A symmetric matrix under principal pivots, also known as the sweep operator, in product form.
//!
//! A pivot only records the row that it was made on, and updates the diagonal. Any other row catches up when it is asked
//! for, which most never are. So a sparse problem stays sparse, and pivots are taken back by forgetting them.

use pulp::{Arch, Simd, WithSimd};

/// Rows are padded to whole blocks of this many entries, and a block of zeros is skipped.
const LANES: usize = 8;
type Block = [f64; LANES];

/// What has cancelled to less than this counts as 0. The entries start near 1.
const CANCELLED: f64 = 1e-15;
/// The most entries in each cache of rows.
const CACHED_ENTRIES: usize = 1 << 20;

/// A point in the history of pivots. It is gone once a pivot before it is taken back.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Mark {
    pivots: usize,
    serial: u64,
}

/// A pivot on one item, or on two at once.
#[derive(Clone, Copy)]
struct Pivot {
    serial: u64,
    /// The second is the first again if there is only one.
    items: [usize; 2],
    /// 1 where the item's input was a multiplier, and else −1.
    signs: [f64; 2],
    /// The inverse of the block on the diagonal, with zeros for a missing second item.
    inverse: [[f64; 2]; 2],
    /// The largest entry of any inverse so far.
    growth: f64,
    /// The two rows before the pivot lie between these places of the blocks.
    ends: [usize; 3],
}

#[derive(Default)]
struct History {
    pivots: Vec<Pivot>,
    blocks: Vec<Block>,
    /// The place of each block in its row.
    places: Vec<u32>,
    /// The serial number of the start, and the last one that was given out.
    first_serial: u64,
    last_serial: u64,
}

/// Rows as they were at some mark. A row has one slot, which it may share with others.
#[derive(Default)]
struct Cache {
    cells: Vec<Block>,
    tags: Vec<(usize, Mark)>,
}

#[derive(Default)]
pub struct Tableau {
    /// The rows before any pivot, as ranges of `entries`.
    starts: Vec<usize>,
    entries: Vec<(usize, f64)>,
    pub diagonal: Vec<f64>,
    /// The blocks of a row.
    width: usize,
    history: History,
    latest: Cache,
    /// The rows at a mark to which the history often returns.
    anchor: Mark,
    anchored: Cache,
    arch: Arch,
    pub work: u64,
}

impl History {
    fn mark_at(&self, pivots: usize) -> Mark {
        Mark { pivots, serial: pivots.checked_sub(1).map_or(self.first_serial, |last| self.pivots[last].serial) }
    }

    fn has(&self, mark: Mark) -> bool {
        mark.pivots <= self.pivots.len() && self.mark_at(mark.pivots) == mark
    }

    fn record(&mut self, row: &[Block]) -> usize {
        for (place, block) in row.iter().enumerate() {
            if block.iter().fold(false, |is_used, entry| is_used | (entry.abs() >= CANCELLED)) {
                self.blocks.push(*block);
                self.places.push(place as u32);
            }
        }
        self.blocks.len()
    }
}

/// Takes the row of an item through some pivots.
struct Replay<'a> {
    history: &'a History,
    pivots: &'a [Pivot],
    item: usize,
    row: &'a mut [Block],
}

impl WithSimd for Replay<'_> {
    type Output = u64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> u64 {
        let (Replay { history, pivots, item, row }, mut work) = (self, 0);
        // A pivot on the item itself makes its row from the recorded ones alone.
        let first = pivots.iter().rposition(|pivot| pivot.items.contains(&item));
        if let Some(Pivot { items, signs, .. }) = first.map(|first| &pivots[first]) {
            row.fill([0.0; LANES]);
            row.as_flattened_mut()[item] = -signs[usize::from(items[0] != item)];
        }
        for Pivot { items: [k, l], signs, inverse, ends, .. } in &pivots[first.unwrap_or(0)..] {
            let cells = row.as_flattened_mut();
            let (a, b) = (std::mem::take(&mut cells[*k]), std::mem::take(&mut cells[*l]));
            if a.abs() + b.abs() < CANCELLED {
                continue;
            }
            let factors = [a * inverse[0][0] + b * inverse[0][1], a * inverse[1][0] + b * inverse[1][1]];
            for (factor, range) in [(factors[0], ends[0]..ends[1]), (factors[1], ends[1]..ends[2])] {
                for (block, &place) in history.blocks[range.clone()].iter().zip(&history.places[range]) {
                    let old = row[place as usize];
                    row[place as usize] = std::array::from_fn(|lane| old[lane] - factor * block[lane]);
                }
            }
            let cells = row.as_flattened_mut();
            cells[*l] = signs[1] * factors[1];
            cells[*k] = signs[0] * factors[0];
            work += 6 + ends[2] - ends[0];
        }
        (work + 2 * pivots.len()) as u64
    }
}

impl Cache {
    fn reset(&mut self, slots: usize, width: usize) {
        self.tags.clear();
        self.tags.resize(slots, (usize::MAX, Mark::default()));
        self.cells.resize(slots * width, [0.0; LANES]);
    }
}

impl Tableau {
    /// Makes it the matrix `[H Aᵀ; A 0]`, given the sparse rows of H and of A.
    pub fn reset(&mut self, hessian: &[Vec<(usize, f64)>], rows: &[Vec<(usize, f64)>]) {
        let (n, size) = (hessian.len(), hessian.len() + rows.len());
        self.starts.clear();
        self.starts.extend([0, 0].into_iter().chain(hessian.iter().chain(rows).map(Vec::len)));
        rows.iter().flatten().for_each(|entry| self.starts[entry.0 + 2] += 1);
        (2..size + 2).for_each(|k| self.starts[k] += self.starts[k - 1]);
        self.entries.resize(self.starts[size + 1], (0, 0.0));
        self.diagonal.clear();
        self.diagonal.resize(size, 0.0);
        let mut put = |i: usize, entry: (usize, f64)| {
            self.entries[self.starts[i + 1]] = entry;
            self.starts[i + 1] += 1;
        };
        for (i, row) in hessian.iter().chain(rows).enumerate() {
            for &(j, entry) in row {
                put(i, (j, entry));
                if i >= n {
                    put(j, (i, entry));
                } else if i == j {
                    self.diagonal[i] = entry;
                }
            }
        }
        self.history.last_serial += 1;
        self.history.first_serial = self.history.last_serial;
        self.return_to(Mark::default());
        (self.width, self.anchor) = (size.div_ceil(LANES), self.mark());
        self.latest.reset(size.min(CACHED_ENTRIES / size.max(1)).max(1), self.width);
        self.work += 3 * self.entries.len() as u64 + 10 * size as u64;
    }

    pub fn pivots(&self) -> usize {
        self.history.pivots.len()
    }

    /// Rounding errors are in proportion to this.
    pub fn growth(&self) -> f64 {
        self.history.pivots.last().map_or(1.0, |pivot| pivot.growth)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.history.blocks[..])
    }

    pub fn mark(&self) -> Mark {
        self.history.mark_at(self.pivots())
    }

    /// Forgets the later pivots. The caller puts back the diagonal.
    pub fn return_to(&mut self, mark: Mark) {
        let History { pivots, blocks, places, .. } = &mut self.history;
        pivots.truncate(mark.pivots);
        let end = pivots.last().map_or(0, |pivot| pivot.ends[2]);
        blocks.truncate(end);
        places.truncate(end);
    }

    /// Says that no pivot so far will be taken back.
    pub fn drop_anchor(&mut self) {
        self.anchor = self.mark();
        self.anchored.reset(self.latest.tags.len(), self.width);
    }

    /// Brings an item's row up to date, and returns where it is.
    fn load(&mut self, item: usize) -> std::ops::Range<usize> {
        let slots = self.latest.tags.len();
        let slot = if item < slots { item } else { item % slots };
        let (place, history) = (slot * self.width..(slot + 1) * self.width, &self.history);
        let (owner, mark) =
            std::mem::replace(&mut self.latest.tags[slot], (item, history.mark_at(history.pivots.len())));
        let row = &mut self.latest.cells[place.clone()];
        let mut replay = |row: &mut [Block], pivots: &[Pivot]| {
            if !pivots.is_empty() {
                self.work += self.arch.dispatch(Replay { history, pivots, item, row });
            }
        };
        let mut done = mark.pivots;
        if owner != item || !history.has(mark) {
            done = self.anchor.pivots;
            if done > 0 && self.anchored.tags[slot].0 == item {
                row.copy_from_slice(&self.anchored.cells[place.clone()]);
            } else {
                row.fill([0.0; LANES]);
                let entries = &self.entries[self.starts[item]..self.starts[item + 1]];
                entries.iter().for_each(|&(j, entry)| row.as_flattened_mut()[j] = entry);
                replay(row, &history.pivots[..done]);
                if done > 0 {
                    self.anchored.tags[slot].0 = item;
                    self.anchored.cells[place.clone()].copy_from_slice(row);
                }
            }
        }
        replay(row, &history.pivots[done..]);
        place
    }

    pub fn row(&mut self, item: usize) -> &[f64] {
        let place = self.load(item);
        &self.latest.cells[place].as_flattened()[..self.diagonal.len()]
    }

    /// Adds a multiple of an item's row to a vector.
    pub fn add_row_to(&mut self, item: usize, factor: f64, sum: &mut [f64]) {
        let (arch, row) = (self.arch, self.row(item));
        arch.dispatch(
            #[inline(always)]
            || sum.iter_mut().zip(row).for_each(|(sum, entry)| *sum += factor * entry),
        );
        self.work += 10 + self.width as u64;
    }

    /// Records a row for a pivot, and takes `weight` times its squares off the diagonal.
    fn record(&mut self, item: usize, weight: f64) -> usize {
        let place = self.load(item);
        let (row, diagonal, history) = (&self.latest.cells[place], &mut self.diagonal, &mut self.history);
        self.work += 20 + 4 * self.width as u64;
        self.arch.dispatch(
            #[inline(always)]
            || {
                diagonal.iter_mut().zip(row.as_flattened()).for_each(|(cell, entry)| *cell -= weight * entry * entry);
                history.record(row)
            },
        )
    }

    fn push(&mut self, items: [usize; 2], signs: [f64; 2], inverse: [[f64; 2]; 2], ends: [usize; 3]) {
        self.history.last_serial += 1;
        let growth = inverse.as_flattened().iter().fold(self.growth(), |growth, entry| growth.max(entry.abs()));
        self.history.pivots.push(Pivot { serial: self.history.last_serial, items, signs, inverse, growth, ends });
        self.diagonal[items[1]] = -inverse[1][1];
        self.diagonal[items[0]] = -inverse[0][0];
    }

    /// Exchanges input and output of item k. `sign` is 1 where the input was a multiplier, and else −1.
    pub fn pivot(&mut self, k: usize, sign: f64) {
        let (inverse, start) = (1.0 / self.diagonal[k], self.history.blocks.len());
        let end = self.record(k, inverse);
        self.push([k; 2], [sign; 2], [[inverse, 0.0], [0.0; 2]], [start, end, end]);
    }

    /// Pivots on two items at once: k, whose input was a multiplier, and l, whose input was a value.
    pub fn exchange(&mut self, k: usize, l: usize) {
        let first = smallvec::SmallVec::<[f64; 256]>::from_slice(self.row(k));
        let (a, b, e) = (self.diagonal[k], first[l], self.diagonal[l]);
        let determinant = a * e - b * b;
        let inverse = [[e / determinant, -b / determinant], [-b / determinant, a / determinant]];
        let ends = [self.history.blocks.len(), self.record(k, inverse[0][0]), self.record(l, inverse[1][1])];
        let place = self.load(l);
        for ((cell, first), second) in self.diagonal.iter_mut().zip(first).zip(self.latest.cells[place].as_flattened())
        {
            *cell -= 2.0 * inverse[0][1] * first * second;
        }
        self.push([k, l], [1.0, -1.0], inverse, ends);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sweep(matrix: &mut [Vec<f64>], k: usize, sign: f64) {
        let (line, pivot) = (matrix[k].clone(), matrix[k][k]);
        for (i, row) in matrix.iter_mut().enumerate() {
            for (j, cell) in row.iter_mut().enumerate() {
                *cell = match (i == k, j == k) {
                    (true, true) => -1.0 / pivot,
                    (false, false) => *cell - line[i] * line[j] / pivot,
                    _ => sign * *cell / pivot,
                };
            }
        }
    }

    #[test]
    fn its_rows_are_those_of_a_matrix_that_is_swept_in_place_also_after_going_back() {
        for seed in 0..100 {
            let mut random = fastrand::Rng::with_seed(seed);
            let n = random.usize(2..20);
            let mut matrix = vec![vec![0.0; n]; n];
            for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let entry = if i == j { n as f64 } else { random.f64() * f64::from(random.u8(..3) == 0) };
                (matrix[i][j], matrix[j][i]) = (entry, entry);
            }
            let mut tableau = Tableau::default();
            tableau.reset(&Vec::from_iter(matrix.iter().map(|row| row.iter().copied().enumerate().collect())), &[]);
            let mut saved = Vec::new();
            for step in 0..40 {
                let (k, l) = (random.usize(..n), random.usize(..n));
                let sign = |matrix: &[Vec<f64>], k: usize| -matrix[k][k].signum();
                if step > 5 && random.u8(..5) == 0 {
                    saved.truncate(random.usize(1..=saved.len()));
                    let (mark, old): &(Mark, Vec<Vec<f64>>) = saved.last().unwrap();
                    matrix.clone_from(old);
                    tableau.return_to(*mark);
                    tableau.diagonal = (0..n).map(|i| matrix[i][i]).collect();
                } else if sign(&matrix, k) > sign(&matrix, l) {
                    tableau.exchange(k, l);
                    [(k, 1.0), (l, -1.0)].into_iter().for_each(|(item, sign)| sweep(&mut matrix, item, sign));
                } else {
                    let sign = sign(&matrix, k);
                    tableau.pivot(k, sign);
                    sweep(&mut matrix, k, sign);
                }
                if step == 5 {
                    tableau.drop_anchor();
                }
                saved.extend((step >= 5).then(|| (tableau.mark(), matrix.clone())));
                let i = random.usize(..n);
                let pairs = tableau
                    .row(i)
                    .to_vec()
                    .into_iter()
                    .chain([tableau.diagonal[i]])
                    .zip(matrix[i].iter().chain([&matrix[i][i]]));
                assert!(
                    pairs.into_iter().all(|(own, expected)| (own - expected).abs() < 1e-9),
                    "seed {seed}, step {step}"
                );
            }
        }
    }
}
