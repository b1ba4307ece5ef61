//! Whether some members of a model can hold together.

use latus_core::{Affine, Budget, Cause, Effort, Problem, Serial, Status};

use super::members::{Member, Part};
use crate::report::{Failure, Report};
use crate::settings::{Settings, Tolerance};
use crate::solve::check::{Gaps, check};

/// The looks at the budget that a brief test may take, beside a multiple of those that the whole model took.
const BRIEF_LOOKS: u64 = 1000;
const BRIEF_MULTIPLE: u64 = 4;

pub(super) enum Finding {
    Infeasible,
    Feasible,
    /// A row is beyond the solver without a bound that is not among the members.
    Unsolvable,
    Undecided,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Patience {
    Brief,
    Full,
}

pub(super) struct Oracle<'a> {
    problem: &'a Problem,
    settings: Settings,
    budget: &'a Budget<'a>,
    /// Counts the work on the whole model.
    whole_effort: Effort,
}

/// A report that has passed the final check.
pub(super) fn solve(problem: &Problem, settings: &Settings, budget: &Budget) -> Result<Report, Failure> {
    let report = crate::solve::solve(problem, settings, budget, None, None).map_err(Failure::NotConvex)?;
    check(problem, &report.outcome, Gaps::default()).map_err(|fault| Failure::Internal(format!("search {fault}")))?;
    Ok(report)
}

impl<'a> Oracle<'a> {
    pub(super) fn new(problem: &'a Problem, tolerance: &Tolerance, budget: &'a Budget<'a>) -> Oracle<'a> {
        Oracle {
            problem,
            settings: Settings::default().tolerance(tolerance.clone()),
            budget,
            whole_effort: Effort::at_most(u64::MAX),
        }
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.budget.check().is_err()
    }

    /// Looks for any point of the model, in its own numbering, so that a refusal names the right row. A linear
    /// program's certificate costs little, and is asked for.
    pub(super) fn solve_whole(&self) -> Result<Report, Failure> {
        let whole = Problem { objective: Affine::zero(self.problem.variables()).into(), ..self.problem.clone() };
        let is_linear = whole.constraints.iter().all(|row| !row.expression.has_quadratic_terms());
        let is_continuous = whole.continuous.len() == whole.variables() && !whole.has_logic();
        let budget = Budget { effort: Some(&self.whole_effort), ..*self.budget };
        solve(&whole, &self.settings.clone().certify(is_linear && is_continuous), &budget)
    }

    /// Whether members that cannot hold together exactly cannot within the tolerance either.
    pub(super) fn accepts(&self, conflict: &[Member]) -> bool {
        !self.settings.has_tolerance() || matches!(self.judge(conflict, Patience::Full), Finding::Infeasible)
    }

    pub(super) fn judge(&self, members: &[Member], patience: Patience) -> Finding {
        let problem = Part::new(self.problem, members).problem;
        let effort = Effort::at_most(BRIEF_LOOKS + BRIEF_MULTIPLE * self.whole_effort.spent());
        let budget = match patience {
            Patience::Brief => Budget { effort: Some(&effort), workers: &Serial, ..*self.budget },
            Patience::Full => *self.budget,
        };
        let outcome = match solve(&problem, &self.settings, &budget) {
            Ok(report) => report.outcome,
            Err(Failure::NotConvex(_)) => return Finding::Unsolvable,
            Err(_) => return Finding::Undecided,
        };
        match (outcome.status, outcome.cause) {
            (Status::Infeasible, _) => Finding::Infeasible,
            _ if !outcome.points.is_empty() => Finding::Feasible,
            // As for x² = 2, whose solutions no fraction reaches.
            (_, Some(Cause::NoExactPoint)) => Finding::Feasible,
            (_, Some(Cause::NoBound(_))) => Finding::Unsolvable,
            _ => Finding::Undecided,
        }
    }
}
