//! Which search the wrong curvature of a model calls for, and the bounds that it needs.

use latus_core::{Budget, Int, NotConvex, Obstacle, Rational, Stopped};
use latus_presolve::Halt;
use latus_presolve::implied_bounds::find_bound;
use latus_presolve::model::curvature::{mending_shift, wrong_direction};
use latus_presolve::model::quadratic::{Quadratic, entry_of};
use latus_presolve::model::{Model, Shape};
use latus_proof::{Side, Steps};

use super::Search;

/// A spatial search derives bounds in floats. Only so many free factors get an exact linear program first.
const MOST_EXACT_BOUNDS: usize = 40;

const LEAST_SQUARE_PER_SHIFT: i32 = 10_000;

pub enum Refusal {
    Halt(Halt),
    NotConvex(Box<NotConvex>),
}

impl<T: Into<Halt>> From<T> for Refusal {
    fn from(halt: T) -> Refusal {
        Refusal::Halt(halt.into())
    }
}

/// The products of a row that is not convex, or of the objective.
struct Suspect {
    function: Quadratic,
    source: Option<usize>,
    /// Whether only rounding has spoilt it.
    is_spoilt: bool,
}

/// The model gains bounds that its linear rows imply.
pub fn admit(model: &mut Model, steps: &mut Steps, budget: &Budget) -> Result<Search, Refusal> {
    forget_cones_of_equations(model);
    let rows = model.constraints.iter().filter(|row| matches!(row.shape, Shape::Other));
    let objective = (!model.objective.is_convex).then_some((&model.objective.function, None));
    let (mut suspects, mut search) = (Vec::new(), Search::Integer);
    for (function, source) in rows.map(|row| (&row.function, row.source)).chain(objective) {
        let is_continuous = |j: usize| !model.variables[j].is_integer;
        let is_wrong = wrong_direction(&among(function, is_continuous).products, budget)?.is_some();
        let is_spoilt = is_wrong && spoiling(function, budget)?.is_some();
        if is_wrong && !is_spoilt {
            search = Search::Spatial;
        }
        suspects.push(Suspect { function: among(function, |_| true), source, is_spoilt });
    }
    if !model.objective.is_convex {
        refuse_endless_descent(model, budget)?;
    }
    if search == Search::Spatial {
        bound_free_factors(&suspects, model, steps, budget)?;
    }
    let mut is_settled = vec![false; model.variables.len()];
    suspects.retain(|suspect| search != Search::Spatial || suspect.is_spoilt);
    for suspect in &suspects {
        for j in suspect.function.factors() {
            if is_settled[j] && !suspect.is_spoilt {
                continue;
            }
            is_settled[j] = true;
            if find_bound(model, j, Side::Lower, steps, budget)? && find_bound(model, j, Side::Upper, steps, budget)? {
                continue;
            } else if suspect.is_spoilt || model.variables[j].is_integer {
                let direction = wrong_direction(&suspect.function.products, budget)?.unwrap_or_default();
                return Err(Refusal::NotConvex(refusal(suspect.source, direction, j, model)));
            }
            search = Search::Lifted;
        }
    }
    Ok(search)
}

/// One half of x² = 2 is convex, and the other is a cone. But together they have no interior, which tangents need.
fn forget_cones_of_equations(model: &mut Model) {
    for second in 1..model.constraints.len() {
        let is_curved = |half: usize| model.is_curved_in_continuous(&model.constraints[half].function);
        let source = model.constraints[second].source;
        let is_pair = source.is_some() && model.constraints[second - 1].source == source && is_curved(second);
        if is_pair && are_opposite(&model.constraints[second - 1].function, &model.constraints[second].function) {
            let halves = model.constraints[second - 1..=second].iter_mut();
            halves.filter(|half| matches!(half.shape, Shape::Cone(_))).for_each(|half| half.shape = Shape::Other);
        }
    }
}

/// Whether two functions add up to a constant.
pub fn are_opposite(first: &Quadratic, second: &Quadratic) -> bool {
    first.linear.len() == second.linear.len() && first.products.len() == second.products.len() && {
        let sum = first.combined(&Int::ONE, second, &Int::ONE);
        sum.is_linear() && sum.linear.is_empty()
    }
}

/// The shift of the diagonal that mends a function which only rounding has spoilt. It has to be small beside each
/// factor's own square, or one stiff square would pass off any curvature of the others as rounding.
pub fn spoiling(function: &Quadratic, budget: &Budget) -> Result<Option<Rational>, Stopped> {
    let Some(shift) = mending_shift(function, budget)? else { return Ok(None) };
    let least = (&shift * Rational::from(LEAST_SQUARE_PER_SHIFT)).ceil();
    let mut crossed = function.products.iter().filter(|((i, j), _)| i != j);
    let is_firm = |j: usize| entry_of(&function.products, (j, j)).is_some_and(|square| *square >= least);
    Ok(crossed.all(|&((i, j), _)| is_firm(i) && is_firm(j)).then_some(shift))
}

/// The refusal of the first row that is not convex and has this factor, for which a search found no bound.
pub fn lack_of_bound(model: &Model, j: usize, budget: &Budget) -> Result<Option<Box<NotConvex>>, Stopped> {
    let rows = model.constraints.iter().filter(|row| matches!(row.shape, Shape::Other));
    let functions = [(&model.objective.function, None)].into_iter().chain(rows.map(|row| (&row.function, row.source)));
    for (function, source) in functions.filter(|(function, _)| function.factors().any(|factor| factor == j)) {
        if let Some(direction) = wrong_direction(&function.products, budget)? {
            return Ok(Some(refusal(source, direction, j, model)));
        }
    }
    Ok(None)
}

/// The products of two chosen variables.
fn among(function: &Quadratic, is_chosen: impl Fn(usize) -> bool) -> Quadratic {
    let products = function.products.iter().filter(|((i, j), _)| is_chosen(*i) && is_chosen(*j));
    Quadratic { products: products.cloned().collect(), ..Quadratic::ZERO }
}

fn refusal(constraint: Option<usize>, entries: Vec<(usize, Int)>, unbounded: usize, model: &Model) -> Box<NotConvex> {
    let mut direction = vec![Int::ZERO; model.variables.len()];
    entries.into_iter().for_each(|(j, entry)| direction[j] = entry);
    let obstacle = Some(Obstacle::Unbounded(unbounded));
    Box::new(NotConvex { constraint, direction, shift: None, obstacle })
}

/// Refuses an objective that curves down along a direction which no row and no bound ever stops.
fn refuse_endless_descent(model: &Model, budget: &Budget) -> Result<(), Refusal> {
    let mut is_loose: Vec<bool> = model.variables.iter().map(|variable| variable.bounds.ends().is_none()).collect();
    model.constraints.iter().flat_map(|row| row.function.variables()).for_each(|j| is_loose[j] = false);
    let loose = among(&model.objective.function, |j| is_loose[j]);
    let Some(mut direction) = wrong_direction(&loose.products, budget)? else { return Ok(()) };
    direction.retain(|(_, entry)| !entry.is_zero());
    let is_endless = |is_reversed: bool| {
        let ahead = |entry: &Int| Side::least_for(entry.is_negative() != is_reversed);
        direction.iter().all(|(j, entry)| model.variables[*j].bounds.end(ahead(entry)).is_none())
    };
    if is_endless(false) || is_endless(true) {
        let first = direction[0].0;
        return Err(Refusal::NotConvex(refusal(None, direction, first, model)));
    }
    Ok(())
}

/// Floats can prove nothing about a variable that is free on both sides, so those are bounded exactly where that is possible.
fn bound_free_factors(suspects: &[Suspect], model: &mut Model, steps: &mut Steps, budget: &Budget) -> Result<(), Halt> {
    let mut is_candidate = vec![false; model.variables.len()];
    let linear = model.constraints.iter().filter(|row| row.function.is_linear());
    linear.flat_map(|row| row.function.variables()).for_each(|j| is_candidate[j] = model.variables[j].bounds.is_free());
    let factors = suspects.iter().flat_map(|suspect| suspect.function.factors());
    for j in factors.filter(|&j| std::mem::take(&mut is_candidate[j])).take(MOST_EXACT_BOUNDS) {
        for side in Side::BOTH {
            find_bound(model, j, side, steps, budget)?;
        }
    }
    Ok(())
}
