//! Each rule takes out what it should, and each point that is left extends to one of the same value.

use latus_core::{Budget, Expression, Int, Problem, Rational, Relation, Square};

use super::*;
use latus_algebra::Fractions;
use latus_testing::{assert_replays, boxed, form, row};

fn squares(linear: &[i64], forms: &[&[i64]]) -> Expression {
    let squares = forms.iter().map(|entries| Square { weight: Rational::ONE, form: form(entries) });
    Expression { squares: squares.collect(), ..form(linear).into() }
}

/// Two integers from 0 to 3, and a continuous variable with this lower bound.
fn problem(lower: Option<i32>, objective: Expression, rows: Vec<latus_core::Constraint>) -> Problem {
    let mut problem = Problem { objective, constraints: rows, continuous: vec![2], ..boxed(&[3, 3, 0]) };
    (problem.lower[2], problem.upper[2]) = (lower.map(Rational::from), None);
    problem
}

/// `best` gives the continuous variable's best value for the two integers, if they are feasible.
fn assert_takes_out(problem: Problem, best: impl Fn(i64, i64) -> Option<Rational>) {
    let mut model = Model::load(&problem, &mut Steps::default(), &Budget::UNLIMITED).unwrap();
    let postsolve = presolve(&mut model, &mut Steps::default(), Rules::default(), &Budget::UNLIMITED).unwrap();
    assert!(!model.has_continuous());
    for (x, y) in (0..4).flat_map(|x| (0..4).map(move |y| (x, y))) {
        let mut point = Fractions::of_integers(vec![x.into(), y.into(), Int::ZERO]);
        assert_eq!(model.is_feasible(&point), best(x, y).is_some(), "{x} {y}");
        let Some(expected) = best(x, y) else { continue };
        let value = model.objective.function.value_at(&point) * &model.objective.scale;
        postsolve.restore(&mut point);
        assert!(point.compare(2, &expected).is_eq() && problem.is_feasible_over(&point.numerators, &point.denominator));
        assert_eq!(problem.objective.value_over(&point.numerators, &point.denominator), value);
    }
}

#[test]
fn a_residual_goes_into_the_cost() {
    let rows = vec![row(form(&[2, 5, -3]), Relation::Equal, 7)];
    assert_takes_out(problem(None, squares(&[1, 0, 0], &[&[0, 0, 1]]), rows), |x, y| {
        Some(Rational::new(2 * x + 5 * y - 7, 3))
    });
}

#[test]
fn a_slack_leaves_its_bound_as_a_row() {
    let rows = vec![row(form(&[2, 3, 2]), Relation::Equal, 7)];
    let slack = |x: i64, y: i64| Some(Rational::new(7 - 2 * x - 3 * y, 2)).filter(|slack| !slack.is_negative());
    assert_takes_out(problem(Some(0), form(&[0, 0, 0]).into(), rows.clone()), slack);

    let (problem, mut steps) = (problem(Some(0), form(&[0, 0, 0]).into(), rows), Steps::new(true));
    presolve(
        &mut Model::load(&problem, &mut steps, &Budget::UNLIMITED).unwrap(),
        &mut steps,
        Rules::default(),
        &Budget::UNLIMITED,
    )
    .unwrap();
    assert_replays(&problem, &steps, "a slack");
}

#[test]
fn a_free_position_leaves_the_schur_complement() {
    let cost = squares(&[0; 3], &[&[1, 0, -1], &[0, 3, -1]]);
    assert_takes_out(problem(None, cost, Vec::new()), |x, y| Some(Rational::new(x + 3 * y, 2)));
}

#[test]
fn an_objective_variable_gives_way_to_its_row() {
    let rows = vec![row(squares(&[0, 1, -2], &[&[1, -1, 0]]), Relation::AtMost, 0)];
    assert_takes_out(problem(None, form(&[0, 0, 1]).into(), rows), |x, y| Some(Rational::new((x - y).pow(2) + y, 2)));
}

#[test]
fn a_row_without_interior_becomes_an_equation() {
    let rows = vec![row(squares(&[0; 3], &[&[1, 1, -3]]), Relation::AtMost, 0)];
    assert_takes_out(problem(None, form(&[0, 1, 1]).into(), rows), |x, y| Some(Rational::new(x + y, 3)));
}

#[test]
fn rows_of_one_variable_become_bounds_that_may_cross() {
    let rows = vec![row(form(&[2, 0, 0]), Relation::AtLeast, 3), row(form(&[3, 0, 0]), Relation::AtMost, 5)];
    let mut model =
        Model::load(&problem(None, form(&[0; 3]).into(), rows), &mut Steps::default(), &Budget::UNLIMITED).unwrap();
    assert!(matches!(
        presolve(&mut model, &mut Steps::default(), Rules::default(), &Budget::UNLIMITED),
        Err(Halt::Infeasible)
    ));
}
