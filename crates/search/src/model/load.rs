//! From the problem as written to integer rows, numbered as the checker numbers them.

use latus_core::convexity::{concave_direction, curved_variables, is_sum_of_squares};
use latus_core::{Budget, Expression, Int, NotConvex, Polynomial, Problem, Rational, Relation, Sense, Stopped};
use latus_proof::lattice::Proof;

use crate::model::frame::Frame;
use crate::model::system::{Curve, Row, RowEnd, System};

pub enum Refusal {
    NotConvex(NotConvex),
    Stopped,
}

impl From<Stopped> for Refusal {
    fn from(_: Stopped) -> Refusal {
        Refusal::Stopped
    }
}

/// How the system's objective came from the problem's.
pub struct Scale {
    /// The problem's objective is the value in the system's frame divided by this.
    pub denominator: Int,
    /// That value is this times the polynomial of the first fact, plus a constant.
    pub unit: Int,
    pub is_convex: bool,
}

pub fn load(problem: &Problem, certify: bool, budget: &Budget) -> Result<(System, Scale), Refusal> {
    // The system is dense: each row has an entry for every variable, and each quadratic one for every pair.
    let (n, rows) = (problem.variables(), problem.constraints.iter().map(|row| &row.expression));
    let lengths = rows.chain([&problem.objective]).map(|row| if row.has_quadratic_terms() { n + 1 } else { 1 });
    if lengths.sum::<usize>().saturating_mul(n * size_of::<Int>()) > budget.memory {
        return Err(Refusal::Stopped);
    }
    let lower: Vec<_> = problem.lower.iter().map(|bound| bound.as_ref().map(Rational::ceil)).collect();
    let upper: Vec<_> = problem.upper.iter().map(|bound| bound.as_ref().map(Rational::floor)).collect();
    let is_zero_one = |polynomial: &Polynomial| {
        let within = |&j: &usize| {
            lower[j].as_ref().is_some_and(|l| !l.is_negative()) && upper[j].as_ref().is_some_and(|u| *u <= Int::ONE)
        };
        curved_variables(polynomial).iter().all(within)
    };
    // Gives `expression − rhs`, or its negative, with its denominator and whether it is convex.
    let oriented = |expression: &Expression, rhs: &Rational, negated: bool, index: Option<usize>| {
        let (mut polynomial, denominator) = Polynomial::expand(expression, rhs, budget)?;
        if negated {
            polynomial.negate();
        }
        let plainly_convex = polynomial.is_linear() || is_sum_of_squares(expression, negated);
        match if plainly_convex { None } else { concave_direction(&polynomial, budget)? } {
            Some(direction) if !is_zero_one(&polynomial) => {
                Err(Refusal::NotConvex(NotConvex::new(index, direction, &polynomial, &denominator)))
            }
            direction => Ok((polynomial, denominator, direction.is_none())),
        }
    };

    let mut proof = Proof::new(certify);
    let maximise = problem.sense == Sense::Maximize;
    let (mut polynomial, denominator, convex) = oriented(&problem.objective, &Rational::ZERO, maximise, None)?;
    let offset = std::mem::take(&mut polynomial.constant);
    let frame = Frame { unit: polynomial.make_primitive(), offset, ..Frame::default() };
    let objective = Curve { polynomial, fact: proof.next_fact(), convex };

    let (mut rows, mut curves) = (Vec::new(), Vec::new());
    for (index, constraint) in problem.constraints.iter().enumerate() {
        let (expression, rhs) = (&constraint.expression, &constraint.rhs);
        if index % 16 == 15 {
            budget.check()?;
        }
        if constraint.relation != Relation::Equal {
            let negated = constraint.relation == Relation::AtLeast;
            let (mut polynomial, _, convex) = oriented(expression, rhs, negated, Some(index))?;
            polynomial.make_primitive();
            match (polynomial.is_linear(), proof.next_fact()) {
                (true, fact) => rows.push(Row::at_most_zero(polynomial, fact)),
                (false, fact) => curves.push(Curve { polynomial, fact, convex }),
            }
            continue;
        }
        let (mut at_most, _) = Polynomial::expand(expression, rhs, budget)?;
        if !at_most.is_linear() && !is_zero_one(&at_most) {
            return Err(Refusal::NotConvex(NotConvex::equation(index, &at_most)));
        }
        let mut at_least = at_most.clone();
        at_least.negate();
        at_most.make_primitive();
        at_least.make_primitive();
        let (first, second) = (proof.next_fact(), proof.next_fact());
        if at_most.is_linear() {
            let low = Some(RowEnd { value: at_least.constant, fact: second });
            rows.push(Row { low, ..Row::at_most_zero(at_most, first) });
        } else {
            let halves = [(at_most, first), (at_least, second)];
            curves.extend(halves.map(|(polynomial, fact)| Curve { polynomial, fact, convex: false }));
        }
    }
    let denominator = if maximise { -denominator } else { denominator };
    let scale = Scale { denominator, unit: frame.unit.clone(), is_convex: objective.convex };
    Ok((System { objective, rows, curves, lower, upper, frame, proof }, scale))
}
