//! Each family of cuts keeps every feasible point, cuts off the point that it was given, and passes the checker.

use fastrand::Rng;
use latus_algebra::Fractions;
use latus_core::{Problem, Rational, Relation};

use super::*;
use crate::rigorous::Propagator;
use crate::testing::{Prepared, add_rows, assert_replays, boxed, form, products, row};
use latus_convex::simplex::Simplex;
use latus_convex::{Ending, Relaxation};
use latus_presolve::model::quadratic::dot;

/// The vertex of the rows at which a random cost is least.
fn vertex(prepared: &Prepared, random: &mut Rng) -> Option<Simplex> {
    let n = prepared.image.variables();
    let mut simplex = Simplex::new(&Vec::from_iter((0..n).map(|_| random.f64() - 0.8)), &vec![0.0; n]);
    prepared.root.bounds().iter().enumerate().for_each(|(j, [lower, upper])| simplex.set_bounds(j, *lower, *upper));
    prepared.image.rows.iter().for_each(|row| simplex.add_row(&row.entries, row.bounds[0], row.bounds[1]));
    (simplex.solve(f64::INFINITY, 1000) == Ending::Optimal).then_some(simplex)
}

/// Fails unless the separator finds at least `least` cuts in 300 problems.
fn check(least: usize, make: impl Fn(&mut Rng) -> Problem, separate: impl Fn(&Target, &mut Simplex) -> Vec<Candidate>) {
    let mut found = 0;
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let problem = make(&mut random);
        let mut prepared = Prepared::new(&problem);
        let Some(mut simplex) = vertex(&prepared, &mut random) else { continue };
        let mut point = simplex.values()[..prepared.image.variables()].to_vec();
        for product in &prepared.image.exact().products {
            (point[product.factors.0], point[product.factors.1], point[product.variable]) =
                (0.5, 0.5, f64::from(random.bool()) / 2.0);
        }
        let target =
            Target { image: &prepared.image, root: &prepared.root, point: &point, stated: prepared.image.rows.len() };
        for cut in separate(&target, &mut simplex).iter().filter_map(|cut| cut.derive(&target, &mut prepared.steps)) {
            let end = cut.bounds.end(Side::Upper).unwrap();
            for feasible in &prepared.points {
                let value = Rational::new(dot(&cut.entries, &feasible.numerators), feasible.denominator.clone());
                assert!(value <= *end, "seed {seed}: {cut:?} loses {feasible:?}");
            }
            assert!(
                cut.entries.iter().map(|(j, entry)| entry.to_f64() * point[*j]).sum::<f64>() > end.to_f64(),
                "seed {seed}"
            );
            found += 1;
        }
        assert_replays(&problem, &prepared.steps, &format!("seed {seed}"));
    }
    assert!(found >= least, "only {found} cuts");
}

fn mixed_rows(random: &mut Rng) -> Problem {
    let mut problem = boxed(&Vec::from_iter((0..5).map(|_| random.i64(1..=3))));
    problem.continuous = (0..2).filter(|_| random.bool()).collect();
    add_rows(&mut problem, random.usize(1..=4), [9, 100, 1_000_000_000_000_000][random.usize(..3)], random);
    problem
}

fn listed(separate: impl FnOnce(&mut Vec<Candidate>)) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    separate(&mut candidates);
    candidates
}

#[test]
fn rounding_of_rows() {
    check(150, mixed_rows, |target, _| listed(|candidates| Rounding::new(target).of_rows(candidates)));
}

#[test]
fn rounding_of_the_tableau() {
    check(150, mixed_rows, |target, simplex| {
        (0..target.point.len())
            .filter_map(|j| Rounding::new(target).of_weights(&simplex.tableau_multipliers(j)))
            .collect()
    });
}

#[test]
fn lifted_covers() {
    let knapsacks = |random: &mut Rng| {
        let mut problem = boxed(&[1, 1, 1, 1, 1, 1, 1, random.i64(1..=2)]);
        problem.continuous = (7..8).filter(|_| random.bool()).collect();
        add_rows(&mut problem, random.usize(1..=3), [20, 1_000_000_000_000_000][random.usize(..2)], random);
        problem
    };
    check(100, knapsacks, |target, _| listed(|candidates| covers(target, candidates)));
}

#[test]
fn cliques() {
    let graph = |random: &mut Rng| {
        let mut problem = boxed(&[1; 7]);
        let signs = [(); 7].map(|()| if random.u8(..5) == 0 { -1 } else { 1 });
        for (i, j) in (0..7).flat_map(|i| (0..i).map(move |j| (i, j))).filter(|_| random.u8(..3) > 0) {
            let mut entries = [0; 7];
            (entries[i], entries[j]) = (signs[i], signs[j]);
            problem.constraints.push(row(form(&entries), Relation::AtMost, 1 + signs[i].min(0) + signs[j].min(0)));
        }
        problem
    };
    check(200, graph, |target, _| listed(|candidates| _ = Conflicts::find(target).cliques(target, candidates)));
}

#[test]
fn odd_cycles_of_products() {
    let graph = |random: &mut Rng| {
        let edges = (0..6).flat_map(|i| (0..i).map(move |j| (i, j, 1))).filter(|_| random.bool());
        Problem { constraints: vec![row(products(6, edges), Relation::AtMost, 100)], ..boxed(&[1; 6]) }
    };
    check(200, graph, |target, _| listed(|candidates| _ = odd_cycles(target, candidates)));
}

#[test]
fn zero_half_sums() {
    let short_rows = |random: &mut Rng| {
        let mut problem = boxed(&Vec::from_iter((0..6).map(|_| random.i64(1..=2))));
        for _ in 0..8 {
            let entries = [(); 6].map(|()| [0, 0, 0, 1, 1, 2, -1][random.usize(..7)]);
            problem.constraints.push(row(form(&entries), Relation::AtMost, random.i64(1..=3)));
        }
        problem
    };
    check(100, short_rows, |target, _| {
        zero_half::sums(target).0.iter().filter_map(|sum| Rounding::new(target).of_weights(sum)).collect()
    });
}

#[test]
fn implied_bounds_keep_every_point_and_pass_the_checker() {
    let mut found = 0;
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let mut problem = Problem { continuous: vec![3, 4], ..boxed(&[1, 1, 1, 3, 2]) };
        add_rows(&mut problem, 2, [9, 1_000_000_000_000_000][random.usize(..2)], &mut random);
        problem.constraints.push(row(form(&[-random.i64(3..=1000), 0, 0, 1, 1]), Relation::AtMost, 0));
        let mut prepared = Prepared::new(&problem);
        let Some(simplex) = vertex(&prepared, &mut random) else { continue };
        let Prepared { image, root, steps, points } = &mut prepared;
        let mut propagator = Propagator::new(image, root);
        if propagator.start(image, root, steps).is_err() {
            assert!(points.is_empty(), "seed {seed}");
            continue;
        }
        let target = Target { image, root, point: &simplex.values()[..5], stated: image.rows.len() };
        for cut in Implications::default().cuts(&target, &mut propagator, 1 << 30, steps) {
            assert!(points.iter().all(|point| cut.holds(point)), "seed {seed}");
            assert!(!cut.holds(&Fractions::of_floats(target.point).unwrap()), "seed {seed}");
            found += 1;
        }
        assert_replays(&problem, steps, &format!("seed {seed}"));
    }
    assert!(found > 100, "only {found} cuts");
}
