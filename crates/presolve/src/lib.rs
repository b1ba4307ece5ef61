//! Takes out what modelling added, so that a smaller problem of the same optimum is left.
//!
//! Each new constraint follows from the old ones by a step of the proof, so no point is lost. In the other direction,
//! [`Postsolve`] extends each point of the smaller problem to one of the original with the same value. Variables keep
//! their numbers; one that is taken out is left with no entries.

mod halves;
mod holders;
pub mod implied_bounds;
pub mod model;
mod postsolve;
mod rules;
#[cfg(test)]
mod tests;
pub mod tolerance;

use std::collections::HashMap;

use latus_core::{Budget, Int, Stopped};

pub use self::postsolve::Postsolve;
pub use self::rules::{Rule, Rules};
use crate::model::curvature::{as_cone, as_cone_over_row, is_convex};
use crate::model::{Constraint, Inequality, Model, Shape};
use latus_proof::Steps;

/// Why a presolve gave no problem.
#[derive(Debug)]
pub enum Halt {
    /// The steps close the case.
    Infeasible,
    Stopped,
}

impl From<Stopped> for Halt {
    fn from(_: Stopped) -> Halt {
        Halt::Stopped
    }
}

pub fn presolve(model: &mut Model, steps: &mut Steps, rules: Rules, budget: &Budget) -> Result<Postsolve, Halt> {
    let mut presolve = Presolve { model, steps, rules, budget, postsolve: Postsolve::default() };
    presolve.take_out_variables()?;
    if presolve.reduce_linear_rows()? {
        presolve.take_out_variables()?;
    }
    presolve.centre_far_variables();
    Ok(presolve.postsolve)
}

/// Finds the shape of each row, and changes nothing else.
pub fn recognise_cones(model: &mut Model, budget: &Budget) -> Result<(), Stopped> {
    let (rules, postsolve) = Default::default();
    Presolve { model, steps: &mut Steps::default(), rules, budget, postsolve }.judge_curvature()
}

struct Presolve<'a> {
    model: &'a mut Model,
    steps: &'a mut Steps,
    rules: Rules,
    budget: &'a Budget<'a>,
    postsolve: Postsolve,
}

/// Where a variable stands in the constraints.
#[derive(Clone, Copy, Default)]
struct Uses {
    /// The linear equations that hold it and always apply.
    equations: u32,
    /// The other constraints that hold it.
    others: u32,
    /// Whether it is a factor of a product in a constraint.
    is_curved: bool,
    /// Whether it has to stay: logic speaks of it, or its bounds make up for a wrong curvature.
    is_kept: bool,
}

/// A variable whose nearest bound has this many bits is counted from that bound, so that floats resolve its range.
const FAR_BITS: u64 = 24;

/// A row with more products is not searched for a cone that has a linear row as a side.
const SHORT_CONE: usize = 8;

impl Presolve<'_> {
    fn take_out_variables(&mut self) -> Result<(), Halt> {
        loop {
            self.tidy_rows()?;
            self.judge_curvature()?;
            let has_changed = self.substitute_fixed_variables()?
                || self.substitute_equations()?
                || self.project_out_variables()?
                || self.flatten_rows_without_interior()?;
            if !has_changed {
                return Ok(());
            }
        }
    }

    fn is_searched(&self) -> bool {
        self.model.has_choices() || self.model.constraints.iter().any(|row| !row.function.is_linear())
    }

    fn uses(&self) -> Vec<Uses> {
        let model = &*self.model;
        let mut uses = vec![Uses::default(); model.variables.len()];
        if model.has_logic() {
            uses.iter_mut().zip(model.in_logic()).for_each(|(uses, is_kept)| uses.is_kept = is_kept);
        }
        if !model.objective.is_convex {
            model.objective.function.factors().for_each(|j| uses[j].is_kept = true);
        }
        let mut last_row = vec![usize::MAX; uses.len()];
        for (index, row) in model.constraints.iter().enumerate() {
            for j in row.function.variables().filter(|&j| std::mem::replace(&mut last_row[j], index) != index) {
                *if row.is_equation() && row.condition.is_none() {
                    &mut uses[j].equations
                } else {
                    &mut uses[j].others
                } += 1;
            }
            for j in row.function.factors() {
                uses[j].is_curved = true;
                uses[j].is_kept |= matches!(row.shape, Shape::Other);
            }
        }
        uses
    }

    /// Substitution keeps a convex row convex, and may make any other row so.
    fn judge_curvature(&mut self) -> Result<(), Stopped> {
        let Model { variables, objective, constraints, .. } = &mut *self.model;
        objective.is_convex = objective.is_convex || is_convex(&objective.function, self.budget)?;
        for row in constraints.iter_mut().filter(|row| !matches!(row.shape, Shape::Convex)) {
            if is_convex(&row.function, self.budget)? {
                row.shape = Shape::Convex;
            } else if matches!(row.shape, Shape::Other)
                && let Some(cone) = as_cone(&row.function, variables, self.steps, self.budget)?
            {
                row.shape = Shape::Cone(Box::new(cone));
            }
        }
        self.find_cones_over_rows()
    }

    /// Tries each row of two variables as a side of the short curved rows that multiply those two.
    fn find_cones_over_rows(&mut self) -> Result<(), Stopped> {
        let Model { variables, constraints, .. } = &mut *self.model;
        let is_suspect =
            |row: &Constraint| matches!(row.shape, Shape::Other) && row.function.products.len() <= SHORT_CONE;
        if !constraints.iter().any(is_suspect) {
            return Ok(());
        }
        let pair = |row: &Constraint| match row.function.linear[..] {
            [(i, _), (j, _)] if row.function.is_linear() && row.condition.is_none() => {
                Some(((i, j), Inequality { function: row.function.clone(), fact: row.fact }))
            }
            _ => None,
        };
        let pairs: HashMap<(usize, usize), Inequality> = constraints.iter().filter_map(pair).collect();
        for row in constraints.iter_mut().filter(|row| is_suspect(row)) {
            for side in row.function.products.iter().filter_map(|(factors, _)| pairs.get(factors)) {
                if let Some(cone) = as_cone_over_row(&row.function, side, variables, self.steps, self.budget)? {
                    row.shape = Shape::Cone(Box::new(cone));
                    break;
                }
            }
        }
        Ok(())
    }

    fn centre_far_variables(&mut self) {
        let nearest = |variable: &crate::model::Variable| {
            let ends = variable.bounds.0.iter().flatten().filter(|_| !variable.bounds.holds_zero());
            ends.map(|end| end.floor()).min_by_key(Int::bits).filter(|end| end.bits() > FAR_BITS).unwrap_or_default()
        };
        if self.model.variables.iter().any(|variable| !nearest(variable).is_zero()) {
            let shift = self.model.variables.iter().map(nearest).collect();
            self.postsolve.translate(self.model, shift, self.steps);
        }
    }
}
