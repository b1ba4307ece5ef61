//! Divides rows by their gcd and rounds, turns rows in one variable into bounds, merges parallel rows, and removes
//! fixed variables, until nothing changes.

use latus_core::Int;
use latus_proof::Side;
use latus_proof::lattice::{Claim, Proof};

use crate::model::system::{Halt, Row, RowEnd, System};
use crate::work::Meter;

pub fn simplify(system: &mut System, meter: &mut Meter) -> Result<(), Halt> {
    let crossed = |(l, u): (&Option<Int>, &Option<Int>)| l.is_some() && u.is_some() && l > u;
    if system.lower.iter().zip(&system.upper).any(crossed) {
        system.proof.empty([]);
        return Err(Halt::Empty);
    }
    loop {
        for curve in system.curves.extract_if(.., |curve| curve.polynomial.is_linear()) {
            system.rows.push(Row::at_most_zero(curve.polynomial, curve.fact));
        }
        let mut kept = 0;
        for i in 0..system.rows.len() {
            if !is_absorbed(system, i)? {
                system.rows.swap(kept, i);
                kept += 1;
            }
            if i % 16 == 15 {
                meter.spend_exact(16 * system.variables())?;
            }
        }
        system.rows.truncate(kept);
        if !remove_fixed_variables(system) {
            break;
        }
        meter.spend_exact(system.variables() * system.rows.len())?;
    }
    for curve in &mut system.curves {
        if !curve.polynomial.make_primitive().is_one() {
            curve.fact = system.proof.round(curve.fact);
        }
    }
    merge_parallel_rows(system)
}

/// Divides the objective by its gcd, so that a better point is better by at least 1.
pub fn round_objective(system: &mut System) {
    let divisor = system.objective.polynomial.make_primitive();
    if !divisor.is_one() {
        system.frame.unit *= divisor;
        system.objective.fact = system.proof.round(system.objective.fact);
    }
}

/// Makes row i primitive with a positive first coefficient. Returns whether the bounds now say all that it does.
fn is_absorbed(system: &mut System, i: usize) -> Result<bool, Halt> {
    let System { rows, lower, upper, proof, .. } = system;
    let row = &mut rows[i];
    let Some(first) = row.form.iter().position(|a| !a.is_zero()) else {
        let low = row.low.iter().filter(|low| low.value.is_positive());
        let Some(broken) = low.chain(row.high.iter().filter(|high| high.value.is_negative())).next() else {
            return Ok(true);
        };
        proof.empty([broken.fact.into()]);
        return Err(Halt::Empty);
    };
    if row.form[first].is_negative() {
        row.form.iter_mut().for_each(|a| *a = -std::mem::take(a));
        std::mem::swap(&mut row.low, &mut row.high);
        row.sides_mut().for_each(|side| side.value = -&side.value);
    }
    let content = Int::content(&row.form[first..]);
    if !content.is_one() {
        row.form.iter_mut().for_each(|a| *a = a.div_floor(&content));
        row.low.iter_mut().for_each(|low| low.value = low.value.div_ceil(&content));
        row.high.iter_mut().for_each(|high| high.value = high.value.div_floor(&content));
        row.sides_mut().for_each(|side| side.fact = proof.round(side.fact));
    }
    check_sides(row, proof)?;
    if !row.form[first + 1..].iter().all(Int::is_zero) {
        return Ok(row.low.is_none() && row.high.is_none());
    }

    let (lower, upper) = (&mut lower[first], &mut upper[first]);
    let mut tighten = |side: RowEnd, end: Side, crosses: bool| {
        if crosses {
            proof.empty([side.fact.into()]);
            return Err(Halt::Empty);
        }
        proof.bound([side.fact.into()], [Claim::Bound(end, first, side.value.clone())]);
        Ok(Some(side.value))
    };
    if let Some(low) = row.low.take().filter(|low| lower.as_ref().is_none_or(|l| low.value > *l)) {
        let crosses = upper.as_ref().is_some_and(|u| low.value > *u);
        *lower = tighten(low, Side::Lower, crosses)?;
    }
    if let Some(high) = row.high.take().filter(|high| upper.as_ref().is_none_or(|u| high.value < *u)) {
        let crosses = lower.as_ref().is_some_and(|l| high.value < *l);
        *upper = tighten(high, Side::Upper, crosses)?;
    }
    Ok(true)
}

fn check_sides(row: &Row, proof: &mut Proof) -> Result<(), Halt> {
    match (&row.low, &row.high) {
        (Some(low), Some(high)) if low.value > high.value => {
            proof.empty([low.fact.into(), high.fact.into()]);
            Err(Halt::Empty)
        }
        _ => Ok(()),
    }
}

fn remove_fixed_variables(system: &mut System) -> bool {
    let fixed_at = |j: usize| system.lower[j].as_ref().filter(|_| system.lower[j] == system.upper[j]);
    let all = 0..system.variables();
    if all.clone().all(|j| fixed_at(j).is_none()) {
        return false;
    }
    let kept: Vec<usize> = all.clone().filter(|&j| fixed_at(j).is_none()).collect();
    let values: Vec<Int> = all.map(|j| fixed_at(j).cloned().unwrap_or_default()).collect();
    system.keep(&kept, &values);
    true
}

fn merge_parallel_rows(system: &mut System) -> Result<(), Halt> {
    system.rows.sort_by(|a, b| a.form.cmp(&b.form));
    system.rows.dedup_by(|other, row| {
        let parallel = other.form == row.form;
        if parallel {
            row.low = row.low.take().into_iter().chain(other.low.take()).max_by(|a, b| a.value.cmp(&b.value));
            row.high = row.high.take().into_iter().chain(other.high.take()).min_by(|a, b| a.value.cmp(&b.value));
        }
        parallel
    });
    system.rows.iter().try_for_each(|row| check_sides(row, &mut system.proof))
}
