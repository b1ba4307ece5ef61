//! The lattice search, branch and cut, or both in turns.

use latus_core::Answer;
use latus_core::{
    Budget, Cause, NotConvex, Outcome, Point, Problem, Progress, Rational, Sense, Status, Stopped, Watcher,
};

use super::answer::{answer, better_of, linear_answer, note_gap, with_advice};
use super::conic;
use super::driver::Solver;
use super::linear;
use super::plan::Plan;
use super::reports::{Reports, signed};
use latus_algebra::Fractions;
use latus_branch::{Rival, Techniques, Wanted, relayed};
use latus_presolve::model::{Found, Model};
use latus_presolve::tolerance::Leeway;
use latus_proof::Steps;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// How many of the best points to find. With more than one there is no proof.
    pub best: usize,
    pub certify: bool,
    /// The relative gap at which the search may stop.
    pub gap: Option<Rational>,
    /// The distance of the objective from the bound at which the search may stop.
    pub absolute_gap: Option<Rational>,
    /// A feasible point, which the search has to beat.
    pub start: Option<Point>,
    pub duals: bool,
    /// Under a tolerance: how far a point may miss each row. Such a point may beat the bound.
    pub leeway: Option<Leeway>,
    pub techniques: Techniques,
}

/// Solves by the lattice search, by branch and cut, or by both in turns, as the problem's shape suggests.
pub fn solve(problem: &Problem, options: &Options, budget: &Budget) -> Result<Answer, NotConvex> {
    solve_by(Plan::for_problem(problem), Plan::for_model, problem, options, budget)
}

/// Leaves out the lattice search, which would take the small problems that tests can enumerate.
pub fn solve_by_tree(problem: &Problem, options: &Options, budget: &Budget) -> Result<Answer, NotConvex> {
    solve_by(Plan::TREE, |_| Plan::TREE, problem, options, budget)
}

fn solve_by(
    plan: Plan,
    planner: fn(&Model) -> Plan,
    problem: &Problem,
    options: &Options,
    budget: &Budget,
) -> Result<Answer, NotConvex> {
    let reports = Reports::new(problem);
    let pass = |own: Progress, watcher: &dyn Watcher| reports.pass(own, watcher);
    let mut answer = relayed(budget, pass, |budget| take_turns(plan, planner, problem, options, budget))?;
    let Outcome { status, points, cause, .. } = &mut answer.outcome;
    if *status == Status::Limit {
        let is_better = |start: &&Point| {
            points.first().is_none_or(|best| signed(problem, &start.objective) < signed(problem, &best.objective))
        };
        if let Some(start) = options.start.as_ref().filter(is_better) {
            *points = vec![start.clone()];
        }
        // Nothing else stops a search that has time left.
        *cause = cause.or(Some(Cause::Memory)).filter(|_| budget.check().is_ok());
    }
    budget.watcher.into_iter().for_each(|watcher| reports.finish(&answer.outcome, watcher));
    Ok(answer)
}

/// The budget's watcher hears of points in the problem's variables, with values to minimise.
fn take_turns(
    plan: Plan,
    planner: fn(&Model) -> Plan,
    problem: &Problem,
    options: &Options,
    budget: &Budget,
) -> Result<Answer, NotConvex> {
    let start = options.start.as_ref().filter(|_| options.best <= 1).map(|start| Found {
        point: Fractions { numerators: start.values.clone(), denominator: start.denominator.clone() },
        value: signed(problem, &start.objective),
    });
    let wanted = Wanted {
        points: options.best.max(1),
        gap: options.gap.clone().filter(Rational::is_positive),
        absolute_gap: options.absolute_gap.clone().filter(Rational::is_positive),
        rival: start.as_ref().map(|start| Rival { value: start.value.clone(), guide: start.point.estimates() }),
        techniques: options.techniques,
        ..Wanted::default()
    };
    let certify = options.certify && options.best <= 1;
    let (mut nodes, mut spent, mut first) = (0, 0, None);
    if plan.starts_with_lattice() {
        let own = latus_search::Options {
            best: options.best,
            certify,
            work_limit: plan.lattice_work(),
            gap: wanted.gap.clone(),
            absolute_gap: wanted.absolute_gap.clone(),
            box_bound: true,
        };
        let pass = |own: Progress, watcher: &dyn Watcher| {
            let point = own.point.map(|point| Point { objective: signed(problem, &point.objective), ..point.clone() });
            let bound = own.bound.map(|bound| if problem.sense == Sense::Maximize { -bound } else { bound });
            watcher.report(&Progress { point: point.as_ref(), bound, ..own });
        };
        if let Ok(mut answer) = relayed(budget, pass, |budget| latus_search::solve(problem, &own, budget)) {
            note_gap(&mut answer, &wanted);
            if answer.outcome.status != Status::Limit || !plan.has_tree() || budget.check().is_err() {
                return Ok(answer);
            }
            (nodes, spent, first) = (answer.outcome.nodes, plan.lattice_work().unwrap_or(0), Some(answer));
        }
    }
    let admits = |point: &Fractions| {
        let x = &point.numerators[..problem.variables()];
        options.leeway.as_ref().is_some_and(|leeway| leeway.admits(problem, x, &point.denominator))
    };
    let leeway = options.leeway.as_ref().map(|_| &admits as _);
    let solver = Solver { wanted, budget, depth: 0, spent, planner, leeway };
    let mut steps = Steps::new(certify);
    let mut answer = match Model::load(problem, &mut steps, budget) {
        Ok(model) if linear::suits(&model) => linear_answer(problem, &model, steps, &solver, options.duals),
        Ok(mut model) => {
            latus_branch::make_variables_whole(&mut model, &problem.semi, &solver.wanted, &mut steps);
            let attempt = conic::solve_first(problem, model, steps, &solver, options.leeway.as_ref(), options.duals);
            let conic::Attempt { mut solved, duals } = attempt.map_err(|row| with_advice(problem, *row, budget))?;
            start.into_iter().for_each(|start| solved.join(start));
            let mut answer = answer(problem, solved, &solver);
            answer.outcome.duals = duals.map(Box::new);
            answer
        }
        Err(Stopped) => Answer { outcome: Outcome::new(Status::Limit), proof: None },
    };
    nodes += answer.outcome.nodes;
    if let Some(first) = first.filter(|_| answer.outcome.status == Status::Limit) {
        answer = better_of(first, answer, problem.sense);
    }
    answer.outcome.nodes = nodes;
    Ok(answer)
}
