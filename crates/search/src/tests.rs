//! The whole search and Lenstra's algorithm alone, against enumeration and the checker.

use fastrand::Rng;
use latus_core::{
    Budget, Constraint, Expression, Int, Outcome, Point, Problem, Product, Rational, Relation, Sense, Status,
};
use latus_proof::certificate;
use latus_verify::Claim;

use crate::lenstra::Lenstra;
use crate::model::cutoff::{Incumbents, Wanted};
use crate::model::load::load;
use crate::testing::{affine, at_most, boxed, boxed_problems, convex, meter, number, points, squares, system};
use crate::{Options, solve};

/// Far more than any instance here needs, so that a search that is lost fails its test.
const WORK: u64 = 500_000_000;

fn assert_verified(problem: &Problem, outcome: &Outcome, proof: Option<Vec<u8>>) {
    let claim = match (outcome.status, outcome.bound.clone()) {
        (Status::Optimal, Some(value)) => Claim::Optimal(value),
        (Status::Infeasible, _) => Claim::Infeasible,
        (_, Some(value)) => Claim::Bound(value),
        (_, None) => return,
    };
    assert_eq!(latus_verify::verify(problem, &proof.unwrap(), &Budget::UNLIMITED), Ok(claim), "{problem:?}");
}

fn verified(problem: &Problem, options: Options) -> Outcome {
    let options = Options { certify: true, work_limit: options.work_limit.or(Some(WORK)), ..options };
    let answer = solve(problem, &options, &Budget::UNLIMITED).unwrap();
    assert_verified(problem, &answer.outcome, answer.proof);
    answer.outcome
}

fn optimum(problem: &Problem) -> Rational {
    let outcome = verified(problem, Options::default());
    assert_eq!(outcome.status, Status::Optimal);
    outcome.bound.unwrap()
}

fn free(objective: impl Into<Expression>, constraints: Vec<Constraint>) -> Problem {
    let objective: Expression = objective.into();
    let n = objective.linear.coefficients.len();
    Problem { objective, constraints, lower: vec![None; n], ..Problem::new(n) }
}

fn ten_to(exponent: u32) -> Int {
    Int::from(10).pow(exponent)
}

#[test]
fn lenstras_algorithm_alone_finds_the_best_points_and_proves_the_first() {
    for (seed, problem) in boxed_problems(250, 2) {
        let (mut system, scale) = load(&problem, true, &Budget::UNLIMITED).ok().unwrap();
        let (frame, count) = (std::mem::take(&mut system.frame), if seed % 7 == 0 { 3 } else { 1 });
        let (all, mut incumbents) = (points(&system), Incumbents::new(Wanted::exactly(count)));
        if all.len() < count {
            system.drop_objective();
        } else {
            incumbents.extend(all[all.len() - count..].iter().cloned());
        }
        let mut meter = meter();
        let steps = Lenstra::new(&system, &incumbents).run(WORK, &mut incumbents, &mut meter).unwrap().unwrap();
        assert_eq!(incumbents.points.len(), count.min(all.len()), "seed {seed}");
        assert!(
            all.len() < count || incumbents.points.iter().zip(&all).all(|(a, b)| a.value == b.value),
            "seed {seed}"
        );
        if count == 1 {
            let value = |value: &Int| Rational::new(frame.value(value), scale.denominator.clone());
            let points = Vec::from_iter(
                incumbents.points.iter().map(|best| Point::of_integers(best.point.clone(), value(&best.value))),
            );
            let bound = points.first().map(|best| best.objective.clone());
            let status = if all.is_empty() { Status::Infeasible } else { Status::Optimal };
            let outcome = Outcome { points, bound, nodes: meter.nodes, ..Outcome::new(status) };
            assert_verified(&problem, &outcome, certificate(&outcome, &[], steps));
        }
    }
}

#[test]
fn the_search_agrees_with_enumeration_at_every_length() {
    for (seed, problem) in boxed_problems(400, 2) {
        let best = points(&system(&problem)).first().map(|best| problem.objective.value(&best.point));
        let outcome = verified(&problem, Options::default());
        assert!(outcome.status != Status::Limit && outcome.bound == best, "seed {seed}");
    }
}

/// `y ≥ M·|2z − 1|` costs y², so the relaxation is M² below the optimum and the cutoffs leave the range of floats.
#[test]
fn a_cutoff_beyond_the_range_of_floats_loses_no_optimum() {
    for m in [20, 45, 46, 60, 160].map(ten_to) {
        let rows =
            [1, -1].map(|sign| at_most(affine(&[&m * Int::from(2 * sign), -Int::ONE], &m * Int::from(-sign)), 0));
        let objective = squares(affine(&[-1, 0], 0), [affine(&[0, 1], 0)]);
        let problem =
            Problem { objective, constraints: rows.into(), upper: vec![Some(Rational::ONE), None], ..Problem::new(2) };
        assert_eq!(optimum(&problem), (&m * &m - Int::ONE).into());
    }
}

#[test]
fn an_enclosure_verifies_when_the_last_cutoff_is_lower_than_its_own() {
    for exponent in 10..30 {
        let heavy = affine(&[3, -5].map(|a| Int::from(4 * a) * ten_to(exponent)), ten_to(exponent));
        let objective = squares(affine(&[0, 0], 0), [heavy, affine(&[-13, 22], 77)]);
        assert_eq!(
            optimum(&free(objective, vec![at_most(affine(&[1, 1], 0), 1_000_000)])),
            ten_to(2 * exponent).into()
        );
    }
}

#[test]
fn bounds_beyond_the_integers_of_floats_still_bind() {
    for far in [49, 50, 51, 53, 64, 330].map(|bits| Int::ONE.shifted(bits) * Int::from(3)) {
        let mut problem = free(affine(&[-5, 7], 0), vec![at_most(affine(&[2, -3], 0), 1)]);
        (problem.lower[1], problem.upper[0]) = (Some((-&far).into()), Some(far.clone().into()));
        // The row is tight at x = far − 1.
        assert_eq!(optimum(&problem), (-far.div_floor(&Int::from(3)) - Int::from(2)).into());
    }
}

#[test]
fn a_closest_vector_in_a_very_oblique_basis_is_found() {
    // Neighbouring Fibonacci numbers form a matrix of determinant ±1.
    let (mut a, mut b) = (Int::ONE, Int::ONE);
    for step in 1..=300 {
        (a, b) = (&a + &b, a);
        if step % 60 == 0 {
            let forms = [[&a + &b, a.clone()], [a.clone(), b.clone()]]
                .map(|row| affine(&row.map(|entry| entry * Int::from(10)), 12_343));
            assert_eq!(optimum(&free(squares(affine(&[0, 0], 0), forms), Vec::new())), 18.into());
        }
    }
}

#[test]
fn a_knapsack_with_long_and_close_weights_is_filled_exactly() {
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let common = number(&mut random, 20 + 5 * seed as i64).abs();
        let weights: Vec<Int> = (0..4).map(|_| &common + Int::from(random.i32(0..1000))).collect();
        let capacity = Int::dot(&weights, &[(); 4].map(|()| number(&mut random, 30).abs()));
        let constraints = vec![at_most(affine(&weights, 0), capacity.clone())];
        let problem =
            Problem { sense: Sense::Maximize, objective: affine(&weights, 0).into(), constraints, ..Problem::new(4) };
        assert_eq!(optimum(&problem), capacity.into(), "seed {seed}");
    }
}

#[test]
fn an_optimum_far_out_along_a_parabola_is_reached() {
    for far in [10, 19, 40].map(ten_to) {
        // y ≥ x² at the cost y − 2·far·x.
        let above = at_most(squares(affine(&[0, -1], 0), [affine(&[1, 0], 0)]), 0);
        assert_eq!(optimum(&free(affine(&[-&far - &far, Int::ONE], 0), vec![above])), (-&far * &far).into());
    }
}

#[test]
fn eigenvalues_far_apart_hide_no_light_term() {
    for exponent in [5, 20, 60] {
        // The heavy square is 0 only at multiples of (5, 3), where the light one is (7·k − 100)².
        let heavy = affine(&[3, -5].map(|a| Int::from(a) * ten_to(exponent)), 0);
        assert_eq!(optimum(&free(squares(affine(&[0, 0], 0), [heavy, affine(&[2, -1], -100)]), Vec::new())), 4.into());
    }
}

#[test]
fn a_singular_cost_over_free_variables_is_least_along_a_whole_line() {
    for long in [1, 12, 40].map(ten_to) {
        // Neighbours are coprime, so the form takes every value that is 3 modulo 10.
        let form = affine(&[&long, &(&long + Int::ONE), &(&long * &long)].map(|a| a * Int::from(10)), 12_343);
        assert_eq!(optimum(&free(squares(affine(&[0; 3], 0), [form]), Vec::new())), 9.into());
    }
}

/// The kernels have a copy for each short width. A linear problem with more rows than variables starts by branching.
#[test]
fn every_width_of_the_kernels_gives_a_proof_that_holds() {
    for (n, rank, is_tall) in (3..22).flat_map(|n| [(n, 0, false), (n, 0, true), (n, n, false)]) {
        let mut random = Rng::with_seed(n as u64);
        let mut problem = boxed(&mut random, n, rank, 5);
        let corner: Vec<Int> = problem.lower.iter().flatten().map(Rational::floor).collect();
        problem.constraints.truncate(usize::from(rank > 0));
        for _ in 0..if is_tall { n + 2 } else { 2 } {
            let row = convex(&mut random, n, 0, 5);
            let rhs = row.value(&corner) + Rational::from(random.i32(0..60));
            problem.constraints.push(at_most(row, rhs));
        }
        assert_ne!(verified(&problem, Options::default()).status, Status::Limit, "{n} variables");
    }
}

fn larger_problems() -> impl Iterator<Item = Problem> {
    (0..40).map(|seed| boxed(&mut Rng::with_seed(seed), 14, 14, 8))
}

#[test]
fn a_gap_ends_the_search_with_a_proved_bound_within_it() {
    let (gap, mut stopped) = (Rational::new(1, 20), 0);
    for problem in larger_problems() {
        let outcome = verified(&problem, Options { gap: Some(gap.clone()), ..Options::default() });
        let Some((best, bound)) = outcome.points.first().zip(outcome.bound) else { continue };
        assert!(&best.objective - &bound <= &gap * (-&best.objective).max(best.objective.clone()));
        assert_eq!(outcome.status == Status::Optimal, bound == best.objective);
        stopped += u32::from(outcome.status == Status::Limit);
    }
    assert!(stopped > 10);
}

#[test]
fn a_work_limit_stops_the_search_at_the_same_place_each_time() {
    let mut stopped = 0;
    for problem in larger_problems() {
        let [first, second] =
            [(); 2].map(|()| verified(&problem, Options { work_limit: Some(20_000), ..Options::default() }));
        assert_eq!(first, second);
        stopped += u32::from(first.status == Status::Limit);
    }
    assert!(stopped > 3);
}

#[test]
fn a_stopped_search_has_the_bound_of_the_box() {
    let at_once = || Options { work_limit: Some(0), box_bound: true, ..Options::default() };
    let mut problem = Problem { upper: vec![Some(3.into()); 2], ..Problem::new(2) };
    problem.constraints.push(Constraint::new(affine(&[3, 5], 0).into(), Relation::AtLeast, 7.into()));
    // The squares are least at 0, 1² and 2², and the linear part at −6.
    problem.objective = squares(affine(&[0, -2], 0), [affine(&[1, -1], 0), affine(&[2, 0], -3), affine(&[0, 0], 2)]);
    assert_eq!(verified(&problem, at_once()).bound, Some((-1).into()));
    problem.objective = squares(affine(&[0, 0], 0), [affine(&[1, 1], 5), affine(&[2, -3], 1)]);
    assert_eq!(verified(&problem, at_once()).bound, Some(25.into()));
    let product = |variable, form: [i32; 2]| Product { weight: Rational::new(-1, 3), variable, form: affine(&form, 0) };
    problem.objective =
        Expression { products: vec![product(0, [2, -1]), product(1, [-1, 2])], ..affine(&[0, 0], 4).into() };
    problem.sense = Sense::Maximize;
    assert_eq!(verified(&problem, at_once()).bound, Some(4.into()));
    for (seed, problem) in boxed_problems(100, 2) {
        assert!(verified(&problem, at_once()).bound.is_some() || points(&system(&problem)).is_empty(), "seed {seed}");
    }
}
