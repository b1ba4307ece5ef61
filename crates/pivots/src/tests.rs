use fastrand::Rng;
use latus_core::witzgall::{self, Options, SourceRule};
use latus_core::{Affine, Budget, Constraint, Expression, Relation, Square};

use super::*;

const PIVOT_LIMIT: u32 = 60;

/// Rows of every kind around a point, with zeros, ties and common factors, and numbers up to the lanes' limit.
fn tiny_problem(seed: u64) -> Problem {
    let random = &mut Rng::with_seed(seed);
    let (n, size) = (random.usize(1..=3), [2, 5, 5, 20, 20, 300][random.usize(..6)]);
    let point: Vec<Int> = (0..n).map(|_| random.i64(-3..3 * size).into()).collect();
    let form = |random: &mut Rng, size: i64, factor: i64| {
        let entries = Vec::from_iter((0..n).map(|_| Rational::from(factor * random.i64(-size..=size))));
        Affine::new(&entries, &random.i64(-size..=size).into())
    };
    let mut problem = Problem { sense: [Sense::Minimize, Sense::Maximize][random.usize(..2)], ..Problem::new(n) };
    problem.objective = Affine { denominator: random.i32(1..4).into(), ..form(random, size, 1) }.into();
    for j in 0..n {
        let cost = &problem.objective.linear.coefficients[j];
        let rises =
            if cost.is_zero() { random.bool() } else { cost.is_positive() == (problem.sense == Sense::Minimize) };
        let end = |distance: i64| Rational::from(&point[j] + Int::from(distance));
        problem.lower[j] = (rises || random.bool()).then(|| end(-random.i64(-1..3 * size)));
        problem.upper[j] = (!rises || random.bool()).then(|| end(random.i64(0..3 * size)));
    }
    for _ in 0..random.usize(..5) {
        let (relation, sign) =
            [(Relation::AtMost, 1), (Relation::AtLeast, -1), (Relation::Equal, 0)][random.usize(..7) / 3];
        let factor = random.i64(1..4);
        let mut expression = Expression::from(form(random, size, factor));
        for _ in 0..random.usize(..5) * usize::from(sign != 0) {
            let mut form = form(random, 4, 1);
            form.constant -= form.coefficients.dot(&point);
            expression.squares.push(Square { weight: (sign * factor * random.i64(1..4)).into(), form });
        }
        let rhs = expression.value(&point) + Rational::from(sign * random.i64(-size..8 * size));
        problem.constraints.push(Constraint::new(expression, relation, rhs));
    }
    problem
}

/// The outcome of each problem. It starts again after one that does not suit the lanes.
fn in_lanes(problems: &[Problem], instructions: Instructions) -> Vec<Option<Outcome>> {
    let (mut outcomes, mut rest) = (vec![None; problems.len()], problems.iter().enumerate().peekable());
    while rest.peek().is_some() {
        solve_all(&mut rest, |instance| instance.1, PIVOT_LIMIT, instructions, |(k, _), found| outcomes[k] = found);
    }
    outcomes
}

#[test]
fn the_lanes_make_the_pivots_of_the_tableau_on_every_instruction_set() {
    let problems: Vec<Problem> = (0..6000).map(tiny_problem).collect();
    let outcomes = in_lanes(&problems, Instructions::Portable);
    assert!(Instructions::available().all(|instructions| in_lanes(&problems, instructions) == outcomes));
    let options = Options { pivot_limit: Some(PIVOT_LIMIT.into()), rule: SourceRule::Steepest, observer: None };
    let (mut long, mut infeasible, mut refused) = (0, 0, 0);
    for (seed, (problem, outcome)) in problems.iter().zip(outcomes).enumerate() {
        let Some(outcome) = outcome else {
            refused += 1;
            continue;
        };
        assert_eq!(Ok(&outcome), witzgall::solve(problem, &options, &Budget::UNLIMITED).as_ref(), "seed {seed}");
        long += u32::from(outcome.pivots > 10);
        infeasible += u32::from(outcome.status == Status::Infeasible);
    }
    assert!(long > 300 && infeasible > 300 && (100..1500).contains(&refused), "{long}, {infeasible}, {refused}");
}

#[test]
fn what_the_lanes_cannot_hold_gets_no_answer() {
    let parabola = |weight: i64, constant: i64, relation| {
        let form = Affine::new(&[Rational::ONE], &constant.into());
        let squares = vec![Square { weight: weight.into(), form }];
        let row = Constraint::new(Expression { squares, ..Affine::zero(1).into() }, relation, 4.into());
        Problem { constraints: vec![row], ..Problem::new(1) }
    };
    let unfit = [
        parabola(-1, -5, Relation::AtMost),
        parabola(1, -5, Relation::Equal),
        parabola(1, -1 << 24, Relation::AtMost),
        parabola(1, -1 << 60, Relation::AtMost),
        Problem { lower: vec![None], ..Problem::new(1) },
        Problem { continuous: vec![0], ..Problem::new(1) },
        Problem::new(4),
    ];
    assert!(in_lanes(&unfit, Instructions::default()).iter().all(Option::is_none));
    let fit = in_lanes(&[parabola(1, -5, Relation::AtMost)], Instructions::default());
    assert_eq!(fit[0].as_ref().unwrap().points[0].values, [3.into()]);
}
