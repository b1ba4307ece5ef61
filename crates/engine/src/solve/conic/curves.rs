//! The curved functions of a model, each with the reason why its tangents lie below it.

use std::borrow::Cow;

use latus_algebra::convexity::{Block, Convex, Curvature, Shift, blocks, factors};
use latus_core::{Budget, Int, Rational, Side, Stopped};
use latus_presolve::model::curvature::{ConeSide, cone_readings, cone_square, is_nonnegative};
use latus_presolve::model::quadratic::Quadratic;
use latus_presolve::model::{Interval, Model, Shape};
use latus_proof::{Fact, Number, Steps, Term};

/// Up to this size the exact test of a singular block costs next to nothing.
const SMALL_BLOCK: usize = 24;
/// How far below 0 the left side of a cone may reach if its constant has been rounded, in bits below that constant.
const DEFICIT_BITS: [i64; 2] = [46, 38];

/// The objective, or a row.
pub struct Curve<'a> {
    pub constraint: Option<usize>,
    /// For a cone, its left side q.
    pub function: Cow<'a, Quadratic>,
    pub fact: Fact,
    /// The factors of its products, ascending.
    pub variables: Vec<usize>,
    pub convex: Convex,
    /// What it needs to be convex. These variables have finite bounds.
    pub shift: Shift,
    pub cone: Option<Cone>,
}

/// `growth` times the row is `q − deficit − A·B ≤ 0`, where q is nowhere negative, and A and B are the sides times their
/// factors. All three have integer coefficients.
pub struct Cone {
    pub sides: [ConeSide; 2],
    pub factors: [Int; 2],
    pub growth: Int,
    deficit: Rational,
}

impl Cone {
    /// Whether the right side is a square.
    pub fn is_plain(&self) -> bool {
        self.sides[0].variable == self.sides[1].variable
    }

    pub fn product(&self) -> Int {
        &self.factors[0] * &self.factors[1]
    }

    pub fn has_deficit(&self) -> bool {
        !self.deficit.is_zero()
    }

    fn rooms(&self, bounds: &[Interval]) -> [Rational; 2] {
        self.sides.each_ref().map(|side| side.room(&bounds[side.variable]))
    }

    /// A power of two η by which both sides have to grow so that their product gains the deficit. It is about the
    /// deficit's root if the sides can vanish, and far smaller if their bounds keep them away from 0.
    pub fn margin(&self, bounds: &[Interval]) -> Rational {
        if !self.has_deficit() {
            return Rational::ZERO;
        }
        let above = |value: Rational| value.numerator().bits() as i64 - value.denominator().bits() as i64 + 1;
        let (needed, [a, b]) = (&self.deficit / Rational::from(self.product()), self.rooms(bounds));
        let linear = Some(a + b).filter(Rational::is_positive).map_or(i64::MAX, |room| above(&needed / room));
        power_of_two(linear.min((above(needed) + 1).div_euclid(2)))
    }

    /// The facts `q − A·B`, A and B, with the sides grown by the margin.
    pub fn facts(&self, row: Fact, bounds: &[Interval], steps: &mut Steps) -> [Fact; 3] {
        let (margin, rooms) = (self.margin(bounds), self.rooms(bounds));
        let bound = |k: usize| Fact::Bound(self.sides[k].variable, self.sides[k].bound);
        let [a, b] = [0, 1].map(|k| {
            let constant = (&rooms[k] + &margin) * Rational::from(self.factors[k].clone());
            if constant.is_zero() && self.factors[k].is_one() {
                return bound(k);
            }
            steps.sum(&[Term::Fact(self.factors[k].clone().into(), bound(k)), Term::Constant((&constant).into())])
        });
        if self.growth.is_one() && !self.has_deficit() {
            return [row, a, b];
        }
        let weight = &margin * Rational::from(self.product());
        let constant = &weight * (&margin + &rooms[0] + &rooms[1]) - &self.deficit;
        let [first, second] = [0, 1].map(|k| Term::Fact((&weight).into(), bound(k)));
        let terms = [Term::Fact(self.growth.clone().into(), row), first, second, Term::Constant((&constant).into())];
        [steps.sum(&terms), a, b]
    }
}

pub fn power_of_two(exponent: i64) -> Rational {
    Rational::new(Int::ONE.shifted(exponent.max(0)), Int::ONE.shifted((-exponent).max(0)))
}

/// A model that is convex, or would be but for rounding.
pub struct Curves<'a> {
    pub objective: Curve<'a>,
    pub rows: Vec<Curve<'a>>,
    /// The model's, and those that the steps derive.
    pub bounds: Vec<Interval>,
    pub steps: Steps,
}

/// What becomes of a large block that floats cannot tell from a singular one.
#[derive(Clone, Copy, PartialEq)]
pub enum Singular {
    /// It is shifted by as much as floats need, or by as little as can be shown.
    RoughlyShifted,
    Shifted,
    /// It is shifted only if the exact test says so.
    Tested,
}

/// Finds the curves of a model.
struct Judge<'a, 'b> {
    model: &'a Model,
    bounds: Vec<Interval>,
    steps: Steps,
    singular: Singular,
    has_propagated: bool,
    budget: &'b Budget<'b>,
}

impl<'a> Curves<'a> {
    /// `None` if the model is not of this kind.
    pub fn new(model: &'a Model, steps: Steps, singular: Singular, budget: &Budget) -> Result<Option<Self>, Stopped> {
        let bounds = model.variables.iter().map(|variable| variable.bounds.clone()).collect();
        let mut judge = Judge { model, bounds, steps, singular, has_propagated: false, budget };
        let mut rows = Vec::new();
        for index in (0..model.constraints.len()).filter(|&index| !model.constraints[index].function.is_linear()) {
            let Some(curve) = judge.row(index)? else { return Ok(None) };
            rows.push(curve);
            if rows.len() % 64 == 0 {
                budget.check()?;
            }
        }
        let Some(objective) = judge.objective()? else { return Ok(None) };
        Ok(Some(Curves { objective, rows, bounds: judge.bounds, steps: judge.steps }))
    }

    pub fn all(&self) -> impl Iterator<Item = &Curve<'a>> {
        [&self.objective].into_iter().chain(&self.rows)
    }

    pub fn has_shift(&self) -> bool {
        self.all().any(|curve| !curve.shift.is_empty())
    }
}

impl<'a> Curve<'a> {
    /// A function that needs no test.
    pub fn new(constraint: Option<usize>, function: Cow<'a, Quadratic>, fact: Fact) -> Curve<'a> {
        let variables = if function.is_linear() { Vec::new() } else { factors(&function.products) };
        Curve { constraint, function, fact, variables, convex: Convex::default(), shift: Vec::new(), cone: None }
    }

    /// Writes the tangent of a function that is no cone, which keeps these spare squares and the shift.
    pub fn tangent(
        &self,
        spare: &[(usize, i64)],
        point: impl Iterator<Item = (usize, Number)>,
        steps: &mut Steps,
    ) -> Fact {
        if self.function.is_linear() {
            return self.fact;
        }
        let kept = spare.iter().map(|&(j, exponent)| (j, power_of_two(exponent)));
        let squares: Vec<_> =
            kept.chain(self.shift.iter().map(|&(j, exponent)| (j, -power_of_two(exponent)))).collect();
        if !squares.is_empty() || !self.convex.flat.is_empty() {
            steps.convex_with_flat_directions(self.fact, &squares, &self.convex.flat);
        }
        steps.tangent(self.fact, point)
    }
}

impl<'a> Judge<'a, '_> {
    fn objective(&mut self) -> Result<Option<Curve<'a>>, Stopped> {
        let objective = &self.model.objective;
        let mut curve = Curve::new(None, Cow::Borrowed(&objective.function), objective.fact);
        if !objective.is_convex {
            return self.tested(curve);
        }
        // The checker would test what is left of a sum of squares without the spare ones, so all of it has to be plain.
        if curve.variables.iter().any(|&j| self.bounds[j].ends().is_none()) {
            for block in blocks(&objective.function.products) {
                let Some(convex) = block.plainly_convex(self.budget)? else {
                    return Ok(Some(Curve { convex: Convex::default(), ..curve }));
                };
                curve.convex.extend(convex);
            }
        }
        Ok(Some(curve))
    }

    fn row(&mut self, index: usize) -> Result<Option<Curve<'a>>, Stopped> {
        let row = &self.model.constraints[index];
        let curve = Curve::new(Some(index), Cow::Borrowed(&row.function), row.fact);
        if matches!(row.shape, Shape::Convex) {
            return Ok(Some(curve));
        }
        for (sides, weight) in cone_readings(&row.function, &self.model.variables) {
            let [first, second] = sides.each_ref().map(|side| side.function.constant.denominator().clone());
            let (growth, factors) = (&first * &second, [first * &weight, second]);
            let mut square = cone_square(&row.function, &sides, &weight);
            let constant = square.constant.clone();
            let deficits = DEFICIT_BITS.map(|bits| constant.abs() * power_of_two(-bits));
            for deficit in [Rational::ZERO].into_iter().chain(deficits.into_iter().filter(Rational::is_positive)) {
                square.constant = &constant + &deficit;
                if is_nonnegative(&square, self.budget)? {
                    let cone = Some(Cone { sides, factors, growth, deficit });
                    return Ok(Some(Curve { cone, ..Curve::new(Some(index), Cow::Owned(square), row.fact) }));
                }
            }
        }
        self.tested(curve)
    }

    fn tested(&mut self, mut curve: Curve<'a>) -> Result<Option<Curve<'a>>, Stopped> {
        for block in blocks(&curve.function.products) {
            let shifts_first = self.singular != Singular::Tested && block.variables.len() > SMALL_BLOCK;
            let plain = match shifts_first && self.singular == Singular::RoughlyShifted {
                true => block.plainly_convex_or_shifted(self.budget)?,
                false => block.plainly_convex(self.budget)?.ok_or(None),
            };
            match plain {
                Ok(convex) => curve.convex.extend(convex),
                Err(Some(shift)) if self.bounds_all(&block)? => curve.shift.extend(shift),
                Err(_) if self.test_closely(&block, shifts_first, &mut curve.convex, &mut curve.shift)? => {}
                Err(_) => return Ok(None),
            }
        }
        Ok(Some(curve))
    }

    /// Tells whether the block is convex, or is so with a shift.
    fn test_closely(
        &mut self,
        block: &Block,
        shifts_first: bool,
        all: &mut Convex,
        shifts: &mut Shift,
    ) -> Result<bool, Stopped> {
        if shifts_first && let Some(shift) = self.shift(block)? {
            shifts.extend(shift);
        } else if !shifts_first && !block.is_nearly_convex(self.budget)? {
            return Ok(false);
        } else if let Curvature::Convex(convex) = block.curvature(self.budget)? {
            all.extend(convex);
        } else if !shifts_first && let Some(shift) = self.shift(block)? {
            shifts.extend(shift);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn shift(&mut self, block: &Block) -> Result<Option<Shift>, Stopped> {
        if self.bounds_all(block)? { block.shift(self.budget) } else { Ok(None) }
    }

    /// Tells whether each of the block's variables has both bounds, or could be given them.
    fn bounds_all(&mut self, block: &Block) -> Result<bool, Stopped> {
        let is_bounded = |bounds: &[Interval]| block.variables.iter().all(|&j| bounds[j].ends().is_some());
        if !is_bounded(&self.bounds) && !std::mem::replace(&mut self.has_propagated, true) {
            self.propagate()?;
        }
        Ok(is_bounded(&self.bounds))
    }

    /// Derives the bounds that variables lack from single linear rows, for as long as that finds any.
    fn propagate(&mut self) -> Result<(), Stopped> {
        loop {
            let mut has_found = false;
            for row in self.model.constraints.iter().filter(|row| row.function.is_linear()) {
                has_found |= self.propagate_row(&row.function, row.fact);
                if let Some(opposite) = row.opposite {
                    has_found |= self.propagate_row(&row.function.clone().negated(), opposite);
                }
                self.budget.check()?;
            }
            if !has_found {
                return Ok(());
            }
        }
    }

    fn propagate_row(&mut self, function: &Quadratic, fact: Fact) -> bool {
        let side_of = |entry: &Int| Side::least_for(entry.is_positive());
        let lacks = |(j, entry): &(usize, Int)| self.bounds[*j].end(side_of(entry).opposite()).is_none();
        if !function.linear.iter().any(lacks) {
            return false;
        }
        let least =
            |(j, entry): &(usize, Int)| Some(self.bounds[*j].end(side_of(entry))? * Rational::from(entry.clone()));
        let terms: Vec<Option<Rational>> = function.linear.iter().map(least).collect();
        let endless = terms.iter().filter(|term| term.is_none()).count();
        let total = terms.iter().flatten().fold(function.constant.clone(), |sum, term| sum + term);
        let mut claims = Vec::new();
        for (term, own) in function.linear.iter().zip(terms) {
            if lacks(term) && endless == usize::from(own.is_none()) {
                claims.push((
                    term.0,
                    side_of(&term.1).opposite(),
                    (own.unwrap_or_default() - &total) / Rational::from(term.1.clone()),
                ));
            }
        }
        // A bound that crosses the other is left for the solver, which then finds the model infeasible.
        claims.retain(|(j, side, value)| {
            let mut narrowed = self.bounds[*j].clone();
            narrowed.narrow(*side, value.clone(), false) && !narrowed.is_empty()
        });
        if !claims.is_empty() {
            self.steps.bound(
                &[fact.into()],
                &Vec::from_iter(claims.iter().map(|(j, side, value)| (*j, *side, value.into()))),
            );
        }
        claims.iter().for_each(|(j, side, value)| _ = self.bounds[*j].narrow(*side, value.clone(), false));
        !claims.is_empty()
    }
}
