//! The line `tolerance T θ`: how far each row is loosened for the steps, and how far the point may miss it.

use dashu_int::IBig;
use latus_core::{Affine, Constraint, Problem, Relation};

use crate::domain::Side;
use crate::meter::{Checked, Meter, require};
use crate::number::{bits, words};
use crate::quadratic::{ONE, Quadratic};
use crate::ratio::{Ratio, big};
use crate::words::Words;

/// Both are multiples of a row's scale.
pub struct Tolerance {
    /// T, for the point on rows that are not rounded.
    pub allowed: Ratio,
    /// θ, for the point and the steps on rounded rows.
    pub loosening: Ratio,
}

impl Tolerance {
    pub fn read(mut words: Words, meter: &Meter) -> Checked<Tolerance> {
        let tolerance = Tolerance { allowed: words.number()?, loosening: words.number()? };
        let Tolerance { allowed, loosening } = &tolerance;
        let is_small = allowed.times(&10_000.into(), meter)?.compare(&Ratio::ONE, meter)?.is_le();
        require(allowed.sign().is_gt() && is_small, "T has to be above 0 and at most 0.0001")?;
        let is_in_range = loosening.compare(allowed, meter)?.is_le() && tolerance.loosens_by_a_part(1000, meter)?;
        require(is_in_range, "the loosening has to be from T/1000 to T")?;
        words.end().map(|()| tolerance)
    }

    /// Whether θ is at least T / `parts`.
    pub fn loosens_by_a_part(&self, parts: u32, meter: &Meter) -> Checked<bool> {
        Ok(self.loosening.times(&parts.into(), meter)?.compare(&self.allowed, meter)?.is_ge())
    }

    /// The primitive form of the row `g ≤ 0`, loosened if it is rounded, and how far the point may still miss that.
    pub fn loosened_row(
        &self,
        mut g: Quadratic,
        row: &Constraint,
        problem: &Problem,
        meter: &Meter,
    ) -> Checked<(Quadratic, Ratio)> {
        let scale = scale(&g, problem, meter)?;
        if is_rounded_row(row, meter)? {
            g.constant = g.constant.minus(&scale.times(&self.loosening, meter)?, meter)?;
            return Ok((g.primitive(meter)?, Ratio::ZERO));
        }
        let first_coefficient = |g: &Quadratic| match g.terms.first() {
            Some((_, entry)) => Ratio::new(entry.clone(), g.denominator.clone(), meter),
            None => Ok(Ratio::ONE),
        };
        let (before, g) = (first_coefficient(&g)?, g.primitive(meter)?);
        let growth = first_coefficient(&g)?.times(&before.inverse(), meter)?;
        Ok((g, scale.times(&self.allowed, meter)?.times(&growth, meter)?))
    }

    /// The bound of a continuous variable, moved outwards if it is rounded.
    pub fn loosened_bound(&self, end: Ratio, side: Side, meter: &Meter) -> Checked<Ratio> {
        if !is_rounded(&end, meter)? {
            return Ok(end);
        }
        let room = larger(size(&end), Ratio::ONE, meter)?.times(&self.loosening, meter)?;
        end.plus(&if side == Side::Lower { room.negated() } else { room }, meter)
    }
}

/// The scale of the row `g ≤ 0`, where g is multiplied out and not yet scaled.
fn scale(g: &Quadratic, problem: &Problem, meter: &Meter) -> Checked<Ratio> {
    let is_continuous = |j: usize| j != ONE && problem.is_continuous(j);
    meter.allocate(2 * g.bytes())?;
    let sizes = g.terms.iter().map(|((i, j), entry)| (is_continuous(*i) || is_continuous(*j), entry * entry.signum()));
    let largest = sizes.max().map_or(IBig::ZERO, |(_, size)| size);
    let scale = Ratio::new(largest.min(g.denominator.clone()), g.denominator.clone(), meter)?;
    let has_only_continuous = g.terms.iter().all(|((i, j), _)| *j == ONE && is_continuous(*i));
    if has_only_continuous { larger(scale, size(&g.constant), meter) } else { Ok(scale) }
}

/// An inequality between squares and products alone, as a cone is, never counts as rounded.
fn is_rounded_row(Constraint { expression, relation, rhs, .. }: &Constraint, meter: &Meter) -> Checked<bool> {
    let linear = &expression.linear;
    let has_no_affine_part = linear.nonzeros().next().is_none() && linear.constant_term() == *rhs;
    if has_no_affine_part && *relation != Relation::Equal && expression.has_quadratic_terms() {
        return Ok(false);
    }
    fn entries(form: &Affine) -> impl Iterator<Item = Ratio> {
        let numerators = form.nonzeros().map(|(_, entry)| entry).chain([&form.constant]);
        numerators.map(|entry| Ratio { numerator: big(entry), denominator: big(&form.denominator) })
    }
    let weights = expression.squares.iter().map(|s| &s.weight).chain(expression.products.iter().map(|p| &p.weight));
    for number in weights.chain([rhs]).map(Ratio::of).chain(expression.forms().flat_map(entries)) {
        if meter.scope(|| is_rounded(&number, meter))? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether it is a finite decimal that is no integer and has more than six significant digits.
fn is_rounded(number: &Ratio, meter: &Meter) -> Checked<bool> {
    if number.is_integer(meter)? {
        return Ok(false);
    }
    // A denominator of k bits has at most k factors 2 or 5.
    let places = bits(&number.denominator) as usize;
    meter.spend((4 * words(&number.denominator) + words(&number.numerator)).saturating_pow(2))?;
    let shifted = size(number).times(&IBig::from(10).pow(places).into(), meter)?;
    Ok(shifted.is_integer(meter)? && shifted.floor(meter)?.to_string().trim_end_matches('0').len() > 6)
}

fn size(value: &Ratio) -> Ratio {
    if value.sign().is_lt() { value.clone().negated() } else { value.clone() }
}

fn larger(a: Ratio, b: Ratio, meter: &Meter) -> Checked<Ratio> {
    Ok(if a.compare(&b, meter)?.is_ge() { a } else { b })
}
