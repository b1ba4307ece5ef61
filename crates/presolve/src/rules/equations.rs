//! Variables that an equation determines: residuals, slacks and states.

use latus_core::{Int, Rational, Stopped};

use crate::holders::Holders;
use crate::model::curvature::is_nonnegative;
use crate::model::quadratic::Quadratic;
use crate::model::{Constraint, Model, Shape, Variable};
use crate::postsolve::Value;
use crate::{Presolve, Uses};
use latus_proof::{Fact, Side};

/// A residual stays if its square would have this many times the entries of all equations.
const MOST_FILL: usize = 4;

impl Presolve<'_> {
    /// Substitution lengthens the numbers and fills the rows, so it is kept to where it clearly pays: where it takes
    /// out all continuous variables, where one row alone holds the variable, and where nothing would bound it.
    pub(crate) fn substitute_equations(&mut self) -> Result<bool, Stopped> {
        if !self.model.constraints.iter().any(Constraint::is_equation) {
            return Ok(false);
        }
        let uses = self.uses();
        // Without nodes or curved rows, the one exact solve eliminates faster than substitution does.
        let is_searched = self.is_searched();
        let takes_all = is_searched && can_lose_all_continuous(self.model, &uses);
        let (has_a_bound, mut in_products) = (gets_a_bound(self.model), vec![false; uses.len()]);
        self.model.objective.function.factors().for_each(|j| in_products[j] = true);
        let equations = self.model.constraints.iter().filter(|row| row.is_equation());
        let entries: usize = equations.map(|row| row.function.linear.len()).sum();
        let (in_sides, mut holders) = (in_sides_of_cones(self.model), None);
        for index in 0..self.model.constraints.len() {
            let row = &self.model.constraints[index];
            let Some(opposite) = row.opposite.filter(|_| row.condition.is_none()) else { continue };
            // The square of a long form would make a factor model dense, and hide its switched squares.
            let continuous = row.function.variables().filter(|&j| !self.model.variables[j].is_integer).count();
            let is_factor = continuous.pow(2) > MOST_FILL * entries;
            let pays = |j: usize| {
                let (variable, uses) = (&self.model.variables[j], uses[j]);
                let is_slack = uses.others == 0 && !in_products[j];
                let is_residual =
                    is_searched && variable.bounds.is_free() && uses.others <= u32::from(uses.is_curved) && !is_factor;
                // The right side of a cone, as modelling tools state it.
                let is_side = uses.is_curved && uses.others == 1 && in_sides[j];
                !variable.is_integer
                    && !variable.is_fixed()
                    && !uses.is_kept
                    && (takes_all
                        || is_searched && !has_a_bound[j]
                        || uses.equations == 1 && (is_slack || is_residual || is_side))
            };
            let cost = |(j, entry): &&(usize, Int)| {
                (uses[*j].equations + uses[*j].others, !self.model.variables[*j].bounds.is_free(), entry.bits())
            };
            if let Some(&(j, _)) = row.function.linear.iter().filter(|entry| pays(entry.0)).min_by_key(cost) {
                let holders = holders.get_or_insert_with(|| Holders::new(self.model));
                self.eliminate(j, Value::solving(&row.function, j), [row.fact, opposite], holders)?;
            }
        }
        Ok(holders.is_some())
    }

    /// A convex row that is nowhere negative holds only at its minimum, where each derivative is 0. As a curved row it
    /// would have no interior, and so no multiplier.
    pub(crate) fn flatten_rows_without_interior(&mut self) -> Result<bool, Stopped> {
        for index in 0..self.model.constraints.len() {
            let row = &self.model.constraints[index];
            if matches!(row.shape, Shape::Convex)
                && row.condition.is_none()
                && self.model.is_curved_in_continuous(&row.function)
                && is_nonnegative(&row.function, self.budget)?
            {
                let uses = self.uses();
                let Some(j) = row.function.factors().find(|&j| !self.model.variables[j].is_integer && !uses[j].is_kept)
                else {
                    continue;
                };
                let equation = self.steps.vanish(row.fact, j);
                self.eliminate(
                    j,
                    Value::solving(&row.function.derivative(j), j),
                    equation,
                    &mut Holders::new(self.model),
                )?;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Takes out a variable that is not fixed. Its bounds become rows.
    pub(super) fn eliminate(
        &mut self,
        j: usize,
        value: Value,
        equation: [Fact; 2],
        holders: &mut Holders,
    ) -> Result<(), Stopped> {
        self.steps.substitute(j, equation);
        let Model { variables, objective, constraints, .. } = &mut *self.model;
        let variable = std::mem::replace(&mut variables[j], Variable::unused());
        for side in Side::BOTH {
            if let Some(end) = variable.bounds.end(side) {
                holders.add(j, constraints.len());
                constraints.push(Constraint::linear(Quadratic::bound(j, side, end), self.steps.next_fact()));
            }
        }
        let mut bits = 0;
        if let Some((up, down)) = substitute(&mut objective.function, j, &value) {
            objective.scale = &objective.scale * Rational::new(down, up);
            bits = objective.function.coefficients().map(Int::bits).sum();
        }
        for index in holders.take(j) {
            bits += substitute_in_row(&mut constraints[index], j, &value);
            if constraints[index].function.variables().next().is_some()
                || !matches!(constraints[index].shape, Shape::Convex)
            {
                value.numerator.variables().for_each(|other| holders.add(other, index));
            }
        }
        self.postsolve.assign(j, Side::Lower, vec![value]);
        if bits / 8 > self.budget.memory as u64 { Err(Stopped) } else { self.budget.check() }
    }
}

/// Gives the factor by which the function grew, as a numerator and a denominator, if it held the variable.
fn substitute(function: &mut Quadratic, j: usize, value: &Value) -> Option<(Int, Int)> {
    function.holds(j).then(|| (function.substitute(j, &value.numerator, &value.denominator), function.make_primitive()))
}

/// Returns the bits of the row's new coefficients.
pub(super) fn substitute_in_row(row: &mut Constraint, j: usize, value: &Value) -> u64 {
    let growth = substitute(&mut row.function, j, value);
    if let Shape::Cone(cone) = &mut row.shape {
        let shrinkage = cone.sides.iter_mut().filter_map(|side| substitute(&mut side.function, j, value));
        for (up, down) in growth.into_iter().chain(shrinkage.map(|(up, down)| (down, up))) {
            cone.weight = &cone.weight * Rational::new(up, down);
        }
    }
    row.function.coefficients().map(Int::bits).sum()
}

fn in_sides_of_cones(model: &Model) -> Vec<bool> {
    let mut marks = vec![false; model.variables.len()];
    for row in &model.constraints {
        if let Shape::Cone(cone) = &row.shape {
            cone.sides.iter().flat_map(|side| side.function.variables()).for_each(|j| marks[j] = true);
        }
    }
    marks
}

/// Whether, by the count, the equations and the objective's curvature determine all continuous variables.
fn can_lose_all_continuous(model: &Model, uses: &[Uses]) -> bool {
    let is_continuous = |j: usize| !model.variables[j].is_integer && !model.variables[j].is_fixed();
    let in_rows = || (0..uses.len()).filter(|&j| is_continuous(j) && uses[j].equations + uses[j].others > 0);
    let equations =
        model.constraints.iter().filter(|row| row.is_equation() && row.function.variables().any(is_continuous));
    in_rows().count() <= equations.count()
        || in_rows().all(|j| uses[j].others == 0 && model.variables[j].bounds.is_free())
}

/// Which variables have a finite bound on some side, stated or passed on by linear rows.
fn gets_a_bound(model: &Model) -> Vec<bool> {
    let mut finite: Vec<[bool; 2]> =
        model.variables.iter().map(|v| v.bounds.0.each_ref().map(Option::is_some)).collect();
    let mut changed = finite.contains(&[false; 2]);
    while std::mem::take(&mut changed) {
        for row in model.constraints.iter().filter(|row| row.function.is_linear() && row.condition.is_none()) {
            for is_negated in [false, true].into_iter().take(1 + usize::from(row.is_equation())) {
                let needed =
                    |(j, entry): &(usize, Int)| (*j, Side::least_for(entry.is_positive() != is_negated) as usize);
                let mut missing = row.function.linear.iter().map(needed).filter(|&(j, side)| !finite[j][side]);
                let (first, second) = (missing.next(), missing.next());
                for (j, side) in row.function.linear.iter().map(needed) {
                    if second.is_none() && first.is_none_or(|first| first.0 == j) {
                        changed |= !std::mem::replace(&mut finite[j][1 - side], true);
                    }
                }
            }
        }
    }
    finite.into_iter().map(|sides| sides != [false; 2]).collect()
}
