//! The choice of method. It depends on the problem's shape and on counted work only, so results repeat.

use latus_core::witzgall::{self, Observer, SourceRule};
use latus_core::{Budget, NotConvex, Outcome, Problem, Status};

use crate::instance::Report;
use crate::{Method, Settings};

pub(crate) fn solve(
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
    observer: Option<&dyn Observer>,
) -> Result<Report, NotConvex> {
    let rule = if settings.method == Method::Witzgall { SourceRule::FirstNegative } else { SourceRule::Steepest };
    let outcome =
        witzgall::solve(problem, &witzgall::Options { pivot_limit: settings.pivot_limit, rule, observer }, budget)?;
    let message = stop_reason(&outcome, settings.pivot_limit, budget);
    Ok(Report { outcome, method: Method::Witzgall, proof: None, message })
}

/// Names the limit that a method has just met, if it met one.
fn stop_reason(outcome: &Outcome, pivot_limit: Option<u64>, budget: &Budget) -> &'static str {
    if outcome.status != Status::Limit {
        ""
    } else if pivot_limit.is_some_and(|limit| outcome.pivots >= limit) {
        "stopped at the pivot limit"
    } else if budget.check().is_err() {
        "stopped at the time limit"
    } else {
        "stopped at the memory limit, or where the method can go no further"
    }
}
