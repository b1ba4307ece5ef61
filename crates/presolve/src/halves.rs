//! A linear row as one or two inequalities, and what each says about the box: in floats to propose, and exactly.

use latus_core::{Int, Rational};
use latus_proof::{Fact, Number, Side, Steps};

use crate::model::quadratic::{Quadratic, entry_of};
use crate::model::{Constraint, Variable};

/// Floats take numbers for equal that differ by this share of their size.
pub const NEAR: f64 = 1e-9;

/// A derived number whose denominator has more bits is rounded to about this many significant bits.
const SHORT_BITS: u64 = 24;

impl Constraint {
    /// Whether it is linear and always applies.
    pub(crate) fn is_plain(&self) -> bool {
        self.function.is_linear() && self.condition.is_none()
    }

    /// Leaves a row that says nothing, and that the next tidying takes out.
    pub(crate) fn discard(&mut self) {
        *self = Constraint::linear(Quadratic::ZERO, self.fact);
    }

    pub(crate) fn halves(&self) -> impl Iterator<Item = Half<'_>> {
        [false, true].into_iter().take(1 + usize::from(self.is_equation())).map(|is_negated| self.half(is_negated))
    }

    pub(crate) fn half(&self, is_negated: bool) -> Half<'_> {
        let fact = if is_negated { self.opposite.expect("an equation") } else { self.fact };
        Half { function: &self.function, is_negated, fact }
    }
}

impl Variable {
    pub(crate) fn estimates(&self) -> [f64; 2] {
        let [lower, upper] = &self.bounds.0;
        [
            lower.as_ref().map_or(f64::NEG_INFINITY, Rational::to_f64),
            upper.as_ref().map_or(f64::INFINITY, Rational::to_f64),
        ]
    }
}

/// The finite terms of a least value, and how many others there are.
#[derive(Clone, Copy, Default)]
pub struct Least<T> {
    pub sum: T,
    pub endless: u32,
}

impl Least<f64> {
    #[inline]
    pub fn add(&mut self, term: f64) {
        if term.is_finite() { self.sum += term } else { self.endless += 1 }
    }

    #[inline]
    pub fn remove(&mut self, term: f64) {
        if term.is_finite() { self.sum -= term } else { self.endless -= 1 }
    }

    #[inline]
    pub fn value(self) -> f64 {
        if self.endless == 0 { self.sum } else { f64::NEG_INFINITY }
    }

    /// The side and the value of the bound that this inequality gives one of its variables. It may be infinite.
    #[inline]
    pub fn implied(mut self, entry: f64, bounds: [f64; 2], is_integer: bool) -> (Side, f64) {
        let own = Side::least_for(entry > 0.0);
        self.remove(entry * bounds[own as usize]);
        let end = -self.value() / entry;
        let outward = NEAR * (1.0 + end.abs());
        match own {
            _ if !is_integer => (own.opposite(), end),
            Side::Lower => (Side::Upper, (end + outward).floor()),
            Side::Upper => (Side::Lower, (end - outward).ceil()),
        }
    }
}

/// The least value of a linear function over the box, or that of its negative.
pub fn least(function: &Quadratic, is_negated: bool, variables: &[Variable]) -> Least<Rational> {
    let (mut whole, mut fractional, mut endless) = (Int::ZERO, function.constant.clone(), 0);
    for (j, entry) in &function.linear {
        match variables[*j].bounds.end(Side::least_for(entry.is_positive() != is_negated)) {
            Some(end) if end.is_integer() => whole.add_product(entry, end.numerator()),
            Some(end) => fractional = fractional + end * Rational::from(entry.clone()),
            None => endless += 1,
        }
    }
    let sum = fractional + Rational::from(whole);
    Least { sum: if is_negated { -sum } else { sum }, endless }
}

/// The largest value of a linear function over the box, if there is one.
pub fn most(function: &Quadratic, variables: &[Variable]) -> Option<Rational> {
    Some(least(function, true, variables)).filter(|least| least.endless == 0).map(|least| -least.sum)
}

/// The value itself if it is short, and otherwise a short one a little further out.
pub fn shortened(value: Rational, side: Side) -> Rational {
    if value.denominator().bits() <= SHORT_BITS {
        return value;
    }
    let places = (SHORT_BITS + value.denominator().bits()).saturating_sub(value.numerator().bits()) as i64;
    let (scaled, under) = (value.numerator().shifted(places), value.denominator());
    Rational::new(
        if side == Side::Lower { scaled.div_floor(under) } else { scaled.div_ceil(under) },
        Int::ONE.shifted(places),
    )
}

/// `function ≤ 0`, or that of its negative.
#[derive(Clone, Copy)]
pub struct Half<'a> {
    pub function: &'a Quadratic,
    pub is_negated: bool,
    pub fact: Fact,
}

/// The inequality holds nowhere in the box.
pub struct Violated;

impl<'a> Half<'a> {
    pub fn sign(self) -> f64 {
        if self.is_negated { -1.0 } else { 1.0 }
    }

    #[inline]
    pub fn estimates(self) -> impl Iterator<Item = (usize, f64)> + 'a {
        self.function.linear.iter().map(move |(j, entry)| (*j, self.sign() * entry.to_f64()))
    }

    /// Narrows these variables as far as the inequality implies, with one step. Tells `note` of each old bound.
    pub fn narrow(
        self,
        wanted: impl IntoIterator<Item = usize>,
        variables: &mut [Variable],
        steps: &mut Steps,
        mut note: impl FnMut(usize, Side, Option<Rational>),
    ) -> Result<(), Violated> {
        let Least { sum, endless } = least(self.function, self.is_negated, variables);
        if endless == 0 && sum.is_positive() {
            steps.empty(&[self.fact.into()]);
            return Err(Violated);
        }
        let mut claims = Vec::new();
        for j in wanted {
            let entry = entry_of(&self.function.linear, j).expect("the row holds it");
            let entry = Rational::from(if self.is_negated { -entry } else { entry.clone() });
            let (variable, side) = (&mut variables[j], Side::least_for(entry.is_negative()));
            let end = match (variable.bounds.end(side.opposite()), endless) {
                (Some(other), 0) if sum.is_zero() => other.clone(),
                (Some(other), 0) if variable.is_integer => other - &sum / entry,
                (Some(other), 0) => shortened(other - &sum / entry, side),
                (None, 1) => shortened(-&sum / entry, side),
                _ => continue,
            };
            let old = variable.bounds.end(side).cloned();
            if variable.narrow(side, end) {
                claims.push((j, side, Number::from(variable.bounds.end(side).expect("it was just set"))));
                note(j, side, old);
            }
        }
        if !claims.is_empty() {
            steps.bound(&[self.fact.into()], &claims);
        }
        Ok(())
    }
}
