//! A proved bound from float multipliers.
//!
//! The objective's tangent, plus the rows and their tangents times their multipliers, is an affine function below the
//! objective at every feasible point. It is formed exactly, and its least value on the box is the bound. Its gradient r
//! is nearly 0 where a variable is off its bounds. That costs next to nothing if the variable has a bound on the side to
//! which r points, or if the objective has a square of it to spare. For the other variables r has to be 0 exactly.
//!
//! With P = weight·point for each tangent, r is linear in the multipliers, the weights and the P. These are the
//! *unknowns*, and a small exact [correction] of some of them makes r vanish where it has to.

use latus_algebra::correction::{Equation, correction};
use latus_algebra::scaled_float;
use latus_core::rigorous::mantissa_and_exponent;
use latus_core::{Int, Meter, Rational, Side, Stopped};
use latus_presolve::model::Model;
use latus_presolve::model::quadratic::Quadratic;
use latus_proof::{Number, Steps, Term};

use super::super::ranges::Ranges;
use super::curves::{Cone, Curve, Curves, power_of_two};
use super::image::{Image, Tangent, float, logarithm};

/// The most corrections. Each takes in the variables and signs that the last one has spoilt.
const ROUNDS: usize = 12;
/// The bound is rounded down to this many binary places for each term, in the objective's own units.
const PLACES: i64 = 90;
/// A multiplier that is smaller than the largest by this factor is 0.
const NEGLIGIBLE: f64 = 1e-40;
/// Once a correction has spoilt a variable, those whose r is less than its change times 2 to this power join it.
const CAUTION_BITS: u64 = 4;

/// What the interior-point method proposes.
pub struct Proposal<'a> {
    pub point: &'a [f64],
    pub multipliers: &'a [f64],
    /// How much one variable may cost the bound, in the units of the objective's function. Without it the objective is
    /// left out, and a positive bound shows that there is no point.
    pub allowance: Option<f64>,
}

/// What the bound is about.
pub struct Setting<'a> {
    pub model: &'a Model,
    pub objective: &'a Curve<'a>,
    pub curves: &'a Curves<'a>,
    pub ranges: &'a Ranges<'a>,
    pub image: &'a Image,
}

#[derive(Clone, Copy)]
struct Unknown {
    /// It is `factors[0]·factors[1]·2^exponent` before any correction. A P has its point first, and then its weight.
    factors: [f64; 2],
    exponent: i64,
    /// About the binary logarithm of how far it may move; `None` if it has to stay.
    room: Option<i64>,
}

/// The unknowns of a curve are its weight, the weights of its sides, and its P.
struct Part<'a> {
    curve: &'a Curve<'a>,
    weight: usize,
    /// For a plain cone the sides have one weight c, which stands for c times the other side's factor.
    sides: Vec<Quadratic>,
}

impl Part<'_> {
    fn first_point(&self) -> usize {
        self.weight + 1 + self.sides.len()
    }
}

/// The unknowns after a correction, and what follows from them. All numbers are over one denominator.
struct Sum {
    values: Vec<Int>,
    denominator: Int,
    /// The unknowns that are no longer their floats.
    is_moved: Vec<bool>,
    gradient: Vec<Int>,
    /// PᵀHP/2 for each curve, over the denominator's square.
    bends: Vec<Int>,
}

pub struct Lagrangian<'a> {
    setting: &'a Setting<'a>,
    proposal: &'a Proposal<'a>,
    /// One for each range, and then those of the parts. The objective's part is the first.
    unknowns: Vec<Unknown>,
    parts: Vec<Part<'a>>,
    /// For each variable, the exponent of the objective's spare square.
    spare: Vec<Option<i64>>,
    places: i64,
}

/// A bound on the objective's function, with what it takes to prove it.
pub struct Bound {
    pub value: Rational,
    /// The objective's tangent comes first, unless it is left out.
    pub terms: Vec<Term>,
    pub steps: Steps,
}

/// ⌊value·factor⌋.
fn floor_of_product(value: &Int, factor: &Rational) -> Int {
    let product = value * factor.numerator();
    if factor.is_integer() { product } else { product.div_floor(factor.denominator()) }
}

/// How often the weight of a side counts the side itself.
fn side_factors(cone: &Cone) -> Vec<Int> {
    if cone.is_plain() { vec![cone.product().shifted(1)] } else { cone.factors.to_vec() }
}

impl<'a> Lagrangian<'a> {
    pub fn bound(setting: &'a Setting, proposal: &'a Proposal, meter: &mut Meter) -> Result<Option<Bound>, Stopped> {
        let mut lagrangian = Lagrangian::new(setting, proposal);
        if !lagrangian.unknowns.iter().flat_map(|unknown| unknown.factors).all(f64::is_finite) {
            return Ok(None);
        }
        let Some(sum) = lagrangian.corrected(meter)? else { return Ok(None) };
        lagrangian.conclude(&sum, meter).map(Some)
    }

    fn new(setting: &'a Setting, proposal: &'a Proposal) -> Lagrangian<'a> {
        let (Setting { image, ranges, curves, objective, model }, n) = (setting, proposal.point.len());
        let largest = |values: &[f64]| values.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let typical = |values: &[f64]| values.iter().map(|value| value.abs()).sum::<f64>() / values.len() as f64;
        let (least, typical_multiplier) = (NEGLIGIBLE * largest(proposal.multipliers), typical(proposal.multipliers));
        let mut unknowns = Vec::new();
        for (i, (&y, own)) in proposal.multipliers.iter().zip(&image.range_exponents).enumerate() {
            let [lower, upper] = ranges.limits[i].map(|limit| limit.is_some());
            let y = if y.abs() > least && if y > 0.0 { upper } else { lower } { y } else { 0.0 };
            let [from, to] = image.program.bounds[n + i];
            let room = if from == to { y.abs().max(typical_multiplier) } else { y.abs() };
            let exponent = image.exponent - own;
            unknowns.push(Unknown {
                factors: [y, 1.0],
                exponent,
                room: (room > 0.0).then(|| logarithm(room) + exponent),
            });
        }

        let at = |curve: &Curve| Vec::from_iter(curve.variables.iter().map(|&j| proposal.point[j]));
        let own = Tangent { weight: f64::from(proposal.allowance.is_some()), point: at(objective), sides: Vec::new() };
        let of_rows = curves
            .rows
            .iter()
            .zip(&image.lifted)
            .map(|(curve, lifted)| (curve, lifted.tangent(proposal.multipliers, at(curve)), lifted.exponent));
        let mut parts = Vec::new();
        for (curve, tangent, own) in [(*objective, own, image.exponent)].into_iter().chain(of_rows) {
            let sides = curve.cone.iter().flat_map(|cone| cone.sides.iter().zip(side_factors(cone)));
            let sides = sides.map(|(side, factor)| side.function.times(&factor)).collect();
            parts.push(Part { curve, weight: unknowns.len(), sides });
            let (weight, exponent) = (tangent.weight, image.exponent - own);
            let is_free = curve.constraint.is_some() && curve.cone.is_none();
            unknowns.push(Unknown {
                factors: [weight, 1.0],
                exponent,
                room: is_free.then(|| logarithm(weight) + exponent),
            });
            let of_sides = if tangent.sides.len() == 1 { exponent } else { image.exponent - own / 2 };
            let side = |&value: &f64| Unknown {
                factors: [value, 1.0],
                exponent: of_sides,
                room: Some(logarithm(value) + of_sides),
            };
            unknowns.extend(tangent.sides.iter().map(side));
            let reach = tangent
                .sides
                .first()
                .map_or(weight * largest(&tangent.point).max(typical(proposal.point)), |&side| side);
            let room = (reach > 0.0).then(|| logarithm(reach) + exponent);
            unknowns.extend(tangent.point.iter().map(|&p| Unknown { factors: [p, weight], exponent, room }));
        }

        let mut spare = vec![None; n];
        if proposal.allowance.is_some() {
            objective.convex.spare.iter().for_each(|&(j, exponent)| spare[j] = Some(exponent));
            curves.rows.iter().flat_map(|curve| &curve.shift).for_each(|&(j, _)| spare[j] = None);
        }
        let lowest_bit = |factor: f64| mantissa_and_exponent(factor).map_or(0, |parts| parts.1);
        let lowest = unknowns
            .iter()
            .map(|unknown| unknown.exponent + lowest_bit(unknown.factors[0]) + lowest_bit(unknown.factors[1]));
        let scale = &model.objective.scale;
        let least_places = PLACES + (scale.numerator().bits() as i64 - scale.denominator().bits() as i64).max(0);
        let places = lowest.map(|bit| -bit).fold(least_places, i64::max);
        Lagrangian { setting, proposal, unknowns, parts, spare, places }
    }

    /// The sum before any correction.
    fn plain_sum(&self, meter: &mut Meter) -> Result<Sum, Stopped> {
        let value = |unknown: &Unknown| {
            let [(a, first), (b, second)] =
                unknown.factors.map(|factor| mantissa_and_exponent(factor).expect("it is finite"));
            Int::from(i128::from(a) * i128::from(b)).shifted(first + second + unknown.exponent + self.places)
        };
        let values = self.unknowns.iter().map(value).collect();
        self.sum(values, Int::ONE.shifted(self.places), vec![false; self.unknowns.len()], meter)
    }

    fn sum(&self, values: Vec<Int>, denominator: Int, is_moved: Vec<bool>, meter: &mut Meter) -> Result<Sum, Stopped> {
        let (n, words) = (self.spare.len(), 8 + denominator.bits() as usize / 64);
        meter.hold((n + values.len()) * words * size_of::<u64>())?;
        let mut gradient = vec![Int::ZERO; n];
        let add = |gradient: &mut [Int], entries: &[(usize, Int)], weight: &Int| {
            entries.iter().filter(|_| !weight.is_zero()).for_each(|(j, entry)| gradient[*j].add_product(entry, weight));
        };
        for (row, y) in self.setting.ranges.rows.iter().zip(&values) {
            add(&mut gradient, row, y);
            meter.spend(row.len() * words)?;
        }
        let (mut bends, mut places) = (Vec::with_capacity(self.parts.len()), vec![0; n]);
        for part in &self.parts {
            let Curve { function, variables, .. } = part.curve;
            let forms = [&**function].into_iter().chain(&part.sides);
            forms.zip(&values[part.weight..]).for_each(|(form, weight)| add(&mut gradient, &form.linear, weight));
            variables.iter().enumerate().for_each(|(place, &j)| places[j] = place);
            let (point, mut bent) =
                (&values[part.first_point()..][..variables.len()], vec![Int::ZERO; variables.len()]);
            for &((i, j), ref entry) in &function.products {
                bent[places[i]].add_product(entry, &point[places[j]]);
                bent[places[j]].add_product(entry, &point[places[i]]);
                meter.spend(2 * words)?;
            }
            bends.push(Int::dot(&bent, point).shifted(-1));
            variables.iter().zip(bent).for_each(|(&j, entry)| gradient[j] += entry);
        }
        Ok(Sum { values, denominator, is_moved, gradient, bends })
    }

    /// Whether a variable has a bound that its r points to, and near enough.
    fn is_held(&self, j: usize, sum: &Sum) -> bool {
        let slope = &sum.gradient[j];
        if slope.is_zero() {
            return true;
        }
        let Some(end) = self.setting.curves.bounds[j].end(Side::least_for(slope.is_positive())) else { return false };
        let size = scaled_float(slope, 1 - sum.denominator.bits() as i64);
        self.proposal.allowance.is_none_or(|allowance| size * (self.proposal.point[j] - float(end, 0)) <= allowance)
    }

    /// Corrects the unknowns until every variable is held, and every weight has its sign and size.
    fn corrected(&mut self, meter: &mut Meter) -> Result<Option<Sum>, Stopped> {
        let (n, mut plain) = (self.spare.len(), self.plain_sum(meter)?);
        let mut must_vanish: Vec<bool> =
            (0..n).map(|j| self.spare[j].is_none() && self.setting.curves.bounds[j].is_free()).collect();
        let mut latest: Option<Sum> = None;
        for _ in 0..ROUNDS {
            let sum = latest.as_ref().unwrap_or(&plain);
            let loose: Vec<usize> = (0..n).filter(|&j| self.spare[j].is_none() && !self.is_held(j, sum)).collect();
            let Some(has_changed) = self.mend_weights(sum) else { return Ok(None) };
            if loose.is_empty() && !has_changed {
                return Ok(Some(latest.unwrap_or(plain)));
            } else if let Some(sum) = &latest {
                if !has_changed && loose.iter().all(|&j| must_vanish[j]) {
                    return Ok(None);
                }
                let growth = sum.denominator.div_floor(&plain.denominator);
                for j in (0..n).filter(|&j| self.spare[j].is_none() && self.setting.curves.bounds[j].ends().is_none()) {
                    let change = &sum.gradient[j] - &plain.gradient[j] * &growth;
                    must_vanish[j] |= !change.is_zero() && sum.gradient[j].bits() < change.bits() + CAUTION_BITS;
                }
            }
            loose.into_iter().for_each(|j| must_vanish[j] = true);
            if has_changed {
                plain = self.plain_sum(meter)?;
            }
            latest = Some(self.correct(&plain, &must_vanish, meter)?);
        }
        Ok(None)
    }

    /// Fixes at 0 each multiplier that has the wrong sign, and raises the weights of a cone's sides that are too small.
    /// Tells whether it changed anything; `None` if there is a fault that it cannot mend.
    fn mend_weights(&mut self, sum: &Sum) -> Option<bool> {
        let mut has_changed = false;
        let mut drop = |unknowns: &mut [Unknown]| {
            unknowns.iter_mut().for_each(|unknown| (unknown.factors, unknown.room) = ([0.0; 2], None));
            has_changed = true;
        };
        for (i, (y, limits)) in sum.values.iter().zip(&self.setting.ranges.limits).enumerate() {
            if !y.is_zero() && limits[usize::from(y.is_positive())].is_none() {
                drop(&mut self.unknowns[i..=i]);
            }
        }
        let mut has_raised = false;
        for (part, bend) in self.parts.iter().zip(&sum.bends) {
            let own = part.weight..part.first_point() + part.curve.variables.len();
            let (weight, sides) = (&sum.values[part.weight], &sum.values[part.weight + 1..part.first_point()]);
            if sum.values[own.clone()].iter().all(Int::is_zero) {
                continue;
            } else if !weight.is_positive() || sides.iter().any(|side| !side.is_positive()) {
                drop(&mut self.unknowns[own]);
            } else if let (Some(cone), Some(first), Some(last)) = (&part.curve.cone, sides.first(), sides.last()) {
                let constant = &part.curve.function.constant;
                let needed = (bend + weight * self.slope_at_point(part, sum)) * constant.denominator()
                    + weight * weight * constant.numerator();
                let given =
                    first * last * constant.denominator() * if cone.is_plain() { cone.product() } else { Int::ONE };
                if given < needed {
                    let stays = |k: &usize| !sum.is_moved[*k];
                    let raised = (part.weight + 1..part.first_point()).find(stays)?;
                    let bits = needed.bits() as i64;
                    let shortfall = scaled_float(&needed, -bits) / scaled_float(&given, -bits);
                    let unknown = &mut self.unknowns[raised];
                    unknown.factors[0] *=
                        if cone.is_plain() { shortfall.sqrt() } else { shortfall } * (1.0 + 16.0 * f64::EPSILON);
                    self.places =
                        self.places.max(f64::MANTISSA_DIGITS as i64 - logarithm(unknown.factors[0]) - unknown.exponent);
                    has_raised = Some(true).filter(|_| unknown.factors[0].is_finite())?;
                }
            }
        }
        Some(has_changed || has_raised)
    }

    /// The linear terms of a curve at its P.
    fn slope_at_point(&self, part: &Part, sum: &Sum) -> Int {
        let at =
            |j: &usize| part.curve.variables.binary_search(j).ok().map(|place| &sum.values[part.first_point() + place]);
        Int::sum_of_products(part.curve.function.linear.iter().filter_map(|(j, entry)| Some((entry, at(j)?))))
    }

    fn correct(&self, plain: &Sum, must_vanish: &[bool], meter: &mut Meter) -> Result<Sum, Stopped> {
        let squares = self.parts.iter().flat_map(|part| &part.curve.function.products).filter(|((i, j), _)| i == j);
        let doubled: Vec<Int> = squares.map(|(_, entry)| entry.shifted(1)).collect();
        let (mut doubled, mut columns) = (doubled.iter(), vec![Vec::new(); must_vanish.len()]);
        let mut note = |j: usize, unknown: usize, entry| {
            if must_vanish[j] && self.unknowns[unknown].room.is_some() {
                columns[j].push((unknown, entry));
            }
        };
        for (i, row) in self.setting.ranges.rows.iter().enumerate() {
            row.iter().for_each(|(j, entry)| note(*j, i, entry));
        }
        for part in &self.parts {
            for (form, unknown) in [&*part.curve.function].into_iter().chain(&part.sides).zip(part.weight..) {
                form.linear.iter().for_each(|(j, entry)| note(*j, unknown, entry));
            }
            let unknown = |j: usize| part.first_point() + part.curve.variables.partition_point(|&other| other < j);
            for &((i, j), ref entry) in &part.curve.function.products {
                if i == j {
                    note(i, unknown(i), doubled.next().expect("there is one for each square"));
                } else if must_vanish[i] || must_vanish[j] {
                    note(i, unknown(j), entry);
                    note(j, unknown(i), entry);
                }
            }
        }
        let used = columns.into_iter().zip(&plain.gradient).filter(|(entries, _)| !entries.is_empty());
        let equations: Vec<Equation> = used.map(|(entries, slope)| Equation { entries, side: -slope }).collect();
        let rooms: Vec<i64> = self.unknowns.iter().map(|unknown| unknown.room.unwrap_or(0)).collect();
        let (moved, changes) = correction(&equations, &rooms, meter)?;
        let mut values: Vec<Int> = plain.values.iter().map(|value| value * &changes.denominator).collect();
        let mut is_moved = vec![false; values.len()];
        for (unknown, change) in moved.into_iter().zip(changes.numerators) {
            values[unknown] += change;
            is_moved[unknown] = true;
        }
        self.sum(values, &plain.denominator * changes.denominator, is_moved, meter)
    }

    /// The least value on the box, rounded down term by term.
    fn conclude(&self, sum: &Sum, meter: &mut Meter) -> Result<Bound, Stopped> {
        let (Setting { ranges, curves, .. }, n) = (self.setting, self.spare.len());
        let (values, words) = (&sum.values, 8 + sum.denominator.bits() as usize / 64);
        let mut total = Int::ZERO;
        for (i, y) in values[..ranges.rows.len()].iter().enumerate().filter(|(_, y)| !y.is_zero()) {
            let end = ranges.ends[usize::from(y.is_positive())][n + i].as_ref().expect("the signs were mended");
            total += floor_of_product(&-y, end);
            meter.spend(words)?;
        }
        // For each variable, the shifts of its squares: a weight, a P and an exponent.
        let mut shifts = vec![Vec::new(); if curves.has_shift() { n } else { 0 }];
        for (part, bend) in self.parts.iter().zip(&sum.bends).filter(|(part, _)| !values[part.weight].is_zero()) {
            let (Curve { function, cone, shift, .. }, weight) = (part.curve, &values[part.weight]);
            if let Some(cone) = cone {
                total += self.slope_at_point(part, sum) + floor_of_product(&weight.shifted(1), &function.constant);
                let margin = cone.margin(&curves.bounds);
                for ((side, factor), weight) in
                    part.sides.iter().zip(side_factors(cone)).zip(&values[part.weight + 1..])
                {
                    total += floor_of_product(weight, &(&side.constant - &margin * Rational::from(factor)));
                }
            } else {
                total += floor_of_product(weight, &function.constant) - bend.div_ceil(weight);
                shift.iter().for_each(|&(j, exponent)| shifts[j].push((weight, self.point_of(part, j, sum), exponent)));
            }
            meter.spend(words * words)?;
        }
        let mut spare = Vec::new();
        for (j, slope) in sum.gradient.iter().enumerate() {
            meter.spend(words * words)?;
            if let Some(shifts) = shifts.get(j).filter(|shifts| !shifts.is_empty()) {
                // It is concave, and so least at an end.
                let at = |end: &Rational| {
                    shifts.iter().fold(floor_of_product(slope, end), |value, &(weight, point, exponent)| {
                        let (distance, under) =
                            (weight * end.numerator() - point * end.denominator(), end.denominator());
                        value
                            + floor_of_product(&-(&distance * &distance), &power_of_two(exponent))
                                .div_floor(&(weight * under * under))
                    })
                };
                let [lower, upper] = curves.bounds[j].ends().expect("a shifted variable has bounds").map(at);
                total += lower.min(upper);
            } else if let Some(exponent) = self.spare[j].filter(|_| !self.is_held(j, sum)) {
                // r·x + d·(x − p)² is at least r·p − r²/4d.
                let scaled = slope * self.point_of(&self.parts[0], j, sum) + (-(slope * slope)).shifted(-exponent - 2);
                total += scaled.div_floor(&sum.denominator);
                spare.push((j, exponent));
            } else if !slope.is_zero() {
                let end = curves.bounds[j].end(Side::least_for(slope.is_positive())).expect("the variable is held");
                total += floor_of_product(slope, end);
            }
        }
        let mut steps = curves.steps.clone();
        let terms = if steps.are_wanted() { self.terms(sum, &spare, &mut steps) } else { Vec::new() };
        let value =
            Rational::new(total.shifted(self.places).div_floor(&sum.denominator), Int::ONE.shifted(self.places));
        Ok(Bound { value, terms, steps })
    }

    fn point_of<'b>(&self, part: &Part, j: usize, sum: &'b Sum) -> &'b Int {
        &sum.values[part.first_point() + part.curve.variables.partition_point(|&other| other < j)]
    }

    /// Writes the tangents, and returns the terms of the sum.
    fn terms(&self, sum: &Sum, spare: &[(usize, i64)], steps: &mut Steps) -> Vec<Term> {
        let (Setting { ranges, curves, model, .. }, values) = (self.setting, &sum.values);
        let size = |k: usize, doublings: i64| match self.unknowns[k] {
            _ if sum.is_moved[k] => Number::Fraction(values[k].abs().shifted(doublings), sum.denominator.clone()),
            Unknown { factors, exponent, .. } => Number::Binary(factors[0].abs(), exponent + doublings),
        };
        let mut terms = Vec::new();
        for part in self.parts.iter().filter(|part| !values[part.weight].is_zero()) {
            let (curve, weight) = (part.curve, &values[part.weight]);
            let coordinate = |k: usize| match sum.is_moved[k] || sum.is_moved[part.weight] {
                true => Number::Fraction(values[k].clone(), weight.clone()),
                false => self.unknowns[k].factors[0].into(),
            };
            let point = curve.variables.iter().copied().zip((part.first_point()..).map(coordinate));
            let Some(cone) = &curve.cone else {
                let spare = if curve.constraint.is_none() { spare } else { &[] };
                terms.push(Term::Fact(size(part.weight, 0), curve.tangent(spare, point, steps)));
                continue;
            };
            let side = |k: usize| match cone.is_plain() {
                true => &values[part.weight + 1] * &cone.factors[1 - k],
                false => values[part.weight + 1 + k].clone(),
            };
            let weights = [0, 1].map(|k| Number::Fraction(side(k), weight.shifted(1)));
            let facts = cone.facts(curve.fact, &curves.bounds, steps);
            terms.push(Term::Fact(size(part.weight, 1), steps.cone(facts, weights, point)));
        }
        for (i, y) in values[..ranges.rows.len()].iter().enumerate().filter(|(_, y)| !y.is_zero()) {
            let limit = ranges.limits[i][usize::from(y.is_positive())].expect("the signs were mended");
            terms.push(Term::Fact(size(i, 0), limit.fact(model)));
        }
        terms
    }
}
