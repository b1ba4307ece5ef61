//! Changes of variables that keep a problem's optimum.

use latus_core::{Affine, Constraint, Expression, Int, Problem, Product, Rational, Relation, Square};

use crate::draw::row;

/// The problem in y, where `x = origin + y`.
pub fn shifted(problem: &Problem, origin: &[Int]) -> Problem {
    let mut changed = substituted(problem, origin, &identity(origin.len()));
    for bounds in [&mut changed.lower, &mut changed.upper] {
        let moved = |(bound, at): (&Option<Rational>, &Int)| Some(bound.as_ref()? - Rational::from(at.clone()));
        *bounds = bounds.iter().zip(origin).map(moved).collect();
    }
    changed
}

/// The problem in y, where `x = matrix·y` and the rows of the matrix are the first ones of a unimodular matrix.
/// The bounds become rows, and y has none.
pub fn in_basis(problem: &Problem, matrix: &[Vec<Int>]) -> Problem {
    let mut changed = substituted(problem, &vec![Int::ZERO; matrix.len()], matrix);
    for (j, coefficients) in matrix.iter().enumerate() {
        let x = Affine { coefficients: coefficients.iter().cloned().collect(), ..Affine::zero(0) };
        for (bound, relation) in [(&problem.lower[j], Relation::AtLeast), (&problem.upper[j], Relation::AtMost)] {
            changed.constraints.extend(bound.clone().map(|rhs| row(x.clone(), relation, rhs)));
        }
    }
    Problem { lower: vec![None; matrix[0].len()], upper: vec![None; matrix[0].len()], ..changed }
}

/// The problem in y, where `x = origin + matrix·y`. The caller sees to the bounds.
fn substituted(problem: &Problem, origin: &[Int], matrix: &[Vec<Int>]) -> Problem {
    let n = matrix[0].len();
    let form = |old: &Affine| Affine {
        coefficients: (0..n)
            .map(|k| (0..origin.len()).fold(Int::ZERO, |sum, j| sum + &old.coefficients[j] * &matrix[j][k]))
            .collect(),
        constant: old.coefficients.dot(origin) + &old.constant,
        denominator: old.denominator.clone(),
    };
    let expression = |old: &Expression| {
        let linear = form(&old.linear);
        let (mut slopes, mut constant) =
            (Vec::from_iter((0..n).map(|k| linear.coefficient(k))), linear.constant_term());
        let mut products = Vec::new();
        for product in &old.products {
            let (form, at_origin) =
                (form(&product.form), &product.weight * Rational::from(origin[product.variable].clone()));
            (0..n).for_each(|k| slopes[k] = &slopes[k] + &at_origin * form.coefficient(k));
            constant = constant + at_origin * form.constant_term();
            for (variable, entry) in matrix[product.variable].iter().enumerate().filter(|(_, entry)| !entry.is_zero()) {
                products.push(Product {
                    weight: &product.weight * Rational::from(entry.clone()),
                    variable,
                    form: form.clone(),
                });
            }
        }
        let squares = old.squares.iter().map(|square| Square { form: form(&square.form), ..square.clone() }).collect();
        Expression { linear: Affine::new(&slopes, &constant), squares, products }
    };
    let constraint = |old: &Constraint| Constraint { expression: expression(&old.expression), ..old.clone() };
    let constraints = problem.constraints.iter().map(constraint).collect();
    Problem { objective: expression(&problem.objective), constraints, ..problem.clone() }
}

pub fn identity(n: usize) -> Vec<Vec<Int>> {
    (0..n).map(|j| (0..n).map(|k| Int::from(i32::from(j == k))).collect()).collect()
}
