//! For each variable, the constraints that hold it.

use smallvec::SmallVec;

use crate::model::{Constraint, Model, Shape};

/// A list may name a constraint twice, and ones that have lost the variable.
pub struct Holders(Vec<SmallVec<[u32; 4]>>);

impl Holders {
    pub fn new(model: &Model) -> Holders {
        let mut holders = Holders(vec![SmallVec::new(); model.variables.len()]);
        model.constraints.iter().enumerate().for_each(|(index, row)| holders.add_row(index, row));
        holders
    }

    pub fn add_row(&mut self, index: usize, row: &Constraint) {
        row.function.variables().for_each(|j| self.add(j, index));
        if let Shape::Cone(cone) = &row.shape {
            cone.sides.iter().flat_map(|side| side.function.variables()).for_each(|j| self.add(j, index));
        }
    }

    #[inline]
    pub fn add(&mut self, variable: usize, index: usize) {
        if self.0[variable].last() != Some(&(index as u32)) {
            self.0[variable].push(index as u32);
        }
    }

    #[inline]
    pub fn of(&self, variable: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.0[variable].iter().map(|&index| index as usize)
    }

    /// Hands over a variable's list, in ascending order and with no constraint twice.
    pub fn take(&mut self, variable: usize) -> impl Iterator<Item = usize> + use<> {
        let mut list = std::mem::take(&mut self.0[variable]);
        list.sort_unstable();
        list.dedup();
        list.into_iter().map(|index| index as usize)
    }
}
