//! A point that misses the rounded rows as little as it can, so that one answer can be the next problem's data.
//!
//! With the integers and the logic of a given point, each rounded row gets an *elastic* variable that pays a high price
//! for each unit of its miss. Such a penalty is exact: where the rows as written have multipliers below that price, the
//! optimum is theirs. Where rounding has made them inconsistent, or has made dependent equations independent, only the
//! rows that have to give way do.

use latus_algebra::Fractions;
use latus_convex::exact::{self, Guess, Program, Solved};
use latus_core::{
    Affine, Budget, Constraint, Expression, Int, Point, Problem, Product, Rational, Relation, Sense, Side, Square,
};
use latus_presolve::model::Model;
use latus_presolve::tolerance::{Scales, bound_scale, rounded_bounds, with_rows};
use latus_proof::Steps;

use crate::solve::ranges::Ranges;
use crate::solve::searches::{self, Options};

/// The price of missing a row by its whole scale is 2 to this power, times the size of the objective.
const PRICE_BITS: i64 = 14;

/// A value this near to a bound, for its size, is taken to be there.
const AT_A_BOUND: f64 = 1e-9;

/// A rounded row with its scale.
type Elastic = (Constraint, Rational);

/// A point next to this one, with its integers, that keeps linear rows just as they are written. It is no optimum, but
/// costs far less than one.
pub fn restored(problem: &Problem, scales: &Scales, point: &Point, budget: &Budget) -> Option<Point> {
    let (mut written, elastic) = settle(problem, scales, point);
    written.constraints.extend(elastic.into_iter().map(|(row, _)| row));
    written.constraints.iter().all(|row| !row.expression.has_quadratic_terms()).then_some(())?;
    written.objective = Affine::zero(problem.variables()).into();
    let model = Model::load(&written, &mut Steps::default(), budget).ok()?;
    let ranges = Ranges::of(&model, budget).ok().filter(|ranges| ranges.first_empty().is_none())?;
    let (cost, [lower, upper]) = (&Int::zeros(problem.variables()), &ranges.ends);
    let program = Program { hessian: &[], cost, rows: &ranges.rows, lower, upper };
    let values = &Fractions { numerators: point.values.clone(), denominator: point.denominator.clone() }.estimates();
    let guess = Guess { positions: &exact::positions_near(&program, values, AT_A_BOUND), values };
    let Solved::Optimal { point, .. } = exact::solve(&program, &guess, budget).ok()? else { return None };
    let Fractions { numerators: values, denominator } = point;
    Some(Point { objective: problem.objective.value_over(&values, &denominator), values, denominator })
}

/// The point is only proposed: the caller judges its miss and its value.
pub fn near(problem: &Problem, scales: &Scales, point: &Point, budget: &Budget) -> Option<Point> {
    if problem.continuous.is_empty() {
        return None;
    }
    let (firm, elastic) = settle(problem, scales, point);
    if elastic.is_empty() {
        return None;
    }
    let penalised = penalise(firm, &elastic, &price(problem, point));
    let answer = searches::solve(&penalised, &Options::default(), budget).ok()?;
    let Point { mut values, denominator, .. } = answer.outcome.points.into_iter().next()?;
    values.truncate(problem.variables());
    Some(Point { objective: problem.objective.value_over(&values, &denominator), values, denominator })
}

/// The problem with the point's integers and logic and without its rounded rows and bounds, and those.
fn settle(problem: &Problem, scales: &Scales, point: &Point) -> (Problem, Vec<Elastic>) {
    let mut firm = Problem { semi: Vec::new(), sets: Vec::new(), ..with_rows(problem, Vec::new()) };
    let mut elastic = Vec::new();
    for (row, scale) in problem.constraints.iter().zip(&scales.rows) {
        if row.condition.is_none_or(|condition| point.values[condition.variable].is_zero() != condition.value) {
            let row = Constraint { condition: None, ..row.clone() };
            if scale.is_rounded { elastic.push((row, scale.scale.clone())) } else { firm.constraints.push(row) }
        }
    }

    let mut is_fixed: Vec<bool> = (0..problem.variables()).map(|j| !problem.is_continuous(j)).collect();
    let in_logic = problem.semi.iter().chain(problem.sets.iter().flat_map(|set| &set.members));
    in_logic.filter(|&&j| point.values[j].is_zero()).for_each(|&j| is_fixed[j] = true);
    for (j, side, end) in rounded_bounds(problem).filter(|&(j, ..)| !is_fixed[j]) {
        let variable = Affine::from_terms(problem.variables(), &[(j, Rational::ONE)], &Rational::ZERO);
        let (relation, bounds) = match side {
            Side::Lower => (Relation::AtLeast, &mut firm.lower),
            Side::Upper => (Relation::AtMost, &mut firm.upper),
        };
        // A looser bound stays, for the curvature that needs one.
        let room = end.abs() / Rational::from(2);
        bounds[j] = Some(if side == Side::Lower { end - room } else { end + room });
        elastic.push((Constraint::new(variable.into(), relation, end.clone()), bound_scale(end)));
    }
    for j in (0..problem.variables()).filter(|&j| is_fixed[j]) {
        (firm.lower[j], firm.upper[j]) = (Some(point.value(j)), Some(point.value(j)));
    }
    (firm, elastic)
}

fn price(problem: &Problem, point: &Point) -> Rational {
    let linear = &problem.objective.linear;
    let slope =
        linear.nonzeros().map(|(_, entry)| entry.abs()).max().unwrap_or_default().div_floor(&linear.denominator);
    let bits = slope.bits().max(point.objective.floor().bits()) as i64;
    let price = Rational::from(Int::ONE.shifted(bits + PRICE_BITS));
    if problem.sense == Sense::Minimize { price } else { -price }
}

/// Adds each elastic row, with a new variable for each side on which it can be missed.
fn penalise(mut problem: Problem, elastic: &[Elastic], price: &Rational) -> Problem {
    let signs = |row: &Constraint| match row.relation {
        Relation::AtMost => &[-1][..],
        Relation::AtLeast => &[1],
        Relation::Equal => &[-1, 1],
    };
    let first = problem.variables();
    let n = first + elastic.iter().map(|(row, _)| signs(row).len()).sum::<usize>();
    let prices: Vec<_> = (first..n).map(|j| (j, price.clone())).collect();
    problem.objective = widened(&problem.objective, n, &prices);
    problem.constraints.iter_mut().for_each(|row| row.expression = widened(&row.expression, n, &[]));
    let mut unused = first..n;
    for (row, scale) in elastic {
        let misses = signs(row).iter().zip(&mut unused).map(|(&sign, j)| (j, scale * Rational::from(sign)));
        let expression = widened(&row.expression, n, &Vec::from_iter(misses));
        problem.constraints.push(Constraint::new(expression, row.relation, row.rhs.clone()));
    }
    problem.lower.resize(n, Some(Rational::ZERO));
    problem.upper.resize(n, None);
    problem.continuous.extend(first..n);
    problem
}

/// The expression in n variables, plus some linear terms.
fn widened(expression: &Expression, n: usize, more: &[(usize, Rational)]) -> Expression {
    let wide = |form: &Affine, more: &[(usize, Rational)]| {
        let denominator = more.iter().fold(form.denominator.clone(), |d, (_, c)| d.lcm(c.denominator()));
        let growth = denominator.div_floor(&form.denominator);
        let own = form.nonzeros().map(|(j, entry)| (j, entry * &growth));
        let added = more.iter().map(|(j, c)| (*j, c.numerator() * denominator.div_floor(c.denominator())));
        let coefficients = latus_core::Entries::from_terms(n, own.chain(added));
        Affine { coefficients, constant: &form.constant * &growth, denominator }
    };
    let square = |square: &Square| Square { weight: square.weight.clone(), form: wide(&square.form, &[]) };
    let product = |product: &Product| Product { form: wide(&product.form, &[]), ..product.clone() };
    Expression {
        linear: wide(&expression.linear, more),
        squares: expression.squares.iter().map(square).collect(),
        products: expression.products.iter().map(product).collect(),
    }
}
