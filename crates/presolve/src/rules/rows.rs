//! Rows that say nothing, or no more than a bound does.

use latus_core::Rational;

use crate::model::{Constraint, Variable};
use crate::{Halt, Presolve};
use latus_proof::{Side, Steps};

impl Presolve<'_> {
    pub(crate) fn tidy_rows(&mut self) -> Result<(), Halt> {
        let (variables, steps) = (&mut self.model.variables, &mut *self.steps);
        let mut is_refuted = false;
        self.model.constraints.retain_mut(|row| {
            if let Some(condition) = row.condition {
                match variables[condition.variable].bounds.value() {
                    None => return true,
                    Some(value) if *value == u32::from(condition.value).into() => row.condition = None,
                    Some(_) => return false,
                }
            }
            match row.function.linear[..] {
                _ if is_refuted || !row.function.is_linear() => return true,
                [] => {
                    let sign = &row.function.constant;
                    let broken =
                        if sign.is_positive() { Some(row.fact) } else { row.opposite.filter(|_| sign.is_negative()) };
                    broken.into_iter().for_each(|fact| steps.empty(&[fact.into()]));
                    is_refuted = broken.is_some();
                }
                [(j, _)] => into_bounds(row, &mut variables[j], steps),
                _ => return true,
            }
            false
        });
        if !is_refuted && variables.iter().any(|variable| variable.bounds.is_empty()) {
            steps.empty(&[]);
            is_refuted = true;
        }
        if is_refuted { Err(Halt::Infeasible) } else { Ok(()) }
    }
}

fn into_bounds(row: &Constraint, variable: &mut Variable, steps: &mut Steps) {
    let (j, coefficient) = &row.function.linear[0];
    let value = -&row.function.constant / Rational::from(coefficient.clone());
    let side = Side::least_for(coefficient.is_positive()).opposite();
    for (fact, side) in [(Some(row.fact), side), (row.opposite, side.opposite())] {
        if let Some(fact) = fact
            && variable.narrow(side, value.clone())
        {
            steps.bound(&[fact.into()], &[(*j, side, variable.bounds.end(side).expect("it was just set").into())]);
        }
    }
}
