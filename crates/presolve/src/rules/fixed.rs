//! Fixed variables give way to their values.

use latus_core::{Int, Meter, Rational, Stopped};
use latus_proof::{Fact, Side};

use super::equations::substitute_in_row;
use crate::Presolve;
use crate::model::quadratic::{Quadratic, collected};
use crate::model::{Shape, Variable};
use crate::postsolve::Value;

impl Presolve<'_> {
    pub(crate) fn substitute_fixed_variables(&mut self) -> Result<bool, Stopped> {
        let model = &mut *self.model;
        if !model.variables.iter().any(Variable::is_fixed) {
            return Ok(false);
        }
        let values: Vec<Option<&Rational>> = model.variables.iter().map(|variable| variable.bounds.value()).collect();
        let mut is_used = vec![false; values.len()];
        let functions = model.constraints.iter().map(|row| &row.function).chain([&model.objective.function]);
        functions.flat_map(Quadratic::variables).for_each(|j| is_used[j] = true);
        let fixed: Vec<(usize, &Rational)> =
            (0..values.len()).filter(|&j| is_used[j]).filter_map(|j| Some((j, values[j]?))).collect();
        if fixed.is_empty() {
            return Ok(false);
        }
        fixed
            .iter()
            .for_each(|&(j, _)| self.steps.substitute(j, [Side::Upper, Side::Lower].map(|side| Fact::Bound(j, side))));
        let mut meter = Meter::new(self.budget);
        for row in &mut model.constraints {
            meter.spend(4 * (row.function.linear.len() + row.function.products.len()) + 8)?;
            if let Shape::Cone(cone) = &row.shape {
                // A side that becomes a constant has the scale that the checker gives it, one variable at a time.
                let sides = cone.sides.iter().flat_map(|side| side.function.variables());
                let mut own: Vec<usize> = row.function.variables().chain(sides).filter(|&j| is_used[j]).collect();
                own.sort_unstable();
                own.dedup();
                for (j, value) in own.into_iter().filter_map(|j| Some((j, values[j]?))) {
                    meter.spend(substitute_in_row(row, j, &Value::constant(value)) as usize)?;
                }
            } else if put_in(&mut row.function, &values).is_some() {
                row.function.make_primitive();
            }
        }
        if let Some(growth) = put_in(&mut model.objective.function, &values) {
            let function = std::mem::replace(&mut model.objective.function, Quadratic::ZERO);
            model.objective.replace(function, growth);
        }
        Ok(true)
    }
}

/// Returns the positive factor by which the function grew, if it held any of the variables.
fn put_in(function: &mut Quadratic, values: &[Option<&Rational>]) -> Option<Int> {
    function.variables().find(|&j| values[j].is_some())?;
    let growth =
        function.factors().filter_map(|j| values[j]).fold(Int::ONE, |growth, value| growth.lcm(value.denominator()));
    if !growth.is_one() {
        *function = function.times(&growth);
    }
    let Quadratic { products, linear, constant } = function;
    let length = linear.len();
    products.retain(|&((i, j), ref entry)| {
        let Some((value, other)) = values[i].map(|value| (value, j)).or(values[j].map(|value| (value, i))) else {
            return true;
        };
        linear.push((other, entry.div_floor(value.denominator()) * value.numerator()));
        false
    });
    if linear.len() > length {
        *linear = collected(std::mem::take(linear));
    }
    linear.retain(|(j, entry)| {
        values[*j]
            .filter(|value| !value.is_zero())
            .into_iter()
            .for_each(|value| *constant = &*constant + value * Rational::from(entry.clone()));
        values[*j].is_none()
    });
    Some(growth)
}
