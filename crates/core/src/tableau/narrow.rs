//! Steps 4 and 5 on machine words.
//!
//! A step runs only once it is proved not to overflow, so the kernels check nothing and a refused step has changed
//! nothing. Three proofs are tried in order of cost: the tracked bound on the magnitudes, a freshly measured bound, and
//! a dry run in 128 bits. The last is exact.

use std::sync::atomic::{AtomicU64, Ordering};

use super::blocks;
use super::grid::{Grid, Layout, Parts};
use super::kernels::{Kernel, Magnitude, Pivot, Restore, ShortStep, is_half};
use crate::Stopped;
use crate::budget::Meter;

/// The size from which a pivot is spread over idle cores. The `parallel` benchmark chose it.
const PARALLEL_CELLS: usize = 100_000;
const BLOCK_CELLS: usize = 1 << 13;

/// The largest magnitude of an entry. Leaving out `i64::MIN` makes negation safe.
pub(super) const LARGEST: u64 = i64::MAX as u64;

pub(super) struct Narrow {
    pub grid: Grid<i64>,
    /// No entry of any row has a larger magnitude.
    pub bound: u64,
}

/// Whether a step was made, or refused because an entry would not fit.
#[derive(PartialEq, Eq)]
pub(super) enum Step {
    Made,
    Overflows,
}

impl Narrow {
    /// Steps 4 and 5 at once, if the rows are short and the numbers small. Says whether it made them.
    #[inline(always)]
    pub fn short_step(&mut self, layout: &Layout, column: usize, kernel: Kernel) -> bool {
        match layout.stride {
            4 => self.short_step_of::<4>(layout, column, kernel),
            8 => self.short_step_of::<8>(layout, column, kernel),
            _ => false,
        }
    }

    #[inline(always)]
    fn short_step_of<const N: usize>(&mut self, layout: &Layout, column: usize, kernel: Kernel) -> bool {
        let parts = self.grid.parts(layout);
        let cut_bound = parts.cut[..N].iter().fold(0, |bound, p| bound | p.unsigned_abs());
        // After the pivot no entry exceeds `pivoted`, and Σ 2·b·|c| does not exceed `growth`. If both fit in 32 bits,
        // nothing on the way exceeds pivoted·(1 + growth) < 2⁶³.
        let pivoted = self.bound.saturating_mul(cut_bound + 1);
        let growth = pivoted.saturating_mul(layout.total_weight).saturating_mul(2);
        if parts.cells.len() > BLOCK_CELLS || !is_half(pivoted | growth) {
            return false;
        }
        self.bound = kernel.run(ShortStep::<N> { parts, parabolas: &layout.parabolas, column });
        true
    }

    #[inline]
    pub fn pivot(
        &mut self,
        layout: &Layout,
        column: usize,
        kernel: Kernel,
        meter: &mut Meter,
    ) -> Result<Step, Stopped> {
        let cut_bound = self.grid.parts(layout).cut.iter().fold(0, |bound, p| bound | p.unsigned_abs());
        if !self.can_grow(cut_bound, layout, kernel, meter)? && !self.pivot_fits(layout, column, meter)? {
            return Ok(Step::Overflows);
        }
        let Parts { cells, cut, .. } = self.grid.parts(layout);
        let column_bound = if cells.len() < PARALLEL_CELLS {
            meter.spend(cells.len())?;
            kernel.run(Pivot { rows: cells, cut, cut_bound, column })
        } else {
            meter.budget.check()?;
            let column_bound = AtomicU64::new(0);
            let block_cells =
                (cells.len() / 64).clamp(BLOCK_CELLS, 16 * BLOCK_CELLS).next_multiple_of(4 * layout.stride);
            blocks::for_each(cells, layout.stride, block_cells, meter.budget, |rows| {
                column_bound.fetch_or(kernel.run(Pivot { rows, cut, cut_bound, column }), Ordering::Relaxed);
                Ok(())
            })?;
            column_bound.into_inner()
        };
        self.grow(column_bound, cut_bound);
        Ok(Step::Made)
    }

    #[inline]
    pub fn restore(&mut self, layout: &Layout, kernel: Kernel, meter: &mut Meter) -> Result<Step, Stopped> {
        let Parts { cells, weights, .. } = self.grid.parts(layout);
        // Σ 2·b·|c|: a linear part changes by at most this many times the largest entry.
        let mut growth = 0u64;
        for parabola in &layout.parabolas {
            for i in parabola.squares() {
                let factor = (2 * weights[i] as u64).saturating_mul(cells[i * layout.stride].unsigned_abs());
                growth = growth.saturating_add(factor);
            }
        }
        if growth == 0 {
            return Ok(Step::Made);
        }
        if !self.can_grow(growth, layout, kernel, meter)? && !self.restoration_fits(layout, meter)? {
            return Ok(Step::Overflows);
        }
        let Parts { cells, weights, .. } = self.grid.parts(layout);
        let (stride, parabolas) = (layout.stride, &layout.parabolas[..]);
        kernel.run(Restore { cells, stride, weights, parabolas, halves: is_half(self.bound | growth) });
        self.grow(self.bound, growth);
        if layout.stride <= 8 {
            // A tight bound lets the next step be a short one.
            self.measure(layout, kernel, meter)?;
        }
        Ok(Step::Made)
    }

    /// Records a step that fitted, and moved no entry by more than `a·b`.
    #[inline]
    fn grow(&mut self, a: u64, b: u64) {
        self.bound = self.bound.saturating_add(a.saturating_mul(b)).min(LARGEST);
    }

    /// Whether any entry plus `factor` times any other is sure to fit.
    #[inline]
    fn can_grow(&mut self, factor: u64, layout: &Layout, kernel: Kernel, meter: &mut Meter) -> Result<bool, Stopped> {
        let fits = |bound: u64| u128::from(bound) * (u128::from(factor) + 1) <= u128::from(LARGEST);
        if !fits(self.bound) {
            self.measure(layout, kernel, meter)?;
        }
        Ok(fits(self.bound))
    }

    fn measure(&mut self, layout: &Layout, kernel: Kernel, meter: &mut Meter) -> Result<(), Stopped> {
        let mut bound = 0;
        for block in self.grid.parts(layout).cells.chunks(16 * BLOCK_CELLS) {
            meter.spend(block.len())?;
            bound |= kernel.run(Magnitude(block));
        }
        self.bound = bound;
        Ok(())
    }

    #[cold]
    fn pivot_fits(&mut self, layout: &Layout, column: usize, meter: &mut Meter) -> Result<bool, Stopped> {
        let Parts { cells, cut, .. } = self.grid.parts(layout);
        for row in cells.chunks_exact(layout.stride).filter(|row| row[column] != 0) {
            meter.spend(row.len())?;
            let factor = i128::from(row[column]);
            if !row.iter().zip(&*cut).all(|(a, p)| fits(i128::from(*a) + factor * i128::from(*p))) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[cold]
    fn restoration_fits(&mut self, layout: &Layout, meter: &mut Meter) -> Result<bool, Stopped> {
        let Parts { cells, weights, .. } = self.grid.parts(layout);
        let entry = |i: usize, j: usize| i128::from(cells[i * layout.stride + j]);
        for parabola in &layout.parabolas {
            for j in 0..layout.columns {
                meter.spend(parabola.rank)?;
                let restored = parabola.squares().try_fold(entry(parabola.row, j), |sum, s| {
                    let weighted = i128::from(weights[s]) * entry(s, 0);
                    sum.checked_sub(weighted.checked_mul(entry(s, j) * if j == 0 { 1 } else { 2 })?)
                });
                if !restored.is_some_and(fits) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}

fn fits(value: i128) -> bool {
    value.unsigned_abs() <= u128::from(LARGEST)
}
