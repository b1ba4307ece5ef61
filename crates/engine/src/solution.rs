//! What the solver found out about a model.

use std::fmt;

use crate::error::Error;
use crate::expression::Variable;
use crate::model::Row;
use crate::number::Number;
use crate::report::{Failure, Report};
use crate::settings::Method;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Proved: no feasible point is better than the one given.
    Optimal,
    /// Proved: no point satisfies the constraints.
    Infeasible,
    /// Proved: there are feasible points with ever better objective values.
    Unbounded,
    /// Stopped by a limit or a [`Cancel`](crate::Cancel). There may be a point and a bound.
    Limit,
    /// The point is feasible, the bound is proved, and they differ by no more than the gap allows.
    WithinGap,
    /// The point misses no row by more than the [tolerance](crate::Settings::tolerance) allows, the bound is proved for
    /// the loosened rows, and the objective is no more than the gap worse than the bound.
    WithinTolerance,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Status::Optimal => "optimal",
            Status::Infeasible => "infeasible",
            Status::Unbounded => "unbounded",
            Status::Limit => "limit",
            Status::WithinGap => "within-gap",
            Status::WithinTolerance => "within-tolerance",
        })
    }
}

/// The answer to a model.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(crate) report: Report,
    pub(crate) warning: Option<String>,
}

impl Solution {
    pub(crate) fn new(result: Result<Report, Failure>) -> Result<Solution, Error> {
        result.map(Solution::of).map_err(Error::from)
    }

    pub(crate) fn of(report: Report) -> Solution {
        Solution { report, warning: None }
    }

    /// How the solve ended.
    pub fn status(&self) -> Status {
        match self.report.outcome.status {
            latus_core::Status::Optimal => Status::Optimal,
            latus_core::Status::Infeasible => Status::Infeasible,
            latus_core::Status::Unbounded => Status::Unbounded,
            latus_core::Status::WithinGap => Status::WithinGap,
            latus_core::Status::WithinTolerance => Status::WithinTolerance,
            latus_core::Status::Limit => Status::Limit,
        }
    }

    /// The optimum, or the best point found before a limit.
    pub fn point(&self) -> Option<Point<'_>> {
        self.points().next()
    }

    /// As many points as [`Settings::best`](crate::Settings::best) asked for, or all that there are, best first.
    pub fn points(&self) -> impl ExactSizeIterator<Item = Point<'_>> {
        self.report.outcome.points.iter().map(Point)
    }

    /// The objective value of [`point`](Solution::point).
    pub fn objective(&self) -> Option<Number> {
        self.point().map(Point::objective)
    }

    /// A proved value that no feasible point beats. It equals the objective value of an optimum.
    pub fn bound(&self) -> Option<Number> {
        self.report.outcome.bound.clone().map(Number)
    }

    /// The method that finished; never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.report.method
    }

    /// The pivots of the tableau method.
    pub fn pivots(&self) -> u64 {
        self.report.outcome.pivots
    }

    /// The nodes of the search.
    pub fn nodes(&self) -> u64 {
        self.report.outcome.nodes
    }

    /// The steps of the simplex, active-set and interior-point methods.
    pub fn iterations(&self) -> u64 {
        self.report.outcome.iterations
    }

    /// With [`Settings::duals`](crate::Settings::duals), a row's multiplier at the best point. Where it is unique, it
    /// is the rate at which the optimal objective changes as the row's right side rises.
    ///
    /// Integers and logic are taken as fixed. A row may have none, as a cone at its apex.
    pub fn dual(&self, row: Row) -> Option<Number> {
        self.report.outcome.duals.as_ref()?.rows.get(row.index())?.clone().map(Number)
    }

    /// The same as [`dual`](Solution::dual), for the bound that holds a variable.
    pub fn reduced_cost(&self, variable: Variable) -> Option<Number> {
        self.report.outcome.duals.as_ref()?.variables.get(variable.index())?.clone().map(Number)
    }

    /// Whether there are duals that were checked in exact arithmetic, as at an optimum under linear rows. Any others
    /// are the floats of the last solve.
    pub fn has_exact_duals(&self) -> bool {
        self.report.outcome.duals.as_ref().is_some_and(|duals| duals.are_exact)
    }

    /// Where a [tolerance](crate::Settings::tolerance) was used, the most by which the point misses a row, as a
    /// multiple of that row's scale.
    pub fn miss(&self) -> Option<Number> {
        self.report.outcome.miss.as_ref().map(|miss| Number(miss.largest.clone()))
    }

    /// For people: what stopped the solve, or what a tolerance has let pass.
    pub fn message(&self) -> Option<&str> {
        Some(&*self.report.message).filter(|message| !message.is_empty())
    }

    /// For people: why the [start](crate::Solver::solve_from) was dropped, if it was.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    /// With [`Settings::certify`](crate::Settings::certify), the proof of the status, or of the bound at a limit.
    pub fn certificate(&self) -> Option<&[u8]> {
        self.report.proof.as_deref()
    }
}

/// A point that was checked against the model: it is feasible, or within the tolerance that was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Point<'a>(pub(crate) &'a latus_core::Point);

impl Point<'_> {
    /// The objective value here.
    pub fn objective(self) -> Number {
        Number(self.0.objective.clone())
    }

    /// The value of a variable.
    ///
    /// # Panics
    /// If the solved model has no variable with this [index](Variable::index).
    pub fn value(self, variable: Variable) -> Number {
        Number(self.0.value(variable.index()))
    }

    /// The values of all variables, in the order in which they were made.
    pub fn values(self) -> Vec<Number> {
        (0..self.0.values.len()).map(|j| Number(self.0.value(j))).collect()
    }
}
