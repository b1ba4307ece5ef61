//! Small random problems for the tests of each technique, and the obvious code that they are held against.

use fastrand::Rng;
use latus_core::{Affine, Budget, Constraint, Expression, Int, Problem, Product, Rational, Relation};

use latus_algebra::Fractions;
use latus_proof::Steps;

pub fn form(coefficients: &[i64]) -> Affine {
    Affine::new(&Vec::from_iter(coefficients.iter().map(|&entry| entry.into())), &Rational::ZERO)
}

pub fn row(expression: impl Into<Expression>, relation: Relation, rhs: impl Into<Rational>) -> Constraint {
    Constraint::new(expression.into(), relation, rhs.into())
}

/// No rows and no cost, with each variable between 0 and its upper bound.
pub fn boxed(upper: &[i64]) -> Problem {
    Problem { upper: upper.iter().map(|&end| Some(end.into())).collect(), ..Problem::new(upper.len()) }
}

/// `Σ weight·xᵢ·xⱼ`.
pub fn products(n: usize, terms: impl IntoIterator<Item = (usize, usize, i64)>) -> Expression {
    let product = |(variable, j, weight): (usize, usize, i64)| Product {
        weight: weight.into(),
        variable,
        form: form(&Vec::from_iter((0..n).map(|k| i64::from(k == j)))),
    };
    Expression { products: terms.into_iter().map(product).collect(), ..Affine::zero(n).into() }
}

/// Rows of both signs with entries up to `largest`, which a random point of the box keeps.
pub fn add_rows(problem: &mut Problem, count: usize, largest: i64, random: &mut Rng) {
    let end = |end: &Option<Rational>| end.as_ref().and_then(|end| end.floor().to_i64()).expect("a small bound");
    let point: Vec<Int> = problem.upper.iter().map(|upper| random.i64(0..=end(upper)).into()).collect();
    for _ in 0..count {
        let entries = point.iter().map(|_| random.i64(-largest / 3..=largest) * i64::from(random.u8(..4) > 0));
        let expression = Expression::from(form(&Vec::from_iter(entries)));
        let (value, room) = (expression.value(&point), Rational::new(random.i64(0..=largest), 2));
        problem.constraints.push(match random.u8(..7) {
            0 => row(expression, Relation::Equal, value),
            1 | 2 => row(expression, Relation::AtLeast, value - room),
            _ => row(expression, Relation::AtMost, value + room),
        });
    }
}

/// The feasible points of a problem in a small box from 0. Continuous variables go in steps of one half.
pub fn points(problem: &Problem) -> Vec<Fractions> {
    let mut all: Vec<Vec<Int>> = vec![Vec::new()];
    for (j, upper) in problem.upper.iter().enumerate() {
        let last = 2 * upper.as_ref().and_then(|end| end.floor().to_i64()).expect("a small bound");
        let values = || (0..=last).step_by(if problem.is_continuous(j) { 1 } else { 2 });
        all = all.iter().flat_map(|start| values().map(move |x| [&start[..], &[x.into()]].concat())).collect();
    }
    let denominator = Int::from(2);
    all.retain(|point| problem.is_feasible_over(point, &denominator));
    all.into_iter().map(|numerators| Fractions { numerators, denominator: denominator.clone() }).collect()
}

/// Has the checker replay steps about a problem without a cost, for which f0 alone then proves the bound 0.
pub fn assert_replays(problem: &Problem, steps: &Steps, context: &str) {
    let mut text = [steps.version(), b"claim bound 0\nnodes 0\n"].concat();
    steps.print(&mut text);
    text.extend(b"empty 1*f0\n");
    if let Err(fault) = latus_verify::verify(problem, &text, &Budget::UNLIMITED) {
        panic!("{context}: {fault:?}\n{}", String::from_utf8_lossy(&text));
    }
}
