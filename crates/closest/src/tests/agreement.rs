//! Whatever the float path answers is what the exact search answers.

use fastrand::Rng;
use latus_core::{Affine, Budget, Int, Rational, Sense, Status};

use super::cases::{Case, decimal, exact_search, normal, points_of};
use crate::{Covariance, Unusable};

/// Whether floats decided the case. If they did, the answer is the exact one, with no tie in or just behind it.
fn agrees(case: &Case, wanted: usize, seed: u64) -> bool {
    let Some(answer) = case.solve(wanted) else { return false };
    let exact = exact_search(&case.problem(decimal).expect("floats proved it positive definite"), wanted + 1);
    let points = points_of(&exact);
    assert_eq!((exact.status, answer.gap), (Status::Optimal, None), "seed {seed}");
    assert_eq!(answer.points, points[..points.len().min(wanted * case.lower.len())], "seed {seed}");
    assert!(exact.points.is_sorted_by(|a, b| a.objective < b.objective), "seed {seed}: a tie was decided");
    true
}

#[test]
fn well_conditioned_instances_are_decided() {
    let decided = (0..500).filter(|&seed| {
        let random = &mut Rng::with_seed(seed);
        let n = random.usize(1..=9);
        agrees(&Case::any(random, n, 1.0), random.usize(1..4), seed)
    });
    let decided = decided.count();
    assert!(decided > 400, "only {decided}");
}

#[test]
fn condition_numbers_up_to_1e16_change_no_answer() {
    let decided = (0..680).filter(|&seed| {
        let random = &mut Rng::with_seed(seed);
        let n = random.usize(2..=5);
        agrees(&Case::any(random, n, (seed % 17) as f64), random.usize(1..3), seed)
    });
    let decided = decided.count();
    assert!((200..600).contains(&decided), "{decided}");
}

/// An instance whose two best points tie in decimals, though hardly ever in the doubles.
fn tied(random: &mut Rng, n: usize) -> Case {
    let mut case = Case::any(random, n, 0.0).within(f64::NEG_INFINITY, f64::INFINITY);
    let halves = Vec::from_iter((0..n).map(|j| f64::from(random.u8(..3)) + if j == 0 { 0.5 } else { 0.0 }));
    if case.is_covariance {
        // The objective is symmetric about any point of halves.
        case.vector = halves;
    } else {
        let digits = Vec::from_iter(case.matrix.iter().map(|_| (1e6 * normal(random)).round()));
        case.vector = digits.chunks(n).map(|row| crate::fit::dot(row, &halves) / 1e7).collect();
        case.matrix = digits.iter().map(|digits| digits / 1e7).collect();
    }
    if random.bool() { case.within(-30.0, 30.0) } else { case }
}

#[test]
fn ties_and_near_ties_are_never_decided_wrongly() {
    let mut decided = 0;
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let n = random.usize(1..=4);
        let case = tied(random, n);
        assert!(!agrees(&case, 1, seed) && !agrees(&case, 2, seed), "seed {seed}: an exact tie");
        let (row, sign) = (random.usize(..n), random.choice([-1, 1]).unwrap());
        for units in [1, 2, 1 << 8, 1 << 16, 1 << 24, 1 << 32, 1 << 40] {
            let mut near = case.clone();
            near.vector[row] = f64::from_bits(near.vector[row].to_bits().saturating_add_signed(sign * units));
            decided += usize::from(agrees(&near, 1, seed));
        }
    }
    assert!(decided > 200, "only {decided}");
}

#[test]
fn subnormals_and_extreme_scales_change_no_answer() {
    let mut decided = 0;
    for seed in 0..240 {
        let random = &mut Rng::with_seed(seed);
        let n = random.usize(1..=3);
        let mut case = Case::any(random, n, 0.0);
        let scale = random.choice([1e-320, 1e-300, 1e-160, 1e-44, 1.0, 1.0, 1.0, 1e30, 1e160, 1e280]).unwrap();
        case.matrix.iter_mut().for_each(|entry| *entry *= scale);
        if !case.is_covariance {
            case.vector.iter_mut().for_each(|entry| *entry *= scale);
        }
        for values in [&mut case.matrix, &mut case.vector, &mut case.weights] {
            if !values.is_empty() && random.bool() {
                let cell = random.usize(..values.len());
                values[cell] = f64::from_bits(random.u64(1..1000));
            }
        }
        decided += usize::from(agrees(&case, 1, seed));
    }
    assert!((40..200).contains(&decided), "{decided}");
}

#[test]
fn larger_trees_agree() {
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed);
        let free = Case::channel(random, 26, 26, 1.2);
        let noisy = Case::channel(random, 20, 20, 2.0).within(0.0, 3.0);
        let singular = Case::channel(random, 9, 12, 0.3).within(0.0, 3.0);
        let roomy = Case::any(random, 8, 4.0).within(-1e12, 1e12);
        assert!([free, noisy, singular].iter().all(|case| agrees(case, 1 + seed as usize % 3, seed)), "seed {seed}");
        agrees(&roomy, 2, seed);
    }
}

#[test]
fn a_target_far_outside_the_box_leaves_a_small_tree() {
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let (n, upper) = (random.usize(10..=20), random.choice([1.0, 3.0, 2000.0, f64::INFINITY]).unwrap());
        let (rows, wanted) = (if upper > 3.0 { 2 * n } else { n }, random.usize(1..4));
        let case = Case::channel(random, rows, n, 60.0).within(0.0, upper);
        assert!(agrees(&case, wanted, seed), "seed {seed}");
        assert!(case.solve(wanted).unwrap().nodes < 20_000, "seed {seed}");
    }
}

#[test]
fn a_problem_gets_the_outcome_of_the_exact_search() {
    let mut decided = 0;
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let case = Case::any(random, 4, 2.0);
        let mut problem =
            case.problem(|value| decimal(value) / Rational::from(random.u32(1..8))).filter(|_| !case.is_covariance);
        let Some(problem) = &mut problem else { continue };
        problem.objective.linear.constant = 7.into();
        problem.lower[0] = problem.lower[0].take().map(|lower| lower - Rational::new(1, 3));
        if random.bool() {
            problem.sense = Sense::Maximize;
            problem.objective.squares.iter_mut().for_each(|square| square.weight = -&square.weight);
        }
        if let Some(outcome) = crate::solve(problem, 2, &Budget::UNLIMITED) {
            assert_eq!(
                outcome,
                latus_core::Outcome { nodes: outcome.nodes, ..exact_search(problem, 2) },
                "seed {seed}"
            );
            decided += 1;
        }
        problem.objective.squares[0].weight = -&problem.objective.squares[0].weight;
        assert_eq!(crate::solve(problem, 2, &Budget::UNLIMITED), None, "seed {seed}: a square of the wrong sign");
    }
    assert!(decided > 80, "only {decided}");
}

#[test]
fn a_covariance_is_inverted_exactly_as_given() {
    let form = |values: &[f64]| Affine::new(&Vec::from_iter(values.iter().map(|&v| decimal(v))), &Rational::ZERO);
    let of = |rows: [[f64; 2]; 2]| Covariance::new(&rows.map(|row| form(&row)), form(&[0.5, -0.25]));
    // At (1, 2) the offset is (1/2, 9/4). The inverses are [3 -1; -1 2]/5 and [3 -1; -0.5 2]/5.5.
    let cases = [([[2.0, 1.0], [1.0, 3.0]], Rational::new(69, 40)), ([[2.0, 1.0], [0.5, 3.0]], Rational::new(147, 88))];
    for (rows, value) in cases {
        let x = [1, 2].map(Int::from);
        assert_eq!(
            [of(rows).value(&x, |_| None), of(rows).objective(&Rational::ZERO, &Budget::UNLIMITED).unwrap().value(&x)],
            [value.clone(), value]
        );
    }
    // The second has positive minors, and an indefinite symmetric part.
    for rows in [[[1.0, 2.0], [2.0, 4.0]], [[1.0, 5.0], [0.0, 1.0]]] {
        assert_eq!(
            of(rows).objective(&Rational::ZERO, &Budget::UNLIMITED).err(),
            Some(Unusable::NotPositiveDefinite { size: 2 })
        );
    }
}
