//! LU factors of a matrix modulo a prime. They also tell its rank.
//!
//! Elimination is sparse while that pays: singletons first, then pivots with few others in their row and column
//! (Markowitz). What is left is the dense core. Any entry that is not 0 is a stable pivot.

use latus_core::{Meter, Stopped};

use super::modular::Prime;
use crate::sparse::Buckets;

/// Pairs of an index and a residue.
pub type Residues = Vec<(u32, u64)>;

/// Sparse elimination stops when one entry in this many is filled.
const DENSE_FROM: usize = 3;
/// The search for a pivot looks at this many of the shortest rows, and as many columns.
const SEARCHED: usize = 3;
/// A matrix with at most this many rows is taken as dense.
const ALWAYS_DENSE: usize = 16;

struct Pivot {
    row: usize,
    column: usize,
    inverse: u64,
}

#[derive(Default)]
pub struct Factors {
    pivots: Vec<Pivot>,
    /// For each row, the multiples of sparse pivot rows that were added to it.
    lower: Vec<Residues>,
    /// For each sparse pivot row, its other entries, negated.
    upper: Vec<Residues>,
    core: Core,
}

impl Factors {
    /// `entries(i)` lists row i, with no column twice; `count` is about the number of all entries.
    pub fn new<Row: Iterator<Item = (u32, u64)>>(
        (height, width): (usize, usize),
        count: usize,
        entries: impl Fn(usize) -> Row,
        prime: &Prime,
        meter: &mut Meter,
    ) -> Result<Factors, Stopped> {
        if height <= ALWAYS_DENSE || count * DENSE_FROM >= height * width {
            let core = Core::new((0..height).collect(), (0..width).collect(), entries, prime, meter)?;
            return Ok(Factors { core, ..Factors::default() });
        }
        let rows = (0..height).map(|i| entries(i).filter(|entry| entry.1 != 0).collect()).collect();
        let mut active = Active::new(rows, width);
        let (mut pivots, mut lower) = (Vec::with_capacity(height), vec![Vec::new(); height]);
        while let Some((row, column)) = active.choose_pivot(meter)? {
            pivots.push(active.eliminate(row, column, &mut lower, prime, meter)?);
        }
        let rows = (0..height).filter(|&i| !active.is_done[i] && !active.rows[i].is_empty()).collect();
        let columns: Vec<usize> = (0..width).filter(|&j| active.counts[j] > 0).collect();
        columns.iter().enumerate().for_each(|(place, &j)| active.places[j] = place as u32);
        let entries = |i: usize| active.rows[i].iter().map(|&(j, value)| (active.places[j as usize], value));
        let core = Core::new(rows, columns, entries, prime, meter)?;
        Ok(Factors { pivots, lower, upper: active.rows, core })
    }

    pub fn rank(&self) -> usize {
        self.pivots.len() + self.core.inverses.len()
    }

    /// The rows and columns of a largest submatrix that is not singular, in pairs.
    pub fn independent(&self) -> impl Iterator<Item = (usize, usize)> {
        let core = self.core.rows.iter().copied().zip(self.core.columns.iter().copied());
        self.pivots.iter().map(|pivot| (pivot.row, pivot.column)).chain(core)
    }

    /// The products in one solve.
    pub fn work(&self) -> usize {
        self.lower.iter().chain(&self.upper).map(Vec::len).sum::<usize>() + self.core.entries.len()
    }

    /// Solves a square system of full rank. It overwrites `right` and `scratch`, which is as long.
    pub fn solve(&self, right: &mut [u64], solution: &mut [u64], scratch: &mut [u64], prime: &Prime) {
        let plus = |start: u64, entries: &Residues, values: &[u64]| {
            if entries.is_empty() {
                return start;
            }
            let products = entries.iter().map(|&(k, entry)| u128::from(entry) * u128::from(values[k as usize]));
            prime.reduce(products.sum::<u128>() + u128::from(start))
        };
        if !self.pivots.is_empty() {
            for row in self.pivots.iter().map(|pivot| pivot.row).chain(self.core.rows.iter().copied()) {
                right[row] = plus(right[row], &self.lower[row], right);
            }
        }
        self.core.solve(right, solution, scratch, prime);
        for &Pivot { row, column, inverse } in self.pivots.iter().rev() {
            let sum = plus(right[row], &self.upper[row], solution);
            solution[column] = if inverse == 1 { sum } else { prime.product(sum, inverse) };
        }
    }
}

/// The part of a sparse matrix that is yet to be eliminated.
struct Active {
    rows: Vec<Residues>,
    is_done: Vec<bool>,
    /// The rows that have or once had an entry in each column.
    columns: Vec<Vec<u32>>,
    /// The entries in each column.
    counts: Vec<u32>,
    /// The rows and the columns by their entries, once singletons have run out.
    buckets: Option<[Buckets; 2]>,
    /// Rows and columns that had one entry when they were listed.
    single_rows: Vec<u32>,
    single_columns: Vec<u32>,
    entries: usize,
    /// The entries ever stored.
    stored: usize,
    /// Where each column is in the row at hand, or `ABSENT`.
    places: Vec<u32>,
}

const ABSENT: u32 = u32::MAX;

impl Active {
    fn new(rows: Vec<Residues>, width: usize) -> Active {
        let mut columns = vec![Vec::new(); width];
        for (i, row) in rows.iter().enumerate() {
            row.iter().for_each(|&(j, _)| columns[j as usize].push(i as u32));
        }
        let entries = rows.iter().map(Vec::len).sum();
        Active {
            is_done: vec![false; rows.len()],
            counts: columns.iter().map(|column| column.len() as u32).collect(),
            buckets: None,
            single_rows: (0..rows.len() as u32).filter(|&i| rows[i as usize].len() == 1).collect(),
            single_columns: (0..width as u32).filter(|&j| columns[j as usize].len() == 1).collect(),
            entries,
            stored: entries,
            places: vec![ABSENT; width],
            rows,
            columns,
        }
    }

    /// `None` once the rest is empty or dense.
    fn choose_pivot(&mut self, meter: &mut Meter) -> Result<Option<(usize, usize)>, Stopped> {
        while let Some(column) = self.single_columns.pop() {
            if self.counts[column as usize] == 1 {
                return Ok(Some(self.shortest_row_in(column)));
            }
        }
        while let Some(row) = self.single_rows.pop() {
            if let (false, &[(column, _)]) = (self.is_done[row as usize], &self.rows[row as usize][..]) {
                return Ok(Some((row as usize, column as usize)));
            }
        }
        if self.buckets.is_none() && self.entries > 0 {
            self.sort_into_buckets();
        }
        let Some([rows, columns]) = &self.buckets else { return Ok(None) };
        if self.entries * DENSE_FROM >= rows.listed() * columns.listed() {
            return Ok(None);
        }
        meter.spend(8 * SEARCHED * self.entries / rows.listed())?;
        let in_columns = columns.ascending().take(SEARCHED).map(|column| self.shortest_row_in(column as u32));
        let in_rows = rows.ascending().take(SEARCHED).filter_map(|row| {
            self.rows[row].iter().map(|entry| (row, entry.0 as usize)).min_by_key(|&(_, column)| self.counts[column])
        });
        let fill = |&(row, column): &(usize, usize)| (self.rows[row].len() - 1) * (self.counts[column] as usize - 1);
        Ok(in_columns.chain(in_rows).min_by_key(fill))
    }

    fn sort_into_buckets(&mut self) {
        let [mut rows, mut columns] = [Buckets::default(), Buckets::default()];
        rows.reset(self.rows.len(), self.counts.len());
        columns.reset(self.counts.len(), self.rows.len());
        (0..self.rows.len()).filter(|&i| !self.is_done[i]).for_each(|i| rows.set(i, self.rows[i].len()));
        self.counts.iter().enumerate().for_each(|(j, &count)| columns.set(j, count as usize));
        self.buckets = Some([rows, columns]);
    }

    fn shortest_row_in(&self, column: u32) -> (usize, usize) {
        let mut shortest = None::<usize>;
        for i in self.columns[column as usize].iter().map(|&i| i as usize).filter(|&i| !self.is_done[i]) {
            if shortest.is_none_or(|best| self.rows[i].len() < self.rows[best].len())
                && self.rows[i].iter().any(|entry| entry.0 == column)
            {
                shortest = Some(i);
            }
        }
        (shortest.expect("the column has an entry"), column as usize)
    }

    /// Takes an entry out of a row, if it is there.
    fn take(&mut self, row: usize, column: usize) -> Option<u64> {
        let place = self.rows[row].iter().position(|entry| entry.0 as usize == column)?;
        self.forget(column as u32);
        Some(self.rows[row].swap_remove(place).1)
    }

    fn forget(&mut self, column: u32) {
        self.entries -= 1;
        self.counts[column as usize] -= 1;
        if self.counts[column as usize] == 1 {
            self.single_columns.push(column);
        }
    }

    fn eliminate(
        &mut self,
        row: usize,
        column: usize,
        lower: &mut [Residues],
        prime: &Prime,
        meter: &mut Meter,
    ) -> Result<Pivot, Stopped> {
        let inverse = prime.inverse(self.take(row, column).expect("a pivot is an entry"));
        let mut rest = std::mem::take(&mut self.rows[row]);
        self.is_done[row] = true;
        for other in std::mem::take(&mut self.columns[column]).into_iter().map(|i| i as usize) {
            if !self.is_done[other]
                && let Some(entry) = self.take(other, column)
            {
                let multiple = prime.negated(prime.product(entry, inverse));
                lower[other].push((row as u32, multiple));
                if !rest.is_empty() {
                    self.add_multiple(other, multiple, &rest, prime);
                }
                if self.rows[other].len() == 1 {
                    self.single_rows.push(other as u32);
                }
                self.buckets.iter_mut().for_each(|[rows, _]| rows.set(other, self.rows[other].len()));
                meter.spend(self.rows[other].len() + 4 * rest.len())?;
            }
        }
        for (j, value) in &mut rest {
            self.forget(*j);
            *value = prime.negated(*value);
        }
        if let Some([rows, columns]) = &mut self.buckets {
            rows.set(row, 0);
            columns.set(column, 0);
            rest.iter().for_each(|&(j, _)| columns.set(j as usize, self.counts[j as usize] as usize));
        }
        self.rows[row] = rest;
        meter.hold(self.stored * (size_of::<(u32, u64)>() + size_of::<u32>()))?;
        Ok(Pivot { row, column, inverse })
    }

    fn add_multiple(&mut self, target: usize, multiple: u64, source: &Residues, prime: &Prime) {
        let mut row = std::mem::take(&mut self.rows[target]);
        row.iter().enumerate().for_each(|(place, &(j, _))| self.places[j as usize] = place as u32);
        for &(j, value) in source {
            let product = u128::from(multiple) * u128::from(value);
            if let Some(entry) = row.get_mut(self.places[j as usize] as usize) {
                entry.1 = prime.reduce(product + u128::from(entry.1));
            } else {
                row.push((j, prime.reduce(product)));
                self.columns[j as usize].push(target as u32);
                self.counts[j as usize] += 1;
                (self.entries, self.stored) = (self.entries + 1, self.stored + 1);
            }
        }
        row.retain(|&(j, value)| {
            self.places[j as usize] = ABSENT;
            if value == 0 {
                self.forget(j);
            }
            value != 0
        });
        self.rows[target] = row;
    }
}

/// Dense factors, of the rows that do not depend on earlier ones.
#[derive(Default)]
struct Core {
    /// The pivots' rows and columns, in order. The other columns follow.
    rows: Vec<usize>,
    columns: Vec<usize>,
    /// Row by row: the entries of L, and from the diagonal on those of U. All are divided by minus their row's pivot.
    entries: Vec<u64>,
    /// The inverses of the pivots, which are L's diagonal. U's is 1.
    inverses: Vec<u64>,
}

impl Core {
    /// `entries` numbers the columns by their places in `columns`.
    fn new<Row: Iterator<Item = (u32, u64)>>(
        mut rows: Vec<usize>,
        mut columns: Vec<usize>,
        entries: impl Fn(usize) -> Row,
        prime: &Prime,
        meter: &mut Meter,
    ) -> Result<Core, Stopped> {
        let (width, most) = (columns.len(), rows.len().min(columns.len()));
        meter.hold(most * width * size_of::<u64>())?;
        let (mut factors, mut inverses) = (Vec::<u64>::with_capacity(most * width), Vec::with_capacity(most));
        let (mut sums, mut swaps) = (vec![0u128; width], Vec::new());
        for candidate in 0..rows.len() {
            let rank = inverses.len();
            if rank == width {
                break;
            }
            meter.spend((rank + 1) * width)?;
            sums.fill(0);
            entries(rows[candidate]).for_each(|(j, value)| sums[j as usize] = value.into());
            swaps.iter().for_each(|&(a, b)| sums.swap(a, b));
            for (k, earlier) in factors.chunks_exact(width).enumerate() {
                let multiple = u128::from(prime.reduce(sums[k]));
                sums[k] = multiple;
                if multiple != 0 {
                    let pairs = sums[k + 1..].iter_mut().zip(&earlier[k + 1..]);
                    pairs.for_each(|(sum, &entry)| *sum += multiple * u128::from(entry));
                }
            }
            sums[rank..].iter_mut().for_each(|sum| *sum = prime.reduce(*sum).into());
            let Some(pivot) = (rank..width).find(|&j| sums[j] != 0) else { continue };
            if pivot != rank {
                sums.swap(rank, pivot);
                columns.swap(rank, pivot);
                factors.chunks_exact_mut(width).for_each(|earlier| earlier.swap(rank, pivot));
                swaps.push((rank, pivot));
            }
            let inverse = prime.inverse(sums[rank] as u64);
            factors.extend(sums.iter().map(|&entry| prime.product(entry as u64, prime.value - inverse)));
            inverses.push(inverse);
            rows[rank] = rows[candidate];
        }
        rows.truncate(inverses.len());
        Ok(Core { rows, columns, entries: factors, inverses })
    }

    fn solve(&self, right: &[u64], solution: &mut [u64], values: &mut [u64], prime: &Prime) {
        let size = self.rows.len();
        let dot = |entries: &[u64], values: &[u64]| -> u128 {
            entries.iter().zip(values).map(|(&a, &b)| u128::from(a) * u128::from(b)).sum()
        };
        for i in 0..size {
            let own = u128::from(right[self.rows[i]]) * u128::from(self.inverses[i]);
            values[i] = prime.reduce(own + dot(&self.entries[i * size..][..i], values));
        }
        for i in (0..size).rev() {
            values[i] =
                prime.reduce(u128::from(values[i]) + dot(&self.entries[i * size..][i + 1..size], &values[i + 1..]));
            solution[self.columns[i]] = values[i];
        }
    }
}
