//! The rows of a problem under a [tolerance](latus_core::tolerance): their scales, their loosened form, and the exact
//! test of a point that misses them.

use latus_core::tolerance::Tolerance;
use latus_core::{
    Affine, Budget, Condition, Constraint, Expression, Int, Meter, Problem, Rational, Relation, Side, Stopped,
};

use crate::model::quadratic::Quadratic;

/// A decimal with more significant digits than this was computed, not typed.
const TYPED_DIGITS: u32 = 6;

/// Whether the number is a finite decimal that is no integer and has more than six significant digits.
pub fn is_rounded(number: &Rational) -> bool {
    let digits = |places| (number * Rational::from(Int::from(10).pow(places))).floor().abs();
    !number.is_integer()
        && number.decimal_places().is_some_and(|places| digits(places) >= Int::from(10).pow(TYPED_DIGITS))
}

fn holds_a_rounded_number(row: &Constraint) -> bool {
    let in_form = |form: &Affine| {
        let mut numerators = form.nonzeros().map(|(_, entry)| entry).chain([&form.constant]);
        !form.denominator.is_one()
            && numerators.any(|entry| is_rounded(&Rational::new(entry.clone(), form.denominator.clone())))
    };
    let Expression { squares, products, .. } = &row.expression;
    let mut weights = squares.iter().map(|square| &square.weight).chain(products.iter().map(|product| &product.weight));
    is_rounded(&row.rhs) || weights.any(is_rounded) || row.expression.forms().any(in_form)
}

/// An inequality between squares and products alone. Loosened, ‖u‖² ≤ t² + δ would be no cone, and would let u move by
/// √δ at the apex. So such a row never counts as rounded.
fn is_written_as_a_cone(row: &Constraint) -> bool {
    let linear = &row.expression.linear;
    row.relation != Relation::Equal
        && row.expression.has_quadratic_terms()
        && linear.nonzeros().next().is_none()
        && linear.constant_term() == row.rhs
}

fn is_rounded_row(row: &Constraint) -> bool {
    !is_written_as_a_cone(row) && holds_a_rounded_number(row)
}

/// Each rounded bound of a continuous variable.
pub fn rounded_bounds(problem: &Problem) -> impl Iterator<Item = (usize, Side, &Rational)> {
    let ends = |&j: &usize| [(j, Side::Lower, &problem.lower[j]), (j, Side::Upper, &problem.upper[j])];
    let finite = problem.continuous.iter().flat_map(ends).filter_map(|(j, side, end)| Some((j, side, end.as_ref()?)));
    finite.filter(|(.., end)| is_rounded(end))
}

/// Whether any row or bound is rounded.
pub fn has_rounded_rows(problem: &Problem) -> bool {
    problem.constraints.iter().any(is_rounded_row) || rounded_bounds(problem).next().is_some()
}

/// The scale of a rounded bound.
pub fn bound_scale(end: &Rational) -> Rational {
    end.abs().max(Rational::ONE)
}

#[derive(Clone, Debug)]
pub struct RowScale {
    pub scale: Rational,
    pub is_rounded: bool,
}

impl RowScale {
    fn of(row: &Constraint, problem: &Problem, budget: &Budget) -> Result<RowScale, Stopped> {
        let (function, denominator) = Quadratic::expand(&row.expression, &row.rhs, budget)?;
        let is_continuous = |j: usize| problem.is_continuous(j);
        let of_linear = function.linear.iter().filter(|(j, _)| is_continuous(*j)).map(|(_, entry)| entry);
        let of_products = function.products.iter().filter(|((i, j), _)| is_continuous(*i) || is_continuous(*j));
        let largest = (of_linear.chain(of_products.map(|(_, entry)| entry)).map(Int::abs).max())
            .or_else(|| function.coefficients().map(Int::abs).max())
            .unwrap_or_default();
        let mut scale =
            if largest >= denominator { Rational::ONE } else { Rational::new(largest, denominator.clone()) };
        if function.is_linear() && function.variables().all(is_continuous) {
            scale = scale.max(function.constant.abs() / Rational::from(denominator));
        }
        Ok(RowScale { scale, is_rounded: is_rounded_row(row) })
    }

    /// How far a point may miss the row.
    pub fn allowance(&self, tolerance: &Tolerance) -> Rational {
        &self.scale * if self.is_rounded { &tolerance.loosening } else { &tolerance.allowed }
    }
}

/// The scale of each row of one problem.
#[derive(Clone, Debug)]
pub struct Scales {
    pub rows: Vec<RowScale>,
}

/// The most by which a point misses the rounded rows and bounds, and the other rows, as multiples of their scales.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Misses {
    pub rounded: Rational,
    pub others: Rational,
}

impl Misses {
    pub fn are_within(&self, tolerance: &Tolerance) -> bool {
        self.rounded <= tolerance.loosening && self.others <= tolerance.allowed
    }

    pub fn largest(self) -> Rational {
        self.rounded.max(self.others)
    }
}

impl Scales {
    pub fn of(problem: &Problem, budget: &Budget) -> Result<Scales, Stopped> {
        let (mut rows, mut meter) = (Vec::with_capacity(problem.constraints.len()), Meter::new(budget));
        for row in &problem.constraints {
            rows.push(RowScale::of(row, problem, budget)?);
            meter.spend(256 + 16 * row.expression.linear.nonzeros().count())?;
        }
        Ok(Scales { rows })
    }

    /// The misses of the point x / d. `None` if it breaks what is kept exactly: another bound, an integer, or logic.
    pub fn misses(&self, problem: &Problem, x: &[Int], d: &Int) -> Option<Misses> {
        let mut misses = Misses::default();
        if x.len() != problem.variables() || !d.is_positive() || !problem.sets.iter().all(|set| set.holds(x)) {
            return None;
        }
        for (j, value) in x.iter().enumerate() {
            if !problem.is_continuous(j) && value.div_exact(d).is_none() {
                return None;
            }
            if let Some(end) = broken_bound(problem, j, value, d) {
                let end = Some(end).filter(|end| problem.is_continuous(j) && is_rounded(end))?;
                let miss = (Rational::new(value.clone(), d.clone()) - end).abs() / bound_scale(end);
                misses.rounded = misses.rounded.max(miss);
            }
        }
        for (row, RowScale { scale, is_rounded }) in problem.constraints.iter().zip(&self.rows) {
            if is_broken(row, x, d, &Rational::ZERO) {
                let scale = Some(scale).filter(|scale| scale.is_positive())?;
                let miss = (row.expression.value_over(x, d) - &row.rhs).abs() / scale;
                let largest = if *is_rounded { &mut misses.rounded } else { &mut misses.others };
                *largest = std::mem::take(largest).max(miss);
            }
        }
        Some(misses)
    }

    /// The problem with each rounded row and bound loosened by `tolerance.loosening` times its scale.
    pub fn loosen(&self, problem: &Problem, tolerance: &Tolerance) -> Loosened {
        let (mut constraints, mut sources, mut leeway) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (row, scale)) in problem.constraints.iter().zip(&self.rows).enumerate() {
            let allowance = scale.allowance(tolerance);
            if !scale.is_rounded {
                constraints.push(row.clone());
                leeway.push(allowance);
            } else {
                if row.relation != Relation::AtLeast {
                    constraints.push(Constraint {
                        relation: Relation::AtMost,
                        rhs: &row.rhs + &allowance,
                        ..row.clone()
                    });
                }
                if row.relation != Relation::AtMost {
                    constraints.push(Constraint {
                        relation: Relation::AtLeast,
                        rhs: &row.rhs - &allowance,
                        ..row.clone()
                    });
                }
                leeway.resize(constraints.len(), Rational::ZERO);
            }
            sources.resize(constraints.len(), index);
        }
        let mut loosened = with_rows(problem, constraints);
        for (j, side, end) in rounded_bounds(problem) {
            let room = bound_scale(end) * &tolerance.loosening;
            match side {
                Side::Lower => loosened.lower[j] = Some(end - room),
                Side::Upper => loosened.upper[j] = Some(end + room),
            }
        }
        Loosened { problem: loosened, sources, leeway: Leeway(leeway) }
    }
}

/// The problem with other constraints in place of its own.
pub fn with_rows(problem: &Problem, constraints: Vec<Constraint>) -> Problem {
    Problem {
        sense: problem.sense,
        objective: problem.objective.clone(),
        constraints,
        lower: problem.lower.clone(),
        upper: problem.upper.clone(),
        continuous: problem.continuous.clone(),
        semi: problem.semi.clone(),
        sets: problem.sets.clone(),
    }
}

/// A rounded equation has become two rows, ≤ and then ≥, so a proof numbers the facts as in the problem as written.
pub struct Loosened {
    pub problem: Problem,
    /// For each of its constraints, the one that it comes from.
    pub sources: Vec<usize>,
    pub leeway: Leeway,
}

/// How far a point may still miss each row of a [`Loosened`] problem: not at all where the row has been loosened.
#[derive(Clone, Debug)]
pub struct Leeway(pub Vec<Rational>);

impl Leeway {
    /// Whether the point x / d is within the tolerance. Bounds, integers and logic are kept exactly.
    pub fn admits(&self, loosened: &Problem, x: &[Int], d: &Int) -> bool {
        let is_allowed = |(j, value): (usize, &Int)| {
            broken_bound(loosened, j, value, d).is_none() && (loosened.is_continuous(j) || value.div_exact(d).is_some())
        };
        x.len() == loosened.variables()
            && x.iter().enumerate().all(is_allowed)
            && loosened.sets.iter().all(|set| set.holds(x))
            && loosened.constraints.iter().zip(&self.0).all(|(row, room)| !is_broken(row, x, d, room))
    }
}

/// The bound of variable j that the value x / d breaks. A semi variable that is 0 breaks none.
fn broken_bound<'a>(problem: &'a Problem, j: usize, x: &Int, d: &Int) -> Option<&'a Rational> {
    let against = |end: &Rational| Int::compare_products(x, end.denominator(), end.numerator(), d);
    let lower = problem.lower[j].as_ref().filter(|end| against(end).is_lt());
    let upper = problem.upper[j].as_ref().filter(|end| against(end).is_gt());
    // Bounds that cross may both be broken, and then the point misses the further one the more.
    let distance = |end: &&Rational| (Rational::new(x.clone(), d.clone()) - *end).abs() / bound_scale(end);
    let broken = match lower.zip(upper) {
        Some((lower, upper)) => [lower, upper].into_iter().max_by_key(|end| (!is_rounded(end), distance(end))),
        None => lower.or(upper),
    };
    broken.filter(|_| !x.is_zero() || !problem.is_semi(j))
}

/// Whether the row applies at the point x / d, and is missed by more than `room`.
fn is_broken(row: &Constraint, x: &[Int], d: &Int, room: &Rational) -> bool {
    let is_on = |Condition { variable, value }| x[variable] == *if value { d } else { &Int::ZERO };
    let is_above = || row.expression.compare_over(x, d, &(&row.rhs + room)).is_gt();
    let is_below = || row.expression.compare_over(x, d, &(&row.rhs - room)).is_lt();
    row.condition.is_none_or(is_on)
        && (row.relation != Relation::AtLeast && is_above() || row.relation != Relation::AtMost && is_below())
}

#[cfg(test)]
mod tests {
    use latus_testing::{form, products, row};

    use super::*;

    #[test]
    fn a_number_is_rounded_from_seven_digits_unless_it_is_an_integer_or_endless() {
        let cases = [(123_456, 10, false), (1_234_567, 10, true), (1_234_567, 1, false), (1_234_567, 3, false)];
        for (numerator, denominator, expected) in cases.into_iter().chain([(-1, 1024, true), (1, 1_000_000_000, false)])
        {
            assert_eq!(is_rounded(&Rational::new(numerator, denominator)), expected, "{numerator}/{denominator}");
        }
    }

    #[test]
    fn a_scale_follows_the_continuous_variables() {
        let scale_of = |row: Constraint| {
            let problem = Problem { continuous: vec![0, 1], ..Problem::new(3) };
            RowScale::of(&row, &problem, &Budget::UNLIMITED).unwrap().scale
        };
        let hundredths = |entries: &[i64]| Affine { denominator: 100.into(), ..form(entries) };
        assert_eq!(scale_of(row(form(&[1, 0, -1_000_000]), Relation::AtMost, 50)), Rational::ONE, "a big M");
        assert_eq!(scale_of(row(hundredths(&[2, -3, 500]), Relation::AtMost, 50)), Rational::new(3, 100));
        assert_eq!(scale_of(row(hundredths(&[2, -3, 0]), Relation::Equal, -50)), 50.into(), "no integer");
        assert_eq!(scale_of(row(hundredths(&[0, 0, 7]), Relation::AtLeast, 50)), Rational::new(7, 100));
        assert_eq!(scale_of(row(products(3, [(0, 1, 4)]), Relation::AtMost, 50)), Rational::ONE, "not linear");
    }
}
