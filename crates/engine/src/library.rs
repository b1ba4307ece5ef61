//! Solving one model or many.

use std::borrow::Borrow;
use std::cell::Cell;
use std::convert::Infallible;

use crate::claim::{self, Claim};
use crate::cores::{Turn, contain_panic};
use crate::error::Error;
use crate::expression::{Variable, position};
use crate::instance::{self, Request};
use crate::model::Model;
use crate::number::Number;
use crate::pipeline;
use crate::solution::Solution;
use crate::solver::Solver;

impl Solver {
    /// Solves one model on the calling thread. A hard one uses the other cores too.
    pub fn solve(&self, model: &Model) -> Result<Solution, Error> {
        Solution::new(instance::solve_alone(self, &model.to_problem()?))
    }

    /// Like [`solve`](Solver::solve), with values to start from. They never change the optimal value.
    ///
    /// A start that is partial or infeasible is completed or repaired if that is quick. Otherwise it is dropped, and
    /// [`Solution::warning`] says so. Variables of other models are passed over.
    pub fn solve_from<N: Into<Number>>(
        &self,
        model: &Model,
        start: impl IntoIterator<Item = (Variable, N)>,
    ) -> Result<Solution, Error> {
        let (problem, mut values) = (model.to_problem()?, vec![None; model.variables().len()]);
        for (variable, value) in start {
            if let Ok(j) = position(variable, model.variables()) {
                values[j] = Some(value.into().0);
            }
        }
        let warning = Cell::new(None);
        let warn = |why: &str| warning.set(Some(why.to_owned()));
        let request = Request { start: Some(&values), warn: Some(&warn), ..Request::default() };
        let mut solution = Solution::new(self.alone(|turn| instance::solve_with(self, &problem, turn, request)))?;
        solution.warning = warning.take();
        Ok(solution)
    }

    /// Solves the models in parallel. The results are in the same order, and an error costs only its own.
    pub fn solve_batch(&self, models: &[Model]) -> Vec<Result<Solution, Error>> {
        self.solve_each(models.len(), |index| &models[index])
    }

    /// Like [`solve_batch`](Solver::solve_batch) for the models `build(0)` to `build(count - 1)`, which are built in
    /// parallel too and dropped once solved. A panic in `build` becomes that model's [`Error::Internal`].
    pub fn solve_each<M: Borrow<Model>>(
        &self,
        count: usize,
        build: impl Fn(usize) -> M + Sync,
    ) -> Vec<Result<Solution, Error>> {
        let work = |index, turn: &Turn| {
            let model = contain_panic(|| build(index)).map_err(|reason| Error::Internal { reason })?;
            let name = if self.settings.is_watched() { format!("{index}") } else { String::new() };
            let request = Request { name: &name, ..Request::default() };
            Solution::new(instance::solve_with(self, &model.borrow().to_problem()?, turn, request))
        };
        let Ok(results) = pipeline::map(self, count, work, || Ok::<(), Infallible>(()));
        results
    }

    /// Checks a [certificate](Solution::certificate) against a model, with code that shares nothing with the methods.
    pub fn verify(&self, model: &Model, certificate: &[u8]) -> Result<Claim, Error> {
        self.alone(|turn| Ok(claim::verify(self, &model.to_problem()?, certificate, turn)?.claim()))
    }
}
