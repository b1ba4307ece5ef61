//! Combines all that is known about a region into one ellipsoid that holds its integer points.
//!
//! The ingredients are the curves, the objective within its level, and `(a·x − low)(a·x − high) ≤ 0` for each variable,
//! row and tangent with two ends. The Lagrangian supplies missing ends: a term with multiplier μ has a slack of at
//! most `gap / μ`. Any non-negative weights are valid, and they are chosen to make the volume small.

use latus_core::Stopped;

use crate::model::image::{Model, ScaledCurve, unit};
use crate::numerics::scalar::{floor_or_more, ln, log_ball_volume};
use crate::numerics::{Factor, Matrix, abs_dot, axpy, dot, larger, vector, vectorised, zeros};
use crate::proof::{Fact, Proof};
use crate::propagate::bounds::{Bounds, Lagrangian, Level, write_tangents, write_terms};
use crate::relaxation::Relaxed;
use crate::rigorous::quadric::{Nearby, Quadric};
use crate::work::Meter;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Row(usize),
    /// The tangent of this curve.
    Tangent(usize),
}

/// `low ≤ form·x ≤ high`.
pub struct Strip<'a> {
    pub source: Source,
    pub form: &'a [f64],
    pub size: &'a [f64],
    pub ends: [f64; 2],
    /// At least the size of each finite end.
    pub end_size: f64,
    /// Positive if it belongs to the high end.
    multiplier: f64,
    /// The bound on that end's slack, if it gave the other end.
    slack: Option<f64>,
    /// The step between the form's values, or 0.
    unit: f64,
}

/// A box, a level, and the Lagrangian with its gap over that box.
#[derive(Clone, Copy)]
pub struct Region<'a> {
    pub model: &'a Model,
    pub bounds: &'a Bounds,
    pub level: &'a Level,
    pub relaxed: &'a Relaxed,
    pub lagrangian: &'a Lagrangian,
    pub gap: f64,
}

/// One weight per free variable, per strip and per curve, in this order.
pub struct Ellipsoid<'a> {
    pub region: Region<'a>,
    pub free: Vec<usize>,
    pub strips: Vec<Strip<'a>>,
    weights: Vec<f64>,
    /// The relaxation's point, within the box.
    pub anchor: Vec<f64>,
}

/// The facts of an ellipsoid in a proof.
pub struct Written {
    pub lead: Fact,
    pub linear: Vec<Fact>,
}

impl<'a> Ellipsoid<'a> {
    /// Starts from the multipliers. They alone give an ellipsoid of depth 1 around the relaxation's point.
    pub fn new(region: Region<'a>) -> Ellipsoid<'a> {
        let Region { model, bounds, relaxed, lagrangian, gap, .. } = region;
        let free = bounds.free_variables();
        let anchor = vector(model.variables, |j| bounds.clamp(j, relaxed.point[j]));
        let strips = strips(&region);
        let per_gap = if gap > 0.0 && gap.is_finite() { 1.0 / gap.max(least_useful_gap(&region)) } else { 0.0 };
        let base = 1.0 / free.len() as f64;
        let range_weight = |width: f64, multiplier: f64, unit: f64| match width {
            f64::INFINITY => 0.0,
            // An equation has to outweigh all else at the next lattice plane.
            _ if width < 0.5 * unit => (2.0 * multiplier.abs() * per_gap + 12.0 / unit) / unit,
            _ => (multiplier.abs() * per_gap + base / width) / width,
        };
        let mut weights = Vec::with_capacity(free.len() + strips.len() + model.curves.len());
        weights.extend(free.iter().map(|&j| range_weight(bounds.width(j), lagrangian.sum.slope[j], 1.0)));
        weights.extend(strips.iter().map(|strip| match strip.source {
            // Its slope is what is left of much larger terms, so its square would bring large errors and little else.
            Source::Tangent(0) if !model.objective().quadric.is_linear() => 0.0,
            _ => range_weight(strip.width(), strip.multiplier, strip.unit),
        }));
        for (c, curve) in model.curves.iter().enumerate() {
            let tangent = &lagrangian.tangents[c];
            let depth = -tangent.constant - dot(&tangent.slope, &relaxed.point);
            let bend: f64 = curve.quadric.squares.iter().sum();
            let unused = base / (depth.abs() + bend + abs_dot(&tangent.slope, &tangent.slope).sqrt());
            weights.push(if curve.quadric.is_linear() { 0.0 } else { relaxed.curves[c] * per_gap + unused });
        }
        weights.iter_mut().filter(|weight| !weight.is_finite()).for_each(|weight| *weight = 0.0);
        if model.is_unconstrained() {
            *weights.last_mut().expect("the objective") = 1.0;
        }
        Ellipsoid { region, free, strips, weights, anchor }
    }

    /// The objective, plus this multiple of each variable's range. It is for a model with no other constraint.
    pub fn plain(region: Region<'a>, range_weight: f64) -> Ellipsoid<'a> {
        let free = region.bounds.free_variables();
        let weights = free.iter().map(|_| range_weight).chain([1.0]).collect();
        Ellipsoid { region, free, strips: Vec::new(), weights, anchor: region.relaxed.point.clone() }
    }

    /// Whether it is made of the objective and the box alone.
    pub fn is_plain(&self) -> bool {
        self.strips.is_empty() && self.region.model.curves.len() == 1 && self.region.model.has_objective
    }

    fn split_weights(&self) -> (&[f64], &[f64], &[f64]) {
        let (variables, rest) = self.weights.split_at(self.free.len());
        let (strips, curves) = rest.split_at(self.strips.len());
        (variables, strips, curves)
    }

    pub fn curve_weights(&self) -> &[f64] {
        self.split_weights().2
    }

    /// The weighted sum, with its error bound.
    pub fn quadric(&self, meter: &mut Meter) -> Result<Quadric, Stopped> {
        let Region { model, bounds, level, .. } = self.region;
        let (n, (variables, strips, curves)) = (model.variables, self.split_weights());
        let mut sum = Quadric::zero(n);
        for (&j, &weight) in self.free.iter().zip(variables).filter(|(_, weight)| **weight > 0.0) {
            sum.add_range(weight, j, [bounds.lower[j], bounds.upper[j]]);
        }
        for (strip, &weight) in self.strips.iter().zip(strips).filter(|(_, weight)| **weight > 0.0) {
            sum.add_product(weight, strip.form, strip.size, strip.ends, strip.end_size);
            meter.spend(20 + n * (n + 8) / 6)?;
        }
        for (curve, &weight) in model.curves.iter().zip(curves).filter(|(_, weight)| **weight > 0.0) {
            sum.add(weight, &curve.quadric);
            meter.spend(20 + n * n / 6)?;
        }
        sum.add_constant(curves[0] * level.constant);
        Ok(sum)
    }

    /// Writes the steps that derive the weighted sum.
    pub fn write(&self, proof: &mut Proof) -> Written {
        let Region { model, level, relaxed, .. } = self.region;
        let objective = model.objective().fact;
        // The ranges rest on the level as it is now. The checker's own may be lower.
        let mut at_level = objective;
        if model.has_objective {
            at_level = proof.derive("weaken", |line| {
                line.fact(objective);
                line.int(&level.exact_constant);
            });
        }
        let tangents =
            if self.strips.is_empty() { Vec::new() } else { write_tangents(model, relaxed, at_level, true, proof) };
        let own_facts = |strip: &Strip| match strip.source {
            Source::Row(i) => ([model.ends[i].low_fact, model.ends[i].high_fact], model.ends[i].exponent),
            Source::Tangent(c) => ([tangents[c]; 2], model.curves[c].exponent),
        };
        let binding_end = |strip: &Strip| usize::from(strip.multiplier > 0.0);
        if self.strips.iter().any(|strip| strip.slack.is_some()) {
            proof.step("bound", |line| {
                write_terms(model, relaxed, &tangents, line);
                line.separator();
                for strip in &self.strips {
                    let (facts, exponent) = own_facts(strip);
                    strip.slack.iter().for_each(|&slack| line.slack(facts[binding_end(strip)], slack, -exponent));
                }
            });
        }
        let (mut linear, mut products) = (Vec::new(), Vec::new());
        for strip in &self.strips {
            let (mut facts, exponent) = own_facts(strip);
            if strip.slack.is_some() {
                facts[1 - binding_end(strip)] = proof.appended();
            }
            linear.extend(facts.into_iter().zip(strip.ends).filter(|(_, end)| end.is_finite()).map(|(fact, _)| fact));
            products.push((facts, 2 * exponent));
        }
        // The walk's guard on the objective falls with the level, so the checker needs one at its own level.
        if model.has_objective && model.objective().quadric.is_linear() {
            linear.push(objective);
        } else if model.has_objective && !self.strips.is_empty() {
            linear.push(proof.derive("tangent", |line| {
                line.fact(objective);
                line.separator();
                relaxed.point[..model.variables].iter().for_each(|&x| line.number(x, 0));
            }));
        }
        let (variables, strips, curves) = self.split_weights();
        let lead = proof.derive("sum", |line| {
            let ranges = self.free.iter().map(|&j| ([Fact::Lower(j), Fact::Upper(j)], 0)).chain(products);
            for ((facts, exponent), &weight) in ranges.zip(variables.iter().chain(strips)).filter(|(_, w)| **w > 0.0) {
                line.term(weight, exponent, facts[0]);
                line.times(facts[1]);
            }
            for (curve, &weight) in model.curves.iter().zip(curves).filter(|(_, weight)| **weight > 0.0) {
                line.term(weight, curve.exponent, curve.fact);
            }
        });
        Written { lead, linear }
    }

    /// Adjusts the weights while `worthwhile(steps so far, log volume)` holds. Returns the logarithm of the volume,
    /// which is −∞ if the ellipsoid looks empty and +∞ if floats cannot factor it.
    ///
    /// At the least volume, each ingredient's share of the depth at the centre equals its share of the curvature,
    /// `tr(H⁻¹Hₖ) / d`. Each step multiplies a weight by a power of the ratio of the two.
    pub fn shrink(&mut self, worthwhile: impl Fn(usize, f64) -> bool, meter: &mut Meter) -> Result<f64, Stopped> {
        let mut shaper = Shaper::new(self);
        let mut weights = self.weights.clone();
        let (mut best, mut boldness) = (f64::INFINITY, 2);
        vectorised(
            #[inline(always)]
            || {
                for steps in 0.. {
                    let volume = shaper.measure(&weights, meter)?;
                    let gain = best - volume;
                    if gain > 0.0 {
                        best = volume;
                        self.weights.copy_from_slice(&weights);
                    } else {
                        boldness -= 1;
                    }
                    if !volume.is_finite() || boldness == 0 || gain.abs() < 0.03 || !worthwhile(steps, best) {
                        break;
                    }
                    shaper.reweigh(&mut weights, boldness, meter)?;
                }
                Ok(best)
            },
        )
    }
}

/// A gap near 0 would make the weights, and with them the condition of the ellipsoid, as large as it likes.
fn least_useful_gap(Region { model, relaxed, lagrangian, .. }: &Region) -> f64 {
    let bend = |(curve, multiplier): (&ScaledCurve, &f64)| multiplier * curve.quadric.squares.iter().sum::<f64>();
    let size =
        lagrangian.sum.size.iter().sum::<f64>() + model.curves.iter().zip(&relaxed.curves).map(bend).sum::<f64>();
    larger(0.5 * relaxed.curves[0] * unit(model.objective().exponent), 1e-15 * size)
}

impl Strip<'_> {
    fn width(&self) -> f64 {
        self.slack.unwrap_or(self.ends[1] - self.ends[0])
    }
}

fn strips<'a>(region: &Region<'a>) -> Vec<Strip<'a>> {
    let Region { model, bounds, relaxed, lagrangian, gap, .. } = *region;
    if model.is_unconstrained() {
        return Vec::new();
    }
    let widths = vector(model.variables, |j| bounds.width(j));
    let middles = vector(model.variables, |j| 0.5 * (bounds.lower[j] + bounds.upper[j]));
    let mut strips = Vec::with_capacity(model.ends.len() + model.curves.len());
    let mut add = |mut strip: Strip<'a>| {
        let (range, middle) = (abs_dot(strip.form, &widths), dot(strip.form, &middles));
        let mut slack = gap / strip.multiplier.abs() * (1.0 + model.epsilon);
        if strip.unit > 0.0 {
            slack = slack.min(floor_or_more(slack / strip.unit) * strip.unit);
        }
        if slack < strip.width() && slack < range {
            let [low, high] = strip.ends;
            strip.ends = if strip.multiplier > 0.0 { [high - slack, high] } else { [low, low + slack] };
            (strip.slack, strip.end_size) = (Some(slack), strip.end_size + slack);
        }
        if !(strip.ends[0] <= middle - 0.5 * range && middle + 0.5 * range <= strip.ends[1])
            || strip.source == Source::Tangent(0)
        {
            strips.push(strip);
        }
    };
    for (c, tangent) in lagrangian.tangents.iter().enumerate().skip(usize::from(!model.has_objective)) {
        let curve = &model.curves[c];
        add(Strip {
            source: Source::Tangent(c),
            form: &tangent.slope,
            size: &tangent.size,
            ends: [-f64::INFINITY, -tangent.constant],
            end_size: tangent.constant_size,
            multiplier: relaxed.curves[c],
            slack: None,
            unit: if curve.quadric.is_linear() { unit(curve.exponent) } else { 0.0 },
        });
    }
    for (i, row) in model.ends.iter().enumerate() {
        let ends = [row.low, row.high];
        add(Strip {
            source: Source::Row(i),
            form: &model.rows[i],
            size: &model.row_sizes[i],
            ends,
            end_size: ends.iter().filter(|end| end.is_finite()).fold(0.0, |most, end| larger(most, end.abs())),
            multiplier: relaxed.rows[i],
            slack: None,
            unit: unit(row.exponent),
        });
    }
    strips
}

/// The ingredients as functions of the free variables' displacement from the anchor, for measuring volumes.
struct Shaper<'a> {
    /// For each variable and each strip in `forms`: its weight's index and its ends.
    ranges: Vec<(usize, [f64; 2])>,
    /// Which of them are equations, whose weights stay as they are.
    pinned: Vec<bool>,
    forms: Matrix,
    curves: Vec<(usize, Nearby<'a>)>,
    factor: Factor,
    centre: Vec<f64>,
    depth: f64,
    form_weights: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> Shaper<'a> {
    fn new(ellipsoid: &Ellipsoid<'a>) -> Shaper<'a> {
        let Ellipsoid { region: Region { model, bounds, level, .. }, free, strips, weights, anchor } = ellipsoid;
        let d = free.len();
        let (mut ranges, mut pinned) = (Vec::with_capacity(d + strips.len()), vec![false; d]);
        ranges.extend(
            free.iter().enumerate().map(|(k, &j)| (k, [bounds.lower[j], bounds.upper[j]].map(|end| end - anchor[j]))),
        );
        let mut forms = Matrix::zeros(strips.len(), d);
        for (s, strip) in strips.iter().enumerate().filter(|(s, _)| weights[d + s] > 0.0) {
            forms[ranges.len() - d].iter_mut().zip(free).for_each(|(entry, &j)| *entry = strip.form[j]);
            let at_anchor = dot(strip.form, anchor);
            ranges.push((d + s, strip.ends.map(|end| end - at_anchor)));
            pinned.push(strip.width() < 0.5 * strip.unit);
        }
        forms.rows = ranges.len() - d;
        let first = d + strips.len();
        let mut curves = Vec::with_capacity(model.curves.len());
        for (c, curve) in model.curves.iter().enumerate().filter(|(c, _)| weights[first + c] > 0.0) {
            let mut nearby = curve.quadric.around(anchor, free);
            nearby.value += if c == 0 { level.constant } else { 0.0 };
            curves.push((first + c, nearby));
        }
        let (factor, form_weights) = (Factor::new(Matrix::zeros(d, d)), vec![0.0; forms.rows]);
        Shaper {
            ranges,
            pinned,
            forms,
            curves,
            factor,
            centre: zeros(d),
            depth: 0.0,
            form_weights,
            scratch: Vec::new(),
        }
    }

    #[inline(always)]
    fn measure(&mut self, weights: &[f64], meter: &mut Meter) -> Result<f64, Stopped> {
        let (matrix, d) = (&mut self.factor.upper, self.ranges.len() - self.forms.rows);
        let (mut pull, mut constant) = (zeros(d), 0.0);
        matrix.cells.fill(0.0);
        for (index, curve) in &self.curves {
            axpy(&mut matrix.cells, weights[*index], &curve.hessian.cells);
            axpy(&mut pull, -weights[*index], &curve.slope);
            constant += weights[*index] * curve.value;
        }
        for (r, &(index, [low, high])) in self.ranges.iter().enumerate() {
            let weight = weights[index];
            if r >= d {
                self.form_weights[r - d] = 2.0 * weight;
                axpy(&mut pull, weight * (low + high), &self.forms[r - d]);
            } else if weight > 0.0 {
                matrix[r][r] += 2.0 * weight;
                pull[r] += weight * (low + high);
            } else {
                continue;
            }
            constant += weight * low * high;
        }
        matrix.add_gram(&self.forms, &self.form_weights, &mut self.scratch, meter)?;
        if !self.factor.compute(meter)? {
            return Ok(f64::INFINITY);
        }
        self.centre.copy_from_slice(&pull);
        self.factor.solve(&mut self.centre);
        self.depth = 0.5 * dot(&pull, &self.centre) - constant;
        meter.spend(100 + d * (30 + self.forms.rows / 2 + d * self.curves.len() / 4))?;
        Ok(match self.depth {
            ..=0.0 => -f64::INFINITY,
            depth => log_ball_volume(d) + 0.5 * (d as f64 * ln(2.0 * depth) - self.factor.log_determinant()),
        })
    }

    #[inline(always)]
    fn reweigh(&mut self, weights: &mut [f64], boldness: u32, meter: &mut Meter) -> Result<(), Stopped> {
        let (inverse, d) = (self.factor.inverse(meter)?, self.ranges.len() - self.forms.rows);
        let balance = self.depth / d as f64;
        let mut adjust = |index: usize, curvature: f64, depth: f64| {
            let ratio = if depth > 0.0 { (balance * curvature / depth).clamp(0.2, 4.0) } else { 4.0 };
            weights[index] *= if boldness > 1 { ratio } else { ratio.sqrt() } / self.depth;
        };
        let mut image = zeros(d);
        for (r, &(index, [low, high])) in self.ranges.iter().enumerate().filter(|(r, _)| !self.pinned[*r]) {
            let (value, spread) = if r < d {
                (self.centre[r], inverse[r][r])
            } else {
                image.fill(0.0);
                inverse.add_rows_to(&mut image, &self.forms[r - d]);
                meter.spend(15 + d * d / 8)?;
                (dot(&self.forms[r - d], &self.centre), dot(&self.forms[r - d], &image))
            };
            adjust(index, 2.0 * spread, (value - low) * (high - value));
        }
        for (index, curve) in &self.curves {
            image.copy_from_slice(&curve.slope);
            curve.hessian.add_rows_to(&mut image, &self.centre);
            let value = curve.value + 0.5 * (dot(&image, &self.centre) + dot(&curve.slope, &self.centre));
            adjust(*index, dot(&inverse.cells, &curve.hessian.cells), -value);
            meter.spend(20 + d * d / 3)?;
        }
        Ok(())
    }
}
