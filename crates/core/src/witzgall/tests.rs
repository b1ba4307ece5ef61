use std::cell::RefCell;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use fastrand::Rng;

use super::*;
use crate::{Affine, Constraint, Expression, Product, Relation, Square};

fn affine(coefficients: &[i64], constant: i64) -> Affine {
    Affine {
        coefficients: coefficients.iter().map(|&a| a.into()).collect(),
        constant: constant.into(),
        denominator: Int::ONE,
    }
}

/// `linear·x + Σ (form·x + constant)²`.
fn quadratic(linear: &[i64], squares: &[(&[i64], i64)]) -> Expression {
    let square = |&(form, constant): &(&[i64], i64)| Square { weight: Rational::ONE, form: affine(form, constant) };
    Expression { linear: affine(linear, 0), squares: squares.iter().map(square).collect(), products: Vec::new() }
}

fn row(expression: Expression, relation: Relation, rhs: impl Into<Rational>) -> Constraint {
    Constraint::new(expression, relation, rhs.into())
}

fn problem(sense: Sense, objective: Expression, constraints: Vec<Constraint>) -> Problem {
    let variables = objective.linear.coefficients.len();
    Problem { sense, objective, constraints, ..Problem::new(variables) }
}

fn first_example() -> Problem {
    let s1 = row(quadratic(&[-6, 2], &[(&[1, 0], 0)]), Relation::AtMost, -3);
    let s2 = row(quadratic(&[-5, -5], &[(&[1, -1], 0)]), Relation::AtMost, -16);
    problem(Sense::Maximize, quadratic(&[-3, -1], &[]), vec![s1, s2])
}

fn within(pivots: u64, problem: &Problem) -> Outcome {
    solve(problem, &Options { pivot_limit: Some(pivots), ..Options::default() }, &Budget::UNLIMITED).unwrap()
}

/// Keeps each tableau as one line: its rows, then the source row, λ and the cut.
#[derive(Default)]
struct Tables(RefCell<Vec<String>>);

impl Observer for Tables {
    fn observe(&self, event: Event, tableau: &Tableau, _: &Frame) {
        let joined = |row: Vec<Int>| row.iter().map(Int::to_string).collect::<Vec<_>>().join(" ");
        let row = |i| joined((0..tableau.columns()).map(|j| tableau.entry(i, j)).collect());
        let mut table = (0..tableau.rows()).map(row).collect::<Vec<_>>().join(" | ");
        if let Event::Chosen(Choice::Cut { source, column }) = event {
            table +=
                &format!("; row {source}, λ {}, cut {}", tableau.lambda(source).unwrap(), joined(tableau.cut(column)));
        }
        let mut tables = self.0.borrow_mut();
        if matches!(event, Event::Chosen(_)) || (event == Event::Pivoted && tables.len() == 1) {
            tables.push(table);
        }
    }
}

#[test]
fn the_first_example_passes_through_tables_16_4_to_16_9() {
    let tables = Tables::default();
    let options = Options { observer: Some(&tables), ..Options::default() };
    let outcome = solve(&first_example(), &options, &Budget::UNLIMITED).unwrap();
    let book = [
        "0 3 1 | 0 -1 0 | 0 0 -1 | -3 -6 2 | 0 1 0 | -16 -5 -5 | 0 1 -1; row 3, λ 6, cut -1 -1 0",
        "-3 3 1 | 1 -1 0 | 0 0 -1 | 3 -6 2 | -1 1 0 | -11 -5 -5 | -1 1 -1",
        "-3 3 1 | 1 -1 0 | 0 0 -1 | 2 -4 2 | 0 1 0 | -12 -3 -7 | 0 1 -1; row 5, λ 7, cut -2 -1 -1",
        "-5 2 1 | 1 -1 0 | 2 1 -1 | -2 -6 2 | 0 1 0 | -2 -4 -3 | 0 2 -1; row 3, λ 6, cut -1 -1 0",
        "-7 2 1 | 2 -1 0 | 1 1 -1 | 3 -4 2 | 0 1 0 | -2 4 -7 | 0 2 -1; row 5, λ 7, cut -1 0 -1",
        "-8 2 1 | 2 -1 0 | 2 1 -1 | 1 -4 2 | 0 1 0 | 4 0 -5 | 0 2 -1",
    ];
    assert_eq!(tables.0.into_inner(), book);
    assert_eq!(outcome.points, [Point::of_integers(vec![2.into(), 2.into()], (-8).into())]);
    assert_eq!((outcome.status, outcome.pivots), (Status::Optimal, 4));
}

#[test]
fn the_trace_marks_source_column_lambda_and_cut() {
    let (names, tables) = (["x1", "x2"].map(String::from), RefCell::new(Vec::new()));
    let write = |table: &str| tables.borrow_mut().push(table.to_owned());
    let trace = TextTrace::new(&names, &write);
    solve(&first_example(), &Options { observer: Some(&trace), ..Options::default() }, &Budget::UNLIMITED).unwrap();
    let table_16_6 = "\
tableau 1
            1  -t1  *-x2
z          -3    3     1
x1          1   -1     0
x2          0    0    -1
s1          2   -4     2
  square    0    1     0  b = 1
s2        -12   -3    -7  <- source, λ = 7
  square    0    1    -1  b = 1
cut t2     -2   -1    -1

";
    assert_eq!(tables.borrow()[2], table_16_6);
    assert!(tables.borrow().last().unwrap().starts_with("tableau 4: optimal\n"));
}

/// A problem in a small box, with every sense, sign and way to write a row.
fn boxed_problem(random: &mut Rng) -> (Problem, Vec<(i64, i64)>) {
    let n = random.usize(1..=3);
    let ends: Vec<_> = (0..n).map(|_| random.i64(-4..3)).collect();
    let ends: Vec<_> = ends.into_iter().map(|lower| (lower, lower + random.i64(0..7))).collect();
    let inside: Vec<Int> = ends.iter().map(|&(lower, upper)| random.i64(lower..=upper).into()).collect();
    let form = |random: &mut Rng| {
        let coefficients: Vec<i64> = (0..n).map(|_| random.i64(-6..7) * random.i64(0..3).min(1)).collect();
        Affine {
            denominator: random.choice([1, 1, 2, 3, 10]).unwrap().into(),
            ..affine(&coefficients, random.i64(-6..7))
        }
    };
    let expression = |random: &mut Rng, sign: i64| {
        let mut expression = Expression::from(form(random));
        for _ in 0..random.i64(0..3) * sign.abs() {
            let (weight, form) = (Rational::new(sign * random.i64(0..4), random.i64(1..3)), form(random));
            if random.u8(..3) > 0 {
                expression.squares.push(Square { weight, form });
                continue;
            }
            let product =
                |variable| Product { weight: &weight * form.coefficient(variable), variable, form: form.clone() };
            expression.products.extend((0..n).map(product));
        }
        expression
    };
    let (sense, sign) = if random.bool() { (Sense::Minimize, 1) } else { (Sense::Maximize, -1) };
    let mut problem = problem(sense, expression(random, sign), Vec::new());
    for _ in 0..random.usize(0..4) {
        let (relation, sign) =
            random.choice([(Relation::AtMost, 1), (Relation::AtLeast, -1), (Relation::Equal, 0)]).unwrap();
        let expression = expression(random, sign);
        let slack = if sign == 0 { random.i64(0..8) / 7 } else { sign * random.i64(-4..20) };
        let rhs = expression.value(&inside) + Rational::new(slack, 3);
        problem.constraints.push(row(expression, relation, rhs));
    }
    problem.lower = ends.iter().map(|(lower, _)| Some(Rational::new(2 * lower - random.i64(0..2), 2))).collect();
    problem.upper = ends.iter().map(|(_, upper)| Some(Rational::new(2 * upper + random.i64(0..2), 2))).collect();
    (problem, ends)
}

/// Moves some bounds into rows, where the method has to derive them or do without.
fn hide_bounds(problem: &mut Problem, ends: &[(i64, i64)], random: &mut Rng) {
    for (j, &(lower, upper)) in ends.iter().enumerate() {
        let unit = |size: i64| (0..ends.len()).map(|k| if k == j { size } else { 0 }).collect::<Vec<_>>();
        match random.u8(..5) {
            0 => problem.constraints.push(row(
                affine(&unit(2), 0).into(),
                Relation::AtLeast,
                problem.lower[j].take().unwrap() * Rational::from(2),
            )),
            1 => problem.constraints.push(row(
                affine(&unit(-1), 0).into(),
                Relation::AtLeast,
                -problem.upper[j].take().unwrap(),
            )),
            2 | 3 => {
                let square = quadratic(&unit(0), &[(&unit(2), -lower - upper)]);
                problem.constraints.push(row(square, Relation::AtMost, (upper - lower).pow(2)));
                problem.upper[j] = None;
                problem.lower[j].take_if(|_| random.bool());
            }
            _ => {}
        }
    }
}

fn enumerated_optimum(problem: &Problem, ends: &[(i64, i64)]) -> Option<Rational> {
    let mut points = vec![Vec::new()];
    for &(lower, upper) in ends {
        points = points
            .iter()
            .flat_map(|head| (lower..=upper).map(move |x| [&head[..], &[Int::from(x)]].concat()))
            .collect();
    }
    let values = points.iter().filter(|x| problem.is_feasible(x)).map(|x| problem.objective.value(x));
    if problem.sense == Sense::Minimize { values.min() } else { values.max() }
}

#[test]
fn results_and_bounds_agree_with_enumeration() {
    const SEEDS: u64 = 4000;
    let (mut stopped, mut infeasible) = (0, 0);
    for seed in 0..SEEDS {
        let random = &mut Rng::with_seed(seed);
        let (mut problem, ends) = boxed_problem(random);
        if seed % 2 == 1 {
            hide_bounds(&mut problem, &ends, random);
        }
        let optimum = enumerated_optimum(&problem, &ends);
        let rule = if random.bool() { SourceRule::FirstNegative } else { SourceRule::Steepest };
        for pivot_limit in [random.u64(0..20), 20_000] {
            let options = Options { pivot_limit: Some(pivot_limit), rule, observer: None };
            let outcome = solve(&problem, &options, &Budget::UNLIMITED).unwrap();
            for Point { values, objective, .. } in &outcome.points {
                assert!(problem.is_feasible(values) && problem.objective.value(values) == *objective, "seed {seed}");
            }
            if outcome.status == Status::Limit {
                let cuts_off =
                    |(bound, optimum)| if problem.sense == Sense::Minimize { bound > optimum } else { bound < optimum };
                assert!(!outcome.bound.as_ref().zip(optimum.as_ref()).is_some_and(cuts_off), "seed {seed}");
                assert_eq!(outcome.pivots, pivot_limit, "seed {seed}");
                stopped += u64::from(pivot_limit == 20_000);
            } else {
                let status = if optimum.is_some() { Status::Optimal } else { Status::Infeasible };
                let value = outcome.points.first().map(|point| &point.objective);
                assert_eq!(
                    (outcome.status, value, &outcome.bound),
                    (status, optimum.as_ref(), &optimum),
                    "seed {seed}"
                );
            }
        }
        infeasible += u64::from(optimum.is_none());
    }
    assert!(stopped < SEEDS / 200 && infeasible > SEEDS / 20, "{stopped} stopped, {infeasible} infeasible");
}

#[test]
fn a_far_optimum_of_an_open_region_is_found() {
    let tie = row(quadratic(&[1, -3_000_001], &[]), Relation::Equal, 0);
    let switch = row(quadratic(&[0, 0], &[(&[0, 1], 0)]), Relation::AtMost, 1);
    let outcome = within(20_000, &problem(Sense::Maximize, quadratic(&[1, 0], &[]), vec![tie, switch]));
    assert_eq!((outcome.status, outcome.bound), (Status::Optimal, Some(3_000_001.into())));
}

#[test]
fn a_ray_is_unbounded_and_a_parabola_gets_no_bound() {
    let ray = problem(Sense::Minimize, quadratic(&[-1, 0], &[(&[1, -1], 0)]), Vec::new());
    assert_eq!(within(1000, &ray).status, Status::Unbounded);

    let above_parabola = row(quadratic(&[0, -1], &[(&[1, 0], 0)]), Relation::AtMost, 0);
    let outcome = within(u64::MAX, &problem(Sense::Maximize, quadratic(&[1, 0], &[]), vec![above_parabola]));
    assert_eq!((outcome.status, outcome.bound, outcome.points.len()), (Status::Limit, None, 1));
    assert!(outcome.points[0].values.iter().all(|x| x.bits() < 2000));
}

#[test]
fn rows_that_curve_the_wrong_way_are_refused() {
    for relation in [Relation::AtLeast, Relation::Equal] {
        let mut problem = first_example();
        problem.constraints[1].relation = relation;
        let refusal = solve(&problem, &Options::default(), &Budget::UNLIMITED).unwrap_err();
        assert!(refusal.constraint == Some(1) && refusal.direction[0] != refusal.direction[1]);
    }
    let concave = problem(Sense::Maximize, quadratic(&[0], &[(&[1], 0)]), Vec::new());
    assert_eq!(solve(&concave, &Options::default(), &Budget::UNLIMITED).unwrap_err().constraint, None);
}

#[test]
fn each_part_of_the_budget_stops_a_long_run() {
    let far = row(quadratic(&[1, 1], &[]), Relation::AtLeast, 8_000_000_001i64);
    let long = problem(Sense::Minimize, quadratic(&[0, 0], &[(&[1, 0], 0), (&[0, 1], 0)]), vec![far]);
    assert_eq!(within(20_000, &long).status, Status::Optimal);
    let cancelled = AtomicBool::new(true);
    for budget in [
        Budget { deadline: Some(Instant::now()), ..Budget::UNLIMITED },
        Budget { cancel: Some(&cancelled), ..Budget::UNLIMITED },
        Budget { memory: 100, ..Budget::UNLIMITED },
    ] {
        assert_eq!(solve(&long, &Options::default(), &budget).unwrap().status, Status::Limit);
    }
}

#[test]
fn a_problem_with_no_variables_is_decided() {
    let mut problem = Problem::new(0);
    assert_eq!(within(0, &problem).status, Status::Optimal);
    problem.constraints.push(row(affine(&[], 1).into(), Relation::AtMost, 0));
    assert_eq!(within(0, &problem).status, Status::Infeasible);
}
