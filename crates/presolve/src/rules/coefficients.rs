//! Coefficient tightening. Let a row exceed 0 by at most e over the box. An integer whose coefficient is larger than e
//! makes the row void as soon as it leaves its worst bound, and does so with the coefficient e too.

use latus_core::{Meter, Rational, Stopped};
use latus_proof::{Number, Side, Term};

use crate::Presolve;
use crate::halves::{most, shortened};

/// A coefficient has to shrink by this share.
const LEAST_GAIN: f64 = 1e-3;

impl Presolve<'_> {
    pub(super) fn tighten_coefficients(&mut self) -> Result<usize, Stopped> {
        let (bounds, mut meter, mut found) = (self.estimated_bounds(), Meter::new(self.budget), 0);
        for index in 0..self.model.constraints.len() {
            let row = &self.model.constraints[index];
            if !row.is_plain() || row.is_equation() {
                continue;
            }
            meter.spend(4 * row.function.linear.len() + 8)?;
            let (mut excess, mut largest) = (row.function.constant.to_f64(), 0.0_f64);
            for (j, entry) in row.half(false).estimates() {
                excess += entry * bounds[j][usize::from(entry > 0.0)];
                largest = if self.model.variables[j].is_integer { largest.max(entry.abs()) } else { largest };
            }
            if excess < largest * (1.0 - LEAST_GAIN) {
                found += usize::from(self.tighten_row(index));
            }
        }
        Ok(found)
    }

    fn tighten_row(&mut self, index: usize) -> bool {
        let (row, variables) = (&mut self.model.constraints[index], &self.model.variables);
        let Some(excess) = most(&row.function, variables).filter(Rational::is_positive) else { return false };
        let excess = shortened(excess, Side::Upper);
        let (mut tighter, mut claims) = (row.function.times(excess.denominator()), Vec::new());
        for (j, entry) in tighter.linear.iter_mut().filter(|(j, _)| variables[*j].is_integer) {
            if entry.abs() > *excess.numerator() {
                let side = Side::least_for(entry.is_negative());
                let worst = variables[*j].bounds.end(side).expect("the row has a largest value");
                let smaller = if entry.is_positive() { excess.numerator().clone() } else { -excess.numerator() };
                tighter.constant = &tighter.constant + worst * Rational::from(&*entry - &smaller);
                *entry = smaller;
                claims.push((*j, side.opposite(), Number::from(worst)));
            }
        }
        if claims.is_empty() {
            return false;
        }
        let content = tighter.make_primitive();
        let old = Term::Fact(Number::Fraction(excess.denominator().clone(), content), row.fact);
        // Where the new row fails, those integers are at their worst bounds, and there it is the old one.
        row.fact = self.steps.cut(&tighter.linear, &tighter.constant, |steps, denial| {
            steps.bound(&[denial.into()], &claims);
            steps.empty(&[denial.into(), old]);
        });
        row.function = tighter;
        true
    }
}
