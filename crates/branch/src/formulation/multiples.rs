//! Linear rows times variables, written in the variables of the products (the RLT of Sherali and Adams).
//!
//! An equation times any variable is an equation. An inequality is multiplied by the distance from a bound.

use std::collections::BTreeMap;

use latus_core::{Budget, Int, Rational, Stopped};
use latus_presolve::model::quadratic::{Quadratic, collected};
use latus_presolve::model::{Constraint, Interval, Model};
use latus_proof::{Fact, Number, Side, Steps, Term};

use super::lifting::Lifting;
use super::{Row, Scope};

/// All multiples together have at most this many entries for each product.
const ENTRIES_PER_PRODUCT: usize = 24;
/// An equation's multiple may bring one new product for this many that exist.
const KNOWN_PER_NEW: usize = 2;

/// The multiples of the model's rows that the products allow.
pub fn multiples(
    model: &Model,
    lifting: &mut Lifting,
    steps: &mut Steps,
    budget: &Budget,
) -> Result<Vec<Row>, Stopped> {
    let mut partners = vec![Vec::new(); model.variables.len()];
    for product in lifting.products() {
        let (x, y) = product.factors;
        partners[x].push(y);
        if x != y {
            partners[y].push(x);
        }
    }
    let (mut rows, mut room) = (Vec::new(), ENTRIES_PER_PRODUCT * lifting.products().len());
    let mut linear: Vec<&Constraint> =
        model.constraints.iter().filter(|row| row.function.is_linear() && row.condition.is_none()).collect();
    linear.sort_by_key(|row| !row.is_equation());
    for row in linear {
        budget.check()?;
        let length = row.function.linear.len();
        let mut counts: BTreeMap<usize, usize> = BTreeMap::new();
        row.function.variables().flat_map(|x| &partners[x]).for_each(|&y| *counts.entry(y).or_default() += 1);
        for (y, known) in counts {
            let is_missing = |&x: &usize| !(lifting.has_product(x, y) || x == y && model.variables[y].is_binary());
            if KNOWN_PER_NEW * (length - known).saturating_sub(1) > known || room < length {
                continue;
            }
            let missing = row.function.variables().filter(is_missing).count();
            if missing > 0 && (!row.is_equation() || KNOWN_PER_NEW * missing > known) {
                continue;
            }
            room -= length;
            let mut multiplier = Multiplier { y, bounds: &model.variables[y].bounds, lifting, steps };
            match row.opposite {
                Some(opposite) => rows.extend(multiplier.equation(&row.function, [row.fact, opposite])),
                None => rows.extend(Side::BOTH.into_iter().filter_map(|side| multiplier.inequality(row, side))),
            }
        }
    }
    Ok(rows)
}

struct Multiplier<'a> {
    y: usize,
    bounds: &'a Interval,
    lifting: &'a mut Lifting,
    steps: &'a mut Steps,
}

impl Multiplier<'_> {
    /// The linear form of a function that these terms add up to.
    fn linearised(&mut self, mut function: Quadratic, mut terms: Vec<Term>) -> (Quadratic, Fact) {
        let y = self.y;
        if self.lifting.variables[y].is_binary()
            && let Some(place) = function.products.iter().position(|product| product.0 == (y, y))
        {
            // The square of a 0/1 variable is the variable.
            let (_, entry) = function.products.remove(place);
            let weight = Number::from(entry.abs());
            terms.push(if entry.is_positive() {
                Term::Gap(weight, y, Int::ZERO)
            } else {
                Term::Product(weight, Fact::Bound(y, Side::Lower), Fact::Bound(y, Side::Upper))
            });
            function.linear.push((y, entry));
            function.linear = collected(function.linear);
        }
        terms.extend(self.lifting.lift(&mut function, |_, _| true, self.steps));
        (function, self.steps.sum(&terms))
    }

    fn inequality(&mut self, row: &Constraint, side: Side) -> Option<Row> {
        let distance = Quadratic::bound(self.y, side, self.bounds.end(side)?);
        let weight = row.function.constant.denominator() * distance.constant.denominator();
        let function = row.function.cleared().product(&distance.cleared()).negated();
        let (function, fact) =
            self.linearised(function, vec![Term::Product(weight.into(), row.fact, Fact::Bound(self.y, side))]);
        (!function.linear.is_empty()).then(|| Row::at_most_zero(function, fact, Scope::default()))
    }

    /// With a bound b of y, `f·y` is the sum of `f·(y − b)` and `b·f`.
    fn equation(&mut self, function: &Quadratic, facts: [Fact; 2]) -> Option<Row> {
        let (side, end) = Side::BOTH.into_iter().find_map(|side| Some((side, self.bounds.end(side)?)))?;
        let weight = function.constant.denominator();
        let rest = end * Rational::from(weight.clone());
        let multiple = function.cleared().product(&Quadratic::affine(vec![(self.y, Int::ONE)], Rational::ZERO));
        let [(function, at_most), (_, at_least)] = [false, true].map(|is_negated| {
            let factor = facts[usize::from(is_negated != (side == Side::Upper))];
            let terms = vec![
                Term::Product(weight.clone().into(), factor, Fact::Bound(self.y, side)),
                Term::Fact((&rest.abs()).into(), facts[usize::from(is_negated != rest.is_negative())]),
            ];
            self.linearised(if is_negated { multiple.clone().negated() } else { multiple.clone() }, terms)
        });
        let mut row = Row::at_most_zero(function, at_most, Scope::default());
        (row.facts[0], row.bounds.0[0]) = (Some(at_least), Some(Rational::ZERO));
        (!row.entries.is_empty()).then_some(row)
    }
}
