//! From a point of the floats to exactly feasible ones.
//!
//! Fixing a factor of each product leaves linear rows, which the exact solver can meet. The values to fix come from a
//! point that keeps the model's linear rows exactly. Optima are often degenerate and have short coordinates, which
//! have to be met exactly, so those are tried first.

use latus_algebra::Fractions;
use latus_convex::exact::{self, Guess, Program, Solved};
use latus_core::{Budget, Int, Rational, Stopped};
use latus_presolve::model::quadratic::Quadratic;
use latus_presolve::model::{Constraint, Interval, Model};
use latus_proof::Side;

/// A value this near to a bound or a short fraction, for its size, is taken to be that.
const NEAR: f64 = 1e-10;
/// The greatest denominator of a short fraction.
const SHORT: f64 = 2000.0;

/// The point as it is in binary, but for values that are outside their bounds, or very nearly at them.
pub fn within_bounds(values: &[f64], bounds: &[Interval]) -> Option<Fractions> {
    let flushed: Vec<f64> = values.iter().map(|&value| if value.abs() < 1e-18 { 0.0 } else { value }).collect();
    let mut point = Fractions::of_floats(&flushed)?;
    for (j, range) in bounds.iter().enumerate().filter(|(_, range)| !range.is_free()) {
        if !range.holds(&point, j) {
            let end =
                range.end(Side::Lower).filter(|lower| point.compare(j, lower).is_lt()).or(range.end(Side::Upper))?;
            point.set(j, end.numerator().clone(), end.denominator().clone());
        }
    }
    Some(point)
}

/// The first convergent that is near the value, if it is short.
fn short_fraction(value: f64) -> Option<Rational> {
    let (mut rest, mut last, mut next) = (value, [0.0, 1.0], [1.0, 0.0]);
    loop {
        let convergent = [0, 1].map(|k| rest.floor() * next[k] + last[k]);
        if convergent[1] > SHORT || !convergent[0].is_finite() {
            return None;
        } else if (value - convergent[0] / convergent[1]).abs() <= NEAR * value.abs().clamp(1e-2, 10.0) {
            return Some(Rational::new(Int::from_f64(convergent[0])?, Int::from_f64(convergent[1])?));
        }
        (rest, last, next) = (1.0 / (rest - rest.floor()), next, convergent);
    }
}

/// A linear row for the exact solver: `entries·x + constant` is at most 0, or is 0.
struct Linear {
    entries: Vec<(usize, Int)>,
    constant: Rational,
    is_equation: bool,
}

pub struct Repair<'a> {
    model: &'a Model,
    bounds: &'a [Interval],
    values: &'a [f64],
    /// The tries so far. Each start is tried as it is, and then with each of two sets of factors fixed.
    tries: usize,
    start: Option<Fractions>,
    pub solves: u64,
}

impl<'a> Repair<'a> {
    /// `bounds` fix the integers.
    pub fn new(model: &'a Model, bounds: &'a [Interval], values: &'a [f64]) -> Repair<'a> {
        Repair { model, bounds, values, tries: 0, start: None, solves: 0 }
    }

    /// The next feasible point, until the tries are used up.
    pub fn next_point(&mut self, budget: &Budget) -> Result<Option<Fractions>, Stopped> {
        while self.tries < 6 {
            let (is_shortened, stage) = (self.tries < 3, self.tries % 3);
            self.tries += 1;
            let point = if stage == 0 {
                self.start = self.keep_linear_rows(is_shortened, budget)?;
                self.start.clone()
            } else {
                self.fix_and_solve(&self.cover(stage == 2), budget)?
            };
            if let Some(point) = point.filter(|point| self.model.is_feasible(point)) {
                return Ok(Some(point));
            }
        }
        Ok(None)
    }

    fn rows(&self) -> impl Iterator<Item = &'a Constraint> + use<'a> {
        let values = self.values;
        let is_on =
            move |row: &&Constraint| row.condition.is_none_or(|given| (values[given.variable] > 0.5) == given.value);
        self.model.constraints.iter().filter(is_on)
    }

    fn keep_linear_rows(&mut self, is_shortened: bool, budget: &Budget) -> Result<Option<Fractions>, Stopped> {
        let mut bounds = self.bounds.to_vec();
        for (range, &value) in bounds.iter_mut().zip(self.values).filter(|_| is_shortened) {
            let holds = |short: &Rational| {
                range.0[0].iter().all(|end| end <= short) && range.0[1].iter().all(|end| end >= short)
            };
            if let Some(short) = short_fraction(value).filter(holds) {
                *range = Interval::at(short);
            }
        }
        let linear = self.rows().filter(|row| row.function.is_linear()).map(|row| Linear {
            entries: row.function.linear.clone(),
            constant: row.function.constant.clone(),
            is_equation: row.is_equation(),
        });
        self.solve(&Vec::from_iter(linear), &bounds, &Int::zeros(bounds.len()), budget)
    }

    /// Marks a factor of each product: the one in more products, or the one in fewer.
    fn cover(&self, prefers_fewer: bool) -> Vec<bool> {
        let functions = || self.rows().map(|row| &row.function).chain([&self.model.objective.function]);
        let mut pairs: Vec<(usize, usize)> =
            functions().flat_map(|function| &function.products).map(|term| term.0).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let mut is_fixed: Vec<bool> = self.bounds.iter().map(|range| range.value().is_some()).collect();
        let mut partners = vec![Vec::new(); is_fixed.len()];
        for (i, j) in pairs {
            is_fixed[i] |= i == j;
            partners[i].push(j);
            partners[j].push(i);
        }
        let mut order: Vec<usize> = (0..is_fixed.len()).collect();
        order.sort_by_key(|&j| partners[j].len());
        if prefers_fewer {
            order.reverse();
        }
        // A variable that stays free has its partners fixed, and their partners in turn stay free.
        let mut is_free = vec![false; is_fixed.len()];
        for first in order {
            let mut waiting = vec![first];
            while let Some(j) = waiting.pop() {
                if !is_fixed[j] && !std::mem::replace(&mut is_free[j], true) {
                    let newly_fixed =
                        partners[j].iter().filter(|&&other| !std::mem::replace(&mut is_fixed[other], true));
                    waiting.extend(newly_fixed.flat_map(|&other| &partners[other]));
                }
            }
        }
        is_fixed
    }

    /// The best point with these variables as at the start.
    fn fix_and_solve(&mut self, is_fixed: &[bool], budget: &Budget) -> Result<Option<Fractions>, Stopped> {
        let Some(mut base) = self.start.clone() else { return Ok(None) };
        let mut bounds = self.bounds.to_vec();
        for (j, numerator) in base.numerators.iter_mut().enumerate() {
            if is_fixed[j] {
                bounds[j] = Interval::at(Rational::new(numerator.clone(), base.denominator.clone()));
            } else {
                *numerator = Int::ZERO;
            }
        }
        let linearised = |function: &Quadratic| {
            let mut entries = function.scaled_gradient_at(&base);
            entries.retain(|(j, _)| !is_fixed[*j]);
            let mut linear =
                Quadratic::affine(entries, function.value_at(&base) * Rational::from(base.denominator.clone()));
            linear.make_primitive();
            linear
        };
        let mut rows = Vec::new();
        for row in self.rows() {
            let Quadratic { linear: entries, constant, .. } = linearised(&row.function);
            if !entries.is_empty() {
                rows.push(Linear { entries, constant, is_equation: row.is_equation() });
            } else if constant.is_positive() || row.is_equation() && constant.is_negative() {
                return Ok(None);
            }
        }
        let cost = linearised(&self.model.objective.function).dense_linear(bounds.len());
        self.solve(&rows, &bounds, &cost, budget)
    }

    fn solve(
        &mut self,
        rows: &[Linear],
        bounds: &[Interval],
        cost: &[Int],
        budget: &Budget,
    ) -> Result<Option<Fractions>, Stopped> {
        self.solves += 1;
        let ends = |side: Side| {
            let of_rows = rows.iter().map(|row| (side == Side::Upper || row.is_equation).then(|| -&row.constant));
            Vec::from_iter(bounds.iter().map(|range| range.end(side).cloned()).chain(of_rows))
        };
        let entries: Vec<_> = rows.iter().map(|row| &row.entries[..]).collect();
        let program =
            Program { hessian: &[], cost, rows: &entries, lower: &ends(Side::Lower), upper: &ends(Side::Upper) };
        let positions = exact::positions_near(&program, self.values, NEAR);
        Ok(match exact::solve(&program, &Guess { positions: &positions, values: self.values }, budget)? {
            Solved::Optimal { point, .. } => Some(point),
            _ => None,
        })
    }
}
