//! Variables that neither the cost nor any row keeps from one of their bounds.
//!
//! Such a variable goes to that bound at no loss. In the proof it is not fixed: each row and the objective lose it by
//! adding a multiple of the bound, which only weakens them.

use latus_core::{Int, Meter, Rational, Stopped};
use latus_proof::{Fact, Side, Steps, Term};

use crate::Presolve;
use crate::model::Variable;
use crate::model::quadratic::Quadratic;

impl Presolve<'_> {
    pub(super) fn fix_unlocked_variables(&mut self) -> Result<usize, Stopped> {
        let sides = self.unlocked_sides();
        let found = sides.iter().flatten().count();
        if found == 0 {
            return Ok(0);
        }
        let (model, mut meter) = (&mut *self.model, Meter::new(self.budget));
        for row in &mut model.constraints {
            meter.spend(row.function.linear.len() + 8)?;
            if let Some(fact) = weaken((&mut row.function, row.fact), &sides, &model.variables, self.steps) {
                row.fact = fact;
                row.function.make_primitive();
            }
        }
        let objective = &mut model.objective;
        if let Some(fact) = weaken((&mut objective.function, objective.fact), &sides, &model.variables, self.steps) {
            let function = std::mem::replace(&mut objective.function, Quadratic::ZERO);
            objective.fact = fact;
            objective.replace(function, Int::ONE);
        }
        for (j, side) in sides.iter().enumerate().filter_map(|(j, side)| Some((j, (*side)?))) {
            let variable = std::mem::replace(&mut model.variables[j], Variable::unused());
            self.postsolve.fix(j, variable.bounds.end(side).expect("the bound is finite"));
        }
        Ok(found)
    }

    /// For each variable, a finite bound that nothing keeps it from.
    fn unlocked_sides(&self) -> Vec<Option<Side>> {
        let model = &*self.model;
        let mut is_locked: Vec<[bool; 2]> = self.plain_variables().into_iter().map(|is_plain| [!is_plain; 2]).collect();
        let rows = model.constraints.iter().map(|row| (&row.function, row.is_equation()));
        for (function, is_equation) in rows.chain([(&model.objective.function, false)]) {
            for (j, entry) in &function.linear {
                is_locked[*j][usize::from(entry.is_positive())] = true;
                is_locked[*j][usize::from(entry.is_negative())] |= is_equation;
            }
        }
        let side = |(variable, is_locked): (&Variable, [bool; 2])| {
            let is_open = |side: &Side| !is_locked[*side as usize] && variable.bounds.end(*side).is_some();
            let must_stay = || variable.is_fixed() || variable.is_integer && self.rules.keep_all_choices;
            Side::BOTH.into_iter().find(is_open).filter(|_| !must_stay())
        };
        model.variables.iter().zip(is_locked).map(side).collect()
    }
}

/// Puts in the bounds for the variables that have a side. Gives the fact of the primitive result, if there is a change.
fn weaken(
    (function, fact): (&mut Quadratic, Fact),
    sides: &[Option<Side>],
    variables: &[Variable],
    steps: &mut Steps,
) -> Option<Fact> {
    function.linear.iter().find(|(j, _)| sides[*j].is_some())?;
    let mut terms = vec![Term::from(fact)];
    function.linear.retain(|(j, entry)| {
        let Some(side) = sides[*j] else { return true };
        let end = variables[*j].bounds.end(side).expect("the bound is finite");
        function.constant = &function.constant + end * Rational::from(entry.clone());
        terms.push(Term::Fact(entry.abs().into(), Fact::Bound(*j, side)));
        false
    });
    let sum = steps.sum(&terms);
    Some(steps.scale(sum))
}
