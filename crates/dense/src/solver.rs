//! One problem from its doubles to an answer, with what can be kept for the next solve.

use std::cell::Cell;

use latus_algebra::Fractions;
use latus_core::rigorous::Ball;
use latus_core::{Budget, Meter, Outcome, Point, Problem, Rational, Sense, Status};
use latus_lanes::Instructions;
use latus_lanes::matrix::Row;

use crate::active_set::{ActiveSet, Ending};
use crate::exact::{self, Optimum};
use crate::limits::{self, Interval, Limit, Loosening};
use crate::margin::{Centre, Multiplier, Program, Slope};
use crate::metric::Metric;
use crate::settings::{ATTEMPTS, FEASIBILITY, REFINED_FEASIBILITY};
use crate::shape::{Shape, is_free};
use crate::tree::{Candidate, Tree};
use crate::vectors::Vectors;
use crate::{Allowed, Approximation};

/// Solves one problem again and again as its [`Vectors`] change. It keeps the factors and the root's active set.
#[derive(Default)]
pub struct Solver {
    setup: Setup,
    is_set_up: bool,
    active: ActiveSet,
    centre: Centre,
    pub(crate) tree: Tree,
    multipliers: Vec<Multiplier>,
    values: Row<f64>,
}

/// What a [`Program`] borrows.
#[derive(Default)]
struct Setup {
    shape: Shape,
    metric: Metric,
    limits: Vec<Limit>,
    slope: Slope,
    instructions: Instructions,
}

impl Setup {
    fn program(&self) -> Program<'_> {
        let Setup { shape, metric, limits, slope, instructions } = self;
        Program { shape, metric, limits, slope, instructions: *instructions }
    }

    fn load_limits(&mut self, problem: &Problem, vectors: &Vectors, loosening: Loosening) -> Option<()> {
        if loosening.whole > 0.0 {
            self.shape.mark_rounded(problem);
        }
        limits::load(&mut self.limits, &self.shape, vectors, loosening)
    }
}

impl Solver {
    /// A solver that keeps to these instructions. The default takes the widest.
    pub fn with_instructions(instructions: Instructions) -> Solver {
        Solver { setup: Setup { instructions, ..Setup::default() }, ..Solver::default() }
    }

    /// Lends `work` a solver that knows no problem yet, with this problem's vectors. Their memory is the thread's.
    pub fn for_once<T>(problem: &Problem, work: impl FnOnce(&mut Solver, &Vectors) -> T) -> T {
        thread_local! {
            static SPARE: Cell<Option<Box<(Solver, Vectors)>>> = const { Cell::new(None) };
        }
        let mut spare = SPARE.take().unwrap_or_default();
        let (solver, vectors) = &mut *spare;
        solver.is_set_up = false;
        vectors.read(problem);
        let result = work(solver, vectors);
        SPARE.set(Some(spare));
        result
    }

    /// The exact optimum. The problem is [within reach](crate::is_within_reach), and holds the numbers of `vectors`.
    pub fn solve_exactly(&mut self, problem: &Problem, vectors: &Vectors, budget: &Budget) -> Option<Outcome> {
        self.search(problem, vectors, Loosening::default(), budget)?;
        let (program, mut floor) = (self.setup.program(), self.tree.floor);
        let signed = |value: &Rational| if problem.sense == Sense::Minimize { value.clone() } else { -value };
        let mut best: Option<Point> = None;
        for candidate in self.tree.candidates() {
            let point = exact_point(problem, program, candidate, &mut self.centre, budget)?;
            if program.shape.integers() > 0 {
                floor = floor.min(self.centre.lagrangian(program, &candidate.multipliers).bound_on_others(program));
            }
            if best.as_ref().is_none_or(|best| signed(&point.objective) < signed(&best.objective)) {
                best = Some(point);
            }
        }
        let best = best.filter(|best| Ball::from(&signed(&best.objective)).upper() <= floor)?;
        Some(Outcome {
            bound: Some(best.objective.clone()),
            points: vec![best],
            nodes: self.tree.nodes,
            iterations: self.active.pivots,
            ..Outcome::new(Status::Optimal)
        })
    }

    /// A point and a bound under a tolerance. The problem is [within reach](crate::is_within_reach), and only its
    /// matrices are read.
    pub fn solve_within(
        &mut self,
        problem: &Problem,
        vectors: &Vectors,
        allowed: Allowed,
        budget: &Budget,
    ) -> Option<Approximation> {
        let mut last = Loosening::default();
        for (parts, reserve) in ATTEMPTS {
            let whole = allowed.tolerance / f64::from(parts);
            let loosening = Loosening { whole, used: (whole - reserve).max(0.0) };
            if std::mem::replace(&mut last, loosening) == loosening {
                continue;
            }
            self.search(problem, vectors, loosening, budget)?;
            let best = &self.tree.candidates()[0];
            self.centre.point.vectors.clone_from(&best.point.vectors);
            snap(self.setup.program(), &best.multipliers, &mut self.centre.point);
            if let Some(found) =
                self.judge(allowed, parts).or_else(|| self.refine().and_then(|()| self.judge(allowed, parts)))
            {
                return Some(found);
            }
        }
        None
    }

    fn search(&mut self, problem: &Problem, vectors: &Vectors, loosening: Loosening, budget: &Budget) -> Option<()> {
        budget.check().ok()?;
        (self.active.pivots, self.active.work) = (0, 0);
        self.prepare(problem, vectors, loosening, budget)?;
        self.centre.point.set_zero(problem.variables());
        self.centre.evaluate(self.setup.program())?;
        self.active.restart(self.setup.program());
        self.correct(false);
        let meter = &mut Meter::new(budget);
        let found = self.tree.search(self.setup.program(), &mut self.active, &mut self.centre, meter);
        // What floats have made of a problem that they could not solve is no start for the next.
        self.is_set_up &= found.is_some();
        found
    }

    /// Loads the vectors, and sets up the matrices unless those of the last solve will do.
    fn prepare(&mut self, problem: &Problem, vectors: &Vectors, loosening: Loosening, budget: &Budget) -> Option<()> {
        let (instructions, setup) = (self.setup.instructions, &mut self.setup);
        let is_kept = self.is_set_up
            && setup.shape.free.iter().all(|&j| is_free(vectors, j))
            && setup.load_limits(problem, vectors, loosening).is_some()
            && setup.metric.suits(&setup.shape, &setup.limits)
            && self.active.suits(setup.program());
        if !is_kept {
            self.is_set_up = false;
            (crate::bytes_for(problem) <= budget.memory).then_some(())?;
            setup.shape.load(problem, vectors, instructions)?;
            setup.load_limits(problem, vectors, loosening)?;
            setup.metric.build(&setup.shape, &setup.limits, instructions)?;
            self.active.build(setup.program());
            self.is_set_up = true;
        }
        setup.slope.load(&setup.shape, &setup.metric, &setup.limits, vectors, instructions)
    }

    /// Corrects the active set's multipliers, if it has any, by what is seen from the centre.
    fn correct(&mut self, has_multipliers: bool) {
        let program = self.setup.program();
        self.multipliers.clear();
        if has_multipliers {
            self.active.multipliers(program, &mut self.multipliers);
        }
        self.centre.lagrangian(program, &self.multipliers);
        self.centre.values_at_minimiser(program, &mut self.values);
        self.active.correct(program, &mut self.values, self.centre.steepness());
    }

    /// Moves the centre nearer to the optimum that has its integers, by iterative refinement.
    fn refine(&mut self) -> Option<()> {
        let Setup { shape, limits, .. } = &mut self.setup;
        for (limit, &value) in limits.iter_mut().zip(&self.centre.point[shape.continuous..shape.width()]) {
            limit.aim = Interval { lower: value, upper: value };
        }
        self.active.restart(self.setup.program());
        for (has_multipliers, feasibility) in [(false, FEASIBILITY), (true, REFINED_FEASIBILITY)] {
            self.centre.evaluate(self.setup.program())?;
            self.correct(has_multipliers);
            let program = self.setup.program();
            (self.active.solve(program, f64::INFINITY, feasibility) == Ending::Optimal).then_some(())?;
            self.active.multipliers(program, &mut self.multipliers);
            self.centre.lagrangian(program, &self.multipliers);
            self.centre.minimiser(program, &mut self.values);
            std::mem::swap(&mut self.centre.point, &mut self.values);
            snap(program, &self.multipliers, &mut self.centre.point);
        }
        Some(())
    }

    /// The centre as an answer, if it keeps the rows and is within the gap of a proved bound.
    fn judge(&mut self, allowed: Allowed, parts: u32) -> Option<Approximation> {
        let (program, centre) = (self.setup.program(), &mut self.centre);
        let shape = program.shape;
        centre.evaluate(program)?;
        (shape.integers()..program.limits.len()).all(|item| centre.keeps(program, item)).then_some(())?;
        let mut bound = self.tree.floor;
        for candidate in self.tree.candidates() {
            bound = bound.min(candidate.bound.max(centre.lagrangian(program, &candidate.multipliers).bound()));
        }
        let (objective, error) = centre.objective(program);
        // A point that misses rows which are not loosened may be better than the bound. A lower bound is as valid.
        let bound = bound.min((objective - error).next_down());
        allowed.admits(objective, error, bound).then(|| Approximation {
            values: shape.columns.iter().map(|&column| centre.point[column] + 0.0).collect(),
            objective: shape.sense * objective,
            error,
            bound: shape.sense * bound,
            parts,
            nodes: self.tree.nodes,
            iterations: self.active.pivots,
        })
    }
}

/// Puts the variables whose bounds are active on them, and the others within them.
fn snap(Program { shape, limits, .. }: Program, multipliers: &[Multiplier], point: &mut [f64]) {
    let continuous = shape.integers()..shape.bounded.len();
    for &Multiplier { item, weight, .. } in multipliers.iter().filter(|active| continuous.contains(&active.item)) {
        let aim = limits[item].aim;
        point[shape.columns[shape.bounded[item]]] = if weight > 0.0 { aim.lower } else { aim.upper };
    }
    for (&j, limit) in shape.bounded.iter().zip(limits) {
        let value = &mut point[shape.columns[j]];
        *value = value.clamp(limit.aim.lower, limit.aim.upper);
    }
}

/// The candidate's exact optimum. It leaves the centre next to that point, with the same integers.
fn exact_point(
    problem: &Problem,
    program: Program,
    candidate: &Candidate,
    centre: &mut Centre,
    budget: &Budget,
) -> Option<Point> {
    let shape = program.shape;
    centre.point.vectors.clone_from(&candidate.point.vectors);
    centre.evaluate(program)?;
    let Optimum { point: Fractions { numerators, denominator }, unseen } =
        exact::solve(problem, program, candidate, centre, budget)?;
    for &j in &problem.continuous {
        let value = Ball::of_fraction(&numerators[j], &denominator);
        value.upper().is_finite().then_some(())?;
        centre.point[shape.columns[j]] = value.estimate();
    }
    centre.evaluate(program)?;
    let is_feasible = unseen.iter().all(|&row| centre.keeps(program, shape.rows[row].item))
        || problem.is_feasible_over(&numerators, &denominator);
    let objective = is_feasible.then(|| problem.objective.value_over(&numerators, &denominator))?;
    Some(Point { values: numerators, denominator, objective })
}
