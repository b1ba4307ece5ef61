//! From the values that a user offers to an exactly feasible point.
//!
//! Values that are no such point are held fixed while a short search finds the rest. Each attempt holds fewer of them.

use latus_core::{Budget, Constraint, Effort, Int, Point, Problem, Rational, Relation, Serial};

use crate::cores::contain_panic;
use crate::number::Number;
use crate::settings::Settings;

/// The looks at the budget that one attempt may take, beside one for each variable and row. It is about 0.1 s.
const LOOKS: u64 = 3000;

/// An attempt stops within one part in this many of its optimum.
const GAP_PARTS: i32 = 100;

/// `values` has one entry for each variable. The error is the warning for the user.
pub(crate) fn complete(problem: &Problem, values: &[Option<Rational>], budget: &Budget) -> Result<Point, &'static str> {
    if values.len() != problem.variables() || values.iter().all(Option::is_none) {
        return Err("the start is dropped, since it has no value for any variable of the model");
    }
    let allowed: Vec<Option<Rational>> =
        values.iter().enumerate().map(|(j, value)| Some(nearest_allowed(problem, j, value.as_ref()?))).collect();
    let whole = allowed.iter().cloned().collect::<Option<Vec<Rational>>>().map(|values| point_at(problem, &values));
    if let Some(point) = whole.as_ref().filter(|point| problem.is_feasible_over(&point.values, &point.denominator)) {
        return Ok(point.clone());
    }

    let given: Vec<usize> = (0..allowed.len()).filter(|&j| allowed[j].is_some()).collect();
    let integers: Vec<usize> = given.iter().copied().filter(|&j| !problem.is_continuous(j)).collect();
    let mut attempts = match &whole {
        None => vec![given, integers],
        Some(point) => {
            let is_involved = in_broken_rows(problem, point);
            let bystanders = integers.iter().copied().filter(|&j| !is_involved[j]).collect();
            vec![integers, bystanders]
        }
    };
    attempts.dedup();
    let found = attempts.iter().find_map(|held| search_holding(problem, &allowed, held, budget));
    found.ok_or("the start is dropped, since no feasible point was found near it")
}

/// The nearest value that a variable's bounds and kind allow, if they allow any.
fn nearest_allowed(problem: &Problem, variable: usize, value: &Rational) -> Rational {
    let is_integer = !problem.is_continuous(variable);
    let value: Rational = if is_integer { (value + Rational::new(1, 2)).floor().into() } else { value.clone() };
    match (&problem.lower[variable], &problem.upper[variable]) {
        _ if value.is_zero() && problem.is_semi(variable) => value,
        (Some(lower), _) if value < *lower => {
            if is_integer {
                lower.ceil().into()
            } else {
                lower.clone()
            }
        }
        (_, Some(upper)) if value > *upper => {
            if is_integer {
                upper.floor().into()
            } else {
                upper.clone()
            }
        }
        _ => value,
    }
}

fn point_at(problem: &Problem, values: &[Rational]) -> Point {
    let denominator = values.iter().fold(Int::ONE, |common, value| common.lcm(value.denominator()));
    let scaled = |value: &Rational| value.numerator() * denominator.div_floor(value.denominator());
    let values: Vec<Int> = values.iter().map(scaled).collect();
    Point { objective: problem.objective.value_over(&values, &denominator), values, denominator }
}

/// For each variable, whether it has a part in a row or an ordered set that the point breaks, switched off or not.
fn in_broken_rows(problem: &Problem, Point { values, denominator, .. }: &Point) -> Vec<bool> {
    let is_broken = |row: &&Constraint| {
        let order = row.expression.compare_over(values, denominator, &row.rhs);
        order.is_gt() && row.relation != Relation::AtLeast || order.is_lt() && row.relation != Relation::AtMost
    };
    let of_rows = problem.constraints.iter().filter(is_broken).flat_map(crate::support::variables_of);
    let of_sets = problem.sets.iter().filter(|set| !set.holds(values)).flat_map(|set| set.members.iter().copied());
    let mut is_involved = vec![false; problem.variables()];
    of_rows.chain(of_sets).for_each(|j| is_involved[j] = true);
    is_involved
}

/// A point at which the `held` variables have their `values`, if one is found quickly.
fn search_holding(problem: &Problem, values: &[Option<Rational>], held: &[usize], budget: &Budget) -> Option<Point> {
    let mut rest = problem.clone();
    held.iter().for_each(|&j| (rest.lower[j], rest.upper[j]) = (values[j].clone(), values[j].clone()));
    rest.semi.retain(|j| held.binary_search(j).is_err());
    let effort = Effort::at_most(LOOKS + (problem.variables() + problem.constraints.len()) as u64);
    let budget = Budget { effort: Some(&effort), workers: &Serial, watcher: None, ..*budget };
    let settings = Settings::default().gap(Some(Number(Rational::new(1, GAP_PARTS))));
    let report = contain_panic(|| crate::solve::solve(&rest, &settings, &budget, None, None)).ok()?.ok()?;
    let best = report.outcome.points.into_iter().next()?;
    problem.is_feasible_over(&best.values, &best.denominator).then_some(best)
}
