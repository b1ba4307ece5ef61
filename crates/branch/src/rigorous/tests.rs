//! What floats discard, against enumeration, on numbers of any size and with multipliers of any quality.

use fastrand::Rng;
use latus_core::rigorous::binary_value;
use latus_core::{Expression, Int, Problem, Rational, Relation, Square};

use super::*;
use crate::testing::{Prepared, add_rows, assert_replays, boxed, form, products, row};
use latus_algebra::Fractions;

fn rows(random: &mut Rng) -> Problem {
    let mut problem = boxed(&Vec::from_iter((0..4).map(|_| random.i64(1..=3))));
    problem.continuous = (0..1).filter(|_| random.bool()).collect();
    add_rows(&mut problem, random.usize(1..=3), [5, 1000, 1 << 60][random.usize(..3)], random);
    problem
}

fn holds(domain: &Domain, point: &Fractions) -> bool {
    point.estimates().iter().zip(domain.bounds()).all(|(x, [lower, upper])| lower <= x && x <= upper)
}

#[test]
fn propagation_keeps_every_feasible_point_and_passes_the_checker() {
    let mut narrowed = 0;
    for seed in 0..500 {
        let mut random = Rng::with_seed(seed);
        let mut problem = rows(&mut random);
        let pairs = [(1, 2, random.i64(1..=3)), (2, 3, random.i64(-3..=3))];
        problem.constraints.push(row(products(4, pairs), [Relation::AtLeast, Relation::AtMost][random.usize(..2)], 3));
        let Prepared { image, mut root, mut steps, points } = Prepared::new(&problem);
        if Propagator::new(&image, &root).start(&image, &mut root, &mut steps).is_err() {
            assert!(points.is_empty(), "seed {seed}");
            continue;
        }
        assert!(points.iter().all(|point| holds(&root, point)), "seed {seed}");
        assert_replays(&problem, &steps, &format!("seed {seed}"));
        narrowed += root.changes();
    }
    assert!(narrowed > 500);
}

#[test]
fn no_multipliers_lift_the_bound_above_a_feasible_point_or_narrow_a_wanted_one_away() {
    let mut narrowed = 0;
    for seed in 0..600 {
        let mut random = Rng::with_seed(seed);
        let mut problem = rows(&mut random);
        let weight = Rational::from(Int::from(10).pow([0, 0, 17, 200][random.usize(..4)]));
        let mut entries = || form(&[(); 4].map(|()| random.i64(-9..=9)));
        problem.objective = Expression { squares: vec![Square { weight, form: entries() }], ..entries().into() };
        let Prepared { image, mut root, mut steps, points } = Prepared::new(&problem);
        let level = |point: &Fractions| image.exact().cost.function.value_at(point);
        let Some(best) = points.iter().min_by_key(|point| level(point)) else { continue };

        let size = [0.0, 1e-200, 0.01, 1.0, 1e200][random.usize(..5)];
        let multipliers: Vec<_> = (0..image.rows.len()).map(|i| (i, size * (random.f64() - 0.5))).collect();
        let proposal =
            Proposal { has_cost: true, point: &best.estimates(), rows: &multipliers, curves: &[], factor: 1.0 };
        let mut lagrangian = Lagrangian::default();
        let bound = binary_value(lagrangian.evaluate(&image, &root, &proposal)).expect("the box is finite");
        assert!(bound * Rational::from(Int::ONE.shifted(image.cost.exponent)) <= level(best), "seed {seed}");

        let mut cutoff = Cutoff::new(&image);
        cutoff.lower_to(level(best) + Rational::ONE);
        assert!(lagrangian.close(&image, &cutoff, &mut steps).is_ok(), "seed {seed}");
        assert!(lagrangian.narrow(&image, &cutoff, &mut root, &mut steps).is_ok() && holds(&root, best), "seed {seed}");
        narrowed += root.changes();
    }
    assert!(narrowed > 100);
}

#[test]
fn probing_keeps_every_feasible_point_and_passes_the_checker() {
    let mut narrowed = 0;
    for seed in 0..400 {
        let mut random = Rng::with_seed(seed);
        let mut problem = Problem { continuous: vec![6], ..boxed(&[1, 1, 1, 1, 1, 1, 2]) };
        add_rows(&mut problem, 5, [5, 1 << 60][random.usize(..2)], &mut random);
        let Prepared { image, mut root, mut steps, points } = Prepared::new(&problem);
        let mut propagator = Propagator::new(&image, &root);
        propagator.start(&image, &mut root, &mut steps).unwrap();
        root.take_log();
        rule_out_values(&[0, 1, 2, 3, 4, 5], u64::MAX, (&image, &mut propagator), &mut root, &mut steps).unwrap();
        assert!(points.iter().all(|point| holds(&root, point)), "seed {seed}");
        assert_replays(&problem, &steps, &format!("seed {seed}"));
        narrowed += usize::from(root.changes() > 0);
    }
    assert!(narrowed > 40, "{narrowed}");
}

/// A box with some integers at one end of their ranges.
fn some_box(image: &Image, root: &Domain, random: &mut Rng) -> Domain {
    let mut domain = root.clone();
    for j in (0..image.variables()).filter(|&j| image.is_integer[j]) {
        let fixing = Change::fixing(j, root.bounds()[j][random.usize(..2)]);
        fixing
            .into_iter()
            .take(2 * random.usize(..2))
            .for_each(|change| domain.apply(change, &mut Steps::default()).unwrap());
    }
    domain
}

#[test]
fn a_conflict_of_one_box_loses_no_wanted_point_of_another() {
    let mut uses = 0;
    for seed in 0..600 {
        let mut random = Rng::with_seed(seed);
        let mut problem = rows(&mut random);
        problem.objective = form(&[(); 4].map(|()| random.i64(-9..=9))).into();
        let Prepared { image, root, points, .. } = Prepared::new(&problem);
        let level = |point: &Fractions| image.exact().cost.function.value_at(point);
        let (mut cutoff, highest) = (Cutoff::new(&image), level(&points[random.usize(..points.len())]));
        cutoff.lower_to(highest.clone());
        let multipliers: Vec<_> = (0..image.rows.len()).map(|i| (i, random.f64() - 0.5)).collect();
        let proposal =
            Proposal { has_cost: random.bool(), point: &[0.0; 4], rows: &multipliers, curves: &[], factor: 1.0 };
        let (mut lagrangian, mut lemmas, mut steps) = (Lagrangian::default(), Lemmas::default(), Steps::default());
        let closed = some_box(&image, &root, &mut random);
        lagrangian.evaluate(&image, &closed, &proposal);
        lemmas.add(lagrangian.conflict(&image, [&root, &closed], &cutoff, &steps));
        lemmas.of_root = lagrangian.whole_lemma(&image, &root, &steps).filter(|_| seed % 2 == 0);
        for _ in 0..10 {
            let mut other = some_box(&image, &root, &mut random);
            let wanted: Vec<_> = points.iter().filter(|point| level(point) < highest && holds(&other, point)).collect();
            let is_open = lemmas.propagate(&image, &cutoff, &mut other, [&mut Steps::default(), &mut steps]).is_ok();
            assert!(wanted.iter().all(|point| is_open && holds(&other, point)), "seed {seed}");
        }
        uses += lemmas.uses;
    }
    assert!(uses > 200, "{uses}");
}
