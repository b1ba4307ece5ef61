//! The node at hand in exact numbers.

use latus_presolve::model::Interval;

use super::Worker;
use crate::formulation::Search;
pub use crate::rigorous::{Optimum, Region};

impl Worker<'_> {
    /// A variable's range at the node, without the bounds that rows imply.
    pub(super) fn exact_range(&self, j: usize) -> Interval {
        let variable = &self.image.exact().variables[j];
        let mut range = variable.bounds.clone();
        self.domain.narrow_exactly(&self.root, j, self.image.exact().search != Search::Integer, &mut range);
        if self.domain.is_on(j) {
            self.model
                .semi
                .iter()
                .filter(|semi| semi.0 == j)
                .for_each(|(_, stated)| range.intersect(stated, variable.is_integer));
        }
        range
    }
}
