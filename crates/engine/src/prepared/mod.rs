//! A model that is solved again and again while its costs, right sides and bounds change.

mod data;
mod quick;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::Arc;

use latus_core::{Budget, Rational};
use latus_dense::{Entry, Vectors};

pub use self::quick::{QuickSolution, nearest_double};
use crate::claim::{self, Claim};
use crate::cores::contain_panic;
use crate::error::Error;
use crate::instance::{self, Request};
use crate::model::Model;
use crate::number::Number;
use crate::settings::Tolerance;
use crate::solve::short;
use crate::solver::Solver;

/// After a search of this many nodes, its point is worth repairing as the start of the next.
const NODES_WORTH_A_START: u64 = 1000;

/// A list of numbers in a [`Problem`] that can be changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Data {
    /// The objective's linear coefficient of each variable.
    Cost,
    /// The objective's constant, which is one number.
    Constant,
    /// The right side of each constraint, in the order of adding.
    RightSide,
    /// The y of each term `weight·(a·x − y)²` of the objective, in the order of adding.
    Target,
    /// The lower bound of each variable.
    Lower,
    /// The upper bound of each variable.
    Upper,
}

impl Data {
    fn list(self) -> latus_dense::Data {
        match self {
            Data::Cost => latus_dense::Data::Cost,
            Data::Constant => latus_dense::Data::Constant,
            Data::RightSide => latus_dense::Data::RightSide,
            Data::Target => latus_dense::Data::Target,
            Data::Lower => latus_dense::Data::Lower,
            Data::Upper => latus_dense::Data::Upper,
        }
    }
}

/// A model whose [`Data`] can change between solves, with what the last solve left for the next.
///
/// A small model with continuous variables, linear rows and a strictly convex objective keeps its factors and its active
/// set. Under [`Tolerance::Within`] it is then solved on the doubles as they came, with no exact arithmetic.
///
/// ```
/// use latus_engine::{Data, Model, Problem, Settings, Solver, Tolerance};
///
/// let mut model = Model::new();
/// let [x, y] = [model.continuous(0..), model.continuous(0..)];
/// model.minimize(x.squared() + y.squared());
/// model.at_least(x + y, 2);
///
/// let solver = Solver::new(Settings::default().tolerance(Tolerance::Within("1e-9".parse()?)))?;
/// let mut problem = Problem::new(&model)?;
/// for demand in [1.0, 3.0] {
///     problem.update(Data::RightSide, 0, &[demand])?;
///     let solution = problem.solve(&solver)?;
///     let values = solution.values().expect("there is a point");
///     assert!((values[x.index()] - demand / 2.0).abs() < 1e-9);
/// }
/// # Ok::<(), latus_engine::Error>(())
/// ```
pub struct Problem {
    /// It lacks the doubles that are pending in `vectors`. Solutions share it.
    exact: Arc<latus_core::Problem>,
    vectors: Vectors,
    /// `None` if the model is beyond the short path.
    short: Option<Box<latus_dense::Solver>>,
    /// The integers of the last point, if it was hard to find.
    start: Option<Vec<Option<Rational>>>,
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (variables, constraints) = (self.exact.variables(), self.exact.constraints.len());
        f.debug_struct("Problem").field("variables", &variables).field("constraints", &constraints).finish()
    }
}

impl Problem {
    /// Takes a copy of the model.
    pub fn new(model: &Model) -> Result<Problem, Error> {
        model.to_problem().map(Problem::from_core)
    }

    #[doc(hidden)]
    pub fn from_core(problem: latus_core::Problem) -> Problem {
        let mut vectors = Vectors::default();
        vectors.read(&problem);
        let short = latus_dense::is_within_reach(&problem).then(Box::default);
        Problem { exact: Arc::new(problem), vectors, short, start: None }
    }

    /// How many numbers of this kind the model has.
    pub fn count(&self, data: Data) -> usize {
        self.vectors.list(data.list()).len()
    }

    /// Replaces numbers of one kind, from the index `first` on. Each double means its shortest decimal, and an infinity
    /// lifts a bound. An update that is refused changes nothing.
    pub fn update(&mut self, data: Data, first: usize, values: &[f64]) -> Result<(), Error> {
        self.check_doubles(data, first, values)?;
        let entries = &mut self.vectors.list_mut(data.list())[first..];
        entries.iter_mut().zip(values).for_each(|(entry, &value)| *entry = Entry::of_double(value));
        Ok(())
    }

    /// Like [`update`](Problem::update), for exact numbers. `None` lifts a bound.
    pub fn update_exact(&mut self, data: Data, first: usize, values: &[Option<Number>]) -> Result<(), Error> {
        self.update_rationals(data, first, values.iter().map(|value| value.clone().map(|value| value.0)).collect())
    }

    #[doc(hidden)]
    pub fn update_rationals(&mut self, data: Data, first: usize, values: Vec<Option<Rational>>) -> Result<(), Error> {
        self.check_rationals(data, first, &values)?;
        self.catch_up();
        data::set(Arc::make_mut(&mut self.exact), data.list(), (first..).zip(values));
        self.vectors.read(&self.exact);
        Ok(())
    }

    /// Whether [`update`](Problem::update) would take these.
    #[doc(hidden)]
    pub fn check_doubles(&self, data: Data, first: usize, values: &[f64]) -> Result<(), Error> {
        data::check_doubles(&self.exact, data.list(), first, values, self.count(data))
    }

    #[doc(hidden)]
    pub fn check_rationals(&self, data: Data, first: usize, values: &[Option<Rational>]) -> Result<(), Error> {
        data::check_exact(&self.exact, data.list(), first, values, self.count(data))
    }

    /// Solves the model as it stands. The status and the objective are those of a fresh solve, as far as the solver's gap
    /// and tolerance fix them. The choice among equally good points may depend on the solves before.
    pub fn solve(&mut self, solver: &Solver) -> Result<QuickSolution, Error> {
        solver.alone(|turn| {
            if let Some(solution) = self.attempt(solver, &solver.budget(turn)) {
                return Ok(solution);
            }
            let (problem, start) = (self.current(), self.start.take());
            let request = Request { start: start.as_deref(), ..Request::default() };
            let report = instance::solve_with(solver, &problem, turn, request)?;
            if let Some(point) = report.outcome.points.first().filter(|_| report.outcome.nodes >= NODES_WORTH_A_START) {
                let integer = |j| (!problem.is_continuous(j)).then(|| point.value(j));
                self.start = Some((0..problem.variables()).map(integer).collect());
            }
            Ok(QuickSolution::of_report(problem, report))
        })
    }

    /// Checks a certificate against the model as it stands, as [`Solver::verify`] does.
    pub fn verify(&mut self, solver: &Solver, certificate: &[u8]) -> Result<Claim, Error> {
        let problem = self.current();
        solver.alone(|turn| Ok(claim::verify(solver, &problem, certificate, turn)?.claim()))
    }

    /// Whether the solver lets [`attempt`](Problem::attempt) answer with no exact arithmetic.
    #[doc(hidden)]
    pub fn admits_floats(solver: &Solver) -> bool {
        solver.settings.admit_kept_factors() && matches!(solver.settings.tolerance, Tolerance::Within(_))
    }

    /// Whether [`attempt`](Problem::attempt) has a method for such a problem.
    #[doc(hidden)]
    pub fn keeps_factors(problem: &latus_core::Problem) -> bool {
        latus_dense::is_within_reach(problem)
    }

    /// The answer of the short path, if it has one. A panic is left for the general path to meet and report.
    #[doc(hidden)]
    pub fn attempt(&mut self, solver: &Solver, budget: &Budget) -> Option<QuickSolution> {
        let mut short = self.short.take_if(|_| solver.settings.admit_kept_factors())?;
        let found = contain_panic(|| match &solver.settings.tolerance {
            Tolerance::Within(Number(tolerance)) => {
                let found = short.solve_within(
                    &self.exact,
                    &self.vectors,
                    short::allowed(&solver.settings, tolerance),
                    budget,
                )?;
                Some(QuickSolution::of_floats(self.exact.clone(), self.vectors.clone(), found, tolerance.clone()))
            }
            _ => {
                let problem = self.current();
                let report = short::checked(&problem, short.solve_exactly(&problem, &self.vectors, budget)?)?;
                Some(QuickSolution::of_report(problem, report))
            }
        });
        self.short = Some(if found.is_ok() { short } else { Box::default() });
        found.ok()?
    }

    /// The model as it stands, in exact numbers.
    #[doc(hidden)]
    pub fn current(&mut self) -> Arc<latus_core::Problem> {
        self.catch_up();
        self.exact.clone()
    }

    fn catch_up(&mut self) {
        if data::apply_pending(&mut self.exact, &self.vectors) {
            self.vectors.read(&self.exact);
        }
    }
}
