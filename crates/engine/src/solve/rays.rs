//! Rays along which a model without logic is unbounded, if it is feasible.
//!
//! A *flat* direction d has Hd = 0 in every quadratic, and makes no row, bound or the objective worse. If the objective
//! falls along one, that is the ray. Otherwise one that slackens a curved row takes that row out of force, since enough
//! of it mends what a later ray does to the row. That covers an objective which falls only along a parabola. Last, a
//! direction may lie inside a cone, which is a bounded conic problem of its own, or along an axis that rows bend
//! away from.

use latus_core::{Budget, Int, Rational, Stopped};

use latus_algebra::Fractions;
use latus_convex::exact::{Program, Solved};
use latus_convex::linear;
use latus_presolve::model::quadratic::{Quadratic, dot, entry_of};
use latus_presolve::model::{Constraint, Found, Interval, Model, Objective, Shape, Variable};
use latus_proof::{Fact, Side};

/// What the search for rays needs of a solver.
pub trait Means {
    fn budget(&self) -> &Budget<'_>;

    fn best_point(&self, model: Model) -> Result<Option<Found>, Stopped>;
}

/// Rays in the order of a certificate, the last of which improves the objective.
pub fn find(model: &Model, solver: &dyn Means) -> Result<Option<Vec<Vec<Int>>>, Stopped> {
    let n = model.variables.len();
    let (mut rows, mut rays): (Vec<&Constraint>, _) = (model.constraints.iter().collect(), Vec::new());
    let unit = |end: Option<&Rational>, sign: i32| Some(Rational::from(if end.is_some() { 0 } else { sign }));
    let range = |variable: &Variable| {
        Interval([unit(variable.bounds.end(Side::Lower), -1), unit(variable.bounds.end(Side::Upper), 1)])
    };
    let mut ranges: Vec<Interval> = model.variables.iter().map(range).collect();
    let objective = &model.objective.function;
    loop {
        if let Some(ray) = flat_direction(objective, &rows, &ranges, objective.dense_linear(n), solver)? {
            rays.push(ray);
            return Ok(Some(rays));
        }
        let mut slack = vec![Int::ZERO; n];
        rows.iter()
            .filter(|row| !row.function.is_linear())
            .flat_map(|row| &row.function.linear)
            .for_each(|(j, entry)| slack[*j] += entry);
        let Some(ray) = flat_direction(objective, &rows, &ranges, slack, solver)? else { break };
        rows.retain(|row| dot(&row.function.linear, &ray).is_zero());
        // The sides of a cone have to keep their signs, and they are in its products, which the ray does not move.
        (0..n).filter(|&j| !ray[j].is_zero()).for_each(|j| ranges[j] = Interval([Some((-1).into()), Some(1.into())]));
        rays.push(ray);
    }
    let Some(ray) = conic_direction(objective, &rows, &ranges, solver)? else {
        return Ok(bending_axis(model).map(|ray| vec![ray]));
    };
    rays.push(ray);
    Ok(Some(rays))
}

/// An axis along which the objective falls and no row rises in the long run, from any point. A negative square outgrows
/// every other term of its variable.
fn bending_axis(model: &Model) -> Option<Vec<Int>> {
    let n = model.variables.len();
    // For each variable, downwards and upwards.
    let mut is_open =
        Vec::from_iter(model.variables.iter().map(|v| Side::BOTH.map(|side| v.bounds.end(side).is_none())));
    for row in &model.constraints {
        let is_rigid = row.is_equation() || matches!(row.shape, Shape::Cone(_));
        for j in row.function.variables() {
            if is_open[j] == [false; 2] {
                continue;
            }
            let falls = if is_rigid { [false; 2] } else { falls_along(&row.function, j) };
            is_open[j] = [0, 1].map(|way| is_open[j][way] && falls[way]);
        }
    }
    let way = |j: usize| (0..2).find(|&way| is_open[j][way] && falls_along(&model.objective.function, j)[way]);
    let (axis, way) = (0..n).find_map(|j| Some((j, way(j)?)))?;
    Some((0..n).map(|j| Int::from(if j == axis { [-1, 1][way] } else { 0 })).collect())
}

/// Whether a function surely falls without end as a variable goes down, and as it goes up.
fn falls_along(function: &Quadratic, j: usize) -> [bool; 2] {
    if let Some(square) = entry_of(&function.products, (j, j)) {
        return [square.is_negative(); 2];
    }
    let slope = entry_of(&function.linear, j).filter(|_| !function.factors().any(|factor| factor == j));
    slope.map_or([false; 2], |slope| [!slope.is_negative(), slope.is_negative()])
}

/// A ray from this point, along which a product may change as long as one of its factors is held by its bounds.
pub fn find_from(mut model: Model, point: &Fractions, solver: &dyn Means) -> Result<Option<Vec<Vec<Int>>>, Stopped> {
    for j in (0..model.variables.len()).filter(|&j| model.variables[j].bounds.ends().is_some()) {
        let value = Quadratic::affine(Vec::new(), point.numerators[j].clone().into());
        let rows = model.constraints.iter_mut().filter(|row| !matches!(row.shape, Shape::Cone(_)));
        for function in rows.map(|row| &mut row.function).chain([&mut model.objective.function]) {
            if function.factors().any(|factor| factor == j) {
                function.substitute(j, &value, &point.denominator);
            }
        }
        solver.budget().check()?;
    }
    // Only the last ray of a certificate may change a product.
    Ok(find(&model, solver)?.filter(|rays| rays.len() == 1))
}

/// The linear rows that a flat direction keeps, each with whether it is an equation.
fn flat_rows(
    function: &Quadratic,
    is_equation: bool,
    variables: usize,
) -> impl Iterator<Item = (Vec<(usize, Int)>, bool)> {
    let curvature = function.hessian(variables).into_iter().map(|row| (row, true));
    curvature.chain([(function.linear.clone(), is_equation)]).filter(|(row, _)| !row.is_empty())
}

/// A flat direction along which `cost` falls.
fn flat_direction(
    objective: &Quadratic,
    rows: &[&Constraint],
    ranges: &[Interval],
    cost: Vec<Int>,
    solver: &dyn Means,
) -> Result<Option<Vec<Int>>, Stopped> {
    let n = ranges.len();
    if cost.iter().all(Int::is_zero) {
        return Ok(None);
    }
    let flat: Vec<_> = rows
        .iter()
        .flat_map(|row| flat_rows(&row.function, row.is_equation(), n))
        .chain(flat_rows(objective, false, n))
        .collect();
    let [lower, upper] = Side::BOTH.map(|side| {
        let of_rows =
            flat.iter().map(|(_, is_equation)| (*is_equation || side == Side::Upper).then_some(Rational::ZERO));
        Vec::from_iter(ranges.iter().map(|range| range.end(side).cloned()).chain(of_rows))
    });
    let program = Program {
        hessian: &[],
        cost: &cost,
        rows: &Vec::from_iter(flat.iter().map(|(row, _)| &row[..])),
        lower: &lower,
        upper: &upper,
    };
    Ok(match linear::solve(&program, &mut 0, solver.budget())? {
        Solved::Optimal { point, .. } => Some(point.numerators).filter(|ray| Int::dot(&cost, ray).is_negative()),
        _ => None,
    })
}

/// A direction inside the cones, and flat for the other rows, along which the objective falls.
fn conic_direction(
    objective: &Quadratic,
    rows: &[&Constraint],
    ranges: &[Interval],
    solver: &dyn Means,
) -> Result<Option<Vec<Int>>, Stopped> {
    let (cones, others): (Vec<&Constraint>, Vec<&Constraint>) =
        rows.iter().partition(|row| matches!(row.shape, Shape::Cone(_)));
    if cones.is_empty() || objective.linear.is_empty() {
        return Ok(None);
    }
    let (n, fact) = (ranges.len(), Fact::Named(0));
    let linear = |(entries, is_equation): (_, bool)| Constraint {
        opposite: is_equation.then_some(fact),
        ..Constraint::linear(Quadratic::affine(entries, Rational::ZERO), fact)
    };
    let flat = others
        .iter()
        .flat_map(|row| flat_rows(&row.function, row.is_equation(), n))
        .chain(flat_rows(objective, false, n));
    let mut constraints: Vec<Constraint> = flat.map(linear).collect();
    for mut row in cones.into_iter().cloned() {
        row.function = Quadratic { products: row.function.products, ..Quadratic::ZERO };
        if let Shape::Cone(cone) = &mut row.shape {
            cone.sides.iter_mut().for_each(|side| side.function.constant = Rational::ZERO);
        }
        constraints.push(row);
    }
    let function = Quadratic::affine(objective.linear.clone(), Rational::ZERO);
    let directions = Model {
        variables: ranges.iter().map(|range| Variable { is_integer: false, bounds: range.clone() }).collect(),
        objective: Objective { function, scale: Rational::ONE, fact, is_convex: true },
        constraints,
        semi: Vec::new(),
        sets: Vec::new(),
    };
    let best = solver.best_point(directions)?.filter(|found| found.value.is_negative());
    Ok(best.map(|found| found.point).map(|Fractions { numerators, .. }| numerators))
}
