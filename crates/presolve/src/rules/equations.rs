//! Variables that an equation determines: fixed ones, residuals, slacks and states.

use latus_core::{Int, Rational, Stopped};

use crate::model::curvature::is_nonnegative;
use crate::model::quadratic::{Quadratic, entry_of};
use crate::model::{Constraint, Model, Shape, Variable};
use crate::postsolve::Value;
use crate::{Presolve, Uses};
use latus_proof::{Fact, Side};

/// A residual stays if its square would have this many times the entries of all equations.
const MOST_FILL: usize = 4;

impl Presolve<'_> {
    pub(crate) fn substitute_fixed_variables(&mut self) -> Result<bool, Stopped> {
        if !self.model.variables.iter().any(Variable::is_fixed) {
            return Ok(false);
        }
        let mut is_used = vec![false; self.model.variables.len()];
        let functions = self.model.constraints.iter().map(|row| &row.function).chain([&self.model.objective.function]);
        functions.flat_map(Quadratic::variables).for_each(|j| is_used[j] = true);
        let mut changed = false;
        for j in (0..is_used.len()).filter(|&j| is_used[j]) {
            if let Some(value) = self.model.variables[j].bounds.value() {
                let numerator = Quadratic::affine(Vec::new(), value.numerator().clone().into());
                let value = Value { numerator, denominator: value.denominator().clone() };
                self.steps.substitute(j, [Side::Upper, Side::Lower].map(|side| Fact::Bound(j, side)));
                self.replace_everywhere(j, &value)?;
                changed = true;
            }
        }
        Ok(changed)
    }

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
        let mut changed = false;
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
                let is_side = uses.is_curved && uses.others == 1 && is_side_of_a_cone(self.model, j);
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
                self.eliminate(j, Value::solving(&row.function, j), [row.fact, opposite])?;
                changed = true;
            }
        }
        Ok(changed)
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
                self.eliminate(j, Value::solving(&row.function.derivative(j), j), equation)?;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Takes out a continuous variable that is not fixed. Its bounds become rows.
    fn eliminate(&mut self, j: usize, value: Value, equation: [Fact; 2]) -> Result<(), Stopped> {
        self.steps.substitute(j, equation);
        let variable = std::mem::replace(&mut self.model.variables[j], Variable::unused());
        for side in Side::BOTH {
            if let Some(end) = variable.bounds.end(side) {
                self.model.constraints.push(Constraint::linear(Quadratic::bound(j, side, end), self.steps.next_fact()));
            }
        }
        self.replace_everywhere(j, &value)?;
        self.postsolve.assign(j, Side::Lower, vec![value]);
        Ok(())
    }

    fn replace_everywhere(&mut self, j: usize, value: &Value) -> Result<(), Stopped> {
        let mut bits = 0;
        // Gives the factor by which the function grew, as a numerator and a denominator.
        let mut replace = |function: &mut Quadratic| {
            function.holds(j).then(|| {
                let growth = (function.substitute(j, &value.numerator, &value.denominator), function.make_primitive());
                bits += function.coefficients().map(Int::bits).sum::<u64>();
                growth
            })
        };
        let objective = &mut self.model.objective;
        if let Some((up, down)) = replace(&mut objective.function) {
            objective.scale = &objective.scale * Rational::new(down, up);
        }
        for row in &mut self.model.constraints {
            let growth = replace(&mut row.function);
            if let Shape::Cone(cone) = &mut row.shape {
                let shrinkage = cone.sides.iter_mut().filter_map(|side| replace(&mut side.function));
                for (up, down) in growth.into_iter().chain(shrinkage.map(|(up, down)| (down, up))) {
                    cone.weight = &cone.weight * Rational::new(up, down);
                }
            }
        }
        if bits / 8 > self.budget.memory as u64 { Err(Stopped) } else { self.budget.check() }
    }
}

fn is_side_of_a_cone(model: &Model, j: usize) -> bool {
    let holds = |side: &crate::model::Inequality| entry_of(&side.function.linear, j).is_some();
    model.constraints.iter().any(|row| matches!(&row.shape, Shape::Cone(cone) if cone.sides.iter().any(holds)))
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
