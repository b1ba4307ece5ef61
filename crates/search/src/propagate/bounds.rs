//! The box of a region, and what linear inequalities prove about it.

use latus_core::{Int, Stopped};

use crate::model::image::Model;
use crate::numerics::scalar::{LEAST_SIZE, UNDERFLOW, floor_or_more};
use crate::numerics::{abs_dot, axpy, dot, larger, largest_product, vectorised};
use crate::proof::{Fact, Line, Proof};
use crate::relaxation::Relaxed;
use crate::rigorous::quadric::Plane;
use crate::work::Meter;

/// Integers below `EXACT`, or infinite.
#[derive(Clone)]
pub struct Bounds {
    pub variables: usize,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

/// The inequality `objective ≤ cutoff`, as `objective + constant ≤ 0`.
#[derive(Clone)]
pub struct Level {
    pub exact_constant: Int,
    /// At the scale of the model's objective.
    pub constant: f64,
}

/// What an inequality `g ≤ 0` says about a box.
#[derive(Clone, Copy)]
pub enum Finding {
    Empty,
    /// g is at least `−gap` all over the box.
    Open {
        gap: f64,
        tightened: bool,
    },
}

/// A linear function and the bound on its terms, as in `Plane`.
#[derive(Clone, Copy)]
struct Inequality<'a> {
    sign: f64,
    slope: &'a [f64],
    size: &'a [f64],
    constant: f64,
    constant_size: f64,
}

impl Bounds {
    pub fn new(variables: usize, lower: Vec<f64>, upper: Vec<f64>) -> Bounds {
        Bounds { variables, lower, upper }
    }

    #[inline]
    pub fn width(&self, j: usize) -> f64 {
        self.upper[j] - self.lower[j]
    }

    pub fn widest(&self) -> f64 {
        (0..self.variables).map(|j| self.width(j)).fold(0.0, larger)
    }

    pub fn fixes_any(&self) -> bool {
        (0..self.variables).any(|j| self.width(j) == 0.0)
    }

    pub fn is_everything(&self) -> bool {
        (0..self.variables).all(|j| self.lower[j].is_infinite() && self.upper[j].is_infinite())
    }

    pub fn free_variables(&self) -> Vec<usize> {
        let mut free = Vec::with_capacity(self.variables);
        free.extend((0..self.variables).filter(|&j| self.lower[j] < self.upper[j]));
        free
    }

    #[inline]
    pub fn clamp(&self, j: usize, value: f64) -> f64 {
        -larger(-larger(value, self.lower[j]), -self.upper[j])
    }

    pub fn set(&mut self, bound: Fact, value: f64) {
        match bound {
            Fact::Lower(j) => self.lower[j] = value,
            Fact::Upper(j) => self.upper[j] = value,
            Fact::Numbered(_) => unreachable!("only bounds are set"),
        }
    }

    /// Tightens each variable by `g ≤ 0` with the others at their best, and writes the step; `terms` names g in it.
    fn tighten(&mut self, g: Inequality, epsilon: f64, proof: &mut Proof, terms: impl Fn(&mut Line)) -> Finding {
        let n = self.variables;
        let (mut least, mut size) = (g.constant, g.constant_size + LEAST_SIZE);
        // With one term that has no least value, only that variable can be bounded.
        let (mut endless, mut endless_count) = (0, 0);
        for j in (0..n).filter(|&j| g.size[j] != 0.0) {
            let (slope, lower, upper) = (g.sign * g.slope[j], self.lower[j], self.upper[j]);
            let best = if slope > 0.0 { lower } else { upper };
            // A slope of certain sign has its least value at the same end whatever its error.
            let reach = if slope.abs() > epsilon * g.size[j] { best.abs() } else { larger(-lower, upper) };
            if reach.is_finite() {
                least += slope * best;
                size += g.size[j] * reach;
            } else {
                (endless, endless_count) = (j, endless_count + 1);
            }
        }
        let gap = epsilon * size + UNDERFLOW - least;
        if endless_count == 0 && gap < 0.0 {
            proof.step("empty", terms);
            return Finding::Empty;
        }
        let mut tightened = false;
        for j in [0..n, endless..endless + 1].into_iter().nth(endless_count).unwrap_or(0..0) {
            let steepness = g.slope[j].abs() - epsilon * g.size[j];
            if steepness <= 0.0 || steepness * self.width(j) <= gap {
                continue;
            }
            // In the direction of rising g, the variable is at most `from + gap / steepness`.
            let rises = g.sign * g.slope[j] > 0.0;
            let (from, old) = if rises { (self.lower[j], self.upper[j]) } else { (-self.upper[j], -self.lower[j]) };
            let steps = if gap < 0.0 { gap / (g.slope[j].abs() + epsilon * g.size[j]) } else { gap / steepness };
            let steps = floor_or_more(steps + epsilon * steps.abs());
            let new = floor_or_more(if endless_count == 0 { from + steps } else { steps });
            if new < old {
                let (bound, value) = if rises { (Fact::Upper(j), new) } else { (Fact::Lower(j), -new) };
                self.set(bound, value);
                if !std::mem::replace(&mut tightened, true) {
                    proof.step("bound", |line| {
                        terms(line);
                        line.separator();
                    });
                }
                proof.extend_step(|line| line.bound(bound, &Int::from(value as i64)));
            }
        }
        Finding::Open { gap: if endless_count == 0 { gap } else { f64::INFINITY }, tightened }
    }

    /// One pass over the rows. Returns `None` if the box is empty, or else whether it shrank.
    pub fn propagate(&mut self, model: &Model, proof: &mut Proof, meter: &mut Meter) -> Result<Option<bool>, Stopped> {
        let mut shrank = false;
        if model.rows.rows == 0 {
            return Ok(Some(shrank));
        }
        let middles: Vec<f64> = self.lower.iter().zip(&self.upper).map(|(l, u)| 0.5 * (l + u)).collect();
        let widths: Vec<f64> = self.lower.iter().zip(&self.upper).map(|(l, u)| u - l).collect();
        vectorised(
            #[inline(always)]
            || {
                for (i, ends) in model.ends.iter().enumerate() {
                    let (slope, size) = (&model.rows[i], &model.row_sizes[i]);
                    let middle = dot(slope, &middles);
                    let idle_beyond = largest_product(slope, &widths) - 0.5 * abs_dot(slope, &widths);
                    for (sign, end, fact) in [(1.0, ends.high, ends.high_fact), (-1.0, ends.low, ends.low_fact)] {
                        if end.is_infinite() || middle.is_finite() && sign * (end - middle) >= idle_beyond {
                            continue;
                        }
                        let g = Inequality { sign, slope, size, constant: -sign * end, constant_size: end.abs() };
                        match self.tighten(g, model.epsilon, proof, |line| line.term(1.0, 0, fact)) {
                            Finding::Empty => return Ok(None),
                            Finding::Open { tightened, .. } => shrank |= tightened,
                        }
                        meter.spend(3 * self.variables)?;
                    }
                    meter.spend(8 + self.variables / 3)?;
                }
                Ok(Some(shrank))
            },
        )
    }

    /// Tightens by a linear objective's level alone.
    pub fn apply_level(&mut self, model: &Model, level: &Level, proof: &mut Proof) -> Finding {
        let (objective, constant) = (model.objective(), level.constant);
        let (slope, size) = (&objective.quadric.slope, &objective.quadric.slope_size);
        let g = Inequality { sign: 1.0, slope, size, constant, constant_size: constant.abs() };
        self.tighten(g, model.epsilon, proof, |line| line.term(1.0, 0, objective.fact))
    }
}

/// The sum of the rows and of the curves' tangents at a relaxation's point, each times its multiplier.
/// It is at most 0 at every feasible point within the level, whatever the multipliers are.
pub struct Lagrangian {
    /// One per curve of the model. The objective's has the level's constant.
    pub tangents: Vec<Plane>,
    pub sum: Plane,
}

impl Lagrangian {
    pub fn new(model: &Model, relaxed: &Relaxed, level: &Level) -> Lagrangian {
        let mut tangents: Vec<Plane> = model.curves.iter().map(|curve| curve.quadric.tangent(&relaxed.point)).collect();
        tangents[0].constant += level.constant;
        tangents[0].constant_size += level.constant.abs();
        let zeros = || crate::numerics::zeros(model.variables);
        let mut sum = Plane { slope: zeros(), constant: 0.0, size: zeros(), constant_size: 0.0 };
        vectorised(
            #[inline(always)]
            || {
                for (tangent, &weight) in tangents.iter().zip(&relaxed.curves).filter(|(_, weight)| **weight > 0.0) {
                    axpy(&mut sum.slope, weight, &tangent.slope);
                    axpy(&mut sum.size, weight, &tangent.size);
                    sum.constant += weight * tangent.constant;
                    sum.constant_size += weight * tangent.constant_size;
                }
                for (i, &weight) in relaxed.rows.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
                    let end = if weight > 0.0 { model.ends[i].high } else { model.ends[i].low };
                    axpy(&mut sum.slope, weight, &model.rows[i]);
                    axpy(&mut sum.size, weight.abs(), &model.row_sizes[i]);
                    sum.constant -= weight * end;
                    sum.constant_size += (weight * end).abs();
                }
            },
        );
        Lagrangian { tangents, sum }
    }

    pub fn tighten(&self, model: &Model, relaxed: &Relaxed, bounds: &mut Bounds, proof: &mut Proof) -> Finding {
        let (written, facts) = (proof.text.len(), proof.facts);
        let curve_facts = write_tangents(model, relaxed, model.objective().fact, false, proof);
        let Plane { slope, size, constant, constant_size } = &self.sum;
        let g = Inequality { sign: 1.0, slope, size, constant: *constant, constant_size: *constant_size };
        let finding = bounds.tighten(g, model.epsilon, proof, |line| write_terms(model, relaxed, &curve_facts, line));
        if let Finding::Open { tightened: false, .. } = finding {
            proof.text.truncate(written);
            proof.facts = facts;
        }
        finding
    }
}

/// Writes the tangents of `all` curves, or of those with a multiplier, and returns a linear fact for each of them.
pub fn write_tangents(model: &Model, relaxed: &Relaxed, objective: Fact, all: bool, proof: &mut Proof) -> Vec<Fact> {
    if !proof.on {
        return Vec::new();
    }
    let mut facts: Vec<Fact> = model.curves.iter().map(|curve| curve.fact).collect();
    facts[0] = objective;
    let wanted = |&i: &usize| !model.curves[i].quadric.is_linear() && (all || relaxed.curves[i] > 0.0);
    let curved: Vec<usize> = (0..facts.len()).filter(wanted).collect();
    if !curved.is_empty() {
        proof.step("tangent", |line| {
            curved.iter().for_each(|&i| line.fact(facts[i]));
            line.separator();
            relaxed.point[..model.variables].iter().for_each(|&x| line.number(x, 0));
        });
    }
    curved.into_iter().for_each(|i| facts[i] = proof.appended());
    facts
}

/// Writes the Lagrangian's terms.
pub fn write_terms(model: &Model, relaxed: &Relaxed, tangents: &[Fact], line: &mut Line) {
    for (i, &weight) in relaxed.curves.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
        line.term(weight, model.curves[i].exponent, tangents[i]);
    }
    for (ends, &weight) in model.ends.iter().zip(&relaxed.rows).filter(|(_, weight)| **weight != 0.0) {
        line.term(weight.abs(), ends.exponent, if weight > 0.0 { ends.high_fact } else { ends.low_fact });
    }
}
