//! Steps 4 and 5 on integers of any size, and the moves between the two number types.
//!
//! An [`Int`] is a machine word while it fits, so a tableau with a few long entries pays for those only.

use super::blocks;
use super::cut::{self, Choice, SourceRule};
use super::grid::{Grid, Layout, Parts};
use super::narrow::{LARGEST, Narrow};
use crate::budget::Meter;
use crate::{Int, Stopped};

/// The size, in words, from which a pivot is spread over idle cores. The `parallel` benchmark chose it.
const PARALLEL_WORDS: usize = 1 << 16;
const BLOCK_CELLS: usize = 1 << 8;

pub(super) struct Wide {
    pub grid: Grid<Int>,
    /// The memory that the numbers fill.
    bytes: usize,
}

/// The value, if a narrow tableau can hold it.
#[inline]
pub(super) fn narrowed(value: &Int) -> Option<i64> {
    value.to_i64().filter(|value| value.unsigned_abs() <= LARGEST)
}

/// The heap memory of a number of this length, with the allocator's rounding.
#[inline]
fn heap_bytes(bits: u64) -> usize {
    if bits < 64 { 0 } else { 64 + bits as usize / 7 }
}

impl Wide {
    pub fn new(narrow: &Narrow, layout: &Layout, meter: &mut Meter) -> Result<Wide, Stopped> {
        let bytes = layout.numbers() * size_of::<Int>();
        meter.hold(bytes + layout.numbers() * size_of::<i64>())?;
        Ok(Wide { grid: narrow.grid.converted(layout, meter, |word| Int::from(*word))?, bytes })
    }

    /// The same tableau in machine words, if all of it fits.
    pub fn narrowed(&self, layout: &Layout, meter: &mut Meter) -> Result<Option<Narrow>, Stopped> {
        let mut bound = 0;
        for row in self.grid.numbers().chunks(layout.stride) {
            meter.spend(row.len())?;
            let Some(wider) = row.iter().try_fold(bound, |bound, a| Some(bound | narrowed(a)?.unsigned_abs())) else {
                return Ok(None);
            };
            bound = wider;
        }
        let grid = self.grid.converted(layout, meter, |a| narrowed(a).expect("every entry was seen to fit"))?;
        Ok(Some(Narrow { grid, bound }))
    }

    pub fn set(&mut self, at: usize, value: &Int, meter: &mut Meter) -> Result<(), Stopped> {
        self.bytes += heap_bytes(value.bits());
        meter.hold(self.bytes)?;
        self.grid.numbers_mut()[at] = value.clone();
        Ok(())
    }

    #[inline(never)]
    pub fn choose_cut(&mut self, layout: &Layout, rule: SourceRule, meter: &mut Meter) -> Result<Choice, Stopped> {
        cut::choose(self.grid.parts(layout), layout, rule, meter)
    }

    pub fn pivot(&mut self, layout: &Layout, column: usize, meter: &mut Meter) -> Result<(), Stopped> {
        self.bytes = self.bytes_after_pivot(layout, column, meter)?;
        meter.hold(self.bytes)?;
        let Parts { cells, cut, .. } = self.grid.parts(layout);
        if self.bytes / size_of::<u64>() < PARALLEL_WORDS {
            return pivot_rows(cells, cut, column, meter);
        }
        let budget = meter.budget;
        let block_cells = (cells.len() / 64).clamp(BLOCK_CELLS, 16 * BLOCK_CELLS);
        blocks::for_each(cells, layout.stride, block_cells, budget, |rows| {
            pivot_rows(rows, cut, column, &mut Meter::new(budget))
        })
    }

    fn bytes_after_pivot(&mut self, layout: &Layout, column: usize, meter: &mut Meter) -> Result<usize, Stopped> {
        let Parts { cells, cut, weights } = self.grid.parts(layout);
        let mut bytes = layout.numbers() * size_of::<Int>();
        bytes += cut.iter().chain(weights).map(|a| heap_bytes(a.bits())).sum::<usize>();
        for row in cells.chunks_exact(layout.stride) {
            meter.spend(row.len())?;
            let factor_bits = row[column].bits();
            let product_bits = |p: &Int| if factor_bits == 0 || p.is_zero() { 0 } else { factor_bits + p.bits() };
            bytes += row.iter().zip(&*cut).map(|(a, p)| heap_bytes(a.bits().max(product_bits(p)))).sum::<usize>();
        }
        Ok(bytes)
    }

    pub fn restore(&mut self, layout: &Layout, meter: &mut Meter) -> Result<(), Stopped> {
        let Parts { cells, weights, .. } = self.grid.parts(layout);
        for parabola in &layout.parabolas {
            let (linear, squares) = cells[parabola.row * layout.stride..].split_at_mut(layout.stride);
            let row_bytes = |row: &[Int]| row.iter().map(|a| heap_bytes(a.bits())).sum::<usize>();
            self.bytes = self.bytes.saturating_sub(row_bytes(linear));
            for (square, weight) in squares.chunks_exact_mut(layout.stride).zip(&weights[parabola.squares()]) {
                let constant = std::mem::take(&mut square[0]);
                meter.spend_on_bits(weight.bits() + 2 * constant.bits())?;
                let weighted = -(weight * &constant);
                linear[0].add_product(&weighted, &constant);
                add_multiple(linear, square, &(&weighted + &weighted), meter)?;
            }
            self.bytes += row_bytes(linear);
            meter.hold(self.bytes)?;
        }
        Ok(())
    }
}

fn pivot_rows(rows: &mut [Int], cut: &[Int], column: usize, meter: &mut Meter) -> Result<(), Stopped> {
    rows.chunks_exact_mut(cut.len()).try_for_each(|row| add_multiple(row, cut, &row[column].clone(), meter))
}

fn add_multiple(row: &mut [Int], other: &[Int], factor: &Int, meter: &mut Meter) -> Result<(), Stopped> {
    if factor.is_zero() {
        return Ok(());
    }
    let factor_bits = factor.bits();
    for (entry, a) in row.iter_mut().zip(other).filter(|(_, a)| !a.is_zero()) {
        meter.spend_on_bits(entry.bits().max(factor_bits + a.bits()))?;
        entry.add_product(factor, a);
    }
    Ok(())
}
