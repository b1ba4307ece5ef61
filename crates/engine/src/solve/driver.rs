//! Solves a model: presolve, then the lattice search or the tree or both in turns, then the way back.

use latus_core::{Budget, Cause, NotConvex, Point, Progress, Rational, Status, Stopped, Watcher};

use super::plan::Plan;
use super::{lattice, linear, rays};
use latus_algebra::Fractions;
use latus_branch::{Break, Counts, Driver, Solved, Tree, Wanted, relayed};
use latus_branch::{Refusal, Technique, formulate, may_split_blocks};
use latus_presolve::model::quadratic::Quadratic;
use latus_presolve::model::{Found, Model, Objective};
use latus_presolve::{Halt, Postsolve, presolve};
use latus_proof::{Number, Steps, Term};

/// How deep regions may be solved within regions, so that the stack holds.
const DEEPEST: u32 = 48;

/// The work that a dense model gets without perspectives. Most portfolios with a return in their cost need less.
const PLAIN_WORK: u64 = 150_000_000;
/// The same under a curved row, where perspectives make a node some twenty times as dear.
const PLAIN_CURVED_WORK: u64 = 3_000_000_000;

pub struct Solver<'a> {
    pub wanted: Wanted,
    pub budget: &'a Budget<'a>,
    pub depth: u32,
    /// The work that the lattice search has already spent on the problem in vain.
    pub spent: u64,
    /// Chooses the searches for a presolved model.
    pub planner: fn(&Model) -> Plan,
    /// Under a tolerance: whether a point of the model misses the rows by no more than that.
    pub leeway: Option<&'a (dyn Fn(&Fractions) -> bool + Sync)>,
}

fn halted(halt: Halt, steps: Steps) -> Solved {
    Solved::bare(if matches!(halt, Halt::Infeasible) { Status::Infeasible } else { Status::Limit }, steps)
}

impl Solver<'_> {
    pub fn solve(&self, mut model: Model, mut steps: Steps) -> Result<Solved, Box<NotConvex>> {
        let rules = self.wanted.techniques.rules(self.wanted.points);
        let postsolve = match presolve(&mut model, &mut steps, rules, self.budget) {
            Ok(postsolve) => postsolve,
            Err(halt) => return Ok(halted(halt, steps)),
        };
        self.restoring(&postsolve, |solver| solver.solve_presolved(model, steps))
    }

    /// Takes the points that `solve` reports and returns through the postsolve.
    fn restoring(
        &self,
        postsolve: &Postsolve,
        solve: impl FnOnce(&Solver) -> Result<Solved, Box<NotConvex>>,
    ) -> Result<Solved, Box<NotConvex>> {
        let restored = |own: &Point| {
            let mut point = Fractions { numerators: own.values.clone(), denominator: own.denominator.clone() };
            postsolve.restore(&mut point);
            Point { values: point.numerators, denominator: point.denominator, objective: own.objective.clone() }
        };
        let pass = |own: Progress, watcher: &dyn Watcher| {
            watcher.report(&Progress { point: own.point.map(restored).as_ref(), ..own });
        };
        let admits = |own: &Fractions| {
            let mut point = own.clone();
            postsolve.restore(&mut point);
            self.tolerates(&point)
        };
        let leeway = self.leeway.map(|_| &admits as _);
        let mut solved = relayed(self.budget, pass, |budget| {
            solve(&Solver { wanted: self.wanted.clone(), budget, leeway, ..*self })
        })?;
        solved.points.iter_mut().for_each(|found| postsolve.restore(&mut found.point));
        Ok(solved)
    }

    fn solve_presolved(&self, mut model: Model, mut steps: Steps) -> Result<Solved, Box<NotConvex>> {
        if linear::suits(&model) {
            return Ok(linear::solve(&model, steps, self.budget));
        }
        let techniques = self.wanted.techniques.for_points(self.wanted.points);
        // What a search has found that took its turn, and did not end the solve.
        let mut rival = None;
        let ends_the_solve = |solved: &Solved| solved.status != Status::Limit || self.budget.check().is_err();
        if self.depth == 0 && may_split_blocks(&model, techniques) {
            match self.try_without_perspectives(model.clone(), steps.clone()) {
                Some(solved) if ends_the_solve(&solved) => return Ok(solved),
                stopped => rival = stopped,
            }
        }
        let mut plan = if self.wanted.work_limit.is_some() { Plan::TREE } else { (self.planner)(&model) };
        if plan.starts_with_lattice() && self.spent == 0 {
            match lattice::solve(&model, &steps, &self.wanted, plan.lattice_work(), self.budget) {
                Some(solved) if ends_the_solve(&solved) || !plan.has_tree() => return Ok(better_of(rival, solved)),
                Some(solved) => rival = Some(better_of(rival, solved)),
                None => plan = Plan::TREE,
            }
        }
        // The lattice search keeps the model as it is here, before the formulation adds to its bounds and its proof.
        let original = plan.has_lattice().then(|| (model.clone(), steps.clone()));
        let formulation = match formulate(&mut model, techniques, &mut steps, self.budget) {
            Ok(formulation) => formulation,
            Err(Refusal::Halt(halt)) => return Ok(halted(halt, steps)),
            Err(Refusal::NotConvex(row)) => return Err(row),
        };
        let mut without_tree = steps.clone();
        let padding = formulation.variables.len();
        let mut tree = match Tree::new(&model, formulation, steps, &self.wanted, self.budget, self) {
            Ok(tree) => tree,
            Err(solved) => return Ok(*solved),
        };
        let ending = loop {
            rival.iter().flat_map(|rival: &Solved| &rival.points).for_each(|found| tree.offer(found.point.clone()));
            let ending = tree.search(plan.tree_work());
            let (Err(Break::Paused), Some((model, steps))) = (&ending, &original) else { break ending };
            plan.next_turn();
            match lattice::solve(model, steps, &self.wanted, plan.lattice_work(), self.budget) {
                Some(solved) if solved.status != Status::Limit => {
                    return Ok(Solved { counts: solved.counts + tree.counts() + counts_of(&rival), ..solved });
                }
                Some(solved) => rival = Some(better_of(rival, solved)),
                None => plan = Plan::TREE,
            }
        };
        let counts = tree.counts() + counts_of(&rival);
        Ok(match ending {
            Err(Break::Unbounded(logic)) => Solved { logic, counts, ..Solved::bare(Status::Unbounded, without_tree) },
            Err(Break::Ray) => {
                let mut model = model.clone();
                model.variables.resize_with(padding, latus_presolve::model::Variable::unused);
                model.objective = no_objective(&mut without_tree);
                match self.find_point(model, without_tree)? {
                    solved if solved.points.is_empty() => {
                        Solved { bound: None, counts: counts + solved.counts, ..solved }
                    }
                    solved => Solved::bare(Status::Unbounded, solved.steps),
                }
            }
            _ => self.unless_boundless(better_of(rival, tree.conclude()), &model)?,
        })
    }

    /// A short search with cheap nodes. `None` if the model may be unbounded, or has no such formulation.
    fn try_without_perspectives(&self, mut model: Model, mut steps: Steps) -> Option<Solved> {
        // A restart would go on without the limit on work.
        let techniques = self.wanted.techniques.without(Technique::Perspectives).without(Technique::Restarts);
        let techniques = techniques.without(Technique::Decomposition);
        let plain = Solver { wanted: Wanted { techniques, ..self.wanted.clone() }, ..*self };
        let formulation = formulate(&mut model, techniques, &mut steps, self.budget).ok()?;
        let mut tree = Tree::new(&model, formulation, steps, &plain.wanted, self.budget, &plain).ok()?;
        let has_curves = model.constraints.iter().any(|row| !row.function.is_linear());
        let ending = tree.search(if has_curves { PLAIN_CURVED_WORK } else { PLAIN_WORK });
        matches!(ending, Ok(()) | Err(Break::Stopped | Break::Paused)).then(|| tree.conclude())
    }

    /// A search that has no bound, because a factor has none, ends in a refusal that names both the row and the factor.
    fn unless_boundless(&self, solved: Solved, model: &Model) -> Result<Solved, Box<NotConvex>> {
        if let (Some(Cause::NoBound(j)), None) = (solved.cause, &solved.bound)
            && let Ok(Some(refusal)) = latus_branch::lack_of_bound(model, j, self.budget)
        {
            return Err(refusal);
        }
        Ok(solved)
    }

    /// Any one point of a model that has no objective.
    pub fn find_point(&self, model: Model, steps: Steps) -> Result<Solved, Box<NotConvex>> {
        let wanted = Wanted { techniques: self.wanted.techniques, ..Wanted::default() };
        Solver { wanted, budget: &Budget { watcher: None, ..*self.budget }, leeway: None, ..self.deeper() }
            .solve(model, steps)
    }

    fn deeper(&self) -> Solver<'_> {
        Solver { wanted: self.wanted.clone(), depth: self.depth + 1, spent: 0, planner: Plan::for_model, ..*self }
    }
}

pub fn no_objective(steps: &mut Steps) -> Objective {
    let fact = steps.sum(&[Term::Constant(Number::from(0.0))]);
    Objective { function: Quadratic::ZERO, scale: Rational::ONE, fact, is_convex: true }
}

/// Of two stopped searches, the better bound with its proof, and the better points.
pub fn better_of(earlier: Option<Solved>, later: Solved) -> Solved {
    let (counts, cause) = (counts_of(&earlier) + later.counts, later.cause);
    let Some(earlier) = earlier.filter(|_| later.status == Status::Limit) else { return Solved { counts, ..later } };
    let (mut best, other) = if earlier.bound > later.bound { (earlier, later) } else { (later, earlier) };
    if other.points.first().is_some_and(|found| best.points.first().is_none_or(|own| found.value < own.value)) {
        best.points = other.points;
    }
    Solved { counts, cause, ..best }
}

fn counts_of(solved: &Option<Solved>) -> Counts {
    solved.as_ref().map(|solved| solved.counts).unwrap_or_default()
}

impl rays::Means for Solver<'_> {
    fn budget(&self) -> &Budget<'_> {
        self.budget
    }

    fn best_point(&self, model: Model) -> Result<Option<Found>, Stopped> {
        Ok(self.find_point(model, Steps::default()).map_err(|_| Stopped)?.points.into_iter().next())
    }
}

impl Driver for Solver<'_> {
    fn solve_region(
        &self,
        (mut model, mut steps): (Model, Steps),
        origin: Option<&Fractions>,
        wanted: Wanted,
        budget: &Budget,
    ) -> Solved {
        let stuck = || Solved { cause: Some(Cause::Precision), ..Solved::bare(Status::Limit, Steps::default()) };
        if self.depth >= DEEPEST {
            return stuck();
        }
        let mut postsolve = Postsolve::default();
        if let Some(origin) = origin {
            let shift = (0..model.variables.len()).map(|j| origin.floor(j)).collect();
            postsolve.translate(&mut model, shift, &mut steps);
        }
        // A part of a model of the class is in the class.
        let solver = Solver { wanted, budget, ..self.deeper() };
        solver.restoring(&postsolve, |solver| solver.solve(model, steps)).unwrap_or_else(|_| stuck())
    }

    fn has_ray(&self, model: &Model) -> Result<bool, Stopped> {
        Ok(rays::find(model, &self.deeper())?.is_some())
    }

    fn has_tolerance(&self) -> bool {
        self.leeway.is_some()
    }

    fn tolerates(&self, point: &Fractions) -> bool {
        self.leeway.is_some_and(|admits| admits(point))
    }
}
