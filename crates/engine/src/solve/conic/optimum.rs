//! The exact optimum under linear rows, from the active set that an interior point suggests.

use latus_algebra::Fractions;
use latus_convex::exact::{self, Guess, Program};
use latus_convex::interior::Interior;
use latus_core::{Budget, Int, Stopped};
use latus_proof::{Number, Steps, Term};

use super::lagrangian::Setting;

pub struct Optimum {
    pub point: Fractions,
    /// One for each range.
    pub multipliers: Fractions,
    pub steps: Steps,
}

/// `None` if there is no optimum.
pub fn solve(setting: &Setting, interior: &mut Interior, budget: &Budget) -> Result<Option<Optimum>, Stopped> {
    let Setting { model, objective, curves, ranges, .. } = setting;
    let (n, [lower, upper]) = (model.variables.len(), &ranges.ends);
    let mut positions = interior.polish()?;
    let (values, multipliers) = (interior.point(), interior.multipliers());
    let prices = setting.image.prices(&values, &multipliers);
    // What floats take for one value has two ends, and its price tells at which it is held.
    for (item, price) in prices.into_iter().chain(multipliers.iter().map(|y| -y)).enumerate() {
        let [from, to] = setting.image.program.bounds[item];
        if from == to {
            positions[item] = if price < 0.0 { latus_convex::Position::Upper } else { latus_convex::Position::Lower };
        }
    }
    let (hessian, cost) = (objective.function.hessian(n), objective.function.dense_linear(n));
    let program = Program { hessian: &hessian, cost: &cost, rows: &ranges.rows, lower, upper };
    let exact::Solved::Optimal { point, multipliers, .. } =
        exact::solve(&program, &Guess { positions: &positions, values: &values }, budget)?
    else {
        return Ok(None);
    };
    let mut steps = curves.steps.clone();
    if steps.are_wanted() {
        let coordinate = |&j: &usize| (j, Number::Fraction(point.numerators[j].clone(), point.denominator.clone()));
        let tangent = objective.tangent(&[], objective.variables.iter().map(coordinate), &mut steps);
        let mut terms = vec![Term::Fact(multipliers.denominator.clone().into(), tangent)];
        for (y, limits) in multipliers.numerators.iter().zip(&ranges.limits).filter(|(y, _)| !y.is_zero()) {
            let limit = limits[usize::from(y.is_positive())].expect("a multiplier presses on a finite end");
            terms.push(Term::Fact(Int::abs(y).into(), limit.fact(model)));
        }
        steps.empty(&terms);
    }
    Ok(Some(Optimum { point, multipliers, steps }))
}
