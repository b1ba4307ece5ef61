//! What is asked of a search, what it may call on, and what it hands back.

use latus_algebra::Fractions;
use latus_core::{Budget, Cause, Progress, Rational, Status, Stopped, Watcher};
use latus_presolve::model::{Found, Interval, Model};
use latus_proof::Steps;

use crate::settings::Techniques;

/// What is asked of a search. By default that is one optimal point.
#[derive(Clone, Debug)]
pub struct Wanted {
    /// How many of the best points, which differ in their integer variables.
    pub points: usize,
    /// The relative gap at which it may stop, and the absolute one. Both are positive.
    pub gap: Option<Rational>,
    pub absolute_gap: Option<Rational>,
    /// Where one point is wanted: the one to beat.
    pub rival: Option<Rival>,
    pub techniques: Techniques,
    /// For a search that only looks for points: the work at which it gives up.
    pub work_limit: Option<u64>,
    /// How many searches have handed the problem on.
    pub restarts: u32,
    /// What those have learnt of each variable: the objective's mean rise for each unit that it moves down, and up.
    pub rises: Vec<[Option<f64>; 2]>,
}

/// A point that the caller holds. It need not be in the model that is searched, which may be a part of the problem.
#[derive(Clone, Debug)]
pub struct Rival {
    pub value: Rational,
    /// About its coordinates, for heuristics to steer by.
    pub guide: Vec<f64>,
}

impl Default for Wanted {
    fn default() -> Wanted {
        Wanted {
            points: 1,
            gap: None,
            absolute_gap: None,
            rival: None,
            techniques: Techniques::default(),
            work_limit: None,
            restarts: 0,
            rises: Vec::new(),
        }
    }
}

/// The gap where the optimum may be irrational, as its reciprocal.
const DEFAULT_GAP: i64 = 1_000_000_000;

impl Wanted {
    pub fn has_gap(&self) -> bool {
        self.gap.is_some() || self.absolute_gap.is_some()
    }

    /// How far a bound may be from this value of the objective.
    pub fn allowance(&self, value: &Rational, needs_gap: bool) -> Rational {
        let gap = self.gap.clone().or(needs_gap.then(|| Rational::new(1, DEFAULT_GAP)));
        let relative = gap.map(|gap| gap.min(Rational::ONE) * (-value).max(value.clone()).max(Rational::new(1, 1000)));
        relative.max(self.absolute_gap.clone()).unwrap_or(Rational::ZERO)
    }
}

/// What a search has done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub nodes: u64,
    pub iterations: u64,
    /// In about nanoseconds, and the same in every run.
    pub work: u64,
}

impl std::ops::Add for Counts {
    type Output = Counts;

    fn add(self, other: Counts) -> Counts {
        Counts {
            nodes: self.nodes + other.nodes,
            iterations: self.iterations + other.iterations,
            work: self.work + other.work,
        }
    }
}

/// What a search found out about a model. With a [`Rival`], it may have a status and a bound but no point.
pub struct Solved {
    pub status: Status,
    /// Best first.
    pub points: Vec<Found>,
    pub bound: Option<Rational>,
    /// They leave no point below the bound, or none at all if it is infeasible.
    pub steps: Steps,
    /// If it is unbounded: bounds that settle the logic, and keep it so.
    pub logic: Vec<(usize, Interval)>,
    pub counts: Counts,
    /// Why it ended as [`Status::Limit`], unless the budget stopped it.
    pub cause: Option<Cause>,
}

impl Solved {
    pub fn bare(status: Status, steps: Steps) -> Solved {
        let counts = Counts::default();
        Solved { status, points: Vec::new(), bound: None, steps, logic: Vec::new(), counts, cause: None }
    }

    /// Takes in the point that the search had to beat, if it has found no better one.
    pub fn join(&mut self, rival: Found) {
        if self.status == Status::Unbounded || self.points.first().is_some_and(|best| best.value <= rival.value) {
            return;
        }
        if self.status != Status::Limit {
            let bound = self.bound.take().map_or(rival.value.clone(), |bound| bound.min(rival.value.clone()));
            self.status = if bound == rival.value { Status::Optimal } else { Status::WithinGap };
            self.bound = Some(bound);
        }
        self.bound = self.bound.take().map(|bound| bound.min(rival.value.clone()));
        self.points = vec![rival];
    }
}

/// What the tree leaves to its driver.
pub trait Driver: Sync {
    /// Solves a region as a problem of its own, counted from `origin` if there is one.
    fn solve_region(
        &self,
        region: (Model, Steps),
        origin: Option<&Fractions>,
        wanted: Wanted,
        budget: &Budget,
    ) -> Solved;

    /// Whether the objective falls without end from any feasible point of a model without logic.
    fn has_ray(&self, model: &Model) -> Result<bool, Stopped>;

    /// Whether a point may miss the rows a little.
    fn has_tolerance(&self) -> bool;

    /// Whether a point of the model misses them by no more than that.
    fn tolerates(&self, point: &Fractions) -> bool;
}

/// Runs `solve` on a budget whose reports go through `pass`, which puts them in the terms of the watcher that it gets.
pub fn relayed<T>(
    budget: &Budget,
    pass: impl Fn(Progress, &dyn Watcher) + Sync,
    solve: impl FnOnce(&Budget) -> T,
) -> T {
    struct Relay<'a, F>(&'a dyn Watcher, F);

    impl<F: Fn(Progress, &dyn Watcher) + Sync> Watcher for Relay<'_, F> {
        fn is_due(&self) -> bool {
            self.0.is_due()
        }

        fn report(&self, progress: &Progress) {
            self.1(*progress, self.0);
        }
    }

    let relay = budget.watcher.map(|watcher| Relay(watcher, pass));
    solve(&Budget { watcher: relay.as_ref().map(|relay| relay as &dyn Watcher), ..*budget })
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
