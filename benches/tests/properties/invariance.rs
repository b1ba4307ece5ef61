//! Changes to a problem that must leave its optimum as it is. Each changed problem's certificate is verified too.

use fastrand::Rng;
use latus_bench::Set;
use latus_bench::crosscheck::Solvers;
use latus_bench::small::scaled;
use latus_bench::transform::{identity, in_basis, shifted};
use latus_core::{Affine, Constraint, Expression, Int, Problem, Product, Rational, Relation};

use crate::support::convex;

/// Runs on small awkward problems, and on ones of each family that are too large to enumerate.
fn assert_invariant(change: impl Fn(&Problem, &[Int], &mut Rng) -> Problem) {
    let solvers = Solvers::default();
    let small = convex(400).map(|(seed, small)| (format!("seed {seed}"), small.problem));
    let sets =
        ["parabolic-7", "portfolio-8", "allocation-8", "mimo-8", "closest-8", "linear-8", "onoff-8", "equations-10"];
    let larger = sets.into_iter().flat_map(|set| {
        let problems = set.parse::<Set>().unwrap().problems(6, 1);
        problems.enumerate().map(move |(index, problem)| (format!("{set} number {index}"), problem))
    });
    for ((name, problem), seed) in small.chain(larger).zip(0..) {
        let certified =
            |problem: &Problem| solvers.certified(problem).unwrap_or_else(|fault| panic!("{name}: {fault}"));
        let before = certified(&problem);
        let point = before.points.first().map_or(&[][..], |point| &point.values);
        let after = certified(&change(&problem, point, &mut Rng::with_seed(seed)));
        assert_eq!((before.status, before.bound), (after.status, after.bound), "{name}");
    }
}

fn power_of_ten(exponent: u32) -> Rational {
    Int::from(10).pow(exponent).into()
}

#[test]
fn a_unimodular_change_of_variables_keeps_the_optimum() {
    assert_invariant(|problem, _, random| {
        let n = problem.variables();
        let mut matrix = identity(n);
        for _ in 0..random.usize(n..4 * n) {
            let (into, from, factor) = (random.usize(..n), random.usize(..n), Int::from(random.i32(-3..=3)));
            if into != from {
                matrix[into] = (0..n).map(|k| &matrix[into][k] + &factor * &matrix[from][k]).collect();
            }
        }
        in_basis(problem, &matrix)
    });
}

#[test]
fn a_shift_by_ten_to_the_twenty_keeps_the_optimum() {
    assert_invariant(|problem, _, random| {
        let n = problem.variables();
        let far = |_| Int::from(10).pow(20) * Int::from([-1, 1, 1, 0][random.usize(..4)]) + Int::from(random.i32(..));
        let origin: Vec<Int> = (0..n).map(far).collect();
        shifted(problem, &origin)
    });
}

#[test]
fn scaling_rows_by_ten_to_the_plus_or_minus_fifteen_keeps_the_optimum() {
    assert_invariant(|problem, _, random| {
        let mut changed = problem.clone();
        for row in &mut changed.constraints {
            let factor = if random.bool() { power_of_ten(15) } else { Rational::ONE / power_of_ten(15) };
            (row.expression, row.rhs) = (scaled(&row.expression, &factor), &row.rhs * &factor);
        }
        changed
    });
}

/// Loosening a bound can let a better lattice point in even if the optimum is strictly inside it. So a bound counts as
/// not binding here when a curve repeats it, or when it was infinite and the optimum meets it.
#[test]
fn loosening_a_bound_that_does_not_bind_keeps_the_optimum() {
    assert_invariant(|problem, optimum, random| {
        let (n, mut changed) = (problem.variables(), problem.clone());
        for j in 0..n {
            let unit = |k: usize| Rational::from(i32::from(k == j));
            let x = Affine::new(&(0..n).map(unit).collect::<Vec<_>>(), &Rational::ZERO);
            let distance = power_of_ten([1, 4, 9, 15, 30, 400][random.usize(..6)]);
            match (&problem.lower[j], &problem.upper[j], optimum.get(j)) {
                (Some(low), Some(high), _) => {
                    // `(x − low)(x − high) ≤ 0`, which presolve does not turn back into bounds.
                    let form = Affine { constant: -(low + high).floor(), ..x };
                    let mut expression = Expression::from(Affine::zero(n));
                    expression.products.push(Product { weight: Rational::ONE, variable: j, form });
                    let rhs = -(low * high);
                    changed.constraints.push(Constraint {
                        condition: None,
                        name: String::new(),
                        expression,
                        relation: Relation::AtMost,
                        rhs,
                    });
                    (changed.lower[j], changed.upper[j]) = (Some(low - &distance), Some(high + &distance));
                }
                (_, None, Some(at)) => changed.upper[j] = Some(Rational::from(at.clone()) + distance),
                _ => {}
            }
        }
        changed
    });
}

#[test]
fn a_matrix_that_the_last_instance_had_changes_neither_the_result_nor_the_proof() {
    let report = |problem: &Problem| {
        let report = latus_bench::crosscheck::solve(&Solvers::default().search, problem).unwrap();
        (report.outcome, report.proof)
    };
    for mut problem in "channel-12".parse::<Set>().unwrap().problems(20, 1) {
        for _ in ["in its box", "over all integers"] {
            // What is remembered belongs to a thread, so a new one starts afresh.
            let fresh = std::thread::scope(|scope| scope.spawn(|| report(&problem)).join().unwrap());
            assert!(report(&problem) == fresh && report(&problem) == fresh);
            (problem.lower, problem.upper) = (vec![None; 12], vec![None; 12]);
        }
    }
}
