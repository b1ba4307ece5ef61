//! Hands a model that has only integers left to the lattice search.

use latus_core::{
    Affine, Budget, Constraint, Entries, Expression, Int, Point, Problem, Product, Progress, Rational, Relation, Sense,
    Status, Watcher,
};

use latus_algebra::Fractions;
use latus_branch::{Counts, Solved, Wanted, relayed};
use latus_presolve::model::quadratic::Quadratic;
use latus_presolve::model::{Found, Model};
use latus_proof::{Side, Steps};

/// `steps` lead to the model. `None` if the lattice search does not take a row's curvature.
pub fn solve(
    model: &Model,
    steps: &Steps,
    wanted: &Wanted,
    work_limit: Option<u64>,
    budget: &Budget,
) -> Option<Solved> {
    let variables: Vec<usize> = (0..model.variables.len()).filter(|&j| !model.variables[j].is_fixed()).collect();
    let mut places = vec![0; model.variables.len()];
    variables.iter().enumerate().for_each(|(place, &j)| places[j] = place);
    let form = |terms: &mut dyn Iterator<Item = (usize, &Int)>| {
        let coefficients = Entries::from_terms(variables.len(), terms.map(|(j, entry)| (places[j], entry.clone())));
        Affine { coefficients, constant: Int::ZERO, denominator: Int::ONE }
    };
    let expression = |function: &Quadratic| {
        let mut expression = Expression::from(form(&mut function.linear.iter().map(|(j, entry)| (*j, entry))));
        for row in function.products.chunk_by(|a, b| a.0.0 == b.0.0) {
            let form = form(&mut row.iter().map(|((_, j), entry)| (*j, entry)));
            expression.products.push(Product { weight: Rational::ONE, variable: places[row[0].0.0], form });
        }
        expression
    };
    let row = |row: &latus_presolve::model::Constraint| {
        let relation = if row.is_equation() { Relation::Equal } else { Relation::AtMost };
        Constraint::new(expression(&row.function), relation, -&row.function.constant)
    };
    // A gap is relative to the objective's own value. Otherwise its level will do, which has shorter numbers.
    let (function, scale) = (&model.objective.function, &model.objective.scale);
    let mut objective = expression(function);
    if wanted.has_gap() {
        let slopes: Vec<Rational> = (0..variables.len()).map(|k| objective.linear.coefficient(k) * scale).collect();
        objective.linear = Affine::new(&slopes, &(&function.constant * scale));
        objective.products.iter_mut().for_each(|product| product.weight = scale.clone());
    }
    let value_of = |own: Rational| if wanted.has_gap() { own } else { (own + &function.constant) * scale };
    let [lower, upper] =
        Side::BOTH.map(|side| variables.iter().map(|&j| model.variables[j].bounds.end(side).cloned()).collect());
    let problem =
        Problem::over_integers(Sense::Minimize, objective, model.constraints.iter().map(row).collect(), (lower, upper));

    let options = latus_search::Options {
        best: wanted.points,
        certify: steps.are_wanted(),
        work_limit,
        gap: wanted.gap.clone(),
        absolute_gap: wanted.absolute_gap.clone(),
        box_bound: false,
    };
    let found = |own: Point| {
        let mut point = Fractions::of_integers(vec![Int::ZERO; places.len()]);
        variables.iter().zip(own.values).for_each(|(&j, value)| point.numerators[j] = value);
        for (j, value) in
            model.variables.iter().enumerate().filter_map(|(j, variable)| Some((j, variable.bounds.value()?)))
        {
            point.set(j, value.numerator().clone(), value.denominator().clone());
        }
        Found { point, value: value_of(own.objective) }
    };
    let pass = |own: Progress, watcher: &dyn Watcher| {
        let point = own.point.cloned().map(found).map(|Found { point, value }| Point {
            values: point.numerators,
            denominator: point.denominator,
            objective: value,
        });
        let of_level = |level: f64| (level + function.constant.to_f64()) * scale.to_f64();
        let bound = own.bound.map(|bound| if wanted.has_gap() { bound } else { of_level(bound) });
        watcher.report(&Progress { point: point.as_ref(), bound, ..own });
    };
    let solve = |budget: &Budget| latus_search::solve(&problem, &options, budget);
    let latus_core::Answer { outcome, proof } = relayed(budget, pass, solve).ok()?;
    let mut solved = Solved {
        points: outcome.points.into_iter().map(found).collect(),
        counts: Counts { nodes: outcome.nodes, iterations: outcome.iterations, work: 0 },
        ..Solved::bare(outcome.status, steps.clone())
    };
    solved.bound = if outcome.status == Status::Optimal {
        Some(solved.points[0].value.clone())
    } else {
        outcome.bound.map(value_of)
    };
    if let (Status::Limit, Some(best), Some(bound)) = (solved.status, solved.points.first(), &solved.bound)
        && wanted.points == 1
        && &best.value - bound <= wanted.allowance(&best.value, false)
    {
        solved.status = Status::WithinGap;
    }
    if let Some(proof) = proof {
        let of_rows = model.constraints.iter().flat_map(|row| [row.fact].into_iter().chain(row.opposite));
        solved.steps.restate(&Vec::from_iter([model.objective.fact].into_iter().chain(of_rows)), &variables, &proof);
    }
    Some(solved)
}
