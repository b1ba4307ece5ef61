use fastrand::Rng;
use latus_core::rigorous::binary_value;
use latus_core::{Affine, Budget, Expression, Outcome, Product, Rational, Relation, Square};

use super::*;
use crate::limits::{self, Loosening};
use crate::margin::{Centre, Multiplier, Program, Slope};
use crate::metric::Metric;
use crate::shape::Shape;

const ALLOWED: Allowed = Allowed { tolerance: 1e-9, gap: 1e-9 };

/// A number below `size` in magnitude, with 17 digits or with one.
fn number(random: &mut Rng, is_long: bool, size: &Rational) -> Rational {
    let parts = if is_long { 100_000_000_000_000_000 } else { 4 };
    Rational::new(random.i64(-parts..=parts), parts) * size
}

/// A strictly convex problem with its optimal value. The optimum is planted: each bound and row is slack there, or has a
/// multiplier of the right sign, or is active without one. The columns differ in size by up to `spread` powers of ten.
fn planted(seed: u64, n: usize, spread: u32) -> (Problem, Rational) {
    let (random, is_long) = (&mut Rng::with_seed(seed), seed.is_multiple_of(2));
    let sizes =
        Vec::from_iter((0..n).map(|_| Rational::new(10_i64.pow(random.u32(..=spread)), 10_i64.pow(spread / 2))));
    let point = Vec::from_iter(sizes.iter().map(|size| number(random, is_long, &size.recip())));
    let form = |random: &mut Rng| Vec::from_iter(sizes.iter().map(|size| number(random, is_long, size)));
    let at_point = |entries: &[Rational]| entries.iter().zip(&point).map(|(a, x)| a * x).sum::<Rational>();
    let mut problem = Problem { continuous: (0..n).collect(), lower: vec![None; n], ..Problem::new(n) };
    let (mut costs, mut value) = (vec![Rational::ZERO; n], Rational::ZERO);
    let mut add_to_costs = |factor: &Rational, entries: &[Rational]| {
        costs.iter_mut().zip(entries).for_each(|(cost, entry)| *cost = &*cost + factor * entry);
    };
    let unit = |j: usize, entry: &Rational| {
        Vec::from_iter((0..n).map(|k| if k == j { entry.clone() } else { Rational::ZERO }))
    };
    for j in 0..n {
        let entries = form(random);
        let level = at_point(&entries);
        add_to_costs(&(Rational::from(-2) * &level), &entries);
        problem.objective.squares.push(Square { weight: Rational::ONE, form: Affine::new(&entries, &Rational::ZERO) });
        let own = unit(j, &(&sizes[j] * &sizes[j]));
        add_to_costs(&(Rational::from(-2) * &point[j]), &own);
        value = value + &level * &level + at_point(&own) * &point[j];
        problem.objective.products.push(Product {
            weight: Rational::ONE,
            variable: j,
            form: Affine::new(&own, &Rational::ZERO),
        });
        if random.u8(..4) == 0 {
            problem.lower[j] = Some(point[j].clone());
            add_to_costs(&random.u32(..3).into(), &unit(j, &sizes[j]));
        }
    }
    for row in 0..n + 2 {
        let (entries, is_active) = (form(random), row % 3 == 0);
        let relation = if is_active && random.u8(..3) == 0 { Relation::Equal } else { Relation::AtLeast };
        add_to_costs(&(u32::from(is_active) * random.u32(..4)).into(), &entries);
        let rhs = at_point(&entries) - Rational::from(u32::from(!is_active));
        problem.constraints.push(Constraint::new(Affine::new(&entries, &Rational::ZERO).into(), relation, rhs));
    }
    problem.objective.linear = Affine::new(&costs, &Rational::ZERO);
    (problem, value + at_point(&costs))
}

/// Least squares on at most `most` of n features, each with its switch. Equal columns make ties.
fn best_subset(seed: u64, n: usize, most: u32) -> Problem {
    let (random, is_long) = (&mut Rng::with_seed(seed), seed.is_multiple_of(2));
    let mut problem = Problem { continuous: (0..n).collect(), ..Problem::new(2 * n) };
    let sum = |terms: &[(usize, Rational)]| Expression::from(Affine::from_terms(2 * n, terms, &Rational::ZERO));
    let big = Rational::from([1, 5, 40][random.usize(..3)]);
    for _ in 0..2 * n {
        let mut terms = Vec::from_iter((0..n).map(|j| (j, number(random, is_long, &Rational::ONE))));
        if seed.is_multiple_of(3) {
            terms[1].1 = terms[0].1.clone();
        }
        let form = Affine::from_terms(2 * n, &terms, &number(random, is_long, &2.into()));
        problem.objective.squares.push(Square { weight: Rational::ONE, form });
    }
    for j in 0..n {
        problem
            .objective
            .squares
            .push(Square { weight: Rational::new(1, 10), form: sum(&[(j, Rational::ONE)]).linear });
        (problem.lower[j], problem.upper[n + j]) = (None, Some(Rational::ONE));
        for sign in [1, -1] {
            problem.constraints.push(Constraint::new(
                sum(&[(j, sign.into()), (n + j, -&big)]),
                Relation::AtMost,
                Rational::ZERO,
            ));
        }
    }
    let switches = Vec::from_iter((n..2 * n).map(|j| (j, Rational::ONE)));
    problem.constraints.push(Constraint::new(sum(&switches), Relation::AtMost, most.into()));
    problem
}

fn vectors_of(problem: &Problem) -> Vectors {
    let mut vectors = Vectors::default();
    vectors.read(problem);
    vectors
}

fn answers(problem: &Problem, instructions: Instructions) -> (Option<Outcome>, Option<Approximation>) {
    let (mut solver, vectors) = (Solver::with_instructions(instructions), vectors_of(problem));
    let exact = solver.solve_exactly(problem, &vectors, &Budget::UNLIMITED);
    (exact, solver.solve_within(problem, &vectors, ALLOWED, &Budget::UNLIMITED))
}

/// Holds both answers, as far as there are any, against the optimum. Returns how many there are.
fn assert_answers(problem: &Problem, optimum: &Rational, seed: u64) -> usize {
    let found = answers(problem, Instructions::Portable);
    assert!(Instructions::available().skip(1).all(|wider| answers(problem, wider) == found), "seed {seed}");
    let (exact, within) = found;
    assert!(exact.iter().all(|outcome| outcome.bound.as_ref() == Some(optimum)), "seed {seed}");
    if let Some(Approximation { bound, objective, .. }) = within {
        assert!(binary_value(bound).unwrap() <= *optimum, "seed {seed}");
        assert!((objective - optimum.to_f64()).abs() <= 1e-7 * objective.abs().max(1e-3), "seed {seed}");
    }
    usize::from(exact.is_some()) + usize::from(within.is_some())
}

#[test]
fn a_planted_optimum_is_found_at_each_size_and_on_every_instruction_set() {
    let sizes = (1..20).chain([25, 33]);
    for (seed, n) in (0..).zip(sizes) {
        let (problem, optimum) = planted(if n > 20 { 2 * seed + 1 } else { seed }, n, 2 * (seed as u32 % 3));
        assert_eq!(assert_answers(&problem, &optimum, seed), 2, "seed {seed}");
    }
}

#[test]
fn the_search_finds_the_best_of_all_subsets() {
    let mut settled = 0;
    for seed in 0..24 {
        let (n, most) = (3 + seed as usize % 4, 1 + seed as u32 % 2);
        let problem = best_subset(seed, n, most);
        let value_of = |subset: u32| {
            let mut fixed = problem.clone();
            for j in 0..n {
                let switch = Some(Rational::from(subset >> j & 1));
                (fixed.lower[n + j], fixed.upper[n + j]) = (switch.clone(), switch);
            }
            answers(&fixed, Instructions::default()).0.unwrap().bound.unwrap()
        };
        let optimum = (0..1 << n).filter(|subset: &u32| subset.count_ones() == most).map(value_of).min().unwrap();
        settled += assert_answers(&problem, &optimum, seed);
    }
    assert!(settled >= 44, "{settled}");
}

/// The centre and the multipliers are near the optimum's, where the bound is tightest, or anywhere.
#[test]
fn no_centre_and_no_multipliers_give_a_bound_above_the_optimum() {
    let mut tight = 0;
    for seed in 0..120 {
        let (random, instructions) = (&mut Rng::with_seed(seed), Instructions::default());
        let (problem, optimum) = planted(seed, 1 + seed as usize % 6, 2 * (seed as u32 % 7));
        let (mut shape, mut metric, mut limits, mut slope) =
            (Shape::default(), Metric::default(), Vec::new(), Slope::default());
        let vectors = vectors_of(&problem);
        shape.load(&problem, &vectors, instructions).unwrap();
        limits::load(&mut limits, &shape, &vectors, Loosening::default()).unwrap();
        metric.build(&shape, &limits, instructions).unwrap();
        slope.load(&shape, &metric, &limits, &vectors, instructions).unwrap();
        let program = Program { shape: &shape, metric: &metric, limits: &limits, slope: &slope, instructions };
        let mut solver = Solver::default();
        solver.solve_exactly(&problem, &vectors, &Budget::UNLIMITED).unwrap();
        let best = &solver.tree.candidates()[0];
        for noise in [0.0, 1e-15, 1e-12, 1e-8, 1e-3, 0.9] {
            let mut shaken = |value: f64| value * (1.0 + noise * (2.0 * random.f64() - 1.0));
            let multipliers = best.multipliers.iter().map(|own| Multiplier { weight: shaken(own.weight), ..*own });
            let (multipliers, mut centre) = (Vec::from_iter(multipliers), Centre::default());
            centre.point.set_zero(shape.width());
            centre.point.iter_mut().zip(best.point.iter()).for_each(|(own, &value)| *own = shaken(value));
            centre.evaluate(program).unwrap();
            let bound = binary_value(centre.lagrangian(program, &multipliers).bound()).unwrap();
            assert!(bound <= optimum, "seed {seed}, noise {noise}");
            tight += usize::from((&optimum - bound).to_f64() < 1e-10);
        }
    }
    assert!(tight > 300, "{tight}");
}

#[test]
fn what_floats_cannot_settle_gets_no_answer() {
    let changes: [fn(&mut Problem); 6] = [
        |problem| problem.objective.products[0].weight = (-1000).into(),
        |problem| problem.objective.products[0].weight = latus_core::Int::from(10).pow(400).into(),
        |problem| problem.objective.products[0].weight = Rational::new(1, latus_core::Int::from(10).pow(400)),
        |problem| problem.constraints[0].rhs = latus_core::Int::from(10).pow(400).into(),
        |problem| (problem.lower[0], problem.upper[0]) = (Some(Rational::ONE), Some(Rational::ZERO)),
        |problem| {
            let row = problem.constraints[1].clone();
            problem.constraints.push(Constraint { relation: Relation::AtMost, rhs: &row.rhs - Rational::ONE, ..row });
        },
    ];
    for (index, change) in changes.iter().enumerate() {
        let (mut problem, _) = planted(1, 3, 0);
        change(&mut problem);
        assert_eq!(answers(&problem, Instructions::default()), (None, None), "change {index}");
    }
}

#[test]
fn it_keeps_to_the_budget() {
    let problem = best_subset(1, 6, 2);
    let (vectors, cancel) = (vectors_of(&problem), true.into());
    for budget in [Budget { cancel: Some(&cancel), ..Budget::UNLIMITED }, Budget { memory: 1000, ..Budget::UNLIMITED }]
    {
        assert_eq!(Solver::default().solve_exactly(&problem, &vectors, &budget), None);
    }
}

#[test]
fn bounds_that_cross_by_less_than_the_tolerance_get_no_answer() {
    let (third, large) = (Rational::new(1, 3), Rational::from(1_000_000_000_000_i64));
    let ends = [(&third + Rational::new(1, 3 * 10_i128.pow(30)), third.clone()), (&large + Rational::ONE, large)];
    let is_answered = |(lower, upper): (Rational, Rational)| {
        let mut problem =
            Problem { continuous: vec![0], lower: vec![Some(lower)], upper: vec![Some(upper)], ..Problem::new(1) };
        problem
            .objective
            .squares
            .push(Square { weight: Rational::ONE, form: Affine::new(&[Rational::ONE], &Rational::ZERO) });
        let allowed = Allowed { tolerance: 1e-5, gap: 1e-3 };
        Solver::default().solve_within(&problem, &vectors_of(&problem), allowed, &Budget::UNLIMITED).is_some()
    };
    assert_eq!(ends.map(is_answered), [false, false]);
    assert!(is_answered((third.clone(), third)));
}
