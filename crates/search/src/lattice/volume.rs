//! The volume of an ellipsoid as a function of its weights.
//!
//! At the least volume, each ingredient's share of the depth at the centre equals its share of the curvature,
//! `tr(H⁻¹Hₖ) / d`. A step multiplies each weight by the ratio of the two, or by its root.

use latus_core::Stopped;

use crate::numerics::scalar::{ln, log_ball_volume};
use crate::numerics::{Factor, Matrix, axpy, dot, zeros};
use crate::rigorous::{Ellipsoid, Nearby, Region};
use crate::work::Meter;

/// One step changes a weight by no factor beyond these.
const LEAST_RATIO: f64 = 0.2;
const GREATEST_RATIO: f64 = 4.0;

/// The ingredients as functions of the free variables' displacement from the relaxation's point.
pub struct Volume<'a> {
    /// For each variable and each slab in `forms`: its weight's index and its ends.
    ranges: Vec<(usize, [f64; 2])>,
    /// Which of them are equations, whose weights stay as they are.
    pinned: Vec<bool>,
    forms: Matrix,
    curves: Vec<(usize, Nearby<'a>)>,
    factor: Factor,
    /// The slope at the anchor, negated. `reweigh` uses it up.
    pull: Vec<f64>,
    centre: Vec<f64>,
    depth: f64,
    form_weights: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> Volume<'a> {
    pub fn new(ellipsoid: &Ellipsoid<'a>) -> Volume<'a> {
        let (Region { domains, lagrangian }, image) = (ellipsoid.region(), ellipsoid.region().image());
        let (free, slabs, weights) = (ellipsoid.free(), ellipsoid.slabs(), &ellipsoid.weights);
        let anchor = &domains.clamped(lagrangian.multipliers().point);
        let d = free.len();
        let (mut ranges, mut pinned) = (Vec::with_capacity(d + slabs.len()), vec![false; d]);
        ranges.extend(
            free.iter().enumerate().map(|(k, &j)| (k, [domains.lower[j], domains.upper[j]].map(|end| end - anchor[j]))),
        );
        let mut forms = Matrix::zeros(slabs.len(), d);
        for (s, slab) in slabs.iter().enumerate().filter(|(s, _)| weights[d + s] > 0.0) {
            forms[ranges.len() - d].iter_mut().zip(free).for_each(|(entry, &j)| *entry = slab.form[j]);
            let at_anchor = dot(slab.form, anchor);
            ranges.push((d + s, slab.ends.map(|end| end - at_anchor)));
            pinned.push(slab.is_equation());
        }
        forms.rows = ranges.len() - d;
        let first = d + slabs.len();
        let mut curves = Vec::with_capacity(image.curves.len());
        for (c, curve) in image.curves.iter().enumerate().filter(|(c, _)| weights[first + c] > 0.0) {
            let mut nearby = curve.quadric.around(anchor, free);
            nearby.value -= if c == 0 { lagrangian.cutoff().limit() } else { 0.0 };
            curves.push((first + c, nearby));
        }
        let (factor, form_weights) = (Factor::new(Matrix::zeros(d, d)), vec![0.0; forms.rows]);
        Volume {
            ranges,
            pinned,
            forms,
            curves,
            factor,
            pull: zeros(d),
            centre: zeros(d),
            depth: 0.0,
            form_weights,
            scratch: Vec::new(),
        }
    }

    pub fn width(&self) -> usize {
        self.centre.len()
    }

    #[inline(always)]
    pub fn measure(&mut self, width: usize, weights: &[f64], meter: &mut Meter) -> Result<f64, Stopped> {
        let (matrix, d) = (&mut self.factor.upper, self.ranges.len() - self.forms.rows);
        let (pull, mut constant) = (&mut self.pull[..width], 0.0);
        pull.fill(0.0);
        matrix.cells.fill(0.0);
        for (index, curve) in &self.curves {
            axpy(&mut matrix.cells, weights[*index], &curve.hessian.cells);
            axpy(pull, -weights[*index], &curve.slope);
            constant += weights[*index] * curve.value;
        }
        for (r, &(index, [low, high])) in self.ranges.iter().enumerate() {
            let weight = weights[index];
            if r >= d {
                self.form_weights[r - d] = 2.0 * weight;
                axpy(pull, weight * (low + high), &self.forms[r - d]);
            } else if weight > 0.0 {
                matrix[r][r] += 2.0 * weight;
                pull[r] += weight * (low + high);
            } else {
                continue;
            }
            constant += weight * low * high;
        }
        matrix.add_gram(width, &self.forms, &self.form_weights, &mut self.scratch, meter)?;
        if !self.factor.compute(meter)? {
            return Ok(f64::INFINITY);
        }
        self.centre[..width].copy_from_slice(pull);
        self.factor.solve(&mut self.centre);
        self.depth = 0.5 * dot(pull, &self.centre) - constant;
        meter.spend(100 + d * (30 + self.forms.rows / 2 + d * self.curves.len() / 4))?;
        Ok(match self.depth {
            ..=0.0 => -f64::INFINITY,
            depth => log_ball_volume(d) + 0.5 * (d as f64 * ln(2.0 * depth) - self.factor.log_determinant()),
        })
    }

    #[inline(always)]
    pub fn reweigh(
        &mut self,
        width: usize,
        weights: &mut [f64],
        is_damped: bool,
        meter: &mut Meter,
    ) -> Result<(), Stopped> {
        let (inverse, d) = (self.factor.inverse(meter)?, self.ranges.len() - self.forms.rows);
        let balance = self.depth / d as f64;
        let mut adjust = |index: usize, curvature: f64, depth: f64| {
            let ratio = if depth > 0.0 {
                (balance * curvature / depth).clamp(LEAST_RATIO, GREATEST_RATIO)
            } else {
                GREATEST_RATIO
            };
            weights[index] *= if is_damped { ratio.sqrt() } else { ratio } / self.depth;
        };
        let (product, centre) = (&mut self.pull[..width], &self.centre[..width]);
        for (r, &(index, [low, high])) in self.ranges.iter().enumerate().filter(|(r, _)| !self.pinned[*r]) {
            let (value, spread) = if r < d {
                (self.centre[r], inverse[r][r])
            } else {
                product.fill(0.0);
                inverse.add_rows_to(product, &self.forms[r - d]);
                meter.spend(15 + d * d / 8)?;
                (dot(centre, &self.forms[r - d]), dot(product, &self.forms[r - d]))
            };
            adjust(index, 2.0 * spread, (value - low) * (high - value));
        }
        for (index, curve) in &self.curves {
            product.copy_from_slice(&curve.slope);
            curve.hessian.add_rows_to(product, &self.centre);
            let value = curve.value + 0.5 * (dot(product, centre) + dot(centre, &curve.slope));
            adjust(*index, dot(&curve.hessian.cells, &inverse.cells), -value);
            meter.spend(20 + d * d / 3)?;
        }
        Ok(())
    }
}
