//! The route on its own, so that branch and cut cannot make up for it. The checker replays each answer.

use fastrand::Rng;
use latus_branch::{Techniques, Wanted};
use latus_core::{
    Affine, Budget, Constraint, Duals, Expression, Outcome, Point, Problem, Product, Rational, Relation, Sense, Square,
    Status,
};
use latus_presolve::model::Model;
use latus_presolve::model::quadratic::Quadratic;
use latus_proof::Steps;

use super::{Attempt, Task, solve};

type Terms = Vec<(usize, Rational)>;

fn free(n: usize) -> Problem {
    Problem { lower: vec![None; n], continuous: (0..n).collect(), ..Problem::new(n) }
}

fn affine(n: usize, terms: &[(usize, Rational)], constant: impl Into<Rational>) -> Affine {
    Affine::from_terms(n, terms, &constant.into())
}

fn single(n: usize, j: usize) -> Affine {
    affine(n, &[(j, Rational::ONE)], 0)
}

fn squares(linear: Affine, forms: impl IntoIterator<Item = Affine>) -> Expression {
    Expression {
        squares: forms.into_iter().map(|form| Square { weight: Rational::ONE, form }).collect(),
        ..linear.into()
    }
}

/// ‖members‖² ≤ xᵢ·xⱼ.
fn cone(n: usize, members: Vec<Affine>, [i, j]: [usize; 2]) -> Constraint {
    let products = vec![Product { weight: (-1).into(), variable: i, form: single(n, j) }];
    Constraint::new(Expression { products, ..squares(Affine::zero(n), members) }, Relation::AtMost, Rational::ZERO)
}

/// The same function as a sum of products, which hides its convexity.
fn multiplied_out(expression: &Expression, n: usize) -> Expression {
    let (function, denominator) = Quadratic::expand(expression, &Rational::ZERO, &Budget::UNLIMITED).unwrap();
    let over = |entry: &latus_core::Int| Rational::new(entry.clone(), denominator.clone());
    let product =
        |((i, j), entry): &((usize, usize), _)| Product { weight: over(entry), variable: *i, form: single(n, *j) };
    let linear = Vec::from_iter(function.linear.iter().map(|(j, entry)| (*j, over(entry))));
    let constant = &function.constant / Rational::from(denominator.clone());
    Expression { products: function.products.iter().map(product).collect(), ..affine(n, &linear, constant).into() }
}

fn decimal(value: f64, digits: u32) -> Rational {
    let unit = 10i64.pow(digits);
    Rational::new((value * unit as f64).round() as i64, unit)
}

fn sparse_terms(n: usize, count: usize, digits: u32, random: &mut Rng) -> Terms {
    (0..count).map(|_| (random.usize(..n), decimal(6.0 * random.f64() - 3.0, digits))).collect()
}

fn value_at(terms: &[(usize, Rational)], x: &[Rational]) -> Rational {
    terms.iter().map(|(j, entry)| entry * &x[*j]).sum()
}

struct Checked {
    status: Status,
    value: Rational,
    point: Vec<f64>,
    duals: Option<Duals>,
}

#[track_caller]
fn checked(problem: &Problem, gap: Option<Rational>, context: &str) -> Checked {
    let (budget, mut steps) = (&Budget::UNLIMITED, Steps::new(true));
    let model = &Model::load(problem, &mut steps, budget).unwrap();
    let wanted = &Wanted { gap, techniques: Techniques::EAGER, ..Wanted::default() };
    let task = Task { problem, model, steps: &steps, wanted, leeway: None, wants_duals: true, budget };
    let Attempt { solved, duals } = solve(&task).unwrap_or_else(|| panic!("{context}: it is not taken"));
    assert_ne!(solved.status, Status::Limit, "{context}: {:?}", solved.cause);
    let signed = |value: &Rational| if problem.sense == Sense::Maximize { -value } else { value.clone() };
    let points = solved.points.iter().map(|found| Point {
        values: found.point.numerators.clone(),
        denominator: found.point.denominator.clone(),
        objective: signed(&found.value),
    });
    let outcome =
        Outcome { points: points.collect(), bound: solved.bound.as_ref().map(signed), ..Outcome::new(solved.status) };
    let mut proof = solved.steps.version().to_vec();
    assert!(latus_proof::write_claim(&outcome, &mut proof));
    solved.steps.print(&mut proof);
    if let Err(fault) = latus_verify::verify(problem, &proof, budget) {
        panic!("{context}: {fault:?}");
    }
    let (point, value) =
        solved.points.first().map(|best| (best.point.estimates(), signed(&best.value))).unwrap_or_default();
    Checked { status: solved.status, value, point, duals }
}

#[track_caller]
fn assert_near(value: &Rational, expected: f64, gap: f64, context: &str) {
    assert!(
        (value.to_f64() - expected).abs() <= 1.01 * gap * expected.abs().max(1e-3),
        "{context}: {value} for {expected}"
    );
}

/// A program whose optimality conditions hold at a planted point, and its optimum. It has free, one-sided, boxed and fixed
/// variables, a singular cost, degenerate rows and a dependent equation.
fn planted(seed: u64) -> (Problem, Rational) {
    let random = &mut Rng::with_seed(seed);
    let (n, digits) = (random.usize(2..45), [0, 2, 15][seed as usize % 3]);
    let size = [1.0, 1e3, 0.01][seed as usize / 3 % 3];
    let x = Vec::from_iter((0..n).map(|_| decimal(size * (4.0 * random.f64() - 2.0), 3)));
    let (mut problem, mut cost) = (free(n), Terms::new());
    let slack = |random: &mut Rng| Rational::from(random.i32(-2..3).max(0));
    for j in 0..n {
        let (below, above) = (slack(random), slack(random));
        problem.lower[j] = random.bool().then(|| &x[j] - &below);
        problem.upper[j] = (random.u8(..3) == 0).then(|| &x[j] + &above);
        cost.extend((problem.lower[j].is_some() && below.is_zero()).then(|| (j, random.i32(0..4).into())));
    }
    let mut equations: Vec<Terms> = Vec::new();
    for _ in 0..random.usize(..n) {
        let (terms, is_equation) = (sparse_terms(n, 3, digits, random), random.u8(..3) == 0);
        let room = if is_equation { Rational::ZERO } else { slack(random) };
        let price = Rational::from(if room.is_zero() { random.i32(0..4) } else { 0 });
        cost.extend(terms.iter().map(|(j, entry)| (*j, entry * &price)));
        let relation = if is_equation { Relation::Equal } else { Relation::AtLeast };
        problem.constraints.push(Constraint::new(affine(n, &terms, 0).into(), relation, value_at(&terms, &x) - room));
        equations.extend(is_equation.then_some(terms));
    }
    let sum = equations.into_iter().take(2).flatten().collect::<Terms>();
    problem.constraints.push(Constraint::new(affine(n, &sum, 0).into(), Relation::Equal, value_at(&sum, &x)));
    let forms = (0..random.usize(1..2 * n)).map(|k| {
        let terms = if k == 0 {
            vec![(0, Rational::ONE)]
        } else {
            sparse_terms(n, 1 + seed as usize % 4, digits.min(7), random)
        };
        affine(n, &terms, -value_at(&terms, &x))
    });
    problem.objective = squares(affine(n, &cost, 0), forms);
    if seed % 2 == 1 {
        problem.objective = multiplied_out(&problem.objective, n);
    }
    (problem, value_at(&cost, &x))
}

#[test]
fn a_planted_optimum_is_found_exactly() {
    for seed in 0..90 {
        let ((problem, optimum), context) = (planted(seed), format!("seed {seed}"));
        let found = checked(&problem, None, &context);
        assert_eq!((found.status, found.value), (Status::Optimal, optimum), "{context}");
    }
}

#[test]
fn a_gap_gets_an_exact_point_and_a_bound_with_free_variables() {
    let mut from_floats = 0;
    for seed in 100..190 {
        let ((problem, optimum), context) = (planted(seed), format!("seed {seed}"));
        let found = checked(&problem, Some(Rational::new(1, 1_000_000)), &context);
        assert_near(&found.value, optimum.to_f64(), 1e-6, &context);
        from_floats += u32::from(found.status == Status::WithinGap);
    }
    assert!(from_floats > 70, "{from_floats}");
}

#[test]
fn rows_that_contradict_each_other_are_refuted() {
    for seed in 0..20 {
        let random = &mut Rng::with_seed(seed);
        let (n, mut sum) = (random.usize(3..12), Terms::new());
        let mut problem = Problem { objective: squares(Affine::zero(n), [single(n, 0)]), ..free(n) };
        for _ in 0..random.usize(2..n) {
            let terms = sparse_terms(n, 4, 2, random);
            problem.constraints.push(Constraint::new(affine(n, &terms, 0).into(), Relation::AtMost, Rational::ONE));
            sum.extend(terms);
        }
        let rhs = Rational::from(problem.constraints.len() as i64 + 1);
        problem.constraints.push(Constraint::new(affine(n, &sum, 0).into(), Relation::AtLeast, rhs));
        assert_eq!(checked(&problem, None, &format!("seed {seed}")).status, Status::Infeasible);
    }
}

/// The least weighted sum of distances from a point of the plane to some anchors.
fn distances(anchors: &[[Rational; 2]], weights: &[i32]) -> Problem {
    let n = 2 + anchors.len();
    let cost = Vec::from_iter(weights.iter().enumerate().map(|(k, &weight)| (2 + k, weight.into())));
    let mut problem = Problem { objective: affine(n, &cost, 0).into(), ..free(n) };
    for (k, anchor) in anchors.iter().enumerate() {
        problem.lower[2 + k] = Some(Rational::ZERO);
        let members = (0..2).map(|j| affine(n, &[(j, Rational::ONE)], -&anchor[j])).collect();
        problem.constraints.push(cone(n, members, [2 + k; 2]));
    }
    problem
}

#[test]
fn a_heavy_anchor_draws_the_point_to_the_apex_of_its_cone() {
    for seed in 0..30 {
        let random = &mut Rng::with_seed(seed);
        let count = random.usize(2..9);
        let anchors = Vec::from_iter(
            (0..count).map(|_| [(); 2].map(|()| decimal(10.0 * random.f64(), [1, 15][seed as usize % 2]))),
        );
        let weights = Vec::from_iter((0..count).map(|k| if k == 0 { 20 } else { 2 }));
        let distance = |anchor: &[Rational; 2]| {
            (&anchor[0] - &anchors[0][0]).to_f64().hypot((&anchor[1] - &anchors[0][1]).to_f64())
        };
        let (found, context) =
            (checked(&distances(&anchors, &weights), None, &format!("seed {seed}")), format!("seed {seed}"));
        assert_near(&found.value, 2.0 * anchors.iter().map(distance).sum::<f64>(), 1e-9, &context);
        let duals = found.duals.unwrap().rows;
        assert!(duals[0].is_none(), "{context}: the apex has no gradient");
        assert_near(duals[1].as_ref().unwrap(), -1.0 / distance(&anchors[1]), 1e-3, &context);
    }
}

#[test]
fn a_cost_that_is_flat_along_a_cone_has_its_bound() {
    let mut problem =
        Problem { objective: affine(3, &[(0, 3.into()), (1, 4.into()), (2, 5.into())], 0).into(), ..free(3) };
    problem.lower[2] = Some(Rational::ZERO);
    problem.constraints.push(cone(3, vec![single(3, 0), single(3, 1)], [2, 2]));
    assert_near(&checked(&problem, None, "flat").value, 0.0, 1e-9, "flat");
}

#[test]
fn a_cone_whose_constant_was_rounded_down_is_solved_as_one() {
    // The least circle around two points. Each constant lacks 10⁻¹³.
    let mut problem = Problem { objective: single(3, 2).into(), ..free(3) };
    problem.lower[2] = Some(Rational::ZERO);
    for centre in [[1, 2], [7, 10]] {
        let members = (0..2).map(|j| affine(3, &[(j, Rational::ONE)], -centre[j])).collect();
        let row = multiplied_out(&cone(3, members, [2, 2]).expression, 3);
        problem.constraints.push(Constraint::new(row, Relation::AtMost, Rational::new(1, 10i64.pow(13))));
    }
    assert_near(&checked(&problem, None, "circle").value, 5.0, 1e-9, "circle");
}

/// The gradient of the Lagrangian, with the duals' signs.
fn stationarity(problem: &Problem, point: &[f64], duals: &Duals) -> f64 {
    let mut rest = Vec::from_iter(duals.variables.iter().map(|dual| -dual.as_ref().unwrap().to_f64()));
    let of_rows = problem
        .constraints
        .iter()
        .zip(&duals.rows)
        .map(|(row, dual)| (&row.expression, -dual.as_ref().unwrap().to_f64()));
    for (expression, weight) in of_rows.chain([(&problem.objective, 1.0)]) {
        let (function, denominator) = Quadratic::expand(expression, &Rational::ZERO, &Budget::UNLIMITED).unwrap();
        let weight = weight / denominator.to_f64();
        function.linear.iter().for_each(|(j, entry)| rest[*j] += weight * entry.to_f64());
        for &((i, j), ref entry) in &function.products {
            rest[i] += weight * entry.to_f64() * point[j];
            rest[j] += weight * entry.to_f64() * point[i];
        }
    }
    rest.iter().fold(0.0, |largest, entry| entry.abs().max(largest))
}

#[test]
fn each_kind_of_curved_row_gets_a_proof_and_duals() {
    for seed in 0..60 {
        let (random, context) = (&mut Rng::with_seed(seed), format!("seed {seed}"));
        let (size, digits) = (random.usize(2..9), [1, 14][seed as usize % 2]);
        let n = size + 2;
        let mut form =
            |count| affine(n, &sparse_terms(size, count, digits, random), decimal(random.f64() / 2.0, digits));
        let mut problem = Problem { sense: Sense::Maximize, ..free(n) };
        let ball = squares(Affine::zero(n), (0..size).map(|j| single(n, j)).chain([form(2)]));
        let bowl = multiplied_out(&squares(form(2), [form(2), form(3)]), n);
        problem.constraints.push(Constraint::new(ball, Relation::AtMost, 9.into()));
        problem.constraints.push(Constraint::new(bowl, Relation::AtMost, 4.into()));
        problem.constraints.push(cone(n, vec![form(2), form(1), affine(n, &[], 1)], [size, size + 1]));
        problem.constraints.push(Constraint::new(
            affine(n, &[(0, 2.into()), (1, 6.into())], 0).into(),
            Relation::AtLeast,
            (-1).into(),
        ));
        problem.constraints.push(Constraint::new(
            affine(n, &[(0, 3.into()), (size, (-9).into())], 0).into(),
            Relation::Equal,
            (-9).into(),
        ));
        (problem.lower[size], problem.lower[size + 1]) = (Some(Rational::ZERO), Some(Rational::ZERO));
        let gain = Vec::from_iter(
            (0..n).map(|j| (j, decimal(if j < size { 4.0 * random.f64() - 2.0 } else { -0.3 }, digits))),
        );
        problem.objective = affine(n, &gain, 0).into();
        let found = checked(&problem, None, &context);
        assert_eq!(found.status, Status::WithinGap, "{context}");
        assert!(stationarity(&problem, &found.point, &found.duals.unwrap()) < 1e-3, "{context}");
    }
}

#[test]
fn a_spoilt_covariance_needs_only_the_bounds_that_a_row_implies() {
    let (n, random) = (70, &mut Rng::with_seed(3));
    let days =
        Vec::from_iter((0..30).map(|day| Vec::from_iter((0..n).map(|_| random.f64() - 0.5 + f64::from(day % 2)))));
    let entry = |i: usize, j: usize| decimal(days.iter().map(|day| day[i] * day[j]).sum::<f64>() / 300.0, 17);
    let row = |i: usize| Product {
        weight: Rational::ONE,
        variable: i,
        form: affine(n, &Vec::from_iter((0..n).map(|j| (j, entry(i, j)))), 0),
    };
    let risk = Expression { products: (0..n).map(row).collect(), ..Affine::zero(n).into() };
    let mut problem = Problem { objective: risk.clone(), continuous: (0..n).collect(), ..Problem::new(n) };
    let all = Vec::from_iter((0..n).map(|j| (j, Rational::ONE)));
    problem.constraints.push(Constraint::new(affine(n, &all, 0).into(), Relation::Equal, Rational::ONE));
    let least = checked(&problem, None, "as the cost");
    assert_eq!(least.status, Status::WithinGap);

    problem.objective = affine(n, &Vec::from_iter((0..n).map(|j| (j, Rational::from(j as i64)))), 0).into();
    problem.constraints.push(Constraint::new(risk, Relation::AtMost, decimal(1.2 * least.value.to_f64(), 6)));
    assert_eq!(checked(&problem, None, "as a row").status, Status::WithinGap);
}

#[test]
fn a_cone_that_the_rows_force_to_its_apex_gets_an_exact_point() {
    // Two ways with shares y and lengths u²/y, where u = 0.7·a and y ≤ a ≤ 2y. The rows leave the second no share.
    let n = 8;
    let mut problem = Problem { objective: affine(n, &[(3, 1.into()), (7, 1.into())], 0).into(), ..free(n) };
    let mut rows = vec![([(0, 10), (4, 10)], Relation::Equal, 10), ([(0, 10), (4, -30)], Relation::AtLeast, 10)];
    for [y, a, u, length] in [[0, 1, 2, 3], [4, 5, 6, 7]] {
        (problem.lower[y], problem.lower[length]) = (Some(Rational::ZERO), Some(Rational::ZERO));
        rows.push(([(a, 1), (y, -1)], Relation::AtLeast, 0));
        rows.push(([(a, 1), (y, -2)], Relation::AtMost, 0));
        rows.push(([(u, 10), (a, -7)], Relation::Equal, 0));
        problem.constraints.push(cone(n, vec![single(n, u)], [y, length]));
    }
    for (terms, relation, rhs) in rows {
        let terms = terms.map(|(j, entry)| (j, Rational::from(entry)));
        problem.constraints.push(Constraint::new(affine(n, &terms, 0).into(), relation, rhs.into()));
    }
    assert_near(&checked(&problem, None, "forced").value, 0.49, 1e-9, "forced");
}

/// The least x with x·y ≥ 1 and y ≤ 1 is 1. Each further row is a cosine's rounding error, and far from its limit.
#[test]
fn a_row_of_rounding_noise_does_not_spoil_the_start() {
    let mut problem = free(3);
    problem.objective = single(3, 0).into();
    (problem.lower[0], problem.lower[1]) = (Some(Rational::ZERO), Some(Rational::ZERO));
    problem.constraints.push(cone(3, vec![affine(3, &[], 1)], [0, 1]));
    let mut limit = |terms: &[(usize, Rational)], end: i32| {
        problem.constraints.push(Constraint::new(affine(3, terms, 0).into(), Relation::AtMost, end.into()));
    };
    limit(&[(1, Rational::ONE), (2, -Rational::ONE)], 0);
    limit(&[(1, Rational::ONE), (2, Rational::ONE)], 2);
    for sign in [1, -1] {
        limit(&[0, 1, 2].map(|j| (j, Rational::new(sign * (j as i64 + 1), 10i64.pow(17)))), 1);
    }
    assert_near(&checked(&problem, None, "noise").value, 1.0, 1e-9, "noise");
}
