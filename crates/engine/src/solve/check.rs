//! All that can be checked of an answer without a proof.

use std::collections::HashSet;

use latus_core::{Budget, Outcome, Point, Problem, Rational, Sense, Status};
use latus_presolve::tolerance::Scales;

/// Where the optimum may be irrational, an answer within one part in this many needs no gap to be asked for.
const DEFAULT_GAP_PARTS: i64 = 1_000_000_000;

/// A gap is relative to the objective value, or to one part in this many if that is larger.
pub(crate) const LEAST_SCALE_PARTS: i32 = 1000;

/// Whether |objective − bound| ≤ gap · max(|objective|, 0.001).
pub(crate) fn is_within_gap(objective: &Rational, bound: &Rational, gap: &Rational) -> bool {
    (objective - bound).abs() <= gap * objective.abs().max(Rational::new(1, LEAST_SCALE_PARTS))
}

/// The gaps that were asked for. Either one is enough.
#[derive(Clone, Copy, Default)]
pub(crate) struct Gaps<'a> {
    pub relative: Option<&'a Rational>,
    pub absolute: Option<&'a Rational>,
}

impl Gaps<'_> {
    pub fn relative(self) -> Rational {
        self.relative.cloned().unwrap_or_else(|| Rational::new(1, DEFAULT_GAP_PARTS))
    }

    /// Whether the objective is no more than a gap worse than the bound.
    pub fn is_no_worse(self, sense: Sense, objective: &Rational, bound: &Rational) -> bool {
        let excess = if sense == Sense::Minimize { objective - bound } else { bound - objective };
        !excess.is_positive()
            || self.absolute.is_some_and(|gap| excess <= *gap)
            || is_within_gap(objective, bound, &self.relative())
    }
}

/// Whether each point is feasible, or misses the rows by no more than the outcome says and its tolerance allows.
fn has_admissible_points(problem: &Problem, outcome: &Outcome) -> bool {
    let may_miss = matches!(outcome.status, Status::WithinTolerance | Status::Limit) && !outcome.points.is_empty();
    let Some(miss) = outcome.miss.as_ref().filter(|_| may_miss) else {
        let is_feasible = |Point { values, denominator, .. }: &Point| {
            denominator.is_positive() && problem.is_feasible_over(values, denominator)
        };
        return outcome.points.iter().all(is_feasible);
    };
    let scales = Scales::of(problem, &Budget::UNLIMITED).expect("there is no limit");
    outcome.points.iter().all(|point| {
        let misses = scales.misses(problem, &point.values, &point.denominator);
        misses.is_some_and(|misses| misses.are_within(&miss.tolerance) && misses.largest() <= miss.largest)
    })
}

pub(crate) fn check(problem: &Problem, outcome: &Outcome, gaps: Gaps) -> Result<(), &'static str> {
    if !has_admissible_points(problem, outcome) {
        return Err("returned an infeasible point");
    }
    for Point { values, denominator, objective } in &outcome.points {
        if problem.objective.value_over(values, denominator) != *objective {
            return Err("returned a point with a wrong objective value");
        }
    }
    let no_worse = |a: &Rational, b: &Rational| if problem.sense == Sense::Minimize { a <= b } else { a >= b };
    if let points @ [_, _, ..] = &outcome.points[..] {
        let integer_part = |point: &Point| -> Vec<_> {
            let integers = point.values.iter().enumerate().filter(|&(j, _)| !problem.is_continuous(j));
            integers.map(|(_, value)| value.div_floor(&point.denominator)).collect()
        };
        let distinct: HashSet<_> = points.iter().map(integer_part).collect();
        if distinct.len() < points.len() || !points.is_sorted_by(|a, b| no_worse(&a.objective, &b.objective)) {
            return Err("returned points that repeat or are out of order");
        }
    }
    let best = outcome.points.first().map(|point| &point.objective);
    let consistent = match (outcome.status, best, outcome.bound.as_ref()) {
        (Status::Optimal, Some(best), Some(bound)) => best == bound,
        (Status::WithinGap, Some(best), Some(bound)) => {
            no_worse(bound, best) && gaps.is_no_worse(problem.sense, best, bound)
        }
        (Status::WithinTolerance, Some(best), Some(bound)) => {
            outcome.miss.is_some() && gaps.is_no_worse(problem.sense, best, bound)
        }
        (Status::Infeasible | Status::Unbounded, None, None) => true,
        (Status::Limit, Some(best), Some(bound)) => no_worse(bound, best) || outcome.miss.is_some(),
        (status, ..) => status == Status::Limit,
    };
    if consistent { Ok(()) } else { Err("returned a status, a point and a bound that contradict each other") }
}

#[cfg(test)]
mod tests {
    use latus_core::Affine;

    use super::*;

    fn minimise_x(variables: usize) -> Problem {
        let mut problem = Problem::new(variables);
        problem.objective = Affine::zero(variables).into();
        problem.objective.linear.coefficients.dense_mut()[0] = 1.into();
        problem
    }

    fn outcome(status: Status, x: i32, objective: i32, bound: i32) -> Outcome {
        let points = vec![Point::of_integers(vec![x.into()], objective.into())];
        Outcome { points, bound: Some(bound.into()), ..Outcome::new(status) }
    }

    #[test]
    fn each_kind_of_wrong_answer_is_caught() {
        let passes = |status, x, objective, bound| {
            check(&minimise_x(1), &outcome(status, x, objective, bound), Gaps::default()).is_ok()
        };
        assert!(passes(Status::Optimal, 0, 0, 0) && passes(Status::Limit, 2, 2, 0));
        assert!(!passes(Status::Optimal, -1, -1, -1), "an infeasible point");
        assert!(!passes(Status::Optimal, 1, 0, 0), "a wrong value");
        assert!(!passes(Status::Optimal, 1, 1, 0), "a gap");
        assert!(!passes(Status::Limit, 1, 1, 2), "a bound that cuts off the point");
        assert!(!passes(Status::Infeasible, 0, 0, 0));
        assert!(check(&minimise_x(1), &Outcome::new(Status::Optimal), Gaps::default()).is_err());
    }

    #[test]
    fn a_gap_is_held_to_what_was_asked_for() {
        let passes = |x, bound, gap: Option<Rational>| {
            check(
                &minimise_x(1),
                &outcome(Status::WithinGap, x, x, bound),
                Gaps { relative: gap.as_ref(), absolute: None },
            )
            .is_ok()
        };
        let tenth = || Some(Rational::new(1, 10));
        assert!(passes(10, 9, tenth()) && !passes(9, 8, tenth()) && !passes(10, 11, tenth()));
        assert!(passes(1_000_000_000, 999_999_999, None) && !passes(999_999_999, 999_999_998, None));
        assert!(passes(0, -1, Some(1000.into())) && !passes(0, -1, Some(999.into())));
    }

    #[test]
    fn the_best_points_ascend_and_differ_in_their_integer_variables() {
        let problem = Problem { continuous: vec![0], ..minimise_x(2) };
        let passes = |points: [[i32; 3]; 2]| {
            let point = |[x, y, d]: [i32; 3]| Point {
                values: vec![x.into(), y.into()],
                denominator: d.into(),
                objective: Rational::new(x, d),
            };
            check(
                &problem,
                &Outcome { points: points.map(point).into(), ..Outcome::new(Status::Limit) },
                Gaps::default(),
            )
            .is_ok()
        };
        assert!(passes([[1, 2, 2], [1, 2, 1]]));
        assert!(!passes([[1, 2, 1], [1, 2, 2]]), "out of order");
        assert!(!passes([[1, 2, 2], [1, 1, 1]]), "the same integers");
        assert!(!passes([[1, 1, 2], [1, 2, 1]]), "half of an integer");
    }
}
