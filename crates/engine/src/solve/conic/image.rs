//! A model as a cone program in floats, and the way from that program's multipliers to tangents.
//!
//! Each function is divided by a power of two, so that its largest coefficient is near 1. A curved row's products are a
//! sum of squares of *members* mₖ = √dₖ·(lₖ·x + cₖ), from their factors LDLᵀ. The row becomes a cone of these members
//! under one or two *heads*: ‖m‖ ≤ h, or ‖m‖² ≤ g·h, which is ‖(g − h)/2, m‖ ≤ (g + h)/2.

use latus_algebra::ldl::Ldl;
use latus_algebra::scaled_float;
use latus_convex::FREE;
use latus_convex::interior::Program;
use latus_core::{Budget, Int, Meter, Rational, Stopped};
use latus_presolve::model::Interval;
use latus_presolve::model::quadratic::Quadratic;

use super::super::ranges::Ranges;
use super::curves::{Curve, Curves};

/// An interval this narrow, relative to its ends or to 1, is a point to floats. A tolerance makes such of equations.
const NARROW: f64 = 4e-11;
/// A pivot or a constant that has cancelled to this share of its terms is 0.
const CANCELLED: f64 = 1e-13;

/// A cone is at its apex if it is this near, relative to the point's largest coordinate or to 1.
const APEX: f64 = 1e-7;

/// `value·2^exponent`.
pub fn float(value: &Rational, exponent: i64) -> f64 {
    let bits = value.denominator().bits() as i64;
    scaled_float(value.numerator(), exponent - bits) / scaled_float(value.denominator(), -bits)
}

/// ⌊log₂ |value|⌋, and −1023 for 0.
pub fn logarithm(value: f64) -> i64 {
    (value.abs().to_bits() >> 52) as i64 - 1023
}

fn bits<'a>(entries: impl Iterator<Item = &'a Int>) -> i64 {
    entries.map(Int::bits).max().unwrap_or(0) as i64
}

/// An affine function in floats.
#[derive(Clone, Default)]
struct Form {
    entries: Vec<(usize, f64)>,
    constant: f64,
}

impl Form {
    fn of(function: &Quadratic, factor: f64, exponent: i64) -> Form {
        let entries = function.linear.iter().map(|(j, entry)| (*j, factor * scaled_float(entry, exponent))).collect();
        Form { entries, constant: factor * float(&function.constant, exponent) }
    }

    /// `a·self + b·other`.
    fn combined(&self, a: f64, other: &Form, b: f64) -> Form {
        let times =
            |form: &Form, factor: f64| Vec::from_iter(form.entries.iter().map(|&(j, entry)| (j, factor * entry)));
        Form { entries: [times(self, a), times(other, b)].concat(), constant: a * self.constant + b * other.constant }
    }
}

/// The chords that make up for a curve's shift: each is `weight·(x − lower)(x − upper)`.
fn chords<'a>(curve: &'a Curve, bounds: &'a [Interval], exponent: i64) -> impl Iterator<Item = (usize, f64, [f64; 2])> {
    curve.shift.iter().map(move |&(j, own)| {
        let ends = bounds[j].ends().expect("a shifted variable has bounds");
        (j, scaled_float(&Int::ONE, own - exponent), ends.map(|end| float(end, 0)))
    })
}

/// What stands over the members of a curved row.
enum Heads {
    /// A convex row ‖m‖² ≤ radius².
    Ball { radius: f64 },
    /// A convex row ‖m‖² ≤ g·balance, where g is affine.
    Paraboloid { balance: f64 },
    /// A cone whose head is −root times its side.
    Plain { root: f64 },
    /// A cone whose heads are −A/balance and −B·balance.
    Rotated { balance: f64 },
}

/// A curved row in the program.
pub struct Lifted {
    /// The function was divided by 2 to this power, which is even.
    pub exponent: i64,
    /// The program's rows: the heads, the members, and a constant member if `rest` is positive.
    pub rows: std::ops::Range<usize>,
    heads: Heads,
    /// For each member, the place of its variable in the curve, √dₖ and cₖ.
    members: Vec<(usize, f64, f64)>,
    /// The rest of each lₖ, by places.
    factors: Vec<Vec<(usize, f64)>>,
    /// The root of what a cone's left side has beside the members' squares.
    rest: f64,
}

/// A curved row's share of the Lagrangian, in the program's units: `weight` times its tangent at `point`, and for a cone
/// its sides times their weights. A cone's tangent has the constant `linear·point + 2·constant`.
pub struct Tangent {
    pub weight: f64,
    /// For each of the curve's variables.
    pub point: Vec<f64>,
    pub sides: Vec<f64>,
}

pub struct Image {
    pub program: Program,
    /// The objective was divided by 2 to this power, and each range by 2 to its own.
    pub exponent: i64,
    pub range_exponents: Vec<i64>,
    /// One for each curved row.
    pub lifted: Vec<Lifted>,
}

impl Image {
    /// `None` if floats cannot hold the model, or a convex row has no interior.
    pub fn new(objective: &Curve, curves: &Curves, ranges: &Ranges, budget: &Budget) -> Result<Option<Image>, Stopped> {
        let (n, meter) = (curves.bounds.len(), &mut Meter::new(budget));
        let mut program = Program { cost: vec![0.0; n], ..Program::default() };
        let range_exponents: Vec<i64> = ranges.rows.iter().map(|row| bits(row.iter().map(|entry| &entry.1))).collect();
        for (item, exponent) in std::iter::repeat_n(&0, n).chain(&range_exponents).enumerate() {
            let end =
                |side: usize, none: f64| ranges.ends[side][item].as_ref().map_or(none, |end| float(end, -exponent));
            let [lower, upper] = [end(0, f64::NEG_INFINITY), end(1, f64::INFINITY)];
            let is_narrow = (upper - lower) / lower.abs().min(upper.abs()).max(1.0) <= NARROW;
            program.bounds.push(if is_narrow { [lower.midpoint(upper); 2] } else { [lower, upper] });
        }
        for (row, exponent) in ranges.rows.iter().zip(&range_exponents) {
            program.rows.push(row.iter().map(|(j, entry)| (*j, scaled_float(entry, -exponent))));
            meter.spend(8 * row.len())?;
        }

        let (function, exponent) = (&objective.function, bits(objective.function.coefficients()));
        let doubled = |((i, j), entry): &((usize, usize), Int)| {
            (*i as u32, *j as u32, scaled_float(entry, i64::from(i == j) - exponent))
        };
        program.hessian.reserve_exact(function.products.len() + objective.shift.len());
        program.hessian.extend(function.products.iter().map(doubled));
        function.linear.iter().for_each(|(j, entry)| program.cost[*j] = scaled_float(entry, -exponent));
        program.constant = float(&function.constant, -exponent);
        for (j, weight, [lower, upper]) in chords(objective, &curves.bounds, exponent) {
            program.hessian.push((j as u32, j as u32, 2.0 * weight));
            program.cost[j] -= weight * (lower + upper);
            program.constant += weight * lower * upper;
        }

        let mut lifted = Vec::with_capacity(curves.rows.len());
        for curve in &curves.rows {
            let Some(row) = Lifted::new(curve, &curves.bounds, &mut program, meter)? else { return Ok(None) };
            lifted.push(row);
        }
        Ok(program.is_finite().then_some(Image { program, exponent, range_exponents, lifted }))
    }

    /// The program without the cones whose members are nearly 0 at the point, and with the variables of those members
    /// fixed at 0. A cone that the other rows force to its apex has no interior to leave room in.
    pub fn at_apexes(&self, point: &[f64]) -> Option<Image> {
        let (n, mut program) = (point.len(), self.program.clone());
        let tiny = APEX * point.iter().fold(1.0, |largest, x| x.abs().max(largest));
        let can_vanish =
            |j: usize| point[j].abs() <= tiny && self.program.bounds[j][0] <= 0.0 && self.program.bounds[j][1] >= 0.0;
        let variables = |i: usize| self.program.rows.row(i).iter().map(|entry| entry.0 as usize);
        program.cones.clear();
        for lifted in &self.lifted {
            let members = lifted.rows.end - lifted.members.len()..lifted.rows.end;
            let vanishes = |i: usize| self.program.bounds[n + i][0] == 0.0 && variables(i).all(can_vanish);
            if matches!(lifted.heads, Heads::Plain { .. } | Heads::Rotated { .. }) && members.clone().all(vanishes) {
                members.flat_map(variables).for_each(|j| program.bounds[j] = [0.0; 2]);
                program.bounds[n..][lifted.rows.clone()].fill(FREE);
            } else {
                program.cones.push(lifted.rows.clone());
            }
        }
        let range_exponents = self.range_exponents.clone();
        (program.cones.len() < self.lifted.len()).then(|| Image {
            program,
            range_exponents,
            lifted: Vec::new(),
            ..*self
        })
    }

    /// The reduced cost of each variable.
    pub fn prices(&self, point: &[f64], multipliers: &[f64]) -> Vec<f64> {
        let mut products = vec![0.0; point.len() + multipliers.len()];
        self.program.multiply(&[point, multipliers].concat(), &mut products);
        products.iter().zip(&self.program.cost).map(|(product, cost)| product + cost).collect()
    }
}

impl Lifted {
    /// Appends the row's cone to the program.
    fn new(
        curve: &Curve,
        bounds: &[Interval],
        program: &mut Program,
        meter: &mut Meter,
    ) -> Result<Option<Lifted>, Stopped> {
        let (function, variables) = (&curve.function, &curve.variables);
        let exponent = bits(function.products.iter().map(|entry| &entry.1)) / 2 * 2;
        let place = |j: usize| variables.binary_search(&j);
        let (mut diagonal, mut pairs, mut values) = (vec![0.0; variables.len()], Vec::new(), Vec::new());
        for &((i, j), ref entry) in &function.products {
            let [i, j] = [i, j].map(|k| place(k).expect("it is a factor"));
            if i == j {
                diagonal[i] = scaled_float(entry, -exponent);
            } else {
                pairs.push((i as u32, j as u32));
                values.push(scaled_float(entry, -exponent - 1));
            }
        }
        let mut affine = Form::of(function, 1.0, -exponent);
        for (j, weight, [lower, upper]) in chords(curve, bounds, exponent) {
            diagonal[place(j).expect("it is a factor")] += weight;
            affine.entries.push((j, -weight * (lower + upper)));
            affine.constant += weight * lower * upper;
        }
        let mut ldl = Ldl::new(variables.len(), &pairs, meter)?;
        ldl.factor(&diagonal, &values, |k, pivot| if pivot > CANCELLED * diagonal[k] { pivot } else { 0.0 }, meter)?;
        let (mut members, mut factors) = (Vec::new(), Vec::new());
        for column in ldl.columns().filter(|column| column.pivot > 0.0) {
            members.push((column.index, column.pivot.sqrt(), 0.0));
            factors.push(column.entries().collect());
        }
        let mut lifted =
            Lifted { exponent, rows: 0..0, heads: Heads::Ball { radius: 0.0 }, members, factors, rest: 0.0 };
        lifted.complete_squares(variables, &mut affine, curve.cone.is_some());
        let Some(heads) = lifted.choose_heads(curve, affine) else { return Ok(None) };

        let members = lifted.members.iter().zip(&lifted.factors).map(|(&(own, root, offset), factor)| Form {
            entries: [(own, 1.0)].iter().chain(factor).map(|&(k, entry)| (variables[k], root * entry)).collect(),
            constant: root * offset,
        });
        let rest = (lifted.rest > 0.0).then_some(Form { entries: Vec::new(), constant: lifted.rest });
        let first = program.rows.count();
        for form in heads.into_iter().chain(members).chain(rest) {
            program.rows.push(form.entries);
            program.bounds.push([-form.constant, f64::INFINITY]);
        }
        lifted.rows = first..program.rows.count();
        program.cones.push(lifted.rows.clone());
        Ok(Some(lifted))
    }

    /// Moves the linear terms into the members as far as they go, unless that would cancel more digits than it saves.
    fn complete_squares(&mut self, variables: &[usize], affine: &mut Form, is_cone: bool) {
        let (mut slopes, mut others) = (vec![0.0; variables.len()], Vec::new());
        for &(j, entry) in &affine.entries {
            variables.binary_search(&j).map_or_else(|_| others.push((j, entry)), |place| slopes[place] += entry);
        }
        let noise = CANCELLED * slopes.iter().fold(0.0, |largest, slope| slope.abs().max(largest));
        let (mut offsets, mut gain) = (Vec::new(), 0.0);
        for (&(own, root, _), factor) in self.members.iter().zip(&self.factors) {
            let slope = std::mem::take(&mut slopes[own]);
            factor.iter().for_each(|&(k, entry)| slopes[k] -= entry * slope);
            offsets.push(slope / (2.0 * root * root));
            gain += (slope / (2.0 * root)).powi(2);
        }
        others.extend(variables.iter().copied().zip(slopes).filter(|entry| entry.1.abs() > noise));
        if is_cone || others.is_empty() || gain <= 4.0 * affine.constant.abs() {
            self.members.iter_mut().zip(offsets).for_each(|(member, offset)| member.2 = offset);
            let constant = affine.constant - gain;
            *affine =
                Form { entries: others, constant: if is_cone && constant < CANCELLED * gain { 0.0 } else { constant } };
        }
    }

    /// The first rows of the cone, given what the function has beside the members' squares.
    fn choose_heads(&mut self, curve: &Curve, affine: Form) -> Option<Vec<Form>> {
        let rotated = |g: &Form, h: &Form| vec![g.combined(0.5, h, 0.5), g.combined(0.5, h, -0.5)];
        let constant = |constant: f64| Form { entries: Vec::new(), constant };
        let Some(cone) = &curve.cone else {
            if affine.entries.is_empty() {
                let radius = (-affine.constant).sqrt();
                self.heads = Heads::Ball { radius };
                return (radius > 0.0).then(|| vec![constant(radius)]);
            }
            let balance =
                affine.entries.iter().fold(affine.constant.abs(), |most, entry| entry.1.abs().max(most)).sqrt();
            self.heads = Heads::Paraboloid { balance };
            return Some(rotated(&affine.combined(-1.0 / balance, &Form::default(), 0.0), &constant(balance)));
        };
        self.rest = affine.constant.sqrt();
        let root = scaled_float(&cone.product(), -self.exponent).sqrt();
        let [g, h] = cone.sides.each_ref().map(|side| Form::of(&side.function, -root, 0));
        if cone.is_plain() {
            self.heads = Heads::Plain { root };
            return Some(vec![g]);
        }
        self.heads = Heads::Rotated { balance: scaled_float(&cone.factors[0], -self.exponent / 2) / root };
        Some(rotated(&g, &h))
    }

    /// The multiplier of the row's own gradient. A cone has none at its apex, which is judged against the point's size.
    pub fn multiplier(&self, program: &Program, point: &[f64], multipliers: &[f64], size: f64) -> Option<f64> {
        let z = |k: usize| -multipliers[self.rows.start + k];
        match self.heads {
            Heads::Ball { radius } => Some(z(0) / (2.0 * radius)),
            Heads::Paraboloid { balance } => Some((z(0) + z(1)) / (2.0 * balance)),
            Heads::Plain { .. } | Heads::Rotated { .. } => Some(program.slack(self.rows.start, point))
                .filter(|&head| head > APEX * size)
                .map(|head| z(0) / (2.0 * head)),
        }
    }

    /// The tangent whose gradient is what the multipliers of the cone's rows add up to.
    pub fn tangent(&self, multipliers: &[f64], mut point: Vec<f64>) -> Tangent {
        /// The least share of a cone's multiplier that goes to its constant member.
        const LEAST_SHARE: f64 = 1e-12;
        let z = |k: usize| -multipliers[self.rows.start + k];
        let cone_weight = || {
            if self.rest > 0.0 {
                return (-z(self.rows.len() - 1)).max(LEAST_SHARE * z(0)) / (2.0 * self.rest);
            }
            // Any weight will do. This one keeps the point as far from the apex as that is from the origin.
            z(0) / (2.0 * self.members.iter().fold(1.0, |most, member| (member.1 * member.2).abs().max(most)))
        };
        let (weight, sides, heads) = match self.heads {
            Heads::Ball { radius } => (z(0) / (2.0 * radius), vec![], 1),
            Heads::Paraboloid { balance } => ((z(0) + z(1)) / (2.0 * balance), vec![], 2),
            Heads::Plain { root } => (cone_weight(), vec![z(0) / (2.0 * root)], 1),
            Heads::Rotated { balance } => {
                (cone_weight(), vec![(z(0) + z(1)) / (2.0 * balance), (z(0) - z(1)) * balance / 2.0], 2)
            }
        };
        for (k, (&(own, root, offset), factor)) in self.members.iter().zip(&self.factors).enumerate().rev() {
            let others: f64 = factor.iter().map(|&(place, entry)| entry * point[place]).sum();
            point[own] = -z(heads + k) / (2.0 * weight * root) - offset - others;
        }
        Tangent { weight, point, sides }
    }
}
