//! Finite bounds that the linear rows imply, found exactly.

use latus_core::{Budget, Int, Rational};

use super::Halt;
use crate::model::{Constraint, Model};
use latus_convex::exact::{Program, Solved};
use latus_convex::linear;
use latus_proof::{Number, Side, Steps, Term};

/// Gives the variable a finite bound on this side, and tells whether the linear rows imply one.
pub fn find_bound(model: &mut Model, j: usize, side: Side, steps: &mut Steps, budget: &Budget) -> Result<bool, Halt> {
    if model.variables[j].bounds.end(side).is_some() {
        return Ok(true);
    }
    let rows: Vec<&Constraint> =
        model.constraints.iter().filter(|row| row.function.is_linear() && row.condition.is_none()).collect();
    let ends = |side: Side| {
        let of_rows =
            rows.iter().map(move |row| (side == Side::Upper || row.is_equation()).then(|| -&row.function.constant));
        model
            .variables
            .iter()
            .map(move |variable| variable.bounds.end(side).cloned())
            .chain(of_rows)
            .collect::<Vec<_>>()
    };
    let n = model.variables.len();
    let mut cost = vec![Int::ZERO; n];
    cost[j] = Int::from(if side == Side::Lower { 1 } else { -1 });
    let entries: Vec<_> = rows.iter().map(|row| &row.function.linear[..]).collect();
    let program =
        Program { hessian: &[], cost: &cost, rows: &entries, lower: &ends(Side::Lower), upper: &ends(Side::Upper) };
    let terms = |multipliers: &[Int]| -> Vec<Term> {
        let fact =
            |row: &Constraint, y: &Int| if y.is_positive() { row.fact } else { row.opposite.expect("an equation") };
        let used = rows.iter().zip(multipliers).filter(|(_, y)| !y.is_zero());
        used.map(|(row, y)| Term::Fact(Number::from(y.abs()), fact(row, y))).collect()
    };
    match linear::solve(&program, &mut 0, budget)? {
        Solved::Unbounded { .. } => Ok(false),
        Solved::Infeasible { multipliers } => {
            steps.empty(&terms(&multipliers));
            Err(Halt::Infeasible)
        }
        Solved::Optimal { point, multipliers, .. } => {
            let (terms, variable) = (terms(&multipliers.numerators), &mut model.variables[j]);
            variable.narrow(side, Rational::new(point.numerators[j].clone(), point.denominator));
            steps.bound(&terms, &[(j, side, variable.bounds.end(side).expect("it was just set").into())]);
            if variable.bounds.is_empty() {
                steps.empty(&[]);
                return Err(Halt::Infeasible);
            }
            Ok(true)
        }
    }
}
