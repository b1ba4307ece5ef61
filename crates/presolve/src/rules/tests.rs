//! Each rule for linear rows is held against enumeration, and the checker replays its steps.

use fastrand::Rng;
use latus_algebra::Fractions;
use latus_core::{Budget, Int, Problem, Rational, Relation};
use latus_proof::Steps;
use latus_testing::{add_rows, assert_replays, boxed, form, points, row};

use super::*;
use crate::model::Model;
use crate::{Postsolve, presolve};

const ALL: [Rule; 7] = [
    Rule::Activity,
    Rule::ContinuousBounds,
    Rule::Coefficients,
    Rule::ParallelRows,
    Rule::DualFixing,
    Rule::Substitution,
    Rule::Probing,
];

fn only(rules: &[Rule]) -> Rules {
    let others = ALL.into_iter().filter(|rule| !rules.contains(rule));
    others.fold(Rules { are_eager: true, ..Rules::default() }, Rules::without)
}

/// Small integers under short rows and a few long ones, some of them repeated with another side.
fn problem(random: &mut Rng) -> Problem {
    let n = random.usize(3..8);
    let mut problem = boxed(&Vec::from_iter((0..n).map(|_| [1, 1, 1, 3][random.usize(..4)])));
    add_rows(&mut problem, random.usize(..3), 9, random);
    for _ in 0..random.usize(1..6) {
        let mut entries = vec![0; n];
        (0..random.usize(2..4)).for_each(|_| entries[random.usize(..n)] = [-5, -1, -1, 1, 1, 2][random.usize(..6)]);
        for _ in 0..1 + usize::from(random.u8(..4) == 0) {
            let relation = [Relation::AtMost, Relation::AtMost, Relation::AtLeast, Relation::Equal][random.usize(..4)];
            let half = random.i32(0..5) - if relation == Relation::AtLeast { 4 } else { 0 };
            problem.constraints.push(row(
                form(&entries),
                relation,
                Rational::new(
                    half / (1 + i32::from(relation == Relation::Equal)),
                    2 - i32::from(relation == Relation::Equal),
                ),
            ));
        }
    }
    problem
}

fn presolved(problem: &Problem, rules: Rules) -> (Option<(Model, Postsolve)>, Steps) {
    let mut steps = Steps::new(true);
    let mut model = Model::load(problem, &mut steps, &Budget::UNLIMITED).unwrap();
    (presolve(&mut model, &mut steps, rules, &Budget::UNLIMITED).ok().map(|postsolve| (model, postsolve)), steps)
}

/// The checker takes the steps, whether they close the case or not.
fn assert_proved(problem: &Problem, rules: Rules, seed: u64) {
    let problem = Problem { objective: form(&vec![0; problem.variables()]).into(), ..problem.clone() };
    let mut steps = Steps::new(true);
    let mut model = Model::load(&problem, &mut steps, &Budget::UNLIMITED).unwrap();
    // A refutation closes this first case, and the second is left to the claim.
    steps.fork(&latus_proof::Fork::Split(0, latus_proof::Side::Lower, 0.0.into()));
    if presolve(&mut model, &mut steps, rules, &Budget::UNLIMITED).is_ok() {
        // The checker has the very rows that the model has.
        for row in &model.constraints {
            steps.cut(&row.function.linear, &row.function.constant, |steps, denial| {
                steps.empty(&[denial.into(), row.fact.into()])
            });
        }
        steps.empty(&[model.objective.fact.into()]);
    }
    steps.second_case();
    assert_replays(&problem, &steps, &format!("seed {seed}"));
}

/// The points of a presolved model of integers, in the problem's variables, each with the value that the model gives it.
fn restored_points(problem: &Problem, (model, postsolve): &(Model, Postsolve)) -> Vec<(Rational, Vec<Int>)> {
    let mut all = vec![Vec::new()];
    for variable in &model.variables {
        let [lower, upper] = variable.bounds.ends().unwrap().map(|end| end.floor().to_i64().unwrap());
        all = all
            .iter()
            .flat_map(|start: &Vec<Int>| (lower..=upper).map(move |x| [&start[..], &[x.into()]].concat()))
            .collect();
    }
    let restored = |mut point: Fractions| {
        let value = model.objective.function.value_at(&point) * &model.objective.scale;
        postsolve.restore(&mut point);
        assert!(problem.is_feasible_over(&point.numerators, &point.denominator));
        assert_eq!(problem.objective.value_over(&point.numerators, &point.denominator), value);
        (value, (0..problem.variables()).map(|j| point.floor(j)).collect())
    };
    let mut kept: Vec<_> =
        all.into_iter().map(Fractions::of_integers).filter(|point| model.is_feasible(point)).map(restored).collect();
    kept.sort();
    kept
}

#[test]
fn each_rule_keeps_the_optimum_and_all_choices_where_they_are_wanted() {
    let alone = ALL.into_iter().filter(|&rule| rule != Rule::ContinuousBounds).map(|rule| only(&[rule]));
    for rules in alone.chain([only(&ALL)]) {
        let mut changed = 0;
        for seed in 0..400 {
            let random = &mut Rng::with_seed(seed);
            let mut problem = problem(random);
            problem.objective = form(&Vec::from_iter((0..problem.variables()).map(|_| random.i64(-3..4)))).into();
            let value = |point: &Fractions| problem.objective.value_over(&point.numerators, &point.denominator);
            let floors = |point: &Fractions| Vec::from_iter((0..problem.variables()).map(|j| point.floor(j)));
            let mut expected: Vec<_> = points(&problem).iter().map(|point| (value(point), floors(point))).collect();
            expected.sort();
            let [(one, steps), (all, _)] =
                [false, true].map(|keep_all_choices| presolved(&problem, Rules { keep_all_choices, ..rules }));
            let [one, all] = [one, all].map(|left| left.map_or(Vec::new(), |left| restored_points(&problem, &left)));
            assert_eq!(all, expected, "seed {seed}, {rules:?}");
            assert_eq!(one.first().map(|best| &best.0), expected.first().map(|best| &best.0), "seed {seed}, {rules:?}");
            assert_proved(&problem, rules, seed);
            changed += usize::from(steps.bytes() != presolved(&problem, only(&[])).1.bytes());
        }
        assert!(changed > 10, "{rules:?}");
    }
}

#[test]
fn with_continuous_variables_no_point_is_lost_and_the_steps_hold() {
    for seed in 0..1500 {
        let random = &mut Rng::with_seed(seed);
        let mut problem = problem(random);
        problem.continuous = (1..problem.variables()).filter(|_| random.u8(..3) == 0).collect();
        assert_proved(&problem, only(&ALL), seed);
        let left = presolved(&problem, only(&ALL).without(Rule::DualFixing)).0;
        for mut point in points(&problem) {
            let (model, postsolve) = left.as_ref().expect("there is a point");
            let is_gone = |j: usize| model.variables[j].is_fixed() && !model.variables[j].is_integer;
            let fixed = (0..problem.variables()).filter(|&j| is_gone(j));
            for j in fixed {
                let value = model.variables[j].bounds.value().unwrap();
                point.set(j, value.numerator().clone(), value.denominator().clone());
            }
            assert!(model.is_feasible(&point), "seed {seed}");
            postsolve.restore(&mut point);
            assert!(problem.is_feasible_over(&point.numerators, &point.denominator), "seed {seed}");
        }
    }
}

#[test]
fn a_large_coefficient_of_a_switch_shrinks_to_the_implied_bound() {
    let rows = vec![
        row(form(&[-1000, 1, 0]), Relation::AtMost, 0),
        row(form(&[0, 2, 1]), Relation::AtMost, 15),
        row(form(&[0, 3, 2]), Relation::AtLeast, 4),
    ];
    let problem = Problem {
        constraints: rows,
        continuous: vec![1, 2],
        objective: form(&[9, -2, -1]).into(),
        ..boxed(&[1, 5000, 5000])
    };
    let (model, _) =
        presolved(&problem, only(&[Rule::Activity, Rule::ContinuousBounds, Rule::Coefficients])).0.unwrap();
    assert_eq!(model.constraints[0].function.linear, [(0, Int::from(-15)), (1, Int::from(2))]);
}
