//! One solve of a problem that is updated between solves.

use std::sync::Arc;

use latus_core::{Budget, Problem};
use latus_engine::QuickSolution;
use latus_engine::internal::Attempt;
use latus_formats::Instance;

use crate::batch::{Batch, Unbuilt};
use crate::duals::Origin;
use crate::exact::Exact;

/// A problem with the names of the instance that it was made from.
pub struct Updated {
    pub original: Arc<dyn Batch>,
    pub index: usize,
    pub problem: Arc<Problem>,
}

impl Batch for Updated {
    fn names(&self) -> &[String] {
        self.original.names()
    }

    fn count(&self) -> usize {
        1
    }

    fn name(&self, _: usize) -> String {
        self.original.name(self.index)
    }

    fn problem(&self, _: usize, _: &Budget) -> Result<Problem, Unbuilt> {
        Ok(Problem::clone(&self.problem))
    }

    fn name_rows(&self, problem: &mut Problem) {
        self.original.name_rows(problem);
    }
}

/// The answer to one solve, before its exact numbers are made.
pub struct Step {
    pub original: Arc<dyn Batch>,
    pub index: usize,
    pub solution: QuickSolution,
}

impl Step {
    /// The answer as the general way would have made it.
    pub fn exact(&self) -> Exact {
        let ((problem, report), names) = (self.solution.with_problem(), self.original.names());
        let columns = Vec::from_iter(0..names.len() as u32);
        let instance = Instance::from_memory(Problem::clone(&problem), names, &columns);
        let origin =
            || Origin::Memory(Arc::new(Updated { original: self.original.clone(), index: self.index, problem }), 0);
        Exact::new(Attempt::in_memory(self.original.name(self.index), Ok((instance, report))), origin)
    }
}
