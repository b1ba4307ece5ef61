//! The multipliers of the last solve as dual values of the problem as it was written.

use latus_algebra::Fractions;
use latus_convex::interior::Interior;
use latus_core::rigorous::binary_value;
use latus_core::{Budget, Duals, Problem, Rational, Relation, Sense, Stopped};
use latus_presolve::model::quadratic::Quadratic;

use super::super::duals::from_multipliers;
use super::image::float;
use super::lagrangian::Setting;

/// From the exact optimum's multipliers, with one for each range.
pub fn exact_duals(
    problem: &Problem,
    setting: &Setting,
    point: &Fractions,
    multipliers: Fractions,
    budget: &Budget,
) -> Result<Duals, Stopped> {
    // They have to balance the objective's gradient once that has coprime entries.
    let content =
        Quadratic::affine(setting.objective.function.scaled_gradient_at(point), Rational::ZERO).make_primitive();
    let factor = Rational::new(point.denominator.clone(), multipliers.denominator * content);
    let scaled = multipliers.numerators.iter().map(|y| y * factor.numerator()).collect();
    let numerators = setting.ranges.by_constraint(scaled, setting.model.constraints.len());
    from_multipliers(problem, point, Fractions { numerators, denominator: factor.denominator().clone() }, budget)
}

/// From the method's floats. The model has to be as it was loaded from the problem.
pub fn duals(problem: &Problem, setting: &Setting, interior: &Interior, budget: &Budget) -> Result<Duals, Stopped> {
    let Setting { model, curves, ranges, image, .. } = setting;
    let (point, multipliers) = (interior.point(), interior.multipliers());
    let sign = if problem.sense == Sense::Maximize { -1.0 } else { 1.0 };
    let unit = sign * float(&model.objective.scale, image.exponent);
    let mut rows = vec![Some(0.0); problem.constraints.len()];
    // A constraint has this weight in the Lagrangian once it is divided by 2^exponent, and `written` times its function
    // is its row's left side less its right.
    let mut set = |constraint: usize, weight: Option<f64>, exponent: i64, written: Rational| {
        let source = model.constraints[constraint].source.expect("it was loaded");
        rows[source] = weight.map(|weight| -unit * weight / float(&written, exponent));
    };
    for (i, &y) in multipliers[..ranges.rows.len()].iter().enumerate() {
        let Some(limit) = ranges.limits[i][usize::from(y > 0.0)].filter(|_| y != 0.0) else { continue };
        let constraint = &model.constraints[limit.constraint];
        let row = &problem.constraints[constraint.source.expect("it was loaded")];
        let written = match (&constraint.function.linear[..], row.expression.has_quadratic_terms()) {
            ([(j, entry), ..], false) => row.expression.linear.coefficient(*j) / Rational::from(entry.clone()),
            _ => factor_of(row, budget)?,
        };
        set(
            limit.constraint,
            Some(if limit.is_opposite { -y.abs() } else { y.abs() }),
            image.range_exponents[i],
            written,
        );
    }
    let size = point.iter().fold(1.0, |largest, x| x.abs().max(largest));
    for (curve, lifted) in curves.rows.iter().zip(&image.lifted) {
        let constraint = curve.constraint.expect("it is a row");
        let written =
            factor_of(&problem.constraints[model.constraints[constraint].source.expect("it was loaded")], budget)?;
        let growth = curve.cone.as_ref().map_or(Rational::ONE, |cone| cone.growth.clone().into());
        set(
            constraint,
            lifted.multiplier(&image.program, &point, &multipliers, size),
            lifted.exponent,
            written / growth,
        );
    }
    let variables = image.prices(&point, &multipliers).into_iter().map(|price| binary_value(unit * price)).collect();
    Ok(Duals { rows: rows.into_iter().map(|dual| binary_value(dual?)).collect(), variables, are_exact: false })
}

/// The number by which a row's primitive function has to be multiplied to give its left side less its right.
fn factor_of(row: &latus_core::Constraint, budget: &Budget) -> Result<Rational, Stopped> {
    let (mut function, denominator) = Quadratic::expand(&row.expression, &row.rhs, budget)?;
    let factor = Rational::new(function.make_primitive(), denominator);
    Ok(if row.relation == Relation::AtLeast { -factor } else { factor })
}
