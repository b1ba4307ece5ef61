//! The elimination of what singletons leave. Each pivot is stable, and among such has few others in its row and column
//! (Markowitz). Once the rest is nearly full, it is eliminated as a dense matrix.

use super::{Factors, Permit, UNRANKED};
use crate::sparse::{Buckets, Lines};

/// A column whose remainder is below this share of its largest entry depends on the others.
pub(super) const DEPENDENT: f64 = 1e-11;

/// A pivot is at least this share of the largest entry that it eliminates.
const THRESHOLD: f64 = 0.1;

/// An entry below this share of its column's largest is the rounding error of a 0.
const NOISE: f64 = 1e-17;

/// The search for a pivot ends after this many rows and columns.
const SEARCHED: usize = 4;

/// The rest is dense once one entry in this many is filled.
const DENSE_FROM: usize = 2;

/// The work of a step of sparse elimination, and of each entry that it passes.
const STEP_WORK: usize = 150;
const ENTRY_WORK: usize = 4;

/// What an entry takes here and in the factors, by row and by column.
const ENTRY_BYTES: usize = 48;

const NONE: u32 = u32::MAX;

#[derive(Default)]
struct Column {
    item: usize,
    /// Those in rows without a pivot.
    entries: Vec<(usize, f64)>,
    /// The largest magnitude of these, and of the item's whole column.
    largest: f64,
    size: f64,
    /// Its last entry in `uppers`.
    last_upper: u32,
}

#[derive(Default)]
pub struct Nucleus {
    columns: Vec<Column>,
    /// The places in `columns` of each row's entries.
    rows: Vec<Vec<u32>>,
    waiting_columns: Buckets,
    waiting_rows: Buckets,
    entries: usize,
    /// The entries of U, each with its rank and the entry before it in its column.
    uppers: Vec<(u32, u32, f64)>,
    /// The ranks that singletons have taken.
    first_rank: usize,
    /// The column of L at hand, by row, and the last visit of a column with an entry in each row.
    multipliers: Vec<f64>,
    visits: Vec<usize>,
    visit: usize,
    dense: Vec<f64>,
}

impl Nucleus {
    pub fn eliminate(
        &mut self,
        items: impl Iterator<Item = usize>,
        matrix: &Lines,
        factors: &mut Factors,
        may_go_on: Permit,
    ) {
        let count = self.load(items, matrix, factors);
        if count == 0 {
            return;
        }
        let m = factors.rank_of_row.len();
        let is_dense = |entries: usize, columns: usize, factors: &Factors| {
            entries * DENSE_FROM >= columns * (m - factors.item_at.len())
        };
        if is_dense(self.entries, count, factors) {
            return self.eliminate_densely((0..count).collect(), matrix, factors, may_go_on);
        }
        self.list(count, m);
        while let Some((place, row)) = self.choose_pivot() {
            if !may_go_on(factors.work, ENTRY_BYTES * (self.entries + self.uppers.len())) {
                return;
            }
            self.pivot(place, row, matrix, factors);
            if is_dense(self.entries, self.waiting_columns.listed(), factors) {
                return self.eliminate_densely(self.waiting_columns.ascending().collect(), matrix, factors, may_go_on);
            }
        }
    }

    fn load(&mut self, items: impl Iterator<Item = usize>, matrix: &Lines, factors: &Factors) -> usize {
        (self.entries, self.first_rank) = (0, factors.item_at.len());
        self.uppers.clear();
        let mut count = 0;
        for item in items {
            if count == self.columns.len() {
                self.columns.push(Column::default());
            }
            let (column, whole) = (&mut self.columns[count], matrix.line(item).iter());
            column.entries.clear();
            column.entries.extend(whole.clone().filter(|entry| factors.rank_of_row[entry.0] == UNRANKED));
            (column.item, column.last_upper) = (item, NONE);
            (column.largest, column.size) = (largest(column.entries.iter().copied()), largest(whole));
            self.entries += column.entries.len();
            count += 1;
        }
        count
    }

    fn list(&mut self, count: usize, m: usize) {
        self.rows.iter_mut().for_each(Vec::clear);
        self.rows.resize_with(self.rows.len().max(m), Vec::new);
        self.multipliers.resize(m, 0.0);
        self.visits.resize(m, 0);
        self.waiting_columns.reset(count, m);
        self.waiting_rows.reset(m, count);
        for (place, column) in self.columns[..count].iter().enumerate() {
            column.entries.iter().for_each(|&(row, _)| self.rows[row].push(place as u32));
            self.waiting_columns.set(place, column.entries.len());
        }
        (0..m).for_each(|row| self.waiting_rows.set(row, self.rows[row].len()));
    }

    /// A column and its pivot's row, or no row if the column depends on earlier ones.
    fn choose_pivot(&self) -> Option<(usize, Option<usize>)> {
        let (mut best, mut least, mut searched) = (None, usize::MAX, 0);
        for count in (1..=self.rows.len()).take_while(|_| self.waiting_columns.listed() > 0) {
            for place in self.waiting_columns.with_count(count) {
                let column = &self.columns[place];
                if column.largest <= DEPENDENT * column.size {
                    return Some((place, None));
                }
                for &(row, value) in &column.entries {
                    let fill = (count - 1) * (self.rows[row].len() - 1);
                    if fill < least && value.abs() >= THRESHOLD * column.largest {
                        (best, least) = (Some((place, Some(row))), fill);
                    }
                }
                searched += 1;
                if searched >= SEARCHED || least <= (count - 1) * (count - 1) {
                    return best.or(Some((place, None)));
                }
            }
            for row in self.waiting_rows.with_count(count) {
                for &place in &self.rows[row] {
                    let column = &self.columns[place as usize];
                    let fill = (count - 1) * (column.entries.len() - 1);
                    let floor = (THRESHOLD * column.largest).max(DEPENDENT * column.size);
                    if fill < least && column.entries.iter().any(|entry| entry.0 == row && entry.1.abs() >= floor) {
                        (best, least) = (Some((place as usize, Some(row))), fill);
                    }
                }
                searched += 1;
                if best.is_some() && (searched >= SEARCHED || least <= count * (count - 1)) {
                    return best;
                }
            }
            if best.is_some() && least <= count * count {
                break;
            }
        }
        best
    }

    fn pivot(&mut self, place: usize, pivot_row: Option<usize>, matrix: &Lines, factors: &mut Factors) {
        let mut lower = std::mem::take(&mut self.columns[place].entries);
        self.waiting_columns.set(place, 0);
        self.entries -= lower.len();
        for &(row, _) in &lower {
            let at = self.rows[row].iter().position(|&other| other as usize == place).expect("the row lists it");
            self.rows[row].swap_remove(at);
        }
        if let Some(pivot_row) = pivot_row {
            let at = lower.iter().position(|entry| entry.0 == pivot_row).expect("the pivot is an entry");
            let (pivot, rank) = (lower.swap_remove(at).1, factors.item_at.len());
            for (row, value) in &mut lower {
                *value = if value.abs() > NOISE * self.columns[place].size { *value / pivot } else { 0.0 };
                self.multipliers[*row] = *value;
            }
            let mut others = std::mem::take(&mut self.rows[pivot_row]);
            for other in others.drain(..) {
                factors.work += (ENTRY_WORK * self.update(other as usize, (pivot_row, rank), &lower)) as u64;
            }
            self.rows[pivot_row] = others;
            self.waiting_rows.set(pivot_row, 0);
            lower
                .iter()
                .filter(|entry| entry.1 != 0.0)
                .for_each(|&(row, value)| factors.lower_columns.push(row, value));
            self.push_uppers(place, matrix, factors);
            factors.end_column(self.columns[place].item, pivot_row, pivot);
            factors.work += STEP_WORK as u64;
        }
        for &(row, _) in &lower {
            self.multipliers[row] = 0.0;
            self.waiting_rows.set(row, self.rows[row].len());
        }
        self.columns[place].entries = lower;
    }

    /// Moves a column's entry in the pivot's row to U, and takes that multiple of `lower` off it. Returns the work.
    fn update(&mut self, place: usize, (pivot_row, rank): (usize, usize), lower: &[(usize, f64)]) -> usize {
        let column = &mut self.columns[place];
        let at = column.entries.iter().position(|entry| entry.0 == pivot_row).expect("the row lists it");
        let upper = column.entries.swap_remove(at).1;
        self.entries -= 1;
        if upper.abs() > NOISE * column.size {
            let before = std::mem::replace(&mut column.last_upper, self.uppers.len() as u32);
            self.uppers.push((rank as u32, before, upper));
            self.visit += 1;
            for (row, value) in &mut column.entries {
                *value -= upper * self.multipliers[*row];
                self.visits[*row] = self.visit;
            }
            for &(row, multiplier) in lower.iter().filter(|entry| self.visits[entry.0] != self.visit && entry.1 != 0.0)
            {
                column.entries.push((row, -upper * multiplier));
                self.rows[row].push(place as u32);
                self.entries += 1;
            }
        }
        column.largest = largest(column.entries.iter().copied());
        self.waiting_columns.set(place, column.entries.len());
        column.entries.len() + lower.len()
    }

    /// Pushes a column's entries of U from the singletons and from sparse elimination.
    fn push_uppers(&self, place: usize, matrix: &Lines, factors: &mut Factors) {
        let column = &self.columns[place];
        for (row, value) in matrix.line(column.item).iter() {
            if factors.rank_of_row[row] < self.first_rank {
                factors.upper_columns.push(factors.rank_of_row[row], value);
            }
        }
        let mut at = column.last_upper;
        while let Some(&(rank, before, value)) = self.uppers.get(at as usize) {
            factors.upper_columns.push(rank as usize, value);
            at = before;
        }
    }

    fn eliminate_densely(&mut self, places: Vec<usize>, matrix: &Lines, factors: &mut Factors, may_go_on: Permit) {
        let m = factors.rank_of_row.len();
        let mut rows: Vec<usize> = (0..m).filter(|&row| factors.rank_of_row[row] == UNRANKED).collect();
        let bytes = ENTRY_BYTES * (rows.len() * places.len() + self.uppers.len());
        if !may_go_on(factors.work, bytes) {
            return;
        }
        let (height, first_rank, mut dense) = (rows.len(), factors.item_at.len(), std::mem::take(&mut self.dense));
        dense.clear();
        dense.resize(height * places.len(), 0.0);
        self.multipliers.resize(m, 0.0);
        for (k, &place) in places.iter().enumerate() {
            self.columns[place].entries.iter().for_each(|&(row, value)| self.multipliers[row] = value);
            let column = dense[k * height..].iter_mut().zip(&rows);
            column.for_each(|(entry, &row)| *entry = std::mem::take(&mut self.multipliers[row]));
        }
        for (k, &place) in places.iter().enumerate() {
            if !may_go_on(factors.work, bytes) {
                break;
            }
            let (done, size) = (factors.item_at.len() - first_rank, self.columns[place].size);
            let (column, later) = dense[k * height..].split_at_mut(height);
            let best = (done..height).max_by(|&a, &b| column[a].abs().total_cmp(&column[b].abs()));
            let Some(best) = best.filter(|&best| column[best].abs() > DEPENDENT * size) else { continue };
            rows.swap(done, best);
            column.swap(done, best);
            self.push_uppers(place, matrix, factors);
            for (at, &value) in column[..done].iter().enumerate().filter(|(_, value)| value.abs() > NOISE * size) {
                factors.upper_columns.push(first_rank + at, value);
            }
            let (pivot, lower) = (column[done], &mut column[done + 1..]);
            for (value, &row) in lower.iter_mut().zip(&rows[done + 1..]) {
                *value = if value.abs() > NOISE * size { *value / pivot } else { 0.0 };
                if *value != 0.0 {
                    factors.lower_columns.push(row, *value);
                }
            }
            for other in later.chunks_exact_mut(height) {
                other.swap(done, best);
                let upper = other[done];
                if upper != 0.0 {
                    other[done + 1..].iter_mut().zip(&*lower).for_each(|(entry, value)| *entry -= upper * value);
                    factors.work += 2 + lower.len() as u64 / 4;
                }
            }
            factors.end_column(self.columns[place].item, rows[done], pivot);
        }
        self.dense = dense;
    }
}

#[inline]
pub(super) fn largest(entries: impl Iterator<Item = (usize, f64)>) -> f64 {
    entries.fold(0.0, |largest, (_, value)| if value.abs() > largest { value.abs() } else { largest })
}
