use fastrand::Rng;
use latus_core::{Int, Problem};

use super::interior;
use super::precise::Barrier;
use super::simplex::Simplex;
use super::solution::{Goal, Relaxed};
use crate::numerics::{Dyadic, Intervals, dot, vector};
use crate::rigorous::Image;
use crate::testing::{LENGTHS, affine, at_most, boxed, meter, squares, system};

const TOLERANCE: f64 = 1e-5;

fn image(problem: &Problem) -> Image {
    Image::new(&system(problem), 0, &mut meter()).unwrap()
}

/// The least value over all vertices of a polygon, each found as the meeting of two lines.
fn best_vertex(image: &Image, bounds: &Intervals) -> Option<f64> {
    let mut lines: Vec<[f64; 3]> =
        (0..image.rows.rows).map(|i| [image.rows[i][0], image.rows[i][1], image.ends[i].high]).collect();
    lines.extend([[1.0, 0.0, bounds.upper[0]], [-1.0, 0.0, -bounds.lower[0]]]);
    lines.extend([[0.0, 1.0, bounds.upper[1]], [0.0, -1.0, -bounds.lower[1]]]);
    let meeting =
        |[a, b, c]: [f64; 3], [d, e, f]: [f64; 3]| [c * e - b * f, a * f - c * d].map(|x| x / (a * e - b * d));
    let vertices = lines.iter().flat_map(|&first| lines.iter().map(move |&second| meeting(first, second)));
    let feasible = vertices.filter(|[x, y]| lines.iter().all(|[a, b, c]| a * x + b * y <= c + 1e-11));
    feasible.map(|x| dot(&image.objective().quadric.slope, &vector(2, |j| x[j]))).min_by(f64::total_cmp)
}

#[test]
fn the_simplex_method_finds_the_best_vertex_cold_and_warm() {
    let mut infeasible = 0;
    for seed in 0..1000 {
        let image = image(&boxed(&mut Rng::with_seed(seed), 2, 0, 4));
        let (mut simplex, mut bounds) = (Simplex::new(&image), Intervals::clone(&image.domains));
        for j in [0, 1, 0] {
            let relaxed = simplex.solve(&image, &bounds, f64::INFINITY, &mut meter()).unwrap();
            match best_vertex(&image, &bounds) {
                Some(best) => {
                    assert!(relaxed.converged && (relaxed.value - best).abs() < TOLERANCE, "seed {seed}");
                    assert!((dual_bound(&image, &bounds, &relaxed) - best).abs() < TOLERANCE, "seed {seed}");
                }
                None => {
                    assert!(!relaxed.converged && dual_bound(&image, &bounds, &relaxed) > 0.0, "seed {seed}");
                    infeasible += 1;
                }
            }
            bounds.upper[j] = bounds.clamp(j, bounds.upper[j] - 1.0);
        }
    }
    assert!(infeasible > 50);
}

/// The least value over the box of the weighted rows and tangents, which no feasible point's objective is below.
fn dual_bound(image: &Image, bounds: &Intervals, relaxed: &Relaxed) -> f64 {
    let (n, mut constant) = (image.variables, 0.0);
    let mut slope = vec![0.0; n];
    for (curve, &weight) in image.curves.iter().zip(&relaxed.curves) {
        let tangent = curve.quadric.tangent(&relaxed.point);
        assert!(weight >= 0.0);
        constant += weight * tangent.constant;
        (0..n).for_each(|j| slope[j] += weight * tangent.slope[j]);
    }
    for (i, &weight) in relaxed.rows.iter().enumerate() {
        assert!(weight >= 0.0);
        constant -= weight * image.ends[i].high;
        (0..n).for_each(|j| slope[j] += weight * image.rows[i][j]);
    }
    constant + (0..n).map(|j| (slope[j] * bounds.lower[j]).min(slope[j] * bounds.upper[j])).sum::<f64>()
}

#[test]
fn the_interior_point_method_gives_a_feasible_point_and_multipliers_that_prove_it_best() {
    for seed in 0..500 {
        let mut problem = boxed(&mut Rng::with_seed(seed), 1 + seed as usize % 6, 3, 5);
        // That gives the region an interior.
        problem.constraints.iter_mut().for_each(|row| row.rhs = &row.rhs + latus_core::Rational::from(40));
        let (image, goal) = (image(&problem), Goal { accuracy: 1e-9, ..Goal::ROOT });
        let relaxed = interior::solve(&image, &image.domains, &goal, None, &mut meter()).unwrap();
        let value = |c: usize| -image.curves[c].quadric.tangent(&relaxed.point).depth(&relaxed.point);
        let excesses = (0..image.rows.rows).map(|i| dot(&image.rows[i], &relaxed.point) - image.ends[i].high);
        assert!(excesses.chain((1..image.curves.len()).map(value)).all(|excess| excess < TOLERANCE), "seed {seed}");
        assert!(
            (0..image.variables)
                .all(|j| (image.domains.clamp(j, relaxed.point[j]) - relaxed.point[j]).abs() < TOLERANCE)
        );
        let gap = value(0) - dual_bound(&image, &image.domains, &relaxed);
        assert!(relaxed.converged && (!image.has_objective || gap.abs() < 1e-3), "seed {seed}: {gap}");
    }
}

#[test]
fn the_precise_barrier_crosses_any_distance_to_the_centre_in_little_work() {
    for bits in LENGTHS {
        let far = Int::ONE.shifted(bits);
        // A thin strip along a diagonal, within a disc around (far, far) that does not reach the origin.
        let disc = squares(affine(&[0, 0], 0), [affine(&[2, 0], -&far - &far), affine(&[0, 2], -&far - &far)]);
        let constraints =
            vec![at_most(disc, &far * &far), at_most(affine(&[1, -1], 0), 1), at_most(affine(&[-1, 1], 0), 1)];
        let (system, mut meter) = (system(&Problem { constraints, lower: vec![None; 2], ..Problem::new(2) }), meter());
        let mut barrier = Barrier::new(&system, &Int::ZERO, vec![Dyadic::ZERO; 2]);
        assert_eq!(barrier.enter(&mut meter), Ok(true));
        let [x, y] = [&barrier.point[0], &barrier.point[1]];
        assert!((x - y).order() < 0 && (x - &Dyadic::from(&far)).order() < bits - 2, "{bits} bits");
        assert!(meter.work < 10_000_000, "{bits} bits");
    }
}
