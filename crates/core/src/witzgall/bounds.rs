//! The integer range of each variable.

use smallvec::SmallVec;

use crate::{Affine, Int, Meter, Problem, Rational, Relation, Stopped};

/// `None` is infinite.
#[derive(Clone, Debug)]
pub(super) struct Range {
    pub lower: Option<Int>,
    pub upper: Option<Int>,
}

pub(super) type Ranges = SmallVec<[Range; 4]>;

impl Range {
    /// The end at which `slope·x` is least, for a slope that is not 0.
    #[inline]
    pub fn cheapest(&self, rising: bool) -> Option<&Int> {
        if rising { self.lower.as_ref() } else { self.upper.as_ref() }
    }
}

#[inline]
pub(super) fn stated(problem: &Problem) -> Ranges {
    let range = |(lower, upper): (&Option<Rational>, &Option<Rational>)| Range {
        lower: lower.as_ref().map(Rational::ceil),
        upper: upper.as_ref().map(Rational::floor),
    };
    problem.lower.iter().zip(&problem.upper).map(range).collect()
}

/// The least value of `form` over the ranges, if there is one.
pub(super) fn least(form: &Affine, ranges: &[Range]) -> Option<Rational> {
    let mut sum = form.constant.clone();
    for (j, a) in form.nonzeros() {
        sum.add_product(a, ranges[j].cheapest(a.is_positive())?);
    }
    Some(Rational::new(sum, form.denominator.clone()))
}

/// Replaces infinite ends by those that the constraints imply one at a time. The problem must be in squares, so that the
/// affine part of each constraint is a constraint too.
pub(super) fn derive(problem: &Problem, ranges: &mut [Range], meter: &mut Meter) -> Result<(), Stopped> {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for constraint in &problem.constraints {
            let (form, rhs) = (&constraint.expression.linear, &constraint.rhs);
            let signs: &[i64] = match constraint.relation {
                Relation::AtMost => &[1],
                Relation::AtLeast => &[-1],
                Relation::Equal => &[1, -1],
            };
            for sign in signs.iter().copied().map(Int::from) {
                let limit = (rhs.numerator() * &sign * &form.denominator).div_floor(rhs.denominator());
                let slopes: Vec<Int> = form.coefficients.dense().iter().map(|a| a * &sign).collect();
                changed |= derive_from_row(&slopes, limit - &form.constant * &sign, ranges, meter)?;
            }
        }
    }
    Ok(())
}

/// Whether `slopes·x ≤ limit` closed an open end.
fn derive_from_row(slopes: &[Int], limit: Int, ranges: &mut [Range], meter: &mut Meter) -> Result<bool, Stopped> {
    // The slack with every variable at its cheapest end, leaving out the one variable that may have none.
    let (mut slack, mut open) = (limit, None);
    meter.spend(slopes.len())?;
    for (j, a) in slopes.iter().enumerate().filter(|(_, a)| !a.is_zero()) {
        meter.spend_on_bits(a.bits() + slack.bits())?;
        match ranges[j].cheapest(a.is_positive()) {
            Some(end) => slack -= a * end,
            None if open.is_none() => open = Some(j),
            None => return Ok(false),
        }
    }
    let mut changed = false;
    for (j, a) in slopes.iter().enumerate().filter(|(j, a)| !a.is_zero() && open.is_none_or(|open| open == *j)) {
        meter.spend_on_bits(a.bits() + slack.bits())?;
        let from = ranges[j].cheapest(a.is_positive()).cloned().unwrap_or(Int::ZERO);
        let end = if a.is_positive() { &mut ranges[j].upper } else { &mut ranges[j].lower };
        if end.is_none() {
            let reach = slack.div_floor(&a.abs());
            *end = Some(if a.is_positive() { from + reach } else { from - reach });
            changed = true;
        }
    }
    Ok(changed)
}
