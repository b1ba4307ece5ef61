//! Sparse LDLᵀ in floats, without pivoting, for symmetric matrices that are definite or quasi-definite.
//!
//! The pattern is analysed once, and any number of matrices that have it can then be factored.

mod panels;
mod pattern;
#[cfg(test)]
mod tests;

use latus_core::{Meter, Stopped};

use self::panels::{Factorisation, Scratch};
use self::pattern::Pattern;
use crate::vectors::{add_multiple, dot};

pub struct Ldl {
    pattern: Pattern,
    panels: Vec<f64>,
    /// D and its inverse, in the order of elimination.
    pivots: Vec<f64>,
    inverses: Vec<f64>,
    scratch: Scratch,
    permuted: Vec<f64>,
}

/// A column of L with its pivot. Indices are the matrix's.
pub struct Column<'a> {
    pub index: usize,
    pub pivot: f64,
    rows: &'a [u32],
    values: &'a [f64],
    order: &'a [u32],
}

impl Column<'_> {
    /// The entries beside the 1 on the diagonal. Some may be 0.
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.rows.iter().zip(self.values).map(|(&row, &value)| (self.order[row as usize] as usize, value))
    }
}

impl Ldl {
    /// `entries` has the places off the diagonal, each in either triangle. Those that repeat are added up.
    pub fn new(size: usize, entries: &[(u32, u32)], meter: &mut Meter) -> Result<Ldl, Stopped> {
        let pattern = Pattern::new(size, entries, meter)?;
        let (panels, zeros) = (vec![0.0; pattern.entries()], vec![0.0; size]);
        let (pivots, inverses, scratch) = (zeros.clone(), zeros.clone(), Scratch::default());
        Ok(Ldl { pattern, panels, pivots, inverses, scratch, permuted: zeros })
    }

    /// The stored entries, and so about half of the products in a solve.
    pub fn entries(&self) -> usize {
        self.panels.len()
    }

    /// `values` has one number for each of the pattern's entries.
    ///
    /// `mend` gets each index with its pivot, in the order of elimination, and returns the pivot to use. A pivot of 0
    /// drops its row and column.
    pub fn factor(
        &mut self,
        diagonal: &[f64],
        values: &[f64],
        mend: impl FnMut(usize, f64) -> f64,
        meter: &mut Meter,
    ) -> Result<(), Stopped> {
        self.panels.fill(0.0);
        self.pattern.slots.iter().zip(values).for_each(|(&slot, value)| self.panels[slot] += value);
        for node in &self.pattern.supernodes {
            for (k, &index) in self.pattern.order[node.first..node.first + node.width].iter().enumerate() {
                self.panels[node.start + k * (node.height + 1)] = diagonal[index as usize];
            }
        }
        pulp::Arch::new().dispatch(Factorisation { ldl: self, mend, meter })
    }

    /// In the order of elimination.
    pub fn columns(&self) -> impl DoubleEndedIterator<Item = Column<'_>> {
        let Pattern { supernodes, order, rows, .. } = &self.pattern;
        supernodes.iter().flat_map(move |node| {
            (0..node.width).map(move |k| Column {
                index: order[node.first + k] as usize,
                pivot: self.pivots[node.first + k],
                rows: &rows[node.rows()][k + 1..],
                values: &self.panels[node.start + k * node.height..][k + 1..node.height],
                order,
            })
        })
    }

    /// Replaces a right side by its solution.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let (Pattern { supernodes, order, rows, .. }, x) = (&self.pattern, &mut self.permuted[..]);
        x.iter_mut().zip(order).for_each(|(x, &index)| *x = vector[index as usize]);
        for node in supernodes {
            let (is_unbroken, rows) = (node.is_unbroken(rows), &rows[node.rows()]);
            for k in 0..node.width {
                let (own, values) =
                    (x[node.first + k], &self.panels[node.start + k * node.height..][k + 1..node.height]);
                if is_unbroken {
                    add_multiple(&mut x[node.first + k + 1..], -own, values);
                } else {
                    rows[k + 1..].iter().zip(values).for_each(|(&row, value)| x[row as usize] -= value * own);
                }
            }
        }
        for node in supernodes.iter().rev() {
            let (is_unbroken, rows) = (node.is_unbroken(rows), &rows[node.rows()]);
            for k in (0..node.width).rev() {
                let (column, values) =
                    (node.first + k, &self.panels[node.start + k * node.height..][k + 1..node.height]);
                let sum = match is_unbroken {
                    true => dot(&x[column + 1..][..values.len()], values),
                    false => rows[k + 1..].iter().zip(values).map(|(&row, value)| x[row as usize] * value).sum(),
                };
                x[column] = x[column] * self.inverses[column] - sum;
                vector[order[column] as usize] = x[column];
            }
        }
    }
}
