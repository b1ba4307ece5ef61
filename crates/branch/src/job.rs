//! What is asked of a search, what it may call on, and what it hands back.

use latus_algebra::Fractions;
use latus_core::{Rational, Status, Stopped};
use latus_presolve::model::{Found, Interval, Model};
use latus_proof::Steps;

/// What is asked of a search.
#[derive(Clone, Debug)]
pub struct Wanted {
    /// How many of the best points, which differ in their integer variables.
    pub points: usize,
    /// The relative gap at which it may stop.
    pub gap: Option<Rational>,
}

/// The gap where the optimum may be irrational, as its reciprocal.
const DEFAULT_GAP: i64 = 1_000_000_000;

impl Wanted {
    /// How far a bound may be from this value of the objective.
    pub fn allowance(&self, value: &Rational, needs_gap: bool) -> Rational {
        let gap = self.gap.clone().or(needs_gap.then(|| Rational::new(1, DEFAULT_GAP))).unwrap_or(Rational::ZERO);
        if gap.is_zero() {
            return gap;
        }
        gap.min(Rational::ONE) * (-value).max(value.clone()).max(Rational::new(1, 1000))
    }
}

/// What a search found out about a model.
pub struct Solved {
    pub status: Status,
    /// Best first.
    pub points: Vec<Found>,
    pub bound: Option<Rational>,
    /// They leave no point below the bound, or none at all if it is infeasible.
    pub steps: Steps,
    /// If it is unbounded: bounds that settle the logic, and keep it so.
    pub logic: Vec<(usize, Interval)>,
}

impl Solved {
    pub fn bare(status: Status, steps: Steps) -> Solved {
        Solved { status, points: Vec::new(), bound: None, steps, logic: Vec::new() }
    }
}

/// What the tree leaves to its driver.
pub trait Driver {
    /// Solves a region as a problem of its own, counted from `origin` if there is one.
    fn solve_region(&self, model: Model, origin: Option<&Fractions>, steps: Steps) -> Result<Solved, Stopped>;

    /// Whether the objective falls without end from any feasible point of a model without logic.
    fn has_ray(&self, model: &Model) -> Result<bool, Stopped>;
}

/// Why a search ended with nodes left.
pub enum Break {
    /// The work that it was given is done. It can go on.
    Paused,
    Stopped,
    /// It is unbounded if it is feasible.
    Ray,
    Unbounded(Vec<(usize, Interval)>),
}

impl From<Stopped> for Break {
    fn from(_: Stopped) -> Break {
        Break::Stopped
    }
}
