//! All-integer families with dense, convex data.

use latus_core::Relation::{AtLeast, AtMost, Equal};
use latus_core::{Affine, Expression, Int, Problem, Product, Rational, Sense};

use crate::draw::{Draw, all, decimal_form, dot, form, rounded, row, square, with_squares};

pub fn parabolic(draw: &mut Draw, n: usize) -> Problem {
    let size = n as i64;
    let planted = draw.ints(n, 0..=15);
    let at_planted: Vec<Int> = planted.iter().copied().map(Int::from).collect();
    let mut problem = Problem { objective: form(&draw.ints(n, 1..=20), 0).into(), ..Problem::new(n) };
    for _ in 0..3 {
        let axis: Vec<i64> = planted.iter().map(|x| x + draw.int(-2..=2)).collect();
        let squares = (0..=draw.index(n)).map(|_| {
            let a = draw.ints(n, -4..=4);
            square(draw.int(1..=3), form(&a, -dot(&a, &axis)))
        });
        let squares = squares.collect();
        let expression = with_squares(form(&draw.ints(n, -20..=20), 0), squares);
        let rhs = expression.value(&at_planted) + Rational::from(draw.int(0..=20 * size));
        problem.constraints.push(row(expression, AtMost, rhs));
    }
    for _ in 0..2 {
        let a = draw.ints(n, -3..=9);
        problem.constraints.push(row(form(&a, 0), AtLeast, dot(&a, &planted) - draw.int(0..=10 * size)));
    }
    problem
}

/// Prices and returns in cents. The covariance has a market factor, two more factors and each asset's own risk.
pub fn portfolio(draw: &mut Draw, n: usize) -> Problem {
    let cents = draw.ints(n, 1000..=10_000);
    let prices = || cents.iter().map(|&cents| cents as f64 / 100.0);
    let exposures: Vec<[f64; 3]> =
        prices().map(|price| [0.1, 0.0, 0.0].map(|mean| price * (mean + draw.normal(0.06)))).collect();
    let mut variance = Expression::from(Affine::zero(n));
    for (i, price) in prices().enumerate() {
        let shared = |other: &[f64; 3]| (0..3).map(|k| exposures[i][k] * other[k]).sum::<f64>();
        let mut covariances: Vec<i64> = exposures.iter().map(|other| rounded(100.0 * shared(other))).collect();
        let own = price * draw.between(0.1, 0.3);
        covariances[i] += rounded(100.0 * own * own);
        variance.products.push(Product {
            weight: Rational::ONE,
            variable: i,
            form: decimal_form(&covariances, 0, 100),
        });
    }
    let budget = 200 * n as i64;
    let deviation = budget as f64 * draw.between(0.07, 0.11);
    let returns: Vec<i64> = cents.iter().map(|&cents| rounded(cents as f64 * draw.between(0.02, 0.12))).collect();
    Problem {
        sense: Sense::Maximize,
        objective: decimal_form(&returns, 0, 100).into(),
        constraints: vec![
            row(decimal_form(&cents, 0, 100), AtMost, budget),
            row(variance, AtMost, rounded(deviation * deviation)),
        ],
        lower: all(n, 0),
        upper: all(n, 30),
        ..Problem::new(n)
    }
}

/// A linear cost and `rank` squares, each of which misses `planted` by up to `miss`.
fn convex_cost(draw: &mut Draw, planted: &[i64], rank: usize, miss: i64) -> Expression {
    let linear = form(&draw.ints(planted.len(), -30..=30), 0);
    let squares = (0..rank).map(|_| {
        let a = draw.ints(planted.len(), -5..=5);
        square(1, form(&a, draw.int(-miss..=miss) - dot(&a, planted)))
    });
    with_squares(linear, squares.collect())
}

pub fn allocation(draw: &mut Draw, n: usize) -> Problem {
    let planted = draw.ints(n, 0..=10);
    let rank = [n + 2, (n / 2).max(1)][draw.index(2)];
    let mut constraints = vec![row(form(&vec![1; n], 0), Equal, planted.iter().sum::<i64>())];
    for _ in 0..(n / 4).max(1) {
        let usage = draw.ints(n, 0..=9);
        constraints.push(row(form(&usage, 0), AtMost, dot(&usage, &planted) + draw.int(0..=5)));
    }
    Problem { objective: convex_cost(draw, &planted, rank, 25), constraints, upper: all(n, 10), ..Problem::new(n) }
}

/// `|Ax − y|²` in thousandths, for a square normal A and a noisy image y of `sent`.
fn residual(matrix: &mut Draw, draw: &mut Draw, sent: &[i64], noise: f64) -> Expression {
    let squares = sent.iter().map(|_| {
        let a: Vec<i64> = sent.iter().map(|_| rounded(matrix.normal(1000.0))).collect();
        let received = dot(&a, sent) + rounded(draw.normal(1000.0 * noise));
        square(1, decimal_form(&a, -received, 1000))
    });
    with_squares(Affine::zero(sent.len()), squares.collect())
}

pub fn detection(matrix: &mut Draw, draw: &mut Draw, n: usize) -> Problem {
    let sent = draw.ints(n, 0..=3);
    Problem { objective: residual(matrix, draw, &sent, 0.6), upper: all(n, 3), ..Problem::new(n) }
}

pub fn closest(matrix: &mut Draw, draw: &mut Draw, n: usize) -> Problem {
    let sent = draw.ints(n, -100..=100);
    Problem { objective: residual(matrix, draw, &sent, 0.8), lower: vec![None; n], ..Problem::new(n) }
}

pub fn covering(draw: &mut Draw, n: usize) -> Problem {
    let demands = (0..(n / 2).max(2)).map(|_| {
        let mut supply = draw.ints(n, 0..=30);
        supply[draw.index(n)] += 1;
        row(form(&supply, 0), AtLeast, draw.int(20 * n as i64..=40 * n as i64))
    });
    Problem { constraints: demands.collect(), objective: form(&draw.ints(n, 10..=50), 0).into(), ..Problem::new(n) }
}

/// A sparse fit. The amounts come first and their switches after them; with an odd count the last amount has none.
pub fn on_off(draw: &mut Draw, n: usize) -> Problem {
    const BIG_M: i64 = 1000;
    let (switches, amounts) = (n / 2, n.div_ceil(2));
    let padded = |amounts: &[i64], switches: &[i64]| [amounts, switches].concat();
    let wanted = draw.ints(amounts, 0..=20);
    let squares = (0..amounts + 2).map(|_| {
        let a = draw.ints(amounts, -5..=5);
        square(1, form(&padded(&a, &vec![0; switches]), draw.int(-10..=10) - dot(&a, &wanted)))
    });
    let squares = squares.collect();
    let fixed_costs = form(&padded(&vec![0; amounts], &draw.ints(switches, 10..=200)), 0);
    let mut problem = Problem { objective: with_squares(fixed_costs, squares), ..Problem::new(n) };
    for j in 0..switches {
        let mut link = vec![0; n];
        (link[j], link[amounts + j]) = (1, -BIG_M);
        problem.constraints.push(row(form(&link, 0), AtMost, 0));
        problem.upper[amounts + j] = Some(Rational::ONE);
    }
    let switched_on = form(&padded(&vec![0; amounts], &vec![1; switches]), 0);
    problem.constraints.push(row(switched_on, AtMost, (2 * switches).div_ceil(5)));
    problem
}

/// Half of the equations are drawn freely, and each of the others combines three of those.
pub fn equations(draw: &mut Draw, n: usize) -> Problem {
    let planted = draw.ints(n, 0..=10);
    let sparse = |draw: &mut Draw| (0..n).map(|_| if draw.index(3) == 0 { draw.int(-2..=2) } else { 0 }).collect();
    let basis: Vec<Vec<i64>> = (0..(n / 2).max(1)).map(|_| sparse(draw)).collect();
    let mut rows = basis.clone();
    while rows.len() < n {
        let parts = [(); 3].map(|()| (draw.int(-2..=2), &basis[draw.index(basis.len())]));
        let combined = (0..n).map(|j| parts.iter().map(|(factor, part)| factor * part[j]).sum()).collect();
        rows.insert(draw.index(rows.len() + 1), combined);
    }
    let constraints = rows.iter().map(|a| row(form(a, 0), Equal, dot(a, &planted))).collect();
    Problem { objective: convex_cost(draw, &planted, n, 60), constraints, upper: all(n, 10), ..Problem::new(n) }
}
