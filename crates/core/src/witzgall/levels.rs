//! Objectives that give no starting cone: quadratic ones, and linear ones that improve towards an infinite bound.
//!
//! The objective is `offset + unit·f(x)`, where f has integer coefficients and is to be minimised. An integer variable w
//! with `w ≥ f(x)` and `w ≥ level` is minimised instead. The level removes no x, so it decides no answer: the least w is
//! the greater of the level and the least f. If w rises above the level it is a proved bound; if it ends at the level,
//! x is a point at least that good. The first level is a proved bound where there is one, and w climbs from it as in
//! the book. Where the climb is slow, or no bound is known, the method starts again from other levels: by growing steps
//! until the optimum lies between a bound and a point, and then by bisection.

use super::bounds::{self, Range};
use super::squares::complete_squares;
use super::start::{Frame, Goal};
use super::{End, Run};
use crate::{Affine, Constraint, Int, Outcome, Point, Polynomial, Problem, Rational, Relation, Sense, Status, Stopped};

/// The pivots for which w may go on climbing once it has left its level.
const CLIMB: u64 = 100;

/// The pivots that the search for an improving ray may take. It need not end if there is none.
const RAY: u64 = 1000;

/// How many bits a step may have beyond the longest number of the data. An objective that is unbounded along a parabola
/// improves for ever, and would end with a point too long to be of use.
const REACH_BITS: u64 = 512;

/// What is known of the least f.
#[derive(Default)]
struct Bracket {
    bound: Option<Int>,
    best: Option<(Int, Vec<Int>)>,
}

struct Objective {
    f: Polynomial,
    unit: Rational,
    offset: Rational,
}

pub(super) fn solve(problem: &Problem, ranges: &[Range], run: &mut Run) -> Result<Outcome, Stopped> {
    let objective = Objective::new(problem, run)?;
    let mut bracket = Bracket::default();
    let mut outcome = Outcome::new(close(&mut bracket, &objective, problem, ranges, run).unwrap_or(Status::Limit));
    if matches!(outcome.status, Status::Optimal | Status::Limit) {
        let value = |f: Int| &objective.unit * Rational::from(f) + &objective.offset;
        outcome.bound = bracket.bound.map(value);
        outcome.points.extend(bracket.best.map(|(f, values)| Point::of_integers(values, value(f))));
    }
    Ok(outcome)
}

impl Objective {
    fn new(problem: &Problem, run: &Run) -> Result<Objective, Stopped> {
        let (mut f, denominator) = Polynomial::expand(&problem.objective, &Rational::ZERO, run.meter.budget)?;
        let offset = Rational::new(std::mem::take(&mut f.constant), denominator.clone());
        let mut unit = Rational::new(f.make_primitive(), denominator);
        if problem.sense == Sense::Maximize {
            f.negate();
            unit = -unit;
        }
        Ok(Objective { f, unit, offset })
    }

    /// The best of two bounds over the ranges: f with its squares completed and dropped, which is the continuous
    /// minimum where that lies inside, and the tangent at `corner`.
    fn bound(&self, corner: &[Int], ranges: &[Range], run: &mut Run) -> Result<Option<Int>, Stopped> {
        let remainder = complete_squares(&self.f, &mut run.meter)?.remainder;
        let mut slopes = self.f.linear.clone();
        for i in 0..if self.f.is_linear() { 0 } else { corner.len() } {
            run.meter.budget.check()?;
            slopes[i] += Int::dot(self.f.hessian_row(i), corner);
        }
        let constant = self.f.value(corner) - Int::dot(&slopes, corner);
        let tangent = Affine { coefficients: slopes.into(), constant, denominator: Int::ONE };
        Ok([remainder, tangent].iter().filter_map(|form| bounds::least(form, ranges)).map(|least| least.ceil()).max())
    }
}

fn close(
    bracket: &mut Bracket,
    objective: &Objective,
    problem: &Problem,
    ranges: &[Range],
    run: &mut Run,
) -> Result<Status, Stopped> {
    let corner: Vec<Int> =
        ranges.iter().map(|r| r.lower.as_ref().or(r.upper.as_ref()).cloned().unwrap_or_default()).collect();
    bracket.bound = objective.bound(&corner, ranges, run)?;
    let mut level = bracket.bound.clone().unwrap_or_else(|| objective.f.value(&corner));
    let (mut step, mut sought_ray, mut data_bits) = (Int::ONE, false, None);
    loop {
        run.meter.budget.check()?;
        let goal = Goal::Level { level: &level, unit: &objective.unit, offset: &objective.offset };
        let frame = Frame::new(problem, ranges, goal);
        let mut tableau = frame.tableau(&mut run.meter)?;
        let longest_step = *data_bits.get_or_insert_with(|| tableau.longest_entry()) + REACH_BITS;
        let (floor, mut climbed) = (-&level, 0);
        let end = run.iterate(&mut tableau, &frame, |tableau| {
            climbed += u64::from(tableau.entry(0, 0) < floor);
            climbed > CLIMB
        });
        let reached = -tableau.entry(0, 0);
        if reached > level {
            bracket.bound = Some(reached.clone());
        }
        match end? {
            End::Infeasible => return Ok(Status::Infeasible),
            End::Paused => {}
            End::Optimal => {
                let point = frame.point(&tableau);
                bracket.best = Some((objective.f.value(&point), point));
            }
        }

        step = step.shifted(2).max(&reached - &level);
        level = match (&bracket.bound, &bracket.best) {
            (Some(bound), Some((best, _))) if bound == best => return Ok(Status::Optimal),
            (Some(bound), Some((best, _))) => (bound + best).shifted(-1),
            _ if step.bits() > longest_step => return Err(Stopped),
            (_, None) => reached + &step,
            (None, Some((best, _))) => {
                if !std::mem::replace(&mut sought_ray, true) && has_improving_ray(problem, ranges, run)? {
                    return Ok(Status::Unbounded);
                }
                best - &step
            }
        };
    }
}

/// Looks for an integer direction that improves the objective for ever and leaves no constraint. Along it every square
/// is constant, so it is a point of a linear problem.
fn has_improving_ray(problem: &Problem, ranges: &[Range], run: &mut Run) -> Result<bool, Stopped> {
    let slope = |form: &Affine, relation, rhs: i64| {
        let form = Affine { coefficients: form.coefficients.clone(), constant: Int::ZERO, denominator: Int::ONE };
        Constraint::new(form.into(), relation, rhs.into())
    };
    let mut directions = Problem::new(problem.variables());
    directions.constraints.push(match problem.sense {
        Sense::Minimize => slope(&problem.objective.linear, Relation::AtMost, -1),
        Sense::Maximize => slope(&problem.objective.linear, Relation::AtLeast, 1),
    });
    directions.constraints.extend(problem.constraints.iter().map(|c| slope(&c.expression.linear, c.relation, 0)));
    let expressions = problem.constraints.iter().map(|c| &c.expression).chain([&problem.objective]);
    let squares = expressions.flat_map(|expression| &expression.squares).filter(|square| !square.weight.is_zero());
    directions.constraints.extend(squares.map(|square| slope(&square.form, Relation::Equal, 0)));

    let zero = |end: &Option<Int>| end.as_ref().map(|_| Int::ZERO);
    let cone: Vec<Range> = ranges.iter().map(|r| Range { lower: zero(&r.lower), upper: zero(&r.upper) }).collect();
    let frame = Frame::new(&directions, &cone, Goal::Linear);
    let mut tableau = frame.tableau(&mut run.meter)?;
    let (observer, mut pivots) = (run.observer.take(), 0);
    let end = run.iterate(&mut tableau, &frame, |_| {
        pivots += 1;
        pivots > RAY
    });
    run.observer = observer;
    Ok(end? == End::Optimal)
}
