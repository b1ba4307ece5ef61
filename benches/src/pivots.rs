//! Dense tableaux to pivot again and again, and the plain loops that the kernels are compared with.

use std::hint::black_box;

use latus_core::tableau::{Kernel, Tableau};
use latus_core::{Budget, Int, Meter, Serial, Stopped, Workers};

use crate::draw::Draw;

const COLUMN: usize = 1;

/// How the numbers of a tableau are held.
#[derive(Clone, Copy, Debug)]
pub enum Numbers {
    Words(Kernel),
    /// Integers of any size, whose values have about this many bits.
    Big(u32),
}

impl Numbers {
    pub fn all() -> impl Iterator<Item = Numbers> {
        Kernel::available().map(Numbers::Words).chain([Numbers::Big(8), Numbers::Big(128)])
    }

    pub fn name(self) -> String {
        match self {
            Numbers::Words(kernel) => kernel.name().into(),
            Numbers::Big(bits) => format!("big, {bits} bits"),
        }
    }
}

/// The same cells and cut for each contestant. No entry is 0, so no row can be skipped.
fn cells_and_cut(rows: usize, columns: usize) -> (Vec<i64>, Vec<i64>) {
    let mut draw = Draw::new(&[rows as u64, columns as u64]);
    let mut nonzero = |count, most| (0..count).map(|_| draw.int(1..=most) * (2 * draw.int(0..=1) - 1)).collect();
    let (cells, mut cut): (Vec<i64>, Vec<i64>) = (nonzero(rows * columns, 100), nonzero(columns, 3));
    cut[COLUMN] = 0;
    (cells, cut)
}

pub struct Dense {
    tableau: Tableau,
    cut: Vec<Int>,
    steps: u64,
}

impl Dense {
    /// Every fourth row starts a constraint of rank 3.
    pub fn new(rows: usize, columns: usize, numbers: Numbers) -> Dense {
        Dense::build(rows, columns, numbers).expect("the budget has no limit")
    }

    fn build(rows: usize, columns: usize, numbers: Numbers) -> Result<Dense, Stopped> {
        let (cells, cut) = cells_and_cut(rows, columns);
        let meter = &mut Meter::new(&Budget::UNLIMITED);
        let mut tableau = Tableau::new(rows, columns, 0, meter)?;
        let mut scale = Int::ONE;
        match numbers {
            Numbers::Words(kernel) => tableau.use_kernel(kernel),
            Numbers::Big(bits) => {
                tableau.stay_wide(meter)?;
                scale = scale.shifted(i64::from(bits) - 8);
            }
        }
        for (i, row) in cells.chunks(columns).enumerate() {
            row.iter().enumerate().try_for_each(|(j, &a)| tableau.set(i, j, &(Int::from(a) * &scale), meter))?;
            if i % 4 > 0 {
                tableau.set_weight(i, &Int::ONE, meter)?;
            }
        }
        let cut: Vec<Int> = cut.into_iter().map(Int::from).collect();
        tableau.set_cut(&cut, COLUMN, meter)?;
        Ok(Dense { tableau, cut, steps: 0 })
    }

    /// Step 4. The pivot column never changes, so entries grow too slowly to overflow.
    pub fn pivot_on(&mut self, workers: &dyn Workers) {
        let budget = Budget { workers, ..Budget::UNLIMITED };
        self.tableau.pivot(COLUMN, &mut Meter::new(&budget)).expect("the budget has no limit");
    }

    pub fn pivot(&mut self) {
        self.pivot_on(&Serial);
    }

    /// Steps 4 and 5. The cut is reversed now and then, which keeps the entries small.
    pub fn step(&mut self) {
        let meter = &mut Meter::new(&Budget::UNLIMITED);
        self.steps += 1;
        if self.steps.is_multiple_of(64) {
            self.cut.iter_mut().for_each(|p| *p = -&*p);
            self.tableau.set_cut(&self.cut, COLUMN, meter).expect("the budget has no limit");
        }
        self.tableau.step(COLUMN, meter).expect("the budget has no limit");
    }
}

/// The cells of a [`Dense`] in a plain vector.
pub struct Plain {
    cells: Vec<i64>,
    cut: Vec<i64>,
}

impl Plain {
    pub fn new(rows: usize, columns: usize) -> Plain {
        let (cells, cut) = cells_and_cut(rows, columns);
        Plain { cells, cut }
    }

    /// The pivot as one would first write it.
    pub fn checked_pivot(&mut self) -> Option<()> {
        for row in self.cells.chunks_exact_mut(self.cut.len()) {
            let factor = row[COLUMN];
            for (entry, p) in row.iter_mut().zip(&self.cut) {
                *entry = entry.checked_add(p.checked_mul(factor)?)?;
            }
        }
        Some(())
    }

    /// The least that any update of every cell can cost.
    pub fn add_in_place(&mut self) {
        let term = black_box(1);
        black_box(&mut self.cells).iter_mut().for_each(|entry| *entry = entry.wrapping_add(term));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_baseline_and_the_kernels_do_the_same_work() {
        let mut plain = Plain::new(9, 11);
        plain.checked_pivot().unwrap();
        for numbers in Kernel::available().map(Numbers::Words).chain([Numbers::Big(8)]) {
            let mut dense = Dense::new(9, 11, numbers);
            dense.pivot();
            assert!((0..99).all(|at| dense.tableau.entry(at / 11, at % 11) == plain.cells[at].into()), "{numbers:?}");
        }
    }
}
