//! Whole models whose answers are known, for the techniques that only larger ones reach.

mod linear;

use latus_core::{Affine, Budget, Constraint, Expression, Outcome, Problem, Rational, Relation, Square, Status};
use latus_engine::internal::searches::{Options, solve};
use latus_verify::Claim;

fn form(n: usize, terms: impl IntoIterator<Item = (usize, i64)>) -> Affine {
    let mut coefficients = vec![Rational::ZERO; n];
    terms.into_iter().for_each(|(j, entry)| coefficients[j] = entry.into());
    Affine::new(&coefficients, &Rational::ZERO)
}

fn row(n: usize, terms: impl IntoIterator<Item = (usize, i64)>, relation: Relation, rhs: i64) -> Constraint {
    Constraint::new(form(n, terms).into(), relation, rhs.into())
}

fn certifying() -> Options {
    Options { best: 1, certify: true, ..Options::default() }
}

/// The outcome and the text of its proof, which has passed the checker.
fn proved(problem: &Problem) -> (Outcome, String) {
    proved_with(problem, "")
}

fn proved_with(problem: &Problem, techniques: &str) -> (Outcome, String) {
    let options = Options { techniques: techniques.parse().unwrap(), ..certifying() };
    let answer = solve(problem, &options, &Budget::UNLIMITED).unwrap();
    let (proof, outcome) = (answer.proof.unwrap(), answer.outcome);
    assert_eq!(outcome.status, Status::Optimal);
    let claim = latus_verify::verify(problem, &proof, &Budget::UNLIMITED).unwrap();
    assert_eq!(claim, Claim::Optimal(outcome.bound.clone().unwrap()));
    (outcome, String::from_utf8(proof).unwrap())
}

/// A client with the weights wᵢ at the open sites is served in shares that go as 1/wᵢ, at the cost 1/Σ(1/wᵢ).
#[test]
fn perspectives_site_facilities_as_enumeration_does() {
    let (sites, clients) = (5, 13);
    for seed in 0..3 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (n, shares) = (sites * (clients + 1), sites * clients);
        let costs: Vec<i64> = (0..n).map(|_| random.i64(1..90)).collect();
        let square = |j: usize| Square { weight: costs[j].into(), form: form(n, [(j, 1)]) };
        let mut problem = Problem { continuous: (0..shares).collect(), ..Problem::new(n) };
        problem.objective = Expression {
            squares: (0..shares).map(square).collect(),
            ..form(n, (shares..n).map(|j| (j, costs[j]))).into()
        };
        problem.upper[shares..].fill(Some(Rational::ONE));
        problem
            .constraints
            .extend((0..shares).map(|j| row(n, [(j, 2), (shares + j % sites, -3)], Relation::AtMost, 0)));
        problem
            .constraints
            .extend((0..clients).map(|k| row(n, (0..sites).map(|i| (k * sites + i, 1)), Relation::Equal, 1)));

        let cost = |choice: u32| {
            let open = || (0..sites).filter(move |i| choice >> i & 1 == 1);
            let ease = |k: usize| open().fold(Rational::ZERO, |sum, i| sum + Rational::new(1, costs[k * sites + i]));
            (0..clients).fold(Rational::from(open().map(|i| costs[shares + i]).sum::<i64>()), |sum, k| {
                sum + Rational::ONE / ease(k)
            })
        };
        for (techniques, step) in [("", "\nproject "), ("no-decomposition", "\ndefine ")] {
            let (outcome, proof) = proved_with(&problem, techniques);
            assert_eq!(outcome.bound, (1..1 << sites).map(cost).min(), "seed {seed}");
            assert!(proof.contains(step), "seed {seed}");
        }
    }
}

/// The items are cut from six full bins, so six are enough and no fewer are.
#[test]
fn interchangeable_bins_are_filled_by_the_search_for_points() {
    let (bins, mut random, mut sizes) = (10, fastrand::Rng::with_seed(1), Vec::new());
    for _ in 0..6 {
        let [first, second] = [(); 2].map(|()| random.i64(20..40));
        sizes.extend([first, second, 97 - first - second]);
    }
    let (n, places) = (bins * (sizes.len() + 1), bins * sizes.len());
    let mut problem = Problem { upper: vec![Some(Rational::ONE); n], ..Problem::new(n) };
    problem.objective = form(n, (places..n).map(|j| (j, 1))).into();
    let placed = |item: usize| row(n, (0..bins).map(|bin| (item * bins + bin, 1)), Relation::Equal, 1);
    let load = |bin: usize| sizes.iter().enumerate().map(move |(item, &size)| (item * bins + bin, size));
    let filled = |bin: usize| row(n, load(bin).chain([(places + bin, -100)]), Relation::AtMost, 0);
    problem.constraints.extend((0..sizes.len()).map(placed).chain((0..bins).map(filled)));
    assert_eq!(proved(&problem).0.bound, Some(6.into()));
}

#[test]
fn an_unbounded_model_is_proved_so_although_a_row_is_not_convex() {
    let mut problem = Problem { objective: form(2, [(0, -1), (1, 1)]).into(), continuous: vec![1], ..Problem::new(2) };
    let squares = vec![Square { weight: (-1).into(), form: form(2, [(0, 1)]) }];
    problem.constraints.push(Constraint::new(
        Expression { squares, ..form(2, [(1, 1)]).into() },
        Relation::AtMost,
        1.into(),
    ));
    let proof = solve(&problem, &certifying(), &Budget::UNLIMITED).unwrap().proof.unwrap();
    assert_eq!(latus_verify::verify(&problem, &proof, &Budget::UNLIMITED), Ok(Claim::Unbounded));
}

/// The relaxation shares the load evenly, which leaves a fraction that no branching short of all cases closes.
#[test]
fn the_least_greatest_load_is_proved_by_rounding_the_cutoff() {
    let (machines, sizes) = (4, Vec::from_iter((0..20).map(|job| 20 + job * job * 7 % 61 + 2 * i64::from(job == 0))));
    let (n, total) = (machines * sizes.len() + 1, sizes.iter().sum::<i64>());
    let mut problem = Problem { upper: vec![Some(Rational::ONE); n], continuous: vec![n - 1], ..Problem::new(n) };
    (problem.objective, problem.upper[n - 1]) = (form(n, [(n - 1, 1)]).into(), None);
    let placed = |job: usize| row(n, (0..machines).map(|k| (job * machines + k, 1)), Relation::Equal, 1);
    let load = |k: usize| sizes.iter().enumerate().map(move |(job, &size)| (job * machines + k, size));
    let loaded = |k: usize| row(n, load(k).chain([(n - 1, -1)]), Relation::AtMost, 0);
    problem.constraints.extend((0..sizes.len()).map(placed).chain((0..machines).map(loaded)));
    assert_ne!(total % 4, 0);
    assert_eq!(proved(&problem).0.bound, Some((total / 4 + 1).into()));
}

/// Presolve turns the residuals into one dense square, of which the lattice search knows nothing before it starts.
#[test]
fn a_search_that_stops_at_once_still_has_the_bound_of_the_box() {
    let mut problem = Problem { continuous: vec![2], ..Problem::new(3) };
    problem.objective =
        Expression { squares: vec![Square { weight: 2.into(), form: form(3, [(2, 1)]) }], ..form(3, [(2, -1)]).into() };
    problem.constraints.push(row(3, [(0, 7), (1, 11), (2, -1)], Relation::Equal, 30));
    let budget = Budget { deadline: Some(std::time::Instant::now()), ..Budget::UNLIMITED };
    let answer = solve(&problem, &certifying(), &budget).unwrap();
    assert_eq!((answer.outcome.status, answer.outcome.bound), (Status::Limit, Some(Rational::new(-1, 8))));
    let claim = latus_verify::verify(&problem, &answer.proof.unwrap(), &Budget::UNLIMITED).unwrap();
    assert_eq!(claim, Claim::Bound(Rational::new(-1, 8)));
}

/// With s = x + y, the cost `s² + x − y` is `s² + s − 2y`, and only the row of the switch z keeps y from rising.
#[test]
fn the_row_of_a_switch_may_be_all_that_bounds_the_cost() {
    let mut problem = Problem { continuous: vec![0, 1], ..Problem::new(3) };
    (problem.lower[0], problem.upper[0], problem.upper[2]) = (None, Some(9.into()), Some(Rational::ONE));
    let squares = vec![Square { weight: Rational::ONE, form: form(3, [(0, 1), (1, 1)]) }];
    problem.objective = Expression { squares, ..form(3, [(0, 1), (1, -1)]).into() };
    problem.constraints.push(row(3, [(1, 1), (2, -5)], Relation::AtMost, 0));
    assert_eq!(proved(&problem).0.bound, Some(Rational::new(-41, 4)));
}
