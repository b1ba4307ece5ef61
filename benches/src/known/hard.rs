//! Small all-integer instances whose numbers are beyond doubles.

use std::ops::RangeInclusive;

use latus_core::Relation::{AtLeast, AtMost, Equal};
use latus_core::{Affine, Expression, Int, Problem, Product, Rational, Sense, Square};

use super::{Kind, Known};
use crate::draw::{Draw, all, exact, form, power_of_ten, row, shortest, sparse, square, with_squares};
use crate::small::{Small, scaled};
use crate::transform::{identity, in_basis, shifted};

pub const KINDS: [Kind; 11] = [
    Kind { name: "big-cost", make: big_cost },
    Kind { name: "big-row", make: big_row },
    Kind { name: "deep-relaxation", make: deep_relaxation },
    Kind { name: "knapsack", make: knapsack },
    Kind { name: "long-equations", make: long_equations },
    Kind { name: "disguise", make: disguise },
    Kind { name: "oblique", make: oblique },
    Kind { name: "spread", make: spread },
    Kind { name: "flat", make: flat },
    Kind { name: "far-bounds", make: far_bounds },
    Kind { name: "doubles", make: doubles },
];

fn enumerated(small: Small) -> Known {
    Known { ranking: None, ..Known::ranked(small) }
}

/// Between 10²⁰ and 10³⁰⁰: a round number, or one with random digits.
fn big_m(draw: &mut Draw) -> Rational {
    let digits = draw.int(20..=299);
    if draw.one_in(2) { power_of_ten(digits) } else { draw.digits(digits + 1).into() }
}

fn at(expression: &Expression, x: &[i64]) -> Rational {
    expression.value(&x.iter().copied().map(Int::from).collect::<Vec<_>>())
}

/// No objective and no rows yet, in a box of at most about 4,000 points. Also returns one of them.
fn empty_box(draw: &mut Draw, sizes: RangeInclusive<i64>) -> (Small, Vec<i64>) {
    let n = draw.int(sizes) as usize;
    let widest = [40, 25, 10, 5, 3, 2, 2].get(n - 1).copied().unwrap_or(1);
    let lower = if draw.one_in(2) { vec![0; n] } else { draw.ints(n, -5..=2) };
    let upper: Vec<i64> = lower.iter().map(|low| low + draw.int(1..=widest)).collect();
    let planted = lower.iter().zip(&upper).map(|(&low, &high)| draw.int(low..=high)).collect();
    let [low, high] = [&lower, &upper].map(|ends| exact(ends).into_iter().map(Some).collect());
    (Small::boxed(Problem { lower: low, upper: high, ..Problem::new(n) }, lower, upper), planted)
}

/// A convex function of one-digit numbers, with up to `rank` squares.
fn plain_cost(draw: &mut Draw, n: usize, rank: usize) -> Expression {
    let squares = (0..draw.index(rank + 1)).map(|_| square(1, form(&draw.ints(n, -4..=4), draw.int(-9..=9))));
    let squares = squares.collect();
    with_squares(form(&draw.ints(n, -9..=9), 0), squares)
}

/// A feasible problem of one-digit numbers, with up to two rows.
fn plain(draw: &mut Draw, sizes: RangeInclusive<i64>) -> (Small, Vec<i64>) {
    let (mut small, planted) = empty_box(draw, sizes);
    let n = planted.len();
    small.problem.objective = plain_cost(draw, n, n);
    for _ in 0..draw.index(3) {
        let rank = draw.pick(&[0, 0, 2]);
        let expression = plain_cost(draw, n, rank);
        let rhs = at(&expression, &planted) + Rational::from(draw.int(0..=9));
        small.problem.constraints.push(row(expression, AtMost, rhs));
    }
    (small, planted)
}

fn add_linear(expression: &mut Expression, other: &Affine) {
    let own = &expression.linear;
    let sums: Vec<Rational> = (0..own.coefficients.len()).map(|j| own.coefficient(j) + other.coefficient(j)).collect();
    expression.linear = Affine::new(&sums, &(own.constant_term() + other.constant_term()));
}

/// Turns one in four into the maximum of the negated objective.
fn either_sense(draw: &mut Draw, mut small: Small) -> Known {
    if draw.one_in(4) {
        small.problem.objective = scaled(&small.problem.objective, &Rational::from(-1));
        small.problem.sense = Sense::Maximize;
    }
    enumerated(small)
}

/// Some variables, or one square, cost M, and the one-digit costs decide among the rest.
fn big_cost(draw: &mut Draw) -> Known {
    let (mut small, planted) = plain(draw, 2..=5);
    let (n, m) = (planted.len(), big_m(draw));
    if draw.one_in(3) {
        small.problem.objective.squares.push(Square { weight: m, form: form(&draw.ints(n, -2..=2), draw.int(-3..=3)) });
    } else {
        let terms = (0..=draw.index(2)).map(|_| (draw.index(n), &m * Rational::from(draw.pick(&[-1, 1, 1, 2]))));
        add_linear(&mut small.problem.objective, &sparse(n, terms, 0));
    }
    either_sense(draw, small)
}

/// Rows that a 0/1 variable lifts by M. Sometimes the other variables have their upper bounds only as rows.
fn big_row(draw: &mut Draw) -> Known {
    let (mut small, planted) = plain(draw, 2..=5);
    let n = planted.len();
    let switches = 1 + draw.index(n / 2);
    for z in 0..switches {
        (small.lower[z], small.upper[z]) = (0, 1);
        (small.problem.lower[z], small.problem.upper[z]) = (Some(Rational::ZERO), Some(Rational::ONE));
        let m = big_m(draw);
        for is_lifted_by_one in [true, false].into_iter().take(1 + draw.index(2)) {
            let rank = draw.pick(&[0, 0, 0, 1]);
            let mut expression = plain_cost(draw, n, rank);
            let rhs = at(&expression, &planted) + Rational::from(draw.int(-9..=3));
            let lift = if is_lifted_by_one { sparse(n, [(z, -&m)], 0) } else { sparse(n, [(z, m.clone())], -&m) };
            add_linear(&mut expression, &lift);
            small.problem.constraints.push(row(expression, AtMost, rhs));
        }
    }
    for j in (switches..n).filter(|_| draw.one_in(3)) {
        small.problem.constraints.push(row(sparse(n, [(j, 2.into())], 0), AtMost, 2 * small.upper[j] + 1));
        small.problem.upper[j] = None;
    }
    either_sense(draw, small)
}

/// The relaxation reaches M lower than any integer point, at a·x = ½ for some integers a.
fn deep_relaxation(draw: &mut Draw) -> Known {
    let (mut small, planted) = plain(draw, 1..=4);
    let (n, m) = (planted.len(), big_m(draw));
    let mut a = draw.ints(n, -2..=2);
    a[draw.index(n)] = 1;
    let whole = form(&a, -crate::draw::dot(&a, &planted));
    let mut half = whole.clone();
    half.coefficients.dense_mut().iter_mut().chain([&mut half.constant]).for_each(|entry| *entry *= &Int::from(2));
    half.constant += Int::ONE;
    match draw.index(3) {
        0 => {
            add_linear(&mut small.problem.objective, &sparse(n, [], -&m));
            small.problem.objective.squares.push(Square { weight: m, form: half });
        }
        1 => {
            add_linear(&mut small.problem.objective, &scaled(&whole.into(), &m).linear);
            small.problem.constraints.push(row(half, AtLeast, 0));
        }
        _ => {
            // A new variable y ≥ M·|2a·x + 1| − b·x, which costs y²: only y's bound by the rows makes this finite.
            let slack = if draw.one_in(2) { Affine::zero(n) } else { form(&draw.ints(n, -3..=3), 0) };
            let least = |x: &[Int]| {
                let size = Expression::from(half.clone()).value(x).numerator().abs();
                &m * Rational::from(size) - Expression::from(slack.clone()).value(x)
            };
            let total = |point: latus_core::Point| point.objective + least(&point.values) * least(&point.values);
            let optimum = small.enumerate().into_iter().map(total).min();
            let mut problem = with_free_variable(&small.problem);
            problem.objective.squares.push(square(1, sparse(n + 1, [(n, Rational::ONE)], 0)));
            for side in [m.clone(), -&m] {
                let terms = (0..n).map(|j| (j, slack.coefficient(j) + &side * half.coefficient(j)));
                let above = sparse(n + 1, terms.chain([(n, Rational::ONE)]), &side * half.constant_term());
                problem.constraints.push(row(above, AtLeast, 0));
            }
            return Known::new(problem, optimum);
        }
    }
    either_sense(draw, small)
}

/// The problem with one more variable, which nothing holds. Its rows have no products.
fn with_free_variable(problem: &Problem) -> Problem {
    let mut wider = problem.clone();
    for expression in wider.constraints.iter_mut().map(|row| &mut row.expression).chain([&mut wider.objective]) {
        let forms = expression.squares.iter_mut().map(|square| &mut square.form).chain([&mut expression.linear]);
        forms.for_each(|form| form.coefficients.dense_mut().push(Int::ZERO));
    }
    wider.lower.push(None);
    wider.upper.push(None);
    wider
}

/// Weights of 6 to 25 digits. The values are unrelated to them, equal to them, or close to them.
fn knapsack(draw: &mut Draw) -> Known {
    let (mut small, planted) = empty_box(draw, 2..=12);
    let (n, digits, relation) = (planted.len(), draw.int(6..=25), draw.index(4));
    let (common, are_close) = (draw.digits(digits), draw.one_in(4));
    let weight = |_| if are_close { &common + Int::from(draw.int(0..=99)) } else { draw.digits(digits) };
    let weights: Vec<Int> = (0..n).map(weight).collect();
    let value = |weight: &Int| match relation {
        0 => draw.digits(digits),
        1 => weight.clone(),
        2 => weight + Int::from(draw.int(-9..=9)),
        _ => draw.int(1..=99).into(),
    };
    let values: Vec<Int> = weights.iter().map(value).collect();
    let load = Expression::from(Affine::new(&exact(&weights), &Rational::ZERO));
    let slack = if draw.one_in(2) { draw.int(-1..=1).into() } else { draw.digits(digits - 1) };
    let (sense, relation) =
        draw.pick(&[(Sense::Maximize, AtMost), (Sense::Maximize, AtMost), (Sense::Minimize, AtLeast)]);
    let capacity = at(&load, &planted) + Rational::from(slack);
    small.problem.constraints.push(row(load, relation, capacity));
    (small.problem.sense, small.problem.objective) = (sense, Affine::new(&exact(&values), &Rational::ZERO).into());
    enumerated(small)
}

/// One or two equations of 6 to 25 digits, which one in five times miss the planted point by 1.
fn long_equations(draw: &mut Draw) -> Known {
    let (mut small, planted) = plain(draw, 2..=10);
    let digits = draw.int(6..=25);
    for _ in 0..=draw.index(2) {
        let coefficients: Vec<Int> = planted.iter().map(|_| draw.signed(digits)).collect();
        let expression = Expression::from(Affine::new(&exact(&coefficients), &Rational::ZERO));
        let rhs = at(&expression, &planted) + Rational::from(i32::from(draw.one_in(5)));
        small.problem.constraints.push(row(expression, Equal, rhs));
    }
    either_sense(draw, small)
}

/// A product of elementary row operations, with an entry of at least this many digits if n is above 1.
fn unimodular(draw: &mut Draw, n: usize, digits: i64) -> Vec<Vec<Int>> {
    let (mut matrix, goal) = (identity(n), Int::from(10).pow(digits as u32 - 1));
    let largest = draw.pick(&[2, 9, 999]).min(10i64.pow(digits.min(3) as u32));
    for step in 0.. {
        if n == 1 || step >= n && matrix.iter().flatten().any(|entry| entry.abs() >= goal) {
            break;
        }
        let (into, factor) = (step % n, Int::from(draw.int(-largest..=largest)));
        let from = (into + 1 + draw.index(n - 1)) % n;
        matrix[into] = (0..n).map(|k| &matrix[into][k] + &factor * &matrix[from][k]).collect();
    }
    matrix
}

/// A plain problem in a basis with entries of 3 to 25 digits.
fn disguise(draw: &mut Draw) -> Known {
    let ((small, planted), digits) = (plain(draw, 2..=5), draw.int(3..=25));
    let known = either_sense(draw, small);
    Known { problem: in_basis(&known.problem, &unimodular(draw, planted.len(), digits)), ..known }
}

/// `Σ wᵢ·(xᵢ − cᵢ)²` over all integers, where each xᵢ is best rounded on its own. Some cᵢ are halfway, and so tie.
fn separable(draw: &mut Draw, weights: Vec<Rational>, digits: i64) -> Known {
    let (n, mut optimum) = (weights.len(), Rational::ZERO);
    let mut problem = Problem { lower: vec![None; n], ..Problem::new(n) };
    for (j, weight) in weights.into_iter().enumerate() {
        let miss = Rational::new(if draw.one_in(8) { 50 } else { draw.int(-49..=49) }, 100);
        optimum = optimum + &weight * &miss * &miss;
        let centre = Rational::from(draw.signed(digits)) + miss;
        problem.objective.squares.push(Square { weight, form: sparse(n, [(j, Rational::ONE)], -centre) });
    }
    Known::new(problem, Some(optimum))
}

/// A closest vector in an orthogonal lattice, given by a basis with entries of 4 to 25 digits.
fn oblique(draw: &mut Draw) -> Known {
    let (n, digits, far) = (2 + draw.index(5), draw.int(4..=25), draw.int(1..=25));
    let weights = exact(&draw.ints(n, 1..=99));
    let known = separable(draw, weights, far);
    Known { problem: in_basis(&known.problem, &unimodular(draw, n, digits)), ..known }
}

/// Eigenvalues up to 120 orders of magnitude apart, over all integers or in a box.
fn spread(draw: &mut Draw) -> Known {
    let (mut small, planted) = plain(draw, 2..=5);
    let (n, half) = (planted.len(), draw.pick(&[10, 30, 60, 60]));
    let exponents = [-half, half].into_iter().chain(draw.ints(n - 2, -half..=half));
    let weights: Vec<Rational> = exponents.map(|e| power_of_ten(e) * Rational::from(draw.int(1..=9))).collect();
    if draw.one_in(2) {
        let known = separable(draw, weights, 2);
        return Known { problem: in_basis(&known.problem, &unimodular(draw, n, 1)), ..known };
    }
    let weighted = |weight| {
        let terms: Vec<_> = exact(&draw.ints(n, -3..=3)).into_iter().enumerate().collect();
        Square { weight, form: sparse(n, terms, Rational::new(draw.int(-50..=50), 10)) }
    };
    small.problem.objective = with_squares(Affine::zero(n), weights.into_iter().map(weighted).collect());
    either_sense(draw, small)
}

/// Free variables with up to three directions, none along an axis, in which nothing changes.
fn flat(draw: &mut Draw) -> Known {
    let known = if draw.one_in(2) {
        let (small, _) = plain(draw, 1..=3);
        either_sense(draw, small)
    } else {
        let n = 1 + draw.index(3);
        let weights = exact(&draw.ints(n, 1..=99));
        separable(draw, weights, 3)
    };
    let (n, directions, digits) = (known.problem.variables(), 1 + draw.index(3), draw.pick(&[1, 2, 4, 8, 12]));
    Known { problem: in_basis(&known.problem, &unimodular(draw, n + directions, digits)[..n]), ..known }
}

/// Bounds of 10 to 100 digits: around a small box that lies far out, far from the optimum, or where the optimum is.
fn far_bounds(draw: &mut Draw) -> Known {
    let digits = if draw.one_in(2) { draw.int(10..=20) } else { draw.int(21..=100) };
    let (small, planted) = plain(draw, 1..=4);
    let n = planted.len();
    let mut known = either_sense(draw, small);
    let shape = draw.index(4);
    if shape == 1 {
        // The small box is now given by rows. The optimum has entries far below 10⁹ in this basis too.
        known.problem = in_basis(&known.problem, &unimodular(draw, n, 1));
        known.problem.lower = (0..n).map(|_| Some((-draw.digits(digits)).into())).collect();
        known.problem.upper = (0..n).map(|_| Some(draw.digits(digits).into())).collect();
        return known;
    }
    if shape >= 2 {
        known = far_corner(draw, n + 1, digits);
    }
    if shape != 2 {
        let origin: Vec<Int> = known.problem.lower.iter().map(|_| draw.signed(digits)).collect();
        known.problem = shifted(&known.problem, &origin);
    }
    known
}

/// Positive values in a wide box, and a capacity that the far corner exceeds by little. So only small steps back
/// from the corner matter, and they are enumerated.
fn far_corner(draw: &mut Draw, n: usize, digits: i64) -> Known {
    const LARGEST_EXCESS: i64 = 4;
    let [values, weights] = [(); 2].map(|()| Expression::from(form(&draw.ints(n, 1..=9), 0)));
    let constraints = vec![row(weights, AtMost, Rational::new(-draw.int(1..=2 * LARGEST_EXCESS), 2))];
    let lower = all(n, -LARGEST_EXCESS);
    let problem =
        Problem { sense: Sense::Maximize, objective: values, constraints, lower, upper: all(n, 0), ..Problem::new(n) };
    let mut known = enumerated(Small::boxed(problem, vec![-LARGEST_EXCESS; n], vec![0; n]));
    known.problem = shifted(&known.problem, &(0..n).map(|_| -draw.digits(digits)).collect::<Vec<_>>());
    known.problem.lower = all(n, 0);
    known
}

/// Computed doubles of 17 digits. A row's right side is its value at a point as doubles give it, so it may miss by
/// one unit in the last place.
fn doubles(draw: &mut Draw) -> Known {
    let (mut small, planted) = empty_box(draw, 1..=5);
    let (n, range) = (planted.len(), draw.pick(&[0, 0, 3, 8]));
    let scales: Vec<f64> = (0..n).map(|_| power_of_ten(draw.int(-range..=range)).to_f64()).collect();
    let are_near_ties = draw.one_in(3);
    let random_form = |draw: &mut Draw, noise: f64| {
        let mut entry = || if are_near_ties { draw.int(-9..=9) as f64 * 0.1 / 3.0 } else { draw.normal(1.0) };
        let a: Vec<f64> = scales.iter().map(|scale| scale * entry()).collect();
        let value = a.iter().zip(&planted).map(|(a, &x)| a * x as f64).sum::<f64>() + noise * entry();
        Affine::new(&a.into_iter().map(shortest).collect::<Vec<_>>(), &-shortest(value))
    };
    let squares = (0..draw.index(n + 3)).map(|_| square(1, random_form(draw, 1.0))).collect::<Vec<_>>();
    let linear = if squares.is_empty() || draw.one_in(2) { random_form(draw, 0.0) } else { Affine::zero(n) };
    small.problem.objective = with_squares(linear, squares);
    for _ in 0..draw.index(3) {
        small.problem.constraints.push(row(random_form(draw, 0.0), draw.pick(&[AtMost, AtLeast]), 0));
    }
    if draw.one_in(3) {
        // A covariance with a dominant diagonal, so that rounding leaves it definite.
        let shared: Vec<f64> = (0..n).map(|_| draw.between(-0.4, 0.4)).collect();
        let entry = |i: usize, j: usize| shortest(shared[i] * shared[j] + f64::from(u8::from(i == j)) / 3.0);
        let product =
            |i| Product { weight: Rational::ONE, variable: i, form: sparse(n, (0..n).map(|j| (j, entry(i, j))), 0) };
        let variance = Expression { products: (0..n).map(product).collect(), ..Affine::zero(n).into() };
        let limit = shortest(at(&variance, &planted).to_f64());
        small.problem.constraints.push(row(variance, AtMost, limit));
    }
    either_sense(draw, small)
}
