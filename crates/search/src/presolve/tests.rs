use fastrand::Rng;
use latus_core::convexity::concave_direction;
use latus_core::{Budget, Constraint, Expression, Int, Problem, Product, Rational, Relation};

use super::convexify::{convexify_curves, convexify_objective};
use super::rays::remove_rays;
use super::rows::{round_objective, simplify};
use super::{components, equations, origin};
use crate::model::system::{Halt, Row, System};
use crate::testing::{
    affine, at_most, boxed, boxed_problems, convex, meter, number, points, points_within, squares, system,
};

/// Applies a rule, and checks that the points and their values are the same afterwards. Returns what is left.
fn kept(mut system: System, rule: impl FnOnce(&mut System) -> Result<(), Halt>, seed: u64) -> Option<System> {
    const REACH: i64 = 25;
    let before = points(&system);
    let left = rule(&mut system).ok().map(|()| system);
    assert_eq!(left.as_ref().map_or(Vec::new(), |system| points_within(system, REACH)), before, "seed {seed}");
    left
}

#[test]
fn simplified_rows_keep_the_points_and_are_primitive_distinct_and_no_bounds() {
    let mut smaller = 0;
    for (seed, mut problem) in boxed_problems(600, 1) {
        if let Some(Constraint { expression, rhs, .. }) =
            problem.constraints.first().filter(|row| row.expression.squares.is_empty())
        {
            // The same row again, scaled and turned round, a little way off.
            let mut opposite = expression.linear.clone();
            opposite
                .coefficients
                .dense_mut()
                .iter_mut()
                .chain([&mut opposite.constant])
                .for_each(|a| *a *= Int::from(-3));
            problem.constraints.push(at_most(opposite, rhs * Rational::from(-3) + Rational::from(seed as i32 % 8 - 1)));
        }
        let rule = |system: &mut System| simplify(system, &mut meter()).map(|()| round_objective(system));
        let Some(left) = kept(system(&problem), rule, seed) else { continue };
        for (i, Row { form, .. }) in left.rows.iter().enumerate() {
            assert!(form.iter().fold(Int::ZERO, |common, a| a.gcd(&common)).is_one(), "seed {seed}");
            assert!(
                form.iter().filter(|a| !a.is_zero()).count() > 1 && left.rows[..i].iter().all(|row| row.form != *form)
            );
        }
        assert!(left.lower.iter().zip(&left.upper).all(|(lower, upper)| lower < upper), "seed {seed}");
        smaller += u32::from(left.variables() < problem.variables());
    }
    assert!(smaller > 30);
}

#[test]
fn removing_an_equation_keeps_the_points_and_meets_parity_conflicts() {
    let mut empty = 0;
    for seed in 0..150 {
        let mut random = Rng::with_seed(seed);
        let mut problem = boxed(&mut random, 3, 1, 3);
        for _ in 0..=seed % 2 {
            let form = affine(&[(); 3].map(|()| random.i32(-3..4)), 0);
            problem.constraints.push(Constraint::new(form.into(), Relation::Equal, random.i32(-2..3).into()));
        }
        let rule = |system: &mut System| {
            simplify(system, &mut meter()).and_then(|()| equations::eliminate(system, &mut meter()))
        };
        match kept(system(&problem), rule, seed) {
            Some(left) => assert!(!left.rows.iter().any(Row::is_equation), "seed {seed}"),
            None => empty += 1,
        }
    }
    assert!((10..140).contains(&empty));
}

#[test]
fn a_ray_is_found_exactly_if_there_is_one_and_every_point_comes_back_feasible() {
    let mut with_rays = 0;
    for seed in 0..400 {
        let mut random = Rng::with_seed(seed);
        let constraints = (0..random.usize(1..4)).map(|_| at_most(convex(&mut random, 2, 1, 2), 3)).collect();
        let lower = vec![None, random.bool().then_some(Rational::ZERO)];
        let problem = Problem { objective: convex(&mut random, 2, 1, 2), constraints, lower, ..Problem::new(2) };
        let is_ray = |d: &[Int]| {
            let never_rises = |g: &Expression| {
                let slope = |form: &latus_core::Affine| form.coefficients.dot(d);
                g.squares.iter().all(|square| slope(&square.form).is_zero()) && !slope(&g.linear).is_positive()
            };
            let all = problem.constraints.iter().map(|row| &row.expression).chain([&problem.objective]);
            d.iter().any(|x| !x.is_zero())
                && (problem.lower[1].is_none() || !d[1].is_negative())
                && all.into_iter().all(never_rises)
        };
        // A ray's entries are among the coefficients.
        let has_ray = (-8..=8).any(|x| (-8..=8).any(|y| is_ray(&[x, y].map(Int::from))));
        let mut system = system(&problem);
        let Ok(rays) = simplify(&mut system, &mut meter()).and_then(|()| remove_rays(&mut system, &mut meter())) else {
            continue;
        };
        assert_eq!(rays.directions.first().map(|first| is_ray(first)), has_ray.then_some(true), "seed {seed}");
        assert!(points_within(&system, 4).iter().all(|found| problem.is_feasible(&found.point)), "seed {seed}");
        with_rays += u32::from(has_ray);
    }
    assert!((40..360).contains(&with_rays));
}

#[test]
fn components_are_the_classes_that_rows_and_products_join() {
    const N: usize = 12;
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let (mut problem, mut class) = (Problem::new(N), Vec::from_iter(0..N));
        for _ in 0..random.usize(..25) {
            let (i, j) = (random.usize(..N), random.usize(..N));
            let form = affine(&Vec::from_iter((0..N).map(|k| i32::from(k == i || k == j))), 0);
            let square = squares(affine(&[0; N], 0), [form.clone()]);
            match random.u8(..3) {
                0 => problem.objective.squares.extend(square.squares),
                1 => problem.constraints.push(at_most(square, 9)),
                _ => problem.constraints.push(at_most(form, 9)),
            }
            let (from, to) = (class[i], class[j]);
            class.iter_mut().filter(|own| **own == from).for_each(|own| *own = to);
        }
        let found = components::find(&system(&problem)).unwrap_or_else(|| vec![(0..N).collect()]);
        assert_eq!(found.iter().map(Vec::len).sum::<usize>(), N);
        for component in found {
            assert_eq!(component, Vec::from_iter((0..N).filter(|&j| class[j] == class[component[0]])), "seed {seed}");
        }
    }
}

#[test]
fn a_quadratic_in_two_valued_variables_becomes_convex_and_keeps_its_values() {
    for seed in 0..100 {
        let (mut random, n) = (Rng::with_seed(seed), 2 + seed as usize % 5);
        let mut indefinite = || {
            let mut form = || affine(&Vec::from_iter((0..n).map(|_| number(&mut random, 2 + seed as i64))), 0);
            let products = (0..n).map(|variable| Product { weight: Rational::ONE, variable, form: form() }).collect();
            Expression { products, ..form().into() }
        };
        let count = Constraint::new(affine(&vec![1; n], 0).into(), Relation::Equal, (n / 2).into());
        let constraints = [at_most(indefinite(), 0)].into_iter().chain((seed % 2 == 0).then_some(count)).collect();
        let problem =
            Problem { objective: indefinite(), constraints, upper: vec![Some(Rational::ONE); n], ..Problem::new(n) };
        let rule = |system: &mut System| {
            convexify_curves(system, &mut meter())?;
            Ok(convexify_objective(system, &mut meter())?)
        };
        let left = kept(System { frame: Default::default(), ..system(&problem) }, rule, seed).unwrap();
        assert!(left.polynomials().all(|g| concave_direction(g, &Budget::UNLIMITED) == Ok(None)), "seed {seed}");
    }
}

#[test]
fn zooming_moves_the_origin_to_an_optimum_at_any_distance() {
    for bits in [20, 60, 200, 400] {
        let far = [1, 2].map(|seed| number(&mut Rng::with_seed(seed), bits));
        let objective = squares(affine(&[0, 0], 0), [affine(&[1, 0], -&far[0]), affine(&[0, 1], -&far[1])]);
        let constraints = vec![at_most(affine(&[1, 1], 0), &far[0] + &far[1] - Int::from(100))];
        let mut system = system(&Problem { objective, constraints, lower: vec![None; 2], ..Problem::new(2) });
        origin::zoom_to_optimum(&mut system, &mut meter()).unwrap();
        let at = system.frame.point(vec![Int::ZERO; 2]);
        assert!((0..2).all(|j| (&at[j] - &far[j] + Int::from(50)).bits() <= 1), "{bits} bits");
    }
}
