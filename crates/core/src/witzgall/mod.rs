//! Witzgall's all-integer method (1963), with the steps numbered as in chapter 16 of T. C. Hu, *Integer Programming and
//! Network Flows*.
//!
//! Each pivot is a unimodular change of variables that keeps every feasible point in the cone t ≥ 0 and every column
//! lexicographically positive. So column 0 falls, z bounds the optimum, and the first feasible apex is optimal.

mod bounds;
mod levels;
mod squares;
mod start;
#[cfg(test)]
mod tests;
mod trace;

pub use crate::tableau::{Choice, SourceRule};
pub use start::{Frame, Placement, Role};
pub use trace::TextTrace;

use crate::tableau::Tableau;
use crate::{Budget, Int, Meter, NotConvex, Outcome, Point, Problem, Rational, Sense, Status, Stopped};
use bounds::Range;
use start::Goal;

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    pub pivot_limit: Option<u64>,
    pub rule: SourceRule,
    pub observer: Option<&'a dyn Observer>,
}

/// Watches the method work.
pub trait Observer {
    fn observe(&self, event: Event, tableau: &Tableau, frame: &Frame);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// After step 0. An objective with a variable of its own may start several times.
    Started,
    /// After step 3.
    Chosen(Choice),
    /// After step 4, before standard form is restored.
    Pivoted,
}

/// Solves `problem`, or ends as [`Status::Limit`] with the best point and bound that it has.
pub fn solve(problem: &Problem, options: &Options, budget: &Budget) -> Result<Outcome, NotConvex> {
    let mut run = Run {
        meter: Meter::new(budget),
        pivots: 0,
        pivot_limit: options.pivot_limit.unwrap_or(u64::MAX),
        rule: options.rule,
        observer: options.observer,
    };
    match run.solve(problem) {
        Ok(outcome) => Ok(Outcome { pivots: run.pivots, ..outcome }),
        Err(Halt::Stopped) => Ok(Outcome { pivots: run.pivots, ..Outcome::new(Status::Limit) }),
        Err(Halt::NotConvex(row)) => Err(*row),
    }
}

/// Whether the objective is linear and is best at a corner of the stated bounds. The method then starts at that corner,
/// which is its quickest case.
pub fn starts_at_a_corner(problem: &Problem) -> bool {
    has_cheapest_corner(problem, &bounds::stated(problem))
}

#[inline]
fn has_cheapest_corner(problem: &Problem, ranges: &[Range]) -> bool {
    let has_cheapest_end = |(cost, range): (&Int, &Range)| {
        cost.is_zero() || range.cheapest(cost.is_positive() == (problem.sense == Sense::Minimize)).is_some()
    };
    !problem.objective.has_quadratic_terms()
        && problem.objective.linear.coefficients.dense().iter().zip(ranges).all(has_cheapest_end)
}

enum Halt {
    Stopped,
    NotConvex(Box<NotConvex>),
}

impl From<Stopped> for Halt {
    fn from(_: Stopped) -> Halt {
        Halt::Stopped
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum End {
    Optimal,
    Infeasible,
    Paused,
}

/// The work on one problem, over all of its tableaux.
struct Run<'a> {
    meter: Meter<'a>,
    pivots: u64,
    pivot_limit: u64,
    rule: SourceRule,
    observer: Option<&'a dyn Observer>,
}

impl Run<'_> {
    fn solve(&mut self, problem: &Problem) -> Result<Outcome, Halt> {
        let problem = &*squares::in_squares(problem, &mut self.meter)?;
        let mut ranges = bounds::stated(problem);
        if !has_cheapest_corner(problem, &ranges) || ranges.iter().any(|r| r.lower.is_none() && r.upper.is_none()) {
            bounds::derive(problem, &mut ranges, &mut self.meter)?;
            if !has_cheapest_corner(problem, &ranges) {
                return Ok(levels::solve(problem, &ranges, self)?);
            }
        }
        Ok(self.solve_from_corner(problem, &ranges)?)
    }

    fn solve_from_corner(&mut self, problem: &Problem, ranges: &[Range]) -> Result<Outcome, Stopped> {
        let frame = Frame::new(problem, ranges, Goal::Linear);
        let mut tableau = frame.tableau(&mut self.meter)?;
        let end = self.iterate(&mut tableau, &frame, |_| false);
        let z = tableau.entry(0, 0);
        let numerator = if problem.sense == Sense::Minimize { -z } else { z };
        let bound = Rational::new(numerator, problem.objective.linear.denominator.clone());
        Ok(match end {
            Ok(End::Optimal) => {
                let points = vec![Point::of_integers(frame.point(&tableau), bound.clone())];
                Outcome { points, bound: Some(bound), ..Outcome::new(Status::Optimal) }
            }
            Ok(End::Infeasible) => Outcome::new(Status::Infeasible),
            Ok(End::Paused) | Err(Stopped) => Outcome { bound: Some(bound), ..Outcome::new(Status::Limit) },
        })
    }

    /// Steps 1 to 5, until they end or `pause` says so before a pivot.
    fn iterate(
        &mut self,
        tableau: &mut Tableau,
        frame: &Frame,
        mut pause: impl FnMut(&Tableau) -> bool,
    ) -> Result<End, Stopped> {
        self.show(Event::Started, tableau, frame)?;
        loop {
            let choice = tableau.choose_cut(self.rule, &mut self.meter)?;
            self.show(Event::Chosen(choice), tableau, frame)?;
            let column = match choice {
                Choice::Optimal => return Ok(End::Optimal),
                Choice::Infeasible { .. } => return Ok(End::Infeasible),
                Choice::Cut { .. } if self.pivots == self.pivot_limit => return Err(Stopped),
                Choice::Cut { .. } if pause(tableau) => return Ok(End::Paused),
                Choice::Cut { column, .. } => column,
            };
            self.pivots += 1;
            if self.observer.is_some() {
                tableau.pivot(column, &mut self.meter)?;
                self.show(Event::Pivoted, tableau, frame)?;
                tableau.restore_standard_form(&mut self.meter)?;
            } else {
                tableau.step(column, &mut self.meter)?;
            }
        }
    }

    #[inline]
    fn show(&self, event: Event, tableau: &Tableau, frame: &Frame) -> Result<(), Stopped> {
        let Some(observer) = self.observer else { return Ok(()) };
        observer.observe(event, tableau, frame);
        self.meter.budget.check()
    }
}
