//! Every rounding error of this crate. Nothing is discarded or accepted but by the bounds that are proved here.
//!
//! Let f be the bent objective of the exact data, with the matrix H. It is at most the true one at every point of the
//! loosened problem. Take any *centre* x̂, with the gradient g and the items' values ŷ, and any multipliers λ, each with
//! the bound b on the side that its sign names. Then λᵢ(yᵢ − bᵢ) ≥ 0 at every such point x, and so, with r = g − Bᵀλ,
//!
//! ```text
//! f(x)  ≥  f(x̂) + Σ λᵢ(bᵢ − ŷᵢ) + r·(x − x̂) + ½‖x − x̂‖²_H  ≥  f(x̂) + Σ λᵢ(bᵢ − ŷᵢ) − ½·rᵀH⁻¹r.
//! ```
//!
//! Below, γ bounds the relative error of the data and of a sum of products, as long as the longest that occurs.
//!
//! 1. **The metric.** The terms of Hᵢⱼ add up to at most sᵢsⱼ in magnitude, so H is within γ·sᵢsⱼ of the product of the
//!    computed factors, whose rows are no longer than sᵢ. W is their inverse by substitution. So with ω = ‖|W|s‖ ≥ 1,
//!    W·H·Wᵀ = I + E and ‖E‖ ≤ 4γω² = ε. If that is below 1, H is positive definite and rᵀH⁻¹r ≤ ‖Wr‖²/(1 − ε).
//! 2. **The centre.** Squares and bends are terms ½w·(a·x − p)(a·x − q). Let τ² = Σ |w|·max(p², q²), and
//!    t = τ + Σ sⱼ|x̂ⱼ|. By Cauchy–Schwarz the terms of f(x̂) add up to at most |k| + Σ|cⱼx̂ⱼ| + ½t² in magnitude, and those
//!    of gⱼ to |cⱼ| + sⱼt. Each errs by γ times that. ŷᵢ errs by γ·Σ|Bᵢⱼx̂ⱼ|.
//! 3. **The residual.** Wr is computed as Wg − Mᵀλ. With wⱼ the length of column j of W, that errs in length by
//!    2γ·Σ wⱼ(|cⱼ| + sⱼt) + 2γ·Σ |λᵢ|·Σ wⱼ|Bᵢⱼ|.
//!
//! Rows that share an item are each within the data's error of its form, so all this holds whichever of them gives b. The
//! errors of step 2 also cover a point that is as far from x̂ as a decimal is from its double.
//!
//! γ has room to spare for the rounding of the error bounds themselves. Data, centres and multipliers are below
//! [`LARGEST_NUMBER`] and each sⱼ² is above its inverse, or nothing is proved. So all underflow is below [`UNDERFLOW`].

use latus_lanes::matrix::{Matrix, Row};
use latus_lanes::{Instructions, vectorised};

use crate::kernels::{Terms, add_rows, dot, dot_of_magnitudes, set_magnitudes, set_rows};
use crate::limits::Limit;
use crate::metric::Metric;
use crate::roundoff::{MOST_DISTORTION, UNIT_ROUNDOFF, roundoff};
use crate::settings::LARGEST_NUMBER;
use crate::shape::{Shape, in_range};
use crate::vectors::{Data, Vectors};

const UNDERFLOW: f64 = 1e-100;

/// What one solve works on.
#[derive(Clone, Copy)]
pub struct Program<'a> {
    pub shape: &'a Shape,
    pub metric: &'a Metric,
    pub limits: &'a [Limit],
    pub slope: &'a Slope,
    pub instructions: Instructions,
}

/// λᵢ and bᵢ.
#[derive(Clone, Copy, Debug)]
pub struct Multiplier {
    pub item: usize,
    pub weight: f64,
    pub bound: f64,
}

/// The linear part and the constant of the bent objective.
#[derive(Default)]
pub struct Slope {
    linear: Row<f64>,
    constant: f64,
    /// c, k and τ.
    costs: Row<f64>,
    own_constant: f64,
    offsets: f64,
    terms: Terms,
}

impl Slope {
    /// `None` if a number is out of range.
    pub fn load(
        &mut self,
        shape: &Shape,
        metric: &Metric,
        limits: &[Limit],
        vectors: &Vectors,
        instructions: Instructions,
    ) -> Option<()> {
        self.costs.set_zero(shape.width());
        for (cost, &column) in vectors.list(Data::Cost).iter().zip(&shape.columns) {
            self.costs[column] = shape.sense * in_range(cost.value)?;
        }
        self.own_constant = shape.sense * in_range(vectors.list(Data::Constant)[0].value)?;
        self.linear.vectors.clone_from(&self.costs.vectors);
        let (mut constant, mut offsets) = (self.own_constant, 0.0);
        let squares =
            shape.weights.iter().zip(vectors.list(Data::Target)).map(|(&weight, target)| (weight, target.value));
        for (weight, target) in squares.clone() {
            let term = weight * in_range(target)? * target;
            (constant, offsets) = (constant + 0.5 * term, offsets + term.abs());
        }
        let bends = metric.bends.iter().map(|&(item, bend)| (item, bend, limits[item].outer));
        for (_, bend, ends) in bends.clone() {
            constant += 0.5 * bend * ends.lower * ends.upper;
            offsets += bend.abs() * (ends.lower * ends.lower).max(ends.upper * ends.upper);
        }
        (self.constant, self.offsets) = (constant, offsets.sqrt());
        let Slope { linear, terms, .. } = self;
        vectorised!(instructions, {
            let pulls = squares.map(|(weight, target)| -weight * target).enumerate();
            add_rows(&mut linear.vectors, &shape.squares, terms.fill(shape.weights.len(), pulls));
            let pulls = bends.map(|(item, bend, ends)| (item, -0.5 * bend * (ends.lower + ends.upper)));
            add_rows(&mut linear.vectors, &shape.items, terms.fill(metric.bends.len(), pulls));
        });
        Some(())
    }
}

/// The Lagrangian of some multipliers, as seen from a centre.
#[derive(Clone, Copy)]
pub struct Lagrangian {
    /// At most its value at the centre.
    at_centre: f64,
    /// At least √(rᵀH⁻¹r).
    steepness: f64,
    /// Its least value, as floats have it.
    pub estimate: f64,
}

impl Lagrangian {
    /// No point within the multipliers' bounds has a lower objective. It is −∞ if nothing is proved.
    pub fn bound(self) -> f64 {
        rounded_down(self.at_centre, -0.5 * self.steepness * self.steepness)
    }

    /// The same for the points that differ from the centre by at least 1 in an integer variable.
    pub fn bound_on_others(self, program: Program) -> f64 {
        // |xⱼ − x̂ⱼ| ≤ √(H⁻¹)ⱼⱼ·‖x − x̂‖_H, so those points are at least this far away.
        let lengths = &program.metric.lengths[program.shape.continuous..program.shape.width()];
        let distance = (1.0 - MOST_DISTORTION) / lengths.iter().fold(0.0, |most: f64, &length| most.max(length));
        if self.steepness < distance / 4.0 {
            rounded_down(self.at_centre, distance * (0.5 * distance - self.steepness))
        } else {
            self.bound()
        }
    }
}

/// At most the sum, where each of the two may be off by a few roundings. −∞ unless it is finite.
fn rounded_down(a: f64, b: f64) -> f64 {
    let sum = a + b - (8.0 * UNIT_ROUNDOFF * (a.abs() + b.abs()) + UNDERFLOW);
    if sum.is_finite() { sum } else { f64::NEG_INFINITY }
}

/// A point x̂, with the objective and the items there.
#[derive(Default)]
pub struct Centre {
    pub point: Row<f64>,
    /// f(x̂), and its error.
    value: f64,
    value_error: f64,
    /// Wg, and its error in length.
    gradient: Row<f64>,
    gradient_error: f64,
    /// ŷ, and Σ|Bᵢⱼx̂ⱼ|.
    activities: Row<f64>,
    magnitudes: Row<f64>,
    /// Wr of the last multipliers.
    residual: Row<f64>,
    terms: Terms,
}

impl Centre {
    /// Evaluates everything at `self.point`. `None` if that is out of range.
    pub fn evaluate(&mut self, Program { shape, metric, slope, instructions, .. }: Program) -> Option<()> {
        let (n, Centre { point, gradient, activities, magnitudes, residual: plain, terms, .. }) =
            (shape.width(), &mut *self);
        point[..n].iter().try_for_each(|&x| in_range(x).map(drop))?;
        [&mut *gradient, &mut *plain].into_iter().for_each(|row| row.resize(n));
        [&mut *activities, &mut *magnitudes].into_iter().for_each(|row| row.resize(shape.items.rows));
        let (value, size, steepness) = vectorised!(instructions, {
            let x = terms.of(&point[..n]);
            set_rows(&mut activities.vectors, &metric.items_transposed, x);
            set_magnitudes(&mut magnitudes.vectors, &metric.items_transposed, x);
            set_rows(&mut plain.vectors, &metric.hessian, x);
            let value = 0.5 * dot(&plain.vectors, &point.vectors) + dot(&slope.linear.vectors, &point.vectors);
            for (entry, &linear) in plain.vectors.iter_mut().zip(&slope.linear.vectors) {
                *entry = *entry + linear;
            }
            set_rows(&mut gradient.vectors, &metric.root_transposed, terms.of(&plain[..n]));
            let t = slope.offsets + dot_of_magnitudes(&metric.sizes.vectors, &point.vectors);
            let size = slope.own_constant.abs() + dot_of_magnitudes(&slope.costs.vectors, &point.vectors) + 0.5 * t * t;
            let lengths = &metric.lengths.vectors;
            (value, size, dot_of_magnitudes(lengths, &slope.costs.vectors) + t * dot(lengths, &metric.sizes.vectors))
        });
        (self.value, self.value_error) = (slope.constant + value, metric.roundoff * size);
        self.gradient_error = 2.0 * metric.roundoff * steepness;
        Some(())
    }

    pub fn lagrangian(
        &mut self,
        Program { metric, instructions, .. }: Program,
        multipliers: &[Multiplier],
    ) -> Lagrangian {
        let (mut sum, mut sum_size, mut sum_error, mut reach, mut weights) = (0.0, 0.0, 0.0, 0.0, 0.0);
        for &Multiplier { item, weight, bound } in multipliers {
            let term = weight * (bound - self.activities[item]);
            (sum, sum_size, weights) = (sum + term, sum_size + term.abs(), weights + weight.abs());
            sum_error += weight.abs() * metric.roundoffs[item] * self.magnitudes[item];
            reach += weight.abs() * metric.reaches[item];
        }
        let Centre { gradient, residual, terms, .. } = self;
        let square = vectorised!(instructions, {
            residual.vectors.copy_from_slice(&gradient.vectors);
            let pulls = terms.fill(multipliers.len(), multipliers.iter().map(|pull| (pull.item, -pull.weight)));
            add_rows(&mut residual.vectors, &metric.whitened, pulls);
            dot(&residual.vectors, &residual.vectors)
        });
        let of_sum = roundoff(multipliers.len());
        let error = self.value_error + sum_error + of_sum * sum_size;
        let residual_error =
            (1.0 + of_sum / metric.roundoff) * self.gradient_error + (metric.roundoff + of_sum) * reach;
        Lagrangian {
            at_centre: if weights < LARGEST_NUMBER { self.value + (sum - error) } else { f64::NAN },
            steepness: (square.sqrt() + residual_error) * (1.0 + metric.distortion),
            estimate: self.value + sum - 0.5 * square,
        }
    }

    /// Sets `point` to where the last [`lagrangian`](Centre::lagrangian) is least, as floats have it.
    pub fn minimiser(&mut self, program: Program, point: &mut Row<f64>) {
        point.vectors.clone_from(&self.point.vectors);
        self.step(program, &program.metric.root, point);
    }

    /// Sets `values` to those of the items there.
    pub fn values_at_minimiser(&mut self, program: Program, values: &mut Row<f64>) {
        values.vectors.clone_from(&self.activities.vectors);
        self.step(program, &program.metric.whitened_transposed, values);
    }

    fn step(&mut self, program: Program, rates: &Matrix<f64>, values: &mut Row<f64>) {
        let (n, Centre { residual, terms, .. }) = (program.shape.width(), self);
        vectorised!(program.instructions, {
            add_rows(&mut values.vectors, rates, terms.fill(n, residual[..n].iter().map(|entry| -entry).enumerate()));
        });
    }

    /// The length of the gradient in the metric, as floats have it.
    pub fn steepness(&self) -> f64 {
        dot(&self.gradient.vectors, &self.gradient.vectors).sqrt()
    }

    /// An item's value, as floats have it.
    pub fn activity(&self, item: usize) -> f64 {
        self.activities[item]
    }

    /// Whether the item is surely within its inner bounds.
    pub fn keeps(&self, program: Program, item: usize) -> bool {
        let (value, inner) = (self.activities[item], program.limits[item].inner);
        let error = program.metric.roundoffs[item] * self.magnitudes[item] + UNDERFLOW;
        inner.lower <= value - error && value + error <= inner.upper
    }

    /// The true objective and its error, if the centre keeps every item and has integers where it must.
    pub fn objective(&self, Program { shape, metric, limits, .. }: Program) -> (f64, f64) {
        let of_equations = metric.bends.iter().filter(|&&(item, _)| item >= shape.integers()).map(|&(item, bend)| {
            let Limit { outer, inner, .. } = limits[item];
            bend * (outer.upper.max(inner.upper) - outer.lower.min(inner.lower)).powi(2)
        });
        (self.value, self.value_error + of_equations.sum::<f64>() + UNDERFLOW)
    }
}
