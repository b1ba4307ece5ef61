//! From what a search found out about a model to the answer for the problem, with its certificate.

use latus_core::Answer;
use latus_core::{
    Affine, Budget, Cause, Int, NotConvex, Outcome, Point, Polynomial, Problem, Rational, Relation, Sense, Status,
    Stopped,
};

use super::driver::{Solver, no_objective};
use super::{duals, linear, rays};
use latus_algebra::Fractions;
use latus_branch::{Solved, Wanted};
use latus_presolve::model::{Found, Interval, Model};
use latus_proof::Steps;
use {latus_presolve as presolve, latus_proof as proof};

/// The lattice search reports a stop at the gap as a limit.
pub fn note_gap(Answer { outcome, proof }: &mut Answer, wanted: &Wanted) {
    if let (Status::Limit, Some(best), Some(bound)) = (outcome.status, outcome.points.first(), &outcome.bound)
        && wanted.points == 1
        && wanted.has_gap()
        && (&best.objective - bound).abs() <= wanted.allowance(&best.objective, false)
    {
        outcome.status = Status::WithinGap;
        if let Some(proof) = proof {
            let mut text = if proof.starts_with(proof::VERSION) { proof::VERSION.to_vec() } else { Vec::new() };
            proof::write_claim(outcome, &mut text);
            text.extend_from_slice(proof::without_header(proof));
            *proof = text;
        }
    }
}

pub fn answer(problem: &Problem, mut solved: Solved, solver: &Solver) -> Answer {
    if solved.status == Status::Unbounded {
        let proof = solved.steps.are_wanted().then(|| prove_unbounded(problem, &solved.logic, solver));
        let status = if matches!(proof, Some(Ok(None) | Err(Stopped))) { Status::Limit } else { Status::Unbounded };
        let cause = matches!(proof, Some(Ok(None))).then_some(Cause::Precision);
        let outcome = Outcome { nodes: solved.counts.nodes, cause, ..Outcome::new(status) };
        return Answer { outcome, proof: proof.and_then(Result::ok).flatten() };
    }
    if solved.status == Status::Limit {
        raise_to_the_box(problem, &mut solved);
    }
    if solved.status != Status::Optimal {
        solved.bound = solved.bound.take().map(|bound| shortened(bound, &solved, &solver.wanted));
    }
    let signed = |value: Rational| if problem.sense == Sense::Maximize { -value } else { value };
    let point = |Found { point: Fractions { mut numerators, mut denominator }, value }| {
        numerators.truncate(problem.variables());
        if problem.continuous.is_empty() && !denominator.is_one() {
            numerators.iter_mut().for_each(|x| *x = x.div_floor(&denominator));
            denominator = Int::ONE;
        }
        Point { values: numerators, denominator, objective: signed(value) }
    };
    let outcome = Outcome {
        points: solved.points.into_iter().map(point).collect(),
        bound: solved.bound.map(signed),
        nodes: solved.counts.nodes,
        iterations: solved.counts.iterations,
        cause: solved.cause,
        ..Outcome::new(solved.status)
    };
    let mut text = if solved.steps.are_wanted() { solved.steps.version().to_vec() } else { Vec::new() };
    let proof = (solved.steps.are_wanted() && proof::write_claim(&outcome, &mut text)).then(|| {
        solved.steps.print(&mut text);
        text
    });
    Answer { outcome, proof }
}

/// The answer to a linear problem whose model has just been loaded.
pub fn linear_answer(problem: &Problem, model: &Model, steps: Steps, solver: &Solver, wants_duals: bool) -> Answer {
    let (solved, multipliers) =
        linear::solve_with_multipliers(model, steps, Some((&solver.wanted, solver)), solver.budget);
    let duals = multipliers.filter(|_| wants_duals).and_then(|multipliers| {
        duals::from_multipliers(problem, &solved.points[0].point, multipliers, solver.budget).ok()
    });
    let mut answer = answer(problem, solved, solver);
    answer.outcome.duals = duals.map(Box::new);
    answer
}

/// Of the lattice search's first turn and all that followed, which both stopped: the better bound with its proof.
pub fn better_of(mut first: Answer, later: Answer, sense: Sense) -> Answer {
    let signed = |value: &Rational| if sense == Sense::Minimize { value.clone() } else { -value };
    let [bound, later_bound] = [&first, &later].map(|answer| answer.outcome.bound.as_ref().map(signed));
    let [gain, later_gain] =
        [&first, &later].map(|answer| answer.outcome.points.first().map(|best| -signed(&best.objective)));
    if later_bound.is_some() && later_bound >= bound {
        return later;
    } else if later_gain > gain {
        // A proof of the lattice search that stopped names no point.
        first.outcome.points = later.outcome.points;
    }
    first
}

/// Presolve may hide from a stopped search what the box of the problem as it was written shows at once.
fn raise_to_the_box(problem: &Problem, solved: &mut Solved) {
    let is_single = |form: &Affine| form.nonzeros().nth(1).is_none();
    let mut steps = Steps::new(solved.steps.are_wanted());
    if problem.objective.forms().skip(1).all(is_single)
        && let Ok(model) = Model::load_box(problem, &mut steps, &Budget::UNLIMITED)
        && let Some(bound) = model.box_bound().filter(|bound| Some(bound) > solved.bound.as_ref())
    {
        steps.empty(&[model.objective.fact.into()]);
        (solved.bound, solved.steps) = (Some(bound), steps);
    }
}

/// A decimal with few digits that is a little below a bound, and within the gap if the bound is.
fn shortened(bound: Rational, solved: &Solved, wanted: &Wanted) -> Rational {
    /// The share of its size that a bound at a limit may lose, as a power of ten.
    const DIGITS: u32 = 12;
    let room = match solved.points.first() {
        Some(best) if solved.status == Status::WithinGap => {
            wanted.allowance(&best.value, true) - (&best.value - &bound)
        }
        _ => bound.abs() / Rational::from(Int::from(10).pow(DIGITS)),
    };
    if !room.is_positive() || bound.denominator().bits() < 20 {
        return bound;
    }
    let bits = (room.denominator().bits() + 2).saturating_sub(room.numerator().bits());
    let unit = Int::from(10).pow(bits as u32 * 31 / 100 + 1);
    Rational::new((bound * Rational::from(unit.clone())).floor(), unit)
}

/// The point and the rays are found anew on the problem as it was written, with its logic settled by these bounds.
fn prove_unbounded(
    problem: &Problem,
    logic: &[(usize, Interval)],
    solver: &Solver,
) -> Result<Option<Vec<u8>>, Stopped> {
    let mut steps = Steps::default();
    let mut model = Model::load(problem, &mut steps, solver.budget)?;
    logic.iter().for_each(|(j, range)| model.variables[*j].bounds.intersect(range, false));
    let feasibility = Model { objective: no_objective(&mut steps), ..model.clone() };
    let Some(found) = solver.find_point(feasibility, steps).ok().and_then(|solved| solved.points.into_iter().next())
    else {
        return Ok(None);
    };
    model.constraints.retain(|row| row.is_on_at(&found.point));
    presolve::recognise_cones(&mut model, solver.budget)?;
    let rays = match rays::find(&model, solver)? {
        None => rays::find_from(model, &found.point, solver)?,
        rays => rays,
    };
    let Some(rays) = rays else { return Ok(None) };
    Ok(Some(proof::unbounded(&found.point.numerators[..problem.variables()], &found.point.denominator, &rays)))
}

/// Adds to a refusal the shift of the diagonal that would mend the row, if rounding can explain so small a fault.
pub fn with_advice(problem: &Problem, mut refusal: NotConvex, budget: &Budget) -> NotConvex {
    /// The largest such shift, as a part of the largest diagonal entry.
    const TINY: i32 = 1000;
    /// The advice takes a dense matrix of all variables.
    const MOST_VARIABLES: usize = 3000;
    refusal.direction.truncate(problem.variables());
    let (expression, is_negated) = match refusal.constraint.map(|index| &problem.constraints[index]) {
        None => (&problem.objective, problem.sense == Sense::Maximize),
        Some(row) if row.relation == Relation::Equal => return refusal,
        Some(row) => (&row.expression, row.relation == Relation::AtLeast),
    };
    if problem.variables() <= MOST_VARIABLES
        && let Ok((mut form, denominator)) = Polynomial::expand(expression, &Rational::ZERO, budget)
        && !form.is_linear()
    {
        if is_negated {
            form.negate();
        }
        let largest = (0..form.variables()).map(|j| form.hessian_row(j)[j].clone()).max().unwrap_or_default();
        let most = Rational::new(largest, &denominator * Int::from(2 * TINY));
        refusal.shift = NotConvex::new(None, Vec::new(), &form, &denominator).shift.filter(|shift| *shift <= most);
    }
    refusal
}
