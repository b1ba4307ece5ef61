//! Whether some members of a model can hold together.

use latus_core::{Budget, Cause, Effort, Outcome, Problem, Serial, Status};

use super::members::{Member, Part};
use crate::report::Failure;
use crate::settings::{Settings, Tolerance};
use crate::solve::check::{Gaps, check};

/// The looks at the budget that a brief test may take, beside a few for each member. It is about half a second.
const BRIEF_LOOKS: u64 = 10_000;
const LOOKS_PER_MEMBER: u64 = 10;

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
}

/// An outcome that has passed the final check.
pub(super) fn solve(problem: &Problem, settings: &Settings, budget: &Budget) -> Result<Outcome, Failure> {
    let outcome = crate::solve::solve(problem, settings, budget, None, None).map_err(Failure::NotConvex)?.outcome;
    check(problem, &outcome, Gaps::default()).map_err(|fault| Failure::Internal(format!("search {fault}")))?;
    Ok(outcome)
}

impl<'a> Oracle<'a> {
    pub(super) fn new(problem: &'a Problem, tolerance: &Tolerance, budget: &'a Budget<'a>) -> Oracle<'a> {
        Oracle { problem, settings: Settings::default().tolerance(tolerance.clone()), budget }
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.budget.check().is_err()
    }

    /// Judges the model in its own numbering, so that a refusal names the right row.
    pub(super) fn judge_whole(&self) -> Result<Finding, Failure> {
        let objective = Problem::new(self.problem.variables()).objective;
        let outcome = solve(&Problem { objective, ..self.problem.clone() }, &self.settings, self.budget)?;
        Ok(match outcome.status {
            Status::Infeasible => Finding::Infeasible,
            _ if outcome.points.is_empty() => Finding::Undecided,
            _ => Finding::Feasible,
        })
    }

    /// Whether members that cannot hold together exactly cannot within the tolerance either.
    pub(super) fn accepts(&self, conflict: &[Member]) -> bool {
        !self.settings.has_tolerance() || matches!(self.judge(conflict, Patience::Full), Finding::Infeasible)
    }

    pub(super) fn judge(&self, members: &[Member], patience: Patience) -> Finding {
        let problem = Part::new(self.problem, members).problem;
        let effort = Effort::at_most(BRIEF_LOOKS + LOOKS_PER_MEMBER * members.len() as u64);
        let budget = match patience {
            Patience::Brief => Budget { effort: Some(&effort), workers: &Serial, ..*self.budget },
            Patience::Full => *self.budget,
        };
        let outcome = match solve(&problem, &self.settings, &budget) {
            Ok(outcome) => outcome,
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
