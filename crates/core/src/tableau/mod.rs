//! The all-integer tableau with parabolic constraints.
//!
//! A row `(a0, a1, …, an)` stands for `a0 − Σ aj·tj`, where t ≥ 0 are the non-basic variables. A parabolic constraint is
//! the row of its linear part, followed by one row for each square with its weight b > 0, and says
//! `linear part − Σ b·square² ≥ 0`. In standard form every square has 0 in column 0.
//!
//! The entries are machine words until one overflows, integers of any size from there, and words again as soon as all
//! fit. The pivots are the same either way. After an `Err(Stopped)` only column 0 of the first row still has a meaning.

mod blocks;
mod cut;
mod grid;
mod kernels;
mod narrow;
#[cfg(test)]
mod tests;
mod wide;

pub use cut::{Choice, SourceRule};
pub use kernels::Kernel;

use crate::{Budget, Int, Meter, Rational, Stopped};
use cut::{Entry, Rows};
use grid::{Grid, Layout, Parabola};
use narrow::{LARGEST, Narrow, Step};
use wide::{Wide, narrowed};

pub struct Tableau {
    layout: Layout,
    numbers: Numbers,
    kernel: Kernel,
    stays_wide: bool,
}

enum Numbers {
    Narrow(Narrow),
    Wide(Wide),
}

impl Tableau {
    /// A tableau of zeros. `columns` counts column 0. The rows above `first_source` need not be non-negative.
    pub fn new(rows: usize, columns: usize, first_source: usize, meter: &mut Meter) -> Result<Tableau, Stopped> {
        let layout = Layout::new(rows, columns, first_source);
        meter.hold((rows + 2).saturating_mul(layout.stride + 1).saturating_mul(size_of::<i64>()))?;
        let numbers = Numbers::Narrow(Narrow { grid: Grid::zeros(&layout), bound: 0 });
        Ok(Tableau { layout, numbers, kernel: Kernel::fastest(), stays_wide: false })
    }

    pub fn use_kernel(&mut self, kernel: Kernel) {
        self.kernel = kernel;
    }

    /// Moves to integers of any size for good, so that tests and benchmarks can compare the two number types.
    pub fn stay_wide(&mut self, meter: &mut Meter) -> Result<(), Stopped> {
        self.stays_wide = true;
        self.widen(meter).map(|_| ())
    }

    pub fn is_wide(&self) -> bool {
        matches!(self.numbers, Numbers::Wide(_))
    }

    pub fn rows(&self) -> usize {
        self.layout.rows
    }

    pub fn columns(&self) -> usize {
        self.layout.columns
    }

    #[inline]
    pub fn entry(&self, row: usize, column: usize) -> Int {
        self.number(row * self.layout.stride + column)
    }

    /// No entry has more bits than this.
    pub fn longest_entry(&self) -> u64 {
        match &self.numbers {
            Numbers::Narrow(_) => 63,
            Numbers::Wide(wide) => wide.grid.numbers().iter().map(Int::bits).fold(63, u64::max),
        }
    }

    /// The weight of a square, and `None` for any other row.
    pub fn weight(&self, row: usize) -> Option<Int> {
        Some(self.number(self.layout.weights_at() + row)).filter(Int::is_positive)
    }

    #[inline]
    pub fn set(&mut self, row: usize, column: usize, value: &Int, meter: &mut Meter) -> Result<(), Stopped> {
        debug_assert!(row < self.layout.rows && column < self.layout.columns);
        self.set_number(row * self.layout.stride + column, value, meter)
    }

    /// Sets column 0 of a row, and the columns after it to `scale·values`.
    #[inline]
    pub fn set_row(
        &mut self,
        row: usize,
        constant: &Int,
        values: &[Int],
        scale: &Int,
        meter: &mut Meter,
    ) -> Result<(), Stopped> {
        meter.spend(self.layout.stride)?;
        self.set(row, 0, constant, meter)?;
        if let (Numbers::Narrow(narrow), Some(scale)) = (&mut self.numbers, scale.to_i64()) {
            let cells = &mut narrow.grid.numbers_mut()[row * self.layout.stride + 1..][..values.len()];
            let bound = cells.iter_mut().zip(values).try_fold(narrow.bound, |bound, (cell, value)| {
                *cell = value.to_i64()?.checked_mul(scale)?;
                Some(bound | cell.unsigned_abs())
            });
            if let Some(bound @ ..=LARGEST) = bound {
                narrow.bound = bound;
                return Ok(());
            }
        }
        self.set_long_row(row, values, scale, meter)
    }

    #[cold]
    fn set_long_row(&mut self, row: usize, values: &[Int], scale: &Int, meter: &mut Meter) -> Result<(), Stopped> {
        for (j, value) in values.iter().enumerate() {
            meter.spend_on_bits(value.bits() + scale.bits())?;
            self.set(row, j + 1, &(value * scale), meter)?;
        }
        Ok(())
    }

    /// Makes `row` a square of the constraint above it. Squares are declared from the top down.
    #[inline]
    pub fn set_weight(&mut self, row: usize, weight: &Int, meter: &mut Meter) -> Result<(), Stopped> {
        debug_assert!(weight.is_positive());
        match self.layout.parabolas.last_mut() {
            Some(parabola) if parabola.squares().end == row => parabola.rank += 1,
            _ => self.layout.parabolas.push(Parabola { row: row - 1, rank: 1 }),
        }
        self.layout.total_weight =
            self.layout.total_weight.saturating_add(weight.to_i64().map_or(u64::MAX, i64::unsigned_abs));
        self.set_number(self.layout.weights_at() + row, weight, meter)
    }

    /// Steps 1 to 3. The tableau must be in standard form, and its columns lexicographically positive and independent.
    #[inline(always)]
    pub fn choose_cut(&mut self, rule: SourceRule, meter: &mut Meter) -> Result<Choice, Stopped> {
        match &mut self.numbers {
            Numbers::Narrow(narrow) => cut::choose(narrow.grid.parts(&self.layout), &self.layout, rule, meter),
            Numbers::Wide(wide) => wide.choose_cut(&self.layout, rule, meter),
        }
    }

    /// The cut that was chosen or set last, given its pivot column.
    pub fn cut(&self, column: usize) -> Vec<Int> {
        let entry = |j| if j == column { -Int::ONE } else { self.number(self.layout.cut_at() + j) };
        (0..self.layout.columns).map(entry).collect()
    }

    /// Replaces the cut by one of the caller's, whose entry in the pivot column is taken to be −1.
    pub fn set_cut(&mut self, cut: &[Int], column: usize, meter: &mut Meter) -> Result<(), Stopped> {
        assert_eq!(cut.len(), self.layout.columns);
        for (j, p) in cut.iter().enumerate() {
            self.set_number(self.layout.cut_at() + j, if j == column { &Int::ZERO } else { p }, meter)?;
        }
        Ok(())
    }

    /// The λ of a source row, if it has a cut.
    pub fn lambda(&self, source: usize) -> Option<Rational> {
        fn of<T: Entry>(grid: &Grid<T>, layout: &Layout, source: usize) -> Option<Rational> {
            let rows = Rows { cells: &grid.numbers()[..layout.cut_at()], stride: layout.stride };
            let lambda = rows.plan(source, &mut Meter::new(&Budget::UNLIMITED)).ok()??.lambda;
            Some(Rational::new(lambda.numerator, lambda.denominator))
        }
        match &self.numbers {
            Numbers::Narrow(narrow) => of(&narrow.grid, &self.layout, source),
            Numbers::Wide(wide) => of(&wide.grid, &self.layout, source),
        }
    }

    /// Steps 4 and 5.
    #[inline(always)]
    pub fn step(&mut self, column: usize, meter: &mut Meter) -> Result<(), Stopped> {
        if let Numbers::Narrow(narrow) = &mut self.numbers
            && narrow.short_step(&self.layout, column, self.kernel)
        {
            return meter.spend(self.layout.cut_at());
        }
        self.pivot(column, meter)?;
        self.restore_standard_form(meter)
    }

    /// Step 4: makes the slack of the cut the variable of `column`. Words need no allocation.
    pub fn pivot(&mut self, column: usize, meter: &mut Meter) -> Result<(), Stopped> {
        if let Numbers::Narrow(narrow) = &mut self.numbers
            && narrow.pivot(&self.layout, column, self.kernel, meter)? == Step::Made
        {
            return Ok(());
        }
        let (wide, layout) = self.widen(meter)?;
        wide.pivot(layout, column, meter)
    }

    /// Step 5.
    pub fn restore_standard_form(&mut self, meter: &mut Meter) -> Result<(), Stopped> {
        if let Numbers::Narrow(narrow) = &mut self.numbers
            && narrow.restore(&self.layout, self.kernel, meter)? == Step::Made
        {
            return Ok(());
        }
        self.restore_wide(meter)
    }

    #[cold]
    fn restore_wide(&mut self, meter: &mut Meter) -> Result<(), Stopped> {
        let stays_wide = self.stays_wide;
        let (wide, layout) = self.widen(meter)?;
        wide.restore(layout, meter)?;
        if !stays_wide && let Some(narrow) = wide.narrowed(layout, meter)? {
            self.numbers = Numbers::Narrow(narrow);
        }
        Ok(())
    }

    #[cold]
    fn widen(&mut self, meter: &mut Meter) -> Result<(&mut Wide, &Layout), Stopped> {
        if let Numbers::Narrow(narrow) = &self.numbers {
            self.numbers = Numbers::Wide(Wide::new(narrow, &self.layout, meter)?);
        }
        let Numbers::Wide(wide) = &mut self.numbers else { unreachable!("just widened") };
        Ok((wide, &self.layout))
    }

    #[inline]
    fn number(&self, at: usize) -> Int {
        match &self.numbers {
            Numbers::Narrow(narrow) => narrow.grid.numbers()[at].into(),
            Numbers::Wide(wide) => wide.grid.numbers()[at].clone(),
        }
    }

    #[inline]
    fn set_number(&mut self, at: usize, value: &Int, meter: &mut Meter) -> Result<(), Stopped> {
        if let (Numbers::Narrow(narrow), Some(word)) = (&mut self.numbers, narrowed(value)) {
            narrow.grid.numbers_mut()[at] = word;
            narrow.bound |= word.unsigned_abs();
            return Ok(());
        }
        self.widen(meter)?.0.set(at, value, meter)
    }
}
