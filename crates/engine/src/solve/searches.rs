//! The lattice search, branch and cut, or both in turns.

use std::cell::Cell;

use latus_core::Answer;
use latus_core::{Budget, NotConvex, Outcome, Point, Problem, Rational, Status, Stopped};

use super::answer::{answer, better_of, note_gap, with_advice};
use super::driver::Solver;
use super::plan::Plan;
use latus_branch::Wanted;
use latus_presolve::model::Model;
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
    let wanted = Wanted { points: options.best.max(1), gap: options.gap.clone().filter(Rational::is_positive) };
    let certify = options.certify && options.best <= 1;
    let (mut nodes, mut spent, mut first) = (0, 0, None);
    if plan.starts_with_lattice() {
        let own = latus_search::Options {
            best: options.best,
            certify,
            work_limit: plan.lattice_work(),
            gap: wanted.gap.clone(),
            box_bound: true,
        };
        if let Ok(mut answer) = latus_search::solve(problem, &own, budget) {
            note_gap(&mut answer, &wanted);
            if answer.outcome.status != Status::Limit || !plan.has_tree() || budget.check().is_err() {
                return Ok(answer);
            }
            (nodes, spent, first) = (answer.outcome.nodes, plan.lattice_work().unwrap_or(0), Some(answer));
        }
    }
    let nodes = Cell::new(nodes);
    let solver = Solver { wanted, budget, nodes: &nodes, depth: 0, spent, planner };
    let mut steps = Steps::new(certify);
    let mut answer = match Model::load(problem, &mut steps, budget) {
        Ok(model) => {
            let answered = solver.solve(model, steps).and_then(|solved| answer(problem, solved, &solver));
            answered.map_err(|row| with_advice(problem, *row, budget))?
        }
        Err(Stopped) => Answer { outcome: Outcome::new(Status::Limit), proof: None },
    };
    if let Some(first) = first.filter(|_| answer.outcome.status == Status::Limit) {
        answer = better_of(first, answer, problem.sense);
    }
    answer.outcome.nodes = nodes.get();
    Ok(answer)
}
