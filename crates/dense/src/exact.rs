//! The exact optimum of a candidate, with its integers fixed.
//!
//! Rows with one continuous variable become bounds, and variables that are then fixed at 0 drop out. Of the other rows
//! only those take part that floats find active or nearly so. The caller has to show that the point keeps the rest.

use latus_algebra::Fractions;
use latus_convex::Position;
use latus_convex::exact::{self, Guess, Solved};
use latus_core::convexity::{is_sum_of_squares, is_surely_convex};
use latus_core::{
    Affine, Budget, Constraint, Expression, Int, Polynomial, Problem, Product, Rational, Relation, Sense, Square,
};

use crate::margin::{Centre, Program};
use crate::settings::NEARLY_ACTIVE;
use crate::tree::Candidate;

type Bound = Option<Rational>;

/// The exact optimum under the rows that took part.
pub struct Optimum {
    pub point: Fractions,
    /// The constraints that did not take part.
    pub unseen: Vec<usize>,
}

/// A row that takes part, with the bounds on its numerator.
struct Kept<'a> {
    form: &'a Affine,
    lower: Bound,
    upper: Bound,
    position: Position,
}

/// `centre` is at the candidate's point. `None` if there is no optimum, or the budget runs out.
pub fn solve(
    problem: &Problem,
    program: Program,
    candidate: &Candidate,
    centre: &Centre,
    budget: &Budget,
) -> Option<Optimum> {
    let shape = program.shape;
    let mut leaf = Leaf::new(problem, program, candidate);
    let mut weights = vec![0.0; program.limits.len()];
    candidate.multipliers.iter().for_each(|multiplier| weights[multiplier.item] = multiplier.weight);
    let (mut rows, mut unseen) = (Vec::new(), Vec::new());
    for (index, (constraint, row)) in problem.constraints.iter().zip(&shape.rows).enumerate() {
        let (weight, value, aim) = (weights[row.item], centre.activity(row.item), program.limits[row.item].aim);
        let nearest = if value - aim.lower < aim.upper - value { aim.lower } else { aim.upper };
        if weight == 0.0 && (value - nearest).abs() > NEARLY_ACTIVE * (row.scale + value.abs()) {
            unseen.push(index);
        } else if let Some(variable) = leaf.sole_variable(constraint) {
            leaf.fold(constraint, variable)?;
        } else {
            rows.push(Kept::new(constraint, weight * row.sign));
        }
    }
    let point = leaf.solve(&rows, budget)?;
    Some(Optimum { point, unseen })
}

impl Kept<'_> {
    /// `weight` is the multiplier that floats found for the row's form.
    fn new(constraint: &Constraint, weight: f64) -> Kept<'_> {
        let form = &constraint.expression.linear;
        let (lower, upper) = sides(constraint.relation, numerator_limit(constraint, &form.constant));
        let position = match constraint.relation {
            Relation::AtLeast if weight > 0.0 => Position::Lower,
            Relation::AtMost if weight < 0.0 => Position::Upper,
            Relation::Equal => Position::Lower,
            _ => Position::Basic,
        };
        Kept { form, lower, upper, position }
    }
}

/// What the right side leaves for the numerator of a row's form, once `known` is taken out.
fn numerator_limit(constraint: &Constraint, known: &Int) -> Rational {
    let (rhs, form) = (&constraint.rhs, &constraint.expression.linear);
    Rational::new(rhs.numerator() * &form.denominator - known * rhs.denominator(), rhs.denominator().clone())
}

fn sides(relation: Relation, limit: Rational) -> (Bound, Bound) {
    match relation {
        Relation::AtLeast => (Some(limit), None),
        Relation::AtMost => (None, Some(limit)),
        Relation::Equal => (Some(limit.clone()), Some(limit)),
    }
}

/// The problem with its integers fixed, by its own variables.
struct Leaf<'a> {
    problem: &'a Problem,
    lower: Vec<Bound>,
    upper: Vec<Bound>,
    /// As floats have them.
    values: Vec<f64>,
    is_integer: Vec<bool>,
}

impl<'a> Leaf<'a> {
    fn new(problem: &'a Problem, Program { shape, .. }: Program, candidate: &Candidate) -> Leaf<'a> {
        let values: Vec<f64> = shape.columns.iter().map(|&column| candidate.point[column]).collect();
        let is_integer = shape.columns.iter().map(|&column| column >= shape.continuous).collect();
        let (mut lower, mut upper) = (problem.lower.clone(), problem.upper.clone());
        for &j in &shape.bounded[..shape.integers()] {
            (lower[j], upper[j]) = sides(Relation::Equal, (values[j] as i64).into());
        }
        Leaf { problem, lower, upper, values, is_integer }
    }

    /// `Some` if the row has at most one continuous variable, with that variable.
    fn sole_variable(&self, constraint: &Constraint) -> Option<Option<usize>> {
        let mut continuous = constraint.expression.linear.nonzeros().map(|(j, _)| j).filter(|&j| !self.is_integer[j]);
        let first = continuous.next();
        continuous.next().is_none().then_some(first)
    }

    /// Makes a row a bound of its only continuous variable, or checks it if it has none. `None` if it cannot hold.
    fn fold(&mut self, constraint: &Constraint, variable: Option<usize>) -> Option<()> {
        let form = &constraint.expression.linear;
        let mut known = form.constant.clone();
        for (j, entry) in form.nonzeros().filter(|&(j, _)| self.is_integer[j]) {
            known.add_product(entry, &(self.values[j] as i64).into());
        }
        let limit = numerator_limit(constraint, &known);
        let Some(j) = variable else {
            let (lower, upper) = sides(constraint.relation, limit);
            return (!lower.is_some_and(|end| end.is_positive()) && !upper.is_some_and(|end| end.is_negative()))
                .then_some(());
        };
        let entry = &form.coefficients[j];
        let (mut lower, mut upper) = sides(constraint.relation, limit / Rational::from(entry.clone()));
        if entry.is_negative() {
            std::mem::swap(&mut lower, &mut upper);
        }
        self.lower[j] = self.lower[j].take().into_iter().chain(lower).max();
        self.upper[j] = self.upper[j].take().into_iter().chain(upper).min();
        Some(())
    }

    fn position(&self, j: usize) -> Position {
        let value = self.values[j];
        let is_at = |bound: &Bound| {
            bound.as_ref().is_some_and(|bound| (bound.to_f64() - value).abs() <= NEARLY_ACTIVE * (1.0 + value.abs()))
        };
        match (is_at(&self.lower[j]), is_at(&self.upper[j])) {
            (true, _) => Position::Lower,
            (_, true) => Position::Upper,
            _ => Position::Basic,
        }
    }

    fn solve(self, rows: &[Kept], budget: &Budget) -> Option<Fractions> {
        let n = self.values.len();
        let ends = |j: usize| self.lower[j].as_ref().zip(self.upper[j].as_ref());
        if (0..n).any(|j| ends(j).is_some_and(|(lower, upper)| lower > upper)) {
            return None;
        }
        let is_zero = |j: usize| ends(j).is_some_and(|(lower, upper)| lower.is_zero() && upper.is_zero());
        let columns: Vec<usize> = (0..n).filter(|&j| !is_zero(j)).collect();
        let mut places = vec![None; n];
        columns.iter().enumerate().for_each(|(place, &j)| places[j] = Some(place));
        let objective = self.objective(&places, &columns, budget)?;
        let nonzeros = |row: &[Int]| row.iter().cloned().enumerate().filter(|(_, entry)| !entry.is_zero()).collect();
        let hessian: Vec<Vec<_>> = objective.hessian.chunks(columns.len().max(1)).map(nonzeros).collect();
        let entries: Vec<Vec<_>> = rows.iter().map(|row| restricted(row.form, &places).collect()).collect();
        let of_columns = |bounds: &[Bound]| columns.iter().map(|&j| bounds[j].clone()).collect::<Vec<_>>();
        let (mut lower, mut upper) = (of_columns(&self.lower), of_columns(&self.upper));
        lower.extend(rows.iter().map(|row| row.lower.clone()));
        upper.extend(rows.iter().map(|row| row.upper.clone()));
        let positions: Vec<_> =
            columns.iter().map(|&j| self.position(j)).chain(rows.iter().map(|row| row.position)).collect();
        let guess = Guess { positions: &positions, values: &Vec::from_iter(columns.iter().map(|&j| self.values[j])) };
        let rows: Vec<&[_]> = entries.iter().map(Vec::as_slice).collect();
        let program =
            exact::Program { hessian: &hessian, cost: &objective.linear, rows: &rows, lower: &lower, upper: &upper };
        let Solved::Optimal { point, .. } = exact::solve(&program, &guess, budget).ok()? else { return None };
        let mut numerators = Int::zeros(n);
        columns.iter().zip(point.numerators).for_each(|(&j, value)| numerators[j] = value);
        Some(Fractions { numerators, denominator: point.denominator })
    }

    /// A positive multiple of what is to be minimised, over the given columns. `None` unless it is surely convex.
    fn objective(&self, places: &[Option<usize>], columns: &[usize], budget: &Budget) -> Option<Polynomial> {
        let (whole, is_maximum) = (&self.problem.objective, self.problem.sense == Sense::Maximize);
        let cut = |form: &Affine| Affine {
            coefficients: columns.iter().map(|&j| form.coefficients[j].clone()).collect(),
            constant: form.constant.clone(),
            denominator: form.denominator.clone(),
        };
        let square = |square: &Square| Square { weight: square.weight.clone(), form: cut(&square.form) };
        let product = |product: &Product| {
            Some(Product {
                weight: product.weight.clone(),
                variable: places[product.variable]?,
                form: cut(&product.form),
            })
        };
        let expression = Expression {
            linear: cut(&whole.linear),
            squares: whole.squares.iter().map(square).collect(),
            products: whole.products.iter().filter_map(product).collect(),
        };
        let (mut polynomial, _) = Polynomial::expand(&expression, &Rational::ZERO, budget).ok()?;
        if is_maximum {
            polynomial.negate();
        }
        (is_sum_of_squares(whole, is_maximum) || is_surely_convex(&polynomial, budget).ok()?).then_some(polynomial)
    }
}

fn restricted(form: &Affine, places: &[Option<usize>]) -> impl Iterator<Item = (usize, Int)> {
    form.nonzeros().filter_map(|(j, entry)| Some((places[j]?, entry.clone())))
}
