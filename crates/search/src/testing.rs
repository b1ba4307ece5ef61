//! Small random problems, and the obvious way to solve them.

use fastrand::Rng;
use latus_core::{Affine, Budget, Constraint, Expression, Int, Problem, Rational, Relation, Square};

use crate::model::cutoff::Found;
use crate::model::load::load;
use crate::model::system::System;
use crate::work::Meter;

/// Lengths in bits around the limits of doubles, of machine words, and of the conversions.
pub const LENGTHS: [i64; 10] = [3, 3, 24, 50, 53, 63, 150, 300, 600, 1023];

pub fn meter() -> Meter<'static> {
    Meter::new(&Budget::UNLIMITED)
}

/// An integer of either sign with about this many bits.
pub fn number(random: &mut Rng, bits: i64) -> Int {
    let length = bits + random.i64(-1..2);
    let digits = (0..length / 60 + 1).fold(Int::ONE, |sum, _| sum.shifted(60) + Int::from(random.i64(0..1 << 60)));
    let magnitude = digits.shifted(length - digits.bits() as i64);
    if random.bool() { magnitude } else { -magnitude }
}

pub fn affine<T: Clone + Into<Int>>(coefficients: &[T], constant: impl Into<Int>) -> Affine {
    let coefficients = coefficients.iter().cloned().map(Into::into).collect();
    Affine { coefficients, constant: constant.into(), denominator: Int::ONE }
}

pub fn squares(linear: Affine, forms: impl IntoIterator<Item = Affine>) -> Expression {
    let squares = forms.into_iter().map(|form| Square { weight: Rational::ONE, form }).collect();
    Expression { squares, ..linear.into() }
}

pub fn at_most(expression: impl Into<Expression>, rhs: impl Into<Rational>) -> Constraint {
    Constraint::new(expression.into(), Relation::AtMost, rhs.into())
}

/// A convex function with up to `rank` squares. Its numbers have this many bits, or just a few.
pub fn convex(random: &mut Rng, n: usize, rank: usize, bits: i64) -> Expression {
    let count = random.usize(..=rank);
    let mut form = |bits: i64| {
        let mut entry = || match random.u8(..6) {
            0 => Int::ZERO,
            1 => number(random, 2),
            _ => number(random, bits),
        };
        affine(&(0..n).map(|_| entry()).collect::<Vec<_>>(), entry())
    };
    squares(form(bits), (0..count).map(|_| form(bits / 2 + 1)))
}

/// Up to three rows, each with up to `rank` squares, that pass through or next to a point of a small box.
pub fn boxed(random: &mut Rng, n: usize, rank: usize, bits: i64) -> Problem {
    let mut problem = Problem { objective: convex(random, n, rank, bits), ..Problem::new(n) };
    let mut inside = Vec::new();
    for j in 0..n {
        let (low, width) = (random.i32(-4..3), random.i32(1..6));
        (problem.lower[j], problem.upper[j]) = (Some(low.into()), Some((low + width).into()));
        inside.push(Int::from(low + random.i32(0..=width)));
    }
    for _ in 0..random.usize(..4) {
        let expression = convex(random, n, rank, bits);
        let rhs = expression.value(&inside) + Rational::from(random.i32(-1..2));
        problem.constraints.push(at_most(expression, rhs));
    }
    problem
}

/// The seeds up to `count`, each with a boxed problem whose numbers have one of the `LENGTHS`.
pub fn boxed_problems(count: u64, rank: usize) -> impl Iterator<Item = (u64, Problem)> {
    (0..count).map(move |seed| {
        let mut random = Rng::with_seed(seed);
        let (n, bits) = (random.usize(1..4), LENGTHS[seed as usize % LENGTHS.len()]);
        (seed, boxed(&mut random, n, rank, bits))
    })
}

pub fn system(problem: &Problem) -> System {
    load(problem, true, &Budget::UNLIMITED).ok().expect("the problem is convex").0
}

/// Every feasible point of a system, best first. A missing bound counts as `reach` from 0.
pub fn points_within(system: &System, reach: i64) -> Vec<Found> {
    let mut all = vec![Vec::new()];
    for (lower, upper) in system.lower.iter().zip(&system.upper) {
        let end = |bound: &Option<Int>, none: i64| bound.as_ref().map_or(none, |bound| bound.to_i64().unwrap());
        let values = end(lower, -reach)..=end(upper, reach);
        all =
            all.iter().flat_map(|start| values.clone().map(move |x| [&start[..], &[Int::from(x)]].concat())).collect();
    }
    let mut found: Vec<Found> = all.into_iter().filter_map(|x| system.accept(x, None)).collect();
    found.sort();
    found
}

/// The same, in a finite box.
pub fn points(system: &System) -> Vec<Found> {
    points_within(system, 0)
}
