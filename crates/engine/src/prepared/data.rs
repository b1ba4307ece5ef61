//! Checking an update, and writing it into the exact problem.

use std::sync::Arc;

use latus_core::{Affine, Int, Problem, Rational};
use latus_dense::{Data, Vectors};

use crate::error::Error;
use crate::parse::shortest_decimal;

/// What one number of a kind is called.
fn noun(data: Data) -> &'static str {
    match data {
        Data::Cost => "cost",
        Data::Constant => "constant",
        Data::RightSide => "right side",
        Data::Target => "target",
        Data::Lower => "lower bound",
        Data::Upper => "upper bound",
    }
}

/// The infinity that lifts a bound. Other data have none.
fn open_end(data: Data) -> Option<f64> {
    match data {
        Data::Lower => Some(f64::NEG_INFINITY),
        Data::Upper => Some(f64::INFINITY),
        _ => None,
    }
}

pub fn check_doubles(problem: &Problem, data: Data, first: usize, values: &[f64], count: usize) -> Result<(), Error> {
    check_range(data, first, values.len(), count)?;
    if let Some(place) = values.iter().position(|&value| !value.is_finite() && Some(value) != open_end(data)) {
        return Err(Error::InvalidNumber { reason: format!("{} {} is {}", noun(data), first + place, values[place]) });
    }
    check_switches(problem, data, |j| {
        let bound = *values.get(j.checked_sub(first)?)?;
        Some(if data == Data::Lower { bound > -1.0 } else { bound < 2.0 })
    })
}

pub fn check_exact(
    problem: &Problem,
    data: Data,
    first: usize,
    values: &[Option<Rational>],
    count: usize,
) -> Result<(), Error> {
    check_range(data, first, values.len(), count)?;
    if let Some(place) = values.iter().position(Option::is_none).filter(|_| open_end(data).is_none()) {
        let reason = format!("{} {} is missing, and only a bound can be lifted", noun(data), first + place);
        return Err(Error::InvalidNumber { reason });
    }
    check_switches(problem, data, |j| {
        let keeps = |bound: &Rational| {
            if data == Data::Lower { !bound.ceil().is_negative() } else { bound.floor() <= Int::ONE }
        };
        Some(values.get(j.checked_sub(first)?)?.as_ref().is_some_and(keeps))
    })
}

fn check_range(data: Data, first: usize, length: usize, count: usize) -> Result<(), Error> {
    if first.checked_add(length).is_some_and(|end| end <= count) {
        return Ok(());
    }
    let reason = format!("there is no {} {}: the model has {count}, counted from 0", noun(data), first.max(count));
    Err(Error::InvalidModel { reason })
}

/// `stays_binary` says whether a variable's new bound, if it gets one, keeps it within 0 and 1.
fn check_switches(problem: &Problem, data: Data, stays_binary: impl Fn(usize) -> Option<bool>) -> Result<(), Error> {
    let rows = if open_end(data).is_some() { &problem.constraints[..] } else { &[] };
    let mut switches = rows.iter().filter_map(|row| Some(row.condition?.variable));
    match switches.find(|&j| stays_binary(j) == Some(false)) {
        Some(j) => {
            let reason = format!("variable {j} switches a constraint, so its bounds must stay within 0 and 1");
            Err(Error::InvalidModel { reason })
        }
        None => Ok(()),
    }
}

/// Writes the pending doubles into the problem, and says whether there were any.
pub fn apply_pending(problem: &mut Arc<Problem>, vectors: &Vectors) -> bool {
    let mut has_changed = false;
    for data in Data::ALL {
        let entries = vectors.list(data).iter().enumerate();
        let pending = entries.filter_map(|(index, entry)| Some((index, entry.pending()?)));
        if pending.clone().next().is_some() {
            let exact = |value: f64| value.is_finite().then(|| shortest_decimal(value).reduced());
            set(Arc::make_mut(problem), data, pending.map(|(index, value)| (index, exact(value))));
            has_changed = true;
        }
    }
    has_changed
}

/// The changes have been checked, and ascend by index.
pub fn set(problem: &mut Problem, data: Data, changes: impl Iterator<Item = (usize, Option<Rational>)>) {
    let (objective, finite) = (&mut problem.objective, Option::unwrap_or_default);
    match data {
        Data::Cost => {
            let linear = &objective.linear;
            let mut costs: Vec<Option<Rational>> = vec![None; problem.lower.len()];
            changes.for_each(|(j, cost)| costs[j] = cost);
            linear.nonzeros().for_each(|(j, _)| _ = costs[j].get_or_insert_with(|| linear.coefficient(j)));
            let terms: Vec<_> = costs.into_iter().enumerate().filter_map(|(j, cost)| Some((j, cost?))).collect();
            objective.linear = Affine::from_terms(problem.lower.len(), &terms, &linear.constant_term());
        }
        Data::Constant => changes.for_each(|(_, constant)| set_constant(&mut objective.linear, &finite(constant))),
        Data::RightSide => changes.for_each(|(i, rhs)| problem.constraints[i].rhs = finite(rhs)),
        Data::Target => changes.for_each(|(k, target)| set_constant(&mut objective.squares[k].form, &-finite(target))),
        Data::Lower => changes.for_each(|(j, bound)| problem.lower[j] = bound),
        Data::Upper => changes.for_each(|(j, bound)| problem.upper[j] = bound),
    }
}

/// The denominator becomes the least one, so that it does not grow from update to update.
fn set_constant(form: &mut Affine, constant: &Rational) {
    let terms: Vec<_> = form.nonzeros().map(|(j, _)| (j, form.coefficient(j))).collect();
    *form = Affine::from_terms(form.coefficients.len(), &terms, constant);
}
